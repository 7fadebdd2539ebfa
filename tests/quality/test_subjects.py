"""From users' files to the table and the pictures."""

import json
import tracemalloc
from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

from mnemoflow import notes
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.tables import load_table
from mnemoflow.io.units import Unit, batch, batch_numbers, slug
from mnemoflow.quality.analysis import judge_quality, measure_subject
from mnemoflow.quality.data.reading import measure_each, open_scans
from mnemoflow.quality.data.work import load_measures, save_measures
from mnemoflow.quality.output import mosaic, pictures
from mnemoflow.quality.output.overview import save_overview
from mnemoflow.quality.output.tables import save_quality
from mnemoflow.quality.signal import temporal_snr
from mnemoflow.quality.slices import cut_slices
from mnemoflow.stats.hrf import regressor
from tests.fmri.files import AFFINE, SHAPE, series, write, write_image

ONSETS_S = np.sort(np.random.default_rng(0).uniform(5, 220, 30))
ODD_LABEL = "$\\oops$ <b>"


def measure(*runs, **settings):
    subjects = dict.fromkeys(run.subject for run in runs)
    units = [
        Unit(slug(s), s, details={"runs": [run.to_json() for run in runs if run.subject == s]})
        for s in subjects
    ]
    typed = EicaSettings(method="eica", **settings)
    return list(measure_each(units, lambda unit: measure_subject(open_scans(unit, typed), 0)))


def make_subject(folder, label, data=None, steps_mm=0.1, **fields):
    """A run whose head moves along x by `steps_mm`, and turns by 0.0004 radians, each volume."""
    folder = folder / slug(label)
    events = write(folder / "events.tsv", "onset\n" + "\n".join(map(str, ONSETS_S)))
    motion = np.zeros((120, 6))
    motion[:, 0], motion[1::2, 4] = np.cumsum(np.broadcast_to(steps_mm, 120)), 0.0004
    np.savetxt(folder / "rp_run.txt", motion)
    bold = write_image(folder / "bold.nii.gz", series(120) if data is None else data)
    fields = {"events": events, "confounds": folder / "rp_run.txt", "start_time_s": 1.0} | fields
    return Run(label, "task", "1", bold, **fields)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Subjects with one fault each, as the table, the folder and the notes that were left."""
    folder = tmp_path_factory.mktemp("study")
    data = series(120)
    standard = (data - data.mean(axis=3, keepdims=True)) / data.std(axis=3, keepdims=True)
    runs = [
        make_subject(folder, ODD_LABEL),
        make_subject(folder, "restless", steps_mm=0.6),
        make_subject(folder, "fidgety", steps_mm=np.resize([0.1, 0.1, 0.7], 120)),
        make_subject(folder, "jumpy", steps_mm=0.1 + 4 * (np.arange(120) == 50)),
        make_subject(folder, "noisy", 1000 + 2 * (data - 1000)),
        make_subject(folder, "short", data[:, :, :3]),
        make_subject(folder, "zscored", standard),
        make_subject(folder, "unknown", confounds=None),
        make_subject(folder, "unread", confounds=write(folder / "m.tsv", "csf\n" + "1\n" * 120)),
        make_subject(folder, "damaged"),
    ]
    runs[-1].bold.write_bytes(runs[-1].bold.read_bytes()[:2000])
    with notes.recording(notes.Origin("a", "strict", simulated=True)) as noted:
        save_measures(measure(*runs), folder / "measures.npz")
        group = judge_quality(load_measures([folder / "measures.npz"]))
        save_quality(group, folder / "quality.tsv")
    return load_table(folder / "quality.tsv").set_index("subject"), group, noted


def test_each_fault_gets_its_flag_and_no_other(study):
    flags = study[0]["flags"].dropna().to_dict()
    assert flags.pop("damaged").startswith("not measured: ")
    assert flags.pop("noisy").startswith("tSNR: 5")
    assert flags == {
        "restless": "motion: mean FD of 0.62 mm in task-task_run-1",
        "fidgety": "motion: 34% of FD over 0.5 mm in task-task_run-1",
        "jumpy": "motion: a jump of 4.1 mm in task-task_run-1",
        "short": "coverage: lacks 40% of the group's usual mask",
    }


def test_the_measures(study):
    row = study[0].loc[ODD_LABEL]
    assert row["mean_fd_mm"] == pytest.approx(0.1 + 50 * 0.0004)
    assert row["tsnr"] == pytest.approx(1000 / 10, rel=0.03)
    assert (row["voxels"], row["coverage"]) == (np.prod(SHAPE), 1)
    assert row["volume_ml"] == pytest.approx(np.prod(SHAPE) * 2 * 3 * 4 / 1000)


def test_what_is_missing_says_why_and_warns_of_nothing(study):
    table, _, noted = study
    assert table.loc[["unknown", "unread"], "mean_fd_mm"].isna().all()
    assert table.loc["unknown", "notes"] == "motion not known: there is no motion file"
    assert "trans_x" in table.loc["unread", "notes"]
    assert np.isnan(table.loc["zscored", "tsnr"])
    assert "z-scored or demeaned" in table.loc["zscored", "notes"]
    assert "cut short" in table.loc["damaged", "flags"]
    assert (noted.warnings, noted.exclusions) == ([], [])
    assert sum(path.name == "bold.nii.gz" for path in noted.read) == len(table)


def has_color(pixels, color):
    return (np.abs(pixels[..., :3] - 255 * np.array(to_rgb(color))) <= 1).all(axis=2)


def test_every_subject_is_drawn(study, tmp_path, caplog):
    table, group, noted = study
    with notes.recording(noted.origin):
        pictures.save_pictures(group, tmp_path)
        save_overview(group, tmp_path / "all.png")
    assert "Could not draw" not in caplog.text
    for label in table.index:
        about = json.loads((tmp_path / f"{slug(label)}.json").read_text())
        assert about["subject"] == label
        assert about["caption"].startswith("Simulated data.")
        corner = np.asarray(Image.open(tmp_path / f"{slug(label)}.png"))[:24, -130:]
        assert has_color(corner, "#D55E00").any()


def test_what_a_subject_lacks_of_the_usual_mask_is_tinted(study):
    whole = study[1].subjects[0]
    inside = whole.mask.inside.copy()
    inside[:2] = False
    slices = cut_slices(np.ones(SHAPE), Mask(whole.mask.grid, inside), np.zeros(SHAPE, dtype=int))
    painted = mosaic.paint_slices(slices, whole.mask, 1000, 200)
    left, right = painted.spans[0]
    red, green, blue = painted.pixels[90, left:right].astype(int).T
    tinted = np.flatnonzero((red > green) & (blue > green))
    assert tinted.max() / (right - left) == pytest.approx(2 / SHAPE[0], abs=0.04)


def test_a_fault_in_the_check_itself_stops_nothing(study, tmp_path, monkeypatch):
    (failed,) = measure_each([Unit("1", "1")], lambda unit: 1 / 0)
    assert "ZeroDivisionError" in failed.failure
    save_overview(judge_quality([failed]), tmp_path / "all.png")
    assert "1 subject, of which 1 is flagged" in (tmp_path / "all.json").read_text()
    monkeypatch.setattr(mosaic, "paint_slices", None)
    pictures.save_pictures(judge_quality(study[1].subjects[1:2]), tmp_path)
    assert "could not be drawn" in (tmp_path / "restless.json").read_text()


def test_temporal_snr_against_polyfit():
    rng, volumes = np.random.default_rng(0), np.arange(80)
    bold = rng.normal(rng.uniform(500, 900, 5000), rng.uniform(5, 20, 5000), (80, 5000))
    bold += 0.01 * volumes[:, None] ** 2
    voxels = np.arange(7, 4500)
    squares = np.polyfit(volumes, bold[:, voxels], 2, full=True)[1]
    expected = np.median(bold[:, voxels].mean(axis=0) / np.sqrt(squares / 77))
    assert temporal_snr(bold, voxels) == (pytest.approx(expected), "")
    centred = bold - bold.mean(axis=0)
    for scaled in (centred, centred[5:], 100 + centred / bold.std(axis=0)):
        assert "z-scored or demeaned" in temporal_snr(scaled, voxels)[1]


@pytest.mark.parametrize("codes", ["RAS", "LAS", "PSL", "IRA"])
def test_a_region_on_the_left_is_drawn_on_the_left(codes):
    regions = np.zeros((12, 14, 10), dtype=np.int32)
    regions[1:3, 10:13, 6:9] = 1  # Left, anterior and superior.
    turn = nib.orientations.ornt_transform(*map(nib.orientations.axcodes2ornt, ("RAS", codes)))
    image = nib.Nifti1Image(regions, AFFINE).as_reoriented(turn)
    stored = np.asarray(image.dataobj)
    mask = Mask(Grid(stored.shape, image.affine), np.ones(stored.shape, dtype=bool))
    slices = cut_slices(np.ones(stored.shape), mask, stored)
    painted = mosaic.paint_slices(slices, None, 1000, 200)
    assert {plane.is_sagittal for plane in slices} == {False, True}
    for plane, (left, right) in zip(slices, painted.spans, strict=True):
        rows, columns = np.nonzero(has_color(painted.pixels[:, left:right], mosaic.REGION_COLOR))
        assert (columns.mean() > (right - left) / 2) == plane.is_sagittal
        assert rows.mean() > 100
        # The plane's own grid, through which the group's mask is drawn, agrees.
        at_mm = plane.grid.to_mm(np.argwhere(plane.regions[..., None]))
        assert regions[
            tuple(np.round(Grid((12, 14, 10), AFFINE).to_voxels(at_mm)).astype(int).T)
        ].all()


def responding(start_time_s):
    data = series(120)
    data[:3] += 150 * regressor(ONSETS_S, 0, start_time_s + 2.0 * np.arange(120))
    return data


@pytest.mark.parametrize(("stated_s", "lag_s"), [(1.8, 0), (0.2, -1.6)])
def test_the_lag_is_on_the_runs_clock(tmp_path, stated_s, lag_s):
    run = make_subject(tmp_path, "1", responding(1.8), start_time_s=stated_s)
    (subject,) = measure(run, discard_volumes=4)
    assert subject.responses[0].lag_s == pytest.approx(lag_s, abs=0.3)


def test_the_response_is_sought_beyond_the_analysiss_mask(tmp_path):
    data, inside = responding(1.0), np.zeros(SHAPE, dtype=np.uint8)
    inside[5:], data[6] = 1, 0
    mask = write_image(tmp_path / "mask.nii", inside)
    (subject,) = measure(make_subject(tmp_path, "1", data), mask=mask)
    assert (subject.n_voxels, subject.region_coverage) == (30, 0.5)
    assert subject.responses[0].lag_s == pytest.approx(0, abs=0.3)


def test_a_surface_gets_all_but_coverage(tmp_path, caplog):
    vertices = responding(1.0).reshape(-1, 120)
    vertices[-10:] = 0
    image = nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(volume) for volume in vertices.T])
    image.to_filename(tmp_path / "lh.func.gii")
    run = replace(make_subject(tmp_path, "1"), bold=tmp_path / "lh.func.gii", tr_s=2.0)
    group = judge_quality(measure(run))
    save_quality(group, tmp_path / "quality.tsv")
    pictures.save_pictures(group, tmp_path)
    assert "Could not draw" not in caplog.text
    row = load_table(tmp_path / "quality.tsv").iloc[0]
    assert (row["voxels"], row["lag_s"]) == (200, pytest.approx(0, abs=0.3))
    assert row[["tsnr", "mean_fd_mm"]].notna().all()
    assert row[["coverage", "volume_ml", "flags"]].isna().all()


def test_subjects_in_their_own_spaces_are_compared_by_volume(study):
    subjects = [replace(subject, shares_space=False) for subject in study[1].subjects]
    group = judge_quality(subjects)
    assert np.isnan(group.coverage).all()
    assert group.flags[5] == ["coverage: 3.02 ml, against the group's 5.04 ml"]


def test_memory_stays_near_one_runs(tmp_path):
    data = series(120, shape=(40, 40, 30))
    bold = write_image(tmp_path / "large.nii", data)
    run = replace(make_subject(tmp_path, "1"), bold=bold)

    def peak_bytes(n_runs):
        tracemalloc.start()
        try:
            (subject,) = measure(*(replace(run, run=str(number)) for number in range(n_runs)))
            assert len(subject.runs) == n_runs
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(4) - peak_bytes(1) < 0.5 * data.nbytes


@pytest.mark.parametrize("count", [1, 20, 21, 200])
def test_batches_hold_each_unit_once(count):
    units = [Unit(str(number), str(number)) for number in range(count)]
    batches = [batch(units, number) for number in batch_numbers(units)]
    assert all(batches)
    assert [unit for own in batches for unit in own] == units


@pytest.mark.parametrize("shift_s", [0, 5])
def test_a_real_localizer(shared, tmp_path, shift_s):
    data = shared / "data/pyhrf_localizer"
    names = ["session", "trial_type", "onset", "duration", "amplitude"]
    events = pd.read_csv(data / "paradigm_loc.csv", sep=" ", names=names)
    events = events.assign(onset=events["onset"] + shift_s).query("onset < 300")
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    bold = data / "subj0_bold_session0.nii.gz"
    run = Run("0", "a", "1", bold, events=tmp_path / "events.tsv", tr_s=2.4, start_time_s=1.2)
    group = judge_quality(measure(run))
    assert group.subjects[0].responses[0].lag_s == pytest.approx(-shift_s, abs=1.5)


def test_haxbys_signal_rises_at_its_listed_onsets(shared):
    data = shared / "data/haxby2001"
    folders = sorted(data.glob("sub001/BOLD/*"))
    files = [(f.name, f / "bold_1slice.nii.gz", f / "bold_events.tsv") for f in folders]
    runs = [Run("1", "objects", n, bold, events=events, tr_s=2.5) for n, bold, events in files]
    group = judge_quality(measure(*runs, mask=data / "mask.nii.gz"))
    # A plain average over blocks is near its plateau by the second scan, where the canonical
    # response has hardly begun.
    inside = nib.load(data / "mask.nii.gz").get_fdata() > 0
    signal = np.mean([nib.load(bold).get_fdata()[inside].mean(axis=0) for _, bold, _ in files], 0)
    scans = (pd.read_csv(files[0][2], sep="\t")["onset"] / 2.5).astype(int).to_numpy()
    before, second, plateau = (signal[scans + step].mean() for step in (-2, 1, 4))
    assert second - before > 0.7 * (plateau - before) > 0
    assert -8 < group.subjects[0].responses[0].lag_s < -4
    assert group.flags[0][0].startswith("timing: ")
