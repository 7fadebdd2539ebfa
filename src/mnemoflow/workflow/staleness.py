"""Find results that their step records show to be out of date.

Snakemake misses some changes. It knows nothing of a file that a step found for itself, such as a
sidecar, and its history of settings does not follow results that were copied or restored.
"""

import atexit
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.iocontainers import Wildcards

from mnemoflow.errors import InputError
from mnemoflow.io.files import fingerprint
from mnemoflow.io.units import slug
from mnemoflow.provenance.records import Graph, Record, digest, locate, name_in
from mnemoflow.workflow.analysis import Analysis

_LONG_AGO_NS = 10**9


def trigger(workflow: Any, rule: str, wildcards: dict[str, str]) -> str:
    """The digest that a step would record if it ran now."""
    return digest(workflow.get_rule(rule).params.step(Wildcards(fromdict=wildcards)))


def _has_changed(workflow: Any, record: Record) -> bool:
    try:
        rule = record["rule"]
        return not workflow.is_rule(rule) or (
            record["trigger"] != trigger(workflow, rule, record["wildcards"])
        )
    except KeyError:  # The name now belongs to another kind of analysis or data set.
        return True


def data_are_ready(workflow: Any, analysis: Analysis) -> bool:
    """Whether the data can be read now, and no job of this run will remake them."""
    if analysis.product is None:
        return True
    results, scope = analysis.config.results, f"datasets/{analysis.settings.dataset}"
    name = name_in(results, analysis.product)
    return analysis.product.exists() and any(
        not _has_changed(workflow, record)
        for record in Graph.load(results, scope).records
        if any(Path(entry["path"]).is_relative_to(name) for entry in record["outputs"])
    )


def _is_stale(workflow: Any, analysis: Analysis, graph: Graph, record: Record) -> bool:
    if _has_changed(workflow, record):
        return True
    for entry in record["inputs"]:
        known = entry.get("fingerprint")
        if known and known != fingerprint(locate(analysis.config.results, entry)):
            return True
    if "unit" in record["wildcards"]:
        return False
    writers = (graph.writer.get(entry["path"]) for entry in record["inputs"])
    gathered = {writer["wildcards"].get("unit") for writer in writers if writer} - {None}
    if not gathered or gathered == set(map(slug, analysis.labels)):
        return False
    # A step may take only some units, so a difference counts once the inputs have changed.
    checks = (step for step in graph.records if step["rule"] == "analysis__check")
    return any(_has_changed(workflow, step) for step in checks)


def is_up_to_date(workflow: Any, analysis: Analysis, targets: list[str]) -> bool:
    """Whether `targets`, named as in records, are what running the analysis now would give."""
    results = analysis.config.results
    try:
        graph = Graph.load(results, analysis.name)
        steps = graph.require_behind(targets)
        return (
            all((results / name).exists() for name in targets)
            and data_are_ready(workflow, analysis)
            and not any(_is_stale(workflow, analysis, graph, record) for record in steps)
        )
    except InputError:
        return False


def outdate_stale_results(workflow: Any, analysis: Analysis) -> None:
    """Have Snakemake redo the stale steps, by dating their outputs early until it exits."""
    results = analysis.config.results
    graph = Graph.load(results, analysis.name)
    for record in graph.records:
        if _is_stale(workflow, analysis, graph, record):
            for entry in record["outputs"]:
                if graph.writer[entry["path"]] is record:
                    _backdate(results / entry["path"])
    if analysis.product and not data_are_ready(workflow, analysis):
        _backdate(analysis.product / ".snakemake_timestamp")
        _backdate(analysis.product)


def _backdate(path: Path) -> None:
    with suppress(OSError):
        status = path.stat()
        os.utime(path, ns=(status.st_atime_ns, _LONG_AGO_NS))
        atexit.register(_restore_date, path, status)


def _restore_date(path: Path, status: os.stat_result) -> None:
    """Undo `_backdate` if the file was not remade, as in a dry run."""
    with suppress(OSError):
        if path.stat().st_mtime_ns == _LONG_AGO_NS:
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
