"""Context reinstatement, in data that drift and reinstate content."""

import numpy as np

from calibration.harness import Family
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.slopes import judge
from mnemoflow.reinstatement.subjects import fit_subjects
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
    rng = np.random.default_rng(seed)
    profiles, _ = fit_subjects(simulate_sessions(simulation, settings, rng), settings)
    strict = variant == "strict"
    verdicts = judge(profiles.tested, strict, settings.min_subjects, settings.sign_flips, rng)
    positive = verdicts.p < settings.alpha
    return bool(positive[profiles.regions == "temporal"].any() if effect else positive.any())


FAMILIES = [
    Family(
        name="context",
        description="Context in any of 3 regions and 31 windows, given drift, content, and recalls "
        "that linger into the next (12 subjects, 10 lists)",
        effects=(0.4, Simulation().context, 1.0),
        effect_unit="context reinstated by the strongest subject",
        trial=context_is_found,
    )
]
