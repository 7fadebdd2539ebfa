"""The results in plain sentences, from the tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.errors import counted
from mnemoflow.report.findings import (
    Finding,
    details,
    named,
    number,
    p_value,
    position,
    series,
    variant_caveat,
)
from mnemoflow.searchlight.group import why_accuracy_untested
from mnemoflow.searchlight.settings import CONTRASTS, SearchlightSettings

_Tables = Mapping[str, pd.DataFrame]
_CLASSIFIERS = {"mvpa": "pattern classifier (mvpa)", "avg": "mean-signal classifier (avg)"}
_CONDITIONS = {"related_lure": "related lures", "unrelated_lure": "unrelated lures"}
_MOST_CLUSTERS = 3


def findings(
    settings: SearchlightSettings,
    tables: _Tables,
    untested: Mapping[str, str],
    controls: Mapping[str, np.ndarray],
    tr_s: float | None = None,
) -> list[Finding]:
    """`untested` gives the reason for each classifier that has no cluster test.

    `controls` holds the saved `contrasts`, with their `subjects` and why any is `untested`.
    `tr_s` is the test's repetition time.
    """
    return [
        *_accuracy(settings, tables["accuracy"]),
        *(_accuracy_clusters(settings, tables) if "accuracy_clusters" in tables else ()),
        *(_regions(settings, tables["regions"]) if "regions" in tables else ()),
        *_clusters(settings, tables, untested, tr_s),
        *(_controls(settings, tables["control_clusters"], controls) if controls else ()),
        *_behavior(tables["behavior"]),
    ]


def _accuracy(settings: SearchlightSettings, accuracy: pd.DataFrame) -> Iterator[Finding]:
    n, parts = accuracy["subject"].nunique(), []
    for name, own in accuracy.groupby("classifier", sort=False):
        median = own["median_accuracy"]
        spread = f" (range {median.min():.1%} to {median.max():.1%})" if n > 1 else ""
        parts.append(f"{median.mean():.1%}{spread} for the {_CLASSIFIERS[str(name)]}")
    train = settings.train
    names, chance = [f"'{name}'" for name in train.names], f"{100 * train.chance:.3g}%"
    task = " from ".join(names) if len(names) == 2 else f"{series(names)} apart"
    yield Finding(
        "context",
        f"Classifiers were trained to tell {task} in {counted(n, 'subject')}. Where chance is "
        f"{chance}, the median sphere's accuracy {'averaged' if n > 1 else 'was'} {series(parts)}.",
    )
    if n > 1:
        text = (
            f"The maps desc-*Decodable_mask mark spheres that beat chance at an uncorrected "
            f"p < {settings.accuracy_p:g}. They are a screen, and some spheres pass it by chance."
        )
        yield Finding("context", text)
        return
    peaks = (
        f"{row.peak_accuracy:.1%} at {position(row, 'peak')} for {row.classifier}"
        for row in accuracy.itertuples()
    )
    text = f"The best sphere reached {series(peaks)}. A maximum exceeds {chance} even in noise."
    yield Finding("context", text)
    text = "Accuracy was not tested against chance: that test needs two subjects or more."
    yield Finding("not_tested", text)


def _accuracy_clusters(settings: SearchlightSettings, tables: _Tables) -> Iterator[Finding]:
    n, clusters = tables["accuracy"]["subject"].nunique(), tables["accuracy_clusters"]
    if why := why_accuracy_untested(n, settings.cluster_p):
        if n > 1:
            yield Finding("not_tested", f"Accuracy was not tested with correction: {why}.")
        return
    for name, title in _CLASSIFIERS.items():
        own = clusters[clusters["classifier"] == name]
        found = own[own["significant"].astype(bool)]
        if found.empty:
            facts = details(counted(n, "subject"), _smallest(own, settings))
            yield Finding(
                "not_found", f"The {title} beat chance in no significant cluster {facts}."
            )
            continue
        largest = found.loc[found["spheres"].idxmax()]
        facts = details(
            f"peak accuracy {largest['peak_accuracy']:.1%} at {position(largest, 'peak')}",
            f"corrected {p_value(largest['p'], settings.cluster_p)}",
            counted(n, "subject"),
        )
        yield Finding(
            "found",
            f"The {title} beat chance in {counted(len(found), 'cluster')}"
            f"{', the largest' if len(found) > 1 else ''} of "
            f"{counted(int(largest['spheres']), 'sphere')} {facts}.",
        )


def _regions(settings: SearchlightSettings, regions: pd.DataFrame) -> Iterator[Finding]:
    def described(rows: pd.DataFrame) -> str:
        return series(
            f"'{row.region}' "
            + details(
                f"{row.accuracy:.1%}" if row.subjects else "",
                f"corrected {p_value(row.p_corrected, settings.cluster_p)}"
                if pd.notna(row.p_corrected)
                else "",
                counted(int(row.subjects), "subject"),
            )
            for row in rows.itertuples()
        )

    for name, title in _CLASSIFIERS.items():
        own = regions[regions["classifier"] == name]
        tested, passed = own["p_corrected"].notna(), own["significant"].astype(bool)
        opening = f"Among the named regions, the {title}"
        if passed.any():
            yield Finding("found", f"{opening} beat chance in {described(own[passed])}.")
        if len(rest := own[tested & ~passed]):
            text = f"{opening} did not significantly beat chance in {described(rest)}."
            yield Finding("not_found", text)
        if len(rest := own[~tested]):
            text = f"{opening} was not tested in {described(rest)}: the subjects are too few."
            yield Finding("not_tested", text)


def _clusters(
    settings: SearchlightSettings, tables: _Tables, untested: Mapping[str, str], tr_s: float | None
) -> Iterator[Finding]:
    if settings.test is None:
        text = "A link to recognition was not tested: the settings name no test task."
        yield Finding("not_tested", text)
        return
    has = tables["trials"].drop(columns="subject") > 0
    sample = counted(int(has.all(axis=1).sum()), "subject") + " with both measures"
    if settings.variant == "published":
        lures = has[["correct_rejections", "false_alarms"]].all(axis=1)
        sample = counted(int(lures.sum()), "subject") + " with D_RL"
    if set(_CLASSIFIERS) - set(untested):
        yield Finding(
            "context",
            "A link to recognition means that a classifier's output is higher for correct "
            "rejections of related lures than for false alarms (D_RL), by more than it differs "
            "between misses and hits. A changing criterion gives that too, if it sways answers to "
            "lures more than answers to studied items. Selection inflates a cluster's D_RL.",
        )
        risk = "clusters are not corrected over windows and classifiers, and response bias can pass"
        yield from variant_caveat(settings.variant, f"{risk} for an effect")
    for name, title in _CLASSIFIERS.items():
        if name in untested:
            text = f"The {title} was not tested for a link to recognition: {untested[name]}."
            yield Finding("not_tested", text)
            continue
        clusters = tables["clusters"][tables["clusters"]["classifier"] == name]
        found = clusters[clusters["significant"].astype(bool)]
        if "p_selective" in clusters:
            rest = clusters.drop(found.index).dropna(subset="p_selective")
            if len(rest):
                yield Finding(
                    "context",
                    f"D_RL was above 0 in {name} {named('cluster', rest['cluster'])}, but was not "
                    "shown to outweigh D_STUDIED there. Response bias could give that.",
                )
        if found.empty:
            facts = details(sample, _smallest(clusters, settings))
            text = f"No cluster of the {title} was significantly linked to recognition {facts}."
            yield Finding("not_found", text)
            continue
        yield Finding(
            "found",
            f"The output of the {title} was linked to recognition in "
            f"{counted(len(found), 'cluster')} ({sample}).",
        )
        for row in found.head(_MOST_CLUSTERS).itertuples():
            yield Finding("found", _cluster(row, settings, tr_s))
        if len(rest := found["cluster"].iloc[_MOST_CLUSTERS:]):
            yield Finding("context", f"See clusters.tsv for {name} {named('cluster', rest)}.")


def _smallest(clusters: pd.DataFrame, settings: SearchlightSettings) -> str:
    if clusters.empty:
        return "no cluster formed"
    return f"smallest corrected {p_value(clusters['p'].min(), settings.cluster_p)}"


def _cluster(row: Any, settings: SearchlightSettings, tr_s: float | None) -> str:
    assert settings.test is not None
    span = settings.test.spans(tr_s)[row.window - 1]
    facts = details(
        f"centre at {position(row, 'center')}",
        f"commonest region: {row.region}" if pd.notna(row.region) else "",
        f"D_RL = {number(row.d_rl, 2)}",
        f"corrected {p_value(row.p, settings.cluster_p)}",
    )
    return (
        f"Cluster {row.cluster} ({row.classifier}) has {counted(int(row.spheres), 'sphere')}, "
        f"{'at' if span.seconds else 'in'} {span} from the trial's start {facts}."
    )


def _controls(
    settings: SearchlightSettings, clusters: pd.DataFrame, controls: Mapping[str, np.ndarray]
) -> Iterator[Finding]:
    null: list[str] = []
    skipped: dict[str, list[str]] = {}
    for name, n, why in zip(
        *(controls[key].tolist() for key in ("contrasts", "subjects", "untested")), strict=True
    ):
        title, own = f"“{CONTRASTS[name].title}”", clusters[clusters["contrast"] == name]
        found = own[own["significant"].astype(bool)]
        if why:
            skipped.setdefault(why, []).append(title)
        elif found.empty:
            null.append(f"{title} {details(counted(n, 'subject'), _smallest(own, settings))}")
        else:
            largest = found.loc[found["voxels"].idxmax()]
            facts = details(
                f"peak t = {number(largest['peak'])} at {position(largest, 'peak')}",
                f"{p_value(largest['p'], settings.cluster_p)}, corrected within this contrast",
                counted(n, "subject"),
            )
            yield Finding(
                "found",
                f"The univariate control {title} had {counted(len(found), 'significant cluster')}"
                f"{', the largest' if len(found) > 1 else ''} of "
                f"{counted(int(largest['voxels']), 'voxel')} {facts}.",
            )
    if null:
        text = f"No cluster was significant in the univariate control {series(null, 'or')}."
        yield Finding("not_found", text)
    for why, titles in skipped.items():
        subject = f"controls {series(titles)} were" if titles[1:] else f"control {titles[0]} was"
        yield Finding("not_tested", f"The univariate {subject} not tested: {why}.")


def _behavior(means: pd.DataFrame) -> Iterator[Finding]:
    rows = means[(means["phase"] == "test") & (means["measure"] == "d_prime")].dropna(subset="mean")
    parts = [
        f"{number(row.mean)} against {_CONDITIONS[row.condition]} "
        + details(
            f"SE {number(row.sem, 2)}" if pd.notna(row.sem) else "",
            counted(int(row.subjects), "subject"),
        )
        for row in rows.itertuples()
    ]
    if parts:
        yield Finding("context", f"Mean d′ in the recognition test was {series(parts)}.")
