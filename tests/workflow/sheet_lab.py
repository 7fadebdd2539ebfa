"""A project of three subjects that a run sheet lists, small enough to run again and again."""

import nibabel as nib
import numpy as np
import yaml

from mnemoflow.io.source import SIMULATED_MARKER

LAB = ("--configfile", "lab.yaml")
SUBJECTS = ("01", "02", "03")
ANALYSIS = {
    "method": "searchlight",
    "dataset": "scans",
    "fwhm_voxels": 0,
    "radius_voxels": 1,
    "control_glm": False,
    "confounds": [],
    "train": {"task": "look", "positive": {"trial_type": "a"}, "negative": {"trial_type": "b"}},
}


def write_image(path, seed, volumes=48):
    data = np.random.default_rng(seed).normal(1000, 10, (5, 4, 3, volumes)).astype("float32")
    image = nib.Nifti1Image(data, np.diag([3.0, 3, 3, 1]))
    image.header.set_xyzt_units("mm", "sec")
    image.header.set_zooms((3, 3, 3, 2))
    nib.save(image, path)


def write_sheet(folder, subjects=SUBJECTS, start_time=1, prefix="data"):
    rows = [
        f"{s}\tlook\t{run}\t{prefix}/s{s}r{run}.nii.gz\t{prefix}/s{s}r{run}.tsv\t2\t{start_time}"
        for s in subjects
        for run in (1, 2)
    ]
    header = "subject\ttask\trun\tbold\tevents\ttr\tstart_time"
    (folder / "runs.tsv").write_text("\n".join([header, *rows]) + "\n")


def write_config(folder, sheet="runs.tsv", others=None, **changes):
    config = {
        "datasets": {"scans": {"runs": str(sheet), "space": "MNI152"}},
        "analyses": {"faces": ANALYSIS | changes, **(others or {})},
    }
    (folder / "lab.yaml").write_text(yaml.safe_dump(config))


def write_project(folder):
    (folder / "data").mkdir(parents=True)
    (folder / SIMULATED_MARKER).write_text("Simulated for tests.")
    blocks = "".join(f"{8 + 20 * n}\t12\t{'abba'[n]}\n" for n in range(4))
    for subject in SUBJECTS:
        for run in (1, 2):
            write_image(folder / f"data/s{subject}r{run}.nii.gz", [int(subject), run])
            events = folder / f"data/s{subject}r{run}.tsv"
            events.write_text(f"onset\tduration\ttrial_type\n{blocks}")
    write_sheet(folder)
    write_config(folder)
