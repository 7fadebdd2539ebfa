"""What each result table holds. Its columns are explained beside the code that fills them."""

from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.searchlight import behavior, regions, summaries

_TABLES = {
    "accuracy": (
        "Decoding of the training states, in each subject's own mask, after any warp.",
        summaries.ACCURACY_COLUMNS,
    ),
    "accuracy_clusters": (
        "Clusters of spheres whose accuracy beats chance. Empty if subjects are too few to test.",
        summaries.ACCURACY_CLUSTER_COLUMNS,
    ),
    "regions": ("Decoding in the named regions, across subjects.", regions.REGION_COLUMNS),
    "regions_by_subject": (
        "Each subject's decoding in the named regions.",
        regions.SUBJECT_REGION_COLUMNS,
    ),
    "clusters": (
        "Clusters of decodable spheres: of D_RL under `strict`, and of both measures' tests under "
        "`published`.",
        summaries.SPHERE_CLUSTER_COLUMNS,
    ),
    "windows": (
        "Both measures in each significant cluster, by classifier and window.",
        summaries.WINDOW_COLUMNS,
    ),
    "windows_by_subject": (
        "Each subject's measures in each significant cluster.",
        summaries.SUBJECT_WINDOW_COLUMNS,
    ),
    "trials": (
        "Test trials that are answered and whose windows lie inside the run.",
        summaries.TRIAL_COLUMNS,
    ),
    "control_clusters": (
        "Clusters of the mass-univariate control contrasts. Empty for one subject.",
        summaries.CONTROL_COLUMNS,
    ),
    "behavior_by_subject": (
        "Each subject's recognition performance on answered trials.",
        behavior.SUBJECT_COLUMNS,
    ),
    "behavior": ("Recognition performance across subjects.", behavior.GROUP_COLUMNS),
    "behavior_tests": (
        "Paired t tests between the training states, and between the kinds of lure.",
        behavior.TEST_COLUMNS,
    ),
}


def save_result(table: pd.DataFrame, path: Path) -> None:
    """Write the result table that `path` names, with its sidecar."""
    description, columns = _TABLES[path.stem]
    save_table(table, path, columns=columns, description=description)
