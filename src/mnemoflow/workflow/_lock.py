"""One run at a time in a results folder. Snakemake's own lock covers only its working folder."""

import errno
import fcntl
import os
import platform
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from mnemoflow.errors import InputError
from mnemoflow.workflow.folder import MARKER


class Lock:
    """The system lifts it when its process ends in any way, so it is never left behind."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._holder = results / "logs" / "last_run.txt"
        self._marker: BinaryIO | None = None

    def take(self) -> None:
        """Do so once the folder is marked as ours. Before that, there is nothing to guard."""
        path = self._results / MARKER
        if self._marker or not path.is_file():
            return
        # NFS locks only a file that is open for writing.
        self._marker = path.open("r+b") if os.access(path, os.W_OK) else path.open("rb")
        try:
            fcntl.flock(self._marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"{self._results}: cannot be locked, as another run is using it{self._who()}. "
                    "Wait for that run, or set `results` to another folder."
                ) from None
            print(
                f"mnemoflow: warning: {self._results} cannot be locked ({error.strerror}). "
                "Start no second run on it.",
                file=sys.stderr,
            )

    def sign(self) -> None:
        """Leave word for a run that is turned away."""
        text = f"process {os.getpid()} on {platform.node()}, since {datetime.now():%Y-%m-%d %H:%M}"
        with suppress(OSError):
            self._holder.parent.mkdir(exist_ok=True)
            self._holder.write_text(text, encoding="utf-8")

    def release(self) -> None:
        if self._marker:
            self._marker.close()
            self._marker = None

    def _who(self) -> str:
        with suppress(OSError, ValueError):
            return f" ({self._holder.read_text(encoding='utf-8')})"
        return ""
