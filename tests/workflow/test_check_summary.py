"""`mnemoflow check` gives what repeats once, with a count, and everything with `--verbose`."""

import nibabel as nib
import numpy as np
import pytest
import yaml

from mnemoflow.cli import main
from mnemoflow.errors import InputError, Problems, messages_of
from mnemoflow.workflow.brief import problems_text
from tests.running import snakemake

EVENTS = "onset,duration,trial_type\n10,16,face\n40,16,house\nn/a,1,face\n"


def write_study(folder, subjects, events):
    rng, rows = np.random.default_rng(0), ["subject,task,run,bold,events,tr"]
    for subject in range(1, subjects + 1):
        for run in (1, 2):
            name = f"sub-{subject:03}_run-{run}"
            values = rng.normal(1000, 10, (4, 4, 4, 36)).astype(np.float32)
            image = nib.Nifti1Image(values, np.diag([3.0, 3, 3, 1]))
            image.set_sform(image.affine, "mni")
            image.header.set_xyzt_units("mm", "sec")
            image.header["pixdim"][4] = 2
            nib.save(image, folder / f"{name}.nii")
            (folder / f"{name}.csv").write_text(events)
            rows.append(f"{subject:03},x,{run},{name}.nii,{name}.csv,2")
    (folder / "runs.csv").write_text("\n".join(rows))
    train = {"task": "x", "positive": {"trial_type": "face"}, "negative": {"trial_type": "house"}}
    analysis = {"method": "searchlight", "dataset": "d", "train": train}
    analysis["exclude_subjects"] = ["001", "002"]
    config = {"datasets": {"d": {"runs": "runs.csv"}}, "analyses": {"a": analysis}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *flags: (main(["check", "config.yaml", *flags]), "".join(capsys.readouterr()))


def test_the_summary_does_not_grow_with_the_subjects(tmp_path, check):
    write_study(tmp_path, 10, EVENTS * 2)
    _, few = check()
    write_study(tmp_path, 32, EVENTS * 2)
    status, output = check()
    assert status == 0
    assert len(output.splitlines()) == len(few.splitlines()) <= 24
    assert "warning (60 like this): sub-003_run-1.csv: holds the same table" in output
    assert "left out (60 like this): event " in output
    assert "left out: 2 subjects (001 and 002): named in exclude_subjects" in output
    assert "(and 29 more like it)" in output and "Add --verbose" in output

    _, everything = check("-v")
    assert everything.count("holds the same table") == everything.count("it has no onset") == 60
    assert everything.count(" positive and ") == 30
    for line in everything.splitlines():
        assert line in output or not line.startswith(("  task", "  images"))


def test_a_fault_in_every_run_is_given_once_and_hides_no_other(tmp_path, check):
    write_study(tmp_path, 32, EVENTS.replace("onset", "start"))
    (tmp_path / "sub-032_run-2.csv").write_text(EVENTS.replace("40", "soon"))
    status, output = check()
    assert status == 1
    for text in (output, snakemake(tmp_path, "--configfile", "config.yaml", check=False).output):
        assert "60 problems" in text and "(and 58 more like it)" in text
        assert text.count("has no column 'onset'") == 1
        assert "'soon' in column 'onset' is not a number" in text
    assert check("--verbose")[1].count("has no column 'onset'") == 59


def test_a_few_problems_of_a_kind_are_all_listed():
    messages = [f"runs.tsv: has no column {name!r}." for name in ("bold", "task")]
    assert problems_text(messages) == f"2 problems:\n- {messages[0]}\n- {messages[1]}"


def test_problems_within_problems_are_counted_singly():
    inner, outer = Problems(), Problems()
    inner.add("one")
    inner.add("two")
    with outer.collect("a: "):
        inner.raise_any()
    outer.add("three")
    with pytest.raises(InputError, match=r"^3 problems") as caught:
        outer.raise_any()
    assert messages_of(caught.value) == ["a: one", "a: two", "three"]
