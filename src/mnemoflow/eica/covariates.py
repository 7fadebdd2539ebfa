"""Correlations between the size of subjects' responses and columns of the participants table."""

from collections.abc import Mapping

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
) -> pd.DataFrame:
    """Pair each subject's integrated response with each of ``covariates`` (subjects,)."""
    rows = []
    for name, values in covariates.items():
        for subject in np.array(subjects)[np.isnan(values)]:
            notes.exclude("subject", subject, f"no {name!r}: left out of its correlations only")
        for number in components:
            areas = integral(courses[number - 1], Basis.of(settings), settings.integral_s)
            rows += [
                (number, name, subject, value, area)
                for subject, value, area in zip(subjects, values, areas.mean(axis=1), strict=True)
            ]
    return pd.DataFrame(rows, columns=list(columns.SCORES))


def correlation_table(scores: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Pearson correlations with Fisher's intervals, corrected over components × covariates."""
    rows = []
    for (name, number), pairs in scores.groupby(["covariate", "component"], sort=False):
        value, area = pairs[["value", "integral"]].dropna().to_numpy(dtype=float).T
        row = {"component": number, "covariate": name, "subjects": len(value)}
        if len(value) < MIN_CORRELATED_SUBJECTS or np.ptp(value) == 0:
            notes.warn(
                f"The covariate {name!r} was not tested: it needs {MIN_CORRELATED_SUBJECTS} "
                "analysed subjects whose values are not all the same."
            )
        else:
            row |= _correlate(value, area)
        rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=list(columns.CORRELATIONS))
    table["p_bonferroni"] = bonferroni(table["p"], len(table))
    table["significant"] = table["p_bonferroni"] < alpha
    return table


def _correlate(value: np.ndarray, area: np.ndarray) -> dict[str, float]:
    r = float(np.corrcoef(value, area)[0, 1])
    margin = np.tanh(special.ndtri(0.975) / np.sqrt(len(value) - 3))
    slope, intercept = np.polyfit(value, area, 1)
    return {
        "r": r,
        "ci_low": (r - margin) / (1 - r * margin),
        "ci_high": (r + margin) / (1 + r * margin),
        "slope": slope,
        "intercept": intercept,
        "p": special.betainc(len(value) / 2 - 1, 0.5, 1 - r**2),
    }
