"""Result tables: tab-separated UTF-8, with a JSON sidecar that explains each column."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from mnemoflow import notes
from mnemoflow.io.files import atomic, load_json, require_file, save_json
from mnemoflow.io.tables.numbers import is_number

ABOUT = "_table"
"""The sidecar's key for the table as a whole. Its other keys are the columns, as in BIDS."""

_FORMAT_VERSION = 1
_MISSING = "n/a"
# A spreadsheet would run such text as a formula, or we would read it back as missing.
_NEEDS_MARK = re.compile(r"'*(\s*[=+\-@]|n/a\Z)")
_TYPES = {
    "boolean": "boolean",
    "integer": "integer",
    "floating": "number",
    "mixed-integer-float": "number",
}


def save_table(
    frame: pd.DataFrame, path: Path, *, columns: Mapping[str, str], description: str
) -> None:
    """Write `frame`, and beside it the meaning that `columns` gives to each of its columns.

    Text that a spreadsheet would take for a formula gets a leading apostrophe.
    """
    if frame.columns.empty:
        frame = pd.DataFrame(columns=list(columns))
    if unexplained := [name for name in frame.columns if name not in columns]:
        raise ValueError(f"{path}: no meaning is given for the columns {unexplained}")
    about = {"description": description, **asdict(notes.current().origin)}
    sidecar: dict[str, object] = {ABOUT: {**about, "format_version": _FORMAT_VERSION}}
    written = {}
    for name, values in frame.reset_index(drop=True).items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.astype(object)
        kind = _TYPES.get(pd.api.types.infer_dtype(values, skipna=True), "string")
        sidecar[str(name)] = {"Description": columns[str(name)], "Format": kind}
        written[_mark(name)] = values.map(_mark, na_action="ignore") if kind == "string" else values
    save_json(sidecar, path.with_suffix(".json"))
    with atomic(path) as partial:
        pd.DataFrame(written).to_csv(
            partial, sep="\t", index=False, na_rep=_MISSING, lineterminator="\n"
        )


def load_table(path: Path) -> pd.DataFrame:
    """Read a table that `save_table` wrote, with the types and text that it had."""
    sidecar = load_json(path.with_suffix(".json"))
    kinds = {name: entry["Format"] for name, entry in sidecar.items() if name != ABOUT}
    text = [name for name, kind in kinds.items() if kind == "string"]
    frame = pd.read_csv(
        require_file(path),
        sep="\t",
        header=0,
        names=list(kinds),
        dtype={name: str for name in text} | {n: float for n, k in kinds.items() if k == "number"},
        keep_default_na=False,
        na_values=[_MISSING],
        skip_blank_lines=False,
    )
    for name, kind in kinds.items():
        if frame.empty and kind in ("boolean", "integer"):
            frame[name] = frame[name].astype(bool if kind == "boolean" else int)
        elif kind == "string":
            frame[name] = frame[name].map(unmark, na_action="ignore")
    return frame


def _mark(value: object) -> str:
    text = str(value).replace("\r", "\n")
    return f"'{text}" if _NEEDS_MARK.match(text) and not is_number(text) else text


def unmark(text: str) -> str:
    """A text cell without the apostrophe that `save_table` may have put before it."""
    return text[1:] if text.startswith("'") and _NEEDS_MARK.match(text) else text
