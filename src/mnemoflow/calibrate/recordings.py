"""Uncouple a recording from its task, and place signals in it in units of its noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.simulate.fmri.response import Response, spontaneous_activity
from mnemoflow.stats.nuisance import cosine_basis, legendre_basis, orthonormal_basis, residualize

# How people differ, as in the simulators.
POSITION_SD_MM = 3.0
_PEAK_SD_S = 0.8
_GROUP_SHIFT_S = 1.5

_TREND_ORDER = 2
_FRAMES_PER_TERM = 20  # A trend of a few betas would be most of them.
_LEAST_SHIFT = 0.1  # Of the run's length.
_SHORTEST_EVENT_S = 1.0


@dataclass(frozen=True)
class Shift:
    """A circular shift of one run by some `steps`, with its fluctuations times `sign`.

    The run's quadratic trend stays in place, since shifted it would leave a step where the ends
    meet. That trend holds some of a real effect, and a periodic design can meet itself again. A
    sign drawn for each run makes what is left as likely to count against the effect as for it.
    All this is linear, so confounds that get the same shift still explain what they did.
    """

    steps: int
    sign: int = 1

    @classmethod
    def draw(cls, length: int, rng: np.random.Generator) -> Self:
        """Any shift that moves a run of this length by at least a tenth, either way."""
        least = max(1, round(_LEAST_SHIFT * length))
        steps = rng.integers(least, max(least, length - least) + 1)
        return cls(int(steps), int(rng.choice([-1, 1])))

    def __call__(self, series: NDArray) -> NDArray:
        """A shifted copy of (frames, ...), in floats."""
        flat = series.reshape(len(series), series[0].size).astype(
            np.result_type(series, np.float32)
        )
        basis = orthonormal_basis(_trend(len(series))).astype(flat.dtype)
        level = flat.mean(axis=0, dtype=float).astype(flat.dtype)
        flat -= level  # Or the rounding error of a high baseline would be left behind.
        trend = basis @ (basis.T @ flat)
        moved = np.roll(flat - trend, self.steps, axis=0) + trend
        return (self.sign * moved + level).reshape(series.shape)


def _trend(length: int) -> NDArray:
    return legendre_basis(np.arange(length), min(_TREND_ORDER, length // _FRAMES_PER_TERM))


def noise_sd(series: NDArray, confounds: NDArray | None = None) -> NDArray[np.float64]:
    """The SD (voxels,) of (frames, voxels) without its quadratic trend and its confounds.

    Responses to the task count as noise, which is what they are once the run is shifted.
    """
    terms = [_trend(len(series)), *([] if confounds is None else [confounds])]
    basis = orthonormal_basis(np.hstack(terms))
    left = residualize(series, basis).astype(float)
    return np.sqrt((left**2).sum(axis=0) / max(1, len(series) - basis.shape[1]))


def slow_cosines_lost(series: NDArray, frame_times_s: NDArray) -> NDArray[np.float64]:
    """The constant and slow cosines (frames, k) that a filter took out of a run, if one did.

    BOLD has more power the slower it is. So they are the first octaves with under half the power
    that is usual at periods of 32 to 128 s. What is added to such a run has to lack them too.
    """
    cosines = cosine_basis(frame_times_s, 32)
    power = np.mean((cosines.T @ (series - series.mean(axis=0))) ** 2, axis=1)
    slow, usual = np.split(power, [len(power) // 4])
    lost = 0
    while lost < len(slow) and slow[lost : 2 * lost + 1].mean() < np.median(usual) / 2:
        lost = min(2 * lost + 1, len(slow))
    constant = np.full((len(series), int(lost > 0 or is_demeaned(series))), len(series) ** -0.5)
    return np.hstack([constant, cosines[:, :lost]])


def is_demeaned(series: NDArray) -> bool:
    """Whether a run (frames, voxels) came without its baseline."""
    return bool(series.mean() < np.sqrt(series.var(axis=0).mean()))


def nearest(xyz_mm: NDArray, centre_mm: ArrayLike, count: int) -> NDArray[np.bool_]:
    """Mark the `count` of the points (points, 3) that lie nearest to a centre."""
    order = np.argsort(np.linalg.norm(xyz_mm - centre_mm, axis=1).round(3), kind="stable")
    return np.isin(np.arange(len(xyz_mm)), order[:count])


def central_patch(xyz_mm: NDArray, count: int) -> NDArray[np.bool_]:
    """Mark a compact patch around the most central point. No data have a say in it."""
    return nearest(xyz_mm, xyz_mm[nearest(xyz_mm, xyz_mm.mean(axis=0), 1)][0], count)


def cropped(mask: Mask) -> Mask:
    """The same voxels, in the same order, on the smallest grid that holds them."""
    return _part(mask, mask.ijk.min(axis=0), mask.ijk.max(axis=0) + 1, np.ones(3, int))


def thinned(mask: Mask, count: int) -> Mask:
    """At most so many voxels of the whole mask, on a grid that takes every nth along each axis."""
    centre, steps = mask.ijk[central_patch(mask.xyz_mm, 1)][0], np.ones(3, int)
    while (part := _part(mask, centre % steps, mask.grid.shape, steps)).n_voxels > count:
        steps[np.argmin(steps * mask.grid.voxel_mm)] += 1
    return cropped(part)


def _part(mask: Mask, starts: NDArray, stops: Iterable[int], steps: NDArray) -> Mask:
    inside = mask.inside[tuple(map(slice, starts, stops, steps))]
    moved = np.diag([*steps, 1.0])
    moved[:3, 3] = starts
    nx, ny, nz = inside.shape
    return Mask(Grid((nx, ny, nz), mask.grid.affine @ moved, mask.grid.space), inside)


@dataclass(frozen=True, eq=False)
class Zones:
    """Compact parts of a patch, each for one kind of signal. `centres_mm` is (zones, 3)."""

    xyz_mm: NDArray
    centres_mm: NDArray

    @classmethod
    def draw(cls, xyz_mm: NDArray, count: int, rng: np.random.Generator) -> Self:
        """Spread zones over the points (voxels, 3), by a few rounds of k-means from any start."""
        starts = rng.choice(len(xyz_mm), count, replace=len(xyz_mm) < count)
        centres_mm = xyz_mm[starts].astype(float)
        for _ in range(10):
            for zone, inside in enumerate(cls(xyz_mm, centres_mm).members()):
                if inside.any():
                    centres_mm[zone] = xyz_mm[inside].mean(axis=0)
        return cls(xyz_mm, centres_mm)

    def members(self, xyz_mm: NDArray | None = None) -> NDArray[np.bool_]:
        """Mark each zone's voxels (zones, voxels), of the patch or among other points."""
        points = self.xyz_mm if xyz_mm is None else xyz_mm
        closest = np.linalg.norm(points - self.centres_mm[:, None], axis=2).argmin(axis=0)
        return closest == np.arange(len(self.centres_mm))[:, None]

    def of_subject(
        self, rng: np.random.Generator, xyz_mm: NDArray | None = None
    ) -> NDArray[np.bool_]:
        """As `members`, in a subject whose zones lie a little elsewhere."""
        points = self.xyz_mm if xyz_mm is None else xyz_mm
        return self.members(points + rng.normal(0, POSITION_SD_MM, 3))


def draw_responses(subjects: int, rng: np.random.Generator) -> list[Response]:
    """Each subject's haemodynamic response. The group's is early or late as a whole."""
    shift_s = rng.uniform(-_GROUP_SHIFT_S, _GROUP_SHIFT_S)
    return [Response.draw(shift_s, _PEAK_SD_S, rng) for _ in range(subjects)]


def spontaneous(frame_times_s: NDArray, count: int, rng: np.random.Generator) -> NDArray:
    """Slow courses (frames, count) of SD 1. Betas have no times, and get independent values."""
    step_s = np.median(np.diff(frame_times_s))
    return spontaneous_activity(len(frame_times_s), count, step_s if step_s > 0 else np.inf, rng)


def evoked(
    response: Response, onsets_s: NDArray, durations_s: ArrayLike, frame_times_s: NDArray
) -> NDArray[np.float64]:
    """The BOLD (frames, events) of each event alone, which peaks at 1 however long it lasts."""
    lengths_s = np.broadcast_to(np.maximum(durations_s, _SHORTEST_EVENT_S), np.shape(onsets_s))
    distinct_s, which = np.unique(np.minimum(lengths_s, 30).round(1), return_inverse=True)
    peaks = response.to_events(0 * distinct_s, distinct_s, np.arange(0, 25, 0.25)).max(axis=0)
    return response.to_events(onsets_s, lengths_s, frame_times_s) / peaks[which]
