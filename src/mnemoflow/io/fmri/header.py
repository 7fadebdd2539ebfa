"""What is known of a run before its data are read: its grid, its length and its clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confound_files import count_non_steady, read_confound_file
from mnemoflow.io.fmri.gifti import count_volumes
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.nifti import grid_of, open_image, require_complete
from mnemoflow.io.fmri.padding import count_padding
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.fmri.sidecars import read_sidecars
from mnemoflow.io.fmri.timing import TR_RANGE_S, repetition_time, start_time
from mnemoflow.io.tables import Table

__all__ = ["TR_RANGE_S", "RunHeader", "read_header"]

_FEWEST_VOLUMES = 3
_TRIGGER_JITTER = 0.05


@dataclass(frozen=True, eq=False)
class RunHeader:
    """A run's geometry and timing. Time 0 is the start of the first volume in the file."""

    run: Run
    volume_grid: Grid | None
    n_volumes: int
    n_discarded: int
    tr_s: float
    start_time_s: float
    """The moment within a volume at which it counts as sampled."""
    confounds: Table | None = None
    start_time_source: str = ""
    padding: tuple[int, int] = (0, 0)
    """Blank or repeated volumes at the start, which `n_discarded` includes, and at the end."""

    @property
    def grid(self) -> Grid:
        if self.volume_grid is None:
            raise InputError(
                f"{self.run.bold}: lies on a surface, and this analysis needs volumes. "
                "Choose a volume `space` in the data set."
            )
        return self.volume_grid

    @property
    def n_kept(self) -> int:
        return self.kept.stop - self.kept.start

    @property
    def kept(self) -> slice:
        """The volumes of the file that are analysed."""
        return slice(self.n_discarded, self.n_volumes - self.padding[1])

    @property
    def duration_s(self) -> float:
        return self.n_volumes * self.tr_s

    @cached_property
    def frame_times_s(self) -> np.ndarray:
        """When each kept volume was sampled, on the clock of the events' onsets, (n_kept,)."""
        return self.start_time_s + self.tr_s * np.arange(self.n_volumes)[self.kept]

    def volume_at(self, times_s: ArrayLike) -> np.ndarray:
        """Which kept volume was being acquired at each time. It may lie outside the run.

        Trials that are locked to the scanner are logged a few milliseconds either side of its
        trigger, so a time in the last twentieth of a volume counts as the start of the next.
        """
        volumes = np.floor(np.asarray(times_s) / self.tr_s + _TRIGGER_JITTER)
        return volumes.astype(int) - self.n_discarded


def read_header(run: Run, settings: FmriSettings) -> RunHeader:
    """Read a run's image header, sidecars and confounds, and check them against each other.

    Betas have no clock, so their times are NaN, and none of their volumes is discarded.
    """
    if run.is_betas:
        return _betas_header(run)
    if run.is_surface:
        image, grid, n_volumes = None, None, _surface_length(run)
    else:
        image = open_image(run.bold)
        if len(image.shape) == 3:
            raise InputError(
                f"{run.bold}: holds one volume, not a time series. Join the run's volumes into "
                "one 4D file, for example with `fslmerge -t`."
            )
        require_complete(image)
        grid, n_volumes = grid_of(image, run.bold, run.space), int(image.shape[3])

    confounds = read_confound_file(run.confounds) if run.confounds else None
    padding = (0, 0) if image is None else count_padding(image)
    n_discarded = max(settings.discard_volumes, padding[0])
    if confounds is not None:
        if len(confounds) == n_volumes - sum(padding) < n_volumes:  # It covers the scans alone.
            confounds = confounds.take(np.pad(np.arange(len(confounds)), padding, mode="edge"))
        if len(confounds) != n_volumes:
            raise InputError(
                f"{run.confounds}: has {len(confounds)} rows, but {run.bold} has {n_volumes} "
                "volumes. Check that both belong to one run, and that neither was trimmed"
                + (" or pasted twice." if len(confounds) % n_volumes == 0 else ".")
            )
        if settings.drop_non_steady_state:
            n_discarded = max(n_discarded, count_non_steady(confounds))
    if n_volumes - n_discarded - padding[1] < _FEWEST_VOLUMES:
        raise InputError(
            f"{run.bold}: has {n_volumes} volumes, of which {n_discarded + padding[1]} are "
            "discarded. Lower `discard_volumes`, or name the run in `exclude_runs`."
        )

    metadata = read_sidecars(run.sidecars)
    tr_s = repetition_time(run, metadata, image)
    start_s, source = start_time(run, metadata, image, tr_s)
    return RunHeader(run, grid, n_volumes, n_discarded, tr_s, start_s, confounds, source, padding)


def _betas_header(run: Run) -> RunHeader:
    if run.is_surface:
        return RunHeader(run, None, _surface_length(run), 0, np.nan, np.nan)
    image = open_image(run.bold)
    require_complete(image)
    n_volumes = int(np.prod(image.shape[3:]))
    return RunHeader(run, grid_of(image, run.bold, run.space), n_volumes, 0, np.nan, np.nan)


def _surface_length(run: Run) -> int:
    n_volumes = count_volumes(run.bold)
    if run.bold_right and (n_right := count_volumes(run.bold_right)) != n_volumes:
        raise InputError(
            f"{run.bold_right}: has {n_right} volumes, but {run.bold} has {n_volumes}. "
            "Check that both hemispheres belong to one run."
        )
    return n_volumes
