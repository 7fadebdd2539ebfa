"""Simulate studies of the user's own size from known parameters, and fit them again."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.comparison import Candidate, draw_signal
from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.named import fit_named
from mnemoflow.cmr.ranges import ALL_NAMES, ALL_RANGES

# Values are drawn within half of the estimate's distance from its nearer limit, or within this.
_LEAST_SPREAD = {"alpha": 0.002, "sem_item": 0.002, "sem_context": 0.002}
_USUAL_LEAST_SPREAD = 0.05
_SLOPE_SPREAD = 0.1  # Of the slope's limit.


def draw_values(candidate: Candidate, estimate: NDArray, rng: np.random.Generator) -> NDArray:
    """Generating values around the estimate, each free one uniform and independent."""
    box, (lowest, highest) = candidate.box, np.array(list(ALL_RANGES.values())).T
    least = np.array([_LEAST_SPREAD.get(name, _USUAL_LEAST_SPREAD) for name in ALL_NAMES])
    spread = np.maximum(np.minimum(estimate - lowest, highest - estimate) / 2, least)
    spread = np.where(lowest < 0, _SLOPE_SPREAD * highest, spread)
    return rng.uniform(*np.clip([estimate - spread, estimate + spread], box.lower, box.upper))


def recover_once(candidate: Candidate, estimate: NDArray, rng: np.random.Generator) -> pd.DataFrame:
    """One study with the real lists' lengths and similarities. No search starts at the truth."""
    values, lists = draw_values(candidate, estimate, rng), candidate.likelihood.lists
    shape = (len(lists.lengths), int(lists.lengths.max()))
    recalls, signal = np.zeros(shape, dtype=np.int64), draw_signal(*shape, int(rng.integers(2**31)))
    for length in np.unique(lists.lengths).tolist():
        rows, seed = np.flatnonzero(lists.lengths == length), int(rng.integers(2**31))
        recalls[rows, :length] = candidate.generate(values, rows, seed, signal[rows, :length])
    made = Likelihood(recalls, lists.lengths, lists.start_context)
    study = replace(candidate.likelihood, lists=made, signal=made.check_signal(signal))
    fit = fit_named(study, candidate.box, estimate)
    columns = {"generating": values, "recovered": fit.values, "converged": fit.converged}
    return pd.DataFrame({"parameter": ALL_NAMES, **columns}).iloc[candidate.box.free]


def summarise(studies: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for key, own in studies.groupby(["model", "parameter"], sort=False):
        errors, varies = own["recovered"] - own["generating"], own["recovered"].nunique() > 1
        ranks = own[["generating", "recovered"]].rank()
        correlation = ranks.corr().iloc[0, 1] if varies and len(own) > 2 else np.nan
        rows.append((*key, len(own), correlation, errors.mean(), np.sqrt((errors**2).mean())))
    return pd.DataFrame(
        rows, columns=["model", "parameter", "studies", "correlation", "bias", "rmse"]
    )
