"""The hidden state of a lobe, and the log power that it gives each channel and band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.simulate.reinstatement.settings import Simulation

DIMENSIONS = 10
RECALL_STATE_S = (-0.7, 0.3)
"""When a recall's state shows in the signal, relative to the vocalisation."""

_DISTRACTORS = 5
_SLOW_DRIFT_LIFE_S = 40.0
_LOG_POWER_SD = 1.2


@dataclass(frozen=True)
class Modulation:
    """The change in log power at each event."""

    study: NDArray[np.float64]  # (words, channels, bands)
    recall: NDArray[np.float64]  # (responses, channels, bands)


def modulate(
    lists: Sequence[StudyList],
    channel_lobes: Sequence[str],
    n_bands: int,
    strength: float,
    settings: Simulation,
    rng: np.random.Generator,
) -> Modulation:
    """Give each lobe a state of its own, and mix it into that lobe's channels and bands."""
    n_words = sum(one.length for one in lists)
    times_s = np.concatenate([o.study.onset_s for o in lists] + [o.recall.onset_s for o in lists])
    lobes = list(dict.fromkeys(channel_lobes))
    context = np.array([settings.context * strength * (o in settings.context_lobes) for o in lobes])
    states = _states(lists, context[:, None], settings, rng)
    states += settings.slow_drift * _slow_drift(times_s, len(lobes), rng)
    states *= _LOG_POWER_SD / np.hypot(1, settings.slow_drift)

    change = np.empty((len(times_s), len(channel_lobes), n_bands))
    for index, lobe in enumerate(lobes):
        inside = np.array(channel_lobes) == lobe
        n_values = inside.sum() * n_bands
        # Orthogonal patterns of equal size, so that no dimension of the state is lost in noise.
        patterns = np.linalg.qr(rng.standard_normal((max(n_values, DIMENSIONS), DIMENSIONS)))[0]
        patterns *= np.sqrt(len(patterns) / DIMENSIONS)
        mixed = states[:, index] @ patterns[:n_values].T
        change[:, inside] = mixed.reshape(len(times_s), -1, n_bands)
    return Modulation(change[:n_words], change[n_words:])


def _states(
    lists: Sequence[StudyList], context: NDArray, settings: Simulation, rng: np.random.Generator
) -> NDArray[np.float64]:
    """The state after each word and then each response, shape (events, lobes, dimensions).

    As in the paper's networks, every event adds a pattern to what is left of the last state, so
    one recall lingers into the next. A recall's pattern blends context, content and noise.
    """
    shape = (len(context), DIMENSIONS)
    beta, rho = settings.drift_rate, np.sqrt(1 - settings.drift_rate**2)
    content = np.minimum(settings.content, np.sqrt(1 - context**2))
    noise = np.sqrt(np.maximum(1 - context**2 - content**2, 0))
    state, study, recall = rng.standard_normal(shape), [], []
    for one in lists:
        patterns = rng.standard_normal((one.length + _DISTRACTORS, *shape))
        history = [state := rho * state + beta * pattern for pattern in patterns]
        study += history[: one.length]
        for position in one.positions:
            evoked = rng.standard_normal(shape)
            if position:
                recalled = context * history[position - 1] + content * patterns[position - 1]
                evoked = recalled + noise * evoked
            recall.append(state := rho * state + beta * evoked)
    return np.array(study + recall)


def _slow_drift(times_s: NDArray, n_lobes: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """An Ornstein–Uhlenbeck process of unit variance, sampled at `times_s`."""
    drift = rng.standard_normal((len(times_s), n_lobes, DIMENSIONS))
    order = np.argsort(times_s)
    kept = np.exp(-np.diff(times_s[order]) / _SLOW_DRIFT_LIFE_S)
    drift[order[1:]] *= np.sqrt(1 - kept**2)[:, None, None]
    for before, event, share in zip(order[:-1], order[1:], kept, strict=True):
        drift[event] += share * drift[before]
    return drift
