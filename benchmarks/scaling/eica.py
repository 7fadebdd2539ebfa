"""Each job of event-related ICA at the paper's size (528 × 200,000, 35 components), and beyond.

The cases at the paper's size read their input from files, as the jobs do. Peak memory includes
making that input.
"""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from multiprocessing.util import Finalize
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.eica.analysis import (
    estimate_responses,
    find_networks,
    reduce_subjects,
    run_ica,
    threshold_maps,
)
from mnemoflow.eica.data.design import design_subject
from mnemoflow.eica.data.inputs import plan
from mnemoflow.eica.data.reading import open_subject
from mnemoflow.eica.data.work import Group, save_responses
from mnemoflow.eica.decomposition import Networks
from mnemoflow.eica.deconvolution import Responses
from mnemoflow.eica.design import RunDesign
from mnemoflow.eica.icasso import IcaRun
from mnemoflow.eica.settings import TIME, EicaSettings
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.eica.write import write
from mnemoflow.simulate.fmri.generate import block

ORDER = 35
SUBJECTS = 12
SETTINGS = EicaSettings(order=ORDER)
FWHM_MM = np.full(3, 8.0)

Work = Callable[[], object]


def _folder() -> Path:
    """A folder that is removed when the process ends. Worker processes do not run `atexit`."""
    folder = Path(tempfile.mkdtemp())
    Finalize(None, shutil.rmtree, [folder], exitpriority=0)
    return folder


def _sources(voxels: int) -> np.ndarray:
    """Sparse, uncorrelated maps (35, voxels) of unit variance."""
    sources = np.random.default_rng(0).standard_normal((ORDER, voxels), np.float32)
    sources *= np.abs(sources)
    sources /= np.float32(3**0.5)
    return sources


def _group() -> tuple[Group, np.ndarray, np.ndarray]:
    """Twelve subjects' files of responses, and the maps and time courses in them."""
    folder, mask, rng = _folder(), block((50, 80, 50), 2), np.random.default_rng(1)
    maps, courses = _sources(mask.n_voxels), rng.normal(size=(ORDER, SUBJECTS, 4, 11))
    for subject in range(SUBJECTS):
        data = np.tensordot(courses[:, subject].astype(np.float32), maps, (0, 0))
        data += rng.standard_normal(data.shape, np.float32)
        responses = Responses(mask, data, data, FWHM_MM)
        save_responses(str(subject), responses, np.empty(0), folder / f"{subject}.npz")
    return Group.gather([folder / f"{n}.npz" for n in range(SUBJECTS)]), maps, courses


def deconvolve_files() -> Work:
    folder, simulation = _folder(), Simulation(subjects=1, voxel_mm=2)
    write(folder, simulation, seed=0)
    by_run = {str(run): {"file.run": [str(run)]} for run in range(1, 5)}
    settings = EicaSettings(factors={"run": by_run})

    def work() -> object:
        design = design_subject(plan(simulation.source(folder), settings)[0], settings)
        return estimate_responses("01", design.runs, *open_subject(design, settings), settings)

    return work


def deconvolve_run(voxels: int) -> Work:
    rng, mask = np.random.default_rng(0), block((voxels // 4000, 80, 50), 2)
    bold = rng.standard_normal((124, voxels), np.float32)
    bold += 100
    onsets_s, confounds = np.sort(rng.uniform(0, 350, 16)), rng.normal(size=(124, 24))
    runs = [RunDesign("run", 3.0 * np.arange(124), [onsets_s], confounds, np.empty((124, 0)))]
    return lambda: estimate_responses("01", runs, [bold], mask, SETTINGS)


def reduce_files() -> Work:
    group = _group()[0]
    return lambda: reduce_subjects(group, SETTINGS)


def reduce_noise(voxels: int) -> Work:
    rng, mask, folder = np.random.default_rng(0), block((voxels // 4000, 80, 50), 2), _folder()
    for subject in range(SUBJECTS):
        whitened = rng.random((4, 11, voxels), np.float32)
        responses = Responses(mask, np.empty(0), whitened, FWHM_MM)
        save_responses(str(subject), responses, np.empty(0), folder / f"{subject}.npz")
    group = Group.gather([folder / f"{n}.npz" for n in range(SUBJECTS)])
    return lambda: reduce_subjects(group, SETTINGS)


def icasso(voxels: int, runs: int) -> Work:
    scores = _sources(voxels)
    return lambda: run_ica(scores, SETTINGS, 0, range(runs))


def components() -> Work:
    group, maps, _ = _group()
    noise = np.random.default_rng(2).normal(0, 0.02, (30, ORDER, ORDER))
    runs = [IcaRun(np.eye(ORDER) + error, 1, True) for error in noise]
    return lambda: find_networks(group, maps, runs, SETTINGS)


def dual_regression() -> Work:
    group, maps, courses = _group()
    tests = pd.DataFrame({"component": 1 + np.arange(ORDER), "effect": TIME, "significant": True})
    return lambda: threshold_maps(group, Networks(maps, np.ones(ORDER), courses), tests, SETTINGS)


CASES: dict[str, Callable[[], Work]] = {
    "deconvolve: read, smooth and fit one subject's 4 runs at 2 mm": deconvolve_files,
    "deconvolve: fit one run, 200,000 voxels": partial(deconvolve_run, 200_000),
    "deconvolve: fit one run, 2,000,000 voxels": partial(deconvolve_run, 2_000_000),
    "reduce: 528 × 200,000": reduce_files,
    "reduce: 528 × 2,000,000": partial(reduce_noise, 2_000_000),
    "icasso: 30 runs, 35 × 200,000": partial(icasso, 200_000, 30),
    "icasso: 3 of 30 runs, 35 × 2,000,000": partial(icasso, 2_000_000, 3),
    "components: 35 from 528 × 200,000": components,
    "maps: 35 significant components, 528 × 200,000": dual_regression,
}
