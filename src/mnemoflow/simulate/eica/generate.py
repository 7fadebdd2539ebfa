"""The recollection study in memory: its schedule, its networks and one subject's runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import SimulatedRun, blob, simulate_run
from mnemoflow.stats.hrf import regressor
from mnemoflow.stats.smoothness import smooth_noise

CONDITIONS = list(product(("recent", "remote"), ("neutral", "positive")))
QUESTIONS_PER_BLOCK = 4
QUESTION_INTERVAL_S = 12.0
BASELINE_S = 36.0

_BLOCK_S = BASELINE_S + QUESTIONS_PER_BLOCK * QUESTION_INTERVAL_S
_NODE_FWHM_MM = 28.0
_SUBJECT_GAIN_SD = 0.12
_CONDITION_GAIN_SD = 0.1
_SUBJECT_DELAY_SD_S = 0.5
_SPIKE_MM = 1.5
_SPIKE_ARTIFACT = np.array([0.02, 0.01, 0.005])  # Of the signal, in the volume and the next two.


@dataclass(frozen=True)
class Network:
    """Regions that are active for ``duration_s`` after each question; ``sign`` −1 deactivates."""

    name: str
    nodes_mm: tuple[tuple[float, float, float], ...]
    duration_s: float
    sign: int = 1

    def response(self, onsets_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        """The BOLD response (times,), scaled so that one question alone peaks at 1."""
        peak = regressor(np.zeros(1), np.full(1, self.duration_s), np.arange(0, 30, 0.5)).max()
        return regressor(onsets_s, np.full(len(onsets_s), self.duration_s), times_s) / peak


NETWORKS = (
    Network("transient", ((-48, 24, 8), (-56, -36, 0)), 1.0),
    Network("sustained", ((0, 52, 4), (0, 40, 34)), 10.0),
    Network("deactivating", ((-42, -20, 50), (42, -20, 50)), 5.0, sign=-1),
    Network("recency", ((0, -56, 30), (46, -62, 26)), 7.0),
    Network("vividness", ((-24, -84, -4), (24, -84, -4)), 3.0),
)


@dataclass(frozen=True)
class Session:
    """One run: its scans, and each question's onset and position in `CONDITIONS`."""

    scans: SimulatedRun
    onsets_s: np.ndarray
    conditions: np.ndarray


def network_maps(mask: Mask) -> np.ndarray:
    """(networks, voxels) with peaks near ±1."""
    return np.array(
        [
            network.sign * sum(blob(mask, node, _NODE_FWHM_MM) for node in network.nodes_mm)
            for network in NETWORKS
        ]
    )


def vividness_scores(subjects: int, rng: np.random.Generator) -> np.ndarray:
    """Questionnaire scores (subjects,) that cover the range from 32 to 80 in a random order."""
    return rng.permutation(np.round(np.linspace(32, 80, subjects + 2)[1:-1]))


def draw_gains(settings: Simulation, vividness: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Response sizes (subjects, conditions, networks), around 1. None depends on valence."""
    names = [network.name for network in NETWORKS]
    gains = 1 + rng.normal(0, _SUBJECT_GAIN_SD, (len(vividness), 1, len(names)))
    gains = gains + rng.normal(0, _CONDITION_GAIN_SD, (len(vividness), len(CONDITIONS), len(names)))
    recent = np.array([recency == "recent" for recency, _ in CONDITIONS])
    gains[..., names.index("recency")] += settings.recency_effect * (recent - 0.5)
    standard = (vividness - vividness.mean()) / (vividness.std() or 1)
    gains[..., names.index("vividness")] += settings.vividness_effect * standard[:, None]
    return gains


def simulate_subject(
    mask: Mask, maps: np.ndarray, gains: np.ndarray, settings: Simulation, rng: np.random.Generator
) -> Iterator[Session]:
    """One subject's four runs, given `network_maps` and ``gains`` (conditions, networks)."""
    volumes = round((settings.blocks * _BLOCK_S + BASELINE_S) / settings.tr_s)
    times_s = settings.frame_times_s(volumes)
    block, question = np.divmod(
        np.arange(settings.blocks * QUESTIONS_PER_BLOCK), QUESTIONS_PER_BLOCK
    )
    onsets_s = BASELINE_S + block * _BLOCK_S + question * QUESTION_INTERVAL_S
    delays_s = rng.normal(0, _SUBJECT_DELAY_SD_S, len(NETWORKS))
    single = np.array(
        [
            network.response(np.zeros(1), (times_s[:, None] - onsets_s - delay_s).ravel())
            for network, delay_s in zip(NETWORKS, delays_s, strict=True)
        ]
    ).reshape(len(NETWORKS), volumes, len(onsets_s))
    for first in rng.permutation(len(CONDITIONS)):
        step = int(settings.layout == "mixed")
        conditions = (first + step * block) % len(CONDITIONS)
        courses = np.einsum("nte,en->tn", single, gains[conditions])
        scans = simulate_run(mask, volumes, settings, rng, settings.amplitude * courses @ maps)
        yield Session(_add_spikes(scans, settings.spikes_per_run, rng), onsets_s, conditions)


def _add_spikes(scans: SimulatedRun, mean_count: float, rng: np.random.Generator) -> SimulatedRun:
    """Shift the head suddenly, with an artefact that the motion parameters cannot explain."""
    bold, motion = scans.bold, scans.motion.copy()
    volumes = rng.integers(1, len(bold), rng.poisson(mean_count))
    patterns = smooth_noise(scans.mask, 20.0, len(volumes), rng)
    for volume, pattern in zip(volumes, patterns, strict=True):
        motion[volume:, rng.integers(3)] += rng.choice([-1, 1]) * _SPIKE_MM
        hit = bold[volume : volume + len(_SPIKE_ARTIFACT)]
        hit *= 1 + np.outer(_SPIKE_ARTIFACT[: len(hit)], pattern)
    return replace(scans, motion=motion)
