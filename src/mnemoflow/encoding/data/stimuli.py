"""Find a folder's stimuli, and match the names that events give them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from mnemoflow.errors import InputError, suggestion

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv", ".ogv")
MOST_STIMULI = 100_000


def is_video(name: str) -> bool:
    return name.lower().endswith(VIDEO_SUFFIXES)


def find_stimuli(folder: Path, precomputed: bool) -> dict[str, Path]:
    """Files by their name relative to `folder`. `face.jpg.npz` is the precomputed `face.jpg`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. `stimuli` names the folder of images.")
    suffixes = (".npz",) if precomputed else IMAGE_SUFFIXES + VIDEO_SUFFIXES
    found = {}
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if path.suffix.lower() in suffixes and not any(p.startswith(".") for p in relative.parts):
            name = relative.with_suffix("") if precomputed else relative
            found[unicodedata.normalize("NFC", name.as_posix())] = path
    if not 0 < len(found) <= MOST_STIMULI:
        raise InputError(
            f"{folder}: holds {len(found)} stimuli ({', '.join(suffixes)}), and needs between 1 "
            f"and {MOST_STIMULI}. Point `stimuli` at the folder of this experiment's stimuli."
        )
    return found


class Catalog:
    """Matches names whatever their slashes, and whatever their case if that is unambiguous.

    With None for `names` there are no files. A name then stands for itself, whatever its spacing,
    and 7.0 for 7.
    """

    def __init__(self, names: Iterable[str] | None) -> None:
        self.has_files = names is not None
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in names or ():
            self._alike[name.casefold()].append(name)

    def match(self, typed: str, place: str) -> str:
        if not self.has_files:
            name = " ".join(unicodedata.normalize("NFC", typed).split())
            return re.sub(r"^([0-9]+)\.0$", r"\1", name)
        name = str(PurePosixPath(unicodedata.normalize("NFC", typed).replace("\\", "/")))
        for candidate in (name, name.removeprefix("stimuli/")):
            alike = self._alike.get(candidate.casefold(), [])
            if candidate in alike or len(alike) == 1:
                return candidate if candidate in alike else alike[0]
        known = (each for alike in self._alike.values() for each in alike)
        raise InputError(
            f"{place}: the stimulus {typed!r} is not among the readable files in the `stimuli` "
            f"folder.{suggestion(name, known)} Add the file, or correct its name."
        )
