"""The table of a calibration."""

from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table

_COLUMNS = {
    "family": "Tests that are corrected together. summary.json and the page describe each",
    "effect": "Size of the planted effect, in SDs of the noise; 0 for the null",
    "sets": "Data sets in which the family was tested",
    "positives": "Null sets in which any test was significant, or others in which the planted "
    "effect was found",
    "rate": "positives over sets: the false-positive rate at effect 0, and otherwise the power",
    "ci_low": "Lower end of the rate's exact 95% interval",
    "ci_high": "Upper end of that interval",
}


def save_calibration(table: pd.DataFrame, path: Path) -> None:
    description = (
        "False positives and power of this analysis, on its own recordings uncoupled from the "
        "task, with simulated signals added."
    )
    save_table(table, path, columns=_COLUMNS, description=description)
