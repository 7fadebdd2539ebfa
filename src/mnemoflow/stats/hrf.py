"""Haemodynamic responses and the regressors made from them.

Both responses are sums of gamma densities, so their convolution with a boxcar is a difference of
incomplete gamma functions. Regressors are therefore exact at any onset and frame time.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln

HrfKind = Literal["spm", "gamma"]

LENGTH_S = 32.0
# (weight, shape, scale in seconds) of each gamma density.
_TERMS = {
    "spm": ((1.0, 6.0, 1.0), (-1 / 6, 16.0, 1.0)),
    "gamma": ((1.0, 9.6, 0.547),),  # t^8.6 exp(-t / 0.547): Cohen 1997, and AFNI's GAM
}


def _integral(times_s: ArrayLike, kind: HrfKind) -> np.ndarray:
    clipped = np.clip(times_s, 0, LENGTH_S)
    return np.sum([w * gammainc(shape, clipped / scale) for w, shape, scale in _TERMS[kind]], 0)


def hrf(times_s: ArrayLike, kind: HrfKind = "spm") -> np.ndarray:
    """The response to an impulse at time 0, with unit area."""
    times = np.asarray(times_s, dtype=float)
    active = (times > 0) & (times <= LENGTH_S)
    response = np.zeros(times.shape)
    for weight, shape, scale in _TERMS[kind]:
        x = times[active] / scale
        response[active] += weight * np.exp((shape - 1) * np.log(x) - x - gammaln(shape)) / scale
    return response / _integral(LENGTH_S, kind)


def event_regressors(
    onsets_s: ArrayLike, durations_s: ArrayLike, frame_times_s: ArrayLike, kind: HrfKind = "spm"
) -> np.ndarray:
    """The response to each event, (frames, events).

    A long block levels off at 1. An event of duration 0 is an impulse with the area of one second.
    """
    onsets = np.atleast_1d(np.asarray(onsets_s, dtype=float))
    elapsed = np.asarray(frame_times_s, dtype=float)[:, None] - onsets
    durations = np.broadcast_to(np.asarray(durations_s, dtype=float), elapsed.shape)
    if not (np.isfinite(elapsed).all() and (durations >= 0).all()):
        raise ValueError("onsets and durations must be numbers, and durations at least 0")

    responses = np.zeros(elapsed.shape)
    active = (elapsed > 0) & (elapsed <= durations + LENGTH_S)
    impulse, block = active & (durations == 0), active & (durations > 0)
    responses[impulse] = hrf(elapsed[impulse], kind)
    rise = _integral(elapsed[block], kind) - _integral(elapsed[block] - durations[block], kind)
    responses[block] = rise / _integral(LENGTH_S, kind)
    return responses


def regressor(
    onsets_s: ArrayLike,
    durations_s: ArrayLike,
    frame_times_s: ArrayLike,
    kind: HrfKind = "spm",
    amplitudes: ArrayLike | None = None,
) -> np.ndarray:
    """The summed response to a set of events, (frames,)."""
    responses = event_regressors(onsets_s, durations_s, frame_times_s, kind)
    return responses.sum(axis=1) if amplitudes is None else responses @ np.asarray(amplitudes)
