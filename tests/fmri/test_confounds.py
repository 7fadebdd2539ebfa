import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import MOTION_COLUMNS, load_confounds, load_motion
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from tests.fmri.files import make_run, series, write

MOTION = np.random.default_rng(0).normal(size=(20, 6)).cumsum(0) * np.repeat([0.05, 0.001], 3)
X, Y, Z, PITCH, YAW, ROLL = MOTION.T
AFNI = np.column_stack([*np.degrees([ROLL, PITCH, YAW]), Z, X, Y])
FSL = np.column_stack([PITCH, YAW, ROLL, X, Y, Z])


def text(rows, separator="  ", mark="."):
    return "".join(separator.join(f"{v:.8f}".replace(".", mark) for v in r) + "\n" for r in rows)


def motion(folder, name, content, **options):
    settings = FmriSettings(**options)
    run = make_run(folder, confounds=write(folder / name, content))
    return load_motion(read_header(run, settings), settings)


@pytest.mark.parametrize(
    ("name", "content", "motion_format"),
    [
        ("rp_bold.txt", text(MOTION), "auto"),
        ("rp_bold.txt", text(MOTION, ","), "auto"),
        ("rp_bold.txt", text(MOTION, ", "), "auto"),
        ("rp_bold.txt", text(MOTION, ";", ","), "auto"),
        ("rp_bold.txt", "\ufeff" + text(MOTION, "\t", ",").replace("\n", "\t\r\n\r\n"), "auto"),
        ("mcf.par", text(FSL), "auto"),
        ("motion.txt", text(FSL), "fsl"),
        ("dfile.r01.1D", "# 3dvolreg\n" + text(AFNI), "auto"),
        ("dfile.1D", text(np.column_stack([np.arange(20), AFNI, np.ones((20, 2))])), "auto"),
        ("own.csv", ",".join(MOTION_COLUMNS[::-1]) + "\n" + text(MOTION[:, ::-1], ","), "afni"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_every_format_gives_mm_and_radians(tmp_path, name, content, motion_format):
    with notes.recording() as seen:
        found = motion(tmp_path, name, content, motion_format=motion_format)
    np.testing.assert_allclose(found.parameters, MOTION, atol=1e-7)
    assert not seen.warnings


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("motion.txt", text(FSL), "Set `motion_format`"),
        ("rp_a.txt", text(FSL), "another order or unit"),
        ("a.par", text(MOTION), "another order or unit"),
        ("rp_a.txt", text(MOTION[:19]), r"has 19 rows, but .* has 20 volumes"),
        ("rp_a.txt", text(MOTION)[:-30], "line 20: has 4 values"),
        ("rp_a.txt", text(np.hstack([MOTION, MOTION])), "12 columns and no header"),
        ("rp_a.txt", text(np.where(np.arange(20)[:, None] == 4, np.nan, MOTION)), "line 5"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_doubtful_motion_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        motion(tmp_path, name, content)


def test_degrees_taken_for_radians_are_pointed_out(tmp_path):
    with notes.recording() as seen:
        motion(tmp_path, "a.txt", text(AFNI / 10), motion_format="fsl")
    assert "another order or unit" in seen.warnings[0]


def test_real_fsl_motion_is_not_taken_for_spm(shared):
    for folder in (shared / "data/haxby2001/sub001/BOLD").iterdir():
        run = Run("1", "a", "1", folder / "bold_1slice.nii.gz", confounds=folder / "bold_moest.txt")
        header = read_header(run, FmriSettings())
        with notes.recording() as seen:
            found = load_motion(header, FmriSettings(motion_format="fsl"))
        assert np.median(found.displacement_mm) < 0.3 and not seen.warnings
        with pytest.raises(InputError, match="another order"):
            load_motion(header, FmriSettings(motion_format="spm"))


@pytest.mark.parametrize(
    ("name", "discarded"),
    [
        ("no_nonsteady_desc-confounds_regressors.tsv", 0),
        ("test-v21_desc-confounds_timeseries.tsv", 3),
    ],
)
def test_real_tables_agree_with_fmripreps_own_columns(shared, tmp_path, name, discarded):
    path = shared / "data/fmriprep_confounds" / name
    table = pd.read_csv(path, sep="\t")
    settings = FmriSettings(confounds=["motion24", "white_matte[r]", "CSF_derivative1"])
    with notes.recording() as seen:
        header = read_header(make_run(tmp_path, series(len(table)), confounds=path), settings)
        found = load_confounds(header, settings)
    assert header.n_discarded == discarded and not seen.warnings

    endings = ("", "_derivative1", "_power2", "_derivative1_power2")
    columns = [column + ending for ending in endings for column in MOTION_COLUMNS]
    columns += ["white_matter", "csf_derivative1"]
    kept = table.fillna(0)[discarded:]
    np.testing.assert_allclose(found, kept[columns], atol=1e-6)
    displacement_mm = load_motion(header, settings).displacement_mm
    np.testing.assert_allclose(displacement_mm, kept.framewise_displacement, atol=1e-6)


def test_a_real_table_of_the_older_kind_flags_its_first_volume(shared, tmp_path):
    # This copy's motion and displacement were edited, so they no longer agree with each other.
    path = shared / "data/fmriprep_confounds/test_desc-confounds_regressors.tsv"
    header = read_header(make_run(tmp_path, series(30), confounds=path), FmriSettings())
    assert header.n_discarded == 1


@pytest.mark.parametrize(
    ("name", "message"),
    [("csv", "no column 'csv'. Did you mean 'csf'"), ("csf", "line 3: column 'csf' has no value")],
)
def test_a_missing_confound_is_refused(tmp_path, name, message):
    path = write(tmp_path / "c.tsv", "csf\tx\n1\t1\nn/a\t1\n" + "2\t1\n" * 18)
    settings = FmriSettings(confounds=name)
    with pytest.raises(InputError, match=message):
        load_confounds(read_header(make_run(tmp_path, confounds=path), settings), settings)


def test_a_run_without_confounds(tmp_path):
    header = read_header(make_run(tmp_path), FmriSettings())
    assert load_motion(header, FmriSettings()) is None
    assert load_confounds(header, FmriSettings()).shape == (20, 0)
    with pytest.raises(InputError, match="has no confounds file"):
        load_confounds(header, FmriSettings(confounds="motion6"))
