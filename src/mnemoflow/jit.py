"""Compile hot loops with numba, with a cache that is safe on a cluster.

numba's default cache sits beside the source, which may be read-only or shared between nodes with
different processors. Ours is a private folder in the node's own temporary space, or
``NUMBA_CACHE_DIR`` where that is set. Without a usable folder, each job compiles afresh.
"""

import fcntl
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _cache_folder() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    try:
        folder = Path(chosen or Path(tempfile.gettempdir()) / f"mnemoflow-numba-{os.getuid()}")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # Cached kernels are executable code, so nobody else may be able to put any there.
    private = (
        stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
    )
    return folder if (chosen or private) and os.access(folder, os.W_OK) else None


def _guard_saving(dispatcher: Any, folder: Path) -> None:
    """Let one job at a time update numba's index, and let a full disk cost only the cache."""
    save = dispatcher._cache.save_overload

    def save_alone(signature: Any, compiled: Any) -> None:
        with suppress(OSError), (folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            save(signature, compiled)

    dispatcher._cache.save_overload = save_alone


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Decorate a function as ``numba.njit(**options)`` does, and cache the compiled code.

    numba notices edits to a kernel's own file only, so kernels that call each other share a file.
    A ``fastmath`` kernel that another calls must be inlined (``forceinline=True``). Otherwise a
    fresh compile and the cache use differently optimised copies of it, which round differently.
    """
    if function is None:
        return lambda function: kernel(function, **options)  # type: ignore[call-overload]
    # Left unset, it is inherited from the first caller, and rounding would depend on job order.
    options.setdefault("fastmath", False)
    folder = _cache_folder()
    if folder is None or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return numba.njit(function, **options)
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    dispatcher = numba.njit(function, cache=True, **options)
    _guard_saving(dispatcher, folder)
    return dispatcher
