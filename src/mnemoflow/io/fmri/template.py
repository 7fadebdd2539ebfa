"""The MNI152 T1 template that comes with nilearn, for backgrounds and simulated brains."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow.io.fmri.grid import Grid

_FILE = "datasets/data/mni_icbm152_t1_tal_nlin_sym_09a_converted.nii.gz"


@cache
def mni_template() -> tuple[np.ndarray, Grid]:
    """The brain at 1 mm, with intensities from 0 outside it to 1."""
    # Importing nilearn takes ten times as long as reading its file.
    package = find_spec("nilearn")
    path = Path(package.origin).parent / _FILE if package and package.origin else None
    if path is not None and path.exists():
        image: Any = nib.load(path)
    else:
        from nilearn.datasets import load_mni152_template

        image = load_mni152_template(resolution=1)
    volume = np.asarray(image.dataobj, dtype=np.float32)
    volume /= volume.max()
    volume.flags.writeable = False
    return volume, Grid(image.shape, image.affine, "MNI152")
