"""Tests of the components' time courses. `mnemoflow.eica.columns` explains each table."""

from collections.abc import Iterator, Sequence
from itertools import combinations, cycle, product

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.eica import columns
from mnemoflow.eica._peaks import Reader
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.settings import GROUP, TIME, EicaSettings, Factors
from mnemoflow.eica.time_courses import (
    MIN_BOOTSTRAP_SUBJECTS,
    bootstrap_shape,
    fine_times_s,
    measure_shape,
)
from mnemoflow.stats.anova import Effect, games_howell, mean_and_error, rm_anova, tukey_kramer
from mnemoflow.stats.corrections import bonferroni

_Groups = Sequence[str] | None


def effect_names(factors: Factors, grouped: bool = False) -> list[str]:
    """Peri-event time, then its interaction with each factor and each combination of factors.

    If ``grouped``, the interaction of each of those with the group follows.
    """
    sizes = range(len(factors) + 1)
    names = [":".join([*some, TIME]) for size in sizes for some in combinations(factors, size)]
    return names + [f"{GROUP}:{name}" for name in names if grouped]


def corrected_alpha(components: int, settings: EicaSettings) -> float:
    """The Bonferroni level. Components that are not tested still count."""
    effects = effect_names(settings.factors, settings.group_column is not None)
    return settings.alpha / (components * len(effects))


def component_effects(
    course: np.ndarray, settings: EicaSettings, groups: _Groups
) -> dict[str, Effect]:
    """The ANOVA of one component's ``course`` (subjects, conditions, times)."""
    return rm_anova(_by_factor(course, settings.factors), [*settings.factors, TIME], groups)


def anova_table(
    courses: np.ndarray, stability: np.ndarray, settings: EicaSettings, groups: _Groups = None
) -> pd.DataFrame:
    """Test each of ``courses`` (components, subjects, conditions, times) for every effect."""
    names = effect_names(settings.factors, groups is not None)
    if courses.shape[1] < 2:
        notes.warn("With one subject the analysis stops at components and time courses.")
    rows = []
    for number, (course, index) in enumerate(zip(courses, stability, strict=True), start=1):
        stable = settings.variant == "published" or index >= settings.min_stability
        tested = bool(stable and len(course) > 1)
        if not stable and len(course) > 1:
            reason = f"not tested: stability {index:.3f} is below {settings.min_stability:g}"
            notes.exclude("component", str(number), reason)
        effects = component_effects(course, settings, groups) if tested else {}
        for name in names:
            row = {"component": number, "stability": index, "effect": name, "tested": tested}
            if effect := effects.get(name):
                row |= {key: getattr(effect, key) for key in columns.ANOVA_STATISTICS}
                row["p_unequal_variances"] = effect.p_unequal_variances
            rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=list(columns.COMPONENTS))
    table["p_bonferroni"] = bonferroni(table["p"], len(table))
    table["significant"] = table["p"] < corrected_alpha(len(courses), settings)
    return table


def significant_components(tests: pd.DataFrame) -> list[int]:
    """The numbers of the components with any significant effect."""
    return sorted(set(tests.loc[tests["significant"], "component"]))


def follow_up_table(
    courses: np.ndarray,
    times_s: np.ndarray,
    tests: pd.DataFrame,
    settings: EicaSettings,
    groups: _Groups = None,
) -> pd.DataFrame:
    """Pairwise comparisons for each significant effect, at the Bonferroni level."""
    alpha, rows = corrected_alpha(len(courses), settings), []
    for test in tests[tests["significant"]].itertuples():
        labels, means = level_means(courses[test.component - 1], test.effect, settings.factors)
        if groups is not None and test.effect.startswith(f"{GROUP}:"):
            names, places = sorted(set(groups)), list(product(labels, times_s))
            pairs = games_howell(means.reshape(len(means), -1), groups)
            rows += [
                (
                    *(test.component, test.effect),
                    *(
                        _in_group(names[a], label, labels),
                        time_s,
                        _in_group(names[b], label, labels),
                        time_s,
                    ),
                    *(mean, error, p, p < alpha),
                )
                for (label, time_s), a, b, mean, error, p in zip(
                    cycle(places), *vars(pairs).values()
                )
            ]
            continue
        for cells, values in _families(labels, times_s, means):
            pairs = tukey_kramer(values, groups)
            rows += [
                (test.component, test.effect, *cells[a], *cells[b], mean, error, p, p < alpha)
                for a, b, mean, error, p in zip(*vars(pairs).values(), strict=True)
            ]
    return pd.DataFrame(rows, columns=list(columns.FOLLOW_UPS)[:-1])


def level_means(course: np.ndarray, effect: str, factors: Factors) -> tuple[list[str], np.ndarray]:
    """Average (subjects, conditions, times) over the factors that are not part of ``effect``.

    Returns the names of the remaining cells, and their courses (subjects, cells, times).
    """
    involved = effect.split(":")
    others = tuple(axis for axis, name in enumerate(factors, start=1) if name not in involved)
    cells = product(*(levels for name, levels in factors.items() if name in involved))
    means = _by_factor(course, factors).mean(axis=others).reshape(len(course), -1, course.shape[2])
    return ["/".join(cell) or "all" for cell in cells], means


def curve_table(
    courses: np.ndarray,
    times_s: np.ndarray,
    factors: Factors,
    groups: _Groups = None,
    scales: np.ndarray | None = None,
) -> pd.DataFrame:
    """Means and standard errors of the cells of every effect. ``scales`` are `core_scales`."""
    rows, effects = [], effect_names(factors, groups is not None)
    for (number, course), effect in product(enumerate(courses, start=1), effects):
        labels, means = level_means(course, effect, factors)
        parts = [(labels, means, groups)]
        if groups is not None and effect.startswith(f"{GROUP}:"):
            parts = [
                (
                    [_in_group(name, x, labels) for x in labels],
                    means[np.array(groups) == name],
                    None,
                )
                for name in sorted(set(groups))
            ]
        for cells, values, among in parts:
            n = len(values)
            mean, error = (
                mean_and_error(values, among) if n > 1 else (values[0], values[0] * np.nan)
            )
            rows += [
                (number, effect, cells[cell], times_s[at], mean[cell, at], error[cell, at], n)
                for cell, at in np.ndindex(mean.shape)
            ]
    table = pd.DataFrame(rows, columns=list(columns.CURVES)[:-2])
    scale = np.nan if scales is None else scales[table["component"] - 1]
    return table.assign(network_mean=table["mean"] * scale, network_sem=table["sem"] * abs(scale))


def shape_table(
    courses: np.ndarray,
    basis: Basis,
    samples: int,
    seed: int,
    lags: np.ndarray | None = None,
    expanded: bool = False,
) -> pd.DataFrame:
    """Latency and width of each component's response, averaged over conditions.

    With `Networks.lags`, a haemodynamic template helps to read the peak between time points.
    """
    reader = None if lags is None or not lags.any() else Reader.of(basis, lags, fine_times_s(basis))
    rows, subjects = [], courses.shape[1]
    if 1 < subjects < MIN_BOOTSTRAP_SUBJECTS:
        notes.warn(
            f"Latency and width have no intervals with fewer than {MIN_BOOTSTRAP_SUBJECTS} "
            "subjects: a bootstrap would make them far too narrow."
        )
    for number, curves in enumerate(courses.mean(axis=2), start=1):
        shape = measure_shape(curves.mean(axis=0, keepdims=True), basis, reader)
        row = {"component": number, "latency_s": shape.latency_s[0], "width_s": shape.width_s[0]}
        if subjects >= MIN_BOOTSTRAP_SUBJECTS:
            rng = np.random.default_rng([seed, number])
            limits = bootstrap_shape(curves, basis, samples, rng, reader, expanded)
            row["latency_low_s"], row["latency_high_s"] = limits.latency_s
            row["width_low_s"], row["width_high_s"] = limits.width_s
        rows.append(row)
    return pd.DataFrame(rows).reindex(columns=list(columns.SHAPES))


def _in_group(group: str, label: str, labels: list[str]) -> str:
    return f"{group}/{label}" if len(labels) > 1 else group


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
