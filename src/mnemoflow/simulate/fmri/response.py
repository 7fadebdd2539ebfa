"""Haemodynamic responses that are not the analyses' own, and activity that no event drives."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.special import gammainc

from mnemoflow.stats.nuisance import zscore

_SPONTANEOUS_S = 8.0


@dataclass(frozen=True)
class Response:
    """A peak and an undershoot, each a gamma density. The defaults are SPM's."""

    shift_s: float = 0.0
    """Moves the whole response, as an error in the timing would."""
    peak_s: float = 5.0
    dispersion_s: float = 1.0
    undershoot: float = 1 / 6

    @classmethod
    def draw(cls, shift_s: float, sd_s: float, rng: np.random.Generator) -> Self:
        """A subject's response. Its width and undershoot vary too, unless `sd_s` is 0."""
        peak, width, dip = rng.normal(0, sd_s, 3)
        return cls(shift_s, max(2.5, 5 + peak), np.exp(0.2 * width), np.exp(0.4 * dip) / 6)

    def to_events(
        self, onsets_s: ArrayLike, durations_s: ArrayLike, frame_times_s: np.ndarray
    ) -> np.ndarray:
        """The response (frames, events) to events of some length. A long one levels off at 1."""
        elapsed_s = frame_times_s[:, None] - np.atleast_1d(onsets_s) - self.shift_s
        return self._integral(elapsed_s) - self._integral(elapsed_s - np.asarray(durations_s))

    def _integral(self, times_s: np.ndarray) -> np.ndarray:
        total, rising = (times_s > 0).astype(float), (times_s > 0) & (times_s < 50)
        peak = gammainc(1 + self.peak_s / self.dispersion_s, times_s[rising] / self.dispersion_s)
        dip = gammainc(self.peak_s + 11, times_s[rising])
        total[rising] = (peak - self.undershoot * dip) / (1 - self.undershoot)
        return total


def spontaneous_activity(
    n_volumes: int, n_sources: int, tr_s: float, rng: np.random.Generator
) -> np.ndarray:
    """Slow courses (volumes, sources) of SD 1."""
    steps = rng.standard_normal((n_volumes, n_sources))
    return zscore(lfilter([1], [1, -np.exp(-tr_s / _SPONTANEOUS_S)], steps, axis=0))
