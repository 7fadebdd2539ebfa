"""The searchlight at the paper's size and beyond, with every sphere passing the accuracy test."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.searchlight_shuffle import TRIALS, WINDOWS, simulated_trials
from benchmarks.searchlight_train import LABELS, RUNS, training_scans
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.data.work import Group, TrialOutputs, save_outputs
from mnemoflow.searchlight.group import strict_clusters
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.shuffles import draw_shuffles, shuffle_spheres
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.searchlight.subject import RecognitionScans, TrainingScans, search_subject
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import sign_flips

Work = Callable[[], object]
_TEST_SCANS = 642


def _mask(n_spheres: int) -> Mask:
    return block((n_spheres // 1000, 40, 25))


def _subject(n_spheres: int) -> Work:
    rng, mask = np.random.default_rng(0), _mask(n_spheres)
    training = TrainingScans(training_scans(mask), LABELS, RUNS)
    (own,) = simulated_trials(1, rng)
    recognition = RecognitionScans(
        rng.standard_normal((_TEST_SCANS, n_spheres), dtype=np.float32),
        Trials(4 + 4 * own.scan, own.lure, own.said_new),
        [(-2, -1), (0, 1), (2, 3), (4, 5)],
    )
    return lambda: search_subject(training, recognition, find_spheres(mask.inside))


def _shuffles(n_subjects: int, n_jobs: int) -> Work:
    rng, mask, folder = np.random.default_rng(0), _mask(50_000), TemporaryDirectory()
    trials = simulated_trials(n_subjects, rng)
    # Reading costs the same if all subjects share one file, which spares gigabytes of disk.
    path = Path(folder.name, "outputs.npy")
    save_outputs(path, rng.random((2, mask.n_voxels, WINDOWS, TRIALS), dtype=np.float32))
    group = Group(mask, [""] * n_subjects, [mask] * n_subjects, trials, [])

    def work() -> object:
        with folder:
            read = TrialOutputs(group, [path] * n_subjects)
            shuffles = draw_shuffles(trials, 20_000, 2000, seed=0)
            decodable = np.ones((2, mask.n_voxels), dtype=bool)
            return shuffle_spheres(read, decodable, shuffles, 0.001, 0, n_jobs)

    return work


def _sign_flips(n_subjects: int, n_spheres: int) -> Work:
    rng, mask = np.random.default_rng(0), _mask(n_spheres)
    measures = rng.standard_normal((n_subjects, 2, 2, WINDOWS, n_spheres), dtype=np.float32)
    decodable, flips = np.ones((2, n_spheres), dtype=bool), sign_flips(n_subjects, 5000, rng)
    return lambda: strict_clusters(measures, decodable, flips, VoxelGraph(mask.inside), 0.001)


CASES: dict[str, Callable[[], Work]] = {
    "one subject, 50,000 spheres": partial(_subject, 50_000),
    "one subject, 500,000 spheres": partial(_subject, 500_000),
    "strict group, 24 subjects, 50,000 spheres": partial(_sign_flips, 24, 50_000),
    "strict group, 240 subjects, 50,000 spheres": partial(_sign_flips, 240, 50_000),
    "20,000 shuffles, 24 subjects, 1 job of 98": partial(_shuffles, 24, 98),
    "20,000 shuffles, 240 subjects, 1 job of 392": partial(_shuffles, 240, 392),
}
