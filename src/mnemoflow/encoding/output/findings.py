"""The results in plain sentences, from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.encoding.contrasts import ANY, DIFFERENCE, MEAN
from mnemoflow.encoding.models import CONTROLS, LURE
from mnemoflow.encoding.output.region_names import region_phrase
from mnemoflow.encoding.ranks import CALCARINE, ITEM, POSTERIOR
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.errors import counted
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
_ALPHA = 0.05
_MOST_EFFECTS = 3
_CORRECTIONS = {
    "max_t": "corrected within the model",
    "fdr": "FDR-corrected over levels",
    "none": "uncorrected",
}


def findings(settings: EncodingSettings, tables: _Tables, caveat: str = "") -> list[Finding]:
    """`tables` are the result tables by name. `caveat` says how the ranks may be biased."""
    risk = "slopes that merely vary between subjects can pass for a link to recognition"
    return [
        _sample(tables["recognition"], tables["reactivation"]),
        *variant_caveat(settings.variant, risk),
        *([Finding("context", caveat.strip())] if caveat else []),
        *_reactivation(tables["reactivation"], settings.statistics.interval),
        *_shifts(tables.get("circular_shifts", pd.DataFrame())),
        *_probes(tables.get("old_against_lure", pd.DataFrame())),
        *_models(tables, settings.statistics.interval),
    ]


def _sample(recognition: pd.DataFrame, reactivation: pd.DataFrame) -> Finding:
    text = (
        f"Reactivation during recall was measured in {counted(len(recognition), 'subject')} and "
        f"{counted(reactivation['region'].nunique(), 'region')}, in ranks above chance."
    )
    if len(accuracy := recognition["accuracy"].dropna()):
        trials = counted(int(recognition["trials"].sum()), "trial")
        facts = details(counted(len(accuracy), "subject"), trials)
        text += f" Mean recognition accuracy was {accuracy.mean():.1%} {facts}."
    return Finding("context", text)


def _kind(level: str) -> str:
    return "image-specific" if level == ITEM else f"{level}-level"


def _reactivation(table: pd.DataFrame, coverage: float) -> Iterator[Finding]:
    # Sign flips of n subjects give no p below 2⁻ⁿ.
    testable = table["p"].notna() & (0.5 ** table["subjects"].astype(float) < _ALPHA)
    tested = table[testable]
    found, rest = tested[tested["p"] < _ALPHA], tested[tested["p"] >= _ALPHA]
    for region, rows in found.groupby("region", sort=False):
        parts = [
            f"{_kind(row.level)} "
            + details(
                f"{number(row.mean)} ranks",
                interval(row.ci_low, row.ci_high, coverage),
                f"corrected one-tailed {p_value(row.p)}",
                counted(int(row.subjects), "subject"),
            )
            for row in rows.itertuples()
        ]
        text = f"Reactivation was above chance in {region_phrase(str(region))}: {series(parts)}."
        yield Finding("found", text)
    if len(rest):
        text = f"Reactivation was not significantly above chance in {_places(rest, table)}"
        yield Finding("not_found", f"{text}; smallest corrected {p_value(rest['p'].min())}.")
    for n, rows in table[~testable].groupby("subjects"):
        why = f"sign flips of {counted(int(n), 'subject')} cannot give p < {_ALPHA:g}"
        text = f"Reactivation was not tested in {_places(rows, table)}: {why}."
        yield Finding("not_tested", text)


def _shifts(table: pd.DataFrame) -> Iterator[Finding]:
    if table.empty:
        return
    count = int(table["shifts"].max())
    shifts = counted(count, "circular shift")
    if 1 / (count + 1) >= _ALPHA:
        yield Finding("not_tested", f"{shifts} cannot give p < {_ALPHA:g}, so they test nothing.")
        return
    found, rest = table[table["p"] < _ALPHA], table[table["p"] >= _ALPHA]
    if len(found):
        text = f"Reactivation exceeded that of {shifts} in {_places(found, table, 'and')}"
        yield Finding("found", f"{text}; largest corrected {p_value(found['p'].max())}.")
    if len(rest):
        text = f"Reactivation did not significantly exceed that of {shifts} in"
        yield Finding(
            "not_found",
            f"{text} {_places(rest, table)}; smallest corrected {p_value(rest['p'].min())}. "
            "The likeness of neighbours in time may account for any that there is.",
        )


def _probes(table: pd.DataFrame) -> Iterator[Finding]:
    if table.empty:
        return
    # Two-tailed sign flips of n subjects give no p below 2¹⁻ⁿ.
    tested = table[table["p"].notna() & (2 * 0.5 ** table["subjects"].astype(float) < _ALPHA)]
    if tested.empty:
        yield Finding("not_tested", "Too few subjects had old probes and lures to compare the two.")
    elif len(found := tested[tested["p"] < _ALPHA]):
        best = found.loc[found["p"].idxmin()]
        facts = details(
            f"{'clearest: ' * (len(found) > 1)}old less lure {number(best['mean'])} ranks",
            f"corrected {p_value(best['p'])}",
        )
        yield Finding(
            "found",
            f"Reactivation differed between old and lure trials in {_places(found, table, 'and')} "
            f"{facts}. The probe comes after recall, so this is a sign that it "
            "leaks into reactivation there.",
        )
    else:
        text = "Reactivation did not differ significantly between old and lure trials"
        yield Finding("not_found", f"{text}; smallest corrected {p_value(tested['p'].min())}.")


def _places(rows: pd.DataFrame, table: pd.DataFrame, word: str = "or") -> str:
    """The regions of `rows`, each with the kinds of reactivation meant."""
    places, every = [], "any kind" if word == "or" else "every kind"
    for region, own in rows.groupby("region", sort=False):
        whole = len(own) == (table["region"] == region).sum()
        levels = every if whole and len(own) > 1 else ", ".join(map(_kind, own["level"]))
        places.append(f"{region_phrase(str(region))} ({levels})")
    return series(places, word)


def _models(tables: _Tables, coverage: float) -> Iterator[Finding]:
    models = tables["models"]
    fitted = models["status"] == "fitted"
    for model in models[fitted].itertuples():
        yield from _model(model, _tests(model.model, tables), coverage)
    for status, rows in models[~fitted].groupby("status", sort=False):
        why = str(status).removeprefix("not fitted: ")
        text = f"The link to recognition was not tested in the {named('model', rows['model'])}"
        yield Finding("not_tested", f"{text}: {why}.")


def _tests(model: str, tables: _Tables) -> pd.DataFrame:
    """A model's terms of reactivation and its other contrasts, each described in `what`."""
    terms, contrasts = tables["coefficients"], tables["contrasts"]
    terms, contrasts = terms[terms["model"] == model], contrasts[contrasts["model"] == model]
    terms = terms[~terms["term"].isin(CONTROLS)]
    # A contrast that is one of the terms has the very same test.
    keys = ["estimate", "se"]
    same = np.isclose(
        contrasts[keys].to_numpy(float)[:, None], terms[keys].to_numpy(float), 1e-12, 0
    )
    contrasts = contrasts[~same.all(axis=2).any(axis=1)]
    return pd.concat(
        [
            terms.assign(what=[_term(term) for term in terms["term"]]),
            contrasts.assign(what=[_contrast(row) for row in contrasts.itertuples()]),
        ],
        ignore_index=True,
    )


def _term(term: str) -> str:
    factors = [
        "lure accuracy"
        if factor == LURE
        else "{} reactivation in {}".format(
            _kind(factor.rpartition("_")[2]), region_phrase(factor.rpartition("_")[0])
        )
        for factor in term.split(":")
    ]
    return f"the {'interaction of ' + series(factors) if factors[1:] else 'slope on ' + factors[0]}"


def _contrast(row: Any) -> str:
    kind = "reactivation averaged over levels" if row.level == MEAN else _kind(row.level)
    kind += "" if row.level == MEAN else " reactivation"
    where = (
        "the posterior less the anterior hippocampus" if row.region == DIFFERENCE else row.region
    )
    measure = f"{kind} in {region_phrase(where)}"
    text = {
        "slope": f"the slope on {measure}",
        "lure_interaction": f"the interaction of {measure} and lure accuracy",
        "calcarine_interaction": f"the interaction of {measure} and in the calcarine cortex",
    }[row.quantity]
    given = []
    if row.lure_accuracy != ANY:
        side = "high less low" if row.lure_accuracy == DIFFERENCE else row.lure_accuracy
        given.append(f"{side} lure accuracy")
    if row.other_region != ANY:
        other = CALCARINE if row.region == POSTERIOR else POSTERIOR
        given.append(f"{row.other_region} {other} reactivation")
    return f"{text} at {series(given)}" if given else text


def _model(model: Any, tests: pd.DataFrame, coverage: float) -> Iterator[Finding]:
    within = model.model.startswith("within")
    outcome = "recognition on a trial" if within else "subjects' lure accuracy"
    trials = counted(int(model.trials), "trial") if within else ""
    where = f"in the model {model.model} {details(counted(int(model.subjects), 'subject'), trials)}"
    if failed := int(tests["p"].isna().sum()):
        yield Finding("not_tested", f"Not tested {where}: {counted(failed, 'effect')} with no p.")
    tested = tests[tests["p"].notna()]
    for uncorrected, rows in tested.groupby(tested["correction"] == "none"):
        passed = rows[rows["p"] < _ALPHA]
        family = counted(len(rows), "uncorrected test" if uncorrected else "corrected test")
        if passed.empty:
            text = f"Reactivation was not significantly related to {outcome} {where}"
            smallest = p_value(rows["p"].min())
            yield Finding("not_found", f"{text}, in {family} (smallest {smallest}).")
            continue
        effects = _effects(passed, "log odds" if within else "SD", coverage)
        tally = f"{len(passed)} of {family} had p < {_ALPHA:g}"
        if uncorrected:
            yield Finding("context", f"For {outcome} {where}, {tally}: {effects}.")
        else:
            text = f"Reactivation was related to {outcome} {where}"
            yield Finding("found", f"{text}. {tally}: {effects}.")


def _effects(rows: pd.DataFrame, unit: str, coverage: float) -> str:
    # Contrasts mostly restate the terms, so they are spelt out only where no term passed.
    terms = rows[rows["term"].notna()]
    shown = (terms if len(terms) else rows).sort_values("p", kind="stable").head(_MOST_EFFECTS)
    parts = [_effect(row, unit, coverage) for row in shown.itertuples()]
    if rest := len(rows) - len(shown):
        parts.append(f"{rest} more in coefficients.tsv and contrasts.tsv")
    return series(parts)


def _effect(row: Any, unit: str, coverage: float) -> str:
    tail = "one-tailed " if row.tail == "greater" else ""
    facts = details(
        f"{number(row.estimate, 2)} {unit} per SD",
        interval(row.ci_low, row.ci_high, coverage, digits=2),
        f"{tail}{p_value(row.p)}, {_CORRECTIONS[row.correction]}",
    )
    return f"{row.what} {facts}"
