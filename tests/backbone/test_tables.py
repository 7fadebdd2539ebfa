"""The reader of users' tables: each way of saving one gives the same result, or a clear error."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.tables import cells, read_table

HEADER = ["subject", "item", "recall_time"]
ROWS = [["007", "NULL", "1.5"], ["010", "café", "12.25"], ["8", "NA", "n/a"], ["8", "TRUE", "-3"]]


def text_of(rows, separator="\t", newline="\n"):
    return "".join(separator.join(row) + newline for row in rows)


def with_decimal_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def read(tmp_path, content, required=HEADER, name="table.txt"):
    path = tmp_path / name
    if isinstance(content, openpyxl.Workbook):
        content.save(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, required)


def assert_is_the_sample(table):
    assert list(table.text("subject")) == ["007", "010", "8", "8"]
    assert list(table.text("item")) == ["NULL", "café", "NA", "TRUE"]
    np.testing.assert_array_equal(table.numbers("recall_time"), [1.5, 12.25, np.nan, -3])


SAMPLE = [HEADER, *ROWS]
SAVED_AS = {
    **{
        encoding: text_of(SAMPLE).encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": text_of(SAMPLE, newline="\r\n"),
    "cr": text_of(SAMPLE, newline="\r"),
    "commas": text_of(SAMPLE, ","),
    "commas and spaces": text_of(SAMPLE, ", "),
    "quoted": text_of([[f'"{cell}"' for cell in row] for row in SAMPLE], ","),
    "decimal commas": text_of(with_decimal_commas(SAMPLE), ";"),
    "decimal commas and tabs": text_of(with_decimal_commas(SAMPLE)),
    "declared separator": "sep=;\n" + text_of(SAMPLE, ";"),
    "header case": text_of([[" Subject", "ITEM ", "Recall Time"], *ROWS]),
    "title": text_of([["Experiment 2, final; do not edit"], [], *SAMPLE], ","),
    "padded title": text_of([["Experiment 2", "", ""], *SAMPLE], ";"),
    "empty rows": text_of([[], HEADER, ["", "", ""], *ROWS, [], []]),
    "trailing separators": text_of([[*row, "", ""] for row in SAMPLE], ","),
    "row numbers": text_of([[str(n or ""), *row] for n, row in enumerate(SAMPLE)], ","),
    "decomposed accents": text_of(SAMPLE).replace("é", "e\u0301"),
    "no final newline": text_of(SAMPLE).rstrip(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_each_way_of_saving_text_reads_the_same(tmp_path, form):
    assert_is_the_sample(read(tmp_path, SAVED_AS[form]))


@pytest.mark.parametrize("form", ["utf-16", "decimal commas", "padded title", "row numbers"])
def test_the_header_is_found_without_required_columns(tmp_path, form):
    assert_is_the_sample(read(tmp_path, SAVED_AS[form], required=()))


@pytest.mark.parametrize("separator", "\t;")
def test_decimal_commas_are_not_taken_for_separators(tmp_path, separator):
    table = read(tmp_path, text_of([["a", "b"], ["0,1", "0,2"], ["0,3", "0,4"]], separator), ())
    assert list(table.numbers("b")) == [0.2, 0.4]


def test_gzipped_text(tmp_path):
    assert_is_the_sample(read(tmp_path, gzip.compress(SAVED_AS["utf-8"]), name="table.tsv.gz"))


def test_a_workbook_reads_as_it_looks(tmp_path):
    rows = [
        ["Title"],
        [],
        HEADER,
        [7, "NULL", 1.5],
        ["010", "café", 12.25],
        [8, "NA"],
        [8, True, -3],
    ]
    book = workbook([["notes"], ["none"]], rows)
    book.worksheets[1]["A4"].number_format = "000"
    assert_is_the_sample(read(tmp_path, book, name="table.xlsx"))


@pytest.mark.parametrize("mark", ["n/a", "NaN", "", "-999", "-999.0", "*", "NA", "#N/A"])
def test_missing_numbers(tmp_path, mark):
    table = read(tmp_path, f"a\tb\nx\t{mark}\ny\t2\n", ["a", "b"])
    np.testing.assert_array_equal(table.numbers("b"), [np.nan, 2])


def test_a_stray_quote_in_a_tsv_swallows_no_rows(tmp_path):
    table = read(tmp_path, 'a\tb\n"tall\t1\nshort\t2\n5"\t3\n', ["a", "b"])
    assert list(table.text("a")) == ['"tall', "short", '5"']


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n\n", "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81\x8d", "is not text"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        ("version https://git-lfs.github.com/spec/v1\n", "never downloaded"),
        ("a,bb\n1,2\n", "has no column 'b'. Did you mean 'bb'"),
        ("a,b,A\n1,2,3\n", "more than one column is named 'a'"),
        ("a,b\n1,2\n3,4,5\n", "line 3: has 3 cells"),
        ("a,b\n1,2\n3", "line 3: has 1 cell,"),
        ('a,b\n1,2\n"3,4\n5,6\n', "line 3: cannot be split"),
        ("a,b\n1,2\n\n3,four\n", "line 4: 'four' in column 'b' is not a number"),
        ("a,b\nпамять,1\n".encode("cp1251"), "line 2: is neither clean UTF-8"),
        ("a,b\ncafé,1\n".encode() + b"\xeb,2\n", "line 2: is neither clean UTF-8"),
        ("a,b,c\n1,2,x\n3,4,y\nTotal,6,\n", "line 4: looks like a row of totals"),
        ("a;b\n1;1.250\n2;800\n", "thousands separator"),
        ("a,b\n1,inf\n", "not a number"),
        ("a,b\n1,1_000\n", "not a number"),
        ('a,b\n1,"1,250"\n2,800\n', "thousands separator"),
        ("a;b\n0,5;1.250\n2;800\n", "thousands separator"),
    ],
)
def test_a_broken_table_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, content, ["a", "b"]).numbers("b")
    assert "table.txt" in str(caught.value)


def test_a_workbook_that_could_be_misread_is_refused(tmp_path):
    with pytest.raises(InputError, match="could each be the table"):
        read(tmp_path, workbook(SAMPLE, SAMPLE), name="two.xlsx")
    with pytest.raises(InputError, match="cell C2: holds a formula"):
        read(tmp_path, workbook([HEADER, ["1", "x", "=1+1"]]), name="formula.xlsx")


def test_a_link_without_content_is_named_as_such(tmp_path):
    (tmp_path / "events.tsv").symlink_to(".git/annex/objects/absent")
    with pytest.raises(InputError, match="never downloaded"):
        read_table(tmp_path / "events.tsv")


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_TABLE_MB", 0.01)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, gzip.compress(b"a\tb\n" * 10_000), name="table.tsv.gz")


def test_selectors(tmp_path):
    table = read(tmp_path, "type,code\nFace,1.0\nhouse,01\nFace,2\n", ["type"])
    assert list(table.select({"Type": ["face"], "code": ["1"]})) == [True, False, False]
    assert list(table.select({"code": ["01", "2"]})) == [False, True, True]
    with pytest.raises(InputError, match="holds 'Face', 'house'"):
        table.select({"type": ["cat"]})


def test_labels_that_differ_in_case_stay_apart_with_a_warning(tmp_path):
    with notes.recording() as seen:
        chosen = read(tmp_path, "cue,n\nA,1\na,2\n", ["cue"]).select({"cue": ["a"]})
    assert list(chosen) == [False, True]
    assert "differ only in case" in seen.warnings[0]


words = (
    st.text("abcXYZé0123 ,;\"'<=$", min_size=1, max_size=8)
    .map(str.strip)
    .filter(lambda w: w and "éééé" not in w)
)
quarters = st.integers(-3000, 3000).map(lambda n: n / 4)


@settings(derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(words, quarters), min_size=1, max_size=8),
    separator=st.sampled_from("\t,;"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    mark=st.sampled_from(".,"),
)
def test_whatever_csv_writes_is_read_back(
    tmp_path_factory, rows, separator, encoding, newline, mark
):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=newline)
    writer.writerows([("word", "value"), *((w, str(v).replace(".", mark)) for w, v in rows)])
    folder = tmp_path_factory.getbasetemp()
    table = read(folder, stream.getvalue().encode(encoding), ["word", "value"])
    assert list(zip(table.text("word"), table.numbers("value"), strict=True)) == rows


labels = st.sampled_from(["old", "new", "lure", "NA", "n/a", "2", "007"])


@settings(derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(labels, labels), min_size=1, max_size=12),
    first=st.lists(labels, min_size=1),
    second=st.lists(labels, min_size=1),
)
def test_a_selector_is_an_and_of_ors(tmp_path_factory, rows, first, second):
    table = read(tmp_path_factory.getbasetemp(), text_of([("a", "b"), *rows]), ["a", "b"])
    chosen = table.select({"a": first, "b": second}, allow_empty=True)
    assert list(chosen) == [a in first and b in second for a, b in rows]
