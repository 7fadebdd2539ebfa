"""The reader's array operations agree with `csv` and with `float`, cell by cell."""

import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from mnemoflow.errors import InputError
from mnemoflow.io.tables import body, columns, grid, read_table, scan
from mnemoflow.io.tables.numbers import is_number, may_group_thousands, parse_number

CELLS = ["1", "2.50", "face", "", " ", " x ", "é", "\xa0", "a b", "long " * 30, "!", "nine bytes"]
AWKWARD = ['"a"', '""', '"a""b"', '"a,b;c\td"', '"a\nb"', '5"', '"open', ' "a"', '"a" ']


def outcome(path):
    try:
        table = read_table(path, ["a"])
    except InputError as error:
        return str(error)
    return table.frame.to_numpy().tolist(), table.lines


def test_the_scan_finds_the_cells_that_csv_does(tmp_path, monkeypatch):
    rng, path, scanned = random.Random(0), tmp_path / "table.txt", []
    monkeypatch.setattr(scan, "_BLOCK_BYTES", 20)
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", 3)

    def spy(*arguments):
        scanned.append(scan.scan(*arguments))
        return scanned[-1]

    for _ in range(300):
        separator, pool = rng.choice("\t,;"), CELLS * 2 + rng.sample(AWKWARD, 3)
        widths = rng.choices([3, 0, 2, 4], [30, 3, 1, 1], k=rng.randrange(6))
        rows = [["a", "b", "c"], *(rng.choices(pool, k=width) for width in widths)]
        end = rng.choice(["\n", separator + "\n"])
        path.write_text(end.join(map(separator.join, rows)) + rng.choice(["", "\n"]), "utf-8")
        monkeypatch.setattr(body, "scan", spy)
        found = outcome(path)
        monkeypatch.setattr(body, "scan", lambda *_: None)
        assert found == outcome(path), path.read_text("utf-8")
    assert 100 < sum(each is not None for each in scanned) < len(scanned)


def spellings():
    rng = random.Random(0)
    for _ in range(4000):
        value = rng.gauss(0, 10 ** rng.randrange(-8, 20))
        yield from (repr(value), f"{value:.3f}", f"{value:.2e}".replace(".", ","))
        yield "".join(rng.choices("0123456789.,+-eE _−", k=rng.randrange(8)))
        # At and beside the point halfway between two floats, where rounding twice goes wrong.
        yield f"{rng.randrange(2**52, 2**53)}.{rng.choice(['5', '499', '501'])}"
        yield f"{rng.randrange(1, 10)}.{rng.randrange(10**18):018}"
    yield from ("n/a", "-999", "-999,000", "-0", "1e999", "inf", "9" * 40, "−1.250", "0.250")


@pytest.mark.parametrize("rows_at_once", [40, 2**15])
def test_a_column_parses_as_its_cells_do(monkeypatch, rows_at_once):
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", rows_at_once)
    cells = list(spellings())
    values, forms = columns.parse_column(grid.Grid.from_rows([[[c] for c in cells]], 1), 0)
    cells = [cell.strip() for cell in cells]
    expected = [parse_number(cell) for cell in cells]
    assert values.tobytes() == np.array(expected, dtype=float).tobytes()
    for form, found in {
        columns.NOT_A_NUMBER: [value is None for value in expected],
        columns.GROUPED: list(map(may_group_thousands, cells)),
        columns.POINT: [is_number(cell) and "." in cell for cell in cells],
        columns.COMMA: [is_number(cell) and "," in cell for cell in cells],
    }.items():
        np.testing.assert_array_equal(forms & form > 0, found)


def test_numbers_are_read_without_a_string_for_each_cell(tmp_path):
    path, values = tmp_path / "table.tsv", np.arange(400_000).reshape(-1, 2) / 16
    path.write_text("a\tb\n" + "".join(f"{a}\t{b}\n" for a, b in values.tolist()))
    tracemalloc.start()
    try:
        found = read_table(path).numbers("b")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(found, values[:, 1])
    assert peak < 50 * values.size  # A string alone takes more.


def test_a_table_can_be_remade_from_its_frame(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("a,b\n1.5,x\n\n2,y\n")
    table = read_table(path)
    renamed = replace(table, frame=table.frame.rename(columns={"a": "c"})).take([1])
    assert (list(renamed.numbers("c")), renamed.lines) == ([2], [4])
    assert list(table.frame.dtypes) == [object, object]
