"""Each component's response in peri-event time, and measures of its shape."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mnemoflow.eica._peaks import Reader
from mnemoflow.eica.basis import Basis

MIN_BOOTSTRAP_SUBJECTS = 6
"""With fewer, even the subjects' whole range misses the centre more than 5% of the time."""

SMALLEST_EIGENVALUE = 0.25
"""The floor on the eigenvalues of the maps' correlation matrix; see `regression_weights`."""

_FINE_STEPS = 30  # Per time point, where a curve is read between them.
_FIRST_RESPONSE = 0.5  # The share of the largest deflection that counts as a response.


@dataclass(frozen=True)
class Shape:
    """Time from the event to the peak, and width at half of its height. NaN where undefined."""

    latency_s: np.ndarray
    width_s: np.ndarray


def regress_on_maps(responses: Iterable[np.ndarray], maps: np.ndarray) -> np.ndarray:
    """Time courses (components, subjects, conditions, times).

    ``responses`` yields each subject's (conditions, times, voxels), not whitened. ``maps``
    (components, voxels) have zero mean, which makes an intercept needless.
    """
    weights = regression_weights(maps.astype(float))
    return np.stack([np.tensordot(weights, subject, (1, 2)) for subject in responses], axis=1)


def regression_weights(maps: np.ndarray) -> np.ndarray:
    """(components, voxels) the weights that give the coefficients of a regression on ``maps``.

    Centrotypes come from different FastICA runs, so unstable ones can be nearly collinear, and
    plain least squares would then amplify noise into the time courses of all. The eigenvalues of
    the maps' correlation matrix therefore have a floor, which distinct maps never reach.
    """
    norms = np.linalg.norm(maps, axis=1, keepdims=True).clip(np.finfo(np.float32).tiny)
    unit = maps / norms
    values, vectors = np.linalg.eigh(unit @ unit.T)
    return vectors / np.maximum(values, SMALLEST_EIGENVALUE) @ vectors.T / norms @ unit


def rising_signs(courses: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """(components,) the signs that make the mean first response after the event a rise."""
    mean = courses.mean(axis=(1, 2))
    deflection = (mean - _baseline(mean, times_s))[:, times_s > 0]
    size = np.abs(deflection)
    first = np.argmax(size >= _FIRST_RESPONSE * size.max(axis=1, keepdims=True), axis=1)
    return np.where(deflection[np.arange(len(mean)), first] < 0, -1, 1)


def integral(courses: np.ndarray, basis: Basis, span_s: tuple[float, float]) -> np.ndarray:
    """The area (...) under responses (..., times) over a span, in their units × seconds."""
    times_s = np.linspace(*span_s, _FINE_STEPS * basis.size)
    return np.trapezoid(basis.interpolate(courses, times_s), times_s)


def fine_times_s(basis: Basis) -> np.ndarray:
    """The times at which shapes are measured."""
    return np.linspace(basis.start_s, basis.times_s[-1], _FINE_STEPS * (basis.size - 1) + 1)


def measure_shape(curves: np.ndarray, basis: Basis, reader: Reader | None = None) -> Shape:
    """Measure the highest peak after the event of each of ``curves`` (curves, times).

    Heights are taken from the mean of the time points up to the event. The width is NaN for a
    curve that does not fall to half of its height on both sides within the window. A ``reader``
    for `fine_times_s` takes the place of the basis's own interpolation.
    """
    times_s, curves = fine_times_s(basis), curves - _baseline(curves, basis.times_s)
    fine = reader.read(curves) if reader else basis.interpolate(curves, times_s)
    peak = np.where(times_s > 0, fine, -np.inf).argmax(axis=1)[:, None]
    height = np.take_along_axis(fine, peak, axis=1)
    low, position = fine < height / 2, np.arange(len(times_s))
    before = np.where(low & (position < peak), times_s, -np.inf).max(axis=1)
    after = np.where(low & (position > peak), times_s, np.inf).min(axis=1)
    width_s = after - before - (times_s[1] - times_s[0])
    rises = height[:, 0] > 0
    return Shape(
        np.where(rises, times_s[peak[:, 0]].round(6), np.nan),
        np.where(rises & np.isfinite(width_s), width_s.round(6), np.nan),
    )


def bootstrap_shape(
    curves: np.ndarray,
    basis: Basis,
    samples: int,
    rng: np.random.Generator,
    reader: Reader | None = None,
    expanded: bool = False,
) -> Shape:
    """The 95% percentile intervals (2,) of the shape of the mean of ``curves`` (subjects, times).

    A resample without a measure could have had any value, so it counts against both limits. A
    limit that such resamples decide is NaN. ``expanded`` takes wider percentiles, which make up
    for the narrowness of a small group's bootstrap (Hesterberg 2015).
    """
    subjects = len(curves)
    weights = rng.multinomial(subjects, np.full(subjects, 1 / subjects), samples) / subjects
    shape = measure_shape(weights @ curves, basis, reader)
    tail = 0.025
    if expanded:
        tail = special.ndtr(special.stdtrit(subjects - 1, tail) / np.sqrt(1 - 1 / subjects))

    def limits(values: np.ndarray) -> np.ndarray:
        low = np.quantile(np.nan_to_num(values, nan=-np.inf), tail, method="lower")
        high = np.quantile(np.nan_to_num(values, nan=np.inf), 1 - tail, method="higher")
        return np.where(np.isfinite([low, high]), [low, high], np.nan)

    return Shape(limits(shape.latency_s), limits(shape.width_s))


def _baseline(curves: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return curves[..., times_s <= 0].mean(axis=-1, keepdims=True)
