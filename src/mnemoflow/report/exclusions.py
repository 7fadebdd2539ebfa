"""The table of everything that an analysis left out."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.provenance.records import Record

_COLUMNS = {
    "level": "The kind of thing left out, such as a subject, run, list, channel or trial.",
    "item": "Which one.",
    "reason": "Why it was left out.",
}


def save_exclusions(steps: Iterable[Record], path: Path) -> None:
    """Gather the steps' exclusions. One that several steps made is listed once."""
    rows = [exclusion for record in steps for exclusion in record["exclusions"]]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).drop_duplicates()
    save_table(table, path, columns=_COLUMNS, description="What was left out, and why.")
