"""What an analysis tells the report: its claims, its methods paragraph and its citations."""

from collections.abc import Iterable
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import Any, Protocol

from mnemoflow.io.files import save_json
from mnemoflow.io.source import Source
from mnemoflow.provenance.records import FORMAT_VERSION
from mnemoflow.report.claims import Claim


class _Job(Protocol):
    """What a summary needs of the workflow's job."""

    analysis: str | None
    config: dict[str, Any]

    @property
    def source(self) -> Source: ...

    def output(self, name: str) -> Path: ...


def save_summary(
    job: _Job, *, claims: Iterable[Claim], methods: str, citations: Iterable[str]
) -> None:
    """Write the job's output ``summary``."""
    settings = job.config["analyses"][job.analysis]
    summary = {
        "format_version": FORMAT_VERSION,
        "analysis": job.analysis,
        "simulated": job.source.simulated,
        "settings": settings,
        "claims": [
            asdict(claim) | {"obtained": claim.obtained if isfinite(claim.obtained) else None}
            for claim in claims
        ],
        "methods": methods,
        "citations": list(dict.fromkeys(citations)),
    }
    save_json(summary, job.output("summary"))
