"""`mnemoflow reproduce`, and finding data that have moved."""

import json
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from mnemoflow.cli import main
from mnemoflow.provenance._compare import compare
from mnemoflow.workflow._stored import StoredRun
from mnemoflow.workflow.config import load_config
from tests.running import ROOT, job_counts, mnemoflow, snakemake
from tests.workflow.sheet_lab import (
    ANALYSIS,
    LAB,
    write_config,
    write_image,
    write_project,
    write_sheet,
)


@pytest.fixture
def archive(tmp_path, finished_sheet_lab):
    """Results and data that have moved apart, from a place that is gone."""
    results = shutil.copytree(finished_sheet_lab / "results", tmp_path / "paper/archive")
    ignored = shutil.ignore_patterns("results", ".snakemake", "lab.yaml")
    shutil.copytree(finished_sheet_lab, tmp_path / "disk/my data", ignore=ignored)
    return results


def test_results_reproduce_after_they_and_their_data_moved_apart(tmp_path):
    """With absolute paths throughout, and one digit edited afterwards."""
    write_project(old := tmp_path / "old")
    write_sheet(old, subjects=["01"], prefix=old / "data")
    write_config(old, sheet=old / "runs.tsv")
    snakemake(old, *LAB)
    (tmp_path / "paper").mkdir()
    (old / "results").rename(archive := tmp_path / "paper/archive")
    old.rename(tmp_path / "my data")
    done = mnemoflow(tmp_path, "reproduce", archive, "--cores", "2")
    assert "identical       faces/maps/sub-01_desc-mvpa_accuracy.nii.gz\n" in done.output
    assert "faces/tables/runs.tsv (but for where the data lie)" in done.output
    assert "versions are the same" in done.output and " 0 different." in done.output

    assert mnemoflow(tmp_path, "audit", archive, check=False).returncode == 1
    mnemoflow(tmp_path, "audit", archive, "--data", "my data")
    assert (
        "Not checked: 5 raw inputs"
        in mnemoflow(tmp_path, "audit", archive, "--results-only").output
    )


def test_an_edited_number_an_added_sidecar_and_other_versions_are_named(sheet_lab, tmp_path):
    table = sheet_lab / "results/faces/tables/accuracy.tsv"
    table.write_text(table.read_text().replace("\t0.", "\t0.0", 1))
    for name in ("faces/summary.json", "index.html"):
        (sheet_lab / "results" / name).write_text((sheet_lab / "results" / name).read_text() + " ")
    (sheet_lab / "data/s01r1.json").write_text('{"RepetitionTime": 2}')
    record = sheet_lab / "results/provenance/steps/faces/searchlight__accuracy.json"
    content = json.loads(record.read_bytes())
    content["packages"]["numpy"], content["code_hash"] = "1.0", "0"
    record.write_text(json.dumps(content))
    flags = ("--cores", "2", "--into", tmp_path / "again")
    done = mnemoflow(tmp_path, "reproduce", sheet_lab / "results", *flags, check=False)
    assert done.returncode == 1
    for name in ("faces/tables/accuracy.tsv", "faces/summary.json", "index.html"):
        assert f"different       {name} (it was changed after" in done.output
    assert "s01r1.json: this input is not among those" in done.output
    assert "numpy: was 1.0 and" in done.output
    assert "differs in 1 rule: 'searchlight__accuracy'" in done.output
    assert (tmp_path / "again/results/index.html").exists()


def test_an_input_that_differs_is_named_before_any_run(archive, tmp_path, capsys):
    write_image(image := tmp_path / "disk/my data/data/s03r2.nii.gz", seed=0)
    assert main(["reproduce", str(archive), "--data", str(tmp_path / "disk")]) == 1
    said = capsys.readouterr().out.splitlines()
    assert len(said) == 2 and said[0].startswith(f"{image}: this input differs")


def test_the_one_file_that_was_sent_is_not_passed_over_for_its_original(
    sheet_lab, tmp_path, capsys
):
    (sent := tmp_path / "sent").mkdir()
    write_image(sent / "s03r2.nii.gz", seed=0)
    for command in ("audit", "reproduce"):
        assert main([command, str(sheet_lab / "results"), "--data", str(sent)]) == 1
        said = capsys.readouterr().out
        assert f"{sent / 's03r2.nii.gz'}: " in said and "--data lacks 12 inputs" in said


def test_a_link_before_two_dots_and_a_result_as_an_input_are_followed(sheet_lab, tmp_path, capsys):
    (tmp_path / "study/code").mkdir(parents=True)
    (sheet_lab / "data").rename(tmp_path / "study/data")
    (sheet_lab / "sheets").symlink_to(tmp_path / "study/code")
    write_sheet(sheet_lab / "sheets", prefix="../data")
    masked = ANALYSIS | {"subjects": ["01"], "mask": "results/faces/maps/desc-mvpa_accuracy.nii.gz"}
    write_config(sheet_lab, sheet="sheets/runs.tsv", others={"masked": masked})
    snakemake(sheet_lab, *LAB)
    assert main(["audit", str(sheet_lab / "results")]) == 0, capsys.readouterr().out


def test_audit_names_a_sidecar_that_was_added(sheet_lab, capsys):
    (sheet_lab / "data/s01r1.json").write_text('{"StartTime": 1.2}')
    assert main(["audit", str(sheet_lab / "results")]) == 1
    assert "s01r1.json: was added after faces ran" in capsys.readouterr().out


def test_records_without_places_still_lead_to_the_data(archive, tmp_path):
    for path in archive.glob("provenance/steps/**/*.json"):
        record = json.loads(path.read_bytes())
        path.write_text(
            json.dumps({k: v for k, v in record.items() if k not in ("places", "given")})
        )
    config = StoredRun(archive, [tmp_path / "disk"]).relocated(tmp_path / "new")
    assert config.datasets["scans"].runs == tmp_path / "disk/my data/runs.tsv"


def test_a_path_with_placeholders_follows_the_data(archive, tmp_path):
    path = archive / "provenance/config.json"
    stored = json.loads(path.read_bytes())
    stored["config"]["analyses"]["faces"] = {
        "method": "encoding",
        "dataset": "scans",
        "regions": {"segmentation": "data/s{subject}r1.nii.gz"},
    }
    path.write_text(json.dumps(stored))
    config = StoredRun(archive, [tmp_path / "disk"]).relocated(tmp_path / "new")
    moved = tmp_path / "disk/my data/data/s{subject}r1.nii.gz"
    assert config.analyses["faces"].regions.segmentation == str(moved)


def test_the_stored_config_is_a_config_file(sheet_lab):
    flags = ("--dry-run", "--configfile", "results/provenance/config.json")
    assert job_counts(snakemake(sheet_lab, *flags).output) == {}


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda p: p.name)
def test_every_config_is_the_same_once_stored(path, tmp_path):
    config = load_config([path]).model_dump(mode="json")
    (tmp_path / "config.json").write_text(json.dumps({"format_version": 1, "config": config}))
    assert load_config([tmp_path / "config.json"]).model_dump(mode="json") == config


@pytest.mark.parametrize(
    ("then", "now", "verdict"),
    [
        ("0.123456789", "0.123456781", "within rounding"),
        ("0.1234", "0.1235", "different"),
        ("1e-17", "-2e-17", "within rounding"),
        ("1000000", "1000001", "different"),
        ("0.5", "n/a", "different"),
        ("n/a", "nan", "different"),
        ("1e-05", "2e-05", "different"),
        ("data/a.nii", "/new/my data/a.nii", "identical"),
        ("data/a.nii", "/new/my data/b.nii", "different"),
        ("metadata/a.nii", "metaa.nii", "different"),
    ],
)
def test_cells_are_compared(tmp_path, then, now, verdict):
    for name, value in (("a.tsv", then), ("b.tsv", now)):
        (tmp_path / name).write_text(f"subject\tvalue\n01\t{value}\n02\t1.0\n")
    folders = [Path("data"), Path("/new/my data"), Path()]
    outcome = compare(tmp_path / "a.tsv", tmp_path / "b.tsv", folders)
    assert outcome.verdict == verdict
    assert verdict != "different" or outcome.detail.startswith("value, line 2")


@pytest.mark.parametrize(
    ("value", "shift_mm", "verdict"),
    [
        (3.000001, 0, "within rounding"),
        (3.001, 0, "different"),
        (np.nan, 0, "different"),
        (3, 1, "different"),
    ],
)
def test_maps_are_compared(tmp_path, value, shift_mm, verdict):
    data, affine = np.arange(8.0).reshape(2, 2, 2), np.eye(4)
    nib.save(nib.Nifti1Image(data, affine), tmp_path / "a.nii.gz")
    data[0, 1, 1], affine[0, 3] = value, shift_mm
    nib.save(nib.Nifti1Image(data, affine), tmp_path / "b.nii.gz")
    assert compare(tmp_path / "a.nii.gz", tmp_path / "b.nii.gz").verdict == verdict
