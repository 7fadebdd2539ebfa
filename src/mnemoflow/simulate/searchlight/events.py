"""The timing of simulated runs, and how simulated subjects respond."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow.simulate.searchlight.settings import Simulation

Columns = dict[str, np.ndarray]

SLOWING_S = 0.3
"""How much longer a response takes under instructions to recollect."""

_TRIAL_S = 2.0
_BLOCK_TRIALS = 12
_TEST_SPACING_S = 4.0
_LEAD_IN_S = 12.0
_NO_RESPONSE_RATE = 0.01
_OLD_RATES_IN_BLOCKS = {"recollection": (0.75, 0.05), "familiarity": (0.88, 0.15)}
_UNRELATED_OLD_RATE = 0.08


def slow_course(times_s: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """A random course of variance 1 with periods of one to four minutes, (times,)."""
    periods_s, phases = rng.uniform(60, 240, 4), rng.uniform(0, 2 * np.pi, 4)
    return np.cos(2 * np.pi * times_s[:, None] / periods_s + phases).sum(axis=1) / np.sqrt(2)


def _trials(
    onsets_s: NDArray[np.float64],
    kinds: NDArray[np.str_],
    old_rates: NDArray[np.float64],
    latency_s: float,
    rng: np.random.Generator,
) -> Columns:
    n = len(onsets_s)
    answered = rng.random(n) >= _NO_RESPONSE_RATE
    latencies_s = np.round(latency_s * rng.lognormal(-0.02, 0.2, n), 3)
    return {
        "onset": onsets_s,
        "duration": np.full(n, _TRIAL_S),
        "trial_type": kinds,
        "response": np.where(answered, np.where(rng.random(n) < old_rates, "old", "new"), "n/a"),
        "response_time": np.where(answered, latencies_s, np.nan),
    }


def _period(onset_s: float, duration_s: float, kind: str) -> Columns:
    values = {"onset": onset_s, "duration": duration_s, "trial_type": kind}
    blank = {"response": "n/a", "response_time": np.nan}
    return {name: np.array([value]) for name, value in (values | blank).items()}


def training_events(run: int, settings: Simulation, rng: np.random.Generator) -> Columns:
    """A study phase, then four blocks of recognition trials under ABBA instructions."""
    first, second = list(_OLD_RATES_IN_BLOCKS)[:: 1 if run % 2 else -1]
    parts, clock_s = [_period(0.0, settings.study_s, "study")], settings.study_s
    for state in (first, second, second, first):
        clock_s += settings.rest_s
        studied = rng.permutation(_BLOCK_TRIALS) < _BLOCK_TRIALS // 2
        parts.append(_period(clock_s, _BLOCK_TRIALS * _TRIAL_S, state))
        parts.append(
            _trials(
                clock_s + _TRIAL_S * np.arange(_BLOCK_TRIALS),
                np.where(studied, "studied", "unstudied"),
                np.where(studied, *_OLD_RATES_IN_BLOCKS[state]),
                0.8 + SLOWING_S * (state == "recollection"),
                rng,
            )
        )
        clock_s += _BLOCK_TRIALS * _TRIAL_S
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def recognition_events(settings: Simulation, rng: np.random.Generator) -> Columns:
    """Studied items and both kinds of lure in random order, jittered by blank trials."""
    old_rates = {
        "studied": settings.hit_rate,
        "related_lure": settings.false_alarm_rate,
        "unrelated_lure": _UNRELATED_OLD_RATE,
    }
    slots = rng.permutation(np.repeat([*old_rates, ""], settings.trials_per_condition))
    onsets_s = _LEAD_IN_S + _TEST_SPACING_S * np.flatnonzero(slots != "")
    kinds = slots[slots != ""]
    slow_sd = settings.slow_behavior_sd
    # The widening keeps each kind's overall rate, however much the criterion wanders.
    leaning = special.ndtri([old_rates[kind] for kind in kinds]) * np.hypot(1, slow_sd)
    rates = special.ndtr(leaning + slow_sd * slow_course(onsets_s, rng))
    return _trials(onsets_s, kinds, rates, 1.1, rng)
