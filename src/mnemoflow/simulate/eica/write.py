"""Write the recollection study as BIDS events and fMRIPrep output."""

from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.io.files import save_arrays
from mnemoflow.simulate.eica import generate
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import brain

_QUESTION_SHOWN_S = 5.0


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Write every subject's runs under `root`, and what was planted under ``truth``."""
    rng = np.random.default_rng([seed, 0])
    mask = brain(settings)
    maps = generate.network_maps(mask)
    vividness = generate.vividness_scores(settings.subjects, rng)
    gains = generate.draw_gains(settings, vividness, rng)
    participants = {"vividness": vividness, "diagnosis": generate.diagnoses(settings)}
    write_dataset(root, settings, "Autobiographical recollection", participants)
    for index, subject in enumerate(settings.unit_labels()):
        rng = np.random.default_rng([seed, 1, index])
        own = generate.network_maps(mask, sd_mm=settings.position_sd_mm, rng=rng)
        sessions = generate.simulate_subject(mask, own, gains[index], settings, rng)
        for number, session in enumerate(sessions, start=1):
            write_run(root, settings, subject, "recollect", number, session.scans, _events(session))

    times_s = np.arange(0, 60, 0.25)
    save_arrays(
        root / "truth" / "networks.npz",
        names=[network.name for network in generate.NETWORKS],
        maps=maps,
        times_s=times_s,
        responses=generate.mean_responses(settings, times_s),
        group_effect=settings.group_effect,
        amplitude=settings.amplitude,
        recency_effect=settings.recency_effect,
        vividness_effect=settings.vividness_effect,
        **mask.to_arrays(),
    )


def _events(session: generate.Session) -> pd.DataFrame:
    recency, valence = np.array(generate.CONDITIONS)[session.conditions].T
    return pd.DataFrame(
        {
            "onset": session.onsets_s,
            "duration": _QUESTION_SHOWN_S,
            "trial_type": "question",
            "recency": recency,
            "valence": valence,
        }
    )
