"""Least squares for many time series at once, with white or AR(1) noise.

The design is reduced once to an orthonormal basis Q. The AR(1) precision matrix P is tridiagonal
and quadratic in the coefficient, so Q'PQ for any coefficient is a sum of three small matrices.
Series are grouped by rounded coefficient, and each group costs a few matrix products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, linalg

from mnemoflow.stats.nuisance import decompose_design, orthonormal_basis

RHO_STEP = 0.01
RHO_LIMIT = 0.95
_LONGEST_LAG = 750  # RHO_LIMIT to this power is 2e-17.
_BLOCK_VALUES = 2**16  # Samples times series per block: small enough to stay in cache.


@dataclass(frozen=True)
class GlmFit:
    """Estimates for the kept regressors.

    Attributes:
        beta: (regressors, series) coefficients.
        variance: (series,) variance of the noise, or of its innovations under AR(1).
        df: Residual degrees of freedom.
        rho: (groups,) the AR(1) coefficients in use; a single zero under white noise.
        group: (series,) each series' index into ``rho`` and ``covariance``.
        covariance: (groups, regressors, regressors) covariance of ``beta`` at unit variance.
    """

    beta: np.ndarray
    variance: np.ndarray
    df: int
    rho: np.ndarray
    group: np.ndarray
    covariance: np.ndarray

    def t(self, contrast: np.ndarray) -> np.ndarray:
        """The t value (series,) of a contrast (regressors,); NaN for a series without noise."""
        scale = (self.covariance @ contrast @ contrast)[self.group] * self.variance
        return contrast @ self.beta / np.sqrt(np.where(scale > 0, scale, np.nan))


def fit_ols(design: np.ndarray, data: np.ndarray, *, keep: int | None = None) -> GlmFit:
    """Fit ``design`` (samples, regressors) to ``data`` (samples, series) under white noise.

    Only the first ``keep`` regressors are reported. They must be estimable; the others may be
    redundant among themselves.
    """
    basis, to_beta = _estimable(design, data, keep)
    df = len(basis) - basis.shape[1]
    beta = np.empty((len(to_beta), data.shape[1]))
    variance = np.empty(data.shape[1])
    for block in _blocks(data.shape[1], len(data)):
        series = np.array(data[:, block].T, dtype=float, order="C")
        scores = series @ basis
        beta[:, block] = to_beta @ scores.T
        series -= scores @ basis.T
        variance[block] = np.vecdot(series, series) / df
    group = np.zeros(data.shape[1], dtype=np.intp)
    return GlmFit(beta, variance, df, np.zeros(1), group, (to_beta @ to_beta.T)[None])


def fit_ar1(
    design: np.ndarray,
    data: np.ndarray,
    *,
    keep: int | None = None,
    run_lengths: Sequence[int] | None = None,
    rho: np.ndarray | None = None,
    stationary: bool = True,
) -> GlmFit:
    """Fit as `fit_ols` does, by generalised least squares with AR(1) noise.

    Args:
        run_lengths: Samples in each of the concatenated runs. Runs are independent.
        rho: (series,) coefficients, rounded to `RHO_STEP`. By default `estimate_rho` gives them.
        stationary: Give each run's first sample the variance of the others (Prais-Winsten).
            If false it is left unscaled, as in nilearn.
    """
    basis, to_beta = _estimable(design, data, keep)
    linked = _links(len(data), run_lengths)
    if rho is None:
        rho = _estimate_rho(basis, data, linked, unbiased=True)
    steps, group = np.unique(np.rint(np.asarray(rho) / RHO_STEP), return_inverse=True)

    # P = I - rho (L + L') + rho^2 diag(inner), where L is the lag within runs.
    inner = np.append(linked, 0.0)
    if stationary:
        inner -= 1 - np.append(0.0, linked)
    edges = np.flatnonzero(inner != 1)
    neighbours = _neighbours(basis, linked)
    weighted = inner[:, None] * basis
    linear, quadratic = basis.T @ neighbours, basis.T @ weighted
    breaks = np.flatnonzero(linked == 0)

    df = len(basis) - basis.shape[1]
    beta = np.empty((data.shape[1], len(to_beta)))
    variance = np.empty(data.shape[1])
    covariance = np.empty((len(steps), len(to_beta), len(to_beta)))
    for index, value in enumerate(steps * RHO_STEP):
        gram = np.eye(len(linear)) - value * linear + value**2 * quadratic
        inverse_root = linalg.lapack.dtrtri(linalg.cholesky(gram, check_finite=False))[0]
        from_scores = (to_beta @ inverse_root).T
        covariance[index] = from_scores.T @ from_scores
        members = np.flatnonzero(group == index)
        # P goes into whichever is smaller, the basis or the group's series.
        if many := len(members) > len(linear):
            to_scores = (basis - value * neighbours + value**2 * weighted) @ inverse_root
        for block in _blocks(len(members), len(data)):
            chosen = members[block]
            series = data.T[chosen].astype(float, copy=False)
            if many:
                scores = series @ to_scores
            else:
                applied = (1 + value**2 * inner) * series - value * _neighbours(series.T, linked).T
                scores = applied @ basis @ inverse_root
            beta[chosen] = scores @ from_scores
            squares = np.vecdot(series, series)
            total = (
                squares
                - 2 * value * _lag_product(series, breaks)
                + value**2 * (squares + series[:, edges] ** 2 @ (inner[edges] - 1))
            )
            residual = total - np.vecdot(scores, scores)
            variance[chosen] = np.where(residual > 1e-13 * squares, residual, 0) / df
    return GlmFit(beta.T, variance, df, steps * RHO_STEP, group, covariance)


def estimate_rho(
    design: np.ndarray,
    data: np.ndarray,
    *,
    run_lengths: Sequence[int] | None = None,
    unbiased: bool = True,
) -> np.ndarray:
    """Estimate each series' AR(1) coefficient (series,) from its least-squares residuals.

    Regression removes slow noise, so residuals are less autocorrelated than the noise is. With
    ``unbiased``, the result is the coefficient whose residuals would be expected to show the
    observed autocorrelation under this design. Otherwise it is the Yule-Walker estimate.
    """
    return _estimate_rho(orthonormal_basis(design), data, _links(len(data), run_lengths), unbiased)


def _estimate_rho(
    basis: np.ndarray, data: np.ndarray, linked: np.ndarray, unbiased: bool
) -> np.ndarray:
    observed = np.empty(data.shape[1])
    breaks = np.flatnonzero(linked == 0)
    for block in _blocks(data.shape[1], len(data)):
        series = np.array(data[:, block].T, dtype=float, order="C")
        series -= (series @ basis) @ basis.T
        squares = np.maximum(np.vecdot(series, series), np.finfo(float).tiny)
        observed[block] = _lag_product(series, breaks) / squares
    if not unbiased:
        return np.clip(observed * len(data) / linked.sum(), -RHO_LIMIT, RHO_LIMIT)
    grid = np.linspace(-RHO_LIMIT, RHO_LIMIT, 191)
    expected = np.maximum.accumulate(_expected_autocorrelation(basis, linked, grid))
    return np.interp(observed, expected, grid)


def _expected_autocorrelation(basis: np.ndarray, linked: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """tr(RARV) / tr(RV) for each ``rho``: R forms residuals, A = (L + L') / 2, V = rho^lag."""
    averaged = _neighbours(basis, linked) / 2
    cross = basis @ (basis.T @ averaged) - 2 * averaged
    bounds = [0, *(np.flatnonzero(linked == 0) + 1), len(basis)]
    longest = int(np.diff(bounds).max())
    # Both traces are polynomials in rho, with the sums of the diagonals as coefficients.
    lagged, total = np.zeros(longest + 1), np.zeros(longest + 1)
    lagged[1], total[0] = linked.sum(), len(basis)
    for start, stop in pairwise(bounds):
        # Those of X Y' are the cross-correlations of the columns, summed over them and both signs.
        length, size = stop - start, fft.next_fast_len(2 * int(stop - start), real=True)
        own, other = (fft.rfft(x[start:stop].T, size) for x in (basis, cross))
        sums = 2 * fft.irfft([np.vecdot(own.T, x.T).real for x in (own, other)], size)
        sums[:, 0] /= 2
        total[:length] -= sums[0, :length]
        lagged[:length] += sums[1, :length]
    # Higher powers are negligible, and slow to compute once they underflow.
    powers = np.vander(rho, min(longest + 1, _LONGEST_LAG), increasing=True)
    return (powers @ lagged[:_LONGEST_LAG]) / (powers @ total[:_LONGEST_LAG])


def _estimable(
    design: np.ndarray, data: np.ndarray, keep: int | None
) -> tuple[np.ndarray, np.ndarray]:
    if data.ndim != 2 or len(design) != len(data):
        raise ValueError(f"a design of shape {design.shape} cannot fit data of shape {data.shape}")
    basis, to_beta = decompose_design(design)
    if basis.shape[1] >= len(basis):
        raise ValueError("the design leaves no degrees of freedom for the noise")
    to_beta = to_beta[:keep]
    recovered = np.einsum("ij,ji->i", to_beta, basis.T @ design[:, :keep])
    redundant = np.flatnonzero(np.abs(recovered - 1) > 1e-6)
    if redundant.size:
        raise ValueError(f"design columns {redundant.tolist()} are combinations of other columns")
    return basis, to_beta


def _links(samples: int, run_lengths: Sequence[int] | None) -> np.ndarray:
    """(samples - 1,) one where a sample and the next belong to the same run, else zero."""
    linked = np.ones(samples - 1)
    if run_lengths is not None:
        if sum(run_lengths) != samples:
            raise ValueError(f"runs of {list(run_lengths)} samples do not add up to {samples}")
        linked[np.cumsum(run_lengths)[:-1] - 1] = 0
    return linked


def _neighbours(columns: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """The sum of each row's neighbours within its run."""
    result = np.zeros_like(columns)
    result[1:] += linked[:, None] * columns[:-1]
    result[:-1] += linked[:, None] * columns[1:]
    return result


def _lag_product(series: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Sum of products of successive samples within runs, for (series, samples)."""
    across_runs = np.vecdot(series[:, breaks], series[:, breaks + 1])
    return np.vecdot(series[:, 1:], series[:, :-1]) - across_runs


def _blocks(count: int, samples: int) -> Iterator[slice]:
    size = max(_BLOCK_VALUES // samples, 256)
    return (slice(start, start + size) for start in range(0, count, size))
