"""Read GIFTI surface files and FreeSurfer annotations."""

import re
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.nifti import reading


def count_volumes(path: Path) -> int:
    """The length of a time series, from the two ends of the file where they tell it."""
    with require_file(path).open("rb") as stream:
        stated = re.search(rb'NumberOfDataArrays="([0-9]+)"', stream.read(2048))
        stream.seek(max(0, path.stat().st_size - 64))
        whole = b"</GIFTI>" in stream.read()
    if stated and whole and int(stated[1]) > 1:
        return int(stated[1])
    return len(read_series(path))


def read_series(path: Path) -> np.ndarray:
    """One hemisphere's time series, (volumes, vertices)."""
    with reading(require_file(path)):
        image: Any = nib.load(path)
        arrays = [array.data for array in image.darrays]
    shapes = {array.shape for array in arrays}
    if len(arrays) == 1 and arrays[0].ndim == 2:
        return np.asarray(arrays[0].T, dtype=np.float32)
    if len(shapes) != 1 or arrays[0].ndim != 1:
        raise InputError(f"{path}: holds no time series. Give the run's .func.gii file.")
    return np.array(arrays, dtype=np.float32)


def read_labels(path: Path) -> tuple[np.ndarray, dict[int, str]]:
    """Each vertex's region number, -1 for none, and the regions' names."""
    with reading(require_file(path)):
        if path.suffix == ".annot":
            labels, _, names = nib.freesurfer.read_annot(path)
            return labels.astype(np.int32), {i: name.decode() for i, name in enumerate(names)}
        image: Any = nib.load(path)
        named = {int(key): name for key, name in image.labeltable.get_labels_as_dict().items()}
    if not named or not image.darrays:
        raise InputError(f"{path}: holds no labels. Give a .annot or .label.gii file.")
    return image.darrays[0].data.astype(np.int32).ravel(), named
