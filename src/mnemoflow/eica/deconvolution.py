"""Estimate and whiten each voxel's event-related responses."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from mnemoflow import notes
from mnemoflow.eica._null import null_responses
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.design import Model, RunDesign
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.glm import GlmFit, fit_ar1
from mnemoflow.stats.nuisance import orthonormal_basis
from mnemoflow.stats.smoothness import estimate_fwhm_mm

GRAND_MEAN = 100.0
_SMOOTHNESS_VOLUMES = 96
_BLOCK_VOXELS = 512


@dataclass(frozen=True)
class Responses:
    """One subject's responses at the voxels of ``mask``.

    Attributes:
        percent: (conditions, times, voxels) in percent of each run's grand mean.
        whitened: (conditions, basis functions, voxels) whitened coefficients.
        fwhm_mm: (3,) smoothness of the noise along each axis of the grid.
        unit: of ``percent``: "%", or "SD" for runs that came without their mean, or "% or SD".
        null: (rows, voxels) like ``whitened``, for events that never happened; `strict` only.
        lags: How many scans fell at each of `Basis.lags_s` after an event.
    """

    mask: Mask
    percent: np.ndarray
    whitened: np.ndarray
    fwhm_mm: np.ndarray
    unit: str = "%"
    null: np.ndarray = field(default_factory=lambda: np.empty(0))
    lags: np.ndarray = field(default_factory=lambda: np.empty(0))


def deconvolve(
    runs: Sequence[RunDesign],
    models: Sequence[Model],
    bold_of: Callable[[int], np.ndarray],
    mask: Mask,
    basis: Basis,
    variant: str,
) -> Responses:
    """Fit a subject's models. ``bold_of(run)`` gives smoothed data (volumes, voxels) on demand.

    Voxels without noise cannot be whitened, and are missing from the result's mask.
    """
    shape = (len(runs[0].onsets_s), basis.size, mask.n_voxels)
    percent, whitened = np.empty(shape, np.float32), np.empty(shape, np.float32)
    usable = np.ones(mask.n_voxels, dtype=bool)
    residuals, units, nulls = [], [], [np.empty((0, mask.n_voxels), np.float16)]
    for model in models:
        lengths = [len(runs[run].frame_times_s) for run in model.runs]
        data = np.empty((sum(lengths), mask.n_voxels), np.float32, order="F")
        for run, part in zip(model.runs, np.split(data, np.cumsum(lengths)[:-1]), strict=True):
            units.append(_scale(bold_of(run), runs[run].label, out=part))
        blocks = (len(model.conditions), basis.size, -1)
        fit = fit_ar1(model.matrix, data, keep=blocks[0] * basis.size, run_lengths=lengths)
        percent[model.conditions] = basis.evaluate(basis.times_s) @ fit.beta.reshape(blocks)
        whitened[model.conditions] = whiten(fit, basis.size, variant).reshape(blocks)
        if variant == "strict":
            nulls.append(null_responses(model, data, fit).astype(np.float16))
        usable &= fit.variance > 0
        residuals.append(_some_residuals(model, data, max(_SMOOTHNESS_VOLUMES // len(models), 8)))
    if not usable.any():
        raise InputError(f"{runs[0].label}: no voxel varies over time in all of the runs.")
    noise = np.vstack(residuals)
    noise[:, ~usable] = 0  # Such voxels take no part in the estimate.
    fwhm_mm = estimate_fwhm_mm(noise, mask)
    arrays = percent[..., usable], whitened[..., usable], fwhm_mm
    lags = sum(basis.count_lags(np.concatenate(run.onsets_s), run.frame_times_s) for run in runs)
    null = np.vstack(nulls)[:, usable]
    return Responses(mask.restrict(usable), *arrays, joint_unit(units), null, np.asarray(lags))


def joint_unit(units: Iterable[object]) -> str:
    """The unit of responses that are pooled over runs or subjects."""
    distinct = set(map(str, units))
    return distinct.pop() if len(distinct) == 1 else "% or SD"


def whiten(fit: GlmFit, size: int, variant: str) -> np.ndarray:
    """Whitened coefficients (conditions × size, voxels), given Cov(β) = σ²KK'.

    ``strict`` gives (σK)⁻¹β for all conditions at once, since those that share runs have
    correlated errors. ``published`` takes one condition at a time and gives (σK)⁻¹(I − D)β + Dβ,
    which leaves the mean coefficient Dβ unscaled.
    """
    conditions = len(fit.beta) // size
    covariance, unscaled = fit.covariance, np.zeros(1)
    if variant == "published":
        covariance = covariance * block_diag(*[np.ones((size, size))] * conditions)
        unscaled = fit.beta.reshape(conditions, size, -1).mean(axis=1).repeat(size, axis=0)
    whitened = fit.beta - unscaled
    for group, inverse_root in enumerate(np.linalg.inv(np.linalg.cholesky(covariance))):
        members = np.flatnonzero(fit.group == group)
        whitened[:, members] = inverse_root @ whitened[:, members]
    return whitened / np.sqrt(np.where(fit.variance > 0, fit.variance, np.inf)) + unscaled


def _scale(bold: np.ndarray, label: str, out: np.ndarray) -> str:
    """Scale a run to the grand mean, and remove each voxel's mean to spare precision.

    A run that was demeaned or z-scored is scaled to an SD of 1. Returns the unit.
    """
    means = bold.mean(axis=0, dtype=float)
    fluctuation = 0.0
    # `out` is stored voxel by voxel, and transposing is fast only within the processor's cache.
    for start in range(0, bold.shape[1], _BLOCK_VOXELS):
        block = slice(start, start + _BLOCK_VOXELS)
        out[:, block] = centred = bold[:, block] - means[block].astype(bold.dtype)
        fluctuation += float(np.abs(centred).sum()) / bold.size
    if means.mean() > fluctuation:
        out *= GRAND_MEAN / means.mean()
        return "%"
    notes.warn(
        f"{label}: its mean signal is smaller than its fluctuations, as after z-scoring. Its "
        "responses are therefore in standard deviations of the signal, not in percent."
    )
    out /= float(np.sqrt(np.einsum("ij,ij->", out, out, dtype=float) / out.size)) or 1.0
    return "SD"


def _some_residuals(model: Model, data: np.ndarray, count: int) -> np.ndarray:
    """Least-squares residuals (up to count, voxels) of volumes spread over the runs."""
    columns = orthonormal_basis(model.matrix).astype(np.float32)
    free = np.flatnonzero(np.sum(columns**2, axis=1) < 0.999)
    volumes = free[:: -(-len(free) // count)]
    residual_maker = -columns[volumes] @ columns.T
    residual_maker[np.arange(len(volumes)), volumes] += 1
    return residual_maker @ data
