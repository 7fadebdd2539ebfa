"""Mean Hilbert power in frequency bands, over windows of a long recording.

A Butterworth filter run in both directions multiplies the spectrum by a real gain, and the Hilbert
transform drops the negative frequencies. So one forward FFT serves the notch and every band. A
band's analytic signal is narrow, and its inverse FFT need only be long enough to follow the power.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from mnemoflow import notes

NOTCH_HALF_WIDTH_HZ = 2.0
_NEGLIGIBLE_GAIN = 1e-5
_SAMPLES_PER_HZ = 8  # of bandwidth, at which power is integrated
_SLOWEST_RATE_HZ = 100.0
_RINGING_CYCLES = 20  # padding, in periods of the narrowest filter's bandwidth
_HIGHEST_SHARE_OF_NYQUIST = 0.99
_LEAST_SHARE_OF_BAND = 0.25


def band_power(
    data: ArrayLike,
    rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    windows: ArrayLike,
    *,
    notch_hz: Sequence[float] = (),
    order: int = 4,
) -> NDArray[np.float64]:
    """Return mean power in the data's units squared, shape (windows, channels, bands).

    `data` is (channels, samples). `windows` is (windows, 2): each one's first sample and the
    sample after its last. The filters are zero-phase Butterworths of the given `order`: a
    band-stop of ±2 Hz at each of `notch_hz`, then a band-pass for each band.
    """
    signal, edges = checked_windows(data, windows)
    n_samples = signal.shape[1]
    if not all(0 < low < high < rate_hz / 2 for low, high in bands_hz):
        raise ValueError(f"bands must lie between 0 and {rate_hz / 2:g} Hz")

    narrowest_hz = min(2 * NOTCH_HALF_WIDTH_HZ, *(min(lo, hi - lo) for lo, hi in bands_hz))
    pad = min(n_samples - 1, round(_RINGING_CYCLES * rate_hz / narrowest_hz))
    n_fft = fft.next_fast_len(n_samples + 2 * pad, real=True)
    bands = _design(n_fft, rate_hz, bands_hz, notch_hz, order)
    padded = np.zeros(n_fft, dtype=np.float32)
    power = np.empty((len(edges), len(signal), len(bands)))
    for channel, series in enumerate(signal):
        _pad_by_odd_reflection(series, pad, out=padded)
        spectrum = fft.rfft(padded)
        for index, band in enumerate(bands):
            power[:, channel, index] = band.mean_power(spectrum, edges + pad)
    return power


def checked_windows(data: ArrayLike, windows: ArrayLike) -> tuple[NDArray, NDArray]:
    """Both as arrays, once it is certain that the windows lie within the data."""
    signal, edges = np.asarray(data), np.asarray(windows)
    if signal.ndim != 2 or edges.ndim != 2 or edges.shape[1] != 2:
        raise ValueError("data must be (channels, samples), and windows (windows, 2)")
    n_samples = signal.shape[1]
    if not np.all((edges[:, 0] >= 0) & (edges[:, 0] < edges[:, 1]) & (edges[:, 1] <= n_samples)):
        raise ValueError(f"windows must be at least a sample long, within 0 to {n_samples}")
    return signal, edges


def notch_gain(
    n_fft: int, rate_hz: float, notch_hz: Sequence[float], order: int
) -> NDArray[np.float64]:
    """The gain of the band-stop filters on each bin of a one-sided spectrum."""
    gain = np.ones(n_fft // 2 + 1)
    for centre_hz in notch_hz:
        if centre_hz + NOTCH_HALF_WIDTH_HZ < rate_hz / 2:
            edges_hz = (centre_hz - NOTCH_HALF_WIDTH_HZ, centre_hz + NOTCH_HALF_WIDTH_HZ)
            gain *= 1 - _band_pass(_warped(n_fft), rate_hz, edges_hz, order)
    return gain


def mean_spectra(
    data: NDArray[np.floating], rate_hz: float, windows: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies, and each channel's mean density over Hann-tapered windows of one length."""
    length = int(np.min(windows[:, 1] - windows[:, 0]))
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    total = np.zeros((len(data), length // 2 + 1))
    for start in windows[:, 0]:
        piece = data[:, start : start + length]
        total += np.abs(fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * taper)) ** 2
    density = 2 * total / (len(windows) * rate_hz * np.sum(taper**2))
    return fft.rfftfreq(length, 1 / rate_hz)[1:], density[:, 1:]


def lacking_bands(
    bands_hz: Mapping[str, tuple[float, float]], passbands_hz: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Mark the bands of which a channel holds under a quarter, shape (channels, bands)."""
    low, high = np.reshape(list(bands_hz.values()), (-1, 2)).T
    held = np.minimum(high, passbands_hz[:, 1:]) - np.maximum(low, passbands_hz[:, :1])
    return np.asarray(held < _LEAST_SHARE_OF_BAND * (high - low))


def usable_bands(
    bands_hz: Mapping[str, tuple[float, float]],
    rate_hz: float,
    passband_hz: tuple[float, float],
    name: str,
) -> dict[str, tuple[float, float]]:
    """Cut bands to what was recorded, and drop those of which under a quarter is left."""
    floor_hz = passband_hz[0]
    ceiling_hz = min(passband_hz[1], _HIGHEST_SHARE_OF_NYQUIST * rate_hz / 2)
    recorded = f"the recording holds {floor_hz:g} to {ceiling_hz:.4g} Hz"
    usable = {}
    for band, (low, high) in bands_hz.items():
        cut = max(low, floor_hz), min(high, ceiling_hz)
        if cut[1] - cut[0] < _LEAST_SHARE_OF_BAND * (high - low):
            notes.exclude("band", f"{name} {band}", recorded)
            continue
        if cut != (low, high):
            notes.warn(f"{name}: {band} is cut to {cut[0]:g} to {cut[1]:.4g} Hz, since {recorded}.")
        usable[band] = cut
    return usable


@dataclass(frozen=True)
class _Band:
    """One band's filter, as a gain on the first bins of the spectrum."""

    gain: NDArray[np.float32]
    n_points: int  # length of the inverse FFT
    n_fft: int

    def mean_power(self, spectrum: NDArray, edges: NDArray) -> NDArray[np.float64]:
        filtered = np.zeros(self.n_points, dtype=np.complex64)
        np.multiply(spectrum[: len(self.gain)], self.gain, out=filtered[: len(self.gain)])
        analytic = fft.ifft(filtered, norm="forward", overwrite_x=True)
        power = np.square(analytic.real)
        power += np.square(analytic.imag)
        # Each point stands for the half step on either side of it, on both time axes.
        points = (edges - 0.5) * (self.n_points / self.n_fft) + 0.5
        whole = np.minimum(points.astype(np.int64), self.n_points - 1)
        energy = np.cumsum(power, dtype=np.float64)[whole] - (whole + 1 - points) * power[whole]
        return np.asarray((energy[:, 1] - energy[:, 0]) / (points[:, 1] - points[:, 0]))


def _design(
    n_fft: int,
    rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    notch_hz: Sequence[float],
    order: int,
) -> list[_Band]:
    warped, notch = _warped(n_fft), notch_gain(n_fft, rate_hz, notch_hz, order)
    bands = []
    for low_hz, high_hz in bands_hz:
        gain = _band_pass(warped, rate_hz, (low_hz, high_hz), order) * notch
        n_bins = int(np.flatnonzero(gain > _NEGLIGIBLE_GAIN).max(initial=0)) + 1
        needed_hz = max(_SAMPLES_PER_HZ * (high_hz - low_hz), _SLOWEST_RATE_HZ)
        n_points = fft.next_fast_len(max(n_bins, int(n_fft * needed_hz / rate_hz)), real=True)
        analytic_gain = (2 / n_fft * gain[:n_bins]).astype(np.float32)
        bands.append(_Band(analytic_gain, min(n_points, n_fft), n_fft))
    return bands


def _warped(n_fft: int) -> NDArray[np.float64]:
    """The frequencies at which an analogue Butterworth filter has the digital one's response.

    The bin at 0 Hz, where every band-pass is 0, is moved aside to keep the ratios finite.
    """
    return np.asarray(np.tan(np.pi * np.maximum(np.arange(n_fft // 2 + 1), 1e-3) / n_fft))


def _band_pass(
    warped: NDArray[np.float64], rate_hz: float, edges_hz: tuple[float, float], order: int
) -> NDArray[np.float64]:
    low, high = np.tan(np.pi * np.array(edges_hz) / rate_hz)
    detuning = np.minimum(np.abs(warped - low * high / warped) / (high - low), 1e6)
    return np.asarray(1 / (1 + detuning ** (2 * order)))


def _pad_by_odd_reflection(series: NDArray, pad: int, out: NDArray[np.float32]) -> None:
    """Centre `series` on 0 and continue it past both ends with no step or kink."""
    body = out[pad : pad + len(series)]
    np.subtract(series, series.mean(dtype=np.float64), out=body)
    out[:pad] = 2 * body[0] - body[pad:0:-1]
    out[pad + len(series) : 2 * pad + len(series)] = 2 * body[-1] - body[::-1][1 : pad + 1]
