"""The numba cache never sits beside the source, and an unsafe or unusable one is passed over."""

import os
import sys

import pytest

from mnemoflow.jit import kernel
from tests.running import ROOT, run

PROGRAM = """
from mnemoflow.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "scratch").mkdir()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment["TMPDIR"] = str(tmp_path / "scratch")
    command = [sys.executable, "program.py"]
    return lambda **extra: run(command, tmp_path, env=environment | extra).output.split()


def test_the_second_job_reuses_a_private_cache(call, tmp_path):
    assert [call(), call()] == [["42", "0"], ["42", "1"]]
    (folder,) = (tmp_path / "scratch").iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700
    assert not (tmp_path / "__pycache__").exists()


def test_a_folder_that_others_can_write_is_not_used(call, tmp_path):
    folder = tmp_path / f"scratch/mnemoflow-numba-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert call() == ["42", "0"]
    assert not list(folder.iterdir())


def test_a_folder_that_cannot_be_made_costs_only_the_cache(call, tmp_path):
    assert call(NUMBA_CACHE_DIR=str(tmp_path / "program.py/cache")) == ["42", "0"]


def test_a_kernel_does_not_take_fastmath_from_whichever_calls_it_first():
    @kernel
    def rounded(x):
        return (x + 1e16) - 1e16  # Fast math would simplify this to x.

    @kernel(fastmath=True)
    def caller(x):
        return rounded(x)

    caller(0.5)
    assert rounded(0.5) == 0


FAST_MATH = """
import hashlib
import numpy as np
from benchmarks import encoding_fit, searchlight_train
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.searchlight.classify import train_spheres
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.simulate.fmri.generate import block

def show(name, *arrays):
    print(name, hashlib.sha256(b"".join(np.asarray(a).tobytes() for a in arrays)).hexdigest())

rng = np.random.default_rng(0)
lists = Likelihood(np.array([rng.permutation(24)[:10] + 1 for _ in range(50)]), 24)
thetas = np.outer(np.linspace(0.7, 1, 30), swap_rho(KRAGEL_2015.to_array()))
show("cmr", *(np.append(*lists.with_gradient(theta, lists.no_signal)) for theta in thetas))

folds = np.arange(encoding_fit.IMAGES) % 3
show("encoding", encoding_fit.ours(*encoding_fit.simulate(256, 300), folds))

mask = block((6, 6, 6))
scans = searchlight_train.training_scans(mask)
labels, runs = searchlight_train.LABELS, searchlight_train.RUNS
fit = train_spheres(scans, labels, runs, find_spheres(mask.inside))
show("searchlight", fit.accuracy, fit.outputs(scans))
"""


@pytest.mark.extended
def test_fast_math_kernels_round_alike_when_fresh_and_when_cached(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FAST_MATH]
    fresh, cached = (run(command, ROOT, env=environment).output.splitlines() for _ in range(2))
    assert len(fresh) == 3
    assert fresh == cached
