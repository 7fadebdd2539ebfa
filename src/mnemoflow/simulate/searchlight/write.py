"""Write the simulated searchlight experiment as BIDS and fMRIPrep files."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.io.files import save_arrays, save_text
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import brain
from mnemoflow.simulate.searchlight.events import SLOWING_S
from mnemoflow.simulate.searchlight.generate import SCANS, plant_regions, simulate_subject
from mnemoflow.simulate.searchlight.settings import Simulation


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Write every run, a coarse atlas and the truth under `root`."""
    mask = brain(settings)
    regions = plant_regions(mask, settings)
    write_dataset(root, settings, "recollection and familiarity")
    for index, subject in enumerate(notes.progress(settings.unit_labels(), "Subjects")):
        for run in simulate_subject(regions, settings, np.random.default_rng([seed, index])):
            events = pd.DataFrame(run.events)
            write_run(root, settings, subject, run.task, run.number, run.scans, events)
    _write_atlas(mask, root / "atlas")

    truth: dict[str, object] = {"separation": settings.separation, "slowing_s": SLOWING_S}
    truth["tr_s"] = settings.tr_s
    for name, voxels in regions.voxels.items():
        effect = settings.bias_effect if name == "bias" else settings.effect
        truth |= {name: mask.unmask(voxels), f"{name}_scans": SCANS[name], f"{name}_effect": effect}
    save_arrays(root / "truth" / "searchlight.npz", **truth)


def _write_atlas(mask: Mask, folder: Path) -> None:
    """Eighths of the brain, which stand in for an anatomical atlas."""
    halves = (("Left", "Right"), ("posterior", "anterior"), ("inferior", "superior"))
    labels = 1 + (mask.xyz_mm > (0, -16, 10)) @ np.array([4, 2, 1])
    save_map(labels.astype(np.int16), mask, folder / "octants_dseg.nii.gz")
    rows = [f"{index}\t{' '.join(name)}\n" for index, name in enumerate(product(*halves), start=1)]
    save_text("index\tname\n" + "".join(rows), folder / "octants_dseg.tsv")
