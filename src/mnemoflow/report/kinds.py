"""Group messages that differ only in the files, labels and numbers that they name."""

import re
from collections.abc import Iterable

# A message that is about a file starts with its path, which may hold spaces, and a colon.
_LEADING_FILE = re.compile(r"^.*?\.\w{1,5}(?:, line \d+| and \d+ more)?: ")
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_PARTICULARS = re.compile(rf"{_QUOTED}(?:, {_QUOTED})*|(?<=[Ss]ubject )\S+|\S*[\d/\\]\S*")


def by_kind(messages: Iterable[str]) -> list[list[str]]:
    """The distinct messages of each kind. Kinds stand in the order in which they first appear."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        pattern = _PARTICULARS.sub("#", _LEADING_FILE.sub("", message))
        kinds.setdefault(pattern, []).append(message)
    return list(kinds.values())
