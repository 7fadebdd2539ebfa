"""Each component's response in peri-event time, and measures of its shape."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mnemoflow.eica.basis import Basis

MIN_BOOTSTRAP_SUBJECTS = 6
"""With fewer, even the subjects' whole range misses the centre more than 5% of the time."""

SMALLEST_EIGENVALUE = 0.25
"""The floor on the eigenvalues of the maps' correlation matrix; see `regress_on_maps`."""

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
    (components, voxels) have zero mean, which makes an intercept needless, and unit variance.

    Centrotypes come from different FastICA runs, so unstable ones can be nearly collinear, and
    plain least squares would then amplify noise into the time courses of all. The eigenvalues of
    the maps' correlation matrix therefore have a floor, which distinct maps never reach.
    """
    maps = maps.astype(float)
    values, vectors = np.linalg.eigh(maps @ maps.T / maps.shape[1])
    weights = vectors / np.maximum(values, SMALLEST_EIGENVALUE) @ vectors.T @ maps / maps.shape[1]
    return np.stack([np.tensordot(weights, subject, (1, 2)) for subject in responses], axis=1)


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


def measure_shape(curves: np.ndarray, basis: Basis) -> Shape:
    """Measure the highest peak after the event of each of ``curves`` (curves, times).

    Heights are taken from the mean of the time points up to the event. The width is NaN for a
    curve that does not fall to half of its height on both sides within the window.
    """
    times_s = np.linspace(basis.start_s, basis.times_s[-1], _FINE_STEPS * (basis.size - 1) + 1)
    fine = basis.interpolate(curves - _baseline(curves, basis.times_s), times_s)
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
    curves: np.ndarray, basis: Basis, samples: int, rng: np.random.Generator
) -> Shape:
    """The 95% percentile intervals (2,) of the shape of the mean of ``curves`` (subjects, times).

    A resample without a measure could have had any value, so it counts against both limits. A
    limit that such resamples decide is NaN.
    """
    subjects = len(curves)
    weights = rng.multinomial(subjects, np.full(subjects, 1 / subjects), samples) / subjects
    shape = measure_shape(weights @ curves, basis)

    def limits(values: np.ndarray) -> np.ndarray:
        low = np.quantile(np.nan_to_num(values, nan=-np.inf), 0.025, method="lower")
        high = np.quantile(np.nan_to_num(values, nan=np.inf), 0.975, method="higher")
        return np.where(np.isfinite([low, high]), [low, high], np.nan)

    return Shape(limits(shape.latency_s), limits(shape.width_s))


def _baseline(curves: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return curves[..., times_s <= 0].mean(axis=-1, keepdims=True)
