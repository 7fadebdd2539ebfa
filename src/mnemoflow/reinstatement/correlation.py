"""Relate the neural effect to behaviour across subjects.

Pearson's test takes all subjects to be measured alike. But one who recalls little has a noisy
neural effect and a noisy clustering score, and so a far-out point that decides r. And a t grows
with the number of recalls, which clustering follows too. `strict` weights the subjects by their
recalls, holds that number fixed, and tests by a wild bootstrap, which lets each subject's noise be
of any size. With some twenty subjects the bootstrap alone is a little liberal, and so is the
weighted t test, though in other samples. So p is the larger of their two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.slopes import fit_line
from mnemoflow.stats.permutation import p_from_null, sign_flips

_CLAIMED = ("neural_t", "neural_slope")
_MOST_FLIPS = 5000
_MANY_SUBJECTS = 24
_FEWEST_SUBJECTS = 6  # The regression has three terms.


@dataclass(frozen=True)
class WeightedFit:
    """A weighted partial regression, and its |t| under each row of the flips."""

    r: float
    slope: float
    p: float
    null: NDArray[np.float64]  # (flips,) of which the first is observed


def weighted_fit(
    score: NDArray[np.float64],
    effect: NDArray[np.float64],
    recalls: NDArray[np.float64],
    flips: NDArray[np.floating],
) -> WeightedFit | None:
    """Regress `effect` on `score` and a curve of `recalls`, weighted by them. All are (subjects,).

    The null flips the residuals of the model without `score`, and t takes HC3's standard error
    (Davidson and Flachaire, 2008). None if the covariate leaves nothing to correlate.
    """
    root = np.sqrt(recalls)
    # A t grows with the root of the recalls. A large group shows up the logarithm's misfit to it.
    shapes = [np.log(recalls), *([root] if len(root) >= _MANY_SUBJECTS else [])]
    covariates = root[:, None] * np.column_stack([np.ones(len(root)), *shapes])
    basis, sizes, _ = np.linalg.svd(covariates, full_matrices=False)
    basis = basis[:, sizes > 1e-10 * sizes[0]]
    x, y = (root * v - basis @ (basis.T @ (root * v)) for v in (score, effect))
    if any(v @ v <= 1e-20 * np.sum(recalls * w**2) for v, w in ((x, score), (y, effect))):
        return None
    basis = np.column_stack([basis, x / np.linalg.norm(x)])
    free = np.maximum(1 - np.sum(basis**2, axis=1), 1e-6)
    drawn = flips * y
    projections = drawn @ basis
    variances = (drawn - projections @ basis.T) ** 2 @ (basis[:, -1] / free) ** 2
    t = np.abs(projections[:, -1]) / np.sqrt(np.maximum(variances, 1e-300))
    r, df = float(x @ y / np.sqrt((x @ x) * (y @ y))), len(x) - basis.shape[1]
    p_of_t = 2 * special.stdtr(df, -abs(r) * np.sqrt(df / max(1 - r**2, 1e-300)))
    p = max(float(p_from_null(t[0], t, includes_observed=True)), float(p_of_t))
    return WeightedFit(r, float(x @ y / (x @ x)), p, t)


def claimed_measure(columns: Sequence[str] | pd.Index, variant: str) -> str:
    """The clustering score of the paper's second claim: under `strict`, one free of category."""
    adjusted = "temporal_clustering_adjusted"
    return adjusted if variant == "strict" and adjusted in columns else "temporal_clustering"


def correlation_table(
    effects: pd.DataFrame,
    reported: Sequence[dict[str, str]],
    measures: Sequence[str],
    settings: ReinstatementSettings,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """One row for each `reported` region and window, neural effect and measure."""
    strict = settings.variant == "strict"
    subjects = pd.Index(effects["subject"].unique())
    flips = (
        sign_flips(len(subjects), min(settings.sign_flips, _MOST_FLIPS), rng) if strict else None
    )
    claimed = claimed_measure(measures, settings.variant)
    rows: list[dict[str, object]] = []
    family = {}
    for names in reported:
        own = effects[(effects.region == names["region"]) & (effects.window == names["window"])]
        columns, recalls = subjects.get_indexer(own["subject"]), own["recalls"].to_numpy(float)
        for neural, measure in ((n, m) for n in (*_CLAIMED, "neural_backward") for m in measures):
            x, y = own[measure].to_numpy(float), own[neural].to_numpy(float)
            known = np.isfinite(x + y)
            x, y, n = x[known], y[known], int(known.sum())
            row = {**names, "neural": neural, "measure": measure, "subjects": n}
            test = dict.fromkeys(("r", "p", "p_corrected", "r_adjusted", "slope"), np.nan)
            if n >= settings.min_subjects:
                line = fit_line(x, y)
                test["r"] = float(line.t / np.sqrt(line.t**2 + n - 2))
                if flips is None:
                    test["p"] = 2 * special.stdtr(n - 2, -np.abs(line.t))
                    test["slope"] = float(line.slope)
                elif n >= _FEWEST_SUBJECTS and (
                    fit := weighted_fit(x, y, recalls[known], flips[:, columns[known]])
                ):
                    test |= {"p": fit.p, "r_adjusted": fit.r, "slope": fit.slope}
                    if names["window"] == "fixed" and neural in _CLAIMED and measure == claimed:
                        family[len(rows)] = fit
            rows.append(row | test)
    if family:  # The smallest p of each flip, since regions differ in their number of subjects.
        drawn = [p_from_null(f.null, f.null, includes_observed=True) for f in family.values()]
        smallest = np.min(drawn, axis=0)
        for index, fit in family.items():
            rows[index]["p_corrected"] = max(float(np.mean(smallest <= fit.p)), fit.p)
    return pd.DataFrame(rows)
