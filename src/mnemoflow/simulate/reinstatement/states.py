"""The hidden state of a lobe, and the log power that it gives each channel and band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.simulate.reinstatement.settings import Simulation

DIMENSIONS = Simulation.model_fields["dimensions"].default
LOG_POWER_SD = 1.2
RECALL_STATE_S = (-0.7, 0.3)
"""When a recall's state shows in the signal, relative to the vocalisation."""

_DISTRACTORS = 5
_SLOW_DRIFT_LIFE_S = 40.0
_ATTENTION_KEPT_PER_WORD = 0.6
_RESPONSE_LIFE_WORDS = 3.0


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
    states += settings.slow_drift * _slow_drift(times_s, states.shape[1:], rng)
    states /= np.hypot(1, settings.slow_drift)

    change = settings.spontaneous * rng.standard_normal((len(times_s), len(channel_lobes), n_bands))
    for index, lobe in enumerate(lobes):
        inside = np.array(channel_lobes) == lobe
        n_values, n_dimensions = inside.sum() * n_bands, settings.dimensions
        # Orthogonal patterns of equal size, so that no dimension of the state is lost in noise.
        patterns = np.linalg.qr(rng.standard_normal((max(n_values, n_dimensions), n_dimensions)))[0]
        patterns *= np.sqrt(len(patterns) / n_dimensions)
        mixed = states[:, index] @ patterns[:n_values].T
        change[:, inside] += mixed.reshape(len(times_s), -1, n_bands)
    change *= LOG_POWER_SD / np.hypot(1, settings.spontaneous)

    elapsed = (times_s - times_s.min()) / np.ptp(times_s) - 0.5
    offset, trend = settings.session_trend * rng.standard_normal((2, *change.shape[1:]))
    change += offset + np.multiply.outer(elapsed, trend)
    change += _responses(lists, channel_lobes, n_bands, settings, rng)
    return Modulation(change[:n_words], change[n_words:])


def _responses(
    lists: Sequence[StudyList],
    channel_lobes: Sequence[str],
    n_bands: int,
    settings: Simulation,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """What the task itself does to log power, shape (words + responses, channels, bands)."""
    positions = [np.arange(1, one.length + 1) for one in lists]
    recalled = [np.isin(own, one.positions) for own, one in zip(positions, lists, strict=True)]
    attention = [
        (marks - marks.mean()) @ _ATTENTION_KEPT_PER_WORD ** np.abs(own - own[:, None])
        for own, marks in zip(positions, recalled, strict=True)
    ]
    n_words, n_responses = sum(map(len, positions)), sum(len(one.positions) for one in lists)
    to_word, to_recall, attentive = rng.standard_normal((3, len(channel_lobes), n_bands))
    to_word[:, -1] += 1  # Gamma rises in everyone, most of all for the first words.
    fading = 1 + np.exp(-(np.concatenate(positions) - 1) / _RESPONSE_LIFE_WORDS)

    change = np.empty((n_words + n_responses, len(channel_lobes), n_bands))
    change[:n_words] = settings.evoked * np.multiply.outer(fading, to_word)
    change[n_words:] = settings.evoked * to_recall
    level = np.concatenate([*attention, np.ones(n_responses)])
    change += settings.attention * np.multiply.outer(level, attentive)
    remembers = np.isin(channel_lobes, settings.context_lobes)
    change[:n_words, :, -1] += settings.memory * np.outer(np.concatenate(recalled), remembers)
    change[:, np.isin(channel_lobes, settings.silent_lobes)] = 0
    return change


def _states(
    lists: Sequence[StudyList], context: NDArray, settings: Simulation, rng: np.random.Generator
) -> NDArray[np.float64]:
    """The state after each word and then each response, shape (events, lobes, dimensions).

    As in the paper's networks, every event adds a pattern to what is left of the last state, so
    one recall lingers into the next. A recall's pattern blends context, content and noise.
    """
    shape = (len(context), settings.dimensions)
    beta, rho = settings.drift_rate, np.sqrt(1 - settings.drift_rate**2)
    content = np.minimum(settings.content, np.sqrt(1 - context**2))
    noise = np.sqrt(np.maximum(1 - context**2 - content**2, 0))
    state, study, recall = rng.standard_normal(shape), [], []
    names = dict.fromkeys(name for one in lists for name in one.categories if name)
    of_category = {name: settings.category * rng.standard_normal(shape) for name in names}
    for one in lists:
        patterns = rng.standard_normal((one.length + _DISTRACTORS, *shape))
        for pattern, name in zip(patterns, one.categories, strict=False):
            if name:
                pattern[:] = of_category[name] + np.sqrt(1 - settings.category**2) * pattern
        history = [state := rho * state + beta * pattern for pattern in patterns]
        study += history[: one.length]
        for position in one.positions:
            evoked = rng.standard_normal(shape)
            if position:
                recalled = context * history[position - 1] + content * patterns[position - 1]
                evoked = recalled + noise * evoked
            recall.append(state := rho * state + beta * evoked)
    return np.array(study + recall)


def _slow_drift(
    times_s: NDArray, shape: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.float64]:
    """An Ornstein–Uhlenbeck process of unit variance, sampled at `times_s`."""
    drift = rng.standard_normal((len(times_s), *shape))
    order = np.argsort(times_s)
    kept = np.exp(-np.diff(times_s[order]) / _SLOW_DRIFT_LIFE_S)
    drift[order[1:]] *= np.sqrt(1 - kept**2)[:, None, None]
    for before, event, share in zip(order[:-1], order[1:], kept, strict=True):
        drift[event] += share * drift[before]
    return drift
