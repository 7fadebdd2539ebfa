"""The table of everything that an analysis left out, and its sum."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.provenance.records import Record
from mnemoflow.report.kinds import by_kind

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


@dataclass(frozen=True)
class LeftOut:
    """The exclusions of one `level` and one kind of reason: the items, by their exact reason."""

    level: str
    items: dict[str, list[str]]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(item for items in self.items.values() for item in items))

    @property
    def entries(self) -> int:
        return sum(map(len, self.items.values()))


def sum_exclusions(table: pd.DataFrame) -> list[LeftOut]:
    """Group the rows of exclusions.tsv."""
    groups = []
    for level, rows in table.fillna("").groupby("level", sort=False):
        items = rows.groupby("reason", sort=False)["item"].agg(list).to_dict()
        groups += [LeftOut(str(level), {r: items[r] for r in kind}) for kind in by_kind(items)]
    return groups
