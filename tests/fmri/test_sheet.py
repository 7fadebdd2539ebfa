import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.discovery import find_runs, plan_subjects
from mnemoflow.io.fmri.participants import load_covariates, participants_file
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.source import Source
from tests.fmri.files import checked, series, write, write_image, write_sheet

HEADER = "subject,task,run,bold,events"


def read(folder, *rows):
    return find_runs(Source(runs=write(folder / "runs.csv", "\n".join(rows))))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_sheet_from_a_spreadsheet_on_windows(tmp_path, encoding):
    bold = write(tmp_path / "données 1" / "b.nii")
    sidecar = write(bold.with_suffix(".json"))
    sheet = tmp_path / "runs.csv"
    lines = [
        "My study;;;;;;",
        " Subject ;TASK;Run;BOLD;Events;TR;Mask",
        "sub-007;NULL;01;données 1\\b.nii;e.tsv;2,5;n/a",
        ";;;;;;",
    ]
    sheet.write_bytes("\r\n".join(lines).encode(encoding))
    expected = Run(
        "007", "NULL", "01", bold, events=tmp_path / "e.tsv", tr_s=2.5, sidecars=(sidecar,)
    )
    assert find_runs(Source(runs=sheet)) == [expected]


def test_home_and_absolute_paths(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (run,) = read(tmp_path, HEADER, "1,a,1,~/b.nii,/data/e.tsv")
    assert (str(run.bold), str(run.events)) == (f"{tmp_path}/home/b.nii", "/data/e.tsv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "lists no run"),
        (
            ["1,a,1,x.nii,e", "1,a,1,y.nii,e"],
            "line 3: sub-1_task-a_run-1 is already listed on line 2",
        ),
        (["1,a,1,x.nii,e", "2,a,1,./x.nii,e"], r"line 3: .*x.nii is already listed on line 2"),
        (["1,a,1,x.nii,e", ",a,2,y.nii,e"], "line 3: 'subject' is empty"),
        (["01,a,1,x.nii,e", "1,a,2,y.nii,e"], "'01', '1' differ only in"),
    ],
)
def test_broken_sheets(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER, *rows)


def test_a_misspelt_column_is_pointed_out(tmp_path):
    with notes.recording() as seen:
        read(tmp_path, HEADER + ",confound", "1,a,1,x.nii,e,c")
    assert "Did you mean 'confounds'?" in seen.warnings[0]


def test_a_run_lost_to_a_mistyped_task_is_listed(tmp_path):
    sheet = write(tmp_path / "runs.csv", f"{HEADER}\n1,recall,1,x.nii,e\n1,recal,2,y.nii,e")
    with notes.recording() as seen:
        assert len(find_runs(Source(runs=sheet), ["recall"])) == 1
    assert [(item.level, item.item) for item in seen.exclusions] == [("task", "recal")]


def test_all_missing_files_are_named_at_once(tmp_path):
    sheet = write(tmp_path / "runs.csv", f"{HEADER}\n1,a,1,x.nii,e.tsv")
    with pytest.raises(InputError, match=r"(?s)2 problems.*x.nii.*e.tsv"):
        plan_subjects(Source(runs=sheet), FmriSettings())


def test_covariates_follow_the_subjects(tmp_path):
    text = "participant_id\tVividness\nsub-02\t4\nsub-01\tn/a\nsub-03\t2.5\nsub-09\tunknown\n"
    path = write(tmp_path / "participants.tsv", text)
    assert participants_file(Source(bids=tmp_path)) == path
    values = load_covariates(path, ["03", "01", "04", "02"], ["vividness"])["vividness"]
    assert str(values.tolist()) == "[2.5, nan, nan, 4.0]"
    with pytest.raises(InputError, match="leading zeros"):
        load_covariates(path, ["1", "2"], ["vividness"])
    with pytest.raises(InputError, match="listed twice"):
        load_covariates(write(path, text + "02\t1\n"), ["02"], ["vividness"])


@pytest.mark.parametrize("form", ["{}", "sub-{}", "{}.0"])
def test_participants_get_back_the_zeros_that_a_spreadsheet_took(tmp_path, form):
    rows = "".join(f"{form.format(n)}\t{20 + n}\n" for n in (1, 2, 10))
    path = write(tmp_path / "participants.tsv", "participant_id\tage\n" + rows)
    with notes.recording() as seen:
        assert load_covariates(path, ["10", "01", "002"], ["age"])["age"].tolist() == [30, 21, 22]
    assert "leading zeros" in seen.warnings[0]
    with pytest.raises(InputError, match="not clear who is meant"):
        load_covariates(path, ["01", "001"], ["age"])


@pytest.mark.parametrize(
    "fault", [{"bold": ""}, {"tr": "unknown"}, {"bold": "a.nii"}, {"events": "gone/*.txt"}]
)
@pytest.mark.parametrize(
    ("labels", "settings"),
    [
        ({"subject": "02"}, {"exclude_subjects": "sub-02"}),
        ({"subject": "02"}, {"subjects": "01", "exclude_runs": "sub-02_task-a_run-2"}),
        ({}, {"exclude_runs": "sub-01_task-a_run-2"}),
    ],
)
def test_a_fault_in_a_row_that_is_left_out_stops_nothing(tmp_path, fault, labels, settings):
    first, second = (write_image(tmp_path / f"{name}.nii", series()).name for name in "ab")
    rows = [{"bold": first, "tr": "2.0"}, {"bold": second, "tr": "2.0", **labels, **fault}]
    with pytest.raises(InputError):
        checked(write_sheet(tmp_path, rows))
    _, seen, (unit,) = checked(tmp_path / "runs.tsv", **settings)
    assert [(run.bold.name, run.tr_s) for run in runs_of(unit)] == [(first, 2)] and seen.exclusions
