"""Event-related ICA: any interaction, given real networks that do not depend on condition."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibration.harness import Family
from mnemoflow.eica.analysis import (
    estimate_responses,
    find_networks,
    gather_subjects,
    judge_networks,
    reduce_subjects,
    run_ica,
)
from mnemoflow.eica.cohort import Cohort
from mnemoflow.eica.decomposition import Networks
from mnemoflow.eica.design import RunDesign
from mnemoflow.eica.output.claims import match_networks
from mnemoflow.eica.settings import TIME, EicaSettings
from mnemoflow.simulate.eica import generate
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import brain
from mnemoflow.stats.nuisance import expand_motion, framewise_displacement, spike_regressors

FACTORS = {
    "recency": {level: {"recency": [level]} for level in ("recent", "remote")},
    "valence": {level: {"valence": [level]} for level in ("neutral", "positive")},
}
# The demo's schedule and effects, with fewer subjects and an eighth of its voxels. The noise is
# about as smooth as the demo's is after smoothing, which is therefore left out.
SMALL = {"subjects": 8, "voxel_mm": 16, "noise_fwhm_mm": 15}


@dataclass(frozen=True)
class Outcome:
    """The networks found, their tests, the order estimate, and the planted (networks, voxels)."""

    networks: Networks
    tests: pd.DataFrame
    estimate: int
    planted: np.ndarray


def simulate_group(simulation: Simulation, settings: EicaSettings, seed: int) -> Cohort:
    """Simulate a study in memory, and deconvolve it."""
    rng = np.random.default_rng(seed)
    mask = brain(simulation)
    vividness = generate.vividness_scores(simulation.subjects, rng)
    responses = {}
    for subject, gains in zip(
        simulation.unit_labels(), generate.draw_gains(simulation, vividness, rng), strict=True
    ):
        own = generate.network_maps(mask, sd_mm=simulation.position_sd_mm, rng=rng)
        sessions = list(generate.simulate_subject(mask, own, gains, simulation, rng))
        runs = [_design(session, settings) for session in sessions]
        bold = [session.scans.bold for session in sessions]
        responses[subject] = estimate_responses(subject, runs, bold, mask, settings)
    return gather_subjects(responses)


def decompose(group: Cohort, settings: EicaSettings, seed: int) -> tuple[Networks, int]:
    """The networks, and the estimate of their number."""
    reduction = reduce_subjects(group, settings)
    ica_runs = run_ica(reduction.scores, settings, seed)
    return find_networks(group, reduction.scores, ica_runs, settings).networks, reduction.estimate


def analyse(simulation: Simulation, settings: EicaSettings, seed: int) -> Outcome:
    """Take a simulated study as far as the tests of the components."""
    group = simulate_group(simulation, settings, seed)
    networks, estimate = decompose(group, settings, seed)
    tests = judge_networks(networks, group.subjects, settings, seed).components
    return Outcome(networks, tests, estimate, generate.network_maps(group.mask))


def _design(session: generate.Session, settings: EicaSettings) -> RunDesign:
    motion = session.scans.motion
    return RunDesign(
        "simulated run",
        session.scans.frame_times_s,
        [session.onsets_s[session.conditions == c] for c in range(len(generate.CONDITIONS))],
        expand_motion(motion),
        spike_regressors(
            framewise_displacement(motion), settings.spike_threshold_mm, settings.spike_following
        ),
    )


def trial(seed: int, effect: float, variant: str) -> bool:
    settings = EicaSettings(factors=FACTORS, variant=variant, max_order=10, bootstrap_samples=100)
    outcome = analyse(Simulation(**SMALL, recency_effect=effect), settings, seed)
    tests = outcome.tests
    found = tests[tests["significant"] & (tests["effect"] != TIME)]
    if effect == 0:
        return not found.empty
    numbers, _ = match_networks(outcome.planted, outcome.networks.maps)
    recency = numbers[[network.name for network in generate.NETWORKS].index("recency")]
    return bool(((found["component"] == recency) & (found["effect"] == f"recency:{TIME}")).any())


FAMILIES = [
    Family(
        name="eica_interaction",
        description="Any interaction with time in any component, given five networks whose "
        "responses vary between subjects and runs but not with condition",
        effects=(0.2, Simulation().recency_effect, 2.0),
        effect_unit="recent minus remote response, as a share of their mean",
        trial=trial,
    )
]
