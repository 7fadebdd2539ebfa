"""Event-related ICA: any interaction, given real networks that do not depend on condition."""

from dataclasses import dataclass

import numpy as np

from calibration.harness import Family
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.decomposition import Networks, describe_components, reduce_group
from mnemoflow.eica.deconvolution import deconvolve
from mnemoflow.eica.design import RunDesign, build_models
from mnemoflow.eica.icasso import stable_ica
from mnemoflow.eica.inference import anova_table
from mnemoflow.eica.output.claims import match_networks
from mnemoflow.eica.settings import TIME, EicaSettings, condition_names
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
    """The networks found, the order estimate, and the maps (networks, voxels) that were planted."""

    networks: Networks
    estimate: int
    planted: np.ndarray


def analyse(simulation: Simulation, settings: EicaSettings, seed: int) -> Outcome:
    """Simulate a study in memory and take it as far as the components' time courses."""
    rng = np.random.default_rng(seed)
    mask, basis = brain(simulation), Basis.of(settings)
    planted = generate.network_maps(mask)
    vividness = generate.vividness_scores(simulation.subjects, rng)
    subjects = []
    for gains in generate.draw_gains(simulation, vividness, rng):
        sessions = list(generate.simulate_subject(mask, planted, gains, simulation, rng))
        runs = [_design(session, settings) for session in sessions]
        models = build_models(runs, condition_names(FACTORS), basis, settings.high_pass_s)
        bold = [session.scans.bold for session in sessions]
        subjects.append(deconvolve(runs, models, bold.__getitem__, mask, basis, settings.variant))
    stacked = np.array([subject.whitened for subject in subjects]).reshape(-1, mask.n_voxels)
    reduction = reduce_group(stacked, mask, [subject.fwhm_mm for subject in subjects], settings)
    components = stable_ica(reduction.scores, seed, settings.icasso)
    networks = describe_components(components, (subject.percent for subject in subjects), basis)
    return Outcome(networks, reduction.estimate, planted)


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
    settings = EicaSettings(factors=FACTORS, variant=variant, max_order=10)
    outcome = analyse(Simulation(**SMALL, recency_effect=effect), settings, seed)
    tests = anova_table(outcome.networks.courses, outcome.networks.stability, settings)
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
        effects=(0.2, Simulation().recency_effect, 1.2),
        effect_unit="recent minus remote response, as a share of their mean",
        trial=trial,
    )
]
