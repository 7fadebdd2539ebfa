"""Tests of the components' time courses. `mnemoflow.eica.columns` explains each table."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.eica import columns
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.settings import TIME, EicaSettings, Factors
from mnemoflow.eica.time_courses import MIN_BOOTSTRAP_SUBJECTS, bootstrap_shape, measure_shape
from mnemoflow.stats.anova import rm_anova, tukey_kramer
from mnemoflow.stats.corrections import bonferroni


def effect_names(factors: Factors) -> list[str]:
    """Peri-event time, then its interaction with each factor and each combination of factors."""
    sizes = range(len(factors) + 1)
    return [":".join([*some, TIME]) for size in sizes for some in combinations(factors, size)]


def corrected_alpha(components: int, settings: EicaSettings) -> float:
    """The Bonferroni level. Components that are not tested still count."""
    return settings.alpha / (components * len(effect_names(settings.factors)))


def anova_table(courses: np.ndarray, stability: np.ndarray, settings: EicaSettings) -> pd.DataFrame:
    """Test each of ``courses`` (components, subjects, conditions, times) for every effect."""
    names = effect_names(settings.factors)
    if courses.shape[1] < 2:
        notes.warn("With one subject the analysis stops at components and time courses.")
    rows = []
    for number, (course, index) in enumerate(zip(courses, stability, strict=True), start=1):
        stable = settings.variant == "published" or index >= settings.min_stability
        tested = bool(stable and len(course) > 1)
        if not stable and len(course) > 1:
            reason = f"not tested: stability {index:.3f} is below {settings.min_stability:g}"
            notes.exclude("component", str(number), reason)
        factors = [*settings.factors, TIME]
        effects = rm_anova(_by_factor(course, settings.factors), factors) if tested else {}
        for name in names:
            row = {"component": number, "stability": index, "effect": name, "tested": tested}
            if effect := effects.get(name):
                row |= {key: getattr(effect, key) for key in columns.ANOVA_STATISTICS}
            rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=list(columns.COMPONENTS))
    table["p_bonferroni"] = bonferroni(table["p"], len(table))
    table["significant"] = table["p"] < corrected_alpha(len(courses), settings)
    return table


def significant_components(tests: pd.DataFrame) -> list[int]:
    """The numbers of the components with any significant effect."""
    return sorted(set(tests.loc[tests["significant"], "component"]))


def follow_up_table(
    courses: np.ndarray, times_s: np.ndarray, tests: pd.DataFrame, settings: EicaSettings
) -> pd.DataFrame:
    """Tukey-Kramer comparisons for each significant effect, at the Bonferroni level."""
    alpha, rows = corrected_alpha(len(courses), settings), []
    for test in tests[tests["significant"]].itertuples():
        labels, means = level_means(courses[test.component - 1], test.effect, settings.factors)
        for cells, values in _families(labels, times_s, means):
            pairs = tukey_kramer(values)
            rows += [
                (test.component, test.effect, *cells[a], *cells[b], mean, error, p, p < alpha)
                for a, b, mean, error, p in zip(*vars(pairs).values(), strict=True)
            ]
    return pd.DataFrame(rows, columns=list(columns.FOLLOW_UPS))


def level_means(course: np.ndarray, effect: str, factors: Factors) -> tuple[list[str], np.ndarray]:
    """Average (subjects, conditions, times) over the factors that are not part of ``effect``.

    Returns the names of the remaining cells, and their courses (subjects, cells, times).
    """
    involved = effect.split(":")
    others = tuple(axis for axis, name in enumerate(factors, start=1) if name not in involved)
    cells = product(*(levels for name, levels in factors.items() if name in involved))
    means = _by_factor(course, factors).mean(axis=others).reshape(len(course), -1, course.shape[2])
    return ["/".join(cell) or "all" for cell in cells], means


def curve_table(courses: np.ndarray, times_s: np.ndarray, factors: Factors) -> pd.DataFrame:
    """Group means and standard errors of the cells of every effect."""
    rows, subjects = [], courses.shape[1]
    for (number, course), effect in product(enumerate(courses, start=1), effect_names(factors)):
        labels, means = level_means(course, effect, factors)
        mean = means.mean(axis=0)
        error = means.std(axis=0, ddof=1) / subjects**0.5 if subjects > 1 else mean * np.nan
        rows += [
            (number, effect, labels[cell], times_s[at], mean[cell, at], error[cell, at], subjects)
            for cell, at in np.ndindex(mean.shape)
        ]
    return pd.DataFrame(rows, columns=list(columns.CURVES))


def shape_table(courses: np.ndarray, basis: Basis, samples: int, seed: int) -> pd.DataFrame:
    """Latency and width of each component's response, averaged over conditions."""
    rows, subjects = [], courses.shape[1]
    if 1 < subjects < MIN_BOOTSTRAP_SUBJECTS:
        notes.warn(
            f"Latency and width have no intervals with fewer than {MIN_BOOTSTRAP_SUBJECTS} "
            "subjects: a bootstrap would make them far too narrow."
        )
    for number, curves in enumerate(courses.mean(axis=2), start=1):
        shape = measure_shape(curves.mean(axis=0, keepdims=True), basis)
        row = {"component": number, "latency_s": shape.latency_s[0], "width_s": shape.width_s[0]}
        if subjects >= MIN_BOOTSTRAP_SUBJECTS:
            limits = bootstrap_shape(curves, basis, samples, np.random.default_rng([seed, number]))
            row["latency_low_s"], row["latency_high_s"] = limits.latency_s
            row["width_low_s"], row["width_high_s"] = limits.width_s
        rows.append(row)
    return pd.DataFrame(rows).reindex(columns=list(columns.SHAPES))


def _by_factor(course: np.ndarray, factors: Factors) -> np.ndarray:
    return course.reshape(len(course), *map(len, factors.values()), course.shape[-1])


def _families(
    labels: list[str], times_s: np.ndarray, means: np.ndarray
) -> Iterator[tuple[list[tuple[str, float]], np.ndarray]]:
    """Sets of cells to compare: times for the effect of time, else the levels at each time."""
    if len(labels) == 1:
        yield [(labels[0], time_s) for time_s in times_s], means[:, 0]
        return
    for at, time_s in enumerate(times_s):
        yield [(label, time_s) for label in labels], means[:, :, at]
