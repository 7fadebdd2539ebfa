"""Timing files, durations in milliseconds, and tables that were pasted twice."""

import numpy as np
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.events import load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.free_recall.events import read_events
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from tests.fmri.files import checked, series, write, write_image, write_sheet

EXPECTED = [
    [(2, 1.5, "face"), (9, 3, "house"), (20.5, 1.5, "face")],
    [(4, 3, "house"), (12, 3, "house"), (30, 3, "house")],
]
FSL = {
    "r1_face.txt": "2 1.5 1\n20.5 1.5 1\n",
    "r1_house.txt": '"9.0"\t"3.0"\t"1.0"\r\n\r\n',
    "r2_face.txt": "0 0 0\n",
    "r2_house.txt": "\ufeff4,3,1\n12,3,1\n3e1,3,1",
}
AFNI = {"face.1D": "2:1.5 20.5*1:1.5\n*\n", "house.1D": "# made by hand\n9 *\n4 12 30\n"}


def read(folder, files, cells, **settings):
    for name, text in files.items():
        write(folder / name, text)
    rows = [
        {"bold": write_image(folder / f"{n}.nii", series()), **own} for n, own in enumerate(cells)
    ]
    (unit,) = checked(write_sheet(folder, rows), **settings)[2]
    assert all(folder / name in unit.files for name in files) or settings
    found = [load_events(read_header(run, FmriSettings())) for run in runs_of(unit)]
    return [list(zip(e.onsets_s, e.durations_s, e.text("trial_type"), strict=True)) for e in found]


@pytest.mark.parametrize(
    ("files", "cells"),
    [
        (FSL, [{"events": f"r{n}_*.txt"} for n in (1, 2)]),
        (FSL, [{"events": f"face=r{n}_face.txt | house = r{n}_house.txt"} for n in (1, 2)]),
        (FSL | {"r2_face.txt": ""}, [{"events": f"r{n}_*.txt"} for n in (1, 2)]),
        (FSL | {"r1_face.txt": "2;1,5;1\n20,5;1,5;1"}, [{"events": f"r{n}_*.txt"} for n in (1, 2)]),
        (AFNI, [{"events": "face.1D; house.1D", "duration": 3}] * 2),
        (AFNI, [{"events": "*.1D", "duration": 3}] * 2),
        (AFNI | {"face.1D": "20.5:1.5 2:1.5\n-1:1"}, [{"events": "*.1D", "duration": 3}] * 2),
        (AFNI | {"face.1D": "2:1.5 20.5:1.5\n99999"}, [{"events": "*.1D", "duration": 3}] * 2),
    ],
)
def test_timing_files_are_read_as_events(tmp_path, files, cells):
    assert read(tmp_path, files, cells) == EXPECTED


def test_an_excluded_run_keeps_its_row_in_afnis_files(tmp_path):
    cells = [{"events": "*.1D", "duration": 3}] * 2
    assert read(tmp_path, AFNI, cells, exclude_runs="sub-01_task-a_run-1") == EXPECTED[1:]


def test_three_numbers_on_a_row_are_fsls_unless_they_can_be_each_runs_onsets(tmp_path):
    files = {"a.txt": "3 14 25\n5 16 27\n", "b.txt": "3 14 1\n25 2 1\n"}
    first, second = read(tmp_path, files, [{"events": "a.txt|b.txt", "duration": 0}] * 2)
    assert [onset for onset, _, kind in second if kind == "a"] == [5, 16, 27]
    assert [event for event in first if event[2] == "b"] == [(3, 14, "b"), (25, 2, "b")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 9\n12 19\n22 29\n", "3 rows.*for 2 runs.*header names onset, duration"),
        ("12 2\n22 2\n", "line 1: its numbers repeat or fall"),
        ("10 50 90\n12 52 92\n14 54 94\n", "3 rows.*for 2 runs"),
        ("0 1 1 0\n0 0 1 1\n", "a value for each volume"),
        ("2 1 1\n9 1 1\n12 1 1\n15 1 1\n18 1 1\n21 1 oops\n", "line 6: 'oops' is not a time"),
        ("#DIV/0! 1 1\n9 1 1\n", "line 1: '#DIV/0!' is not a time"),
        ("2 1 face\n9 1 house\n", "line 1: 'face' is not a time.*header names onset"),
        ("2 1 1\n90 1 1\n", r"a\.txt, line 2: an event starts at 90 s"),
    ],
)
def test_doubtful_timing_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {"a.txt": text}, [{"events": "a.txt"}] * 2)


def test_a_selector_that_one_timing_file_cannot_serve_says_what_is_needed(tmp_path):
    write(tmp_path / "events.tsv", "10 16 1\n")
    sheet = write_sheet(tmp_path, [{"bold": write_image(tmp_path / "a.nii", series())}])
    with pytest.raises(InputError, match=r"one for each condition.*header names onset, duration"):
        checked(sheet, {"selectors": {"x": (None, {"trial_type": ["face"]})}})


def loaded(folder, rows, **options):
    path = write(folder / "e.csv", "onset,duration\n" + "".join(f"{t},{d}\n" for t, d in rows))
    header = RunHeader(Run("1", "a", "1", path, events=path), None, 200, 0, 2, 1)
    with notes.recording() as seen:
        return load_events(header, **options), " ".join(seen.warnings)


@pytest.mark.parametrize("milliseconds", [100, 250, 420, 500, 2000])
def test_durations_in_milliseconds_are_refused_where_they_are_used(tmp_path, milliseconds):
    rows = [(20 + 12 * trial, milliseconds) for trial in range(28)]
    with pytest.raises(InputError, match=r"line 2: .* not in milliseconds"):
        loaded(tmp_path, rows)
    events, warnings = loaded(tmp_path, rows, use_durations=False)
    assert np.isnan(events.durations_s).all() and "milliseconds" in warnings


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (
            [(20 + 12 * trial, 50) for trial in range(27)],
            "events last 50 s, but one starts every 12",
        ),
        ([(40 * block, 40) for block in range(10)], ""),
        ([(0, 410), (10, 60), (100, 60), (300, 2)], ""),
        ([(-300, 700)], ""),
    ],
)
def test_long_events_are_doubted_only_if_they_pile_up(tmp_path, rows, warning):
    warnings = loaded(tmp_path, rows)[1]
    assert warning in warnings and bool(warning) == bool(warnings)


def test_onsets_in_milliseconds_are_named(tmp_path):
    with pytest.raises(InputError, match="seem to be in milliseconds"):
        loaded(tmp_path, [(12_000, 1), (350_000, 1)])


@pytest.mark.parametrize("copies", [2, 3])
def test_rows_that_were_pasted_again_count_once(tmp_path, copies):
    events, warnings = loaded(tmp_path, [(4, 1), (4, 2), (390, 1)] * copies)
    assert events.onsets_s.tolist() == [4, 4, 390] and "line 5: the whole table" in warnings


def test_so_do_those_of_free_recall(tmp_path):
    header, rows = "onset,trial_type,item_name\n", "1,WORD,OX\n3,WORD,ANT\n9,REC_WORD,OX\n"
    once, twice = (
        read_events(write(tmp_path / "e.csv", header + rows * n), FreeRecallEvents(), "a")
        for n in (1, 2)
    )
    assert len(once) == 3 and repr(once) == repr(twice)


@pytest.mark.parametrize(
    ("labels", "swapped"),
    [([{"session": "pre"}, {"session": "post"}], True), ([{"run": 10}, {"run": 2}], False)],
)
def test_afnis_rows_follow_the_runs_numbers_or_else_the_sheet(tmp_path, labels, swapped):
    cells = [{"events": "*.1D", "duration": 3, **own} for own in labels]
    assert read(tmp_path, AFNI, cells) == (EXPECTED[::-1] if swapped else EXPECTED)
