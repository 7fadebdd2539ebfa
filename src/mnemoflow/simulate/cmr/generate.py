"""Recall sequences, their times, and the BOLD signal that goes with them, in memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.parameters import KRAGEL_2015, Parameters
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.timing import RECALL_PERIOD_S, response_times_s, with_intrusions
from mnemoflow.simulate.fmri.response import Response, spontaneous_activity

# The paper's fit, with room for beta_rec to rise and a stronger hold of context on recall.
BEHAVIOR = replace(KRAGEL_2015, beta_rec=0.65, beta_enc=0.5, alpha=0.02, xi_d=3.0)
SCANNED = replace(KRAGEL_2015, beta_rec=0.65)  # The same room, for the simulated subjects.
PLANTED = ("tr", "rs", "both", "drift")
WORD_S = 1.0

_PAUSE_S = 4.0
_BURST_S = 1.0
_USUAL_NU = np.array([0.3, 1.1])
_PRACTICE = 0.4  # Of xi_d, lost over a subject's lists at a `trend` of 1.

_Timing = Callable[[NDArray, np.random.Generator], NDArray]


@dataclass(frozen=True)
class Subject:
    """What a subject brings to every run."""

    behavior: Parameters
    response: Response
    shift_mm: NDArray[np.float64]

    @classmethod
    def draw(
        cls, settings: Simulation, rng: np.random.Generator, usual: Parameters = SCANNED
    ) -> Self:
        values, steps = usual.to_array()[:10], settings.behavior_sd * rng.standard_normal(10)
        is_rate = np.array([name.startswith(("beta", "gamma")) for name in vars(usual)])[:10]
        room = np.where(is_rate, np.minimum(values, 1 - values), values)
        nu = rng.normal([settings.nu_tr, settings.nu_rs], settings.nu_sd * _USUAL_NU)
        return cls(
            Parameters(*(values + room * np.clip(steps, -0.9, 0.9)), *nu),
            Response.draw(settings.hrf_shift_s, settings.hrf_sd_s, rng),
            rng.normal(0, settings.position_sd_mm, 3),
        )


@dataclass(frozen=True)
class SimulatedRecall:
    """One run. ``recalls`` and ``onsets_s`` are (lists, list length); ``starts_s`` is (lists,).

    ``courses`` (volumes, 4) holds the signal of each planted region, in noise SDs. ``responses``
    and ``response_onsets_s`` hold an array for each list, with the intrusions left in.
    """

    recalls: NDArray[np.int64]
    onsets_s: NDArray[np.float64]
    starts_s: NDArray[np.float64]
    courses: NDArray[np.float64]
    responses: tuple[NDArray, ...] = ()
    response_onsets_s: tuple[NDArray, ...] = ()


def simulate_recall(
    settings: Simulation,
    rng: np.random.Generator,
    subject: Subject | None = None,
    run: int = 0,
    timing: _Timing = response_times_s,
) -> SimulatedRecall:
    """Draw two bursts of activity for each recall, the recalls that they govern, and the BOLD.

    Every word and response also evokes a response of its own, which is negative in the drifting
    region. Over a subject's lists it weakens and recall shortens, with no link between the two.
    ``run`` counts from 0.
    """
    subject = subject or Subject.draw(settings, rng)
    n_lists, length = shape = (settings.lists_per_run, settings.list_length)
    cycle_s = _PAUSE_S + WORD_S * length + RECALL_PERIOD_S
    starts_s = cycle_s * np.arange(1, n_lists + 1) - RECALL_PERIOD_S
    frame_times_s = settings.frame_times_s(int((cycle_s * n_lists + _PAUSE_S) / settings.tr_s) + 1)
    late = settings.trend * ((run + (np.arange(n_lists) + 0.5) / n_lists) / settings.runs - 0.5)

    sources = rng.standard_normal((2, *shape))
    own, onsets_s = subject.behavior, np.full(shape, np.nan)
    by_xi = own.nu_rs * sources[1] - _PRACTICE * own.xi_d * late[:, None]
    seed = int(rng.integers(2**31))
    recalls = generate_recalls(replace(own, nu_rs=1), *shape, seed, np.array([sources[0], by_xi]))
    evoked = settings.evoked * np.array([1, 1, 1, -1])
    responses, response_onsets_s, sizes = [], [], []
    for index in range(n_lists):
        count = np.count_nonzero(recalls[index])
        said = with_intrusions(recalls[index, :count], rng)
        responses.append(said)
        response_onsets_s.append(starts_s[index] + timing(said, rng))
        onsets_s[index, :count] = response_onsets_s[-1][said > 0]
        both = rng.standard_normal((2, len(said)))
        both[:, said > 0] = sources[:, index, :count]
        linked = np.array([*both, both.sum(axis=0) / np.sqrt(2), np.zeros(len(said))])
        sizes.append(settings.source_sd * linked.T + evoked * (1 - late[index]))

    words_s = (starts_s[:, None] - WORD_S * np.arange(1, length + 1)).ravel()
    courses = bursts(subject.response, np.concatenate(response_onsets_s), frame_times_s)
    courses = courses @ np.concatenate(sizes)
    courses += evoked * bursts(subject.response, words_s, frame_times_s).sum(1)[:, None]
    courses += settings.spontaneous * spontaneous_activity(len(courses), 4, settings.tr_s, rng)
    elapsed_s = frame_times_s[:, None] - starts_s
    elapsed_s = (elapsed_s * ((elapsed_s > 0) & (elapsed_s < RECALL_PERIOD_S + _PAUSE_S))).sum(1)
    courses[:, 3] += settings.recall_drift_sd * elapsed_s / 45
    return SimulatedRecall(
        recalls, onsets_s, starts_s, courses, tuple(responses), tuple(response_onsets_s)
    )


def bursts(response: Response, onsets_s: NDArray, frame_times_s: NDArray) -> NDArray[np.float64]:
    """The BOLD (volumes, events) of a second's activity around each onset, peaking at 1."""
    peak = response.to_events(0.0, _BURST_S, np.arange(0, 15, 0.25)).max()
    return response.to_events(onsets_s - _BURST_S / 2, _BURST_S, frame_times_s) / peak


def anatomy(mask: Mask) -> NDArray[np.int64]:
    """Boxes that stand for the hippocampus (1) and the cortex beneath it (2), (voxels,)."""

    def box(low: tuple[float, ...], high: tuple[float, ...]) -> NDArray[np.bool_]:
        mirrored = np.column_stack([np.abs(mask.xyz_mm[:, 0]), mask.xyz_mm[:, 1:]])
        return np.all((mirrored >= low) & (mirrored < high), axis=1)

    return box((18, -40, -20), (36, -4, -8)) + 2 * box((18, -46, -35), (42, 2, -20))


def planted_regions(mask: Mask, shift_mm: NDArray | None = None) -> NDArray[np.bool_]:
    """Where each of ``PLANTED`` lies, (4, voxels): three on the left, and drift on the right."""
    x_mm, y_mm, _ = (mask.xyz_mm - (0 if shift_mm is None else shift_mm)).T
    left, posterior, anterior = x_mm < 0, y_mm < -29, y_mm >= -15
    both = ~posterior & ~anterior
    return np.array([left & posterior, left & anterior, left & both, ~left & (y_mm >= -22)])
