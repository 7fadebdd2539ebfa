"""The context in which every script runs: log, threads, errors and the provenance record."""

import atexit
import errno
import gc
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io import _checksums
from mnemoflow.io.files import PARTIAL_PREFIX, save_json, sha256
from mnemoflow.io.source import SIMULATED_MARKER
from mnemoflow.provenance import records
from mnemoflow.provenance._scripts import keep_script
from mnemoflow.provenance.environment import describe_environment, peak_memory_mb
from mnemoflow.threads import limit_threads
from mnemoflow.workflow.job import Job

PROGRESS_TO_LOG_ONLY = "MNEMOFLOW_PROGRESS_TO_LOG_ONLY"
"""Set in the jobs' environment by a run that shows its progress itself, or is quiet."""

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def step(snakemake: Any) -> Iterator[Job]:
    """Run a script's work, then record it. On any failure its outputs are removed."""
    job = Job(snakemake)
    limit_threads(snakemake.threads)
    atexit.register(gc.freeze)  # Or a fifth of a short job goes to collecting garbage at its exit.
    variant = job.params.get("settings", {}).get("variant")
    origin = notes.Origin(job.analysis, variant, job.params.get("simulated", False))
    declared = [Path(path) for path in snakemake.output]
    started, clock = _now(), time.monotonic()
    with notes.recording(origin) as noted:
        try:
            _start_log(job, Path(snakemake.log[0]))
            _remove_earlier_outputs(job, keep=noted.read.union(map(Path, snakemake.input)))
            noted.first_seen |= {p: _size_and_date(p) for p in map(Path, snakemake.input)}
            yield job
            _require_unchanged(job, noted)
            record = _describe(job, snakemake, noted)
            timing = {"started": started, "ended": _now(), "seconds": time.monotonic() - clock}
            save_json(record | timing, records.record_path(job.results, job.name))
            notes.logger.info("Finished in %.1f s", timing["seconds"])
        except BaseException as error:
            for path in noted.written.union(declared):
                if path.is_file():
                    path.unlink()
            _report_failure(job, error)
            raise


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _start_log(job: Job, path: Path) -> None:
    """Send everything to the rule's log, and progress to a terminal that wants the detail."""
    to_file = logging.FileHandler(path, "w", encoding="utf-8")
    to_file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    to_terminal = logging.StreamHandler()
    to_terminal.setFormatter(logging.Formatter(f"{job.name}: %(message)s"))
    shown = PROGRESS_TO_LOG_ONLY not in os.environ
    to_terminal.addFilter(lambda entry: shown and hasattr(entry, "progress"))
    logging.basicConfig(handlers=[to_file, to_terminal], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False
    notes.logger.setLevel(logging.INFO)
    notes.logger.info("Step %s, seed %d", job.name, job.seed)


def _remove_earlier_outputs(job: Job, keep: set[Path]) -> None:
    """Remove what this step wrote last time, including files that its rule cannot declare."""
    path = records.record_path(job.results, job.name)
    if not path.exists():
        return
    with suppress(InputError):  # A damaged record is about to be replaced.
        for entry in records.read_record(path)["outputs"]:
            earlier = job.results / entry["path"]
            inside = earlier.resolve().is_relative_to(job.results.resolve())
            if inside and earlier not in keep and earlier.is_file():  # noqa: SIM102
                if sha256(earlier) == entry["sha256"]:
                    earlier.unlink()
    path.unlink()


def _size_and_date(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _require_unchanged(job: Job, noted: notes.Notes) -> None:
    """Checksums are taken at the end, and must be those of what the step read."""
    for path, then in noted.first_seen.items():
        if path.is_file() and _size_and_date(path) != then:  # noqa: SIM102
            if Path(records.name_in(job.results, path)).is_absolute():
                raise InputError(f"{path}: changed while {job.name} was reading it. Run again.")


def _files_under(paths: set[Path]) -> set[Path]:
    found = {item for path in paths for item in (path.rglob("*") if path.is_dir() else [path])}
    return {p for p in found if p.is_file() and not p.name.startswith((PARTIAL_PREFIX, ".snake"))}


def _entries(job: Job, paths: set[Path], followed: set[Path]) -> list[records.FileEntry]:
    """Describe files. A `fingerprint` marks those of the user's that the step found for itself."""
    entries = []
    for _, path in sorted({records.name_in(job.results, p): p for p in paths}.items()):
        entry = records.file_entry(job.results, path)
        if records.is_external(entry) and path not in followed:
            entry["fingerprint"] = entry["sha256"]
        entries.append(entry)
    return entries


def _describe(job: Job, snakemake: Any, noted: notes.Notes) -> records.Record:
    _checksums.load()
    outputs = _files_under(noted.written.union(map(Path, snakemake.output)))
    declared = set(map(Path, snakemake.input))
    # A folder given as input is a simulated data set: the files read from it stand for it.
    markers = {path / SIMULATED_MARKER for path in declared if path.is_dir()}
    inputs = {path for path in declared | markers | noted.read if path.is_file()} - outputs
    return {
        "format_version": records.FORMAT_VERSION,
        "step": job.name,
        "rule": job.rule,
        "analysis": job.analysis,
        "wildcards": dict(snakemake.wildcards.items()),
        "simulated": noted.origin.simulated,
        "settings": job.params.get("settings", {}),
        "seed": job.seed,
        "script": job.params["script"],
        "script_copy": keep_script(job.results, job.root / job.params["script"]),
        "code_hash": job.params["code"],
        "trigger": records.trigger_of(job.params),
        "given": records.given_digest(job.results, snakemake.input),
        "setting_files": job.params.get("files", {}),
        "data": job.params.get("data"),
        "places": job.params.get("places", {}),
        **_planning(job),
        "inputs": _entries(job, inputs, declared),
        "outputs": _entries(job, outputs, outputs),
        "exclusions": [asdict(exclusion) for exclusion in dict.fromkeys(noted.exclusions)],
        "warnings": noted.warnings,
        **describe_environment(job.root),
        "threads": snakemake.threads,
        "peak_memory_mb": round(peak_memory_mb()),
    }


def _planning(job: Job) -> records.Record:
    """The run sheet behind the step's units and, for one unit, what was found out about it.

    The sheet is not an input, since a row for another subject does not outdate the step.
    """
    if "units" not in vars(job):  # The step never asked for them.
        return {}
    sheet = job.source.runs
    planned = {"planned_from": [records.file_entry(job.results, sheet)] if sheet else []}
    return planned | ({"unit": job.unit.details} if "unit" in job.wildcards else {})


def _report_failure(job: Job, error: BaseException) -> None:
    """End the process without a traceback, if the cause is one that the user can mend."""
    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, OSError) and error.errno in _DISK_FULL:
        message = (
            f"{job.name} could not write its results ({error.strerror}). "
            "Free some space and run again."
        )
    else:
        notes.logger.error("Failed", exc_info=error)
        return
    notes.logger.error("%s", message)
    try:
        # The workflow prints these last, where Snakemake's own lines do not bury them.
        folder = records.errors_folder(job.results)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{job.name.replace('/', '.')}.txt").write_text(message, encoding="utf-8")
    except OSError:
        print(f"mnemoflow: {message}", file=sys.stderr)
    sys.exit(1)
