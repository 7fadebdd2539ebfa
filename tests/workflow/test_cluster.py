"""The SLURM profile, on a real one-node cluster."""

import json
import sys
import tempfile
from pathlib import Path

import pytest

from tests.running import log_of, result_bytes, run
from tests.workflow.slurm import cluster


@pytest.mark.extended
def test_a_cluster_gives_the_same_tables_as_a_laptop(new_lab, finished_lab):
    command = [
        *(sys.executable, "-m", "mnemoflow", "run", "--profile", "profiles/slurm"),
        *("--slurm-status-command", "squeue"),  # This cluster keeps no accounts.
        *("--slurm-init-seconds-before-status-checks", "3", "--retries", "0"),
        *("--configfile", "lab.yaml"),
    ]
    # pytest's own folders have names too long for a socket.
    with tempfile.TemporaryDirectory() as folder, cluster(Path(folder)) as environment:
        done = run(command, new_lab, env=environment, timeout=900)
    results = done.results
    assert "submitted with SLURM jobid" in log_of(done.output)
    assert "submitted with SLURM jobid" not in done.output
    assert "networks (SIMULATED data" in done.output
    assert result_bytes(results) == result_bytes(finished_lab / "results")
    jobs = {
        path.stem: json.loads(path.read_text())["slurm_job_id"]
        for path in results.glob("provenance/steps/**/*.json")
    }
    assert jobs["eica__deconvolve.unit-01"] not in (None, jobs["eica__deconvolve.unit-02"])
    assert jobs["eica__statistics"] == jobs["eica__summary"]  # Short jobs share one submission.
    assert jobs["report__page"] is None
