"""Show a run's progress in place of Snakemake's account of each job, which its log keeps.

Snakemake picks a logger plugin before it reads a Snakefile, so a workflow cannot choose one. Its
default handler is wrapped instead. Only what is known to be routine is held back.
"""

import logging
import os
import re
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

from snakemake_interface_logger_plugins.common import LogEvent

from mnemoflow.errors import counted
from mnemoflow.workflow.step import PROGRESS_TO_LOG_ONLY

_ROUTINE_EVENTS = {
    LogEvent.WORKFLOW_STARTED,
    LogEvent.RESOURCES_INFO,
    LogEvent.RUN_INFO,
    LogEvent.JOB_INFO,
    LogEvent.GROUP_INFO,
    LogEvent.SHELLCMD,
    LogEvent.JOB_STARTED,
    LogEvent.JOB_FINISHED,
    LogEvent.PROGRESS,
}
_ROUTINE_TEXT = re.compile(
    r"Building DAG of jobs|Using shell: |Conda environments: ignored|Group jobs: inactive"
    r"|Select jobs to execute|Job rate limit reached|Removing temporary output|Touching output"
    r"|Activating conda environment|Processed \d+ potential jobs|Elapsed time: "
    r"|Job \S+ has been submitted with SLURM|Submitted array job|Cleaning up SLURM log files"
)
_LINES_IN_A_FILE = 10
_BAR_WIDTH = 20
_INPUTS_NAMED = 3


def is_quiet(workflow: Any) -> bool:
    return bool({"all", "progress", "rules"} & set(map(str, workflow.output_settings.quiet or ())))


def terminal_width(stream: TextIO) -> int | None:
    """The number of columns, or None for a file or a terminal that cannot redraw a line."""
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return None
    with suppress(OSError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return 80


def show_compactly(workflow: Any) -> "Progress | None":
    """Take over the terminal, unless a flag asks for Snakemake's own output or for none."""
    asked, manager = workflow.output_settings, workflow.logger_manager
    detail = asked.verbose or asked.printshellcmds or asked.dryrun or asked.debug_dag
    plain = next((h for h in manager.logger.handlers if h.name == "DefaultStreamHandler"), None)
    if detail or asked.log_handler_settings or plain is None:
        return None
    os.environ[PROGRESS_TO_LOG_ONLY] = "1"
    if is_quiet(workflow):
        return None
    progress = Progress(plain, manager.get_logfile)
    manager.logger.removeHandler(plain)
    manager.logger.addHandler(progress)
    return progress


def _with_few_inputs(record: logging.LogRecord) -> logging.LogRecord:
    """A failed job's thousands of input files would push its error off the screen."""
    inputs = getattr(record, "input", ())
    if len(inputs) <= _INPUTS_NAMED + 1:
        return record
    rest = f"and {len(inputs) - _INPUTS_NAMED:,} more, which Snakemake's log lists"
    return logging.makeLogRecord(vars(record) | {"input": [*inputs[:_INPUTS_NAMED], rest]})


class Progress(logging.Handler):
    """One line that is redrawn on a terminal, and elsewhere a line for each tenth of the jobs."""

    def __init__(self, plain: Any, log_files: Callable[[], list[str]]) -> None:
        super().__init__()
        self._plain, self._log_files = plain, log_files
        self._live = terminal_width(plain.stream) is not None
        self._started = time.monotonic()
        self._done = self._total = 0
        self._active: dict[int, str] = {}
        self._failed: set[int] = set()
        self._warned: set[str] = set()
        self._drawn = False
        self._over = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def emit(self, record: logging.LogRecord) -> None:
        event, text = getattr(record, "event", None), record.getMessage()
        if self._plain.filter(record):
            routine = event in _ROUTINE_EVENTS or bool(_ROUTINE_TEXT.match(text))
            if text.startswith("Complete log(s): "):  # The first line has named it.
                routine = not self._failed
            if record.levelno == logging.WARNING:  # An executor may repeat one for every job.
                routine = text in self._warned
                self._warned.add(text)
            if record.levelno >= logging.ERROR or not routine:
                self._erase()
                self._plain.handle(_with_few_inputs(record))
        self._follow(event, vars(record))
        self._draw()

    def finish(self) -> None:
        """Leave the last state on the terminal, and draw no more."""
        with self.lock:  # type: ignore[union-attr]
            if self._drawn:
                self._erase()
                self._write(f"mnemoflow: {self._state()}\n")
            self._over.set()

    def close(self) -> None:
        with suppress(OSError, ValueError):  # The terminal may be gone.
            self.finish()
        super().close()

    def _follow(self, event: LogEvent | None, facts: dict[str, Any]) -> None:
        if event == LogEvent.RUN_INFO and "stats" in facts:
            self._total = facts["stats"]["total"]
            logs = "".join(f" Log: {path}" for path in self._log_files())
            self._write(f"mnemoflow: {counted(self._total, 'step')} to run.{logs}\n")
        elif event == LogEvent.JOB_INFO:
            self._active[facts["jobid"]] = facts["rule_name"]
            self._failed.discard(facts["jobid"])  # It is being tried again.
            if self._live and self._clock.ident is None:
                self._clock.start()
        elif event == LogEvent.JOB_FINISHED:
            self._active.pop(facts["job_id"], None)
        elif event == LogEvent.JOB_ERROR:
            self._active.pop(facts["jobid"], None)
            self._failed.add(facts["jobid"])
        elif event == LogEvent.PROGRESS:
            # This event's own total also counts the jobs that `--until` leaves out.
            self._total = max(self._total, facts["done"], 1)
            before, self._done = self._done * _LINES_IN_A_FILE // self._total, facts["done"]
            if not self._live and self._done * _LINES_IN_A_FILE // self._total > before:
                self._write(f"mnemoflow: {self._state()}\n")

    def _state(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        failed = f", {len(self._failed):,} failed" if self._failed else ""
        elapsed = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        return f"{self._done:,} of {counted(self._total, 'step')} done{failed}, {elapsed}"

    def _tick(self) -> None:
        with suppress(OSError, ValueError):  # The terminal may be gone.
            while not self._over.wait(1):
                with self.lock:  # type: ignore[union-attr]
                    self._draw()

    def _draw(self) -> None:
        if self._clock.ident is None or self._over.is_set():
            return
        width = terminal_width(self._plain.stream) or 80
        filled = _BAR_WIDTH * self._done // max(self._total, 1)
        bar = f"[{'#' * filled:-<{_BAR_WIDTH}}] " if width >= 70 else ""
        rules = Counter(self._active.values())
        active = ", ".join(name + f" x{count}" * (count > 1) for name, count in rules.items())
        # Filled to the edge, so that whatever a job prints starts on a line of its own.
        self._write("\r" + f"{bar}{self._state()}  {active}"[:width].ljust(width))
        self._drawn = True

    def _erase(self) -> None:
        if self._drawn:
            self._write("\r\x1b[K")
            self._drawn = False

    def _write(self, text: str) -> None:
        self._plain.stream.write(text)
        self._plain.stream.flush()
