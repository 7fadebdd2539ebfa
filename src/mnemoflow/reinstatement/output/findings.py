"""The results in plain sentences, from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mnemoflow.errors import counted
from mnemoflow.reinstatement.correlation import claimed_measure
from mnemoflow.reinstatement.settings import ALL_CHANNELS, ReinstatementSettings
from mnemoflow.report.findings import (
    Finding,
    details,
    interval,
    named,
    number,
    p_value,
    series,
    variant_caveat,
)

_Tables = Mapping[str, pd.DataFrame]

_FURTHER_SCORES = {
    "temporal_clustering_adjusted": "Adjusted for category, it was {}",
    "category_arc": "Category clustering (ARC) was {}, where chance is 0",
    "semantic_clustering": "Semantic clustering was {}, where chance is 0.5",
}


def findings(settings: ReinstatementSettings, tables: _Tables) -> list[Finding]:
    """`tables` are the result tables by name. With `behavior_only`, none of them is neural."""
    behavior = _behavior(tables["behavior_subjects"])
    if settings.behavior_only:
        text = "Context reinstatement was not tested: behavior_only is set."
        return [behavior, Finding("not_tested", text)]
    tests = tables["reinstatement"]
    reasons = pd.Series([_why_untested(row, settings) for row in tests.itertuples()], tests.index)
    tested = tests[reasons == ""]
    found = list(_reinstatement(settings, tested))
    unjudged = ~tests["region"].isin(tested["region"]) & (tests["window"] == "fixed")
    for why, rows in tests[unjudged].groupby(reasons[unjudged], sort=False):
        where = series(map(_channels, rows["region"]), "or")
        found.append(Finding("not_tested", f"Reinstatement was not tested in {where}: {why}."))
    memory = _memory(tables["subsequent_memory"], settings) if "subsequent_memory" in tables else []
    if tested.empty:
        return [behavior, *found, *memory]
    risk = "drift and lingering earlier recalls can pass for reinstatement"
    return [
        behavior,
        *variant_caveat(settings.variant, risk),
        *found,
        *_without_signal(tables),
        *_correlations(tables["correlations"], tested, settings),
        *memory,
    ]


def _behavior(subjects: pd.DataFrame) -> Finding:
    text = (
        f"In {counted(int(subjects['lists'].sum()), 'list')} of {counted(len(subjects), 'subject')}"
        f", a subject recalled {subjects['recall_probability'].mean():.1%} of the words on average."
    )
    if len(scores := subjects["temporal_clustering"].dropna()):
        error = f"SE {number(scores.sem(), 2)}" if len(scores) > 1 else ""
        facts = details(error, counted(len(scores), "subject"), "chance is 0.5")
        text += f" Mean temporal clustering was {number(scores.mean())} {facts}."
    for column, name in _FURTHER_SCORES.items():
        if column in subjects and len(scores := subjects[column].dropna()):
            text += f" {name.format(number(scores.mean()))}."
    return Finding("context", text)


def _channels(region: str) -> str:
    return "all channels together" if region == ALL_CHANNELS else f"{region} channels"


def _why_untested(row: Any, settings: ReinstatementSettings) -> str:
    n = int(row.subjects)
    if n == 0:
        return "no subject has usable signal there"
    if n < settings.min_subjects:
        return f"the test needs {settings.min_subjects} subjects (min_subjects), and has {n}"
    if pd.isna(row.p):
        return "the test gave no p"
    # Sign flips of n subjects give no p below 2⁻ⁿ.
    if settings.variant == "strict" and 0.5**n >= settings.alpha and row.p >= settings.alpha:
        return f"sign flips of {n} subjects cannot give p < {settings.alpha:g}"
    return ""


def _window(row: Any) -> str:
    span = f"{row.start_s:g} to {row.end_s:g} s".replace("-", "−")
    return f"the {'fixed' if row.window == 'fixed' else 'best searched'} window, {span}"


def _p(row: Any, settings: ReinstatementSettings) -> str:
    if settings.variant == "strict":
        return f"corrected {p_value(row.p, settings.alpha)}"
    if max(row.t_backward, row.t_forward) > 0:  # The table then has 1, which is no p value.
        return "similarity rose in at least one direction"
    return f"uncorrected {p_value(row.p, settings.alpha)}"


def _reinstatement(settings: ReinstatementSettings, tests: pd.DataFrame) -> Iterator[Finding]:
    if tests.empty:
        return
    strict = settings.variant == "strict"
    yield Finding(
        "context",
        "Context counts as reinstated if a recall's similarity to studied words falls with their "
        "distance from the recalled word, both backward and forward. Times are from the "
        f"vocalisation, and p is {'' if strict else 'not '}corrected over regions and windows.",
    )
    for region, rows in tests.groupby("region", sort=False):
        passed, where = rows[rows["p"] < settings.alpha], _channels(str(region))
        if passed.empty:
            each = (
                f"in {_window(row)} {details(_p(row, settings), counted(row.subjects, 'subject'))}"
                for row in rows.itertuples()
            )
            text = f"Reinstatement was not significant in {where}, {series(each, 'or')}."
            yield Finding("not_found", text)
            continue
        row, *_ = passed.itertuples()  # The fixed window, if it passed: no search inflates it.
        falls = series(
            f"{number(-getattr(row, f'slope_{side}'), 2)} {side} "
            f"(SE {number(getattr(row, f'sem_{side}'), 2)})"
            for side in ("backward", "forward")
        )
        facts = details(_p(row, settings), counted(row.subjects, "subject"))
        text = f"{where} in {_window(row)} {facts}. Per position, similarity fell by {falls}."
        if row.window != "fixed":
            text += " The search inflates these falls."
            for fixed in rows[rows["window"] == "fixed"].itertuples():
                text += f" The fixed window was not significant ({_p(fixed, settings)})."
        if strict:
            yield Finding("found", f"Context was reinstated in {text}")
        else:
            yield Finding("context", f"The paper's uncorrected test was passed in {text}")


def _without_signal(tables: _Tables) -> Iterator[Finding]:
    subjects = tables["behavior_subjects"]["subject"]
    if len(absent := subjects[~subjects.isin(tables["effects"]["subject"])]):
        text = f"Reinstatement was not tested in {named('subject', absent)}, for want of usable"
        yield Finding("not_tested", f"{text} signal; see exclusions.tsv.")


def _correlations(
    table: pd.DataFrame, tested: pd.DataFrame, settings: ReinstatementSettings
) -> Iterator[Finding]:
    measure = claimed_measure(list(table["measure"]), settings.variant)
    score = "temporal clustering" + ", adjusted for category" * (measure != "temporal_clustering")
    rows = table[(table["window"] == "fixed") & (table["measure"] == measure)]
    rows = rows[rows["region"].isin(tested["region"])]
    if settings.variant == "strict" and "p_corrected" in rows:
        yield from _corrected_correlations(rows, score, settings)
        return
    parts = [
        f"r = {number(row.r, 2)} in {_channels(row.region)} "
        + details(f"uncorrected {p_value(row.p)}", counted(row.subjects, "subject"))
        for row in rows[(rows["neural"] == "neural_t") & rows["p"].notna()].itertuples()
    ]
    if parts:
        text = (
            "Across subjects, the correlation of the fixed window's neural effect (neural_t) with"
        )
        yield Finding("context", f"{text} {score} was {series(parts)}.")


def _corrected_correlations(
    rows: pd.DataFrame, score: str, settings: ReinstatementSettings
) -> Iterator[Finding]:
    backward = rows[rows["neural"] == "neural_backward"].set_index("region")
    slopes = rows[rows["neural"] == "neural_slope"]
    # Two-sided sign flips of n subjects give no p below 2¹⁻ⁿ.
    made = slopes["p_corrected"].notna() & (0.5 ** (slopes["subjects"] - 1.0) < settings.alpha)
    null = slopes[made & (slopes["p_corrected"] >= settings.alpha)]
    for row in slopes[made].drop(null.index).itertuples():
        facts = details(
            f"weighted r = {number(row.r_adjusted, 2)}",
            f"corrected {p_value(row.p_corrected, settings.alpha)}",
            counted(row.subjects, "subject"),
        )
        text = (
            f"Across subjects, the fall in similarity in {_channels(row.region)} "
            f"{'grew' if row.r_adjusted > 0 else 'shrank'} with {score} {facts}."
        )
        yield Finding("found", text)
        if pd.notna((alone := backward.loc[row.region]).p):
            yield Finding(
                "context",
                "Reinstated content can add to that fall. Over backward lags alone, which are free "
                f"of it, the correlation in {_channels(row.region)} was r = "
                f"{number(alone.r_adjusted, 2)} (uncorrected {p_value(alone.p)}).",
            )
    link = f"The correlation of the fall in similarity with {score}{',' * (',' in score)} was not"
    if len(null):
        where, least = series(map(_channels, null["region"]), "or"), null["p_corrected"].min()
        facts = f"{'smallest ' * (len(null) > 1)}corrected {p_value(least, settings.alpha)}"
        yield Finding("not_found", f"{link} significant in {where} ({facts}).")
    if not made.all():
        where = series(map(_channels, slopes["region"][~made]), "or")
        yield Finding("not_tested", f"{link} tested in {where}: too few subjects' scores differ.")


def _memory(table: pd.DataFrame, settings: ReinstatementSettings) -> list[Finding]:
    made = table[table["p_corrected"].notna()]
    if made.empty:
        return [Finding("not_tested", "Subsequent memory was not tested: too few subjects.")]
    found, passed = [], made["p_corrected"] < settings.alpha
    for row in made[passed].itertuples():
        facts = details(
            interval(row.ci_low, row.ci_high, 0.95, 2),
            f"corrected {p_value(row.p_corrected, settings.alpha)}",
            counted(row.subjects, "subject"),
        )
        text = (
            f"In {_channels(row.region)}, {row.band} power was {row.result} for words that were "
            f"later recalled: a contrast of {number(row.contrast, 2)} SD {facts}."
        )
        found.append(Finding("found", text))
    if not passed.all():
        tests = counted(int((~passed).sum()), f"{'other ' * passed.any().item()}test")
        text = f"Subsequent memory was not significant in {tests} of a band in a region"
        untested = f"; {len(table) - len(made)} had too few subjects" * (len(made) < len(table))
        found.append(Finding("not_found", f"{text}, corrected over all{untested}."))
    return found
