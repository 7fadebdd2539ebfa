"""From voxel fits to corrected clusters and the paper's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.behavior import split_table
from mnemoflow.cmr.clusters import Clusters
from mnemoflow.cmr.evidence import MeanWeights, aicc, bootstrap_weights, voxel_weights
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import FREE, LOWER, MODELS, NAMES, NEURAL_MODELS, UPPER
from mnemoflow.cmr.permutation import permuted_likelihood_p
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.cluster_tables import Atlas, cluster_table, peak_table

_REPRESENTATIVE = ["free_parameters", "neg_log_likelihood", "aicc", "p_shuffled"]


@dataclass(frozen=True)
class Findings:
    """Each model's clusters, with all that is needed to describe the significant ones."""

    clusters: Mapping[str, Clusters]
    fits: VoxelFits
    signal: NDArray
    mask: Mask
    atlas: Atlas
    recalls: Recalls
    likelihood: Likelihood
    settings: CmrSettings
    seed: int
    statistic: NDArray | None = None
    """What formed each model's clusters, (3, voxels), if that was not the deviance."""

    @property
    def _tested(self) -> NDArray:
        return self.fits.deviance if self.statistic is None else self.statistic

    @cached_property
    def members(self) -> dict[tuple[str, int], NDArray]:
        """The voxels of each significant cluster, by model and number."""
        return {
            (model, number): np.flatnonzero(found.labels == number)
            for model, found in self.clusters.items()
            for number in (np.flatnonzero(found.significant) + 1).tolist()
        }

    @property
    def informative(self) -> NDArray[np.bool_]:
        """The voxels in any significant cluster."""
        return np.any([found.significant_labels for found in self.clusters.values()], axis=0)

    def bootstrap(self, groups: list[NDArray]) -> MeanWeights:
        weights = bootstrap_weights(
            self.fits,
            groups,
            self.likelihood.n_events,
            over_subjects=self.settings.variant == "strict",
            count=self.settings.bootstraps,
            rng=np.random.default_rng([self.seed, 0]),
        )
        # A subject without signal says nothing of the linked models, and adds no degree of freedom.
        subjects = self.recalls.subject_index[self.recalls.list_index][self.recalls.has_signal]
        units = np.full(len(groups), len(np.unique(subjects)))
        return replace(weights, units=units) if weights.paired else weights

    def cluster_table(self) -> pd.DataFrame:
        """Every cluster; for significant ones, the fit of the representative model (Table 1)."""
        tables = []
        for model, statistic in zip(NEURAL_MODELS, self._tested, strict=True):
            found = self.clusters[model]
            table = cluster_table(found.labels, statistic, self.mask, self.atlas)
            table = table.assign(size=found.size, p=found.p, significant=found.significant)
            fitted = [self._representative_fit(model, number) for number in table["cluster"]]
            table[_REPRESENTATIVE] = np.reshape(fitted, (-1, len(_REPRESENTATIVE)))
            tables.append(_labelled(table, model=model))
        return _stack(tables)

    def peak_table(self) -> pd.DataFrame:
        """Local extremes of the statistic in significant clusters (Table 2)."""
        tables = []
        for model, statistic in zip(NEURAL_MODELS, self._tested, strict=True):
            labels = self.clusters[model].significant_labels
            tables.append(
                _labelled(peak_table(labels, statistic, self.mask, self.atlas), model=model)
            )
        return _stack(tables)

    def parameter_table(self) -> pd.DataFrame:
        """Each representative model, beside the plain mean and SD over voxels (Table 3)."""
        rows = []
        for (model, number), voxels in self.members.items():
            values = self.fits.values[voxels, MODELS.index(model)]
            weighted = self._representative(model, number)
            spread = pd.DataFrame(values).std()
            rows += [
                (model, number, NAMES[i], weighted[i], values[:, i].mean(), spread[i])
                for i in FREE[model]
            ]
        return pd.DataFrame(
            rows, columns=["model", "cluster", "parameter", "estimate", "mean", "sd"]
        )

    def weight_table(self) -> pd.DataFrame:
        """Mean Akaike weights in each cluster, and the lead of the cluster's own model."""
        weights = self.bootstrap(list(self.members.values()))
        rows = []
        for group, (model, number) in enumerate(self.members):
            for index, candidate in enumerate(MODELS):
                weight, error, _ = weights.test(weights.contrast(group, index))
                lead, p = np.nan, np.nan
                if candidate != model:
                    lead, _, p = weights.test(weights.contrast(group, MODELS.index(model), index))
                rows.append((model, number, candidate, weight, error, lead, p))
        columns = ["model", "cluster", "candidate", "weight", "standard_error", "lead", "p"]
        return pd.DataFrame(rows, columns=columns)

    def split_table(self) -> pd.DataFrame:
        """Behaviour after recalls with high and low weighted cluster signal (Figures 3 to 5)."""
        tables = []
        for (model, number), voxels in self.members.items():
            signal = self.signal[:, voxels] @ self._weights(model, number)
            table = split_table(self.recalls, signal, self.settings.high_signal_sd)
            tables.append(_labelled(table, model=model, cluster=number))
        return _stack(tables)

    def _weights(self, model: str, number: int) -> NDArray[np.float64]:
        return voxel_weights(self.fits.nll[self.members[model, number], MODELS.index(model)])

    def _representative(self, model: str, number: int) -> NDArray[np.float64]:
        values = self.fits.values[self.members[model, number], MODELS.index(model)]
        return np.clip(self._weights(model, number) @ values, LOWER, UPPER)

    def _representative_fit(self, model: str, number: int) -> list[float]:
        if (model, number) not in self.members:
            return [np.nan] * len(_REPRESENTATIVE)
        values, likelihood = self._representative(model, number), self.likelihood
        signal = self.signal[:, self.members[model, number]].mean(axis=1, dtype=float)
        nll = likelihood.per_list(swap_rho(values), likelihood.spread(signal)).sum()
        rng = np.random.default_rng([self.seed, MODELS.index(model), number])
        count = self.settings.permutations
        p = permuted_likelihood_p(likelihood, self.recalls, values, signal, count, rng)
        return [len(FREE[model]), nll, float(aicc(nll, len(FREE[model]), likelihood.n_events)), p]


def _labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def _stack(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
