"""Mean Morlet wavelet power over windows of a long recording.

A wavelet's spectrum is a narrow Gaussian. One forward FFT therefore serves every frequency, and
each inverse FFT need only be long enough for the bins under its Gaussian. The power between the
points that it gives follows by interpolation, which is folded into each window's weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special

from mnemoflow.reinstatement.power import checked_windows, notch_gain

_REACH_SD = 5.0  # of a wavelet in time, as in MNE, and of its Gaussian in frequency
_RATE_PER_SD = 15.0  # Power has twice the wavelet's bandwidth, and interpolation needs room.
_TAPS = 8  # of the interpolating kernel, to each side
_KAISER_BETA = 9.0
_NOTCH_RINGING_S = 5.0


def morlet_power(
    data: ArrayLike,
    rate_hz: float,
    frequencies_hz: ArrayLike,
    windows: ArrayLike,
    *,
    n_cycles: ArrayLike = 7.0,
    notch_hz: Sequence[float] = (),
    order: int = 4,
) -> NDArray[np.float64]:
    """Return mean power, shape (windows, channels, frequencies), scaled as MNE scales it.

    The wavelets are those of ``tfr_array_morlet(..., zero_mean=True)``, and as there the signal is
    0 beyond its ends. `n_cycles` is one number or one for each frequency. The other arguments are
    those of `band_power`.
    """
    return _power(data, rate_hz, frequencies_hz, windows, n_cycles, notch_hz, order, centred=False)


def _power(
    data: ArrayLike,
    rate_hz: float,
    frequencies_hz: ArrayLike,
    windows: ArrayLike,
    n_cycles: ArrayLike,
    notch_hz: Sequence[float],
    order: int,
    *,
    centred: bool,
) -> NDArray[np.float64]:
    """`centred` takes out each channel's mean, which would make a step at both ends."""
    signal, edges = checked_windows(data, windows)
    frequencies = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
    cycles = np.broadcast_to(np.asarray(n_cycles, dtype=float), frequencies.shape)
    if not np.all((frequencies > 0) & (frequencies <= rate_hz / 2) & (cycles > 0)):
        raise ValueError(f"frequencies must lie between 0 and {rate_hz / 2:g} Hz, with cycles > 0")
    centres = frequencies / rate_hz  # From here on, time is in samples.
    widths = cycles / (2 * np.pi * centres)
    steps = [_step(width) for width in widths]
    pad = 2 * _REACH_SD * widths.max() + bool(len(notch_hz)) * _NOTCH_RINGING_S * rate_hz
    unit = int(np.lcm.reduce(steps))
    n_fft = unit * fft.next_fast_len(int((signal.shape[1] + pad) / unit) + 1, real=True)
    notch = notch_gain(n_fft, rate_hz, notch_hz, order)
    wavelets = [_Wavelet.of(*own, n_fft, notch) for own in zip(centres, widths, steps, strict=True)]
    sums = {step: _WindowSums.of(edges, step, n_fft // step) for step in set(steps)}

    padded = np.zeros(n_fft, dtype=np.float32)
    power = np.empty((len(edges), len(signal), len(wavelets)))
    for channel, series in enumerate(signal):
        if centred:
            series = series - series.mean(dtype=np.float64)
        scale = float(np.abs(series).max()) or 1.0  # Squares of volts would strain float32.
        np.divide(series, scale, out=padded[: len(series)])
        spectrum = fft.rfft(padded)
        for index, (wavelet, step) in enumerate(zip(wavelets, steps, strict=True)):
            power[:, channel, index] = scale**2 * sums[step].means(wavelet.power(spectrum))
    return power


def morlet_band_power(
    data: NDArray[np.floating],
    rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    windows: ArrayLike,
    *,
    n_cycles: float,
    per_octave: int,
    notch_hz: Sequence[float] = (),
    order: int = 4,
) -> NDArray[np.float64]:
    """As `band_power`, and in its units, from wavelets that tile each band in equal ratios."""
    tiles = [
        np.geomspace(low, high, 1 + max(1, int(np.ceil(per_octave * np.log2(high / low) - 1e-9))))
        for low, high in bands_hz
    ]
    centres_hz = np.concatenate([np.sqrt(edges[1:] * edges[:-1]) for edges in tiles])
    # MNE's power over the sampling rate is a one-sided density; an analytic signal has twice that.
    weights = 2 / rate_hz * np.concatenate([np.diff(edges) for edges in tiles])
    power = _power(data, rate_hz, centres_hz, windows, n_cycles, notch_hz, order, centred=True)
    firsts = np.cumsum([0, *(len(edges) - 1 for edges in tiles[:-1])])
    return np.add.reduceat(power * weights, firsts, axis=2)


def _step(width: float) -> int:
    """The most samples, 2ᵏ or 3 × 2ᵏ, between points that still determine a wavelet's power."""
    most = max(1.0, 2 * np.pi * width / _RATE_PER_SD)
    return max(base * 2 ** int(np.log2(most / base)) for base in (1, 3) if base <= most)


@dataclass(frozen=True)
class _Wavelet:
    """A wavelet's gain on consecutive bins, which may run past 0 and the Nyquist frequency."""

    bins: slice | NDArray[np.int64]  # of the one-sided spectrum
    mirrored: NDArray[np.int64]  # which of them stand for negative frequencies
    gain: NDArray[np.float32]
    n_points: int

    @classmethod
    def of(
        cls, centre: float, width: float, step: int, n_fft: int, notch: NDArray[np.float64]
    ) -> "_Wavelet":
        time = np.arange(1 - np.ceil(_REACH_SD * width), np.ceil(_REACH_SD * width))
        offset = np.exp(-2 * (np.pi * centre * width) ** 2)  # which gives the wavelet a mean of 0
        shape = (np.exp(2j * np.pi * centre * time) - offset) * np.exp(-0.5 * (time / width) ** 2)
        height = 2 * np.sqrt(np.pi) * width / np.linalg.norm(shape)

        spread = 1 / (2 * np.pi * width)
        lowest = (0 if offset > 1e-5 else centre) - _REACH_SD * spread
        bins = np.arange(int(lowest * n_fft), int((centre + _REACH_SD * spread) * n_fft) + 1)
        around, at_zero = (np.exp(-0.5 * ((bins / n_fft - f) / spread) ** 2) for f in (centre, 0))
        gain = height / n_fft * (around - offset * at_zero)
        if bins[0] >= 0 and bins[-1] <= n_fft // 2:
            where = slice(bins[0], bins[-1] + 1)
            return cls(where, bins[:0], (gain * notch[where]).astype(np.float32), n_fft // step)
        bins %= n_fft
        mirrored = np.flatnonzero(bins > n_fft // 2)
        bins[mirrored] = n_fft - bins[mirrored]
        return cls(bins, mirrored, (gain * notch[bins]).astype(np.float32), n_fft // step)

    def power(self, spectrum: NDArray[np.complex64]) -> NDArray[np.float32]:
        """Power at every `step`th sample. Moving the bins down to 0 changes only the phase."""
        filtered = np.zeros(-(-len(self.gain) // self.n_points) * self.n_points, np.complex64)
        np.multiply(spectrum[self.bins], self.gain, out=filtered[: len(self.gain)])
        filtered[self.mirrored] = filtered[self.mirrored].conj()
        if len(filtered) > self.n_points:
            filtered = filtered.reshape(-1, self.n_points).sum(axis=0)
        analytic = fft.ifft(filtered, norm="forward", overwrite_x=True)
        power: NDArray[np.float32] = np.square(analytic.real)
        power += np.square(analytic.imag)
        return power


@dataclass(frozen=True)
class _WindowSums:
    """Sums over windows of samples, of a smooth series that is known at every `step`th."""

    step: int
    lengths: NDArray[np.int64]  # (windows,)
    inner: NDArray[np.int64]  # (2 × windows,) the points that lie within, as `reduceat` takes them
    near: NDArray[np.int64]  # (windows, 2, taps) the points around each edge
    weights: NDArray[np.float64]  # of that shape: what the edge changes in each one's share

    @classmethod
    def of(cls, edges: NDArray[np.int64], step: int, n_points: int) -> "_WindowSums":
        distance = np.arange(-_TAPS * step, _TAPS * step + 1) / step
        taper = special.i0(_KAISER_BETA * np.sqrt(1 - (distance / _TAPS) ** 2))
        kernel = np.sinc(distance) * taper
        before = np.concatenate([[0], np.cumsum(kernel)]) * step / kernel.sum()
        first = -(-edges // step)  # the first point at or after each edge
        near = first[..., None] + np.arange(-_TAPS, _TAPS)
        share = before[edges[..., None] - (near - _TAPS) * step] - step * (near < first[..., None])
        inner = np.minimum(first, n_points - 1).ravel()
        return cls(step, edges[:, 1] - edges[:, 0], inner, near % n_points, share * [[-1], [1]])

    def means(self, series: NDArray[np.float32]) -> NDArray[np.float64]:
        if not len(self.lengths):
            return np.empty(0)
        totals = np.concatenate([[0], np.cumsum(series, dtype=np.float64)])[self.inner]
        whole = self.step * (totals[1::2] - totals[::2])
        at_edges = np.einsum("wet,wet->w", series[self.near], self.weights)
        return np.maximum(whole + at_edges, 0) / self.lengths
