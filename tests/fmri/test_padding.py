"""Runs that are padded with blank or repeated volumes, and runs that hold no signal."""

import numpy as np
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri import padding
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.settings import FmriSettings
from tests.fmri.files import SHAPE, checked, make_run, series, write, write_image, write_sheet

SCANS = series(30)
PADS = {
    "zeros": {"constant_values": 0},
    "missing": {"constant_values": np.nan},
    "level": {"constant_values": 1000},
    "copies": {"mode": "edge"},
}


def read(run, settings):
    with notes.recording() as seen:
        header = read_header(run, settings)
        return header, load_bold(header, brain_mask([header], settings)), seen


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize(("before", "after"), [(25, 0), (0, 45), (2, 3)])
@pytest.mark.parametrize("kind", PADS)
def test_a_padded_run_is_read_as_its_scans_on_the_files_clock(tmp_path, kind, before, after, name):
    padded = np.pad(SCANS, [(0, 0)] * 3 + [(before, after)], **PADS[kind])
    rows = np.arange(padded.shape[3])
    confounds = write(tmp_path / "c.tsv", "\n".join(["x", *map(str, rows)]))
    run, settings = (
        make_run(tmp_path, padded, name=name, confounds=confounds),
        FmriSettings(confounds="x"),
    )
    header, bold, _ = read(run, settings)
    np.testing.assert_array_equal(bold, SCANS.reshape(-1, 30).T)
    np.testing.assert_array_equal(header.frame_times_s, 1 + 2 * rows[before : before + 30])
    np.testing.assert_array_equal(
        load_confounds(header, settings)[:, 0], rows[before : before + 30]
    )
    listed = checked(write_sheet(tmp_path, [{"bold": run.bold}]))[1].exclusions
    ends = [f"first {before}"] * bool(before) + [f"last {after}"] * bool(after)
    assert [item.item.partition(": ")[2] for item in listed] == ends


@pytest.mark.parametrize("kind", ["zeros", "missing", "copies"])
def test_gaps_that_only_reading_finds_are_set_to_the_mean(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(padding, "_LARGEST_UNPACKED_BYTES", 0)
    padded = np.pad(SCANS, [(0, 0)] * 3 + [(0, 4)], **PADS[kind])
    padded[..., 7] = np.nan if kind == "missing" else 0
    _, bold, seen = read(make_run(tmp_path, padded), FmriSettings())
    real = np.delete(SCANS.reshape(-1, 30).T, 7, axis=0)
    gaps = [7, 30, 31, 32, 33]
    np.testing.assert_array_equal(np.delete(bold, gaps, axis=0), real)
    np.testing.assert_allclose(bold[gaps], np.tile(real.mean(axis=0), (5, 1)), rtol=1e-6)
    assert "(5 of 34)" in seen.warnings[-1] and seen.exclusions


def test_a_signal_that_is_the_same_in_every_voxel_is_no_padding(tmp_path):
    header, bold, _ = read(
        make_run(tmp_path, np.ones((*SHAPE, 1)) * np.arange(1, 9)), FmriSettings()
    )
    assert header.padding == (0, 0) and bold[:, 0].tolist() == list(range(1, 9))


def test_the_real_recalls_that_start_with_copies(shared, tmp_path):
    from scipy.io import loadmat

    path = next((shared / "data/sherlock2017/subjects/s6/sherlock_recall").glob("*.mat"))
    data = loadmat(path)["rdata"].astype(np.float32)
    copies = int(np.argmax((data != data[:, :1]).any(axis=0)))
    header, bold, _ = read(make_run(tmp_path, data.reshape(13, 37, 1, -1)), FmriSettings())
    assert copies > 2 and header.padding[0] == copies - 1
    np.testing.assert_array_equal(bold, data.T[header.kept])


@pytest.mark.parametrize("fault", ["constant", "blank", "outside the mask"])
def test_check_refuses_a_run_without_signal(tmp_path, fault):
    left = np.indices(SHAPE)[0] < 3
    data = {"constant": SCANS[..., [0] * 9], "blank": 0 * SCANS}.get(
        fault, SCANS * ~left[..., None]
    )
    mask = write_image(tmp_path / "mask.nii", left.astype(np.uint8))
    sheet = write_sheet(tmp_path, [{"bold": write_image(tmp_path / "a.nii", data), "mask": mask}])
    with pytest.raises(InputError, match=r"a\.nii: has no voxel with signal"):
        checked(sheet)


@pytest.mark.parametrize("before", [1, 4])
def test_padding_that_is_unlike_any_scan_is_dropped_whole(tmp_path, before):
    padded = np.pad(SCANS, [(0, 0)] * 3 + [(before, 0)], constant_values=100 * (before == 1))
    if before > 1:
        padded = (padded - padded.mean(3, keepdims=True)) / padded.std(3, keepdims=True)
    assert read(make_run(tmp_path, padded), FmriSettings())[0].padding == (before, 0)


@pytest.mark.parametrize("filler", ["", "nan nan nan nan nan nan\n"])
def test_motion_need_cover_only_the_scans(tmp_path, filler):
    motion = np.arange(30)[:, None] * np.repeat([0.1, 0.001], 3)
    text = "".join(" ".join(map(str, row)) + "\n" for row in motion) + 3 * filler
    padded = np.pad(SCANS, [(0, 0)] * 3 + [(0, 3)])
    run = make_run(tmp_path, padded, confounds=write(tmp_path / "rp_a.txt", text))
    settings = FmriSettings(confounds="motion6")
    np.testing.assert_allclose(load_confounds(read_header(run, settings), settings), motion)
