"""When each volume counts as sampled, and which file says so."""

import json
from pathlib import Path

import nibabel as nib
import pytest

from mnemoflow import notes
from mnemoflow.io.fmri.discovery import find_runs
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.source import Source
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.settings import SearchlightSettings
from tests.fmri.files import checked, make_run, series, write, write_afni, write_image, write_sheet

FUNC, STEM = "sub-01/func", "sub-01_task-a_run-1"
PREPROC = f"{STEM}_space-MNI152NLin6Asym_desc-preproc_bold"
SLICES = [0, 0.8, 0.2, 1.0, 0.4, 1.2, 0.6]


def timing(run):
    with notes.recording() as seen:
        header = read_header(run, FmriSettings())
    return pytest.approx(header.start_time_s), header.start_time_source, seen.warnings


@pytest.mark.parametrize(
    ("options", "start_s", "source", "warning"),
    [
        ({}, 1, "assumed", None),
        ({"sidecar": {"SliceTimingCorrected": False}}, 1, "assumed", None),
        ({"start_time_s": 0.0}, 0, "run sheet", None),
        ({"sidecar": {"StartTime": 0, "SliceTiming": SLICES}}, 0, "StartTime", None),
        ({"sidecar": {"StartTime": 0.4, "DelayTime": 0.5}}, 0.4, "StartTime", None),
        ({"sidecar": {"StartTime": 0.4}, "start_time_s": 0.0}, 0, "run sheet", "of 0.4 s"),
        ({"sidecar": {"SliceTiming": SLICES}}, 0.6, "SliceTiming", None),
        ({"sidecar": {"SliceTiming": [0, 600, 1200]}}, 0.6, "SliceTiming", "milliseconds"),
        ({"sidecar": {"SliceTiming": [0, 0]}}, 1, "assumed", None),
        ({"sidecar": {"SliceTiming": [0, 1, 2, 3]}}, 1, "assumed", "not used"),
        ({"sidecar": {"SliceTiming": "ascending"}}, 1, "assumed", "not used"),
        ({"sidecar": {"DelayTime": 1.5}}, 0.25, "DelayTime", None),
        ({"sidecar": {"DelayTime": 1.5, "SliceTimingCorrected": True}}, 0.25, "Delay", "no Start"),
        ({"sidecar": {"AcquisitionDuration": 0.5}}, 0.25, "AcquisitionDuration", None),
        ({"sidecar": {"AcquisitionDuration": 412.5}}, 1, "assumed", None),
    ],
)
def test_the_first_evidence_gives_the_start_time(tmp_path, options, start_s, source, warning):
    found_s, found_source, warnings = timing(make_run(tmp_path, **options))
    assert found_s == start_s and source in found_source
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("offset", "unit", "start_s", "warning"),
    [(0.7, "sec", 0.7, None), (700, "msec", 0.7, "2000 ms"), (2, "sec", 1, "outside the first")],
)
def test_a_nifti_headers_time_offset(tmp_path, offset, unit, start_s, warning):
    run = make_run(tmp_path, image={"unit": unit, "tr": 2 if unit == "sec" else 2000})
    image = nib.load(run.bold)
    image.header["toffset"] = offset
    image.to_filename(run.bold)
    found_s, _, warnings = timing(run)
    assert found_s == start_s
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("header", "start_s"),
    [
        ({}, 1),
        ({"origin_s": 0.9}, 0.9),
        ({"TAXIS_OFFSETS": [0.0, 0.3, 0.6, 0.9, 1.2]}, 0.6),
        ({"HISTORY_NOTE": r"3dTcat a\n3dTshift -quintic -tzero 0 -prefix b a\n3dvolreg b"}, 0),
    ],
)
def test_an_afni_headers_times(tmp_path, header, start_s):
    bold = write_afni(tmp_path / "r", series(), **header)
    assert timing(Run("01", "a", "1", bold))[0] == start_s


@pytest.mark.parametrize(("origin_s", "start_s", "n_warnings"), [(0, 1, 1), (0.4, 0.4, 0)])
def test_alignment_to_a_slice_of_unknown_time_is_reported(tmp_path, origin_s, start_s, n_warnings):
    history = r"3dTshift -tpattern alt+z -slice 2 -prefix b a\n3dvolreg b"
    bold = write_afni(tmp_path / "r", series(), origin_s=origin_s, HISTORY_NOTE=history)
    found_s, _, warnings = timing(Run("01", "a", "1", bold))
    assert found_s == start_s
    assert sum("aligned it to slice 2" in text for text in warnings) == n_warnings


def test_afnis_history_is_also_read_in_a_nifti_file(tmp_path):
    run = make_run(tmp_path)
    image = nib.load(run.bold)
    history = b'<AFNI_atr atr_name="HISTORY_NOTE">"3dTshift -tzero 0 -prefix b.nii a.nii"'
    image.header.extensions.append(nib.nifti1.Nifti1Extension(4, history))
    image.to_filename(run.bold)
    assert timing(run)[0] == 0


STATED = {"StartTime": 0.3}
SMOOTHED = f"prep/{FUNC}/{STEM}_space-MNI152NLin6Asym_desc-smoothAROMAnonaggr_bold"
INHERITED = [
    (f"prep/{FUNC}/{PREPROC}", {"prep/task-a_bold": STATED}),
    (f"prep/{FUNC}/{PREPROC}", {"prep/task-a_desc-preproc_bold": STATED}),
    (
        f"prep/{FUNC}/{PREPROC}",
        {"prep/task-a_bold": {"StartTime": 1.9}, "prep/sub-01/sub-01_task-a_bold": STATED},
    ),
    (f"prep/{FUNC}/{PREPROC}", {"prep/task-a_bold": STATED, "prep/task-b_bold": {"StartTime": 2}}),
    (SMOOTHED, {f"prep/{FUNC}/{PREPROC}": STATED}),
    (SMOOTHED, {SMOOTHED: {"RepetitionTime": 2}, f"prep/{FUNC}/{STEM}_desc-preproc_bold": STATED}),
    (
        SMOOTHED,
        {
            SMOOTHED: {"Sources": [f"bids:first:{FUNC}/{PREPROC}.nii.gz"]},
            "prep/dataset_description": {"DatasetLinks": {"first": "../first"}},
            f"first/{FUNC}/{PREPROC}": STATED,
        },
    ),
]
ONLY_IN_SHEETS = [
    (f"prep/{FUNC}/s6{PREPROC}", {f"prep/{FUNC}/{PREPROC}": STATED}),
    (f"prep/{FUNC}/{PREPROC}_smooth", {f"prep/{FUNC}/{PREPROC}": STATED}),
    ("spm/swa001_bold", {"spm/001_bold": STATED}),
    (f"t/{FUNC}/{STEM}_desc-optcom_bold", {f"t/{FUNC}/{STEM}_echo-1_desc-preproc_bold": STATED}),
    (f"derivatives/v20/fmriprep/{FUNC}/{PREPROC}", {f"{FUNC}/{STEM}_echo-1_bold": STATED}),
    ("spm/swarun1", {"spm/arun1": STATED}),
    ("own/clean", {"own/clean": {"Sources": "../spm/a.nii"}, "spm/a": STATED}),
    (f"derivatives/prep/{FUNC}/{PREPROC}", {"task-a_bold": {"SliceTiming": [0, 0.3, 0.6]}}),
]


def arrange(folder, image, sidecars):
    for name, content in sidecars.items():
        write(folder / f"{name}.json", json.dumps(content))
    return write_image(write(folder / f"{image}.nii"), series())


@pytest.mark.parametrize(("image", "sidecars"), INHERITED + ONLY_IN_SHEETS)
def test_a_sheets_image_has_the_time_that_it_inherits_or_was_made_with(
    tmp_path, monkeypatch, image, sidecars
):
    sheet = write_sheet(tmp_path, [{"bold": arrange(tmp_path, image, sidecars)}])
    (run,) = find_runs(Source(runs=sheet))
    assert timing(run)[0] == 0.3
    monkeypatch.chdir(run.bold.parent)
    (run,) = find_runs(Source(runs=write_sheet(Path(), [{"bold": run.bold.name}], "near.tsv")))
    assert timing(run)[0] == 0.3 and not any(path.is_absolute() for path in run.sidecars)


@pytest.mark.parametrize(("image", "sidecars"), INHERITED)
def test_so_has_an_image_in_fmripreps_folder(tmp_path, image, sidecars):
    arrange(tmp_path, image, sidecars)
    entities = {"desc": image.partition("desc-")[2].removesuffix("_bold")}
    (run,) = find_runs(Source(fmriprep=tmp_path / "prep", entities=entities))
    assert timing(run)[0] == 0.3


def test_sources_that_lead_in_a_circle_or_nowhere_are_harmless(tmp_path):
    sidecars = {"a": {"Sources": ["bids:gone:x.nii", 7, "", "b.nii"]}, "b": {"Sources": "a.nii"}}
    sheet = write_sheet(tmp_path, [{"bold": arrange(tmp_path, "a", sidecars)}])
    assert timing(*find_runs(Source(runs=sheet)))[0] == 1


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (
            [{"start_time": 1}, {}],
            "`start_time` is given for 1 run, but not for 'sub-01_task-a_run-2'",
        ),
        ([{}, {"tr": 2}], "`tr` is given for 1 run"),
        ([{"start_time": 1}, {"start_time": 0}], "differ in their start time"),
        ([{"confounds": "c.tsv"}, {}], "a confounds file is given for 1 run"),
        ([{"confounds": "c.tsv"}, {"confounds": "c.tsv"}], "c.tsv: is given as the confounds of 2"),
        ([{"events": "run-01_e.tsv"}] * 2, "is named for run-1, but is given for run-2_bold"),
        ([{"start_time": 1}, {"start_time": 0, "task": "b"}], None),
    ],
)
def test_what_belongs_to_each_run_is_missed_where_one_has_it(tmp_path, cells, warning):
    write(tmp_path / "c.tsv", "x\n" + "1\n" * 20)
    write(tmp_path / "run-01_e.tsv", "onset\n4\n")
    images = [write_image(tmp_path / f"run-{run}_bold.nii", series()) for run in (1, 2)]
    rows = [{"bold": image, **own} for image, own in zip(images, cells, strict=True)]
    warnings = checked(write_sheet(tmp_path, rows))[1].warnings
    assert [warning in text for text in warnings] == ([True] if warning else [])


def test_check_gives_the_time_and_its_source(tmp_path):
    rows = [{"bold": arrange(tmp_path, "a", {"a": STATED})}, {"bold": arrange(tmp_path, "b", {})}]
    lines, seen, _ = checked(write_sheet(tmp_path, rows))
    assert "start time 0.3 s" in lines[1] and "the sidecar's StartTime" in lines[1]
    assert "start time 1 s" in lines[2] and "the middle of the acquisition" in lines[2]
    assert "differ in their start time" in seen.warnings[0]


def first_labelled(folder, tr, sidecar, blocks):
    lines = (f"{t}\t{d}\t{'ab'[n % 2]}\n" for n, (t, d) in enumerate(blocks))
    write(folder / "events.tsv", "onset\tduration\tkind\n" + "".join(lines))
    write(folder / "bold.json", json.dumps(sidecar))
    images = [write_image(folder / f"{letter}bold.nii", series(30), tr=tr) for letter in "rs"]
    unit = checked(write_sheet(folder, [{"bold": image} for image in images]))[2][0]
    train = {"task": "a", "positive": {"kind": "a"}, "negative": {"kind": "b"}}
    return read_design(unit, SearchlightSettings(train=train)).labels[:30].nonzero()[0].tolist()


def test_the_searchlight_takes_a_start_time_of_0_as_given(tmp_path):
    blocks = [(10, 16), (40, 16)]
    at_0, near_0, unknown = (
        first_labelled(tmp_path, 2.5, sidecar, blocks)
        for sidecar in ({"StartTime": 0}, {"StartTime": 0.001}, {})
    )
    assert at_0 == near_0 and (at_0[0], unknown[0]) == (7, 6)


def test_sparse_scans_are_labelled_after_their_stimulus(tmp_path):
    blocks = [(2 + 20 * trial, 2) for trial in range(14)]
    assert first_labelled(tmp_path, 10, {"DelayTime": 8}, blocks) == list(range(1, 28, 2))
