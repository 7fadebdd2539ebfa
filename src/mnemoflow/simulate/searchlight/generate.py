"""Simulated subjects of the searchlight experiment, in memory.

Each region has a state that is high in recollection blocks and low in familiarity blocks. In the
test, the state varies from trial to trial:

- `pattern` shows it as a pattern whose mean is close to zero in every sphere. Before the stimulus,
  it is higher if a related lure is about to be rejected.
- `mean` shows it as uniform activity, which is higher after a related lure that is rejected.
- `bias` shows it as both. Before the stimulus, it is higher if the answer will be “new”, equally
  for studied items and related lures. Further such regions, `bias2` and so on, have a third of its
  effect, a fifth, and so on.

Every voxel responds to every trial, except in one more region that has only activity of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask, sample
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.simulate.fmri.generate import SimulatedRun, simulate_run, sphere
from mnemoflow.simulate.fmri.response import Response, spontaneous_activity
from mnemoflow.simulate.searchlight.events import (
    Columns,
    recognition_events,
    slow_course,
    training_events,
)
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.stats.nuisance import legendre_basis

TRAIN_TASK, TEST_TASK = "instructed", "plurals"
CENTERS_MM = {"pattern": (44, -52, 28), "mean": (-28, -32, -12), "bias": (-12, 40, 24)}
SCANS = {"pattern": (-2, -1), "mean": (2, 3), "bias": (-2, -1)}
"""The scans, from trial onset, in which SPM's response to a trial's state would peak."""

_RUN_OUT_S = 14.0
_STATE_S, _STATE_PEAK_S = 3.0, 6.6
_TRIAL_SD = 0.3  # of the difference between the instructed states
_STUDY_RESPONSE = 2.0


@dataclass(frozen=True)
class Regions:
    """The planted regions of a mask, each (voxels,).

    `silent` projects values over the voxels of `pattern` onto what sphere means see least. `idle`
    marks the voxels that respond to nothing.
    """

    mask: Mask
    voxels: dict[str, NDArray[np.bool_]]
    silent: NDArray[np.float64]
    idle: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class TaskRun:
    task: str
    number: int
    events: Columns
    scans: SimulatedRun


def plant_regions(
    mask: Mask, settings: Simulation, centers_mm: Mapping[str, Sequence[float]] = CENTERS_MM
) -> Regions:
    """Put each region around the voxel nearest to its centre."""
    radius_mm, voxels = settings.region_radius_voxels * mask.grid.voxel_mm[0], {}
    for name, center_mm in centers_mm.items():
        distances_mm = np.linalg.norm(mask.xyz_mm - np.asarray(center_mm), axis=1)
        if distances_mm.min() > radius_mm:
            raise InputError(
                f"`box_mm` leaves out the {name} region at {center_mm} mm. Widen it or remove it."
            )
        voxels[name] = sphere(mask, mask.xyz_mm[distances_mm.argmin()], radius_mm)

    impulses = np.zeros((voxels["pattern"].sum(), mask.n_voxels), dtype=np.float32)
    impulses[:, voxels["pattern"]] = np.eye(len(impulses))
    seen = find_spheres(mask.inside).means(impulses).astype(np.float64)
    values, vectors = np.linalg.eigh(seen @ seen.T)
    # A projection onto whole eigenspaces is the same however their vectors are signed.
    quiet = vectors[:, values <= np.quantile(values, 0.25) * (1 + 1e-4)]
    gaps_mm = np.linalg.norm(mask.xyz_mm[:, None] - np.array([*centers_mm.values()]), axis=2)
    idle = sphere(mask, mask.xyz_mm[gaps_mm.min(axis=1).argmax()], radius_mm)
    return Regions(mask, voxels, quiet @ quiet.T, idle & ~np.any([*voxels.values()], axis=0))


def simulate_subject(
    regions: Regions, settings: Simulation, rng: np.random.Generator
) -> Iterator[TaskRun]:
    """Yield one subject's training runs, then their test runs."""
    mask = regions.mask
    patterns = settings.separation * _patterns(regions, settings, rng)
    effects = {
        name: _mean_effect(name, settings) + settings.subject_sd * rng.standard_normal()
        for name in regions.voxels
    }
    response = Response.draw(settings.hrf_shift_s, settings.hrf_sd_s, rng)
    idle = np.zeros(mask.n_voxels, dtype=bool) if regions.idle is None else regions.idle
    evoked, trend = rng.standard_normal((2, mask.n_voxels))
    evoked = settings.event_response * (1 + evoked) / np.sqrt(2) * ~idle
    tasks = [TRAIN_TASK] * settings.train_runs + [TEST_TASK] * settings.test_runs
    shared = {task: rng.standard_normal((3, mask.n_voxels)) for task in (TRAIN_TASK, TEST_TASK)}
    for place, task in enumerate(tasks):
        number, training = tasks[: place + 1].count(task), task == TRAIN_TASK
        events = (
            training_events(number, settings, rng)
            if training
            else recognition_events(settings, rng)
        )
        end_s = (events["onset"] + events["duration"]).max() + _RUN_OUT_S
        times_s = settings.frame_times_s(int(np.ceil(end_s / settings.tr_s)))
        each = response.to_events(events["onset"], events["duration"], times_s)
        kinds = events["trial_type"]
        blocks, study = 1.0 * (kinds == "recollection") - (kinds == "familiarity"), kinds == "study"
        if training:
            states = np.tile(each @ blocks / 2, (len(effects), 1))
        else:
            states = _trial_states(effects, events, times_s, response, settings, rng)
        sources = [
            (states.T, patterns),
            (each @ study, _STUDY_RESPONSE * ~idle),
            (each @ ((blocks == 0) & ~study), evoked),
            (
                spontaneous_activity(len(times_s), 1, settings.tr_s, rng),
                settings.spontaneous * idle,
            ),
            ((place + times_s / end_s) / len(tasks), settings.session_sd * trend),
            (legendre_basis(times_s, 2), settings.session_sd * shared[task]),
        ]
        courses, maps = zip(*sources, strict=True)
        signal = np.column_stack(courses).astype(np.float32) @ np.vstack(maps).astype(np.float32)
        yield TaskRun(task, number, events, simulate_run(mask, len(times_s), settings, rng, signal))


def _kind(region: str) -> str:
    return region.rstrip("0123456789")


def _mean_effect(region: str, settings: Simulation) -> float:
    if _kind(region) != "bias":
        return settings.effect
    return settings.bias_effect / (2 * int(region.removeprefix("bias") or 1) - 1)


def _patterns(
    regions: Regions, settings: Simulation, rng: np.random.Generator
) -> NDArray[np.float32]:
    """How each region shows its state in one subject, with an RMS of 1: (regions, voxels)."""
    mask = regions.mask
    patterns = np.zeros((len(regions.voxels), mask.n_voxels), dtype=np.float32)
    for row, (name, voxels) in zip(patterns, regions.voxels.items(), strict=True):
        random = rng.standard_normal(voxels.sum())
        shape = random @ regions.silent if name == "pattern" else 1 + random * (name != "mean")
        row[voxels] = shape / np.sqrt(np.mean(shape**2))
        moved_mm = mask.xyz_mm - rng.normal(0, settings.location_sd_mm, 3)
        row[:] = sample(mask.unmask(row), mask.grid, moved_mm, order=0)
    return patterns


def _trial_states(
    effects: Mapping[str, float],
    events: Columns,
    times_s: NDArray[np.float64],
    response: Response,
    settings: Simulation,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """The regions' states through a test run, as the BOLD signal shows them: (regions, scans)."""
    height = Response().to_events(0.0, _STATE_S, np.array([_STATE_PEAK_S])).item()
    shapes = {}
    for scans in set(SCANS.values()):
        peak_s = settings.start_time_s + settings.tr_s * np.mean(scans)
        onsets_s = events["onset"] + peak_s - _STATE_PEAK_S
        shapes[scans] = response.to_events(onsets_s, _STATE_S, times_s) / height

    states = []
    for region, effect in effects.items():
        kinds = ["related_lure", "studied"] if _kind(region) == "bias" else ["related_lure"]
        related = np.isin(events["trial_type"], kinds) & (events["response"] != "n/a")
        levels = rng.standard_normal(len(related))
        levels[related] += effect * ((events["response"][related] == "new") - 0.5)
        slow = settings.slow_state_sd * slow_course(times_s, rng)
        states.append(shapes[SCANS[_kind(region)]] @ levels + slow)
    return _TRIAL_SD * np.array(states)
