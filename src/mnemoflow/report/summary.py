"""What an analysis tells the report: its findings, claims, methods paragraph and citations."""

from collections.abc import Iterable
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import Any, Protocol

from mnemoflow.io.files import load_json, save_json
from mnemoflow.io.public import public_module
from mnemoflow.io.source import Source
from mnemoflow.provenance.records import FORMAT_VERSION
from mnemoflow.report.claims import Claim
from mnemoflow.report.findings import Finding


class _Job(Protocol):
    """What a summary needs of the workflow's job."""

    analysis: str | None
    config: dict[str, Any]

    @property
    def source(self) -> Source: ...

    def inputs(self, name: str) -> list[Path]: ...

    def output(self, name: str) -> Path: ...


def save_summary(
    job: _Job,
    *,
    claims: Iterable[Claim],
    methods: str,
    citations: Iterable[str],
    findings: Iterable[Finding] = (),
) -> None:
    """Write the job's output ``summary``, with its input ``calibration`` if there is one."""
    settings = job.config["analyses"][job.analysis]
    if job.source.public:
        citations = [*citations, public_module(job.source.public).CITATION]
    summary = {
        "format_version": FORMAT_VERSION,
        "analysis": job.analysis,
        "simulated": job.source.simulated,
        "settings": settings,
        "findings": [asdict(finding) for finding in findings],
        "claims": [
            asdict(claim) | {"obtained": claim.obtained if isfinite(claim.obtained) else None}
            for claim in claims
        ],
        "methods": methods,
        "citations": list(dict.fromkeys(citations)),
    }
    for path in job.inputs("calibration") if settings.get("calibrate") else ():
        summary["calibration"] = account = load_json(path)
        summary["methods"] = f"{methods}\n\n{account.pop('methods')}"
    save_json(summary, job.output("summary"))
