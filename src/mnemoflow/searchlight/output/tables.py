"""What each result table holds. Its columns are explained beside the code that fills them."""

from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.searchlight import behavior, summaries

_TABLES = {
    "accuracy": (
        "Decoding of the two training states, in each subject's own mask.",
        summaries.ACCURACY_COLUMNS,
    ),
    "clusters": (
        "Clusters of spheres that pass the accuracy test and both behavioural tests.",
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
