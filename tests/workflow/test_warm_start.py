"""Jobs that start as copies of a loaded process behave as those with a new interpreter do."""

import os
import signal
import sys
import threading
from types import SimpleNamespace

import pytest
from snakemake.scheduling.job_scheduler import JobScheduler

from mnemoflow.workflow._takeover import _one_timer
from mnemoflow.workflow._warm import FRESH_JOBS, WarmStart
from tests.running import result_bytes, snakemake
from tests.workflow.sheet_lab import LAB

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="used on Linux alone")


@pytest.fixture(scope="module")
def warm():
    start = WarmStart(n_jobs=5)
    yield start
    start.close()


def run(warm, folder, code, **variables):
    (script := folder / "my script.py").write_text(code)
    return warm.run(str(script), variables)


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("import sys; assert 'pandas' in sys.modules and __name__ == '__main__'", 0),
        ("raise SystemExit(3)", 3),
        ("1 / 0", 1),
        ("import os; os.kill(os.getpid(), 9)", -signal.SIGKILL),
        ("import subprocess; assert subprocess.run('false').returncode == 1", 0),
    ],
)
def test_a_job_ends_with_its_own_status(warm, tmp_path, code, status):
    assert run(warm, tmp_path, code) == status


def test_nothing_passes_from_one_job_to_the_next(warm, tmp_path):
    first = (
        f"import pandas, tempfile; pandas.mine = 1; assert tempfile.gettempdir() == '{tmp_path}'"
    )
    assert run(warm, tmp_path, first, TMPDIR=str(tmp_path), MINE="1") == 0
    second = "import os, pandas; assert not hasattr(pandas, 'mine') and 'MINE' not in os.environ"
    assert run(warm, tmp_path, second) == 0


def test_a_job_cleans_up_as_it_ends(warm, tmp_path):
    (left := tmp_path / "left").touch()
    assert run(warm, tmp_path, f"import atexit, os; atexit.register(os.remove, '{left}')") == 0
    assert not left.exists()


def test_a_job_is_handed_back_if_the_process_cannot_load(tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text("raise RuntimeError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    broken = WarmStart(n_jobs=5)
    assert [run(broken, tmp_path, "") for _ in range(2)] == [None, None]
    broken.close()


def test_new_interpreters_give_the_same_bytes(sheet_lab):
    def contents():
        figures = sorted(sheet_lab.glob("results/faces/figures/*"))
        return result_bytes(sheet_lab / "results"), [path.read_bytes() for path in figures]

    record = sheet_lab / "results/provenance/steps/faces/analysis__exclusions.json"
    before = contents()
    assert "matplotlib" in record.read_text()
    snakemake(sheet_lab, *LAB, "--forceall", env=os.environ | {FRESH_JOBS: "1"})
    assert "matplotlib" not in record.read_text()
    assert contents() == before


def test_many_rounds_of_the_scheduler_leave_one_timer_and_the_next_round_another():
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    with _one_timer():
        for _ in range(2):
            for delay_s in [0.5, *[0] * 50]:
                JobScheduler._schedule_reevalutation(scheduler, delay_s)
            assert scheduler._open_jobs.acquire(timeout=30)
            assert not scheduler._open_jobs.acquire(timeout=0.1)
