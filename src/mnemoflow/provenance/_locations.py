"""Find the raw data that records name, after the results, the data or both have moved."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

from mnemoflow.errors import counted, listing
from mnemoflow.io._paths import absolute
from mnemoflow.io.files import fingerprint, require_path
from mnemoflow.provenance.records import FileEntry, Graph, Record, is_external, locate

_MOST_FOLDERS_SEARCHED = 50_000


def follow(path: str, then: Mapping[str, str], now: Mapping[str, str]) -> Path | None:
    """Where `path` is now, if it lay in one of the config's places. Those are given by key."""
    keys = (then.keys() & now.keys()) - {"results", "working_folder"}
    for key in sorted(keys, key=lambda key: (-len(then[key]), key)):
        if f"{path}/".startswith(f"{then[key]}/"):
            return Path(now[key] + path[len(then[key]) :])
    return None


class RawFiles:
    """The users' files behind `steps`.

    A file is looked for where it would be had it moved with the results, and where it last was.
    If it is in neither place, the `folders` are searched for its name and checksum. With
    `folders_first` they come before both.
    """

    def __init__(
        self,
        results: Path,
        graph: Graph,
        steps: Iterable[Record],
        folders: Sequence[Path] = (),
        *,
        folders_first: bool = False,
    ) -> None:
        for folder in folders:
            require_path(folder)
        self._results, self._folders = results, [Path(absolute(folder)) for folder in folders]
        self._latest: dict[tuple[str, str], FileEntry] = {}
        for record, entry, latest in _with_latest(graph, steps):
            if record.get("analysis"):  # Not the origin of a pinned data set, which can be fetched.
                self._latest[entry["path"], entry["sha256"]] = latest
        self.entries = list({(e["path"], e["sha256"]): e for e in self._latest.values()}.values())
        """Each file once, under the last path at which a run saw it."""
        self.moves: dict[Path, Path] = {}
        """The folders that moved: where they were, and where they are."""
        self._found = {entry["path"]: locate(results, entry) for entry in self.entries}
        self._folders_first = folders_first
        lost = [e for e in self.entries if folders_first or not self._found[e["path"]].exists()]
        if self._folders:
            self._search(lost)
        for name, path in self._found.items():
            if path != Path(name):
                self._note_move(Path(name), path)

    def find(self, entry: FileEntry) -> Path:
        """Where a recorded file is, or where it should be."""
        latest = self._latest.get((entry["path"], entry["sha256"]))
        return self._found[latest["path"]] if latest else locate(self._results, entry)

    def remarks(self) -> Iterator[str]:
        """Say which files lie in none of the folders that were to come first."""
        present = (path for path in self._found.values() if path.exists())
        others = [str(p) for p in present if not any(map(p.is_relative_to, self._folders))]
        if self._folders_first and self._folders and others:
            yield (
                f"note: --data lacks {counted(len(others), 'input')}, read from elsewhere instead: "
                f"{listing(others, 3)}"
            )

    def new_place(self, old: Path) -> Path | None:
        """Where a file or folder is, judging by the recorded files within it."""
        for name, path in self._found.items():
            if Path(name).is_relative_to(old) and path.exists():
                depth = len(Path(name).parts) - len(old.parts)
                return Path(*path.parts[: len(path.parts) - depth])
        return next(self._moved(old), None)

    def _search(self, lost: list[FileEntry]) -> None:
        # The largest come first, as they are the least likely to have a twin elsewhere.
        for entry in sorted(lost, key=lambda entry: -entry["bytes"]):
            old = Path(entry["path"])
            if next(self._moved(old), None) is None:
                same = (p for p in self._namesakes(old) if p.stat().st_size == entry["bytes"])
                if path := next((p for p in same if fingerprint(p) == entry["sha256"]), None):
                    self._note_move(old, path)
        # One that differs is found by its neighbours, or by its name.
        placed = {e["path"]: next(self._moved(Path(e["path"])), None) for e in lost}
        taken = set(placed.values())
        for name, path in placed.items():
            if path is None and (self._folders_first or not self._found[name].exists()):
                path = next((p for p in self._namesakes(Path(name)) if p not in taken), None)
            self._found[name] = path or self._found[name]

    def _note_move(self, old: Path, new: Path) -> None:
        shared = min(_shared_end(old, new), len(old.parts) - 1, len(new.parts) - 1)
        self.moves.setdefault(old.parents[shared - 1], new.parents[shared - 1])

    def _moved(self, old: Path) -> Iterator[Path]:
        for folder in (old, *old.parents):
            if folder in self.moves:  # noqa: SIM102
                if (path := self.moves[folder] / old.relative_to(folder)).exists():
                    yield path

    def _namesakes(self, old: Path) -> list[Path]:
        present = (path for path in self._by_name.get(old.name, ()) if path.is_file())
        return sorted(present, key=lambda path: -_shared_end(old, path))

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        wanted = {Path(entry["path"]).name for entry in self.entries}
        found = defaultdict(list)
        for top in self._folders:
            for folder, inner, names in islice(os.walk(top), _MOST_FOLDERS_SEARCHED):
                inner[:] = sorted(name for name in inner if not name.startswith("."))
                for name in wanted.intersection(names):
                    found[name].append(Path(folder, name))
        return found


def _shared_end(one: Path, other: Path) -> int:
    pairs = zip(reversed(one.parts), reversed(other.parts), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _with_latest(
    graph: Graph, steps: Iterable[Record]
) -> Iterator[tuple[Record, FileEntry, FileEntry]]:
    """Each raw input of each step, and its entry as of the analysis's last check.

    Data that move rerun the check, but not the steps that read them.
    """
    indexes: dict[str, dict[tuple[str, str], dict[str, FileEntry]]] = {}
    for record in steps:
        check = graph.check_of(name := str(record.get("analysis"))) or record
        if name not in indexes:
            indexes[name] = defaultdict(dict)
            for entry in filter(is_external, check["inputs"]):
                indexes[name][Path(entry["path"]).name, entry["sha256"]][entry["path"]] = entry
        for entry in filter(is_external, record["inputs"]):
            twins = indexes[name].get((Path(entry["path"]).name, entry["sha256"]), {})
            latest = twins.get(entry["path"]) or next(iter(twins.values()), entry)
            places = check.get("places", {})
            if not twins and (moved := follow(entry["path"], record.get("places", {}), places)):
                within = os.path.relpath(moved, places["results"])
                latest = entry | {"path": str(moved), "from_results": within}
            yield record, entry, latest
