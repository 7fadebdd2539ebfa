"""Start local jobs as copies of a process that has already imported the common libraries.

Importing them is most of a short job. Each job still has a process to itself, and the process that
is copied never runs one, so nothing passes from job to job. multiprocessing's fork server would do,
but it imports from the user's working folder, and a job would run Snakemake's main script again.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any, NoReturn

from mnemoflow.threads import limit_threads

FRESH_JOBS = "MNEMOFLOW_FRESH_JOBS"
"""Set in the environment, it gives each job a new interpreter."""

_LEAST_JOBS, _MANY_JOBS = 5, 12
_COMMON = (
    "snakemake.iocontainers",
    "mnemoflow.workflow.step",
    "pandas",
    "nibabel",
    "scipy.linalg",
    "scipy.sparse",
    "scipy.special",
    "numba",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)
_RARER = ("scipy.ndimage", "scipy.optimize", "scipy.signal", "nilearn.glm.first_level")


def is_worthwhile(n_jobs: int) -> bool:
    """macOS's own libraries are not safe to use after a fork."""
    return sys.platform == "linux" and n_jobs >= _LEAST_JOBS and not os.environ.get(FRESH_JOBS)


class WarmStart:
    """The process to copy. It begins with the first job, and ends with `close` or with this one."""

    def __init__(self, n_jobs: int) -> None:
        self._modules = _COMMON + (_RARER if n_jobs >= _MANY_JOBS else ())
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, script: str, variables: dict[str, str]) -> int | None:
        """Run a Python file on one thread. Returns its exit status, or None if it did not start."""
        ours, theirs = socket.socketpair()
        with ours, suppress(OSError):
            with theirs, self._lock:
                socket.send_fds(self._connection(), [b"."], [theirs.fileno()])
            ours.sendall(json.dumps([script, variables]).encode() + b"\n")
            with ours.makefile("rb") as replies:
                if replies.readline():
                    return int(replies.readline() or -signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            if self._process and self._process.wait(1) == -signal.SIGINT:
                return -signal.SIGINT
        return None

    def close(self) -> None:
        if self._process:
            self._requests.close()
            self._process.wait()

    def _connection(self) -> socket.socket:
        if not self._process:
            self._requests, theirs = socket.socketpair()
            with theirs:
                command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
                self._process = subprocess.Popen(
                    [*command, *self._modules], pass_fds=[theirs.fileno()]
                )
        return self._requests


def _load(modules: list[str]) -> None:
    limit_threads(1)
    for name in modules:
        with suppress(ImportError):  # A job that needs it will say so.
            importlib.import_module(name)
    with suppress(ImportError):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()  # As numba would before a job's first kernel.
    gc.freeze()


def _serve(requests: socket.socket) -> Any:
    """Returns only in a job's process, with what that is to run."""
    while descriptors := socket.recv_fds(requests, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as caller:
            _collect(os.WNOHANG)
            if os.fork():
                continue
            requests.close()
            with suppress(OSError, ValueError), caller.makefile("rb") as lines:
                request = json.loads(lines.readline())
                caller.sendall(b"started\n")
                if not (job := os.fork()):
                    return request
                # This process stays, to report even on a job that is killed.
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                caller.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
            os._exit(0)
    _collect(0)
    _exit_at_once()


def _collect(options: int) -> None:
    """Wait for the processes that have ended, so that `time` counts their work as the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _main() -> None:
    if (on_interrupt := signal.getsignal(signal.SIGINT)) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # End without a traceback.
    _load(sys.argv[2:])
    script, variables = _serve(socket.socket(fileno=int(sys.argv[1])))
    signal.signal(signal.SIGINT, on_interrupt)
    os.environ.update(variables)
    tempfile.tempdir, sys.argv[1:] = None, []
    atexit._clear()  # What is there cleans up after the process that all jobs share.
    runpy.run_path(script, run_name="__main__")
    _exit_at_once()


def _exit_at_once() -> NoReturn:
    """Python's own exit would spend most of a short job on taking the libraries apart."""
    atexit._run_exitfuncs()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    _main()
