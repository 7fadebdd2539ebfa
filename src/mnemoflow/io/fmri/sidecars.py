"""Find the JSON files that describe a run, and read them into one mapping."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError
from mnemoflow.io._paths import absolute
from mnemoflow.io.files import load_json
from mnemoflow.io.fmri.layout import DERIVED, SIMULTANEOUS, BidsFile, parse_name

_SECONDS = ("RepetitionTime", "StartTime")
# SPM adds a letter to the front of a name for each step: smoothed, warped, resliced and so on.
_SPM_PREFIX = re.compile(r"[swraubm]{1,6}")
_BIDS_STEM = re.compile(r"sub-[^_]+_(?:[^_]+-[^_]+_)+bold")
_LONGEST_DESCENT = 4


def read_sidecars(paths: Iterable[Path]) -> dict[str, Any]:
    """The keys of all the files. Later files override earlier ones."""
    metadata: dict[str, Any] = {}
    for path in paths:
        content = load_json(path)
        if not isinstance(content, dict):
            raise InputError(f"{path}: is not a sidecar: it must hold one JSON object.")
        for key in _SECONDS:
            if type(content.get(key, 0)) not in (int, float):
                raise InputError(f"{path}: {key} is {content[key]!r}. Give a number of seconds.")
        if content.get("VolumeTiming"):
            raise InputError(
                f"{path}: has VolumeTiming, but uneven sampling is not supported. If the volumes "
                "are evenly spaced, replace it with RepetitionTime."
            )
        metadata |= content
    return metadata


def sidecars_of(image: Path, descent: int = _LONGEST_DESCENT) -> list[Path]:
    """The sidecars of an image that a sheet lists, the closest last.

    They are those of the image that it was made from, those that it inherits, and its own.
    """
    if not image.is_absolute():  # Its ancestors may lie above the working folder.
        found = sidecars_of(Path(absolute(image)), descent)
        return [Path(os.path.relpath(path)) for path in found]
    image = Path(absolute(image)) if ".." in image.parts else image
    stem = Path(image.name.removesuffix(".gz")).stem.removesuffix(".func")
    own = image.with_name(f"{stem}.json")
    own_if_present = [own] if own.exists() or own.is_symlink() else []
    in_bids = _BIDS_STEM.search(stem)
    if bold := in_bids and parse_name(image.parent, f"{in_bids[0]}.json"):
        related = _bids_relatives(bold)
    else:
        related = [path for path in _before_spm(own) if path.exists()]
    sources = named_sources(own, descent) if own_if_present else []
    return last_mentions([*sources, *related, *own_if_present])


def last_mentions(paths: Iterable[Path]) -> list[Path]:
    """Each path once, where it stood last."""
    return list(dict.fromkeys(reversed(list(paths))))[::-1]


def _before_spm(own: Path) -> Iterator[Path]:
    prefix = _SPM_PREFIX.match(own.stem)
    for letters in range(min(prefix.end(), len(own.stem) - 1) if prefix else 0, 0, -1):
        if not own.stem[letters:].isdigit():
            yield own.with_name(own.name[letters:])


def _bids_relatives(bold: BidsFile) -> list[Path]:
    root = _dataset_root(bold.path)
    folders = [folder for folder in bold.path.parents[::-1] if folder.is_relative_to(root)]
    files = [file for folder in folders for file in _bold_sidecars(folder)]
    applying = [file for file in files if file.entities.items() <= bold.entities.items()]
    # A derivative folder usually lies in the raw data, whose sidecars hold the slices' times.
    raw = []
    if above := [folder for folder in (root, *root.parents[:3]) if folder.name == "derivatives"]:
        mirrored = [above[0].parent / folder.relative_to(root) for folder in folders]
        raw = [
            file
            for folder in mirrored
            for file in _bold_sidecars(folder)
            if file.without(*SIMULTANEOUS).items() <= bold.without(*DERIVED).items()
        ]
    ordered = [*_by_closeness(raw), *preprocessed_twin(bold, files), *_by_closeness(applying)]
    return [file.path for file in ordered if file.path.exists()]


def _by_closeness(files: list[BidsFile]) -> list[BidsFile]:
    return sorted(files, key=lambda file: (len(file.path.parts), len(file.entities)))


def preprocessed_twin(bold: BidsFile, sidecars: Iterable[BidsFile]) -> list[BidsFile]:
    """The sidecar of the same scans as fMRIPrep first wrote them, in this space if there is one.

    Denoised, combined, smoothed and surface copies keep its timing, but seldom say so.
    """
    if not bold.entities.keys() & set(DERIVED):
        return []
    twins = [
        file
        for file in sidecars
        if file.entities.get("desc") == "preproc"
        and file.without(*DERIVED, *SIMULTANEOUS) == bold.without(*DERIVED, *SIMULTANEOUS)
        and file.path.exists()
    ]
    return sorted(twins, key=lambda file: len(file.entities.items() & bold.entities.items()))[-1:]


def _bold_sidecars(folder: Path) -> tuple[BidsFile, ...]:
    try:
        return _listed(folder, folder.absolute(), folder.stat().st_mtime_ns)
    except OSError:
        return ()


@lru_cache(maxsize=16)
def _listed(folder: Path, *state: object) -> tuple[BidsFile, ...]:
    names = sorted(entry.name for entry in os.scandir(folder) if entry.name.endswith("_bold.json"))
    return tuple(file for name in names if (file := parse_name(folder, name)))


def _dataset_root(file: Path) -> Path:
    """The folder above the subject's, or else the file's own."""
    subjects = [folder for folder in file.parents[:3] if folder.name.startswith("sub-")]
    return subjects[0].parent if subjects else file.parent


def named_sources(sidecar: Path, descent: int = _LONGEST_DESCENT) -> list[Path]:
    """The sidecars of the series that `Sources` names, unless this sidecar settles the timing."""
    content = _peek(sidecar)
    if not descent or content.keys() & {"StartTime", "SliceTimingCorrected"}:
        return []
    named = content.get("Sources") or content.get("RawSources") or []
    for source in named if isinstance(named, list) else [named]:
        if isinstance(source, str) and not re.search(r"_(mask|boldref|xfm|T1w|dseg)\.", source):
            for path in _locations(source, sidecar):
                if found := sidecars_of(path, descent - 1):
                    return found
    return []


def _locations(source: str, sidecar: Path) -> list[Path]:
    """Where a BIDS URI, or a path from the data set's root or the sidecar's folder, may lead."""
    root = _dataset_root(sidecar)
    if uri := re.fullmatch(r"bids:([^:]*):(.+)", source):
        links = _peek(root / "dataset_description.json").get("DatasetLinks")
        link = links.get(uri[1]) if isinstance(links, dict) else None
        if uri[1] and not isinstance(link, str):
            return []
        paths = [root / (link or "").removeprefix("file://") / uri[2]]
    else:
        paths = [root / source, sidecar.parent / source]
    return [path for path in paths if path.name and os.path.isdir(path.parent)]  # noqa: PTH112


def _peek(path: Path) -> Mapping[str, Any]:
    """A JSON object, or nothing. A fault is reported if a run that is analysed needs the file."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
