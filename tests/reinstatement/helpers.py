"""Small data sets for the tests, and the workflow's steps run in one process."""

from pathlib import Path

import numpy as np
import pandas as pd
from mnemoflow.reinstatement.recording import measure

from mnemoflow.io.source import Source
from mnemoflow.reinstatement.data.inputs import plan
from mnemoflow.reinstatement.settings import ReinstatementSettings

COLUMNS = ["onset", "sample", "trial_type", "item_name", "serialpos", "list"]
RATE_HZ = 100


def list_rows(number, words, responses, start_s=None, offset_s=0):
    """Events of one list: a word every 2 s, the recall period, then a response every 2 s."""
    start_s = 100 * abs(number) if start_s is None else start_s
    rows = [("WORD", word, k) for k, word in enumerate(words, start=1)]
    rows += [("REC_START", "n/a", -999), *(("REC_WORD", word, -999) for word in responses)]
    return [
        [start_s + 2 * k, (start_s + offset_s + 2 * k) * RATE_HZ, *row, number]
        for k, row in enumerate(rows)
    ]


def write_events(path: Path, rows, drop=()) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows, columns=COLUMNS).drop(columns=list(drop)).to_csv(path, sep="\t", index=False)
    return path


def edit_table(path: Path, change) -> None:
    frame = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
    change(frame).to_csv(path, sep="\t", index=False)


def measure_only(root: Path, **settings) -> dict[str, np.ndarray]:
    """Measure the power of a data set's one recording."""
    chosen = ReinstatementSettings(**settings)
    (unit,) = plan(Source(bids=root), chosen)
    return measure(unit, chosen)


def reasons(seen, level):
    return {one.item: one.reason for one in seen.exclusions if one.level == level}
