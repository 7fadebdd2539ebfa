import numpy as np
import pandas as pd
import pytest
from nibabel.testing import data_path

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.events import load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from tests.fmri.files import make_run, write

DEFAULTS = FmriSettings()


@pytest.mark.parametrize(
    ("options", "tr_s", "warning"),
    [
        ({"image": {"tr": 2.4}}, 2.4, None),
        ({"image": {"tr": 0.72}, "sidecar": {"RepetitionTime": 0.72}}, 0.72, None),
        ({"image": {"tr": 1500, "unit": "msec"}}, 1.5, "1500 ms"),
        ({"image": {"tr": 2000}, "sidecar": {"RepetitionTime": 2}}, 2, "2 s from the sidecar"),
        ({"image": {"unit": "unknown"}, "tr_s": 2.0}, 2, "without a unit"),
        ({"sidecar": {"RepetitionTime": 3}, "tr_s": 2.0}, 2, "sidecar's repetition time is 3"),
        ({"image": {"tr": 1.0}}, 1, "Confirm it"),
    ],
)
def test_the_sheet_then_the_sidecar_then_the_header_gives_the_tr(tmp_path, options, tr_s, warning):
    with notes.recording() as seen:
        assert read_header(make_run(tmp_path, **options), DEFAULTS).tr_s == tr_s
    assert [warning in text for text in seen.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"image": {"unit": "unknown"}}, "repetition time is unknown"),
        ({"image": {"tr": 2000}}, "header gives a repetition time of 2000 s"),
        ({"image": {"tr": 0}}, "header gives a repetition time of 0 s"),
        ({"tr_s": 2000.0}, "run sheet gives a repetition time of 2000 s"),
        ({"sidecar": {"RepetitionTime": "2s"}}, "bold.json: RepetitionTime is '2s'"),
        ({"sidecar": {"StartTime": 980}}, "start time is 980 s"),
    ],
)
def test_doubtful_timing_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_header(make_run(tmp_path, **options), DEFAULTS)


def test_the_real_header_with_a_wrong_tr(shared):
    bold = shared / "data/pyhrf_localizer/subj0_bold_session0.nii.gz"
    with pytest.raises(InputError, match="1 without a unit"):
        read_header(Run("0", "loc", "1", bold), DEFAULTS)
    with notes.recording() as seen:
        header = read_header(Run("0", "loc", "1", bold, tr_s=2.4), DEFAULTS)
    assert header.duration_s == pytest.approx(300)
    assert "Using 2.4 s from the run sheet" in seen.warnings[0]


def test_an_afni_header_gives_its_tr():
    bold = data_path / "example4d+orig.HEAD"
    assert read_header(Run("1", "a", "1", bold), DEFAULTS).tr_s == 3


@pytest.mark.parametrize(
    ("options", "discarded"),
    [
        ({}, 2),
        ({"discard_volumes": 1}, 2),
        ({"discard_volumes": 3}, 3),
        ({"drop_non_steady_state": False}, 0),
    ],
)
def test_frame_times_keep_the_clock_of_the_onsets(tmp_path, options, discarded):
    flags = "non_steady_state_outlier00\tnon_steady_state_outlier01\n1\t0\n0\t1\n" + "0\t0\n" * 18
    run = make_run(
        tmp_path, sidecar={"StartTime": 0.96}, confounds=write(tmp_path / "c.tsv", flags)
    )
    header = read_header(run, FmriSettings(**options))
    np.testing.assert_allclose(header.frame_times_s, 0.96 + 2 * np.arange(discarded, 20))
    assert (header.volume_at([0, 7.8, 7.99, 8.02]) + discarded).tolist() == [0, 3, 4, 4]


def test_an_onset_on_a_volume_boundary_is_in_that_volume():
    header = RunHeader(None, None, 1000, 0, 0.72, 0.0)
    assert header.volume_at(np.round(0.72 * np.arange(1000), 2)).tolist() == list(range(1000))


def test_slice_timing_without_a_start_time_is_pointed_out(tmp_path):
    with notes.recording() as seen:
        read_header(make_run(tmp_path, sidecar={"SliceTimingCorrected": True}), DEFAULTS)
    assert "no StartTime" in seen.warnings[0]


def test_uneven_sampling_is_refused(tmp_path):
    times_s = [10 * (volume // 2) + 2 * (volume % 2) for volume in range(20)]
    with pytest.raises(InputError, match=r"\.json: has VolumeTiming"):
        read_header(make_run(tmp_path, sidecar={"VolumeTiming": times_s}), DEFAULTS)


def test_discarding_the_whole_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="20 volumes, of which 20"):
        read_header(make_run(tmp_path), FmriSettings(discard_volumes=20))


def events(folder, text):
    return load_events(
        read_header(make_run(folder, events=write(folder / "e.csv", text)), DEFAULTS)
    )


def test_events_are_sorted_and_those_without_onset_listed(tmp_path):
    with notes.recording() as seen:
        found = events(tmp_path, "onset,duration,word\n12,1,NULL\nn/a,1,x\n9,n/a,NA\n-2,3,007\n")
    assert found.onsets_s.tolist() == [-2, 9, 12]
    assert found.text("word").tolist() == ["007", "NA", "NULL"]
    assert [item.item for item in seen.exclusions] == ["sub-01_task-a_run-1, line 3"]
    assert found.durations_of(found.select({"word": ["NULL", "007"]})).tolist() == [3, 1]
    assert not found.select({"word": ["7"]}).any()
    with pytest.raises(InputError, match="line 4: this event needs a duration"):
        found.durations_of(found.select({"word": ["NA"]}))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("41,1", r"line 2: an event starts at 41 s, .* ends at 40 s \(20 volumes of 2 s\)"),
        ("4,-1", "line 2: the duration is -1 s"),
        ("4,3000", "line 2: an event lasts 3000 s"),
    ],
)
def test_impossible_events_are_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, f"onset,duration\n{row}\n")


@pytest.mark.parametrize(
    ("onsets", "warning"),
    [
        ("", "no event"),
        ("2 7 12 18", "count volumes"),
        ("4 4", "counts twice"),
        ("4 14 24 36", None),
    ],
)
def test_doubtful_events_are_pointed_out(tmp_path, onsets, warning):
    with notes.recording() as seen:
        events(tmp_path, "onset,duration\n" + "".join(f"{t},1\n" for t in onsets.split()))
    assert [warning in text for text in seen.warnings] == ([True] if warning else [])


def test_selectors_on_real_recognition_events(shared):
    paths = sorted((shared / "data/ds003789").rglob("*retrieval*_events.tsv"))
    selector = {"Stim Type": ["lure"], "response": ["sure old", "unsure old"]}
    total = 0
    for path in paths:
        found = load_events(RunHeader(Run("1", "a", "1", path, events=path), None, 400, 0, 2, 0))
        plain = pd.read_csv(path, sep="\t")
        expected = plain[(plain.stim_type == "lure") & plain.response.isin(selector["response"])]
        np.testing.assert_allclose(found.onsets_s[found.select(selector)], sorted(expected.onset))
        total += len(expected)
    assert total > 10
