"""Sum up accuracy and clusters as the rows of the result tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.searchlight.group import Clusters
from mnemoflow.searchlight.measures import MEASURES, Trials, Windows
from mnemoflow.searchlight.settings import CLASSIFIERS, Span
from mnemoflow.searchlight.spheres import Spheres
from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS, Atlas, cluster_table

_CLASSIFIER = {"classifier": "`mvpa` reads a sphere's voxels and `avg` their mean"}
_WINDOW = {"window": "Window, counted from 1 in the order of the settings"}
_VERDICT = {"p": "Family-wise p of the cluster", "significant": "Whether p is below `cluster_p`"}
_CENTER = [f"center_{axis}_mm" for axis in "xyz"]
_PEAK = [f"peak_{axis}_mm" for axis in "xyz"]

ACCURACY_COLUMNS = {
    "subject": "Subject",
    **_CLASSIFIER,
    "spheres": "Spheres in the subject's mask",
    "median_accuracy": "Median leave-one-run-out accuracy over spheres; chance is 1 / classes",
    "peak_accuracy": "Highest accuracy; being a maximum, it is above chance even in noise",
    **{name: CLUSTER_COLUMNS[name] for name in _PEAK},
}
ACCURACY_CLUSTER_COLUMNS = {
    "cluster": "Number of the cluster, as in the maps of accuracy clusters",
    **_CLASSIFIER,
    "spheres": "Size: adjacent sphere centres in the cluster",
    "mean_accuracy": "Mean accuracy over the cluster and subjects; selection inflates it",
    "peak_accuracy": "Highest mean accuracy across subjects in the cluster",
    **{name: CLUSTER_COLUMNS[name] for name in (*_PEAK, *_CENTER, "region")},
    "p": "Family-wise p of the cluster, over both classifiers",
    "significant": _VERDICT["significant"],
}
TRIAL_COLUMNS = {
    "subject": "Subject",
    "correct_rejections": "Related lures called “new” that enter D_RL",
    "false_alarms": "Related lures called “old” that enter D_RL",
    "misses": "Studied items called “new” that enter D_STUDIED",
    "hits": "Studied items called “old” that enter D_STUDIED",
}
SPHERE_CLUSTER_COLUMNS = {
    "cluster": "Number of the cluster, as in the cluster maps",
    **_CLASSIFIER,
    **_WINDOW,
    "spheres": "Size: adjacent sphere centres in the cluster",
    "envelope_voxels": "Voxels held by any of the cluster's spheres",
    **{name: CLUSTER_COLUMNS[name] for name in (*_CENTER, "region")},
    "d_rl": "Mean D_RL over the cluster and subjects; selection inflates it",
    "d_studied": "Mean D_STUDIED over the cluster and subjects",
    **_VERDICT,
    "p_extent": "`strict`: family-wise p of the cluster's size in D_RL. `p` is never below it",
    "p_selective": "`strict`: family-wise p that D_RL outweighs D_STUDIED here, and so of the "
    "cluster if that is the larger; n/a where the size is not significant",
}
_CELL = {
    "cluster": "A significant cluster's number",
    "classifier": "The classifier read out in the cluster's spheres, whichever found it",
    **_WINDOW,
    "measure": "D_RL (related-lure correct rejections − false alarms) or D_STUDIED (misses − hits)",
}
SUBJECT_WINDOW_COLUMNS = {
    **_CELL,
    "subject": "Subject",
    "value": "Difference in classifier output, averaged over the cluster's spheres",
}
WINDOW_COLUMNS = {
    **_CELL,
    "first_scan": "The window's first scan, counted from the one in which the trial starts",
    "last_scan": "The window's last scan",
    "subjects": "Subjects with a value",
    "mean": "Mean difference in classifier output",
    "sem": "Standard error of that mean across subjects",
    "start_s": "The window's start, in seconds from the start of the trial's scan; n/a for betas",
    "end_s": "The window's end, in seconds from the start of the trial's scan",
}
CONTROL_COLUMNS = {
    "contrast": "The control contrast",
    "subjects": "Subjects in whom it could be estimated",
    **CLUSTER_COLUMNS,
    "peak": "The most extreme t across subjects in the cluster",
    "p": "Two-sided family-wise p of the cluster, within its contrast",
    "significant": _VERDICT["significant"],
}


def accuracy_rows(subject: str, accuracy: NDArray[np.float32], mask: Mask) -> pd.DataFrame:
    """Summarise a subject's maps, (classifiers, spheres); see `ACCURACY_COLUMNS`."""
    rows = [
        (subject, name, len(own), np.median(own), own.max(), *mask.xyz_mm[own.argmax()])
        for name, own in zip(CLASSIFIERS, accuracy, strict=True)
    ]
    return pd.DataFrame(rows, columns=list(ACCURACY_COLUMNS))


def describe_accuracy_clusters(
    clusters: Clusters, mean: NDArray[np.float32], mask: Mask, atlas: Atlas | None, cluster_p: float
) -> pd.DataFrame:
    """One row for each cluster; all arrays are (classifiers, spheres)."""
    rows = []
    for name, labels, p, accuracy in zip(
        CLASSIFIERS, clusters.labels, clusters.p, mean, strict=True
    ):
        for row in cluster_table(labels, accuracy, mask, atlas).to_dict("records"):
            members = labels == row["cluster"]
            own = {"classifier": name, "spheres": row["voxels"], "peak_accuracy": row["peak"]}
            own |= {"mean_accuracy": accuracy[members].mean(), "p": p[members][0]}
            rows.append(row | own | {"significant": bool(own["p"] < cluster_p)})
    return pd.DataFrame(rows, columns=list(ACCURACY_CLUSTER_COLUMNS)).sort_values("cluster")


def trial_counts(subjects: Sequence[str], trials: Sequence[Trials]) -> pd.DataFrame:
    """Trials in each cell; see `TRIAL_COLUMNS`."""
    rows = [
        (subject, *np.bincount(2 * ~own.lure + ~own.said_new, minlength=4))
        for subject, own in zip(subjects, trials, strict=True)
    ]
    return pd.DataFrame(rows, columns=list(TRIAL_COLUMNS))


def subject_mean(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mean over the first axis of those subjects who have a value; NaN if none has."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0, dtype=np.float32)


def number_clusters(clusters: Clusters) -> NDArray[np.int32]:
    """Labels that run through all maps: by p, then larger clusters first."""
    order = [
        (clusters.p[at][members][0], -members.sum(), at, label)
        for at in np.ndindex(clusters.labels.shape[:-1])
        for label in range(1, clusters.labels[at].max() + 1)
        for members in [clusters.labels[at] == label]
    ]
    numbers = np.zeros_like(clusters.labels)
    for number, (_, _, at, label) in enumerate(sorted(order), start=1):
        numbers[at][clusters.labels[at] == label] = number
    return numbers


def describe_clusters(
    clusters: Clusters,
    means: NDArray[np.float32],
    spheres: Spheres,
    mask: Mask,
    atlas: Atlas | None,
    cluster_p: float,
) -> pd.DataFrame:
    """One row for each cluster; `means` is (classifiers, measures, windows, spheres)."""
    rows = []
    for classifier, window in np.ndindex(clusters.labels.shape[:2]):
        labels, (d_rl, d_studied) = (
            clusters.labels[classifier, window],
            means[classifier, :, window],
        )
        for row in cluster_table(labels, d_rl, mask, atlas).to_dict("records"):
            members = labels == row["cluster"]
            p, p_extent, p_selective = (
                np.nan if own is None else own[classifier, window][members][0]
                for own in (clusters.p, clusters.p_extent, clusters.p_selective)
            )
            rows.append(
                row
                | {
                    "classifier": CLASSIFIERS[classifier],
                    "window": window + 1,
                    "spheres": row["voxels"],
                    "envelope_voxels": np.count_nonzero(spheres.density(members)),
                    "d_rl": d_rl[members].mean(),
                    "d_studied": d_studied[members].mean(),
                    "p": p,
                    "significant": bool(p < cluster_p),
                    "p_extent": p_extent,
                    "p_selective": p_selective,
                }
            )
    return pd.DataFrame(rows, columns=list(SPHERE_CLUSTER_COLUMNS)).sort_values("cluster")


def measures_by_subject(
    labels: NDArray[np.int32], measures: NDArray[np.float32], subjects: Sequence[str]
) -> pd.DataFrame:
    """Both measures in every cluster of `labels`; see `SUBJECT_WINDOW_COLUMNS`."""
    rows = []
    for cluster in np.unique(labels[labels > 0]):
        values = measures[..., (labels == cluster).any(axis=(0, 1))].mean(axis=-1, dtype=np.float64)
        rows += [
            (cluster, CLASSIFIERS[classifier], window + 1, MEASURES[measure], subjects[who], value)
            for (who, classifier, measure, window), value in np.ndenumerate(values)
        ]
    return pd.DataFrame(rows, columns=list(SUBJECT_WINDOW_COLUMNS))


def measures_by_window(by_subject: pd.DataFrame, windows: Windows | Sequence[Span]) -> pd.DataFrame:
    """Means across subjects; see `WINDOW_COLUMNS`."""
    spans, unknown = [w if isinstance(w, Span) else Span(w, None) for w in windows], (np.nan,) * 2
    rows = [
        (
            *(cluster, classifier, window, measure),
            *(spans[window - 1].scans or unknown),
            *(v.count(), v.mean(), v.sem()),
            *(spans[window - 1].seconds or unknown),
        )
        for (cluster, classifier, window, measure), v in by_subject.groupby(
            list(_CELL), sort=False
        )["value"]
    ]
    return pd.DataFrame(rows, columns=list(WINDOW_COLUMNS))


def control_rows(
    labels: NDArray[np.int32],
    t: NDArray[np.float64],
    p: NDArray[np.float64],
    mask: Mask,
    atlas: Atlas | None,
    cluster_p: float,
) -> pd.DataFrame:
    """One contrast's clusters, the most significant first; all arrays are (voxels,)."""
    table = cluster_table(labels, t, mask, atlas)
    table["p"] = [p[labels == cluster][0] for cluster in table.cluster]
    table["significant"] = table.p < cluster_p
    table = table.sort_values(["p", "voxels"], ascending=[True, False])
    return table.assign(cluster=np.arange(1, len(table) + 1))
