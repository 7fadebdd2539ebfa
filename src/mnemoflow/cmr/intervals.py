"""Standard errors and intervals from refitting to resampled subjects."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.parameters import FREE, LOWER, UPPER
from mnemoflow.cmr.search import Surface, descend, to_search, whitening
from mnemoflow.cmr.signal import rows_by_group

LEAST_SUBJECTS = 5

_TOLERANCE = 1e-3
_WIDE = 0.5  # Of a parameter's range.


def refit_resampled(
    surface: Surface,
    subjects: NDArray,
    values: NDArray,
    model: str,
    count: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """The estimates (count, 12) in bootstrap samples of the lists' ``subjects`` (lists,)."""
    lists, point, free = surface.likelihood, to_search(values), np.array(FREE[model])
    basis = whitening(surface.hessian(point, free), free)
    by_subject = rows_by_group(subjects, np.ones(len(subjects), dtype=bool))
    estimates = []
    for drawn in rng.integers(len(by_subject), size=(count, len(by_subject))):
        rows = np.concatenate([by_subject[index] for index in drawn])
        sample = Likelihood(lists.recalls[rows], lists.lengths[rows], lists.start_context)
        own = Surface(sample, surface.signal[rows])
        estimates.append(descend(own, point, free, basis, tolerance=_TOLERANCE).values)
    return np.array(estimates)


def with_resampled_errors(table: pd.DataFrame, estimates: NDArray, n_subjects: int) -> pd.DataFrame:
    """Put the bootstrap's errors in place of the curvature's, in one model's `parameter_table`.

    Percentile intervals are too narrow with few subjects, so they are widened as a t interval is
    (Hesterberg, 2015).
    """
    own, lower, upper = estimates[:, table.index], LOWER[table.index], UPPER[table.index]
    widening = np.sqrt(n_subjects / (n_subjects - 1))
    tail = ndtr(widening * stdtrit(n_subjects - 1, 0.025))
    low, high = np.quantile(own, [tail, 1 - tail], axis=0, method="weibull")
    low, high = np.minimum(low, table["estimate"]), np.maximum(high, table["estimate"])
    error = widening * own.std(axis=0, ddof=1)
    loose = (1.96 * error > table["estimate"] - lower) | (high - low > _WIDE * (upper - lower))
    status = np.where(loose, "not identified", "identified")
    # Where every refit stays at a bound, the refits say nothing of how far the truth could lie.
    at_bound, varies = table["status"] == "at bound", high - low > _TOLERANCE * (upper - lower)
    return table.assign(
        standard_error=np.where(at_bound, np.nan, error),
        status=table["status"].where(at_bound, status),
        ci_low=low.where(varies | ~at_bound),
        ci_high=high.where(varies | ~at_bound),
        errors_over="subjects",
    )
