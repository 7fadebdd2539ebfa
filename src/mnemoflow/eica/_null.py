"""Responses to events that never happened: the data's own noise, as the order estimate meets it."""

import numpy as np
from scipy import linalg

from mnemoflow.eica.design import Model
from mnemoflow.stats.glm import GlmFit
from mnemoflow.stats.nuisance import orthonormal_basis

_SHIFT = 0.382  # Of the scans. No simple fraction, so that a periodic design does not meet itself.
_RHO_STEP = 0.05


def null_responses(model: Model, data: np.ndarray, fit: GlmFit) -> np.ndarray:
    """Whitened coefficients (rows, voxels) of the design moved in time, from the residuals.

    They have the noise's spatial structure, at the frequencies that the design is sensitive to.
    There are as many rows as ``fit`` has, unless the residuals have fewer degrees of freedom.
    """
    moved = np.roll(model.matrix[:, : len(fit.beta)], round(_SHIFT * len(data)), axis=0)
    # Where the moved design repeats the real one, this leaves other directions to take its place.
    moved = moved + 1e-3 * np.random.default_rng(0).standard_normal(moved.shape)
    fitted = orthonormal_basis(model.matrix)
    directions = np.linalg.svd(moved - fitted @ (fitted.T @ moved), full_matrices=False)[0]
    directions = directions[:, : fit.df]
    null = directions.T.astype(np.float32) @ data
    steps = np.rint(fit.rho / _RHO_STEP)[fit.group]
    for step in np.unique(steps):
        root = np.linalg.cholesky(_covariance(directions, step * _RHO_STEP))
        null[:, steps == step] = np.linalg.inv(root) @ null[:, steps == step]
    null /= np.sqrt(np.where(fit.variance > 0, fit.variance, np.inf))
    return null


def _covariance(directions: np.ndarray, rho: float) -> np.ndarray:
    """That of AR(1) noise with unit innovations, along ``directions`` (volumes, rows)."""
    precision = np.array([[-rho], [1 + rho**2]]).repeat(len(directions), axis=1)
    precision[1, [0, -1]] = 1
    return directions.T @ linalg.solveh_banded(precision, directions, check_finite=False)
