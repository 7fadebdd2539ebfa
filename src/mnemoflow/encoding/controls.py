"""Two checks that reactivation is what it seems: old probes against lures, and circular shifts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.encoding import group
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import FeatureSettings, StatisticsSettings
from mnemoflow.stats.permutation import max_t_test, p_from_null

_KEYS = {key: group.REACTIVATION_COLUMNS[key] for key in ("region", "level")}
PROBE_COLUMNS = {
    **_KEYS,
    "old": "Mean reactivation on trials that went on to an old probe, in ranks above chance.",
    "lure": "The same for trials that went on to a lure.",
    "mean": "Old less lure. The probe comes after recall, so this is 0 unless it leaks into it.",
    "subjects": "Subjects with both kinds of trial.",
    **{key: group.REACTIVATION_COLUMNS[key] for key in ("ci_low", "ci_high", "t")},
    "p": "Two-tailed sign-flip p, corrected by the largest t over all rows.",
    "p_uncorrected": "Two-tailed sign-flip p of this row alone.",
}
SHIFT_COLUMNS = {
    **_KEYS,
    "mean": "Mean reactivation over subjects, in ranks above chance.",
    "subjects": "Subjects with a value.",
    "shifts": "Circular shifts along the order of study. All subjects are shifted together.",
    "shifted_mean": "The mean of that value over the shifts.",
    "shifted_low": "Its lowest value in any shift.",
    "shifted_high": "Its highest value in any shift.",
    "p": "Share of the shifts, the true order included, that do as well, corrected by the largest "
    "z over all regions and feature levels, or for `item` over all regions.",
    "p_uncorrected": "That share for this row alone.",
}


def old_against_lure(ranks: Ranks, settings: StatisticsSettings, seed: int) -> pd.DataFrame:
    """A table of `PROBE_COLUMNS`. It is empty unless some subject had both kinds of probe.

    An item that has the same probe for everyone is left out, as it would stand for that probe.
    """
    by_item = ranks.frame.groupby("item")
    fixed = by_item["probe"].transform("nunique").eq(1) & by_item["subject"].transform(
        "nunique"
    ).gt(1)
    if fixed.any():
        item = f"{ranks.frame['item'][fixed].nunique()}, from old_against_lure"
        notes.exclude("items", item, "each has the same kind of probe in every subject")
    trials = ranks.frame[~fixed]
    old, lure = (
        group.subject_means(Ranks(trials[trials["probe"] == probe])) for probe in ("old", "lure")
    )
    differences = (old - lure).dropna(how="all")
    if differences.empty:
        return pd.DataFrame(columns=list(PROBE_COLUMNS))
    table = differences.columns.to_frame(index=False)
    for name, means in (("old", old), ("lure", lure)):
        table[name] = means.reindex(differences.index).where(differences.notna()).mean().to_numpy()
    rng = np.random.default_rng(seed)
    test = max_t_test(differences.to_numpy(), settings.sign_flips, rng, two_sided=True)
    table = table.join(group.mean_and_interval(differences, settings.interval))
    return table.assign(t=test.t, p=test.p_corrected, p_uncorrected=test.p)


def shift_tests(
    subjects: Sequence[group.Decoded], features: FeatureSettings | None
) -> pd.DataFrame:
    """A table of `SHIFT_COLUMNS`. It is empty if no shifts were made."""
    count = max(len(decoded.get("shifted", ())) for decoded in subjects)
    if not count:
        return pd.DataFrame(columns=list(SHIFT_COLUMNS))
    keys = group.all_measures(subjects, features)
    values = np.full((len(subjects), len(keys), 1 + count), np.nan)
    for own, decoded in zip(values, subjects, strict=True):
        # A subject with fewer images takes the shift that is as far round the circle.
        made = len(decoded["shifted"])
        nearest = np.rint(np.arange(1, count + 1) * (made + 1) / (count + 1)).clip(1, made) - 1
        shifted = np.moveaxis(decoded["shifted"][nearest.astype(int)], 0, -1)
        null = group.by_measure(shifted, decoded["regions"], features)
        for key, ranks in group.ranks_by_measure(decoded, features).items():
            own[keys.index(key)] = np.nanmean(ranks), *null[key]
    means = np.nanmean(values, axis=0)
    spread = means.std(axis=1, keepdims=True)
    z = (means - means.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, np.inf)
    table = pd.DataFrame(keys, columns=list(_KEYS)).assign(
        mean=means[:, 0],
        subjects=np.isfinite(values[..., 0]).sum(axis=0),
        shifts=count,
        shifted_mean=means[:, 1:].mean(axis=1),
        shifted_low=means[:, 1:].min(axis=1),
        shifted_high=means[:, 1:].max(axis=1),
        p=np.nan,
        p_uncorrected=[float(p_from_null(row[0], row[1:])) for row in means],
    )
    for family in group.families(table["level"]):
        table.loc[family, "p"] = p_from_null(z[family, 0], z[family, 1:].max(axis=0))
    return table
