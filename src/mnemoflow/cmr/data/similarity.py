"""How alike the items of each list are: by category, from a table, or by their word vectors."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.semantics import category_similarity, word_similarity
from mnemoflow.cmr.settings import CmrSettings, NamedModel
from mnemoflow.errors import InputError, listing
from mnemoflow.io.free_recall.table import match_key
from mnemoflow.io.free_recall.vectors import read_word_vectors
from mnemoflow.io.tables import read_table
from mnemoflow.io.tables.table import column_key


def read_similarities(settings: CmrSettings, recalls: Recalls) -> dict[str, NDArray[np.float64]]:
    """The similarities (lists, cue, target) of each named model that has a semantic term."""
    by_source: dict[tuple[Path | None, Path | None], NDArray[np.float64]] = {}
    found = {}
    for name, model in settings.models.items():
        if model.semantic_terms:
            if (source := (model.similarity, model.vectors)) not in by_source:
                by_source[source] = _read(name, model, recalls)
            found[name] = by_source[source]
    return found


def _read(name: str, model: NamedModel, recalls: Recalls) -> NDArray[np.float64]:
    words = np.unique(recalls.item).tolist()
    if model.similarity:
        similarity = word_similarity(recalls, _from_table(model.similarity, words))
    elif model.vectors:
        similarity = word_similarity(recalls, _from_vectors(model.vectors, words))
    elif not (unknown := recalls.category == "").all():
        if unknown.any():
            notes.warn(f"{unknown.sum():,} studied items have no category, so none is like them.")
        similarity = category_similarity(recalls)
    else:
        raise InputError(
            f"Model {name!r} has a semantic term, but no studied item has a category. Name the "
            "column in `columns.category` or `events.category_column`, or give the model "
            "`similarity` or `vectors`."
        )
    if not similarity.any():
        place = model.files[0] if model.files else f"The categories of model {name!r}"
        raise InputError(
            f"{place}: all items that share a list are equally alike, so a semantic term has "
            "nothing to fit."
        )
    return similarity


def _from_vectors(path: Path, words: Sequence[str]) -> NDArray[np.float64]:
    vectors = read_word_vectors(path, words, "Such words are taken to be of average similarity.")
    missing = np.full(len(next(iter(vectors.values()))), np.nan)
    stacked = np.array([vectors.get(word, missing) for word in words])
    stacked /= np.linalg.norm(stacked, axis=1, keepdims=True)
    return stacked @ stacked.T


def _from_table(path: Path, words: Sequence[str]) -> NDArray[np.float64]:
    table = read_table(path)
    first, *targets = table.columns
    rows, columns = (_places(names, words, path) for names in (table.text(first).tolist(), targets))
    known = (rows >= 0) & (columns >= 0)
    if not known.any():
        raise InputError(
            f"{path}: names none of the studied words, such as {listing(words, 3)}, in both its "
            "header and its first column."
        )
    table, similarity = table.take(rows[known]), np.full((len(words), len(words)), np.nan)
    values = np.transpose([table.numbers(targets[at]) for at in columns[known]])
    if not known.all():
        absent = listing(np.array(words)[~known].tolist(), 5)
        notes.warn(f"{path}: lacks {absent}. Such words are taken to be of average similarity.")
    if np.isinf(values).any():
        raise InputError(f"{path}: holds an infinite similarity. Give finite numbers.")
    if np.isfinite(diagonal := np.diag(values)).all() and (diagonal < np.nanmean(values)).all():
        notes.warn(f"{path}: each word is less like itself than like others. Are these distances?")
    values = np.where(np.isnan(values), values.T, values)  # One triangle is enough.
    if blanks := np.isnan(values).sum() - np.isnan(diagonal).sum():
        notes.warn(f"{path}: {blanks:,} pairs have no value, and are taken to be average.")
    similarity[np.ix_(known, known)] = values
    return similarity


def _places(names: Sequence[str], words: Sequence[str], path: Path) -> NDArray[np.int64]:
    """Where each word stands among ``names``, or -1."""
    keys = [column_key(word) for word in words]
    place = dict.fromkeys(keys, -1)
    for index, name in enumerate(column_key(match_key(name)) for name in names):
        if place.get(name, -1) >= 0:
            raise InputError(f"{path}: names {name!r} twice. Keep one row and column for it.")
        if name in place:
            place[name] = index
    return np.array([place[key] for key in keys])
