"""Seventeen people watch a film and recall it: Chen et al. (2017), Nature Neuroscience 20, 115-125.

The authors publish 481 voxels of posterior medial cortex for teaching. They state no licence, so
the files are downloaded and never shipped.
"""

from pathlib import Path

from pydantic import Field

from mnemoflow.io.download import Download
from mnemoflow.io.public.sherlock_pins import CHECKSUMS, URL
from mnemoflow.io.source import Source

NAME = "sherlock2017"
CITATION = (
    "Chen J, Leong YC, Honey CJ, Yong CH, Norman KA, Hasson U (2017). Shared memories reveal "
    "shared structure in neural activity across individuals. Nature Neuroscience 20, 115–125."
)
SUBJECTS = tuple(f"s{number}" for number in range(1, 18))
SHIFT_S = 4.5
"""How far the authors moved the BOLD back in time. Our onsets are moved with it."""


class _InFolders(Download):
    file: str = Field(description="Its path in that folder.")


def source(root: Path) -> Source:
    """Where the files will be, once the data set is converted into `root`."""
    return Source(runs=root / "runs.tsv", public=NAME)


def downloads() -> list[Download]:
    return [
        _InFolders(url=f"{URL}/{file}", sha256=checksum, source=NAME, file=file)
        for file, checksum in CHECKSUMS.items()
    ]


def convert(raw: Path, root: Path) -> None:
    """Write images, events, a run sheet and each scene's features, from the files in `raw`."""
    from mnemoflow.io.public.sherlock_features import write_features
    from mnemoflow.io.public.sherlock_runs import write_runs

    write_features(raw, write_runs(raw, root, SUBJECTS, SHIFT_S), root / "features")
