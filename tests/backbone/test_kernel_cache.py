"""The numba cache never sits beside the source, and an unsafe or unusable one is passed over."""

import os
import sys

import pytest

from mnemoflow.jit import kernel
from tests.running import run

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
