"""The functions of peri-event time from which a response is built."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mnemoflow.eica.settings import EicaSettings

_TIME_ROUNDING_S = 1e-6
_LAGS_PER_STEP = 30


@dataclass(frozen=True)
class Basis:
    """``size`` functions over a window. A response is known by its values at `times_s`."""

    kind: str
    start_s: float
    stop_s: float
    size: int

    @classmethod
    def of(cls, settings: EicaSettings) -> Self:
        fourier = settings.basis == "fourier"
        size = 2 * settings.fourier_order + 1 if fourier else settings.fir_bins
        return cls(settings.basis, *settings.window_s, size)

    @property
    def step_s(self) -> float:
        return (self.stop_s - self.start_s) / self.size

    @property
    def times_s(self) -> np.ndarray:
        """(size,) evenly spaced times from the window's start."""
        return np.round(self.start_s + self.step_s * np.arange(self.size), 9)

    @property
    def span_s(self) -> tuple[float, float]:
        """Where the functions are not zero. FIR bins are centred on `times_s`, so start earlier."""
        lead_s = self.step_s / 2 if self.kind == "fir" else 0.0
        return self.start_s - lead_s, self.stop_s - lead_s

    @property
    def lags_s(self) -> np.ndarray:
        """Closely spaced times over `span_s`."""
        return np.linspace(*self.span_s, _LAGS_PER_STEP * self.size, endpoint=False)

    def count_lags(self, onsets_s: np.ndarray, frame_times_s: np.ndarray) -> np.ndarray:
        """How many scans were taken at about each of `lags_s` after an event."""
        start_s, stop_s = self.span_s
        lags_s = (frame_times_s[:, None] - onsets_s).ravel() + _TIME_ROUNDING_S
        steps = (lags_s[(lags_s >= start_s) & (lags_s < stop_s)] - start_s) / self.step_s
        places = np.floor(steps * _LAGS_PER_STEP).astype(int)
        return np.bincount(places, minlength=len(self.lags_s))[: len(self.lags_s)]

    def evaluate(self, lags_s: np.ndarray) -> np.ndarray:
        """The functions' values (..., size) at times after an event; zero outside the window."""
        position = (lags_s[..., None] - self.start_s) / self.step_s
        nudged = position + _TIME_ROUNDING_S / self.step_s
        if self.kind == "fir":
            # Bins are centred on their times, so that jittered events do not shift the latency.
            return (np.floor(nudged + 0.5) == np.arange(self.size)).astype(float)
        phase = 2 * np.pi * position / self.size * np.arange(1, self.size // 2 + 1)
        values = np.concatenate([np.ones_like(position), np.sin(phase), np.cos(phase)], axis=-1)
        return values * ((nudged >= 0) & (nudged < self.size))

    def regressors(self, onsets_s: np.ndarray, frame_times_s: np.ndarray) -> np.ndarray:
        """(volumes, size) sticks at the onsets, convolved with each function."""
        lags_s = frame_times_s[:, None] - onsets_s
        near = (lags_s >= self.start_s - self.step_s) & (lags_s <= self.stop_s)
        columns = np.zeros((len(frame_times_s), self.size))
        np.add.at(columns, np.nonzero(near)[0], self.evaluate(lags_s[near]))
        return columns

    def scan_offsets_s(self, onsets_s: np.ndarray, frame_times_s: np.ndarray) -> np.ndarray:
        """How long after the time of its FIR bin each scan within an event's window was taken."""
        lags_s = (frame_times_s[:, None] - onsets_s).ravel()
        lags_s = lags_s[(lags_s >= self.start_s - self.step_s) & (lags_s <= self.stop_s)]
        scans, bins = np.nonzero(self.evaluate(lags_s))
        return lags_s[scans] - self.times_s[bins]

    def interpolate(self, responses: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        """Responses (..., size) at other times: the fitted curve, or lines between FIR bins."""
        if self.kind == "fir":
            weights = np.stack([np.interp(times_s, self.times_s, row) for row in np.eye(self.size)])
        else:
            weights = np.linalg.solve(self.evaluate(self.times_s).T, self.evaluate(times_s).T)
        return responses @ weights
