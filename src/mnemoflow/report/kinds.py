"""Group messages that differ only in the files, labels and numbers that they name."""

import re
from collections.abc import Iterable

_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
# Each is replaced in turn. `#` stands for a particular.
_GENERALISATIONS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        # A message that is about a file starts with its path, which may hold spaces, and a colon.
        (r"^.*?\.[A-Za-z]\w{0,7}(?:, line \d+| and [\d,]+ more)?: ", ""),
        (_QUOTED, "#"),
        # A word in backticks names a setting, and so tells kinds apart.
        (r"(?<!\S)(?!`)\S*(?:[\d/\\]|sub-)\S*?(?=[,.:;)]*(?:\s|$))", "#"),
        (r"\b([Ss]ubject|[Mm]odel) (?!#)[^\s:]+(?=:| has | have |\.(?: |$))", r"\1 #"),
        (r"#(?:(?:,| and| or) #)+(?: more)?", "#"),
        # One thing and several things are the same kind.
        (r"\b(?:are|was|were|has|have)\b", "is"),
        (r"(?<=[a-z])s\b(?![^`\s]*`)", ""),
    )
]


def by_kind(messages: Iterable[str]) -> list[list[str]]:
    """The distinct messages of each kind. Kinds stand in the order in which they first appear."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        kinds.setdefault(_kind(message), []).append(message)
    return list(kinds.values())


def _kind(message: str) -> str:
    for pattern, replacement in _GENERALISATIONS:
        message = pattern.sub(replacement, message)
    return message
