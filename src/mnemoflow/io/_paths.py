"""Names of users' files."""

import os
from pathlib import Path

_LITTER = ("thumbs.db", "desktop.ini")


def absolute(path: Path | str) -> str:
    """The full path, with links left as they are, since a DataLad file is known by its link's name.

    Only a link that ``..`` follows is resolved, as the system does.
    """
    text = os.fspath(path)
    if ".." not in text:
        return os.path.abspath(text)  # noqa: PTH100
    found = Path()
    for part in Path(text).absolute().parts:
        if part != "..":
            found /= part
        else:
            found = (found.resolve() if found.is_symlink() else found).parent
    return str(found)


def is_litter(name: str) -> bool:
    """Whether a file is hidden, or one that a file manager leaves by itself."""
    return name.startswith(".") or name.lower() in _LITTER
