"""Accuracy in named regions, across subjects."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.searchlight.group import above_chance, why_accuracy_untested
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.stats.permutation import max_t_test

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
    "p_corrected": "That p, corrected over all regions and both classifiers by the largest t",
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
    settings: SearchlightSettings,
    seed: int,
) -> pd.DataFrame:
    """One row for each region and classifier; see `REGION_COLUMNS`."""
    values, chance = pd.DataFrame(accuracy.reshape(len(accuracy), -1)), settings.train.chance
    tested = np.array([not why_accuracy_untested(n, settings.cluster_p) for n in values.count()])
    excess = np.where(tested, above_chance(values.to_numpy(), chance), np.nan)
    test = max_t_test(excess, settings.sign_flips, np.random.default_rng(seed))
    sizes = pd.DataFrame(voxels).where(voxels > 0).median().fillna(0)
    table = pd.DataFrame(product(settings.regions, CLASSIFIERS), columns=list(_PLACE))
    return table.assign(
        subjects=values.count(),
        voxels=np.repeat(sizes.to_numpy(), len(CLASSIFIERS)),
        accuracy=values.mean(),
        sem=values.sem(),
        chance=chance,
        t=test.t,
        p=test.p,
        p_corrected=test.p_corrected,
        significant=test.p_corrected < settings.cluster_p,
    )
