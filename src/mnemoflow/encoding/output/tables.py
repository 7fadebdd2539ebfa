"""What each result table holds. Its columns are explained beside the code that fills them."""

from pathlib import Path

import pandas as pd

from mnemoflow.encoding import controls, features, group, inference
from mnemoflow.io.tables import save_table

_TABLES = {
    "prediction_accuracy": (
        "How well each layer predicts responses to held-out images.",
        group.ACCURACY_COLUMNS,
    ),
    "noise_ceiling": ("The most accuracy that any model could reach.", group.CEILING_COLUMNS),
    "unique_variance": ("What each level explains that no other does.", group.VARIANCE_COLUMNS),
    "circular_shifts": ("Mean reactivation against circular shifts.", controls.SHIFT_COLUMNS),
    "old_against_lure": (
        "Reactivation before old probes and before lures.",
        controls.PROBE_COLUMNS,
    ),
    "parcels": ("The parcels that were decoded in each subject.", group.PARCEL_COLUMNS),
    "recognition": ("Each subject's recognition accuracy.", group.RECOGNITION_COLUMNS),
    "reactivation_by_subject": ("Reactivation by subject.", group.SUBJECT_COLUMNS),
    "reactivation": ("Mean reactivation against chance.", group.REACTIVATION_COLUMNS),
    "models": ("The models of recognition.", inference.MODEL_COLUMNS),
    "coefficients": ("Every model's terms.", inference.COEFFICIENT_COLUMNS),
    "contrasts": ("The values in the figures.", inference.CONTRAST_COLUMNS),
}


def save_layers(table: pd.DataFrame, path: Path) -> None:
    """Apart from `save_result`, so that an edit to the statistics does not recompute features."""
    description = "The layers whose features the encoding models use."
    save_table(table, path, columns=features.LAYER_COLUMNS, description=description)


def save_result(table: pd.DataFrame, path: Path) -> None:
    """Write the result table that `path` names, with its sidecar."""
    description, columns = _TABLES[path.stem]
    save_table(table, path, columns=columns, description=description)
