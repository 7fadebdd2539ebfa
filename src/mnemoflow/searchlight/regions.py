"""Accuracy in named regions, across subjects."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.searchlight.group import above_chance, why_accuracy_untested
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.stats.permutation import flipped_t, p_from_null, sign_flips

_PLACE = {
    "region": "The region's name in the settings",
    "classifier": "`mvpa` reads all the region's voxels and `avg` their mean",
}
SUBJECT_REGION_COLUMNS = {
    "subject": "Subject",
    **_PLACE,
    "voxels": "The subject's analysed voxels in the region",
    "accuracy": "Leave-one-run-out accuracy, with all classes weighted equally",
}
REGION_COLUMNS = {
    **_PLACE,
    "subjects": "Subjects who have voxels in the region",
    "voxels": "Their median number of voxels",
    "accuracy": "Mean accuracy across subjects",
    "sem": "Standard error of that mean",
    "chance": "Accuracy by chance",
    "t": "One-sample t against chance",
    "p": "One-sided p from sign flips of subjects, uncorrected; n/a with too few subjects",
    "p_corrected": "p against the best score of any region and classifier in those flips",
    "significant": "Whether the corrected p is below `cluster_p`",
}


def region_rows(
    subjects: Sequence[str],
    names: Sequence[str],
    accuracy: NDArray[np.float32],
    voxels: NDArray[np.float32],
) -> pd.DataFrame:
    """`accuracy` is (subjects, regions, classifiers), and `voxels` (subjects, regions)."""
    rows = [
        (subjects[who], names[region], CLASSIFIERS[classifier], int(voxels[who, region]), value)
        for (who, region, classifier), value in np.ndenumerate(accuracy)
    ]
    return pd.DataFrame(rows, columns=list(SUBJECT_REGION_COLUMNS))


def compare_with_chance(
    accuracy: NDArray[np.float32],
    voxels: NDArray[np.float32],
    least_sd: NDArray[np.float64],
    settings: SearchlightSettings,
    seed: int,
) -> pd.DataFrame:
    """One row for each region and classifier; see `REGION_COLUMNS`.

    `least_sd` (classifiers,) is from `typical_sd`.
    """
    values, chance = pd.DataFrame(accuracy.reshape(len(accuracy), -1)), settings.train.chance
    tested = np.array([not why_accuracy_untested(n, settings.cluster_p) for n in values.count()])
    excess = np.where(tested, above_chance(values.to_numpy(), chance), np.nan)
    flips = sign_flips(len(excess), settings.sign_flips, np.random.default_rng(seed))
    least = np.tile(least_sd, len(settings.regions)) * np.sqrt(values.count().to_numpy())
    known = np.nan_to_num(excess).astype(np.float64)
    scores = flips @ (known / np.maximum(np.linalg.norm(known, axis=0), least.clip(1e-300)))
    observed = np.where(tested, scores[0], np.nan)
    p_corrected = p_from_null(observed, scores.max(axis=1, where=tested, initial=-np.inf), True)
    sizes = pd.DataFrame(voxels).where(voxels > 0).median().fillna(0)
    table = pd.DataFrame(product(settings.regions, CLASSIFIERS), columns=list(_PLACE))
    return table.assign(
        subjects=values.count(),
        voxels=np.repeat(sizes.to_numpy(), len(CLASSIFIERS)),
        accuracy=values.mean(),
        sem=values.sem(),
        chance=chance,
        t=np.where(tested, flipped_t(excess, flips[:1])[0], np.nan),
        p=[float(p_from_null(*pair, True)) for pair in zip(observed, scores.T, strict=True)],
        p_corrected=p_corrected,
        significant=p_corrected < settings.cluster_p,
    )
