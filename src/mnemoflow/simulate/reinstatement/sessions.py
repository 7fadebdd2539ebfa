"""Simulated band power without the voltage behind it, for studies of many data sets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.artifacts import find_artifacts
from mnemoflow.reinstatement.session import SessionPower, Trials
from mnemoflow.reinstatement.settings import BANDS_HZ, ReinstatementSettings
from mnemoflow.reinstatement.subjects import Session
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.signal import SPIKING_CHANNELS
from mnemoflow.simulate.reinstatement.states import RECALL_STATE_S, modulate
from mnemoflow.simulate.reinstatement.task import simulate_lists, strengths

_BANDWIDTHS_HZ = np.array([high - low for low, high in BANDS_HZ.values()])
_SPIKE_ENERGY_S = 30.0  # A spike holds as much as so many seconds of the background, on average.


def simulate_sessions(
    simulation: Simulation, analysis: ReinstatementSettings, rng: np.random.Generator
) -> Iterator[Session]:
    """Yield every subject's sessions, as if they had been written and their power measured."""
    labels = simulation.subject_labels()
    for subject, strength in zip(labels, strengths(simulation, rng), strict=True):
        for _ in range(simulation.sessions):
            lists = simulate_lists(simulation, strength, rng)
            yield simulate_session(subject, lists, strength, simulation, analysis, rng)


def simulate_session(
    subject: str,
    lists: Sequence[StudyList],
    strength: float,
    simulation: Simulation,
    analysis: ReinstatementSettings,
    rng: np.random.Generator,
) -> Session:
    """Band power for the given lists, which may be a real session's."""

    def measured(change: np.ndarray, duration_s: float) -> np.ndarray:
        # Noise of bandwidth B, averaged for T seconds, has power of about 2BT degrees of freedom.
        shape = np.maximum(_BANDWIDTHS_HZ * duration_s, 1.0)
        power = np.exp(change) * rng.standard_gamma(shape, change.shape) / shape
        spiking = power[..., SPIKING_CHANNELS, :]
        counts = rng.poisson(simulation.spikes_per_minute / 60 * duration_s, spiking.shape[:-1])
        spiking += rng.gamma(counts, _SPIKE_ENERGY_S / duration_s)[..., None]
        return np.asarray(power)

    lobes = np.repeat(simulation.lobes, simulation.channels_per_lobe)
    modulation = modulate(lists, lobes.tolist(), len(BANDS_HZ), strength, simulation, rng)
    analysed = [one.is_correct & (one.silence_s >= analysis.min_silence_s) for one in lists]
    trials = Trials.of(lists, analysed)
    recall = modulation.recall[trials.analysed]
    step_s = analysis.window_search.step_s
    centres_s = np.array(analysis.window_search.edges_s[:-1]) + step_s / 2
    shown = (centres_s > RECALL_STATE_S[0]) & (centres_s < RECALL_STATE_S[1])
    power = SessionPower(
        trials,
        np.array(list(BANDS_HZ)),
        study=measured(modulation.study, np.ptp(analysis.study_window_s)),
        recall=measured(recall, np.ptp(analysis.recall_window_s)),
        recall_bins=measured(recall[:, None] * shown[:, None, None], step_s),
    )
    if analysis.detects_artifacts:
        power = replace(power, rejected=find_artifacts(power, analysis.artifacts))
    return Session(subject, f"sub-{subject}", power, lobes)
