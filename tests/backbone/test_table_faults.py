"""Faults that must not matter, tables pasted twice, and the limits on a table's size."""

import numpy as np
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.sheet import read_run_sheet
from mnemoflow.io.tables import grid, limits
from tests.backbone.test_tables import read, text_of, workbook

ONSETS = ["10.016", "40.033", "70.049"]
EVENTS = [["onset", "trial_type"], ["1.5", "face"], ["4", "house"]]
OTHERS = [["onset", "trial_type"], ["1.5", "face"], ["5", "house"]]


def beside(onsets, name, cells, separator="\t"):
    quote = '"' if separator == "," else ""
    rows = [[a, quote + b + quote] for a, b in zip(onsets, cells, strict=True)]
    return text_of([["onset", name], *rows], separator)


def with_commas(cells):
    return [cell.replace(".", ",") for cell in cells]


CODES = [
    ["1", "1,2", "2"],
    ["1,2", "2,1", "3,4"],
    ["12", "14", "12,14"],
    ["3,12", "3,12,7", "n/a"],
    ["late", "1,2", "see the log, page 2"],
]


@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize("cells", CODES)
def test_lists_in_an_unused_column_do_not_stop_decimal_points(tmp_path, cells, separator):
    with notes.recording() as seen:
        table = read(tmp_path, beside(ONSETS, "keys", cells, separator), ["onset"])
        assert list(table.numbers("onset")) == [10.016, 40.033, 70.049]
    assert not seen.warnings


@pytest.mark.parametrize("cells", CODES)
def test_lists_in_an_unused_column_do_not_vouch_for_decimal_commas(tmp_path, cells):
    table = read(tmp_path, beside(with_commas(ONSETS), "keys", cells), ["onset"])
    with pytest.raises(InputError, match=r"line 2: '10,016'.*thousands"):
        table.numbers("onset")


def test_a_version_number_does_not_stop_decimal_commas(tmp_path):
    table = read(tmp_path, beside(with_commas(ONSETS), "version", ["3.2"] * 3, ";"), ["onset"])
    assert table.numbers("onset")[0] == 10.016


@pytest.mark.parametrize(
    ("name", "cells"), [("duration", ["1,5", "2", "2"]), ("rt", ["0,53", "late", "1,2"])]
)
def test_real_decimal_commas_elsewhere_decide(tmp_path, name, cells):
    with pytest.raises(InputError, match="thousands"):
        read(tmp_path, beside(ONSETS, name, cells), ["onset"]).numbers("onset")
    assert (
        read(tmp_path, beside(with_commas(ONSETS), name, cells), []).numbers("onset")[0] == 10.016
    )


def test_commas_that_may_be_decimal_bring_a_warning(tmp_path):
    with notes.recording() as seen:
        table = read(tmp_path, beside(ONSETS, "x", ["12,75", "3,14", "8"]), ["onset"])
        assert table.numbers("onset")[0] == 10.016
    assert "another column seems to use the other mark" in seen.warnings[0]


@pytest.mark.parametrize("order", [("onset", "x"), ("x", "onset")])
def test_two_used_columns_must_agree_on_the_mark(tmp_path, order):
    table = read(tmp_path, beside(ONSETS, "x", ["1", "1,2", "2"]), ["onset"])
    table.numbers(order[0])
    with pytest.raises(InputError, match=r"'10.016' in column 'onset'.*thousands"):
        table.take([0, 1]).numbers(order[1])


@pytest.mark.parametrize("save", [text_of, lambda rows: text_of(rows, ";"), workbook])
@pytest.mark.parametrize("names", [("note", "Note "), ("", ""), ("x", ""), ("", "unnamed_3")])
def test_the_names_of_unused_columns_do_not_matter(tmp_path, save, names):
    rows = [[*EVENTS[0], *names], [*EVENTS[1], "a", "moved"], [*EVENTS[2], "b", ""]]
    table = read(tmp_path, save(rows), ["onset"])
    assert list(table.numbers("onset")) == [1.5, 4]
    assert list(table.text("trial_type")) == ["face", "house"]


def test_two_columns_of_one_name_are_refused_when_used(tmp_path):
    table = read(tmp_path, "onset,rt,RT\n1,2,3\n", ["onset"])
    for ask in (table.numbers, table.text, table.take([0]).text):
        with pytest.raises(InputError, match="line 1: more than one column is named 'rt'"):
            ask("rt")
    sheet = tmp_path / "runs.csv"
    sheet.write_text("subject,task,run,bold,events,mask,mask\n1,x,1,b.nii,e.tsv,m.nii,n.nii\n")
    with pytest.raises(InputError, match="more than one column is named 'mask'"):
        read_run_sheet(sheet)


@pytest.mark.parametrize(
    "content",
    [
        "onset\ttype\t\n1\tface\t\n2\t\tface\n",
        "onset;rt;\n1;0,5;\n2;;0,7\n",
        "onset,rt,\n1,5,2\n2,5,3\n",
    ],
)
def test_values_pushed_past_the_last_name_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="has 3 cells, but the header"):
        read(tmp_path, content, ["onset"])


def test_stray_quotes_that_swallow_rows_bring_a_warning(tmp_path):
    with notes.recording() as seen:
        read(tmp_path, 'onset,note\n1,"tall\n2,x\n3,5"\n', ["onset"])
    assert "line 2: a quoted cell runs over several lines" in seen.warnings[0]


def quoted(rows):
    return text_of([[f'"{cell}"' for cell in row] for row in rows], ",")


JOINED = {
    "plainly": lambda a, b: text_of(a) + text_of(b),
    "three times": lambda a, b: text_of(a) * 2 + text_of(b),
    "with byte order marks": lambda a, b: f"\ufeff{quoted(a)}\ufeff{quoted(b)}",
    "as UTF-16": lambda a, b: text_of(a).encode("utf-16") + text_of(b).encode("utf-16"),
    "without a line end": lambda a, b: text_of(a).rstrip() + text_of(b).rstrip(),
    "quoted, without a line end": lambda a, b: quoted(a).rstrip() + quoted(b),
    "with a gap and other line ends": lambda a, b: text_of(a) + "\t\n\n" + text_of(b, "\t", "\r\n"),
    "with titles": lambda a, b: text_of([["Run 1"], *a, ["Run 1"], *b], ";"),
    "with the header in capitals": lambda a, b: text_of([*a, ["ONSET", "Trial Type"], *b[1:]]),
    "in a workbook": lambda a, b: workbook([*a, [], *b]),
}


@pytest.mark.parametrize("how", JOINED)
def test_an_exact_copy_is_read_once_with_a_warning(tmp_path, how):
    with notes.recording() as seen:
        table = read(tmp_path, JOINED[how](EVENTS, EVENTS), ["onset"])
    assert table.frame.to_numpy().tolist() == EVENTS[1:]
    (warning,) = seen.warnings
    assert f"the same table {3 if how == 'three times' else 2} times" in warning


@pytest.mark.parametrize("below", [OTHERS, EVENTS[:2], [*EVENTS, ["9", "face"]]])
@pytest.mark.parametrize("how", JOINED)
def test_a_second_table_is_refused_as_such(tmp_path, how, below):
    with pytest.raises(InputError, match=r"table.txt, line \d: repeats the header of line"):
        read(tmp_path, JOINED[how](EVENTS, below), ["onset"])


@pytest.mark.parametrize(
    "below",
    [[row[::-1] for row in EVENTS], [[*row, "x"] for row in EVENTS]],
    ids=["order", "width"],
)
def test_a_second_table_with_other_columns_is_refused_as_such(tmp_path, below):
    with pytest.raises(InputError, match="line 4: repeats the header of line 1"):
        read(tmp_path, text_of([*EVENTS, *below]), ["onset"])


@pytest.mark.parametrize("content", ["word\ncat\nword\ndog\n", "a,b\n1,2\n1,2\na,2\n"])
def test_repeated_values_are_no_copy(tmp_path, content):
    assert len(read(tmp_path, content, [])) == 3


@pytest.mark.parametrize("save", [text_of, lambda rows: text_of(rows, "\t") + " \t \t ", workbook])
def test_the_limit_on_cells(tmp_path, monkeypatch, save):
    rows = [["a", "b"], *([str(n), "x"] for n in range(10))]
    monkeypatch.setattr(limits, "MAX_CELLS", 22)
    assert len(read(tmp_path, save(rows), ["a"])) == 10
    monkeypatch.setattr(limits, "MAX_CELLS", 19)
    with pytest.raises(InputError, match=r"table.txt: has more than the limit of 19 cells"):
        read(tmp_path, save(rows), ["a"])


def test_the_limits_on_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINES", 3)
    monkeypatch.setattr(limits, "MAX_LINE_MB", 1e-5)
    assert len(read(tmp_path, "a,b\n1,2\n12345,7890\n", ["a"])) == 2
    with pytest.raises(InputError, match="more than the limit of 3 lines"):
        read(tmp_path, "a,b\n1,2\n3,4\n5,6", ["a"])
    with pytest.raises(InputError, match="line 3: is longer than the limit"):
        read(tmp_path, "a,b\n1,2\n12345,78901\n", ["a"])


def test_running_out_of_memory_names_the_file(tmp_path, monkeypatch):
    table = read(tmp_path, text_of(EVENTS), ["onset"])
    monkeypatch.setattr(grid.Grid, "spans", lambda *_: np.empty(2**60, dtype=np.uint8))
    for work in (
        lambda: read(tmp_path, text_of(EVENTS), ["onset"]),
        lambda: table.numbers("onset"),
        lambda: table.text("onset"),
        lambda: table.frame,
    ):
        with pytest.raises(InputError, match=r"table.txt: does not fit in the memory"):
            work()
