"""Test the links of the named models, as one family, by their scores at slopes of 0."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.clusters import mass_clusters
from mnemoflow.cmr.comparison import Candidate
from mnemoflow.cmr.extended import RATE_SLOPES
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.named import Box, fit_named
from mnemoflow.cmr.ranges import SLOPES
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.scores import corrected_p, score_test, units_of
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.subjects import PooledSignal
from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS, Atlas, cluster_table
from mnemoflow.stats.nuisance import residualize


@dataclass(frozen=True, eq=False)
class NamedLinks:
    """The tables of these names. With BOLD, z and significant clusters (links, voxels)."""

    model_links: pd.DataFrame
    model_clusters: pd.DataFrame = field(default_factory=pd.DataFrame)
    scores: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    labels: NDArray[np.int32] = field(default_factory=lambda: np.empty((0, 0), np.int32))


def link_weights(
    models: Sequence[Candidate], parameters: pd.DataFrame
) -> tuple[pd.DataFrame, NDArray]:
    """A row for each link, and its score's weights (links, recalls) in the model without links.

    A change in one parameter mimics a change in another. So each link's weights are cleared of
    those of every other linked parameter, and of the paper's two. It is tested for what it adds.
    """
    links: dict[tuple[str, str], NDArray] = {}
    paper = {}
    for one in (one for one in models if one.model.link):
        values = one.values_in(parameters)
        if values[RATE_SLOPES].any():
            values = fit_named(one.likelihood, Box.of(one.model, linked=False), values).values
        by_rate = dict(zip(SLOPES, one.likelihood.score_weights(swap_rho(values)), strict=True))
        links |= {(one.name, name): by_rate[name] for name in one.model.link}
        paper[one.name] = {name: by_rate[name] for name in ("beta_rec", "xi_d")}
    weights = []
    for (model, name), own in links.items():
        rivals = {other: theirs for (_, other), theirs in links.items()} | paper[model]
        rivals |= {other: theirs for (whose, other), theirs in links.items() if whose == model}
        weights.append(residualize(own, np.transpose([w for k, w in rivals.items() if k != name])))
    return pd.DataFrame(list(links), columns=["model", "parameter"]), np.array(weights)


def judge_column(
    links: pd.DataFrame,
    weights: NDArray,
    signal: NDArray,
    recalls: Recalls,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> NamedLinks:
    test = score_test(weights, signal[:, None], recalls, settings, column=True)
    z = np.nan if test is None else test.observed()[:, 0]
    p = np.nan if test is None else corrected_p(test, settings.permutations, rng)
    return NamedLinks(_tested(links.assign(z=z, p=p), units_of(test), settings))


def judge_voxels(
    links: pd.DataFrame,
    weights: NDArray,
    pooled: PooledSignal,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> NamedLinks:
    """A link's z is its most extreme in its largest cluster, and its p is that cluster's."""
    test = score_test(weights, pooled.signal, pooled.recalls, settings, column=False)
    shape = (len(links), pooled.mask.n_voxels)
    scores, labels = np.full(shape, np.nan), np.zeros(shape, dtype=np.int32)
    links, tables = links.assign(z=np.nan, p=np.nan), []
    if test is not None:
        scores = test.observed()
        atlas = Atlas(pooled.region, dict(enumerate(pooled.region_names, start=1)))
        for row, found in enumerate(mass_clusters(test, pooled.mask, settings, rng)[0]):
            table = cluster_table(found.labels, scores[row], pooled.mask, atlas)
            table = table.assign(size=found.size, p=found.p, significant=found.significant)
            labels[row] = found.significant_labels
            if len(table):
                tables.append(table.assign(**links.loc[row, ["model", "parameter"]]))
                links.loc[row, ["z", "p"]] = table.loc[0, ["peak", "p"]].to_numpy(dtype=float)
    columns = ["model", "parameter", *CLUSTER_COLUMNS, "size", "p", "significant"]
    clusters = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    links = _tested(links, units_of(test), settings)
    return NamedLinks(links, clusters.reindex(columns=columns), scores, labels)


def _tested(table: pd.DataFrame, units: tuple[str, int], settings: CmrSettings) -> pd.DataFrame:
    significant = table["p"] < settings.cluster_p
    return table.assign(significant=significant, inference=units[0], units=units[1])
