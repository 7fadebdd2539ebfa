"""The searchlight at the paper's size and beyond, with every sphere passing the accuracy test."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.searchlight_shuffle import TRIALS, WINDOWS, simulated_trials
from benchmarks.searchlight_train import LABELS, RUNS, training_scans
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.analysis import judge_clusters, shuffle_responses, train_subject
from mnemoflow.searchlight.cohort import HeldCohort
from mnemoflow.searchlight.data.work import Group, save_outputs
from mnemoflow.searchlight.design import Run, SubjectRuns
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.scans import nuisance_basis
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.simulate.fmri.generate import block

Work = Callable[[], object]
_TEST_RUNS, _RUN_SCANS = 3, 214
_SETTINGS = SearchlightSettings(
    train={"task": "train", "positive": {"state": "a"}, "negative": {"state": "b"}},
    test={"task": "test"},
    control_glm=False,
)


def _mask(n_spheres: int) -> Mask:
    return block((n_spheres // 1000, 40, 25))


def _run(bold: np.ndarray) -> Run:
    times_s = 2.0 * np.arange(len(bold))
    return Run(bold, times_s, nuisance_basis(times_s, order=1))


def _subject(n_spheres: int) -> Work:
    rng, mask = np.random.default_rng(0), _mask(n_spheres)
    training = map(_run, np.split(training_scans(mask), RUNS.max() + 1))
    shape = (_RUN_SCANS, n_spheres)
    test = map(_run, [rng.standard_normal(shape, dtype=np.float32) for _ in range(_TEST_RUNS)])
    (own,) = simulated_trials(1, rng)
    run, place = np.divmod(own.scan, TRIALS // _TEST_RUNS)
    trials = Trials(_RUN_SCANS * run + 4 + 4 * place, own.lure, own.said_new)
    runs = SubjectRuns("01", mask, training, np.where(LABELS, 1, -1), test, trials)
    return partial(train_subject, runs, _SETTINGS)


def _shuffles(n_subjects: int, n_jobs: int) -> Work:
    rng, mask, folder = np.random.default_rng(0), _mask(50_000), TemporaryDirectory()
    trials = simulated_trials(n_subjects, rng)
    # Reading costs the same if all subjects share one file, which spares gigabytes of disk.
    path = Path(folder.name, "outputs.npy")
    save_outputs(path, rng.random((2, mask.n_voxels, WINDOWS, TRIALS), dtype=np.float32))
    subjects, masks, paths = ([each] * n_subjects for each in ("", mask, path))
    group = Group(mask, subjects, masks, trials, paths, outputs={path: path})

    def work() -> object:
        with folder:
            decodable = np.ones((2, mask.n_voxels), dtype=bool)
            return shuffle_responses(group, decodable, _SETTINGS, 0, chunk=0, n_chunks=n_jobs)

    return work


def _sign_flips(n_subjects: int, n_spheres: int) -> Work:
    rng, mask = np.random.default_rng(0), _mask(n_spheres)
    measures = rng.standard_normal((n_subjects, 2, 2, WINDOWS, n_spheres), dtype=np.float32)
    subjects, trials = list(map(str, range(n_subjects))), simulated_trials(n_subjects, rng)
    measures[:, 0, 0, 0, :200] += 2  # A cluster, without which the second stage would not run.
    accuracy = np.full((2, n_spheres), 0.6, dtype=np.float32)
    arrays = [{"measures": own, "accuracy": accuracy} for own in measures]
    group = HeldCohort(mask, subjects, [mask] * n_subjects, trials, arrays)
    return partial(judge_clusters, group, np.ones((2, n_spheres), dtype=bool), _SETTINGS, 0)


CASES: dict[str, Callable[[], Work]] = {
    "one subject, 50,000 spheres": partial(_subject, 50_000),
    "one subject, 500,000 spheres": partial(_subject, 500_000),
    "strict group, 24 subjects, 50,000 spheres": partial(_sign_flips, 24, 50_000),
    "strict group, 240 subjects, 50,000 spheres": partial(_sign_flips, 240, 50_000),
    "20,000 shuffles, 24 subjects, 1 job of 98": partial(_shuffles, 24, 98),
    "20,000 shuffles, 240 subjects, 1 job of 392": partial(_shuffles, 240, 392),
}
