"""What is written for each measured recording: its power, and its row of a table."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.io.units import slug
from mnemoflow.reinstatement.artifacts import Reason
from mnemoflow.reinstatement.data.events import Measured
from mnemoflow.reinstatement.data.work import regions_of
from mnemoflow.reinstatement.output.power_files import power_dataset, save_power_file
from mnemoflow.reinstatement.settings import ReinstatementSettings


def save_recordings(
    recordings: Iterable[Measured], settings: ReinstatementSettings, folder: Path
) -> pd.DataFrame:
    """Write each one's power under the analysis's `folder`, and return the table `recordings`."""
    rows = []
    for measured in recordings:
        files = files_of(measured)
        dataset = power_dataset(measured, regions_of(measured.arrays, settings), settings)
        save_power_file(dataset, folder / files["power_file"])
        rows.append(_row(measured) | files)
    return pd.DataFrame(rows)


def files_of(measured: Measured) -> dict[str, str]:
    """Where a recording's quality figure and its power lie, in the analysis's folder."""
    stem = f"sub-{slug(measured.name.removeprefix('sub-').replace(' ', '_'))}"
    return {"figure": f"quality/{stem}.png", "power_file": f"power/{stem}_power.nc"}


def _row(measured: Measured) -> dict[str, Any]:
    rejected, is_word = measured.rejected, measured.events["kind"] == "study"
    return {
        "subject": measured.subject,
        "recording": measured.name,
        "modality": "eeg" if measured.arrays["is_scalp"] else "ieeg",
        "channels": len(measured.channels),
        "channels_rejected": int(measured.lost_channels.sum()),
        "words": int(is_word.sum()),
        "words_rejected": int(measured.lost_events[is_word].sum()),
        "recalls": int((~is_word).sum()),
        "recalls_rejected": int(measured.lost_events[~is_word].sum()),
        **{
            f"share_{reason.name.lower()}": float(np.mean(rejected == reason))
            for reason in Reason
            if reason is not Reason.KEPT
        },
    }
