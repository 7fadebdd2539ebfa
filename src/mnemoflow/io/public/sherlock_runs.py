"""Turn the Sherlock MATLAB files into images, events tables and a run sheet."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.io import loadmat

from mnemoflow.io.files import require_file, save_text
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.fmri.images import load_volume
from mnemoflow.io.fmri.maps import new_image, save_map, write_image
from mnemoflow.io.public.sherlock_pins import EVENTS, MASK, run_file

_TR_S = 1.5
_FIRST_SCAN_VOLUMES = 946
_MARGIN = 2
_REGION = "pmc_dseg.nii.gz"


def scene_name(number: int) -> str:
    return f"scene{number:02d}"


def write_runs(raw: Path, root: Path, subjects: Sequence[str], shift_s: float) -> NDArray[np.intp]:
    """Returns each scene's first and last volume in the film (scenes, 2), counted from 1."""
    mask = _cropped_mask(raw / MASK)
    save_map(np.ones(mask.n_voxels, dtype=bool), mask, root / _REGION)
    # The files list voxels as MATLAB does, with the first axis fastest.
    listed = np.ravel_multi_index(tuple(mask.ijk.T), mask.grid.shape, order="F").argsort().argsort()
    timing, rows = loadmat(require_file(raw / EVENTS), simplify_cells=True)["ev"], []
    for subject in subjects:
        own = timing[subject]
        scenes = np.vstack([own["fullSL1"], own["fullSL2"].astype(int) + _FIRST_SCAN_VOLUMES])
        runs = {
            "movie": (scenes, 1 + np.arange(len(scenes))),
            "recall": (own["events"]["freerecall"], own["events"]["freerecallnum"]),
        }
        for task, (spans, numbers) in runs.items():
            stem = f"sub-{subject}/sub-{subject}_task-{task}"
            series = loadmat(require_file(raw / run_file(subject, task)))["rdata"][listed].T
            image = new_image(mask.unmask(series.astype(np.float32)), mask.grid)
            image.header.set_zooms((*mask.grid.voxel_mm, _TR_S))
            write_image(image, root / f"{stem}_bold.nii.gz")
            events = _events(spans.astype(int), numbers, shift_s, task == "movie")
            _write(events, root / f"{stem}_events.tsv")
            files = (f"{stem}_bold.nii.gz", f"{stem}_events.tsv", _REGION, _REGION)
            rows.append((subject, task, 1, *files, _TR_S, _TR_S / 2))
    columns = [
        "subject",
        "task",
        "run",
        "bold",
        "events",
        "mask",
        "segmentation",
        "tr",
        "start_time",
    ]
    _write(pd.DataFrame(rows, columns=columns), root / "runs.tsv")
    return scenes


def _cropped_mask(path: Path) -> Mask:
    volume, grid = load_volume(path)
    ijk = np.argwhere(volume > 0)
    low, high = ijk.min(axis=0) - _MARGIN, ijk.max(axis=0) + _MARGIN + 1
    affine = grid.affine.copy()
    affine[:3, 3] = grid.to_mm(low)
    nx, ny, nz = (high - low).tolist()
    return Mask(Grid((nx, ny, nz), affine, "MNI152"), volume[tuple(map(slice, low, high))] > 0)


def _events(spans: NDArray, numbers: NDArray, shift_s: float, is_film: bool) -> pd.DataFrame:
    """A scene or recall that opens a scan is a `start`. The rest begin at a `boundary`."""
    first, last = spans.T
    opens = np.isin(first, [1, _FIRST_SCAN_VOLUMES + 1]) if is_film else first == first.min()
    frame = pd.DataFrame(
        {
            "onset": (first - 1) * _TR_S - shift_s,
            "duration": (last - first + 1) * _TR_S,
            "trial_type": np.where(opens, "start", "boundary"),
            "scene": [scene_name(int(number)) for number in numbers],
        }
    )
    return frame.sort_values("onset", kind="stable")


def _write(frame: pd.DataFrame, path: Path) -> None:
    save_text(frame.to_csv(sep="\t", index=False, lineterminator="\n"), path)
