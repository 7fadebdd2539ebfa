"""Write the simulated experiment as BIDS data with fMRIPrep-style derivatives."""

from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.errors import InputError
from mnemoflow.io.files import save_json
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.simulate.cmr.generate import (
    PLANTED,
    WORD_S,
    SimulatedRecall,
    Subject,
    anatomy,
    planted_regions,
    simulate_recall,
)
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.timing import RECALL_PERIOD_S
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import brain, simulate_run


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Write the runs, ``masks/regions.nii.gz``, and the planted effects under ``truth``."""
    mask = brain(settings)
    regions, planted = anatomy(mask), planted_regions(mask)
    if not (planted & (regions > 0)).any(axis=1).all():
        raise InputError("`box_mm` leaves out a planted region. Widen it, or leave it unset.")
    write_dataset(root, settings, "free recall")
    for number, subject in enumerate(settings.unit_labels()):
        person = Subject.draw(settings, np.random.default_rng([seed, number, 0]))
        own = planted_regions(mask, person.shift_mm)
        for run in range(1, settings.runs + 1):
            rng = np.random.default_rng([seed, number, run])
            recall = simulate_recall(settings, rng, person, run - 1)
            scanned = simulate_run(mask, len(recall.courses), settings, rng, recall.courses @ own)
            write_run(root, settings, subject, "recall", run, scanned, _events(recall))
    save_map(regions, mask, root / "masks/regions.nii.gz")
    save_map(planted & (regions > 0), mask, root / "truth/planted.nii.gz")
    effects = {name: getattr(settings, name) for name in ("nu_tr", "nu_rs", "recall_drift_sd")}
    save_json({"regions": PLANTED, **effects}, root / "truth/effects.json")


def _events(recall: SimulatedRecall) -> pd.DataFrame:
    length = recall.recalls.shape[1]
    rows = []
    for index, start_s in enumerate(recall.starts_s):
        words = [f"WORD{index * length + k:04d}" for k in range(length)]
        for k, word in enumerate(words):
            rows.append((start_s - WORD_S * (length - k), WORD_S, "WORD", index + 1, word))
        rows.append((start_s, RECALL_PERIOD_S, "REC_START", index + 1, "n/a"))
        said = zip(recall.responses[index], recall.response_onsets_s[index], strict=True)
        for position, onset_s in said:
            word = words[position - 1] if position > 0 else "OTHER"
            rows.append((round(onset_s, 3), 0, "REC_WORD", index + 1, word))
    return pd.DataFrame(rows, columns=["onset", "duration", "trial_type", "list", "item_name"])
