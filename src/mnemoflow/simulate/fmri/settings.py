"""Settings of the simulated scanner, which each fMRI design extends."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from mnemoflow.io.source import Source
from mnemoflow.simulate.base import SimulationSettings

if TYPE_CHECKING:
    import numpy as np

SPACE = "MNI152NLin2009cAsym"

Interval = tuple[float, float]


class FmriSimulation(SimulationSettings):
    """Subjects, grid, timing and noise."""

    subjects: int = Field(8, ge=1, le=999, description="Number of subjects.")
    voxel_mm: float = Field(
        12.0,
        ge=1,
        le=40,
        description="Voxel size. The brain has about 1,100 voxels at 12 mm and 50,000 at 3.35 mm.",
    )
    box_mm: tuple[Interval, Interval, Interval] | None = Field(
        None,
        description="Field of view, as the MNI limits of x, y and z. The default is the brain.",
    )
    tr_s: float = Field(2.0, ge=0.1, le=10, description="Repetition time.")
    start_time_s: float = Field(
        0.0, ge=0, le=10, description="Time within each volume to which its slices are aligned."
    )
    noise_percent: float = Field(
        1.0,
        gt=0,
        le=10,
        description="SD of the noise as a percentage of the mean. Effects are multiples of it.",
    )
    noise_fwhm_mm: float | None = Field(
        None, ge=0, le=60, description="Spatial smoothness of noise. The default is 1.5 voxels."
    )
    autocorrelation: float = Field(
        0.3, ge=0, le=0.95, description="Correlation of the noise from one volume to the next."
    )
    drift_sd: float = Field(1.0, ge=0, le=20, description="Size of slow drift, in noise SDs.")
    motion_mm: float = Field(
        0.05, ge=0, le=1, description="SD of the head's usual step along each axis, per volume."
    )
    motion_artifact_sd: float = Field(
        0.2, ge=0, le=20, description="Size of the signal that follows motion, in noise SDs."
    )

    @model_validator(mode="after")
    def _check_scanner(self) -> Self:
        if self.start_time_s > self.tr_s:
            raise ValueError("start_time_s must not exceed tr_s")
        if self.box_mm and any(low > high for low, high in self.box_mm):
            raise ValueError("each pair in box_mm must give its lower limit first")
        return self

    def source(self, root: Path) -> Source:
        return Source(
            bids=root / "bids",
            fmriprep=root / "fmriprep",
            space=SPACE,
            participants=root / "bids" / "participants.tsv",
            simulated=True,
            truth=root / "truth",
        )

    def unit_labels(self) -> list[str]:
        return [f"{number:02d}" for number in range(1, self.subjects + 1)]

    def frame_times_s(self, n_volumes: int) -> "np.ndarray":
        """The times at which a design must sample its signal, (volumes,)."""
        import numpy as np

        return self.start_time_s + self.tr_s * np.arange(n_volumes)


class ResponseSimulation(FmriSimulation):
    """A design whose subjects each get a `Response.draw` of their own."""

    hrf_shift_s: float = Field(
        -1.0, ge=-3, le=3, description="How much later than SPM's the group's response comes."
    )
    hrf_sd_s: float = Field(0.8, ge=0, le=2, description="SD over subjects of the response's peak.")
