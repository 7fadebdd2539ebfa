"""Get files out of the way of current results. Only `delete_outputs` deletes any."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from mnemoflow.io.files import fingerprint
from mnemoflow.provenance.records import Graph, Record, record_path

SET_ASIDE = "set_aside"
"""The folder within an analysis's for results that were edited, or that no step makes any more."""


def set_aside_edited(results: Path, record: Record) -> list[Path]:
    """Copy what the user changed among a step's results, before the step runs again."""
    return [
        shutil.copyfile(path, _place_aside(results, path))
        for path, checksum in _shown_outputs(results, record)
        if fingerprint(path) != checksum
    ]


def set_aside_superseded(results: Path, graph: Graph, steps: list[Record]) -> None:
    """Move away the results of other steps of the same analyses, such as a dropped subject's."""
    superseded = graph.superseded_by(steps)
    for record in graph.records:
        for path, _ in _shown_outputs(results, record) if record["step"] in superseded else ():
            if graph.writer[path.relative_to(results).as_posix()] is record:
                path.replace(_place_aside(results, path))


def delete_outputs(results: Path, steps: Iterable[Record]) -> None:
    """Delete all that the steps wrote, declared by their rules or not, and their records."""
    for record in steps:
        for entry in record["outputs"]:
            if _is_inside(results, path := results / entry["path"]):
                path.unlink()
        record_path(results, record["step"]).unlink(missing_ok=True)


def _is_inside(results: Path, path: Path) -> bool:
    return path.is_file() and path.parent.resolve().is_relative_to(results.resolve())


def _shown_outputs(results: Path, record: Record) -> list[tuple[Path, str]]:
    """The files of an analysis that are meant for its user, with their recorded checksums."""
    own = f"{record.get('analysis')}/"
    return [
        (path, entry["sha256"])
        for entry in record["outputs"]
        if entry["path"].startswith(own) and not entry["path"].startswith(f"{own}work/")
        if _is_inside(results, path := results / entry["path"])
    ]


def _place_aside(results: Path, path: Path) -> Path:
    analysis, *within = path.relative_to(results).parts
    place = results.joinpath(analysis, SET_ASIDE, *within)
    if place.exists():
        place = place.with_name(f"{fingerprint(path)[:8]}_{place.name}")
    place.parent.mkdir(parents=True, exist_ok=True)
    return place
