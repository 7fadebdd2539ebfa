"""Gather the subjects' results, and test mean reactivation across subjects."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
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

ALL_LEVELS = "all levels"

_KEYS = ["subject", "region", "level"]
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
    "similarity": "Mean Pearson r between a recall pattern and the pattern predicted for its own "
    "item. n/a if the ranks were read from a table.",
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
CEILING_COLUMNS = {
    **_REGION,
    "mean": "The highest prediction accuracy (r) that the noise between an image's trials allows, "
    "averaged over voxels, parcels and subjects. n/a if no image was shown twice.",
    **_INTERVAL,
}
VARIANCE_COLUMNS = {
    **_REGION,
    "level": f"The feature level, or `{ALL_LEVELS}`.",
    "mean": "For all levels, held-out R² of ridge regression. For one level, the R² that is lost "
    "without it. Averaged over voxels, parcels and subjects. Noise can make it negative.",
    **_INTERVAL,
}
PARCEL_COLUMNS = {
    "subject": "The subject's label.",
    **_REGION,
    "parcel": "A part of it that was decoded alone. Hippocampal parts count from the back.",
    "voxels": "Its voxels or vertices.",
    "images": "The number of images studied, which sets the scale of the ranks.",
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


def by_measure(
    values: NDArray, regions: NDArray, features: FeatureSettings | None
) -> dict[tuple[str, str], NDArray]:
    """Average (layers + 1, parcels, ...) for each region and level. The last layer is `ITEM`."""
    levels = [*(features.layers_by_level if features else ()), ITEM]
    numbers = np.array([*(features.level_numbers if features else ()), len(levels) - 1])
    return {
        (region, level): values[numbers == number][:, regions == region].mean(axis=(0, 1))
        for region in dict.fromkeys(regions.tolist())
        for number, level in enumerate(levels)
    }


def ranks_by_measure(
    decoded: Decoded, features: FeatureSettings | None
) -> dict[tuple[str, str], NDArray]:
    """One subject's reactivation (trials,) for each region and level."""
    scores = np.concatenate([decoded["by_layer"], decoded["by_image"][None]])
    return by_measure(scores, decoded["regions"], features)


def all_measures(
    subjects: Sequence[Decoded], features: FeatureSettings | None
) -> list[tuple[str, str]]:
    levels = [*(features.layers_by_level if features else ()), ITEM]
    return list(product(_regions(subjects), levels))


def gather_ranks(subjects: Sequence[Decoded], features: FeatureSettings | None) -> Ranks:
    """Average each trial's reactivation over a level's layers and a region's parcels."""
    counts = [int(decoded["n_images"]) for decoded in subjects]
    if min(counts) < 0.9 * max(counts):
        notes.warn(
            f"Subjects studied between {min(counts)} and {max(counts)} images. Ranks grow with "
            "that number, so those who studied more weigh more in the statistics."
        )
    frames, similarity, measures = [], [], all_measures(subjects, features)
    for decoded in subjects:
        subject, own = str(decoded["subject"]), ranks_by_measure(decoded, features)
        columns = {name: decoded[name] for name in ("item", "probe", "correct")}
        columns |= {measure(*key): own.get(key, np.nan) for key in measures}
        frames.append(pd.DataFrame({"subject": subject, **columns}))
        if "similarity" in decoded:
            means = by_measure(decoded["similarity"], decoded["regions"], features)
            similarity += [(subject, *key, float(value)) for key, value in means.items()]
    frame = pd.concat(frames, ignore_index=True).copy()
    frame["probe"] = frame["probe"].where(frame["probe"] != "")
    frame.insert(4, "lure_accuracy", lure_accuracy(frame))
    return Ranks(frame, pd.DataFrame(similarity, columns=[*_KEYS, "similarity"]))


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
    subjects: Sequence[Decoded], features: FeatureSettings | None, coverage: float
) -> pd.DataFrame:
    """A table of `ACCURACY_COLUMNS`."""
    if features is None:
        return pd.DataFrame(columns=list(ACCURACY_COLUMNS))
    levels = [level for level, layers in features.layers_by_level.items() for _ in layers]
    return _by_region(subjects, "accuracy", coverage, layer=features.layers, level=levels)


def gather_ceiling(subjects: Sequence[Decoded], coverage: float) -> pd.DataFrame:
    """A table of `CEILING_COLUMNS`."""
    return _by_region(subjects, "ceiling", coverage)


def gather_variance(
    subjects: Sequence[Decoded], features: FeatureSettings | None, coverage: float
) -> pd.DataFrame:
    """A table of `VARIANCE_COLUMNS`."""
    if features is None:
        return pd.DataFrame(columns=list(VARIANCE_COLUMNS))
    return _by_region(subjects, "variance", coverage, level=[ALL_LEVELS, *features.layers_by_level])


def _by_region(
    subjects: Sequence[Decoded], name: str, coverage: float, **labels: list[str]
) -> pd.DataFrame:
    """The mean over subjects of their array `name` (rows, parcels). `labels` name the rows."""
    frames = []
    for region in _regions(subjects):
        found = [np.atleast_2d(d[name])[:, d["regions"] == region] for d in subjects]
        values = pd.DataFrame([each.mean(axis=1) for each in found if each.size])
        names = pd.DataFrame({"region": [region] * values.shape[1], **labels})
        frames.append(names.join(mean_and_interval(values, coverage)))
    return pd.concat(frames, ignore_index=True)


def subject_means(ranks: Ranks) -> pd.DataFrame:
    """Mean reactivation (subjects, measures), with (region, level) as the columns."""
    names = [measure(*each) for each in ranks.measures]
    means = ranks.frame.groupby("subject")[names].mean()
    return means.set_axis(
        pd.MultiIndex.from_tuples(ranks.measures, names=["region", "level"]), axis=1
    )


def by_subject(means: pd.DataFrame, similarity: pd.DataFrame | None = None) -> pd.DataFrame:
    """`subject_means` and `Ranks.similarity` as a table of `SUBJECT_COLUMNS`."""
    rows = [
        (s, *key, value) for key, values in means.items() for s, value in values.dropna().items()
    ]
    table = pd.DataFrame(rows, columns=[*_KEYS, "reactivation"])
    if similarity is None or similarity.empty:
        return table.assign(similarity=np.nan)
    return table.merge(similarity, "left", _KEYS)


def reactivation_tests(
    means: pd.DataFrame, settings: StatisticsSettings, seed: int
) -> pd.DataFrame:
    """A table of `REACTIVATION_COLUMNS`, from `subject_means`."""
    table = means.columns.to_frame(index=False).join(mean_and_interval(means, settings.interval))
    for family in families(table["level"]):
        rng = np.random.default_rng(seed)
        test = max_t_test(means.to_numpy()[:, family], settings.sign_flips, rng)
        table.loc[family, ["t", "p", "p_uncorrected"]] = np.c_[test.t, test.p_corrected, test.p]
    return table


def families(levels: pd.Series) -> list[NDArray[np.bool_]]:
    """The rows that are corrected together: feature levels, and image-specific reactivation."""
    is_item = (levels == ITEM).to_numpy()
    return [family for family in (~is_item, is_item) if family.any()]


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


def mean_and_interval(values: pd.DataFrame, coverage: float) -> pd.DataFrame:
    """Each column's `mean`, `subjects`, `ci_low` and `ci_high`."""
    mean, count = values.mean().to_numpy(), values.count().to_numpy()
    reach = values.sem().to_numpy() * stdtrit(count - 1, (1 + coverage) / 2)
    return pd.DataFrame(
        {"mean": mean, "subjects": count, "ci_low": mean - reach, "ci_high": mean + reach}
    )
