"""Spikes and outlying power: finding them by event and channel, and analysing around them."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mnemoflow.reinstatement.session import SessionPower, Trials
from mnemoflow.reinstatement.settings import Artifacts
from mnemoflow.reinstatement.similarity import mean_present

_SD_PER_MAD = 1.4826
_SPIKE_HALF_WIDTH_S = 0.02
_FEWEST_EVENTS = 10  # for a median and a spread by which to judge any one of them


class Reason(IntEnum):
    """Why a channel's power at an event is not analysed."""

    KEPT = 0
    SPIKE = 1
    OUTLIER = 2
    WHOLE_CHANNEL = 3
    WHOLE_EVENT = 4
    MARKED = 5  # a bad span, stimulation or a pause


def sharpness(
    data: NDArray[np.floating],
    rate_hz: float,
    windows: NDArray[np.int64],
    mains_hz: float | None = None,
) -> NDArray[np.float64]:
    """The sharpest deflection in each window of (channels, samples), shape (windows, channels).

    A deflection is a sample's distance from the mean of those about 20 ms to either side. One
    period of the mains is taken, so that hum cancels. Its unit is the robust SD of the window or
    of the channel's typical window, whichever is larger: a sustained oscillation is no spike.
    """
    period_s = 1 / mains_hz if mains_hz and 40 <= mains_hz <= 70 else _SPIKE_HALF_WIDTH_S
    step = max(1, round(rate_hz * period_s))
    peaks, scales = np.zeros((2, len(windows), len(data)))
    for index, (start, stop) in enumerate(windows):
        piece = data[:, max(start - step, 0) : stop + step]
        if piece.shape[1] > 2 * step:
            sides = piece[:, : -2 * step] + piece[:, 2 * step :]
            deflection = np.abs(piece[:, step:-step] - sides / 2)
            peaks[index], scales[index] = deflection.max(axis=1), np.median(deflection, axis=1)
    scales = _SD_PER_MAD * np.maximum(scales, np.median(scales, axis=0))
    return np.asarray(peaks / np.where(scales > 0, scales, np.inf))


def find_artifacts(
    power: SessionPower, settings: Artifacts, sharpest: NDArray[np.float64] | None = None
) -> NDArray[np.int8]:
    """Give a `Reason` for each word and then each recall, shape (events, channels).

    `sharpest` has that shape too. Whether a word was recalled plays no part.
    """
    rejected = unmeasured(power)
    measured = rejected == Reason.KEPT
    rejected[measured & _outlying(power, settings.outlier_sd)] = Reason.OUTLIER
    if sharpest is not None:
        rejected[measured & (sharpest > settings.spike_sd)] = Reason.SPIKE
    faulty = np.where(measured, rejected != Reason.KEPT, np.nan)
    channels = mean_present(faulty) > settings.max_share
    events = mean_present(faulty[:, ~channels], axis=1) > settings.max_share
    rejected[(rejected == Reason.KEPT) & channels] = Reason.WHOLE_CHANNEL
    rejected[(rejected == Reason.KEPT) & events[:, None]] = Reason.WHOLE_EVENT
    return rejected


def unmeasured(power: SessionPower) -> NDArray[np.int8]:
    """The `Reason`s (events, channels) of a recording in which nothing is detected."""
    absent = np.isnan(np.concatenate([power.study, power.recall])).all(axis=2)
    return np.where(absent, Reason.MARKED, Reason.KEPT).astype(np.int8)


def log_of(power: NDArray[np.floating]) -> NDArray[np.float64]:
    return np.asarray(np.log(np.maximum(power, 1e-37)), dtype=np.float64)


def without_rejected(
    power: SessionPower, spans: Sequence[tuple[int, int]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """`power.study` and `power.recall_windows(spans)`, with NaN for whatever is rejected."""
    study, recall = power.study.astype(np.float64), power.recall_windows(spans)
    if power.rejected is not None:
        at_study, at_recall = np.split(power.rejected != Reason.KEPT, [len(study)])
        study[at_study] = np.nan
        recall.swapaxes(1, 2)[at_recall] = np.nan
    return study, recall


def filled(
    study: NDArray[np.float64], recall: NDArray[np.float64], trials: Trials
) -> tuple[NDArray[np.float64], NDArray[np.float64], Trials]:
    """Make one region's events whole, or leave them out if most of their channels are missing.

    `study` is (words, channels, bands), and `recall` is (recalls, windows, channels, bands). A
    missing value becomes the mean over words, which adds nothing to any similarity. A word that is
    left out stays in its list as NaN.
    """
    if not (np.isnan(study).any() or np.isnan(recall).any()):
        return study, recall, trials
    lost_words, lost_recalls = (
        np.isnan(events).all(axis=2).mean(axis=1) > 0.5 for events in (study, recall[:, 0])
    )
    centre = np.nan_to_num(mean_present(study))
    study, recall = (np.where(np.isnan(x), centre, x) for x in (study, recall[~lost_recalls]))
    study[lost_words] = np.nan
    analysed = trials.analysed.copy()
    analysed[trials.analysed] = ~lost_recalls
    return study, recall, replace(trials, analysed=analysed)


def _outlying(power: SessionPower, threshold_sd: float) -> NDArray[np.bool_]:
    """Words and recalls each have their own level, since speaking raises power in all recalls."""
    study, recall = log_of(power.study), log_of(power.recall)
    word_centre, word_spread = _centre_and_spread(study)
    centre, spread = _centre_and_spread(recall)
    at_study = study > word_centre + threshold_sd * word_spread
    at_recall = recall > centre + threshold_sd * np.maximum(spread, word_spread)
    return np.asarray(np.concatenate([at_study, at_recall]).any(axis=2))


def _centre_and_spread(values: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """The median and robust SD over axis 0; NaN if there are too few events to tell."""
    values = values[~np.isnan(values).all(axis=(1, 2))]
    if len(values) < _FEWEST_EVENTS:
        return np.full(values.shape[1:], np.nan), np.full(values.shape[1:], np.nan)
    centre = np.median(values, axis=0)
    return centre, _SD_PER_MAD * np.median(np.abs(values - centre), axis=0)
