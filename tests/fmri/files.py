"""Small fMRI files for tests, written with nibabel alone."""

import json

import nibabel as nib
import numpy as np

from mnemoflow.io.fmri.runs import Run

AFFINE = np.array([[2.0, 0, 0, -6], [0, 3, 0, -9], [0, 0, 4, -8], [0, 0, 0, 1]])
SHAPE = (7, 6, 5)


def series(n_volumes=20, shape=SHAPE, seed=0):
    return np.random.default_rng(seed).normal(1000, 10, (*shape, n_volumes)).astype(np.float32)


def write_image(path, data, affine=AFFINE, tr=2.0, unit="sec", dtype=None):
    image = nib.Nifti1Image(data, affine, dtype=dtype)
    if data.ndim == 4:
        image.header.set_zooms((*image.header.get_zooms()[:3], tr))
    image.header.set_xyzt_units("mm", unit)
    image.to_filename(path)
    return path


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def make_run(folder, data=None, *, name="bold.nii.gz", image=None, sidecar=None, **fields):
    """A run of `data`. `image` holds options for its header, and `fields` those of the Run."""
    bold = write_image(folder / name, series() if data is None else data, **(image or {}))
    sidecars = (write(folder / "bold.json", json.dumps(sidecar)),) if sidecar else ()
    return Run("01", "a", "1", bold, sidecars=sidecars, **fields)


def stand_ins(source, target):
    """Empty files under every name that a real data set has, copied or not."""
    listed = (source / "ABSENT_FILES.tsv").read_text().splitlines()[1:]
    present = [path.relative_to(source) for path in source.rglob("*") if path.is_file()]
    for name in [*present, *(line.split("\t")[0] for line in listed)]:
        write(target / name)
    return target
