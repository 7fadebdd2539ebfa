"""Read the semantic vectors of a study's words."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import require_file
from mnemoflow.io.tables import read_table

_EMBEDDING_SUFFIXES = (".txt", ".vec")


def read_word_vectors(
    path: Path, words: Iterable[str], if_missing: str = "Semantic clustering leaves such words out."
) -> dict[str, NDArray[np.float64]]:
    """Return the vectors of `words`, by their lower case. Of two spellings, the first counts."""
    wanted = {word.casefold() for word in words}
    read = _from_embedding if path.suffix.lower() in _EMBEDDING_SUFFIXES else _from_table
    vectors: dict[str, NDArray[np.float64]] = {}
    for place, word, vector in read(path, wanted):
        size = len(next(iter(vectors.values()), vector))
        if len(vector) != size or size < 2 or not np.isfinite(vector).all() or not vector.any():
            raise InputError(
                f"{place}: {word!r} needs {max(size, 2)} numbers, not all of them 0. Fill them in, "
                "or remove the row."
            )
        vectors.setdefault(word, vector)
    if wanted and not vectors:
        raise InputError(
            f"{path}: has a vector for none of the studied words, such as "
            f"{listing(sorted(wanted), 3)}. Each row must begin with its word."
        )
    if missing := sorted(wanted.difference(vectors)):
        notes.warn(f"{path}: has no vector for {listing(missing, 5)}. {if_missing}")
    return vectors


def _from_table(path: Path, wanted: set[str]) -> Iterator[tuple[str, str, NDArray[np.float64]]]:
    table = read_table(path)
    names, *dimensions = table.columns
    table = table.take(np.array([word.casefold() in wanted for word in table.text(names)], bool))
    values = np.reshape([table.numbers(name) for name in dimensions], (len(dimensions), len(table)))
    whole = np.flatnonzero((values == values.round()).all(axis=1))
    if len(whole) == 1 and min(values.shape) > 2 and len(set(values[whole[0]])) == len(table):
        raise InputError(
            f"{path}: column {dimensions[whole[0]]!r} numbers the words, so it is no dimension. "
            "Remove it."
        )
    for row, word in enumerate(table.text(names)):
        yield table.where(row), word.casefold(), values[:, row]


def _from_embedding(path: Path, wanted: set[str]) -> Iterator[tuple[str, str, NDArray[np.float64]]]:
    """A line at a time, since such files hold millions of words."""
    with require_file(path).open(encoding="utf-8-sig", errors="replace") as stream:
        for number, line in enumerate(stream, start=1):
            word, *rest = line.split(maxsplit=1) or [""]
            if word.casefold() not in wanted:
                continue
            cells, place = "".join(rest).split(), f"{path}, line {number}"
            if number == 1 and len(cells) == 1:  # word2vec's count of words and dimensions
                continue
            try:
                vector = np.array(cells, dtype=float)
            except ValueError:
                raise InputError(
                    f"{place}: must hold a word and then numbers, with spaces between them and "
                    "decimal points. Give a table with a header the ending .tsv or .csv."
                ) from None
            yield place, word.casefold(), vector
