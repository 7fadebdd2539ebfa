"""Gather the subjects' results, and test mean reactivation across subjects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mnemoflow import notes
from mnemoflow.encoding.ranks import (
    ANTERIOR,
    CALCARINE,
    ITEM,
    POSTERIOR,
    Ranks,
    lure_accuracy,
    measure,
)
from mnemoflow.encoding.settings import FeatureSettings, StatisticsSettings
from mnemoflow.stats.permutation import max_t_test

Decoded = Mapping[str, Any]
"""The arrays of a `SubjectDecoding`."""

_REGION = {"region": "The region, averaged over its parcels and hemispheres."}
_LEVEL = {"level": "The feature level, or `item` for image-specific reactivation."}
_INTERVAL = {
    "subjects": "Subjects with a value.",
    "ci_low": "Lower end of the t interval of the mean, with the coverage `statistics.interval`.",
    "ci_high": "Upper end of that interval.",
}
SUBJECT_COLUMNS = {
    "subject": "The subject's label.",
    **_REGION,
    **_LEVEL,
    "reactivation": "Mean over trials, in ranks above chance.",
}
REACTIVATION_COLUMNS = {
    **_REGION,
    **_LEVEL,
    "mean": "Mean reactivation over subjects, in ranks above chance.",
    **_INTERVAL,
    "t": "One-sample t against 0.",
    "p": "One-tailed sign-flip p, corrected by the largest t over all regions and feature levels, "
    "or for `item` over all regions.",
    "p_uncorrected": "One-tailed sign-flip p of this row alone.",
}
ACCURACY_COLUMNS = {
    **_REGION,
    "layer": "The layer whose features made the predictions.",
    "level": "Its feature level.",
    "mean": "Correlation over held-out images between predicted and perceived responses, averaged "
    "over voxels, parcels and subjects. A voxel whose weights are all zero counts as 0.",
    **_INTERVAL,
}
PARCEL_COLUMNS = {
    "subject": "The subject's label.",
    **_REGION,
    "parcel": "A part of it that was decoded alone. Hippocampal parts count from the back.",
    "voxels": "Its voxels or vertices.",
    "images": "The number of images that the cued one was ranked among.",
}
RECOGNITION_COLUMNS = {
    "subject": "The subject's label.",
    "trials": "Trials with a response counted.",
    "accuracy": "Share of them that were correct.",
    "old_accuracy": "The same, for old probes.",
    "lure_accuracy": "The same, for lures.",
}


def _regions(subjects: Sequence[Decoded]) -> list[str]:
    present = {region for decoded in subjects for region in decoded["regions"].tolist()}
    first = [region for region in (ANTERIOR, POSTERIOR, CALCARINE) if region in present]
    return first + sorted(present - set(first))


def gather_ranks(subjects: Sequence[Decoded], features: FeatureSettings) -> Ranks:
    """Average each trial's reactivation over a level's layers and a region's parcels."""
    counts = [int(decoded["n_images"]) for decoded in subjects]
    if min(counts) < 0.9 * max(counts):
        notes.warn(
            f"Subjects studied between {min(counts)} and {max(counts)} images. Ranks grow with "
            "that number, so those who studied more weigh more in the statistics."
        )
    frames = []
    for decoded in subjects:
        columns = {name: decoded[name] for name in ("item", "probe", "correct")}
        by_level = {
            level: decoded["by_layer"][np.isin(features.layers, layers)].mean(axis=0)
            for level, layers in features.layers_by_level.items()
        } | {ITEM: decoded["by_image"]}
        for region in _regions(subjects):
            own = decoded["regions"] == region
            for level, scores in by_level.items():
                columns[measure(region, level)] = scores[own].mean(axis=0) if own.any() else np.nan
        frames.append(pd.DataFrame({"subject": str(decoded["subject"]), **columns}))
    frame = pd.concat(frames, ignore_index=True).copy()
    frame["probe"] = frame["probe"].where(frame["probe"] != "")
    frame.insert(4, "lure_accuracy", lure_accuracy(frame))
    return Ranks(frame)


def gather_parcels(subjects: Sequence[Decoded]) -> pd.DataFrame:
    keys = ("subject", "regions", "parcels", "voxels", "n_images")
    frames = [
        pd.DataFrame(
            {name: each[key].tolist() for name, key in zip(PARCEL_COLUMNS, keys, strict=True)}
        )
        for each in subjects
    ]
    return pd.concat(frames, ignore_index=True)


def gather_accuracy(
    subjects: Sequence[Decoded], features: FeatureSettings, coverage: float
) -> pd.DataFrame:
    """A table of `ACCURACY_COLUMNS`."""
    levels = [level for level, layers in features.layers_by_level.items() for _ in layers]
    frames = []
    for region in _regions(subjects):
        found = [d["accuracy"][:, d["regions"] == region] for d in subjects]
        values = pd.DataFrame([each.mean(axis=1) for each in found if each.size])
        names = pd.DataFrame({"region": region, "layer": features.layers, "level": levels})
        frames.append(names.join(_mean_and_interval(values, coverage)))
    return pd.concat(frames, ignore_index=True)


def subject_means(ranks: Ranks) -> pd.DataFrame:
    """Mean reactivation (subjects, measures), with (region, level) as the columns."""
    names = [measure(*each) for each in ranks.measures]
    means = ranks.frame.groupby("subject")[names].mean()
    return means.set_axis(
        pd.MultiIndex.from_tuples(ranks.measures, names=["region", "level"]), axis=1
    )


def by_subject(means: pd.DataFrame) -> pd.DataFrame:
    """`subject_means` as a table of `SUBJECT_COLUMNS`."""
    rows = [
        (s, *key, value) for key, values in means.items() for s, value in values.dropna().items()
    ]
    return pd.DataFrame(rows, columns=list(SUBJECT_COLUMNS))


def reactivation_tests(
    means: pd.DataFrame, settings: StatisticsSettings, seed: int
) -> pd.DataFrame:
    """A table of `REACTIVATION_COLUMNS`, from `subject_means`."""
    table = means.columns.to_frame(index=False).join(_mean_and_interval(means, settings.interval))
    is_item = (table["level"] == ITEM).to_numpy()
    for family in (family for family in (~is_item, is_item) if family.any()):
        rng = np.random.default_rng(seed)
        test = max_t_test(means.to_numpy()[:, family], settings.sign_flips, rng)
        table.loc[family, ["t", "p", "p_uncorrected"]] = np.c_[test.t, test.p_corrected, test.p]
    return table


def recognition_accuracy(ranks: Ranks) -> pd.DataFrame:
    """A table of `RECOGNITION_COLUMNS`."""
    correct, probe = ranks.frame["correct"].astype(float), ranks.frame["probe"]
    shares = {
        "accuracy": correct,
        "old_accuracy": correct.where(probe == "old"),
        "lure_accuracy": correct.where(probe == "lure"),
    }
    grouped = pd.DataFrame(shares).groupby(ranks.frame["subject"])
    return (
        grouped["accuracy"].count().rename("trials").to_frame().join(grouped.mean()).reset_index()
    )


def _mean_and_interval(values: pd.DataFrame, coverage: float) -> pd.DataFrame:
    mean, count = values.mean().to_numpy(), values.count().to_numpy()
    reach = values.sem().to_numpy() * stdtrit(count - 1, (1 + coverage) / 2)
    return pd.DataFrame(
        {"mean": mean, "subjects": count, "ci_low": mean - reach, "ci_high": mean + reach}
    )
