"""Write simulated runs as a raw BIDS data set with fMRIPrep-style derivatives beside it."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.io.files import atomic, save_json, save_text
from mnemoflow.io.fmri.confounds import MOTION_COLUMNS
from mnemoflow.io.fmri.maps import new_image, save_map, write_image
from mnemoflow.simulate.fmri.generate import SimulatedRun
from mnemoflow.simulate.fmri.settings import SPACE, FmriSimulation
from mnemoflow.stats.nuisance import framewise_displacement

_BIDS_VERSION = "1.9.0"
_README = """\
Simulated data

mnemoflow made these files from random numbers and known effects. No person was scanned.
The raw images are the same as the preprocessed ones in the fmriprep folder beside this one.
"""


def write_dataset(
    root: Path, settings: FmriSimulation, name: str, participants: Mapping[str, Any] | None = None
) -> None:
    """Write the files that describe the data set. `participants` maps columns to their values."""
    description = {
        "Name": f"Simulated: {name}",
        "BIDSVersion": _BIDS_VERSION,
        "License": "CC0",
        "GeneratedBy": [{"Name": "mnemoflow", "Description": "Simulation"}],
    }
    for folder, kind in (("bids", "raw"), ("fmriprep", "derivative")):
        save_json({**description, "DatasetType": kind}, root / folder / "dataset_description.json")
    save_text(_README, root / "bids" / "README")
    labels = [f"sub-{label}" for label in settings.unit_labels()]
    frame = pd.DataFrame({"participant_id": labels, **(participants or {})})
    _write_table(frame, root / "bids" / "participants.tsv")
    _describe_columns(frame, root / "bids" / "participants.json")
    (root / "truth").mkdir(exist_ok=True)


def write_run(
    root: Path,
    settings: FmriSimulation,
    subject: str,
    task: str,
    run: int,
    simulated: SimulatedRun,
    events: pd.DataFrame | None,
    segmentation: np.ndarray | None = None,
) -> None:
    """Write one run. `events` needs `onset` and `duration`; `segmentation` is (voxels,)."""
    stem = f"sub-{subject}/func/sub-{subject}_task-{task}_run-{run}"
    raw, derived = f"{root}/bids/{stem}", f"{root}/fmriprep/{stem}"
    normalised = f"{derived}_space-{SPACE}"
    mask = simulated.mask

    bold = Path(f"{normalised}_desc-preproc_bold.nii.gz")
    _write_bold(simulated, settings.tr_s, bold)
    with atomic(f"{raw}_bold.nii.gz") as partial:
        shutil.copyfile(bold, partial)
    timing = {"TaskName": task, "RepetitionTime": settings.tr_s}
    save_json(timing, Path(f"{raw}_bold.json"))
    aligned = {"SliceTimingCorrected": True, "StartTime": settings.start_time_s}
    sidecar = {**timing, **aligned, "SkullStripped": True}
    save_json(sidecar, Path(f"{normalised}_desc-preproc_bold.json"))

    save_map(np.ones(mask.n_voxels, dtype=bool), mask, Path(f"{normalised}_desc-brain_mask.nii.gz"))
    if segmentation is not None:
        save_map(segmentation, mask, Path(f"{normalised}_desc-aparcaseg_dseg.nii.gz"))
    _write_table(_confounds(simulated), Path(f"{derived}_desc-confounds_timeseries.tsv"))
    if events is not None:
        ordered = events[list(dict.fromkeys(["onset", "duration", *events.columns]))]
        _write_table(ordered.sort_values("onset", kind="stable"), Path(f"{raw}_events.tsv"))
        _describe_columns(ordered, Path(f"{raw}_events.json"))


def _write_bold(simulated: SimulatedRun, tr_s: float, path: Path) -> None:
    """Whole numbers, as scanners write, unless that would clip the signal or coarsen the noise."""
    bold = simulated.bold
    if np.abs(bold).max() < np.iinfo(np.int16).max and bold[:, 0].std() > 10:
        bold = np.round(bold).astype(np.int16)
    image = new_image(simulated.mask.unmask(bold), simulated.mask.grid)
    image.header.set_zooms((*simulated.mask.grid.voxel_mm, tr_s))
    image.header["descrip"] = "mnemoflow simulated"
    write_image(image, path)


def _confounds(simulated: SimulatedRun) -> pd.DataFrame:
    frame = pd.DataFrame(simulated.motion, columns=list(MOTION_COLUMNS))
    frame["global_signal"] = simulated.bold.mean(axis=1, dtype=float)
    frame["framewise_displacement"] = np.r_[np.nan, framewise_displacement(simulated.motion)[1:]]
    return frame


def _write_table(frame: pd.DataFrame, path: Path) -> None:
    text = frame.to_csv(
        sep="\t", index=False, na_rep="n/a", float_format="%.10g", lineterminator="\n"
    )
    save_text(text, path)


def _describe_columns(frame: pd.DataFrame, path: Path) -> None:
    own = [name for name in frame.columns if name not in ("participant_id", "onset", "duration")]
    save_json({name: {"Description": f"Simulated {name.replace('_', ' ')}"} for name in own}, path)
