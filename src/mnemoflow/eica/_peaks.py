"""Read a response between its time points, where a peak is sharper than the basis functions."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Self

import numpy as np
from scipy.special import gammainc

from mnemoflow.eica.basis import Basis

_DURATIONS_S = (0.5, 3.0, 4.5, 6.0, 7.5, 9.0, 11.0, 13.0, 16.0)
_DISPERSIONS_S = (0.6, 0.8, 1.0, 1.25, 1.6)
_UNDERSHOOTS = (0.0, 1 / 6)
_DELAYS_S = np.arange(-3, 10, 0.125)
_TABLE_S = np.arange(0, 60, 0.025)


@dataclass(frozen=True)
class Reader:
    """Fits a haemodynamic template to a response, and interpolates only what that leaves.

    Attributes:
        templates: (templates, times) at the times that are asked for.
        seen: (templates, size) what the deconvolution makes of each. Their means are zero.
    """

    basis: Basis
    times_s: np.ndarray
    templates: np.ndarray
    seen: np.ndarray

    @classmethod
    def of(cls, basis: Basis, lags: np.ndarray, times_s: np.ndarray) -> Self:
        """``lags`` counts the scans at each of `Basis.lags_s`: scans between them say nothing."""
        functions, root = basis.evaluate(basis.lags_s), np.sqrt(lags / lags.max() + 1e-6)
        fit = basis.evaluate(basis.times_s) @ np.linalg.pinv(functions * root[:, None]) * root
        seen = _templates(tuple(basis.lags_s)) @ fit.T
        level = seen.mean(axis=1, keepdims=True)
        seen, templates = seen - level, _templates(tuple(times_s)) - level
        # A template that peaks outside the window, or between the scans, could fit anything.
        inside = np.ptp(seen, axis=1) > np.ptp(templates, axis=1).clip(0.2) / 2
        return cls(basis, times_s, templates[inside], seen[inside])

    def read(self, curves: np.ndarray) -> np.ndarray:
        """Responses (curves, size) at `times_s`."""
        if not len(self.seen):
            return self.basis.interpolate(curves, self.times_s)
        norms = np.linalg.norm(self.seen, axis=1)
        unit = (self.seen / norms[:, None]).T
        parts = np.array_split(curves, 1 + len(curves) // 200)
        best = np.concatenate([(part @ unit).argmax(axis=1) for part in parts])
        sizes = (np.vecdot(curves, self.seen[best]).clip(0) / norms[best] ** 2)[:, None]
        rest = self.basis.interpolate(curves - sizes * self.seen[best], self.times_s)
        return sizes * self.templates[best] + rest


@lru_cache(maxsize=2)
def _templates(times_s: tuple[float, ...]) -> np.ndarray:
    """Double-gamma responses (templates, times) to boxcars, each with a peak of 1."""
    elapsed_s, shapes = np.array(times_s) - _DELAYS_S[:, None], []
    for dispersion_s, undershoot in product(_DISPERSIONS_S, _UNDERSHOOTS):
        step = gammainc(1 + 5 / dispersion_s, _TABLE_S / dispersion_s)
        step -= undershoot * gammainc(16, _TABLE_S)
        for duration_s in _DURATIONS_S:
            shape = step - np.interp(_TABLE_S - duration_s, _TABLE_S, step)
            shapes.append(np.interp(elapsed_s, _TABLE_S, shape / shape.max()))
    return np.vstack(shapes)
