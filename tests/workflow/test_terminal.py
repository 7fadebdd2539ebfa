"""What a run prints: compact progress, whole errors, and the findings."""

import io
import json
import logging
import os
import pty
import shutil
import subprocess
import termios
from contextlib import suppress

import pytest
from snakemake.logging import ColorizingTextHandler, DefaultFormatter
from snakemake_interface_logger_plugins.common import LogEvent

from mnemoflow.workflow.ending import findings_lines
from mnemoflow.workflow.progress import Progress
from tests.running import job_counts, log_of, snakemake, snakemake_command

LAB = ("--configfile", "lab.yaml")
PRETEND = (*LAB, "--touch", "--forcerun", "report__page")


def on_a_terminal(command, folder, columns):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    streams, output = {"stdout": theirs, "stderr": theirs}, b""
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"TERM": "xterm"}, **streams):
        os.close(theirs)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while chunk := os.read(ours, 4096):
                output += chunk
    os.close(ours)
    return output.decode()


def test_a_terminal_gets_one_line_of_progress_and_then_the_findings(lab):
    output = on_a_terminal(snakemake_command(*PRETEND), lab, 72)
    drawn = [part for part in output.split("\r") if part.startswith("[")]
    assert {len(part) for part in drawn} == {72}
    assert "0 of 2 steps done" in drawn[0] and "report__page" in drawn[0]
    left = [line.rpartition("\r")[2] for line in output.replace("\x1b[K", "").split("\r\n")]
    assert sum("steps done" in line for line in left) == 1
    assert "rule report__page" not in output and "rule report__page" in log_of(output)
    assert job_counts(output) == {"report__page": 1, "all": 1}
    ending = left[next(n for n, line in enumerate(left) if line.startswith("networks (SIM")) :]
    assert max(map(len, ending)) <= 72
    assert ending[-2] == "mnemoflow: open results/index.html."
    said = " ".join(" ".join(ending).split())
    findings = json.loads((lab / "results/networks/summary.json").read_bytes())["findings"]
    assert findings and all(" ".join(each["text"].split()) in said for each in findings)
    assert "left out: subject 04" in said


@pytest.mark.parametrize("flag", ["--verbose", "-p"])
def test_snakemakes_flags_bring_the_detail_back(lab, flag):
    output = snakemake(lab, *PRETEND, flag).output
    assert "rule report__page" in output and "Job stats" in output
    assert "networks (SIMULATED data" in output


def test_quiet_stays_quiet(lab):
    output = snakemake(lab, *PRETEND, "--quiet").output
    assert "steps" not in output and "networks" not in output


def test_a_run_that_stops_short_of_the_page_shows_no_old_findings(lab):
    output = snakemake(lab, *PRETEND, "eica__reduce", "--until", "eica__reduce").output
    assert "1 of 1 step done" in output
    assert "networks (" not in output and "index.html" not in output


def test_findings_are_labelled_and_warnings_counted(finished_lab, tmp_path):
    results = shutil.copytree(finished_lab / "results", tmp_path / "results")

    def lines():
        return list(findings_lines(results, {"networks": ["networks/summary.json"]}))

    findings = [{"outcome": "not_found", "text": "No \x1b[2J."}, {"outcome": "found", "text": "A."}]
    summary = results / "networks/summary.json"
    summary.write_text(json.dumps({"simulated": False, "findings": findings}))
    for number, path in enumerate(results.glob("provenance/steps/networks/*.json")):
        warnings = [f"run{number}.tsv: is odd."] * ("deconvolve" in path.name)
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {"warnings": warnings}))
    assert lines()[1:4] == [
        "networks (3 warnings)",
        r"  Not found   No \x1b[2J.",
        "  Found       A.",
    ]
    assert lines()[4].startswith("  warning (3 like this): run")
    summary.write_text(json.dumps({"simulated": True}))
    assert lines()[1] == "networks (SIMULATED data, 3 warnings)"


def printed_for(jobs, *last):
    """The lines in a file for so many jobs on a cluster, and then for the `last` messages."""
    stream = io.StringIO()
    logger = logging.Logger("snakemake")
    plain = ColorizingTextHandler(stream=stream, formatter=DefaultFormatter())
    logger.addHandler(Progress(plain, lambda: ["run.log"]))
    logger.info("Job stats", extra={"event": LogEvent.RUN_INFO, "stats": {"total": jobs}})
    for job in range(jobs):
        logger.info("Select jobs to execute...")
        logger.info("", extra={"event": LogEvent.JOB_INFO, "jobid": job, "rule_name": "fit"})
        logger.warning("No wall time information given.")
        logger.info(f"Job {job} has been submitted with SLURM jobid {job} (log: x).")
        logger.info("Finished", extra={"event": LogEvent.JOB_FINISHED, "job_id": job})
        logger.info(None, extra={"event": LogEvent.PROGRESS, "done": job + 1, "total": jobs})
    for level, text in last:
        logger.log(level, text)
    return stream.getvalue().splitlines()


def test_more_jobs_print_no_more_lines():
    few, many = printed_for(20), printed_for(2000)
    assert len(few) == len(many) == 12
    assert "2,000 of 2,000 steps done" in many[-1]
    assert many.count("No wall time information given.") == 1


def test_errors_and_unknown_messages_are_never_held_back():
    error = (logging.ERROR, "Touching output failed:\nno space")
    lines = printed_for(1, error, error, (logging.INFO, "Trying to restart job 3."))
    assert lines[-5:] == [*error[1].split("\n") * 2, "Trying to restart job 3."]
