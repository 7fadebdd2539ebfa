"""Fit the three linked models in many voxels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.fit import Optimizer, SignalFitter
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import MODELS
from mnemoflow.cmr.recalls import Recalls

_ROUNDING = 1e-6


@dataclass(frozen=True)
class VoxelFits:
    """Each voxel's fits, with the models in the order of ``MODELS``, the baseline first.

    ``values`` is (voxels, 4, 12), ``subject_nll`` (voxels, 4, subjects), ``converged`` (voxels, 4).
    ``subject_score`` (voxels, 2, subjects) is each subject's share of the z of nu_tr and nu_rs.
    """

    values: NDArray[np.float64]
    subject_nll: NDArray[np.float64]
    subject_score: NDArray[np.float64]
    converged: NDArray[np.bool_]

    @property
    def nll(self) -> NDArray[np.float64]:
        """Shape (voxels, 4)."""
        return self.subject_nll.sum(axis=2)

    @property
    def deviance(self) -> NDArray[np.float64]:
        """Twice each linked model's gain on the baseline, shape (3, voxels)."""
        nll = self.nll
        return 2 * (nll[:, :1] - nll[:, 1:]).T

    @classmethod
    def from_chunks(cls, chunks: Sequence[Mapping[str, NDArray]]) -> "VoxelFits":
        """Join jobs' results, each of which also holds the numbers of its ``voxels``."""
        order = np.argsort(np.concatenate([chunk["voxels"] for chunk in chunks]))
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([chunk[name] for chunk in chunks])[order] for name in names))


def fit_voxels(
    likelihood: Likelihood,
    recalls: Recalls,
    baseline: NDArray,
    signal: NDArray,
    voxels: NDArray,
    optimizer: Optimizer = "gradient",
    seed: int = 0,
) -> VoxelFits:
    """Fit the given columns of ``signal`` (recalls, voxels). No fit depends on another."""
    fitter = SignalFitter(likelihood, baseline)
    shape = (len(voxels), len(MODELS))
    values = np.tile(baseline, (*shape, 1))
    subject_nll = np.empty((*shape, recalls.subject_index.max() + 1))
    subject_score = np.empty((len(voxels), 2, subject_nll.shape[2]))
    converged = np.ones(shape, dtype=bool)
    weights = likelihood.score_weights(swap_rho(baseline))
    subjects = recalls.subject_index[recalls.list_index]
    for row, voxel in enumerate(notes.progress(voxels.tolist(), "Voxels")):
        padded = likelihood.check_signal(likelihood.spread(signal[:, voxel]))
        for model, optimum in fitter.fit(padded, optimizer, [seed, voxel]).items():
            column = MODELS.index(model)
            values[row, column], converged[row, column] = optimum.values, optimum.converged
        for column, own in enumerate(values[row]):
            nll = likelihood.per_list(swap_rho(own), padded)
            subject_nll[row, column] = np.bincount(recalls.subject_index, weights=nll)
        for index, terms in enumerate(weights * signal[:, voxel]):
            shares = terms / (np.linalg.norm(terms) or 1)
            subject_score[row, index] = np.bincount(subjects, shares, subject_nll.shape[2])
    # A swarm can settle on a fit that is worse than the baseline, which its model contains.
    nll = subject_nll.sum(axis=2)
    return VoxelFits(
        values, subject_nll, subject_score, converged & (nll <= nll[:, :1] + _ROUNDING)
    )
