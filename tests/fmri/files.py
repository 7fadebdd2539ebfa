"""Small fMRI files for tests, written with nibabel alone."""

import json

import nibabel as nib
import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.io.fmri.check import check_runs
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.source import Source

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


def write_afni(stem, data, affine=AFFINE, view="tlrc", tr=2.0, origin_s=0.0, **more):
    """An AFNI data set of floats. `more` holds further attributes of its header."""
    dicom = affine[:3] * [[-1], [-1], [1]]
    n_volumes = data.shape[3]
    attributes = {
        "DATASET_RANK": [3, n_volumes],
        "DATASET_DIMENSIONS": list(data.shape[:3]),
        "SCENE_DATA": [0 if view == "orig" else 2, 2, 0],
        "BRICK_TYPES": [3] * n_volumes,
        "DELTA": np.diag(dicom).tolist(),
        "IJK_TO_DICOM_REAL": dicom.ravel().tolist(),
        "TAXIS_NUMS": [n_volumes, 0, 77002],
        "TAXIS_FLOATS": [float(origin_s), float(tr)],
        "BYTEORDER_STRING": "LSB_FIRST",
        **more,
    }
    blocks = []
    for name, value in attributes.items():
        if isinstance(value, str):
            kind, count, text = "string", len(value) + 1, f"'{value}~"
        else:
            kind = "integer" if isinstance(value[0], int) else "float"
            count, text = len(value), " ".join(map(str, value))
        blocks.append(f"type = {kind}-attribute\nname = {name}\ncount = {count}\n{text}\n")
    head = write(stem.with_name(f"{stem.name}+{view}.HEAD"), "\n" + "\n".join(blocks))
    head.with_suffix(".BRIK").write_bytes(data.astype("<f4").tobytes(order="F"))
    return head


def write_sheet(folder, rows, name="runs.tsv"):
    """A run sheet. Rows are mappings, in which `task`, `run` and `events` may be left out."""
    usual = {"subject": "01", "task": "a", "events": "events.tsv"}
    frame = pd.DataFrame(
        [{**usual, "run": n, **row} for n, row in enumerate(rows, 1)], dtype=object
    )
    if not (folder / "events.tsv").exists():
        write(folder / "events.tsv", "onset\tduration\n4\t1\n")
    return write(folder / name, frame.to_csv(sep="\t", index=False))


def checked(source, options=None, **settings):
    """What checking a sheet or a Source describes, the notes that it leaves, and the units."""
    source = source if isinstance(source, Source) else Source(runs=source)
    with notes.recording() as seen:
        units = plan_subjects(source, FmriSettings(**settings))
        lines = check_runs(units, FmriSettings(**settings), **(options or {}))
    return lines, seen, units
