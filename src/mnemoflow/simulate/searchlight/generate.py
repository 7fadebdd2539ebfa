"""Simulated subjects of the searchlight experiment, in memory.

Each region has a state that is high in recollection blocks and low in familiarity blocks. In the
test, the state varies from trial to trial:

- `pattern` shows it as a pattern whose mean is close to zero in every sphere. Before the stimulus,
  it is higher if a related lure is about to be rejected.
- `mean` shows it as uniform activity, which is higher after a related lure that is rejected.
- `bias` shows it as both. Before the stimulus, it is higher if the answer will be “new”, equally
  for studied items and related lures.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.simulate.fmri.generate import SimulatedRun, simulate_run, sphere
from mnemoflow.simulate.searchlight.events import (
    Columns,
    recognition_events,
    slow_course,
    training_events,
)
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.stats.hrf import regressor

TRAIN_TASK, TEST_TASK = "instructed", "plurals"
CENTERS_MM = {"pattern": (44, -52, 28), "mean": (-28, -32, -12), "bias": (-12, 40, 24)}
SCANS = {"pattern": (-2, -1), "mean": (2, 3), "bias": (-2, -1)}
"""The scans, from trial onset, in which each region's response to a trial's state peaks."""

_RUN_OUT_S = 14.0
_STATE_S, _STATE_PEAK_S = 3.0, 6.6
_TRIAL_SD = 0.3  # of the difference between the instructed states
_STUDY_RESPONSE = 2.0


@dataclass(frozen=True)
class Regions:
    """The planted regions of a mask, each (voxels,).

    `silent` projects values over the voxels of `pattern` onto what sphere means see least.
    """

    mask: Mask
    voxels: dict[str, NDArray[np.bool_]]
    silent: NDArray[np.float64]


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
    return Regions(mask, voxels, quiet @ quiet.T)


def simulate_subject(
    regions: Regions, settings: Simulation, rng: np.random.Generator
) -> Iterator[TaskRun]:
    """Yield one subject's training runs, then their test runs."""
    patterns = settings.separation * _patterns(regions, rng)
    effects = {
        name: (settings.bias_effect if name == "bias" else settings.effect)
        + settings.subject_sd * rng.standard_normal()
        for name in regions.voxels
    }
    for task, n_runs in ((TRAIN_TASK, settings.train_runs), (TEST_TASK, settings.test_runs)):
        for number in range(1, n_runs + 1):
            training = task == TRAIN_TASK
            events = (
                training_events(number, settings, rng)
                if training
                else recognition_events(settings, rng)
            )
            end_s = (events["onset"] + events["duration"]).max() + _RUN_OUT_S
            times_s = settings.frame_times_s(int(np.ceil(end_s / settings.tr_s)))
            if training:
                signal = _instructed_signal(events, times_s, patterns)
            else:
                states = [
                    _trial_state(name, effect, events, times_s, settings, rng)
                    for name, effect in effects.items()
                ]
                signal = np.column_stack(states).astype(np.float32) @ patterns
            scans = simulate_run(regions.mask, len(times_s), settings, rng, signal)
            yield TaskRun(task, number, events, scans)


def _patterns(regions: Regions, rng: np.random.Generator) -> NDArray[np.float32]:
    """How each region shows its state in one subject, with an RMS of 1: (regions, voxels)."""
    patterns = np.zeros((len(regions.voxels), regions.mask.n_voxels), dtype=np.float32)
    for row, (name, voxels) in zip(patterns, regions.voxels.items(), strict=True):
        random = rng.standard_normal(voxels.sum())
        shape = random @ regions.silent if name == "pattern" else 1 + random * (name == "bias")
        row[voxels] = shape / np.sqrt(np.mean(shape**2))
    return patterns


def _instructed_signal(
    events: Columns, times_s: NDArray[np.float64], patterns: NDArray[np.float32]
) -> NDArray[np.float32]:
    def response(kind: str) -> NDArray[np.float64]:
        rows = events["trial_type"] == kind
        return regressor(events["onset"][rows], events["duration"][rows], times_s)

    state = (response("recollection") - response("familiarity")) / 2
    everywhere = _STUDY_RESPONSE * response("study")
    return (np.outer(state, patterns.sum(axis=0)) + everywhere[:, None]).astype(np.float32)


def _trial_state(
    region: str,
    effect: float,
    events: Columns,
    times_s: NDArray[np.float64],
    settings: Simulation,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """A region's state through a test run, as the BOLD signal shows it: (scans,)."""
    kinds = ["related_lure", "studied"] if region == "bias" else ["related_lure"]
    related = np.isin(events["trial_type"], kinds) & (events["response"] != "n/a")
    levels = rng.standard_normal(len(related))
    levels[related] += effect * ((events["response"][related] == "new") - 0.5)

    peak_s = settings.start_time_s + settings.tr_s * np.mean(SCANS[region])
    onsets_s, durations_s = events["onset"] + peak_s - _STATE_PEAK_S, np.full(len(levels), _STATE_S)
    height = regressor(np.zeros(1), durations_s[:1], np.array([_STATE_PEAK_S]))[0]
    fast = regressor(onsets_s, durations_s, times_s, amplitudes=levels / height)
    return _TRIAL_SD * (fast + settings.slow_state_sd * slow_course(times_s, rng))
