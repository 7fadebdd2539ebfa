"""The results in plain sentences, from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mnemoflow.eica.covariates import MIN_CORRELATED_SUBJECTS
from mnemoflow.eica.settings import GROUP, TIME, EicaSettings
from mnemoflow.errors import counted
from mnemoflow.report.findings import (
    Finding,
    details,
    interval,
    named,
    number,
    p_value,
    sentence,
)

_Tables = Mapping[str, pd.DataFrame]
_COVERAGE = 0.95
_MOST_COMPONENTS = 6


def findings(settings: EicaSettings, tables: _Tables) -> list[Finding]:
    """`tables` are the result tables by name."""
    n, tests = int(tables["curves"]["subjects"].max()), tables["components"]
    text = (
        f"The event-related responses of {counted(n, 'subject')} were split into "
        f"{counted(tests['component'].nunique(), 'component')}."
    )
    if n < 2:
        what = "Responses, differences between conditions and covariates"
        why = f"{what} were not tested: the tests need two subjects or more."
        return [Finding("context", text), Finding("not_tested", why)]
    if tests["p"].notna().any():
        text += f" Their p values are Bonferroni-corrected over {counted(len(tests), 'test')}."
    return [
        Finding("context", text),
        *_groups(settings, tables["curves"]),
        *_effects(settings, tests[tests["p_bonferroni"].notna()], tables["shapes"], n),
        *_doubted(settings, tests),
        *_untested(settings, tests[tests["p"].isna()]),
        *_covariates(settings, tables["correlations"]),
    ]


def _groups(settings: EicaSettings, curves: pd.DataFrame) -> Iterator[Finding]:
    if settings.group_column is not None:
        sizes = curves[curves["effect"] == f"{GROUP}:{TIME}"].groupby("levels")["subjects"].max()
        each = "; ".join(f"'{name}', {counted(int(n), 'subject')}" for name, n in sizes.items())
        yield Finding("context", f"The groups come from '{settings.group_column}' ({each}).")


def _doubted(settings: EicaSettings, tests: pd.DataFrame) -> Iterator[Finding]:
    """Why effects whose plain ANOVA passes are not reported as found."""
    doubted = tests[(tests["p"] * len(tests) < settings.alpha) & ~tests["significant"]]
    names = [
        "component",
        "effect",
        "spill_from",
        "p_relative",
        "p_whole_maps",
        "p_unequal_variances",
    ]
    for row in doubted.reindex(columns=names).astype(dict.fromkeys(names[2:], float)).itertuples():
        what = f"In component {row.component}, the effect {row.effect}"
        if pd.notna(row.spill_from):
            why = f"it may be spill of a far larger one in component {row.spill_from:g}"
            yield Finding("not_tested", f"{what} was not tested: {why}.")
        elif row.p_relative * len(tests) >= settings.alpha:
            yield Finding("context", f"{what} did not stand out from the rest of the mask.")
        elif row.p_whole_maps * len(tests) >= settings.alpha:
            yield Finding("context", f"{what} did not hold once the other maps were taken whole.")
        elif row.p_unequal_variances * len(tests) >= settings.alpha:
            yield Finding("context", f"{what} held only if the groups were taken to vary alike.")


def _effects(
    settings: EicaSettings, tests: pd.DataFrame, shapes: pd.DataFrame, n: int
) -> Iterator[Finding]:
    for effect, rows in tests.groupby("effect", sort=False):
        factors = " × ".join(str(effect).split(":")[:-1])
        found, rest = rows[rows["significant"]], rows[~rows["significant"]]
        for row in found.head(_MOST_COMPONENTS).itertuples():
            facts = details(
                f"partial η² = {row.partial_eta_squared:.2f}",
                f"corrected {p_value(row.p_bonferroni, settings.alpha)}",
                counted(n, "subject"),
            )
            if effect == TIME:
                shape = shapes.set_index("component").loc[row.component]
                text = f"Component {row.component} responded to the events {facts}{_peak(shape)}."
            else:
                text = (
                    f"The time course of component {row.component} depended on {factors} {facts}."
                )
            yield Finding("found", text)
        topic = "response to the events" if effect == TIME else f"effect of {factors} over time"
        if len(more := found["component"].iloc[_MOST_COMPONENTS:]):
            text = f"The {topic} was also significant in {named('component', more)}"
            yield Finding("found", f"{text}; see components.tsv.")
        if len(rest):
            p = f"corrected {p_value(rest['p_bonferroni'].min(), settings.alpha)}"
            facts = details(f"smallest {p}" if len(rest) > 1 else p, counted(n, "subject"))
            where = named("component", rest["component"])
            yield Finding("not_found", f"The {topic} was not significant in {where} {facts}.")


def _peak(shape: Any) -> str:
    if pd.isna(shape["latency_s"]):
        return ""
    text = f", with a peak at {shape['latency_s']:.1f} s"
    low, high = shape["latency_low_s"], shape["latency_high_s"]
    if pd.notna(low) and pd.notna(high):
        text += f" ({_COVERAGE:.0%} CI {low:.1f} to {high:.1f})"
    return text


def _untested(settings: EicaSettings, tests: pd.DataFrame) -> Iterator[Finding]:
    if len(unstable := tests.loc[~tests["tested"], "component"].unique()):
        verb = "was not tested: its" if len(unstable) == 1 else "were not tested: their"
        text = (
            f"{named('component', unstable)} {verb} stability is below {settings.min_stability:g}"
        )
        yield Finding("not_tested", sentence(text))
    for effect, rows in tests[tests["tested"]].groupby("effect", sort=False):
        where = named("component", rows["component"])
        text = f"The effect {effect} was not tested in {where}: the ANOVA gave no p."
        yield Finding("not_tested", text)


def _covariates(settings: EicaSettings, correlations: pd.DataFrame) -> Iterator[Finding]:
    for name in settings.covariates:
        rows = correlations[correlations["covariate"] == name]
        tested = rows[rows["p"].notna()]
        if tested.empty:
            why = f"it needs {MIN_CORRELATED_SUBJECTS} subjects whose values are not all the same"
            why += " within a group" * (settings.group_column is not None)
            why = why if len(rows) else "no component had a significant effect"
            yield Finding("not_tested", f"The covariate '{name}' was not tested: {why}.")
            continue
        significant = tested["significant"].astype(bool)
        for row in tested[significant].itertuples():
            facts = details(
                f"r = {number(row.r, 2)}",
                interval(row.ci_low, row.ci_high, _COVERAGE, digits=2),
                f"corrected {p_value(row.p_bonferroni, settings.alpha)}",
                counted(int(row.subjects), "subject"),
            )
            size = "larger" if row.r > 0 else "smaller"
            who = "Subjects" if settings.group_column is None else "Within groups, subjects"
            text = f"{who} with higher '{name}' had a {size} response in component"
            yield Finding("found", f"{text} {row.component} {facts}.")
        if len(rest := tested[~significant]):
            p = f"corrected {p_value(rest['p_bonferroni'].min(), settings.alpha)}"
            n = counted(int(rest["subjects"].max()), "subject")
            yield Finding(
                "not_found",
                f"The correlation of '{name}' with the response was not significant in "
                f"{named('component', rest['component'])} "
                f"{details(f'smallest {p}' if len(rest) > 1 else p, n)}.",
            )
