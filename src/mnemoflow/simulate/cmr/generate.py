"""Recall sequences, their times, and the BOLD signal that drives them, in memory."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.cmr.settings import Simulation

# The paper's fit, with room for beta_rec to rise and a stronger hold of context on recall.
BEHAVIOR = replace(KRAGEL_2015, beta_rec=0.65, beta_enc=0.5, alpha=0.02, xi_d=3.0)
PLANTED = ("tr", "rs", "both", "drift")
RECALL_PERIOD_S = 75.0
WORD_S = 1.0

_PAUSE_S = 4.0
_SPEECH_S = 1.0
_MEAN_LATENCY_S = 14.0
_SOURCE_AUTOCORRELATION = 0.5


@dataclass(frozen=True)
class SimulatedRecall:
    """One run. ``recalls`` and ``onsets_s`` are (lists, list length); ``starts_s`` is (lists,).

    ``courses`` (volumes, 4) holds the signal of each planted region, in noise SDs.
    """

    recalls: NDArray[np.int64]
    onsets_s: NDArray[np.float64]
    starts_s: NDArray[np.float64]
    courses: NDArray[np.float64]


def simulate_recall(settings: Simulation, rng: np.random.Generator) -> SimulatedRecall:
    """Draw two sources and the recalls that they govern.

    Times are drawn for the sequence that the same random numbers give without any signal. So
    they depend on when recall will end, as real ones do, but never on the sources.
    """
    shape = (settings.lists_per_run, settings.list_length)
    cycle_s = _PAUSE_S + WORD_S * settings.list_length + RECALL_PERIOD_S
    starts_s = cycle_s * np.arange(1, shape[0] + 1) - RECALL_PERIOD_S
    n_volumes = int((cycle_s * shape[0] + _PAUSE_S) / settings.tr_s) + 1
    frame_times_s = settings.frame_times_s(n_volumes)

    seed = int(rng.integers(2**31))
    counts = np.count_nonzero(generate_recalls(BEHAVIOR, *shape, seed), axis=1)
    onsets_s = starts_s[:, None] + [recall_times_s(count, shape[1], rng) for count in counts]
    sources = rng.standard_normal((2, n_volumes))
    sources[:, 1:] *= np.sqrt(1 - _SOURCE_AUTOCORRELATION**2)
    for volume in range(1, n_volumes):
        sources[:, volume] += _SOURCE_AUTOCORRELATION * sources[:, volume - 1]
    signal = np.array([np.interp(onsets_s, frame_times_s, source) for source in sources])
    driven = replace(BEHAVIOR, nu_tr=settings.nu_tr, nu_rs=settings.nu_rs)

    elapsed_s = frame_times_s[:, None] - starts_s
    elapsed_s = (elapsed_s * ((elapsed_s > 0) & (elapsed_s < RECALL_PERIOD_S + _PAUSE_S))).sum(1)
    courses = np.column_stack(
        [
            *(settings.source_sd * sources),
            settings.source_sd * sources.sum(axis=0) / np.sqrt(2),
            settings.recall_drift_sd * elapsed_s / 45,
        ]
    )
    return SimulatedRecall(
        generate_recalls(driven, *shape, seed, signal), onsets_s, starts_s, courses
    )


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


def anatomy(mask: Mask) -> NDArray[np.int64]:
    """Boxes that stand for the hippocampus (1) and the cortex beneath it (2), (voxels,)."""

    def box(low: tuple[float, ...], high: tuple[float, ...]) -> NDArray[np.bool_]:
        mirrored = np.column_stack([np.abs(mask.xyz_mm[:, 0]), mask.xyz_mm[:, 1:]])
        return np.all((mirrored >= low) & (mirrored < high), axis=1)

    return box((18, -40, -20), (36, -4, -8)) + 2 * box((18, -46, -35), (42, 2, -20))


def planted_regions(mask: Mask) -> NDArray[np.bool_]:
    """Where each of ``PLANTED`` lies, (4, voxels): three on the left, and drift on the right."""
    left, y_mm = mask.xyz_mm[:, 0] < 0, mask.xyz_mm[:, 1]
    posterior, anterior = y_mm < -29, y_mm >= -15
    both = ~posterior & ~anterior
    return np.array([left & posterior, left & anterior, left & both, ~left & (y_mm >= -22)])
