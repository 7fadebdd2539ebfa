"""Correlations between the size of subjects' responses and columns of the participants table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from mnemoflow import notes
from mnemoflow.eica import columns
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.eica.time_courses import integral
from mnemoflow.stats.corrections import bonferroni

MIN_CORRELATED_SUBJECTS = 4


def score_table(
    courses: np.ndarray,
    subjects: list[str],
    components: list[int],
    covariates: Mapping[str, np.ndarray],
    settings: EicaSettings,
    groups: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Pair each subject's integrated response with each of ``covariates`` (subjects,)."""
    rows, labels = [], [None] * len(subjects) if groups is None else groups
    for name, values in covariates.items():
        for subject in np.array(subjects)[np.isnan(values)]:
            notes.exclude("subject", subject, f"no {name!r}: left out of its correlations only")
        for number in components:
            areas = integral(courses[number - 1], Basis.of(settings), settings.integral_s)
            each = zip(subjects, values, areas.mean(axis=1), labels, strict=True)
            rows += [(number, name, *own) for own in each]
    return pd.DataFrame(rows, columns=list(columns.SCORES))


def correlation_table(scores: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Pearson correlations with Fisher's intervals, corrected over components × covariates.

    Groups' means are taken out first, or a difference between groups would pass for a correlation.
    """
    rows = []
    for (name, number), pairs in scores.groupby(["covariate", "component"], sort=False):
        known = pairs[["value", "integral"]].dropna().astype(float)
        labels = pairs.reindex(columns=["group"])["group"].astype(object).fillna("")
        by_group = known.groupby(labels)
        row = {"component": number, "covariate": name, "subjects": len(known)}
        worth = len(known) - by_group.ngroups + 1
        if worth < MIN_CORRELATED_SUBJECTS or by_group["value"].nunique().max() == 1:
            more = " within a group, and one more for each further group"
            notes.warn(
                f"The covariate {name!r} was not tested: it needs {MIN_CORRELATED_SUBJECTS} "
                f"analysed subjects whose values are not all the same{more * (worth < len(known))}."
            )
        else:
            value, area = (known - by_group.transform("mean") + known.mean()).to_numpy().T
            row |= _correlate(value, area, worth)
        rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=list(columns.CORRELATIONS))
    table["p_bonferroni"] = bonferroni(table["p"], len(table))
    table["significant"] = table["p_bonferroni"] < alpha
    return table


def _correlate(value: np.ndarray, area: np.ndarray, subjects: int) -> dict[str, float]:
    r = float(np.corrcoef(value, area)[0, 1])
    margin = np.tanh(special.ndtri(0.975) / np.sqrt(subjects - 3))
    slope, intercept = np.polyfit(value, area, 1)
    return {
        "r": r,
        "ci_low": (r - margin) / (1 - r * margin),
        "ci_high": (r + margin) / (1 + r * margin),
        "slope": slope,
        "intercept": intercept,
        "p": special.betainc(subjects / 2 - 1, 0.5, 1 - r**2),
    }
