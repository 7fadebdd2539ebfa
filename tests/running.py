"""Run the workflow and the command line as a user would."""

import fcntl
import hashlib
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Run:
    results: Path
    output: str
    returncode: int


def run(command, folder, check=True, **options):
    done = subprocess.run(
        [str(part) for part in command],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    if check:
        assert done.returncode == 0, done.stdout[-6000:]
    return Run(Path(folder, "results"), done.stdout, done.returncode)


def snakemake_command(*args, root=ROOT):
    cores = [] if "--cores" in args else ["--cores", "1"]
    return [sys.executable, "-m", "snakemake", "--snakefile", root / "Snakefile", *cores, *args]


def snakemake(folder, *args, check=True, root=ROOT, **options):
    command = snakemake_command(*args, root=root)
    return run(command, folder, check, **options)


def mnemoflow(folder, *args, check=True):
    return run([sys.executable, "-m", "mnemoflow", *args], folder, check)


def run_once(tmp_path_factory, name, *args):
    """Run the workflow once for the whole test run, however many workers ask for it.

    What it printed is kept in output.txt, beside the results.
    """
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "results/index.html").exists():
            output = snakemake(folder, "--cores", "2", *args).output
            (folder / "output.txt").write_text(output, encoding="utf-8")
    return folder / "results"


def log_of(output):
    """The text of the log that a run's compact output names, if it names one."""
    named = re.search(r"^mnemoflow: .* to run\. Log: (.+?)\r?$", output, flags=re.M)
    return Path(named[1]).read_text(encoding="utf-8") if named else ""


def job_counts(output):
    """The number of jobs of each rule that Snakemake says it will run, there or in its log."""
    output += log_of(output)
    table = re.search(r"^-+ +-+\n(.*?)^total", output, flags=re.M | re.S)
    return {name: int(n) for name, n in map(str.split, table[1].splitlines())} if table else {}


def result_bytes(results):
    """The checksum of each table and map in a results folder."""
    files = [*results.glob("*/tables/*"), *results.glob("*/maps/*"), results / "claims.tsv"]
    assert len(files) > 3
    return {str(p.relative_to(results)): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}
