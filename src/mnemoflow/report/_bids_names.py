"""Turn the name of one of the workflow's maps into its path in a BIDS derivatives data set."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import PurePosixPath

STATISTICAL = "statmap"
"""BIDS 1.11 has no suffix for statistical maps. This is the one that nilearn writes."""

_SUFFIXES_OF_BIDS = ("mask", "dseg")
_UNKNOWN_SPACE = "unknown"
_NAME = re.compile(
    r"(?:hemi-(?P<hemi>[LR])_)?(?:space-(?P<space>[A-Za-z0-9]+)_)?"
    r"(?:(?P<key>[a-z]+)-(?P<value>.+)_(?=desc-))?(?:desc-)?(?P<desc>.+)_(?P<kind>[A-Za-z0-9]+)"
)


@dataclass(frozen=True)
class BidsName:
    stem: PurePosixPath
    """The path within the data set, without an extension."""
    space: str
    subject: str | None
    """As the workflow's own file names have it."""


def _label(text: str) -> str:
    """A BIDS label, which is letters and digits. Different texts keep different labels."""
    return text if re.fullmatch(r"[A-Za-z0-9]+", text) else _marked(text)


def _letters(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", text)[:24]


def _marked(text: str) -> str:
    return f"{_letters(text)}x{hashlib.sha256(text.encode()).hexdigest()[:8]}"


class BidsNames:
    """Names for one analysis. `subjects` are as its file names have them."""

    def __init__(self, analysis: str, subjects: Collection[str]) -> None:
        self._task = _letters(analysis)
        alike = Counter(subject.lower() for subject in subjects)
        # BIDS forbids labels that differ in case alone. The longest is tried first.
        self._labels = {
            subject: _label(subject) if alike[subject.lower()] == 1 else _marked(subject)
            for subject in sorted(subjects, key=len, reverse=True)
        }

    def of(self, stem: str, space: str | None) -> BidsName:
        """The name of the map `stem`, whose sidecar gives `space`."""
        subject = self._subject(stem)
        rest = stem.removeprefix(f"sub-{subject}_") if subject else stem
        match = _NAME.fullmatch(rest)
        parts = match.groupdict() if match else {"desc": rest, "kind": "stat"}
        space = _label(parts.get("space") or space or _UNKNOWN_SPACE)
        description, kind = _label(parts["desc"]), parts["kind"]
        if key := parts.get("key"):
            description += f"+{key}+{_label(parts['value'])}"
        is_bids = kind in _SUFFIXES_OF_BIDS
        entities = {
            "sub": subject and self._labels.get(subject, _label(subject)),
            "tpl": None if subject else space,
            "task": self._task,
            "hemi": parts.get("hemi"),
            "space": space if subject else None,
            "stat": None if is_bids or kind == "stat" else kind,
            "desc": description,
        }
        pairs = [f"{name}-{value}" for name, value in entities.items() if value]
        name = "_".join([*pairs, kind if is_bids else STATISTICAL])
        # BIDS 1.11.1 lets a template have a mask in anat alone.
        datatype = "anat" if kind == "mask" and not subject else "func"
        return BidsName(PurePosixPath(pairs[0], datatype, name), space, subject)

    def _subject(self, stem: str) -> str | None:
        # A subject's label may itself hold _ and -, so the known ones come first.
        known = (subject for subject in self._labels if stem.startswith(f"sub-{subject}_"))
        other = re.match(r"sub-(.+?)_[a-z]+-", stem)
        return next(known, other[1] if other else None)
