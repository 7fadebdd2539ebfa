"""What a simulated subject studies and recalls, and when."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.free_recall.lists import StudyList, Times
from mnemoflow.simulate.reinstatement.settings import Simulation

_LEAD_IN_S = 8.0
_WORD_INTERVAL_S = (1.8, 2.2)
_DISTRACTION_S = 8.0
_BETWEEN_LISTS_S = 4.0
_RECALL_PROBABILITY = 0.45
_ERROR_PROBABILITY = 0.08
_CONTIGUITY = 14.0
_SAME_CATEGORY = 4.0
_CATEGORY_POOL = 25


def strengths(settings: Simulation, rng: np.random.Generator) -> NDArray[np.float64]:
    """Each subject's strength, evenly spread from the weakest to 1, in a random order."""
    return rng.permutation(np.linspace(1, settings.weakest_subject, settings.subjects))


def simulate_lists(
    settings: Simulation, strength: float, rng: np.random.Generator
) -> list[StudyList]:
    """One session, with a few repeats, intrusions and hurried recalls."""
    lists, now_s, length = [], _LEAD_IN_S, settings.list_length
    for number in range(1, settings.lists + 1):
        words = tuple(f"WORD{number:02d}{position:02d}" for position in range(1, length + 1))
        study_s = now_s + np.cumsum(rng.uniform(*_WORD_INTERVAL_S, length))
        categories = _categories(length, settings.categories, rng)
        positions = _recall_order(length, strength, categories, rng)
        # Pauses lengthen as recall goes on, and are shorter between neighbouring words.
        near = np.abs(np.diff(positions, prepend=-9)) <= 2
        typical_s = (0.9 + 0.2 * np.arange(len(positions))) * np.where(near, 0.7, 1.2)
        pauses_s = 0.8 + typical_s * rng.gamma(2.0, 0.5, len(positions))
        start_s = float(study_s[-1]) + _DISTRACTION_S
        recall_s = start_s + np.cumsum(pauses_s)
        responses = tuple(words[p - 1] if p else "UNSTUDIED" for p in positions)
        lists.append(
            StudyList(
                str(number),
                words,
                _times(study_s, settings.sampling_hz),
                responses,
                _times(recall_s, settings.sampling_hz),
                positions,
                silence_s=np.diff(recall_s, prepend=-np.inf),
                recall_start_s=start_s,
                categories=categories,
            )
        )
        now_s = float(recall_s.max(initial=start_s)) + _BETWEEN_LISTS_S
    return lists


def retimed(lists: Sequence[StudyList], rate_hz: float) -> list[StudyList]:
    """A real session's lists, as if a recording at `rate_hz` had begun just before them."""
    shift_s = _LEAD_IN_S - min(one.study.onset_s[0] for one in lists)
    return [
        replace(
            one,
            study=_times(one.study.onset_s + shift_s, rate_hz),
            recall=_times(one.recall.onset_s + shift_s, rate_hz),
            recall_start_s=np.fmax(one.recall_start_s, one.study.onset_s.max()) + shift_s,
        )
        for one in lists
    ]


def _categories(length: int, n_categories: int, rng: np.random.Generator) -> tuple[str, ...]:
    """Pairs of words, with each category once before any comes again."""
    if not n_categories:
        return ()
    chosen = rng.permutation(_CATEGORY_POOL)[:n_categories]
    pairs = np.concatenate([rng.permutation(chosen) for _ in range(length)])
    return tuple(f"category{number}" for number in np.repeat(pairs, 2)[:length])


def _recall_order(
    length: int, strength: float, categories: tuple[str, ...], rng: np.random.Generator
) -> NDArray[np.int64]:
    """Serial positions from 1, with 0 for an intrusion."""
    positions = np.arange(1, length + 1)
    appeal = 1 + 1.5 * np.exp(-(positions - 1) / 1.5) + 0.3 * np.exp(-(length - positions) / 2)
    remaining, neighbours = np.ones(length), np.zeros(length)
    order: list[int] = []
    for _ in range(rng.binomial(length, _RECALL_PROBABILITY)):
        weights = appeal * remaining * (1 + _CONTIGUITY * strength**3 * neighbours)
        if categories and order and order[-1]:
            weights *= 1 + _SAME_CATEGORY * (np.array(categories) == categories[order[-1] - 1])
        recalled = int(np.searchsorted(np.cumsum(weights), rng.random() * weights.sum(), "right"))
        order.append(recalled + 1)
        if rng.random() < _ERROR_PROBABILITY:
            order.append(order[0] if rng.random() < 0.5 else 0)
        remaining[recalled] = 0
        lags = positions - positions[recalled]
        neighbours = np.exp(1 - np.abs(lags)) * np.where(lags > 0, 1.5, 0.7)
    return np.array(order, dtype=np.int64)


def _times(onsets_s: NDArray[np.float64], rate_hz: float) -> Times:
    samples = np.round(onsets_s * rate_hz)
    return Times(samples / rate_hz, samples, row=np.zeros(len(samples), dtype=np.int64))
