"""Settings that every fMRI analysis has."""

from typing import Literal

from pydantic import Field

from mnemoflow.settings import AnalysisSettings, DataPath, Labels

# The settings that the readers use, for the `params` of any rule that reads runs.
FMRI_KEYS = ("mask", "discard_volumes", "drop_non_steady_state", "confounds", "motion_format")
# The settings that `plan_subjects` uses, for a method's PLAN_SETTINGS.
FMRI_PLAN_KEYS = ("mask", "sessions", "exclude_runs")


class FmriSettings(AnalysisSettings):
    """Which runs, volumes and voxels to read, and which confounds go with them."""

    mask: DataPath | None = Field(
        None,
        description="Image whose positive voxels limit the analysis, within each run's brain mask.",
    )
    discard_volumes: int = Field(
        0,
        ge=0,
        le=1000,
        description="Volumes to drop from the start of each run. Onsets still count from the "
        "first volume in the file.",
    )
    drop_non_steady_state: bool = Field(
        True,
        description="Also drop the first volumes that fMRIPrep flags as not yet in steady state.",
    )
    confounds: Labels = Field(
        [],
        max_length=500,
        description="Confounds to remove: column names; patterns such as `motion_outlier*`; the "
        "sets `motion6`, `motion12`, `motion24`, `acompcor6` and `scrub`; or nilearn's strategies "
        "`simple`, `scrubbing`, `compcor` and `ica_aroma`.",
    )
    motion_format: Literal["auto", "spm", "fsl", "afni"] = Field(
        "auto",
        description="Program that wrote motion files without a header. `auto` goes by the name: "
        "`rp_*.txt` is SPM, `*.par` is FSL and `*.1D` is AFNI.",
    )
    sessions: Labels = Field([], description="Sessions to analyse. Empty means all.")
    exclude_runs: Labels = Field(
        [], description="Runs to leave out, named as in `sub-01_task-recall_run-2`."
    )
