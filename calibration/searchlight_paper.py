"""Power and false positives at the paper's size of study, and with its rates of responses.

    python -m calibration.searchlight_paper CASE... [--slope S] [--studies N] [--published N]

Each of two regions holds a slow state that the instructions also set. In the test, the states 6 s
before a probe sway the answer, and the answer leaves no trace in the scans. A subject can therefore
be trained once and answer afresh in each study, so studies draw their subjects from one pool.
The size of `published`'s cluster relates a slope to the paper's clusters of 13 to 35 spheres.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special
from scipy.stats import binomtest

from calibration.searchlight import ANALYSIS, judge, prepare_runs
from mnemoflow import notes
from mnemoflow.searchlight.analysis import gather_subjects, train_subject
from mnemoflow.searchlight.measures import differences
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.searchlight.subject import SubjectResult
from mnemoflow.simulate.fmri.generate import block, simulate_run, sphere
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.simulate.searchlight.events import recognition_events, training_events
from mnemoflow.simulate.searchlight.generate import TEST_TASK, TRAIN_TASK, TaskRun
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.stats.nuisance import zscore
from mnemoflow.threads import limit_threads

PAPER = Simulation(
    subjects=24, train_runs=5, test_runs=3, study_s=66, rest_s=30, hit_rate=0.86,
    false_alarm_rate=0.29, separation=0.35, hrf_shift_s=0, start_time_s=1,
)  # fmt: skip
CASES = {
    "alone": [(1, 0), (0, 0)],
    "beside_bias": [(1, 0), (1, 1)],
    "none": [(0, 0), (0, 0)],
    "one_bias": [(0, 0), (1, 1)],
    "two_biases": [(1.5, 1.5), (1, 1)],
    "opposite_biases": [(1, -1), (1, 1)],
    "unequal_variance": [(0, 0), (1, 1 / 1.25)],
}
"""How each region's state sways answers to related lures and to studied items, in slopes."""

_MASK, _CENTERS_MM, _RADIUS_MM = block((20, 10, 10)), np.array([(-15, 0, 0), (15, 0, 0)]), 9
_STATE_SD, _STATE_SMOOTH_SCANS, _LEAD_SCANS = 0.5, 2, 3
_STRICT = SearchlightSettings(**ANALYSIS, sign_flips=1000)
# `published` judges each window alone, so the first is all that it needs here.
_FIRST_WINDOW = {"test": {"task": TEST_TASK, "windows_scans": [(-2, -1)]}}
_PUBLISHED = SearchlightSettings(
    **ANALYSIS | _FIRST_WINDOW | {"shuffles": 3000, "cluster_shuffles": 200}, variant="published"
)


@dataclass(frozen=True)
class Trained:
    """A subject's classifiers, and both regions' states before each trial, (trials, regions)."""

    result: SubjectResult
    states: np.ndarray


def simulate_runs(rng: np.random.Generator) -> Iterator[tuple[TaskRun, np.ndarray]]:
    """One subject's runs, each with its states at the start of each scan, (scans, regions)."""
    centers_mm = rng.normal(_CENTERS_MM, PAPER.location_sd_mm)
    inside = np.array([sphere(_MASK, center_mm, _RADIUS_MM) for center_mm in centers_mm])
    patterns = inside * rng.normal(0, PAPER.separation, inside.shape)
    evoked = rng.normal(0, PAPER.event_response / 2, _MASK.n_voxels)
    response, tr_s = Response.draw(PAPER.hrf_shift_s, PAPER.hrf_sd_s, rng), PAPER.tr_s
    schedule = [(TRAIN_TASK, training_events(n + 1, PAPER, rng)) for n in range(PAPER.train_runs)]
    schedule += [(TEST_TASK, recognition_events(PAPER, rng)) for _ in range(PAPER.test_runs)]
    for number, (task, events) in enumerate(schedule, start=1):
        times_s = PAPER.frame_times_s(int((events["onset"].max() + 16) / tr_s))
        each = response.to_events(events["onset"], events["duration"], times_s)
        kinds = events["trial_type"]
        blocks = 1.0 * (kinds == "recollection") - (kinds == "familiarity")
        steps = rng.standard_normal((len(times_s), len(patterns)))
        states = zscore(ndimage.gaussian_filter1d(steps, _STATE_SMOOTH_SCANS, axis=0))
        if task == TRAIN_TASK:
            courses = np.outer(each @ blocks / 2, np.ones(len(patterns)))
        else:
            onsets_s = times_s - PAPER.start_time_s - tr_s / 2
            courses = _STATE_SD * response.to_events(onsets_s, tr_s, times_s) @ states
        signal = courses @ patterns + np.outer(each @ (blocks == 0), evoked)
        scans = simulate_run(_MASK, len(times_s), PAPER, rng, signal)
        yield TaskRun(task, number, events, scans), states


def train(subject: str, rng: np.random.Generator) -> Trained:
    """The classes are equal, so these are the classifiers of both variants."""
    runs, states = zip(*simulate_runs(rng), strict=True)
    result = train_subject(prepare_runs(subject, runs, PAPER, _STRICT), _STRICT)
    return Trained(result, np.vstack(states[PAPER.train_runs :])[result.trials.scan - _LEAD_SCANS])


def answer(
    subject: Trained, slopes: np.ndarray, n_windows: int, rng: np.random.Generator
) -> SubjectResult:
    """Draw new answers from a probit model, with `slopes` (regions, lures and studied items)."""
    result, lure = subject.result, subject.result.trials.lure
    own = np.where(lure[:, None], *slopes.T)
    newness = np.vecdot(own, subject.states) + rng.standard_normal(len(lure))
    quantiles = special.ndtr(newness / np.sqrt(1 + np.vecdot(own, own)))
    said_new = quantiles > np.where(lure, PAPER.false_alarm_rate, PAPER.hit_rate)
    trials = replace(result.trials, said_new=said_new)
    outputs = result.maps.outputs[:, :, :n_windows]
    measures = np.array([differences(each, trials) for each in outputs])
    maps = replace(result.maps, measures=measures, outputs=outputs)
    return replace(result, trials=trials, maps=maps)


def run_study(
    pool: list[Trained], slopes: np.ndarray, settings: SearchlightSettings, seed: int
) -> tuple[int, bool]:
    """The size of the largest true `mvpa` cluster before the probe, and whether any is false."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(len(pool), PAPER.subjects, replace=False)
    assert settings.test is not None
    n_windows = len(settings.test.windows_scans)
    group = gather_subjects(answer(pool[at], slopes, n_windows, rng) for at in chosen)
    found = judge(group, settings, seed).clusters
    found = found[found.significant.astype(bool)]
    true = (found.center_x_mm < 0) & bool(slopes[0, 0] and not slopes[0, 1])
    sizes = found.spheres[true & (found.classifier == "mvpa") & (found.window == 1)]
    return max(sizes, default=0), not true.all()


def _rate(outcomes: np.ndarray) -> str:
    count = np.count_nonzero(outcomes)
    low, high = binomtest(count, len(outcomes)).proportion_ci()
    return f"{count} ({low:.1%}-{high:.1%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--slope", nargs="+", type=float, default=[0.2], help="z per SD of a state")
    parser.add_argument("--studies", type=int, default=200, help="under strict")
    parser.add_argument("--published", type=int, default=0, help="studies of `alone` under it")
    parser.add_argument("--pool", type=int, default=144, help="subjects, of 10 MB each")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(1)
    rng = np.random.default_rng(arguments.seed)
    cells = [(case, _STRICT, arguments.studies) for case in arguments.cases]
    cells += [("alone", _PUBLISHED, arguments.published)]
    print("slope\tcase\tvariant\tstudies\tfound\tmedian_spheres_when_found\tfalse", flush=True)
    with notes.recording(quiet=True):
        pool = [train(str(subject), rng) for subject in range(arguments.pool)]
        for slope in arguments.slope:
            for case, settings, count in (cell for cell in cells if cell[2]):
                seeds = np.random.default_rng([arguments.seed, [*CASES].index(case)])
                slopes, seeds = slope * np.array(CASES[case]), seeds.integers(2**31, size=count)
                sizes, false = np.array([run_study(pool, slopes, settings, x) for x in seeds]).T
                median = np.median(sizes[sizes > 0]) if sizes.any() else "n/a"
                row = slope, case, settings.variant, count, _rate(sizes), median, _rate(false)
                print(*row, sep="\t", flush=True)


if __name__ == "__main__":
    main()
