"""Context reinstatement, in data that drift and reinstate content."""

import numpy as np
import pandas as pd

from calibration.harness import Family
from mnemoflow.reinstatement.analysis import compare_recalls, judge_reinstatement
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.sessions import simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation


def context_is_found(seed: int, effect: float, variant: str) -> bool:
    simulation = Simulation(
        subjects=12,
        lists=10,
        lobes=["temporal", "frontal"],
        channels_per_lobe=4,
        context=effect,
        content=0.8,
        slow_drift=0.7,
    )
    settings = ReinstatementSettings.model_validate(
        {"variant": variant, "log_power": True, "window_search": {"step_s": 0.2}}
    )
    sessions = list(simulate_sessions(simulation, settings, np.random.default_rng(seed)))
    sequences = Sequences.of_trials((each.subject, each.power.trials) for each in sessions)
    profiles = compare_recalls(sessions, settings).profiles
    judged = judge_reinstatement(profiles, sequences, settings, seed + 1)
    tests = pd.concat([judged.reinstatement, judged.windows])
    found = tests.loc[tests["result"] == "reinstatement", "region"]
    return bool((found == "temporal").any() if effect else len(found))


FAMILIES = [
    Family(
        name="context",
        description="Context in any of 3 regions and 31 windows, given drift, content, attention, "
        "spikes and recalls that linger into the next (12 subjects, 10 lists)",
        effects=(0.4, Simulation().context, 1.0),
        effect_unit="context reinstated by the strongest subject",
        trial=context_is_found,
    )
]
