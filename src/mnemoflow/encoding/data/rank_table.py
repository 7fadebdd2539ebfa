"""Read a table of reactivation ranks: a user's, or the authors' own with its column names."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data.recognition import read_correct, read_probes
from mnemoflow.encoding.ranks import (
    ANTERIOR,
    CALCARINE,
    ITEM,
    POSTERIOR,
    TRIAL_COLUMNS,
    Ranks,
    lure_accuracy,
    measure,
)
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import require_file
from mnemoflow.io.tables import Table, column_key, read_table

MOST_R_BYTES = 50_000_000

_AUTHORS_TRIALS = {
    "sub": "subject",
    "label": "item",
    "probecresp": "probe",
    "probeacc": "correct",
    "accsubnew": "lure_accuracy",
}
_AUTHORS_REGIONS = {"hipant": ANTERIOR, "hippst": POSTERIOR, "ev": CALCARINE}
_AUTHORS_MEASURE = re.compile(r"reacroi(hipant|hippst|ev)(?:lvl([1-9]))?")
_AUTHORS_PROBES = {"old": ["1"], "lure": ["2"]}
_REQUIRED = ["subject", "item", "probe", "correct"]


def read_ranks(path: Path, settings: EncodingSettings) -> Ranks:
    """The chosen subjects' trials, sorted by subject and item so that row order is immaterial."""
    table = _read_r(path) if path.suffix.lower() in (".rdata", ".rda", ".rds") else _read_text(path)
    recognition = settings.recognition
    if table.has("probecresp") and not table.has("probe"):
        table = _with_plain_names(table, settings.table_levels)
        recognition = recognition.model_copy(update=_AUTHORS_PROBES)
    if not len(table):
        raise InputError(f"{path}: has a header but no trials.")
    for column in ("subject", "item"):
        if (blank := table.text(column) == "").any():
            raise InputError(f"{table.where(int(blank.argmax()))}: the {column} is empty.")
    subjects = pd.Series(table.text("subject")).drop_duplicates()
    if (alike := subjects.str.casefold().duplicated(keep=False)).any():
        raise InputError(
            f"{path}: the subjects {listing(subjects[alike])} differ only in case. "
            "Spell each subject in one way."
        )
    table = table.take(np.isin(table.text("subject"), settings.choose(table.text("subject"))))

    frame = pd.DataFrame(
        {
            "subject": table.text("subject"),
            "item": _one_spelling(table.text("item")),
            "probe": read_probes(table, "probe", recognition),
            "correct": read_correct(table, "correct", recognition),
        }
    )
    frame["lure_accuracy"] = _lure_accuracy(table, frame)
    measures = {
        name: _reactivation(table, name) for name in _measures(table, settings.table_levels)
    }
    frame = frame.join(pd.DataFrame(measures))
    if (repeated := frame.duplicated() & frame[list(measures)].notna().any(axis=1)).any():
        place = table.where(int(repeated.argmax()))
        raise InputError(f"{place}: repeats an earlier row in every value. Remove the copy.")
    return Ranks(frame.sort_values(list(frame.columns), ignore_index=True))


def _read_text(path: Path) -> Table:
    try:
        return read_table(path, _REQUIRED)
    except InputError as plain_error:
        try:
            return read_table(path, list(_AUTHORS_TRIALS)[: len(_REQUIRED)])
        except InputError as error:
            raise (plain_error if "has no column" in str(error) else error) from None


def _read_r(path: Path) -> Table:
    """The one data frame in an R file, as text. The file is parsed, and nothing in it is run."""
    import rdata

    if require_file(path).stat().st_size > MOST_R_BYTES:
        raise InputError(f"{path}: is above {MOST_R_BYTES // 10**6} MB. Save the ranks alone.")
    try:
        with warnings.catch_warnings(action="ignore"):
            content = rdata.conversion.convert(rdata.parser.parse_file(path))
    except Exception as error:  # The parser fails in many ways on a damaged file.
        raise InputError(
            f"{path}: cannot be read as R data ({type(error).__name__}). "
            "Copy it again, or export the table as CSV."
        ) from None
    objects = content.values() if isinstance(content, dict) else [content]
    frames = [each for each in objects if isinstance(each, pd.DataFrame)]
    if len(frames) != 1:
        raise InputError(f"{path}: holds {len(frames)} data frames. Save the table of ranks alone.")
    cells = frames[0].astype(object).map(_r_cell).rename(columns=column_key)
    return Table(path, cells.reset_index(drop=True), range(1, len(cells) + 1))


def _r_cell(value: object) -> str:
    if pd.isna(value):
        return ""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _with_plain_names(table: Table, levels: list[str]) -> Table:
    names = dict(_AUTHORS_TRIALS)
    for column in table.columns:
        if match := _AUTHORS_MEASURE.fullmatch(column):
            number = int(match[2] or 0)
            if number > len(levels):
                raise InputError(
                    f"{table.path}: has the column {column!r}, but `table_levels` names only "
                    f"{len(levels)} levels."
                )
            names[column] = measure(_AUTHORS_REGIONS[match[1]], [ITEM, *levels][number])
    return replace(table, frame=table.frame.rename(columns=names))


def _measures(table: Table, levels: list[str]) -> list[str]:
    """The reactivation columns, by region and then in the order of `levels`."""
    known = [*levels, ITEM]
    found = [column.rpartition("_") for column in table.columns if column not in TRIAL_COLUMNS]
    regions = {region for region, _, level in found if region and level in known}
    main = [ANTERIOR, POSTERIOR, CALCARINE]
    unknown = [measure(r, level) for r, _, level in found if r in main and level not in known]
    if unknown or not regions:
        fault = f"the level of {listing(unknown, 4)} is unknown" if unknown else "has no ranks"
        raise InputError(
            f"{table.path}: {fault}. Columns of reactivation are named region_level, as in "
            f"'{measure(POSTERIOR, known[0])}', with the levels {listing(known)}. Rename them, or "
            "list your levels, lowest first, in `table_levels`."
        )
    ordered = [region for region in main if region in regions] + sorted(regions - set(main))
    names = [measure(region, level) for level in known for region in ordered]
    present = [name for name in names if table.has(name)]
    used = {name.rpartition("_")[2] for name in present}
    if used != {ITEM} and (absent := [level for level in levels if level not in used]):
        raise InputError(
            f"{table.path}: no column has the level {listing(absent)}. "
            "List the table's levels, lowest first, in `table_levels`."
        )
    return sorted(present, key=lambda name: ordered.index(name.rpartition("_")[0]))


def _reactivation(table: Table, column: str) -> NDArray[np.float64]:
    values = table.numbers(column)
    known = values[~np.isnan(values)]
    if known.size >= 100 and known.min() >= 1:
        raise InputError(
            f"{table.path}: no value of {column!r} is below 1, so these look like raw ranks. "
            "Give (n + 1) / 2 - rank, for n images, so that 0 is chance and more is better."
        )
    return values


def _one_spelling(items: NDArray[np.object_]) -> list[str]:
    """Items that differ only in case or spacing are one item, spelt in its commonest way."""
    items = np.array([" ".join(item.split()) for item in items], dtype=object)
    counts = pd.Series(items).value_counts().sort_index().sort_values(kind="stable")
    spelling = {item.casefold(): item for item in counts.index}
    if len(spelling) < len(counts):
        merged = listing(sorted(set(counts.index) - set(spelling.values())), 5)
        notes.warn(f"The items {merged} differ from others only in case, and count as those.")
    return [spelling[item.casefold()] for item in items]


def _lure_accuracy(table: Table, trials: pd.DataFrame) -> NDArray[np.float64]:
    if not table.has("lure_accuracy"):
        return lure_accuracy(trials)
    given = pd.Series(table.numbers("lure_accuracy"))
    first = given.groupby(trials["subject"]).transform("first")
    for wrong, fault in [
        (given.notna() & ~given.between(0, 1), "is not a share between 0 and 1"),
        ((given - first).abs() > 1e-6, "differs from the subject's earlier rows"),
    ]:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"{table.where(row)}: the lure accuracy {given[row]:g} {fault}. "
                "Correct it, or remove the column to have it computed from the trials."
            )
    return first.to_numpy()
