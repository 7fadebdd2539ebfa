"""What is known of one subject's data quality."""

from dataclasses import dataclass, field

import numpy as np

from mnemoflow.io.fmri.grid import Grid, Mask

LONGEST_LAG_S = 12.0
"""How far to either side a response is sought."""


@dataclass(frozen=True, eq=False)
class RunQuality:
    """One run. A measure that is missing has a note that says why."""

    name: str
    n_volumes: int
    displacement_mm: np.ndarray | None
    tsnr: float
    motion_note: str = ""
    tsnr_note: str = ""


@dataclass(frozen=True, eq=False)
class Response:
    """The mean response to one task's events. What could not be estimated is NaN or None."""

    task: str
    note: str = ""
    """Why there is no lag, or what to bear in mind about it."""
    z: float = np.nan
    """How clearly the response that was found in one half of the data returns in the other."""
    is_clear: bool = False
    lag_s: float = np.nan
    """Positive if the response comes later than the canonical one."""
    lag_se_s: float = np.nan
    duration_s: float = np.nan
    curves: np.ndarray | None = None
    """(4, times): seconds from the onset, the response, its standard error, and the expected."""


@dataclass(frozen=True, eq=False)
class Slice:
    """A plane of voxels (across, up). Across runs to the right, or forwards if it is sagittal."""

    grid: Grid
    is_sagittal: bool
    brightness: np.ndarray
    inside: np.ndarray
    regions: np.ndarray


@dataclass(frozen=True, eq=False)
class SubjectQuality:
    """All measures of a subject, or the `failure` that prevented them."""

    subject: str
    runs: list[RunQuality] = field(default_factory=list)
    responses: list[Response] = field(default_factory=list)
    n_voxels: int = 0
    mask: Mask | None = None
    """None on surfaces."""
    shares_space: bool = False
    """Whether its voxels can be compared with other subjects'."""
    slices: list[Slice] = field(default_factory=list)
    regions_name: str = ""
    region_coverage: float = np.nan
    regions_note: str = ""
    failure: str = ""

    @property
    def tsnr(self) -> float:
        """The median over the runs that have one."""
        known = [run.tsnr for run in self.runs if np.isfinite(run.tsnr)]
        return float(np.median(known)) if known else np.nan

    @property
    def volume_ml(self) -> float:
        return self.n_voxels * self.mask.grid.voxel_volume_mm3 / 1000 if self.mask else np.nan

    @property
    def displacements_mm(self) -> dict[str, np.ndarray]:
        """Framewise displacement in the runs for which it is known."""
        return {r.name: r.displacement_mm for r in self.runs if r.displacement_mm is not None}

    @property
    def clearest_response(self) -> Response | None:
        """The response that the table gives: the clearest, among those with a lag if any has."""
        known = [response for response in self.responses if np.isfinite(response.z)]
        return max(known, key=lambda r: (bool(np.isfinite(r.lag_s)), r.z), default=None)
