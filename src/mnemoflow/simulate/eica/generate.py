"""The recollection study in memory: its schedule, its networks and one subject's runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import SimulatedRun, blob, simulate_run
from mnemoflow.simulate.fmri.response import Response, spontaneous_activity
from mnemoflow.stats.smoothness import smooth_noise

CONDITIONS = list(product(("recent", "remote"), ("neutral", "positive")))
QUESTIONS_PER_BLOCK = 4
QUESTION_INTERVAL_S = 12.0
BASELINE_S = 36.0

_BLOCK_S = BASELINE_S + QUESTIONS_PER_BLOCK * QUESTION_INTERVAL_S
_NODE_FWHM_MM = 28.0
_PATTERN_FWHM_MM = 20.0
_SPIKE_MM = 1.5
_SPIKE_ARTIFACT = np.array([0.02, 0.01, 0.005])  # Of the signal, in the volume and the next two.


@dataclass(frozen=True)
class Network:
    """Regions that are active for ``duration_s`` after each question; ``sign`` −1 deactivates."""

    name: str
    nodes_mm: tuple[tuple[float, float, float], ...]
    duration_s: float
    sign: int = 1

    def response(
        self, onsets_s: np.ndarray, times_s: np.ndarray, hrf: Response | None = None
    ) -> np.ndarray:
        """The BOLD response (times,), scaled so that one question alone peaks at 1."""
        hrf = hrf or Response()
        peak = hrf.to_events(0, self.duration_s, np.arange(0, 30, 0.25)).max()
        return hrf.to_events(onsets_s, self.duration_s, times_s).sum(axis=1) / peak


NETWORKS = (
    Network("transient", ((-48, 24, 8), (-56, -36, 0)), 1.0),
    Network("sustained", ((0, 52, 4), (0, 40, 34)), 10.0),
    Network("deactivating", ((-42, -20, 50), (42, -20, 50)), 5.0, sign=-1),
    Network("recency", ((0, -56, 30), (46, -62, 26)), 7.0),
    Network("vividness", ((-24, -84, -4), (24, -84, -4)), 3.0),
)
SILENT = (
    Network("silent lateral", ((48, 24, 0), (56, -12, -16)), 0.0),
    Network("silent cerebellar", ((-26, -52, -44), (26, -52, -44)), 0.0),
)
"""Networks with spontaneous activity and no response."""


@dataclass(frozen=True)
class Session:
    """One run: its scans, and each question's onset and position in `CONDITIONS`."""

    scans: SimulatedRun
    onsets_s: np.ndarray
    conditions: np.ndarray


def network_maps(
    mask: Mask,
    networks: Sequence[Network] = NETWORKS,
    sd_mm: float = 0.0,
    rng: np.random.Generator | None = None,
) -> np.ndarray:
    """(networks, voxels) with peaks near ±1. With ``rng``, each node is displaced by ``sd_mm``."""
    maps = []
    for network in networks:
        nodes_mm = network.nodes_mm if rng is None else rng.normal(network.nodes_mm, sd_mm)
        maps.append(network.sign * sum(blob(mask, node, _NODE_FWHM_MM) for node in nodes_mm))
    return np.array(maps)


def mean_responses(settings: Simulation, times_s: np.ndarray) -> np.ndarray:
    """(networks, times) the response to one question, averaged over a population of subjects."""
    rng = np.random.default_rng(0)
    population = [Response.draw(settings.hrf_shift_s, settings.hrf_sd_s, rng) for _ in range(400)]
    return np.mean(
        [[x.response(np.zeros(1), times_s, hrf) for x in NETWORKS] for hrf in population], axis=0
    )


def diagnoses(settings: Simulation) -> np.ndarray:
    """(subjects,) "patient" or "control"."""
    patients = round(settings.patient_share * settings.subjects)
    return np.where(np.arange(settings.subjects) < patients, "patient", "control")


def vividness_scores(subjects: int, rng: np.random.Generator) -> np.ndarray:
    """Questionnaire scores (subjects,) that cover the range from 32 to 80 in a random order."""
    return rng.permutation(np.round(np.linspace(32, 80, subjects + 2)[1:-1]))


def draw_gains(settings: Simulation, vividness: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Response sizes (subjects, conditions, networks), around 1. None depends on valence."""
    names = [network.name for network in NETWORKS]
    shape = (len(vividness), len(CONDITIONS), len(names))
    patient = np.resize(diagnoses(settings) == "patient", (len(vividness), 1))
    gains = rng.normal(0, settings.subject_sd, (len(vividness), 1, len(names)))
    gains = gains + rng.normal(0, settings.condition_sd, shape)
    gains = 1 + gains * np.where(patient, settings.patient_spread, 1)[..., None]
    gains[..., names.index("sustained")] += settings.group_effect * (0.5 - patient)
    recent = np.array([recency == "recent" for recency, _ in CONDITIONS])
    gains[..., names.index("recency")] += settings.recency_effect * (recent - 0.5)
    standard = (vividness - vividness.mean()) / (vividness.std() or 1)
    gains[..., names.index("vividness")] += settings.vividness_effect * standard[:, None]
    return gains


def simulate_subject(
    mask: Mask, maps: np.ndarray, gains: np.ndarray, settings: Simulation, rng: np.random.Generator
) -> Iterator[Session]:
    """One subject's four runs, given their `network_maps` and ``gains`` (conditions, networks)."""
    volumes = round((settings.blocks * _BLOCK_S + BASELINE_S) / settings.tr_s)
    times_s = settings.frame_times_s(volumes)
    block, question = np.divmod(
        np.arange(settings.blocks * QUESTIONS_PER_BLOCK), QUESTIONS_PER_BLOCK
    )
    onsets_s = BASELINE_S + block * _BLOCK_S + question * QUESTION_INTERVAL_S
    hrf = Response.draw(settings.hrf_shift_s, settings.hrf_sd_s, rng)
    lags_s = (times_s[:, None] - onsets_s).ravel()
    single = np.array([network.response(np.zeros(1), lags_s, hrf) for network in NETWORKS])
    single = single.reshape(len(NETWORKS), volumes, len(onsets_s))
    resting = np.vstack([maps, network_maps(mask, SILENT, settings.position_sd_mm, rng)])
    own, *offsets = smooth_noise(mask, _PATTERN_FWHM_MM, 1 + len(CONDITIONS), rng)
    evoked = settings.own_pattern * np.outer(single.mean(axis=0).sum(axis=1), own)
    fading = 1 + settings.trend * np.linspace(0.5, -0.5, len(CONDITIONS) * len(onsets_s))
    runs = zip(
        rng.permutation(len(CONDITIONS)), np.split(fading, len(CONDITIONS)), offsets, strict=True
    )
    for first, fade, offset in runs:
        step = int(settings.layout == "mixed")
        conditions = (first + step * block) % len(CONDITIONS)
        courses = np.einsum("nte,en->tn", single, gains[conditions] * fade[:, None])
        rest = spontaneous_activity(volumes, len(resting), settings.tr_s, rng)
        signal = settings.amplitude * (courses @ maps + evoked)
        signal += settings.spontaneous * rest @ resting + settings.run_offset * offset
        scans = simulate_run(mask, volumes, settings, rng, signal)
        yield Session(_add_spikes(scans, settings.spikes_per_run, rng), onsets_s, conditions)


def _add_spikes(scans: SimulatedRun, mean_count: float, rng: np.random.Generator) -> SimulatedRun:
    """Shift the head suddenly, with an artefact that the motion parameters cannot explain."""
    bold, motion = scans.bold, scans.motion.copy()
    volumes = rng.integers(1, len(bold), rng.poisson(mean_count))
    patterns = smooth_noise(scans.mask, _PATTERN_FWHM_MM, len(volumes), rng)
    for volume, pattern in zip(volumes, patterns, strict=True):
        motion[volume:, rng.integers(3)] += rng.choice([-1, 1]) * _SPIKE_MM
        hit = bold[volume : volume + len(_SPIKE_ARTIFACT)]
        hit *= 1 + np.outer(_SPIKE_ARTIFACT[: len(hit)], pattern)
    return replace(scans, motion=motion)
