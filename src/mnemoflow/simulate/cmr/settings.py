"""Settings of the simulated free-recall experiment."""

from pydantic import Field

from mnemoflow.simulate.fmri.settings import Interval, ResponseSimulation


class Simulation(ResponseSimulation):
    """The paper's size is 20 subjects, one run of six lists, and 3 mm voxels."""

    subjects: int = Field(12, ge=1, le=999, description="Number of subjects.")
    voxel_mm: float = Field(
        6.0, ge=1, le=8, description="Voxel size. The regions hold about 2,000 voxels of 3 mm."
    )
    box_mm: tuple[Interval, Interval, Interval] | None = Field(
        ((-45.0, 45.0), (-49.0, 5.0), (-36.0, -6.0)),
        description="Field of view, as MNI limits of x, y and z. It must hold the temporal lobes.",
    )
    runs: int = Field(3, ge=1, le=50, description="Runs for each subject.")
    lists_per_run: int = Field(8, ge=1, le=50, description="Lists in each run.")
    list_length: int = Field(24, ge=4, le=50, description="Words in each list.")
    nu_tr: float = Field(
        0.3, ge=0, le=1, description="Change in beta_rec per SD of the posterior source."
    )
    nu_rs: float = Field(
        1.1, ge=0, le=5, description="Change in xi_d per SD of the anterior source."
    )
    source_sd: float = Field(
        2.0, ge=0, le=20, description="SD over recalls of a source's peak BOLD, in noise SDs."
    )
    nu_sd: float = Field(
        0.25,
        ge=0,
        le=3,
        description="SD of both slopes over subjects, as a share of their default sizes. It stays "
        "when the slopes are 0.",
    )
    behavior_sd: float = Field(
        0.15,
        ge=0,
        le=0.5,
        description="SD of the other parameters over subjects, as a share of their distance from "
        "the nearer limit.",
    )
    evoked: float = Field(
        1.0, ge=0, le=10, description="Peak BOLD that every word and response evokes, in noise SDs."
    )
    trend: float = Field(
        0.5,
        ge=0,
        le=2,
        description="Share of that response which is lost over a subject's lists. Recall shortens "
        "meanwhile.",
    )
    spontaneous: float = Field(
        1.0,
        ge=0,
        le=10,
        description="SD of each region's slow activity that no event drives, in noise SDs.",
    )
    position_sd_mm: float = Field(
        3.0, ge=0, le=20, description="SD over subjects of where the regions lie."
    )
    recall_drift_sd: float = Field(
        3.0,
        ge=0,
        le=50,
        description="Rise of the drifting region in 45 s of a recall period, in noise SDs.",
    )
