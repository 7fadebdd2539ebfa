"""What is known of a run before its data are read: its grid, its length and its clock."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_json
from mnemoflow.io.fmri.confound_files import count_non_steady, read_confound_file
from mnemoflow.io.fmri.gifti import count_volumes
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.nifti import grid_of, open_image, require_complete
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.tables import Table

TR_RANGE_S = (0.02, 30.0)
_FEWEST_VOLUMES = 3
_TRIGGER_JITTER = 0.05
# NIfTI's codes for the unit of time, in bits 3 to 5 of xyzt_units.
_SECONDS_PER_UNIT = {8: 1.0, 16: 1e-3, 24: 1e-6}


@dataclass(frozen=True, eq=False)
class RunHeader:
    """A run's geometry and timing. Time 0 is the start of the first volume in the file."""

    run: Run
    volume_grid: Grid | None
    n_volumes: int
    n_discarded: int
    tr_s: float
    start_time_s: float
    """The moment within a volume to which its slices were aligned."""
    confounds: Table | None = None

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
        return self.n_volumes - self.n_discarded

    @property
    def duration_s(self) -> float:
        return self.n_volumes * self.tr_s

    @cached_property
    def frame_times_s(self) -> np.ndarray:
        """When each kept volume was sampled, on the clock of the events' onsets, (n_kept,)."""
        return self.start_time_s + self.tr_s * np.arange(self.n_discarded, self.n_volumes)

    def volume_at(self, times_s: ArrayLike) -> np.ndarray:
        """Which kept volume was being acquired at each time. It may lie outside the run.

        Trials that are locked to the scanner are logged a few milliseconds either side of its
        trigger, so a time in the last twentieth of a volume counts as the start of the next.
        """
        volumes = np.floor(np.asarray(times_s) / self.tr_s + _TRIGGER_JITTER)
        return volumes.astype(int) - self.n_discarded


def read_header(run: Run, settings: FmriSettings) -> RunHeader:
    """Read a run's image header, sidecars and confounds, and check them against each other."""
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
    n_discarded = settings.discard_volumes
    if confounds is not None:
        if len(confounds) != n_volumes:
            raise InputError(
                f"{run.confounds}: has {len(confounds)} rows, but {run.bold} has {n_volumes} "
                "volumes. Check that both belong to one run, and that neither was trimmed."
            )
        if settings.drop_non_steady_state:
            n_discarded = max(n_discarded, count_non_steady(confounds))
    if n_volumes - n_discarded < _FEWEST_VOLUMES:
        raise InputError(
            f"{run.bold}: has {n_volumes} volumes, of which {n_discarded} are discarded. "
            "Lower `discard_volumes`, or name the run in `exclude_runs`."
        )

    metadata = _read_sidecars(run)
    tr_s = _repetition_time(run, metadata, image)
    start_time_s = _start_time(run, metadata, tr_s)
    return RunHeader(run, grid, n_volumes, n_discarded, tr_s, start_time_s, confounds)


def _surface_length(run: Run) -> int:
    n_volumes = count_volumes(run.bold)
    if run.bold_right and (n_right := count_volumes(run.bold_right)) != n_volumes:
        raise InputError(
            f"{run.bold_right}: has {n_right} volumes, but {run.bold} has {n_volumes}. "
            "Check that both hemispheres belong to one run."
        )
    return n_volumes


def _read_sidecars(run: Run) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for path in run.sidecars:
        content = load_json(path)
        if not isinstance(content, dict):
            raise InputError(f"{path}: is not a sidecar: it must hold one JSON object.")
        for key in ("RepetitionTime", "StartTime"):
            if type(content.get(key, 0)) not in (int, float):
                raise InputError(f"{path}: {key} is {content[key]!r}. Give a number of seconds.")
        if content.get("VolumeTiming"):
            raise InputError(
                f"{path}: has VolumeTiming, but uneven sampling is not supported. If the volumes "
                "are evenly spaced, replace it with RepetitionTime."
            )
        metadata |= content
    return metadata


def _header_time(image: Any) -> tuple[float, float | None]:
    """The header's time step, and the seconds in its unit if it states one."""
    # The shortest decimal that gives this single-precision number: 2.4, not 2.4000001.
    step = float(str(np.float32(image.header.get_zooms()[3])))
    if hasattr(image.header, "get_xyzt_units"):
        return step, _SECONDS_PER_UNIT.get(int(image.header["xyzt_units"]) & 0x38)
    if afni_codes := getattr(image.header, "info", {}).get("TAXIS_NUMS"):
        return step, {77001: 1e-3, 77002: 1.0}.get(afni_codes[2])
    return step, None


def _repetition_time(run: Run, metadata: dict[str, Any], image: Any) -> float:
    step, unit_s = (0.0, None) if image is None else _header_time(image)
    in_header = f"{step:g} " + {1.0: "s", 1e-3: "ms", 1e-6: "µs", None: "without a unit"}[unit_s]
    in_sidecar = metadata.get("RepetitionTime")
    if run.tr_s is not None:
        tr_s, origin = run.tr_s, "run sheet"
    elif in_sidecar is not None:
        tr_s, origin = float(in_sidecar), "sidecar"
    elif unit_s is not None:
        tr_s, origin = step * unit_s, "header"
    else:
        raise InputError(
            f"{run.bold}: its repetition time is unknown (the header has {in_header}). Give it "
            "in seconds, in the run sheet's `tr` column or as RepetitionTime in the sidecar."
        )
    if not TR_RANGE_S[0] <= tr_s <= TR_RANGE_S[1]:
        raise InputError(
            f"{run.bold}: the {origin} gives a repetition time of {tr_s:g} s, outside "
            f"{TR_RANGE_S[0]:g} to {TR_RANGE_S[1]:g} s. Give it in seconds, in the run sheet's "
            "`tr` column or as RepetitionTime in the sidecar."
        )

    used = f"Using {tr_s:g} s from the {origin}."
    if in_sidecar is not None and not math.isclose(in_sidecar, tr_s, rel_tol=1e-4):
        notes.warn(f"{run.bold}: the sidecar's repetition time is {in_sidecar:g} s. {used}")
    if image is not None and (unit_s != 1.0 or not math.isclose(step, tr_s, rel_tol=1e-4)):
        notes.warn(f"{run.bold}: the header's repetition time is {in_header}. {used}")
    elif origin == "header" and tr_s == 1.0:
        notes.warn(
            f"{run.bold}: the header's repetition time is 1 s, which programs also write when "
            "they do not know it. Confirm it in the run sheet's `tr` column."
        )
    return tr_s


def _start_time(run: Run, metadata: dict[str, Any], tr_s: float) -> float:
    start_s = metadata.get("StartTime") if run.start_time_s is None else run.start_time_s
    if start_s is None:
        if metadata.get("SliceTimingCorrected"):
            notes.warn(
                f"{run.bold}: is corrected for slice timing, but its sidecar has no StartTime. "
                "Taking each volume to be sampled at its start."
            )
        return 0.0
    if not 0 <= start_s <= tr_s:
        raise InputError(
            f"{run.bold}: its start time is {start_s:g} s, but must lie within the first volume "
            f"(0 to {tr_s:g} s). Give the time of the slice-timing reference, in seconds."
        )
    return float(start_s)
