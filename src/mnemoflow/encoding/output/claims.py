"""Set the results beside the paper's numbers, or beside what a simulation planted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.encoding.contrasts import KEY_COLUMNS
from mnemoflow.encoding.output import paper
from mnemoflow.encoding.settings import GABOR, EncodingSettings
from mnemoflow.io.files import load_json, sha256
from mnemoflow.io.public import sherlock
from mnemoflow.io.source import Source
from mnemoflow.report.claims import Claim, at_least, at_most, near

Tables = Mapping[str, pd.DataFrame]

# Bounds on mean reactivation as shares of the number of images, of which 0.5 is perfect.
_FOUND, _CHANCE = 0.1, 0.06
_ALPHA, _Z_99 = 0.05, 2.576


def claims_for(source: Source, settings: EncodingSettings, tables: Tables) -> list[Claim]:
    if source.truth is not None:
        truth = load_json(source.truth / "encoding.json")
        return _planted_reactivation(truth, settings, tables) + _planted_link(
            truth, settings, tables
        )
    if source.public == sherlock.NAME:
        return _printed_similarity(tables["reactivation_by_subject"], settings)
    if (
        source.rank_table is None
        or sha256(source.rank_table) != paper.DATA_SHA256
        or tables["recognition"]["trials"].sum() != paper.N_TRIALS
    ):
        return []
    claims = _printed_accuracy(tables["recognition"])
    if settings.variant == "published":
        claims += _printed_coefficients(tables["contrasts"], settings)
    return claims


def _value(table: pd.DataFrame, column: str, **keys: str) -> float:
    """The one row's value, or NaN, which fails any claim."""
    rows = table[(table[list(keys)] == pd.Series(keys)).all(axis=1)]
    return float(rows[column].iloc[0]) if len(rows) == 1 else np.nan


def _printed_accuracy(recognition: pd.DataFrame) -> list[Claim]:
    claims = []
    for column, (mean, sd) in paper.ACCURACY_PERCENT.items():
        percent, name = 100 * recognition[column], column.replace("_", " ")
        claims.append(near(f"Mean {name} (%)", "published", percent.mean(), mean, 0.05))
        claims.append(near(f"SD of {name} (%)", "published", percent.std(), sd, 0.05))
    gaps = recognition["old_accuracy"] - recognition["lure_accuracy"]
    text = "Accuracy on old against lure trials (paired t)"
    claims.append(near(text, "published", gaps.mean() / gaps.sem(), paper.OLD_LURE_T, 0.005))
    return claims


def _printed_similarity(subjects: pd.DataFrame, settings: EncodingSettings) -> list[Claim]:
    """Chen and colleagues' values are of plain means over each scene and recall."""
    study, test = settings.encoding, settings.retrieval
    changed = (
        (settings.response, settings.lag_s + test.recall_delay_s) != ("mean", sherlock.SHIFT_S),
        (study.duration_s, test.recall_duration_s, settings.high_pass_s) != (None, None, None),
        *(settings.standardize, settings.fwhm_mm, settings.mask, settings.discard_volumes),
        *(study.trials, test.trials, test.recall_delay_s, subjects["region"].nunique() > 1),
    )
    if any(changed):
        return []
    return [
        near(
            f"Chen et al. (2017): mean r of film and recall patterns in subject {subject}",
            "published",
            _value(subjects, "similarity", subject=subject, level="item"),
            printed,
            0.001,
        )
        for subject, printed in paper.SHERLOCK_SIMILARITY.items()
        if subject in set(subjects["subject"])
    ]


def _printed_coefficients(contrasts: pd.DataFrame, settings: EncodingSettings) -> list[Claim]:
    """Each coefficient to the paper's two decimals, and the side of 0.05 on which each p falls.

    The printed p values are uncorrected, though the paper says otherwise. They and ours are both
    shares of bootstrap samples, so a claim allows for 99% of the Monte Carlo error between them.
    """
    renamed = dict(zip(("low", "mid", "high", "semantic"), settings.table_levels, strict=True))
    draws = 1 / paper.BOOTSTRAP_SAMPLES + 1 / settings.statistics.bootstrap_samples
    claims, two_sided = [], contrasts.assign(flag=contrasts["tail"] == "two-sided")
    for printed in paper.COEFFICIENTS + paper.DIFFERENCES:
        keys = {key: getattr(printed, key) for key in KEY_COLUMNS}
        keys["level"] = renamed.get(printed.level, printed.level)
        level = {"mean": "mean over levels", "item": "image-specific"}
        parts = [
            printed.quantity.replace("_", " "),
            printed.region,
            level.get(printed.level, f"{printed.level} level"),
            *([f"{printed.lure_accuracy} lure accuracy"] * (printed.lure_accuracy != "any")),
            *([f"other region {printed.other_region}"] * (printed.other_region != "any")),
        ]
        text = f"Figure {printed.figure}: {', '.join(parts)}"
        estimate, p = (
            _value(contrasts, column, **keys) for column in ("estimate", "p_uncorrected")
        )
        if printed.estimate is not None:
            claims.append(near(text, "published", estimate, printed.estimate, 0.005))
        tails = 1 + _value(two_sided, "flag", **keys)
        allowance = _Z_99 * np.sqrt(_ALPHA * (tails - _ALPHA) * draws)
        how = f"(uncorrected p, within Monte Carlo error of 0.05; the paper has {printed.p:.3f})"
        if printed.p < _ALPHA:
            claims.append(
                at_most(f"{text}, is significant {how}", "published", p, _ALPHA + allowance)
            )
        else:
            text += f", is not significant {how}"
            claims.append(at_least(text, "published", p, _ALPHA - allowance))
    return claims


def _has_planted_levels(settings: EncodingSettings) -> bool:
    features = settings.features
    return features is not None and features.model == GABOR and features.levels is None


def _planted_reactivation(truth: Any, settings: EncodingSettings, tables: Tables) -> list[Claim]:
    found, chance = _FOUND * truth["images"], _CHANCE * truth["images"]
    claims = []
    for region, rows in tables["reactivation"].groupby("region", sort=False):
        if (planted := truth["regions"].get(region)) is None:
            continue
        means, p = (rows.set_index("level")[column] for column in ("mean", "p"))
        features, level = means.drop("item"), planted["level"]
        if not planted["reactivates"]:
            instead = planted.get("instead", "only perceives")
            text = f"No reactivation in {region}, which {instead} (largest mean, in ranks)"
            # Under `published` the probe leaks wherever it is perceived.
            if settings.variant == "strict" or instead != "only perceives":
                claims.append(at_most(text, "planted", means.abs().max(), chance))
            continue
        text = f"Image-specific reactivation in {region} (ranks)"
        claims.append(at_least(text, "planted", means["item"], found))
        if level and _has_planted_levels(settings):
            text = f"Reactivation of {level} features in {region}"
            claims.append(at_least(f"{text} (ranks)", "planted", means[level], found))
            claims.append(at_most(f"{text} (corrected p)", "planted", p[level], _ALPHA))
        elif level and settings.features:
            # A network's levels mix the planted ones, so the best of them must do.
            text = f"Reactivation at some feature level in {region} (smallest corrected p)"
            claims.append(at_most(text, "planted", p[features.index].min(), _ALPHA))
        if settings.features is None:
            continue
        if settings.variant == "strict" and (level is None or _has_planted_levels(settings)):
            which = "other feature levels" if level else "feature levels, despite image patterns,"
            text = f"Chance at the {which} in {region} (largest mean, in ranks)"
            others = features.drop(level) if level else features
            claims.append(at_most(text, "planted", others.abs().max(), chance))
    return claims


def _planted_link(truth: Any, settings: EncodingSettings, tables: Tables) -> list[Claim]:
    """Ranks measure a trial's strength with noise, so a slope shows only part of the link."""
    region, coefficients = truth["linked_region"], tables["coefficients"]
    if settings.retrieval.correct_column is None or region not in set(
        tables["reactivation"].region
    ):
        return []
    model, level = "within_item", "item"
    if _has_planted_levels(settings):
        model, level = "within_feature", truth["regions"][region]["level"]
    term, claims = f"{region}_{level}", []
    if truth["link"]:
        slope, p = (_value(coefficients, c, model=model, term=term) for c in ("estimate", "p"))
        text = f"Accuracy rises with {level} reactivation in {region}"
        claims.append(at_least(f"{text} (log odds per SD)", "planted", slope, truth["link"] / 5))
        claims.append(at_most(f"{text} (p)", "planted", p, _ALPHA))
    if settings.variant == "strict":
        rows = coefficients[
            (coefficients["model"] == model) & (coefficients["correction"] == "max_t")
        ]
        unlinked = rows[~rows["term"].str.startswith(term)] if truth["link"] else rows
        bound = 12 / np.sqrt(tables["recognition"]["trials"].sum())  # four or five standard errors
        text = "No other reactivation predicts accuracy (largest log odds per SD)"
        claims.append(at_most(text, "planted", unlinked["estimate"].abs().max(), bound))
    return claims
