"""Lay the simulated events of `cmr` and the searchlight over real BOLD of something else.

    python -m calibration.real_noise SHERLOCK FOLDER

SHERLOCK is results/datasets/sherlock2017, as config/sherlock.yaml leaves it. Each person's film run
is cut into the runs of each design, and FOLDER/<design>/runs.tsv lists them.
"""

import argparse
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

from mnemoflow.io.source import SIMULATED_MARKER
from mnemoflow.workflow.registry import simulation_class, simulator_module

TR_S = 1.5
# Each fits into the film's 49 minutes. The simulated voxels are thrown away, so they are coarse.
DESIGNS = {
    "cmr": {"subjects": 17, "runs": 1, "lists_per_run": 10, "voxel_mm": 8},
    "searchlight": {"subjects": 12, "voxel_mm": 12},
}


def save_halves(sherlock: Path, path: Path) -> None:
    """Label the region's back 1 and its front 2."""
    image = nib.load(sherlock / "pmc_dseg.nii.gz")
    inside = image.get_fdata() > 0
    y_mm = nib.affines.apply_affine(image.affine, np.argwhere(inside))[:, 1]
    labels = np.zeros(inside.shape, dtype=np.int16)
    labels[inside] = 1 + (y_mm > np.median(y_mm))
    nib.save(nib.Nifti1Image(labels, image.affine), path)


def lay_over(design: str, sherlock: Path, folder: Path, seed: int) -> None:
    films = sorted(sherlock.glob("sub-*/*_task-movie_bold.nii.gz"))
    settings = simulation_class(design)(tr_s=TR_S, **DESIGNS[design])
    simulator_module(design).write(folder, settings, seed)
    shutil.rmtree(folder / "fmriprep")
    shutil.rmtree(folder / "truth")
    (folder / SIMULATED_MARKER).write_text("The events are simulated. The BOLD is real.\n")
    save_halves(sherlock, folder / "halves.nii.gz")
    rows = []
    for subject, path in zip(settings.unit_labels(), films, strict=False):
        film, start = nib.load(path), 0
        volumes = film.get_fdata(dtype=np.float32)
        for bold in sorted(folder.glob(f"bids/sub-{subject}/func/*_bold.nii.gz")):
            stop = start + nib.load(bold).shape[3]
            if stop > volumes.shape[3]:
                raise SystemExit(f"The runs of {design} are longer than the film.")
            nib.save(nib.Nifti1Image(volumes[..., start:stop], film.affine, film.header), bold)
            name, start = str(bold.relative_to(folder)), stop
            task, run = (part.partition("-")[2] for part in bold.name.split("_")[1:3])
            rows.append((subject, task, run, name, name.replace("bold.nii.gz", "events.tsv")))
    sheet = pd.DataFrame(rows, columns=["subject", "task", "run", "bold", "events"])
    sheet = sheet.assign(mask="halves.nii.gz", segmentation="halves.nii.gz", tr=TR_S, start_time=0)
    sheet.to_csv(folder / "runs.tsv", sep="\t", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sherlock", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for design in DESIGNS:
        lay_over(design, arguments.sherlock, arguments.folder / design, arguments.seed)


if __name__ == "__main__":
    main()
