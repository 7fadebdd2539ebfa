"""A finished run as its results folder tells it, with its data wherever they are now."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError
from mnemoflow.io._paths import absolute
from mnemoflow.io.files import load_json, require_path
from mnemoflow.io.fmri.sheet import MOVED_FOLDERS
from mnemoflow.provenance._locations import RawFiles
from mnemoflow.provenance.records import Graph, is_external
from mnemoflow.settings import _Pattern
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.config import Config, parse_config


class StoredRun:
    """The analyses on a folder's page. `data` and `search` are as `RawFiles`' folders."""

    def __init__(
        self, results: Path, data: Sequence[Path] = (), search: Sequence[Path] = ()
    ) -> None:
        require_path(results)
        self.results, self._path = results, results / "provenance" / "config.json"
        if not self._path.exists():
            raise InputError(f"{results}: has no provenance/config.json, so no run finished in it.")
        stored = load_json(self._path)
        try:
            self.targets: dict[str, list[str]] = dict(stored["targets"])
            content = stored["config"]
            self.unreported = [name for name in content["analyses"] if name not in self.targets]
            content["analyses"] = {name: content["analyses"][name] for name in self.targets}
            used = {settings["dataset"] for settings in content["analyses"].values()}
            content["datasets"] = {name: content["datasets"][name] for name in sorted(used)}
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._path}: is not a run's whole config ({error!r}).") from None
        self.config = parse_config(content, str(self._path), Path())
        self.graph = Graph.load(results)
        self.steps = self.graph.behind(name for files in self.targets.values() for name in files)
        self.raw = RawFiles(
            results, self.graph, self.steps, data or search, folders_first=bool(data)
        )
        self.folders: set[Path] = set()
        """The folders that paths in the results begin with, as typed then and as they are now."""

    def relocated(self, results: Path) -> Config:
        """The config with the data's present paths, and `results` as its results folder."""
        self.folders |= {self.config.results, results, *self.raw.moves, *self.raw.moves.values()}

        def rewrite(value: Any, analysis: str) -> Any:
            if isinstance(value, Path):
                return str(self._present(value, analysis, results))
            if isinstance(value, _Pattern):
                fixed, rest = value.split_at_placeholder()
                return str(self._present(fixed, analysis, results) / rest)
            if isinstance(value, dict):
                return {key: rewrite(inner, analysis) for key, inner in value.items()}
            if isinstance(value, list | tuple):
                return [rewrite(inner, analysis) for inner in value]
            return value

        content = self.config.model_dump()
        users = {settings.dataset: name for name, settings in self.config.analyses.items()}
        content["analyses"] = {n: rewrite(own, n) for n, own in content["analyses"].items()}
        content["datasets"] = {n: rewrite(own, users[n]) for n, own in content["datasets"].items()}
        mirror = rewrite(self.config.mirror, next(iter(self.targets)))
        content |= {
            "results": results,
            "mirror": mirror if mirror and Path(mirror).exists() else None,
        }
        return parse_config(content, str(self._path), Path())

    @property
    def environment(self) -> dict[str, str]:
        """What lets a run sheet's absolute paths be followed."""
        moves = {str(old): str(new) for old, new in self.raw.moves.items()}
        return {MOVED_FOLDERS: json.dumps(moves)}

    def appeared(self) -> Iterator[tuple[str, Path, bool]]:
        """Each file that an analysis would now read and did not, and whether its subject is new."""
        config = self.relocated(self.results.absolute())
        known = {_normal(self.raw.find(entry)) for entry in self.raw.entries}
        known |= {Path(entry["path"]) for entry in self.raw.entries}
        known |= {_normal(self.results / name) for name in self.graph.writer}
        for name in self.targets:
            analysis, check = Analysis(name, config), self.graph.check_of(name) or {}
            if analysis.product or not check.get("data"):  # Older records list fewer files.
                continue
            with _in_environment(self.environment):
                units = analysis.units
            for unit in units:
                for path in unit.files:
                    if path.is_file() and _normal(path) not in known:
                        yield name, _normal(path), unit.label not in check["data"]

    def _present(self, typed: Path, analysis: str, results: Path) -> Path:
        if typed.is_relative_to(self.config.results / "datasets"):
            return results / typed.relative_to(self.config.results)
        old = self._original(typed, analysis)
        candidates = (self.raw.new_place(old), old, _normal(typed))
        path = next((path for path in candidates if path and path.exists()), old)
        self.folders |= {p.parent if path.is_file() else p for p in (typed, old, path)}
        return path

    def _original(self, typed: Path, analysis: str) -> Path:
        """The absolute path that `typed` had in the run."""
        places = (self.graph.check_of(analysis) or {}).get("places", {})
        if typed.is_absolute() or places:
            return _normal(Path(places.get("working_folder", ""), typed))
        # Older records do not name the working folder, but the files' paths end as typed.
        end = tuple(part for part in typed.parts if part != "..")
        paths = (Path(e["path"]) for s in self.steps for e in s["inputs"] if is_external(e))
        fits = (p for path in paths for p in (path, *path.parents) if p.parts[-len(end) :] == end)
        return next(fits, _normal(typed))


def _normal(path: Path) -> Path:
    return Path(absolute(path))


@contextmanager
def _in_environment(values: dict[str, str]) -> Iterator[None]:
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
