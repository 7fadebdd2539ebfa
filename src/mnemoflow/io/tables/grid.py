"""A table's cells as places in its UTF-8 text, which costs four bytes a cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_ROWS_AT_ONCE = 1 << 15
_LONGEST_COMPARED_AS_WORDS = 96
_MOST_PADDING = 16
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], dtype="<u8")


@dataclass(frozen=True, eq=False)
class Spans:
    """Some cells of one column, without the quotation marks around them."""

    data: bytes
    starts: NDArray[np.intp]
    lengths: NDArray[np.intp]
    quoted: bool

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, rows: Any) -> Self:
        return replace(self, starts=self.starts[rows], lengths=self.lengths[rows])

    def without_leading_spaces(self) -> Self:
        """The cells without the first few spaces, which often follow a separator."""
        spans, codes = self, np.frombuffer(self.data, dtype=np.uint8)
        for _ in range(_MOST_PADDING):
            padded = (codes.take(spans.starts, mode="clip") == ord(" ")) & (spans.lengths > 0)
            if not padded.any():
                break
            spans = replace(spans, starts=spans.starts + padded, lengths=spans.lengths - padded)
        return spans

    def word(self, index: int) -> NDArray[np.uint64]:
        """Eight bytes of each cell as one integer, with zeros past the cell's end."""
        data = self.data.ljust(8)
        last = len(data) - 8
        words = np.ndarray(last + 1, dtype="<u8", buffer=data, strides=(1,))
        wanted = self.starts + 8 * index
        if wanted.max(initial=0) <= last:
            found = words[wanted]
        else:
            inside = np.minimum(wanted, last)
            found = words[inside] >> (8 * (wanted - inside)).astype(np.uint64)
        return found & _FIRST_BYTES.take(self.lengths - 8 * index, mode="clip")

    def distinct(self) -> tuple[NDArray[np.intp], Self]:
        """One cell for each spelling, and for every cell the position of its spelling."""
        longest = int(self.lengths.max(initial=0))
        if longest > _LONGEST_COMPARED_AS_WORDS:
            codes, found = pd.factorize(np.array(self._bytes(), dtype=object))
        else:
            codes, found = pd.factorize(self.word(0))
            for index in range(1, -(-longest // 8)):
                further, words = pd.factorize(self.word(index))
                codes, found = pd.factorize(codes * len(words) + further)
        examples = np.empty(len(found), dtype=np.intp)
        examples[codes] = np.arange(len(self))
        return codes, self.take(examples)

    def texts(self) -> list[str]:
        texts = [cell.decode().strip() for cell in self._bytes()]
        return [text.replace('""', '"') for text in texts] if self.quoted else texts

    def _bytes(self) -> list[bytes]:
        data, ends = self.data, (self.starts + self.lengths).tolist()
        return [data[start:end] for start, end in zip(self.starts.tolist(), ends, strict=True)]


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of equal width. A cell lies between two edges, which are the bytes that part cells."""

    data: bytes
    edges: NDArray[np.int32]
    """Columns + 1 by rows."""
    quoted: bool = False
    """Whether quotation marks enclose cells, and are doubled within them."""

    @classmethod
    def from_rows(cls, batches: Iterable[Sequence[Sequence[str]]], width: int) -> Self:
        """Pack rows, of which only one batch has to be in memory at a time."""
        pieces, edges, size = [], [np.empty((width + 1, 0), dtype=np.int32)], 0
        for rows in filter(len, batches):
            piece = "\0".join(chain([""], chain.from_iterable(rows), [""])).encode()
            marks = np.flatnonzero(np.frombuffer(piece, dtype=np.uint8) == 0) + size
            before = marks[:-1].reshape(len(rows), width).T
            edges.append(np.vstack([before, marks[width::width]], dtype=np.int32))
            pieces.append(piece)
            size += len(piece)
        return cls(b"".join(pieces), np.hstack(edges))

    def __len__(self) -> int:
        return self.edges.shape[1]

    def take(self, rows: Any) -> Self:
        return replace(self, edges=self.edges[:, rows])

    def may_hold(self, character: bytes) -> bool:
        """False if no cell holds the character, as far as that is quick to tell."""
        parts_cells = len(self.edges) > 2 and self.data.startswith(character, self.edges[1, 0])
        return character in self.data and (self.quoted or not parts_cells)

    def parts(self, column: int) -> Iterator[tuple[slice, Spans]]:
        """A column in parts that fit the processor's cache."""
        for first in range(0, len(self), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            yield rows, self.spans(column, rows)

    def spans(self, column: int, rows: Any) -> Spans:
        starts = np.add(self.edges[column, rows], 1, dtype=np.intp)
        lengths = self.edges[column + 1, rows] - starts
        if self.quoted:
            enclosed = np.frombuffer(self.data, np.uint8).take(starts, mode="clip") == ord('"')
            starts, lengths = starts + enclosed, lengths - 2 * enclosed
        return Spans(self.data, starts, lengths, self.quoted)

    def text(self, column: int) -> NDArray[np.object_]:
        """A column's stripped cells. Equal cells near each other share one string."""
        cells = np.empty(len(self), dtype=object)
        for rows, spans in self.parts(column):
            codes, distinct = spans.distinct()
            cells[rows] = np.array(distinct.texts(), dtype=object)[codes]
        return cells

    def row(self, row: int) -> list[str]:
        return [self.spans(column, [row]).texts()[0] for column in range(len(self.edges) - 1)]
