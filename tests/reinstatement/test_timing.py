"""Placing events in a recording whose clocks went wrong."""

import pytest

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.io.ieeg.timing import place_lists
from mnemoflow.reinstatement.epochs import find_epochs
from mnemoflow.reinstatement.settings import ReinstatementSettings
from tests.reinstatement.helpers import RATE_HZ, list_rows, reasons, write_events


@pytest.fixture
def locate(tmp_path):
    def locate(rows, duration_s=1000, drop=(), rate_hz=RATE_HZ, **options):
        settings = ReinstatementSettings(**options)
        n_samples = duration_s * rate_hz
        with notes.recording() as seen:
            path = write_events(tmp_path / "events.tsv", rows, drop)
            lists = read_lists(path, settings.events, "s")
            placed = place_lists(lists, settings.timing, rate_hz, n_samples, "s")
            return find_epochs(placed, rate_hz, n_samples, settings, "s"), seen

    return locate


def session(*offsets_s):
    return [
        row
        for number, offset_s in enumerate(offsets_s, start=1)
        for row in list_rows(number, "ABCD", "BC", offset_s=offset_s)
    ]


def labels(epochs):
    return [one.source.label for one in epochs.lists]


def test_sample_is_trusted_over_onset_unless_a_setting_says_otherwise(locate):
    epochs, seen = locate(session(515))
    assert epochs.study_windows[0].tolist() == [61_520, 61_660]
    assert epochs.recall_windows[0, 0].tolist() == [62_440, 62_520]
    assert "+515.00 s" in seen.warnings[0]
    assert locate(session(515), timing="onset")[0].study_windows[0].tolist() == [10_020, 10_160]
    assert locate(session(0))[1].warnings == []


def test_without_samples_onsets_are_used_and_that_is_said(locate):
    epochs, seen = locate(session(515), drop=["sample"])
    assert epochs.study_windows[0, 0] == 10_020
    assert "no `sample`" in seen.warnings[0]


@pytest.mark.parametrize("sample", [-1, "n/a", 5, 90_000])
def test_a_bad_sample_costs_its_recall_or_its_words_list(locate, sample):
    rows = session(0, 0, 0)
    rows[1][1] = rows[12][1] = sample
    epochs, seen = locate(rows)
    assert labels(epochs) == ["2", "3"]
    assert epochs.trials.recall_position.tolist() == [3, 2, 3]
    assert list(reasons(seen, "list")) == ["s list 1"]
    assert list(reasons(seen, "recall")) == ["s list 2 response 1 (B)"]


def test_events_past_the_end_are_listed(locate):
    epochs, seen = locate(session(0, 0, 0), duration_s=212)
    assert labels(epochs) == ["1", "2"]
    assert "outside the recording" in reasons(seen, "list")["s list 3"]
    assert "outside the recording" in reasons(seen, "recall")["s list 2 response 2 (C)"]


@pytest.mark.parametrize(
    ("offsets_s", "duration_s", "kept"),
    [((600, 600, -290, -290), 820, ["1", "2"]), ((0, -190, -190, -190), 230, ["2", "3", "4"])],
)
def test_after_a_restart_only_the_lists_that_fit_the_file_stay(locate, offsets_s, duration_s, kept):
    epochs, seen = locate(session(*offsets_s), duration_s)
    assert labels(epochs) == kept
    assert len(reasons(seen, "list")) == 4 - len(kept)
    assert any("run backwards" in warning for warning in seen.warnings)


def test_samples_counted_at_another_rate_exclude_the_recording(locate):
    epochs, seen = locate(session(0, 0), rate_hz=RATE_HZ // 2)
    assert labels(epochs) == []
    assert "100 samples a second" in reasons(seen, "recording")["s"]


def test_repeats_intrusions_and_hurried_recalls_have_no_neural_analysis(locate):
    rows = list_rows(1, "ABCD", ["A", "X", "A", "B", "C"])
    rows += [[t, t * RATE_HZ, "REC_WORD_VV", "<>", -999, 1] for t in (115.1, 117)]
    epochs, seen = locate(rows)
    assert epochs.trials.recall_position.tolist() == [1, 3]
    assert len(reasons(seen, "recall")) == 3
