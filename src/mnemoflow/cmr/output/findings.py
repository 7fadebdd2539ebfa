"""The results in plain sentences, from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.cmr.output.findings_models import model_findings
from mnemoflow.cmr.permutation import strata
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.errors import counted
from mnemoflow.report.findings import (
    Finding,
    details,
    number,
    p_value,
    position,
    series,
    variant_caveat,
)

_Tables = Mapping[str, pd.DataFrame]
_EFFECTS = {
    "tr": "temporal reinstatement",
    "rs": "retrieval success",
    "joint": "temporal reinstatement and retrieval success jointly",
}
_RATES = {"beta_enc": "study", "beta_rec": "recall"}
_MOST_CLUSTERS = 3


def findings(settings: CmrSettings, tables: _Tables, recalls: Recalls) -> list[Finding]:
    """`tables` holds the fit's, and those of the link or of the maps where there are any."""
    return [*_papers_models(settings, tables, recalls), *model_findings(settings, tables)]


def _papers_models(settings: CmrSettings, tables: _Tables, recalls: Recalls) -> list[Finding]:
    described = list(_behavior(tables, recalls))
    if "link" not in tables and "thresholds" not in tables:
        why = "behavior_only is set" if settings.behavior_only else "the data hold behaviour alone"
        return [*described, Finding("not_tested", f"A link to a signal was not tested: {why}.")]
    test = tables["link" if "link" in tables else "thresholds"].iloc[0]
    if why := _why_untested(settings, recalls, test.get("inference")):
        return [*described, Finding("not_tested", f"The link to the signal was not tested: {why}.")]
    measured = np.unique(recalls.subject[recalls.list_index][recalls.has_signal])
    sample = f"{counted(int(recalls.has_signal.sum()), 'recall')} of "
    sample += counted(len(measured), "subject")
    if test.get("inference") == "subjects":
        sample += f", tested over {counted(int(test['units']), 'subject')}"
    elif test.get("inference") == "lists":
        sample += ", tested over lists, which speaks of these subjects alone"
    tests = _link if "link" in tables else _maps
    risk = "a signal that merely drifts during recall can pass for retrieval success"
    return [*described, *variant_caveat(settings.variant, risk), *tests(settings, tables, sample)]


def _why_untested(settings: CmrSettings, recalls: Recalls, inference: str | None) -> str:
    if not recalls.has_signal.any():
        return "no recall has a usable signal"
    if settings.variant == "published" or inference == "subjects":
        return ""
    if np.bincount(strata(recalls)).max() < 2:
        return "no subject has two lists of one length with signal, so nothing can be permuted"
    few = f"fewer than {settings.least_subjects} subjects have several lists with signal"
    return few if inference == "not tested" else ""


def _behavior(tables: _Tables, recalls: Recalls) -> Iterator[Finding]:
    curve = tables["behavior"].query("curve == 'serial_position'")
    observed, fitted = (np.average(curve[c], weights=curve["lists"]) for c in ("pooled", "model"))
    yield Finding(
        "context",
        f"The context maintenance and retrieval model was fitted to "
        f"{counted(len(recalls.length), 'list')} of "
        f"{counted(len(np.unique(recalls.subject)), 'subject')}, pooled. {observed:.1%} of the "
        f"items were recalled, and the fitted model recalls {fitted:.1%}.",
    )
    baseline = tables["parameters"].query("model == 'baseline'").set_index("parameter")
    rates = []
    for name, phase in _RATES.items():
        row = baseline.loc[name]
        note = row.status if row.status != "identified" else f"SE {number(row.standard_error, 2)}"
        rates.append(f"{name} = {number(row.estimate)} during {phase} ({note})")
    text = f"The fitted rates of context drift are {series(rates)}."
    if (baseline.loc[list(_RATES), "status"] == "identified").any():
        text += (
            " Standard errors come from resampling subjects."
            if (baseline.get("errors_over", pd.Series("events")) == "subjects").all()
            else " Standard errors treat all recalls as independent, and are too small if "
            "subjects differ."
        )
    if len(unsettled := tables["fit"].query("not converged")):
        text += f" The fit did not converge for: {series(unsettled['model'])}."
    yield Finding("context", text)
    if "x" in curve and len(
        clear := curve[(curve["pooled"] - curve["model"]).abs() > _misfit(curve)]
    ):
        worst = clear.loc[(clear["pooled"] - clear["model"]).abs().idxmax()]
        yield Finding(
            "context",
            f"The baseline model misses the serial position curve most at position {worst.x:.0f} "
            f"of {worst.list_length} ({worst.model:.2f} against {worst.pooled:.2f} recalled). "
            "The setting `models` compares others with it.",
        )


def _misfit(curve: pd.DataFrame) -> pd.Series:
    """A gap that is worth a remark, and that chance would hardly leave at any position."""
    return np.maximum(4 * curve["standard_error"], 0.05)


def _link(settings: CmrSettings, tables: _Tables, sample: str) -> Iterator[Finding]:
    strict, fits = settings.variant == "strict", tables["fit"].set_index("model")
    measure = f"The measure '{settings.signal_column}'"
    if strict and _too_few_permutations(settings):
        yield Finding("not_tested", f"{measure} was not tested: {_too_few_permutations(settings)}.")
        return
    for row in tables["link"].itertuples():
        effect = _EFFECTS[row.model]
        if np.isnan(row.p):
            yield Finding("not_tested", f"{measure} was not tested for {effect}: it gave no p.")
            continue
        p = f"{'corrected' if strict else 'uncorrected'} {p_value(row.p, settings.cluster_p)}"
        z = getattr(row, "z", np.nan)
        tested = f"deviance {number(row.deviance)}" if np.isnan(z) else f"z = {number(z)}"
        facts = details(_slopes(row.model, fits.loc[row.model], z), tested, p, sample)
        if not row.significant:
            yield Finding("not_found", f"{measure} showed no significant link to {effect} {facts}.")
        elif strict:
            yield Finding("found", f"{measure} was linked to {effect} {facts}.")
        else:
            text = f"passed the paper's test for {effect}, which is not corrected over the models"
            yield Finding("context", f"{measure} {text} {facts}.")


def _too_few_permutations(settings: CmrSettings) -> str:
    if settings.cluster_p * (settings.permutations + 1) > 1:
        return ""
    return f"{settings.permutations:,} permutations cannot give p < {settings.cluster_p:g}"


def _slopes(model: str, values: Any, z: float = np.nan) -> str:
    names = ("nu_tr", "nu_rs") if model == "joint" else (f"nu_{model}",)
    text = f"{series(f'{name} = {number(values[name])}' for name in names)} per SD of signal"
    if z * values[names[0]] < 0:
        text += ", pooled over lists and subjects, while the effect tested has the other sign"
    return text


def _maps(settings: CmrSettings, tables: _Tables, sample: str) -> Iterator[Finding]:
    if why := _too_few_permutations(settings):
        yield Finding("not_tested", f"The link to BOLD was not tested: {why}.")
        return
    strict, clusters = settings.variant == "strict", tables["clusters"]
    voxels = counted(int(tables["thresholds"]["voxels"].iloc[0]), "voxel")
    yield Finding(
        "context",
        f"BOLD in {voxels} was tested for a link to the model, at {sample}. Clusters are corrected "
        f"{'over all three models' if strict else 'within each model'}, and their estimates are "
        "inflated by their selection.",
    )
    significant = clusters[clusters["significant"].astype(bool)]
    for model, effect in _EFFECTS.items():
        own = significant[significant["model"] == model]
        smallest = clusters.loc[clusters["model"] == model, "p"].min()
        if len(own):
            shown = [_cluster(row, tables, settings) for row in own.itertuples()][:_MOST_CLUSTERS]
            rest = " clusters.tsv lists the others." if len(own) > len(shown) else ""
            text = f"BOLD was linked to {effect} in {counted(len(own), 'cluster')}"
            yield Finding("found", f"{text}: {series(shown)}.{rest}")
        elif model == "joint" and not strict and not {"tr", "rs"} <= set(significant["model"]):
            text = "The joint model was not tested: it needs significant clusters of both others."
            yield Finding("not_tested", text)
        else:
            why = "no cluster formed"
            if pd.notna(smallest):
                why = f"smallest corrected {p_value(smallest, settings.cluster_p)}"
            yield Finding("not_found", f"No cluster was significantly linked to {effect} ({why}).")
    if strict and "axis_effect_trends" in tables:
        yield from _effect_trends(settings, tables["axis_effect_trends"])
    else:
        yield from _trends(settings, tables["axis_trends"])


def _cluster(row: Any, tables: _Tables, settings: CmrSettings) -> str:
    values = tables["cluster_parameters"]
    signed = settings.variant == "strict" and row.model != "joint" and hasattr(row, "peak")
    own = values[(values["model"] == row.model) & (values["cluster"] == row.cluster)]
    facts = details(
        f"peak {f'z = {number(row.peak)} ' if signed else ''}at {position(row, 'peak')}",
        f"commonest region: {row.region}" if pd.notna(row.region) else "",
        _slopes(row.model, own.set_index("parameter")["estimate"], row.peak if signed else np.nan),
        f"corrected {p_value(row.p, settings.cluster_p)}",
    )
    return f"{counted(int(row.voxels), 'voxel')} {facts}"


def _effect_trends(settings: CmrSettings, trends: pd.DataFrame) -> Iterator[Finding]:
    topic = "along the anterior–posterior axis"
    if trends["p_corrected"].isna().all():
        why = "no structure spans two bins"
        if len(trends):
            why = f"that needs {settings.least_subjects} subjects with several lists each"
        yield Finding("not_tested", f"Trends {topic} were not tested: {why}.")
        return
    names = _EFFECTS | {"rs - tr": "retrieval success less that of temporal reinstatement"}
    significant = trends[trends["significant"].astype(bool)]
    for structure, rows in significant.groupby("structure", sort=False):
        slopes = [
            f"the effect of {names[row.effect]} rose towards the "
            f"{'front' if row.slope_per_mm > 0 else 'back'} "
            + details(
                f"{number(abs(row.slope_per_mm), 2)} of correlation per mm",
                f"SE {number(row.standard_error, 2)}",
                f"corrected {p_value(row.p_corrected, settings.cluster_p)}",
            )
            for row in rows.itertuples()
        ]
        signs = np.sign(rows.loc[rows["effect"] != "rs - tr", "slope_per_mm"])
        # Noise shrinks both effects alike, so it cannot make them run against each other.
        doubt = " Noise that changes along the axis would do the same." * (signs.nunique() < 2)
        yield Finding("found", f"Over subjects, in {structure}, {series(slopes)}.{doubt}")
    yield from _other_trends(settings, trends, topic)


def _other_trends(settings: CmrSettings, tested: pd.DataFrame, topic: str) -> Iterator[Finding]:
    if len(rest := tested[~tested["significant"].astype(bool)]):
        smallest = p_value(rest["p_corrected"].min(), settings.cluster_p)
        facts = details(counted(len(rest), "test"), f"smallest corrected {smallest}")
        other = "other " if len(rest) < len(tested) else ""
        yield Finding("not_found", f"No {other}trend {topic} was significant {facts}.")


def _trends(settings: CmrSettings, trends: pd.DataFrame) -> Iterator[Finding]:
    tested = trends[trends["p_corrected"].notna()]
    topic = "in support for a model along the anterior–posterior axis"
    if len(tested) < len(trends):
        where = series(trends.drop(tested.index)["structure"].unique())
        why = "the bootstrap gave no standard error"
        count = counted(len(trends) - len(tested), "trend")
        yield Finding("not_tested", f"Not tested, in {where}: {count} {topic}, as {why}.")
    elif trends.empty:
        why = "no structure has significant voxels in two bins"
        yield Finding("not_tested", f"Trends {topic} were not tested: {why}.")
    significant = tested[tested["significant"].astype(bool)]
    for structure, rows in significant.groupby("structure", sort=False):
        slopes = [
            f"support for {'the joint model' if row.model == 'joint' else _EFFECTS[row.model]} "
            f"rose towards the {'front' if row.slope_per_mm > 0 else 'back'} "
            + details(
                f"{number(abs(row.slope_per_mm), 2)} of Akaike weight per mm",
                f"SE {number(row.standard_error, 2)}",
                f"corrected {p_value(row.p_corrected, settings.cluster_p)}",
            )
            for row in rows.itertuples()
        ]
        yield Finding("found", f"Among the significant voxels of {structure}, {series(slopes)}.")
    yield from _other_trends(settings, tested, topic)
