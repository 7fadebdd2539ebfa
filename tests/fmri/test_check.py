import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.check import check_runs, save_run_table
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from tests.fmri.files import series, write, write_image

DEFAULTS = FmriSettings()


@pytest.fixture
def units(tmp_path):
    rows = ["subject,task,run,bold,events,confounds"]
    for subject, n_volumes, kind in (("01", 20, "face"), ("02", 24, "house")):
        write_image(tmp_path / f"{subject}.nii", series(n_volumes))
        write(tmp_path / f"{subject}.csv", f"onset,duration,kind\n4,1,{kind}\n")
        write(tmp_path / f"c{subject}.csv", "csf,x\n" + "1,2\n" * n_volumes)
        rows.append(f"{subject},a,1,{subject}.nii,{subject}.csv,c{subject}.csv")
    sheet = write(tmp_path / "runs.csv", "\n".join(rows))
    return plan_subjects(Source(runs=sheet, space="T1w"), DEFAULTS)


def test_sound_runs_are_described(units):
    with notes.recording() as seen:
        lines = check_runs(
            units, DEFAULTS, selectors={"positive": ("a", {"kind": ["face", "fase"]})}
        )
    assert lines[0] == "task a: 2 subjects, 1 run each, 20 to 24 volumes per run, TR 2 s, 2 events"
    (warning,) = seen.warnings
    assert "`positive` lists 'fase'" in warning


def test_a_slip_that_a_selector_misses_is_pointed_out(units, tmp_path):
    write(tmp_path / "02.csv", "onset,kind\n4,face.\n9,face-\n")
    with notes.recording() as seen:
        check_runs(units, DEFAULTS, selectors={"positive": ("a", {"kind": ["face"]})})
    (warning,) = seen.warnings
    assert "02.csv: `positive` does not pick 'face.' in column" in warning


def test_every_problem_is_reported_at_once(units, tmp_path):
    write(tmp_path / "01.csv", "onset\n99\n")
    write(tmp_path / "02.nii", "not an image")
    with pytest.raises(InputError, match=r"(?s)3 problems.*99 s.*no column 'dvars'.*02.nii"):
        check_runs(units, FmriSettings(confounds="dvars"))


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"selectors": {"x": (None, {"kind": ["cat"]})}}, "`x` matches no .* 'face', 'house'"),
        ({}, {"selectors": {"x": ("a", {"kinds": ["cat"]})}}, "Did you mean 'kind'"),
        ({}, {"columns": {"image": (["a"], "file")}}, "no column 'file'.*`image` needs it"),
        ({}, {"same_space": True}, "own space"),
        ({}, {"need_motion": True}, "no column 'trans_x'"),
        ({"confounds": ["cs*", "comp*"]}, {}, r"no run has a column that matches 'comp\*'"),
    ],
)
def test_settings_that_do_not_fit_the_runs(units, settings, options, message):
    with pytest.raises(InputError, match=message):
        check_runs(units, FmriSettings(**settings), **options)


def test_the_run_table_gives_the_timing_used(units, tmp_path):
    save_run_table(units, FmriSettings(discard_volumes=2), tmp_path / "out.tsv")
    table = load_table(tmp_path / "out.tsv")[["subject", "tr", "volumes", "discarded"]]
    assert table.to_numpy().tolist() == [["01", 2, 20, 2], ["02", 2, 24, 2]]
