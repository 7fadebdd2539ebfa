"""A run that is killed, runs out of disk or meets someone else's folder spoils nothing."""

import os
import resource
import signal
import subprocess
import time
from contextlib import suppress

from tests.running import log_of, mnemoflow, result_bytes, snakemake, snakemake_command

LAB = ("--configfile", "lab.yaml")


def test_a_killed_run_finishes_with_the_same_results(new_lab, finished_lab):
    log = new_lab / "results/logs/networks/deconvolve.02.log"
    command = snakemake_command(*LAB)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=new_lab, start_new_session=True, **quiet) as process:
        try:
            while not log.exists():
                assert process.poll() is None
                time.sleep(0.005)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert not (new_lab / "results/index.html").exists()
    snakemake(new_lab, "--unlock", *LAB)
    snakemake(new_lab, "--cores", "2", "--rerun-incomplete", *LAB)
    assert result_bytes(new_lab / "results") == result_bytes(finished_lab / "results")
    mnemoflow(new_lab, "audit", "results")


def test_a_write_that_fails_halfway_leaves_no_file(new_lab, finished_lab):
    size = (finished_lab / "results/networks/work/sub-01_responses.npz").stat().st_size

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size // 2, size // 2))

    failed = snakemake(new_lab, *LAB, check=False, preexec_fn=limit_file_size)
    assert failed.returncode == 1
    assert "could not write its results" in failed.output
    assert "Traceback" not in failed.output
    assert "Error in rule" in failed.output and "more, which Snakemake's log lists" in failed.output
    assert log_of(failed.output).count("_events.tsv") > failed.output.count("_events.tsv")
    assert not list(new_lab.glob("results/**/*responses*"))


def test_a_failed_run_says_that_the_page_is_an_earlier_runs(lab):
    image = next(lab.glob("my data/fmriprep/sub-02/func/*_bold.nii.gz"))
    content = bytearray(image.read_bytes())
    content[-6] ^= 1  # The checksum, which only reading the whole file verifies.
    image.write_bytes(content)
    failed = snakemake(lab, *LAB, "--quiet", "rules", check=False)
    assert failed.returncode == 1 and image.name in failed.output
    assert "index.html is from an earlier run" in failed.output


def test_someone_elses_folder_is_refused(new_lab):
    thesis = new_lab / "results/index.html"
    thesis.parent.mkdir()
    thesis.write_text("my thesis")
    failed = snakemake(new_lab, *LAB, check=False)
    assert failed.returncode == 1
    assert "did not write ('index.html')" in failed.output
    assert [path.read_text() for path in thesis.parent.iterdir()] == ["my thesis"]
