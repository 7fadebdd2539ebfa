"""When people say what they recall."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.stats.recall import INTRUSION

RECALL_PERIOD_S = 75.0

# Least-squares fits to the logarithms of the times in 631 lists of 24 words (Polyn, Norman and
# Kahana, 2009). A pause follows the responses left, the responses made, and a step to a neighbour.
_FIRST_LOG_S, _FIRST_SD = 0.18, 0.60
_PAUSE_LOG_S, _PAUSE_SD = 1.93, 0.84
_BY_LEFT, _BY_MADE, _BY_NEIGHBOUR = -0.70, 0.11, -0.46
_INTRUSION_RATE = 0.064

_SPEECH_S = 1.0
_MEAN_LATENCY_S = 14.0


def with_intrusions(recalled: NDArray, rng: np.random.Generator) -> NDArray[np.int64]:
    """Follow some of a sequence's recalls with a word from elsewhere."""
    places = 1 + np.flatnonzero(rng.random(len(recalled)) < _INTRUSION_RATE)
    return np.insert(recalled, places, INTRUSION)


def response_times_s(positions: NDArray, rng: np.random.Generator) -> NDArray[np.float64]:
    """Seconds from the start of recall to each response. Slow recall is pressed into the period."""
    made = np.arange(1, len(positions))
    neighbour = (np.abs(np.diff(positions)) == 1) & (np.minimum(positions[1:], positions[:-1]) > 0)
    pauses = _BY_LEFT * np.log(made[::-1]) + _BY_MADE * np.log(made) + _BY_NEIGHBOUR * neighbour
    logs = np.append(
        rng.normal(_FIRST_LOG_S, _FIRST_SD), rng.normal(_PAUSE_LOG_S + pauses, _PAUSE_SD)
    )
    times_s = np.cumsum(np.exp(logs))
    latest_s = RECALL_PERIOD_S * rng.uniform(0.85, 0.99)
    return times_s[: len(positions)] * min(1, latest_s / times_s[-1])


def recall_times_s(count: int, length: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Seconds from the start of recall to each output position, (length,).

    Each of ``count`` items is found after an exponential latency, so pauses lengthen as fewer
    remain. Any further recall takes a share of the time left.
    """
    search_s = RECALL_PERIOD_S - _SPEECH_S * (length + 1)
    draws = np.sort(rng.random(count)) * -np.expm1(-search_s / _MEAN_LATENCY_S)
    found_s = -_MEAN_LATENCY_S * np.log1p(-draws)
    left_s = (search_s - found_s.max(initial=0)) * np.cumprod(rng.uniform(0.6, 1, length - count))
    return np.append(found_s, search_s - left_s) + _SPEECH_S * np.arange(1, length + 1)
