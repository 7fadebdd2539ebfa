"""Where a data set's files are."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

SIMULATED_MARKER = "SIMULATED.txt"
"""A file at the top of every simulated data set, so that a copy is still known for what it is."""

_NOT_PATHS = {"space", "entities", "simulated", "sha256", "public"}


@dataclass(frozen=True)
class Source:
    """A data set as methods see it, whether it is the user's, downloaded or simulated."""

    bids: Path | None = None
    fmriprep: Path | None = None
    space: str | None = None
    entities: dict[str, str] = field(default_factory=dict)
    runs: Path | None = None
    recall_table: Path | None = None
    rank_table: Path | None = None
    participants: Path | None = None
    simulated: bool = False
    truth: Path | None = None
    """The folder of planted effects in a simulated data set. Only claims may read it."""
    sha256: str | None = None
    """The checksum of a pinned download, which tells whether it is a paper's own data."""
    mirror: Path | None = None
    public: str | None = None
    """The name of the public data set that the files were converted from."""

    def to_json(self) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {key: str(v) if isinstance(v, Path) else v for key, v in values.items() if v}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        values: dict[str, Any] = {k: v if k in _NOT_PATHS else Path(v) for k, v in data.items()}
        return cls(**values)
