"""A Gabor pyramid: local contrast energy by spatial frequency and orientation.

Each filter is a Gaussian in the Fourier plane. Only the patch of the spectrum that it passes is
transformed back, which shifts the response's phase and leaves its magnitude as it was.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mnemoflow.encoding.settings import GABOR_CYCLES

ORIENTATIONS = 8
BANDWIDTH = 0.2
"""The SD of a filter's Gaussian, as a share of its frequency."""

_LUMINANCE = np.array([0.299, 0.587, 0.114], dtype=np.float32)


def passband(cycles: float, orientation: int, rows: NDArray, columns: NDArray) -> NDArray:
    """A filter's gain (rows, columns) at these frequencies in cycles per image.

    Orientation 0 answers to vertical stripes.
    """
    centre_row, centre_column = _centre(cycles, orientation)
    squares = (rows[:, None] - centre_row) ** 2 + (columns - centre_column) ** 2
    return np.exp(-squares / (2 * (BANDWIDTH * cycles) ** 2)).astype(np.float32)


def gabor_features(
    images: NDArray[np.uint8], layers: Sequence[str], pool_size: int
) -> list[NDArray[np.float32]]:
    """For each layer, (images, orientations x cells) amplitudes in grey levels.

    `images` is (images, size, size, 3).
    """
    size = images.shape[1]
    spectra = fft.fft2(images @ _LUMINANCE, norm="forward")
    spectra[:, 0, 0] = 0
    features = []
    for cycles in (GABOR_CYCLES[layer] for layer in layers):
        cell = max(8, int(np.ceil(7 * BANDWIDTH * cycles / pool_size)))
        offsets = np.arange(cell * pool_size) - cell * pool_size // 2
        # Sampling at the centres of pixels keeps the cells symmetric.
        shift = np.exp(1j * np.pi * offsets * (1 / len(offsets) - 1 / size)).astype(np.complex64)
        pooled = []
        for orientation in range(ORIENTATIONS):
            rows, columns = (round(centre) + offsets for centre in _centre(cycles, orientation))
            gain = passband(cycles, orientation, rows, columns) * np.outer(shift, shift)
            patch = spectra[:, rows[:, None] % size, columns % size] * gain
            amplitude = 2 * np.abs(fft.ifft2(patch, norm="forward"))
            pooled.append(amplitude.reshape(-1, pool_size, cell, pool_size, cell).mean(axis=(2, 4)))
        features.append(np.stack(pooled, axis=1).reshape(len(images), -1))
    return features


def _centre(cycles: float, orientation: int) -> tuple[float, float]:
    angle = np.pi * orientation / ORIENTATIONS
    return float(cycles * np.sin(angle)), float(cycles * np.cos(angle))
