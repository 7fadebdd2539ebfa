"""Choose the number of components, and reduce the stacked responses to that many."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eigh, toeplitz
from scipy.special import gammaln

from mnemoflow import notes
from mnemoflow.eica.settings import IcassoSettings
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask

_BLOCK_VOXELS = 4096
_FEW_SAMPLES = 50
_ORDERS_TRIED = 70  # Against the null, or `max_order` if that is more.
_FEW_COMPONENTS = 6  # Up to this estimate, its neighbours are tried too.
_STABLE = 0.8
_CLEAR = 1.5  # An eigenvalue this many times its noise limit is kept, however unstable.
_SMALLEST_EIGENVALUE = 1e-10  # Relative to the largest; below it lies single-precision rounding.


@dataclass(frozen=True)
class Reduction:
    """The leading principal components of the stacked responses.

    Attributes:
        scores: (order, voxels) uncorrelated, with zero mean and unit variance.
        eigenvalues: (dimensions,) falling.
        log_evidence: (dimensions,) for orders 1, 2, ...; NaN where it is not defined.
        estimate: The highest order whose eigenvalue exceeds its ``noise_limit``, or a neighbour
            with more stable components. Without limits, the order with the greatest evidence.
        samples: The number of independent voxels that the evidence assumes.
        noise_limit: For the first orders, the eigenvalue that null responses could reach.
    """

    scores: np.ndarray
    eigenvalues: np.ndarray
    log_evidence: np.ndarray
    estimate: int
    samples: float
    noise_limit: np.ndarray = field(default_factory=lambda: np.empty(0))


def reduce_responses(
    stacked: np.ndarray,
    *,
    independent_voxels: float | None = None,
    order: int | None = None,
    max_order: int = 70,
    null: np.ndarray | None = None,
) -> Reduction:
    """Remove each row's mean from ``stacked`` (rows, voxels) and keep its principal components.

    Without ``order``, their number is Minka's estimate, up to ``max_order``. The estimate takes
    the voxels as independent unless ``independent_voxels`` says how many they are worth.
    ``null`` (rows, voxels) holds the same noise without responses, and replaces Minka's estimate.
    """
    rows, voxels = stacked.shape
    means = stacked.mean(axis=1, dtype=float, keepdims=True)
    blocks = [slice(start, start + _BLOCK_VOXELS) for start in range(0, voxels, _BLOCK_VOXELS)]
    covariance = np.zeros((rows, rows))
    for block in blocks:
        centred = stacked[:, block] - means
        covariance += centred @ centred.T
    eigenvalues, axes = np.linalg.eigh(covariance / (voxels - 1))
    kept = np.flatnonzero(eigenvalues > _SMALLEST_EIGENVALUE * eigenvalues[-1])[::-1]
    if len(kept) < max(order or 0, 2):
        raise InputError(
            f"The responses ({rows} rows by {voxels} voxels) span {len(kept)} dimensions, too few "
            f"for {order or 'any'} components. Lower `order`, or analyse more voxels."
        )

    samples = float(voxels if independent_voxels is None else independent_voxels)
    evidence = minka_log_evidence(eigenvalues[kept], samples)
    estimate = int(np.nanargmax(evidence)) + 1
    limit = np.empty(0)

    def leading_scores(count: int) -> np.ndarray:
        leading = axes[:, kept[:count]]
        # An eigenvector's sign is arbitrary; fixing it keeps results alike across LAPACK builds.
        leading = leading * np.sign(leading[np.abs(leading).argmax(axis=0), np.arange(count)])
        leading /= np.sqrt(eigenvalues[kept[:count]] * (voxels - 1) / voxels)
        scores = np.empty((count, voxels), np.float32)
        for block in blocks:
            scores[:, block] = leading.T @ (stacked[:, block] - means)
        return scores

    if null is not None:
        tried = kept[: max(max_order, _ORDERS_TRIED) + 1]
        to_maps = axes[:, tried] / np.sqrt(eigenvalues[tried] * (voxels - 1))
        limit = _noise_limit(null, stacked, means, to_maps, blocks)
        above = int(np.flatnonzero(eigenvalues[tried] > limit).max(initial=-1)) + 1
        highest = max(above, min(2 * above + 2, estimate))
        estimate = max(above, 1)
        if order is None and 0 < above <= _FEW_COMPONENTS:
            clear = np.flatnonzero(eigenvalues[tried] > _CLEAR * limit).max(initial=0) + 1
            estimate = _most_stable_order(leading_scores(highest), int(clear), above)
    if order is None:
        order = min(estimate, max_order)
        _warn_if_implausible(estimate, len(kept), max_order, samples, null is None)
    if order == 1:
        notes.warn(
            "With one component ICA has nothing to separate: it is the first principal component, "
            "and its stability is 1 even in pure noise."
        )
    return Reduction(leading_scores(order), eigenvalues[kept], evidence, estimate, samples, limit)


def _most_stable_order(scores: np.ndarray, lowest: int, otherwise: int) -> int:
    """The first order, from ``lowest`` to that of ``scores``, with the most stable components.

    Networks that respond alike share one large eigenvalue, and only their spontaneous activity
    tells them apart. In a small mask, on the other hand, a further dimension can unsettle them all.
    The choice sees only the maps, so it does not favour a significant time course.
    """
    from mnemoflow.eica.icasso import stable_ica

    best, most = otherwise, 1
    for order in range(len(scores), max(lowest, 2) - 1, -1):
        if order < most:
            break
        # At a low order a single index decides, and runs are cheap enough to make it precise.
        trial = IcassoSettings(runs=100 if order <= 4 else 15, max_iterations=60)
        stable = int(np.sum(stable_ica(scores[:order], 0, trial).stability >= _STABLE))
        if stable >= most:
            best, most = order, stable
    return best


def _noise_limit(
    null: np.ndarray,
    stacked: np.ndarray,
    means: np.ndarray,
    to_maps: np.ndarray,
    blocks: list[slice],
) -> np.ndarray:
    """For each order, the null's largest eigenvalue once the earlier components' maps are removed.

    Spontaneous networks have large eigenvalues in the null as in the data. Removing each in turn
    lets a smaller network that responds stand out behind them. ``to_maps`` (rows, orders) turns
    the centred rows into orthonormal maps.
    """
    (rows, voxels), orders = null.shape, to_maps.shape[1]
    null_means = null.mean(axis=1, dtype=float, keepdims=True).astype(np.float32)
    covariance, along = np.zeros((rows, rows)), np.zeros((rows, orders))
    for block in blocks:
        centred = null[:, block] - null_means
        covariance += centred @ centred.T
        along += centred @ (to_maps.T @ (stacked[:, block] - means)).T
    # What is left after removing k maps is largest within the leading few times k dimensions.
    values, vectors = eigh(covariance, subset_by_index=(max(rows - 2 * orders, 0), rows - 1))
    left, largest = np.diag(values), np.empty(orders)
    for order, removed in enumerate(along.T @ vectors):
        largest[order] = np.linalg.eigvalsh(left)[-1]
        left = left - np.outer(removed, removed)
    # The log of the ratio of two variances, each from n rows, has an SD of 2 / √n. Allow for two.
    return largest / (voxels - 1) * len(stacked) / rows * np.exp(4 / np.sqrt(rows))


def count_independent_voxels(mask: Mask, fwhm_mm: np.ndarray, rows: int) -> float:
    """How many independent voxels would give noise with the same largest eigenvalue.

    That eigenvalue is what the order estimate must not take for signal. With n independent voxels
    it is (1 + √(rows / n))². For smooth noise it follows from the eigenvalues of the voxels'
    correlation matrix (Silverstein and Choi 1995), here those of a box that is as thick as the
    mask is on average.
    """
    from scipy.optimize import minimize_scalar

    widths = np.nan_to_num(fwhm_mm / mask.grid.voxel_mm)
    spectrum = np.ones(1)
    for axis, width in enumerate(widths):
        lines = np.count_nonzero(np.diff(mask.inside.astype(np.int8), axis=axis, prepend=0) > 0)
        length = round(mask.n_voxels / lines)
        correlation = 4.0 ** -((np.arange(length) / max(width, 0.1)) ** 2)
        along_axis = np.maximum(np.linalg.eigvalsh(toeplitz(correlation)), 0)
        spectrum = np.outer(spectrum, along_axis).ravel()
    shares = spectrum / mask.n_voxels

    def bound(fraction: float) -> float:
        scale = fraction / shares.max()
        return rows / scale + float(np.mean(spectrum / (1 - scale * shares)))

    largest = minimize_scalar(bound, bounds=(0, 1), method="bounded").fun
    return float(np.clip(rows / (np.sqrt(largest) - 1) ** 2, 2, mask.n_voxels))


def minka_log_evidence(eigenvalues: np.ndarray, samples: float) -> np.ndarray:
    """Laplace's approximation to the evidence for each order (Minka 2000, Eq. 30).

    ``eigenvalues`` (dimensions,) are positive and falling. Entry k is for order k + 1. The last
    is NaN, since it leaves nothing for noise.
    """
    size = len(eigenvalues)
    order = np.arange(1, size)
    noise = np.cumsum(eigenvalues[::-1])[::-1][1:] / (size - order)
    logs = np.log(eigenvalues)
    half = (size - order + 1) / 2
    prior = np.cumsum(gammaln(half) - half * np.log(np.pi) - np.log(2))
    likelihood = -samples / 2 * (np.cumsum(logs)[:-1] + (size - order) * np.log(noise))
    parameters = size * order - order * (order + 1) / 2

    def log_gaps(others: np.ndarray, used: np.ndarray) -> np.ndarray:
        gaps = np.maximum(eigenvalues - others[:, None], np.finfo(float).tiny)
        return np.log(gaps, out=np.zeros_like(gaps), where=used)

    # The Hessian's determinant is a product over pairs i < j with i kept, of (λi − λj) times
    # (1/λj − 1/λi). In the second factor, the noise variance stands in for a discarded λj.
    earlier = np.tri(size, k=-1, dtype=bool)
    gaps = log_gaps(eigenvalues, earlier)
    first = np.cumsum(gaps.sum(axis=0))[:-1]
    both_kept = np.cumsum(gaps.sum(axis=1))[:-1] - (order - 1) * np.cumsum(logs)[:-1]
    one_kept = log_gaps(noise, earlier[1:]).sum(axis=1) - np.cumsum(logs)[:-1]
    one_kept -= order * np.log(noise)
    hessian = first + both_kept + (size - order) * one_kept + parameters * np.log(samples)

    volume = (parameters + order) / 2 * np.log(2 * np.pi) - order / 2 * np.log(samples)
    return np.append(prior + likelihood + volume - hessian / 2, np.nan)


def _warn_if_implausible(
    estimate: int, dimensions: int, max_order: int, samples: float, by_evidence: bool
) -> None:
    if by_evidence and samples < _FEW_SAMPLES:
        notes.warn(
            f"The mask holds only about {samples:.0f} independent voxels, too few to estimate the "
            "order well. Smooth less, widen the mask or set `order`."
        )
    if by_evidence and estimate > dimensions / 2:
        notes.warn(
            f"The estimated order, {estimate} of {dimensions} dimensions, is implausibly high: "
            "noise that is smooth or not white inflates it. Look at the evidence curve and set "
            "`order`."
        )
    if estimate > max_order:
        notes.warn(f"The estimated order, {estimate}, was cut to max_order ({max_order}).")
