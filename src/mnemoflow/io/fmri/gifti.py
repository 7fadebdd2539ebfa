"""Read GIFTI surface files and FreeSurfer annotations."""

from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file
from mnemoflow.io.fmri.nifti import reading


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
