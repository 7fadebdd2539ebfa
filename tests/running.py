"""Run the workflow and the command line as a user would."""

import fcntl
import hashlib
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mnemoflow.threads import limit_threads

ROOT = Path(__file__).parents[1]
# Snakemake's SLURM plugin queries the machine's cluster at every start. Tests must not.
os.environ["SLURM_CONF"] = os.devnull
limit_threads(1)  # The workers run side by side.
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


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


def install(folder, requirement):
    """Install into a new venv, at the locked versions, and return its `mnemoflow` command."""
    pins = folder / "pins.txt"
    run(["uv", "export", "--frozen", "--no-hashes", "--no-emit-project", "-o", pins], ROOT)
    run(["uv", "venv", "--clear", "--python", sys.executable, "venv"], folder)
    flags = ["--python", "venv", "--compile-bytecode", "--constraint", pins]
    run(["uv", "pip", "install", *flags, requirement], folder)
    (folder / "empty").mkdir(exist_ok=True)
    return folder / "venv/bin/mnemoflow"


@contextmanager
def shared_folder(tmp_path_factory, name):
    """A folder that all workers share, held by one at a time."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def run_once(tmp_path_factory, name, *args, installed=None):
    """Run the workflow once for the whole test run, however many workers ask for it.

    `installed` is a `mnemoflow` command to use in place of the checkout. What it printed is kept
    in output.txt, beside the results.
    """
    with shared_folder(tmp_path_factory, name) as folder:
        if not (folder / "results/index.html").exists():
            if installed:
                done = run([installed, "run", "--cores", "2", *args], folder, env=CLEAN)
            else:
                done = snakemake(folder, "--cores", "2", *args)
            (folder / "output.txt").write_text(done.output, encoding="utf-8")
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
