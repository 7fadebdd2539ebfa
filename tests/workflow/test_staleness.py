"""A step runs if its record does not match what is there now, whatever the dates and flags."""

import json
import os
import re
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from mnemoflow.io import _checksums
from mnemoflow.io.files import fingerprint
from mnemoflow.provenance.audit import audit
from tests.running import job_counts, mnemoflow, result_bytes, snakemake
from tests.workflow.sheet_lab import LAB, write_config, write_image, write_sheet

TRAIN = "searchlight__train"


def due(folder, *flags):
    return job_counts(snakemake(folder, "--dry-run", *LAB, *flags).output)


def test_the_demo_is_current_once_it_has_run(demo):
    assert "Nothing to be done" in snakemake(demo.parent, "--dry-run").output


def test_dates_rerun_nothing_and_new_bytes_under_an_old_date_do(sheet_lab):
    image = sheet_lab / "data/s02r1.nii.gz"
    then = image.stat()
    for number, path in enumerate(sorted(sheet_lab.rglob("*"))):
        os.utime(path, (1e9, 1e9 + 7919 * number % 1000))
    assert due(sheet_lab) == {}
    content = bytearray(image.read_bytes())
    content[4] ^= 1  # The date within the gzip header, so the size stays.
    image.write_bytes(content)
    os.utime(image, ns=(then.st_atime_ns, then.st_mtime_ns))
    assert due(sheet_lab)[TRAIN] == 1


def test_a_large_file_is_read_once_but_a_change_under_its_date_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(_checksums, "_is_settled", lambda status: True)
    path = tmp_path / "bold.nii"
    path.write_bytes(bytes(2_000_000))
    then, first = path.stat(), fingerprint(path)
    assert _checksums.unknown([path]) == {}
    while path.stat().st_ctime_ns == then.st_ctime_ns:
        path.write_bytes(bytes(1_999_999) + b"1")
        os.utime(path, ns=(then.st_atime_ns, then.st_mtime_ns))
    assert _checksums.unknown([path]) == {path: 2_000_000}
    assert fingerprint(path) != first


def test_what_a_file_manager_leaves_changes_nothing(sheet_lab):
    before = fingerprint(sheet_lab / "data")
    for name in ("data/.DS_Store", "data/Thumbs.db", "results/faces/tables/._runs.tsv"):
        (sheet_lab / name).write_text("x")
    (sheet_lab / "results/provenance/steps/faces/._analysis__check.json").write_text("x")
    assert fingerprint(sheet_lab / "data") == before
    assert audit(sheet_lab / "results").faults == []


def test_deleted_and_edited_results_are_remade_and_the_edit_is_kept(sheet_lab):
    results = sheet_lab / "results"
    before = result_bytes(results)
    (results / "faces/maps/desc-mvpa_accuracy.json").unlink()  # No rule declares it.
    (results / "faces/figures/quality.pdf").unlink()
    (results / "faces/tables/runs.tsv").write_text("my notes")
    shutil.rmtree(results / "provenance/code")
    output = snakemake(sheet_lab, *LAB).output
    assert TRAIN not in job_counts(output)
    assert result_bytes(results) == before
    assert "results/faces/set_aside/tables/runs.tsv" in output
    assert (results / "faces/set_aside/tables/runs.tsv").read_text() == "my notes"
    assert audit(results).faults == []


def test_data_that_moved_rerun_only_the_steps_that_state_their_paths(sheet_lab):
    (sheet_lab / "data").rename(sheet_lab / "raw")
    write_sheet(sheet_lab, prefix=sheet_lab / "raw")
    write_config(sheet_lab, sheet=sheet_lab / "runs.tsv")
    ran = job_counts(snakemake(sheet_lab, *LAB).output)
    assert not {TRAIN, "analysis__measure_quality", "searchlight__accuracy"}.intersection(ran)
    assert f"{sheet_lab}/raw/s01r1" in (sheet_lab / "results/faces/tables/runs.tsv").read_text()
    output = mnemoflow(sheet_lab, "trace", "results/faces/maps/desc-mvpa_accuracy.nii.gz").output
    assert f"{sheet_lab}/raw/s01r1" in output.partition("Raw inputs")[2]
    mnemoflow(sheet_lab, "audit", "results")


def test_a_new_subject_who_must_be_left_out_is_listed_and_reruns_no_other(sheet_lab):
    with (sheet_lab / "runs.tsv").open("a") as sheet:
        sheet.write("04\tlisten\t1\tdata/s01r1.nii.gz\tdata/s01r1.tsv\t2\t1\n")
    ran = due(sheet_lab)
    assert "analysis__exclusions" in ran and TRAIN not in ran


def test_so_is_one_in_a_bids_folder(lab):
    for path in sorted(lab.glob("my data/*/sub-01/**/*_bold.*")):
        copy = Path(str(path).replace("sub-01", "sub-09"))
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    ran = due(lab)
    assert "analysis__exclusions" in ran and "eica__deconvolve" not in ran


def test_no_flag_passes_off_old_numbers_under_new_settings(sheet_lab):
    results = sheet_lab / "results"
    write_config(sheet_lab, fwhm_voxels=2)
    assert due(sheet_lab, "--rerun-triggers", "mtime")[TRAIN] == 3
    snakemake(sheet_lab, *LAB, "--until", "results/faces/work/sub-01_maps.npz")
    assert "This page is from an earlier run" in (results / "index.html").read_text()
    assert "Run again without --touch" in snakemake(sheet_lab, *LAB, "--touch").output
    assert due(sheet_lab)[TRAIN] == 2
    refused = snakemake(sheet_lab, *LAB, "--report", "own.html", check=False)
    assert refused.returncode == 1 and "Run without --report first" in refused.output
    rules = ("searchlight__summary", "report__page", "all")
    refused = snakemake(sheet_lab, *LAB, "--allowed-rules", *rules, check=False)
    assert refused.returncode == 1 and "without --allowed-rules" in refused.output
    stated = "ran with fwhm_voxels = 2.0, but summary.json gives 0.0"
    assert any(stated in fault for fault in audit(results).faults)


def test_results_that_belong_to_someone_else_are_remade(sheet_lab):
    """Their dates cannot be set, which a hook that refuses to set any stands in for."""
    shutil.rmtree(sheet_lab / ".snakemake")
    write_config(sheet_lab, fwhm_voxels=2)
    (sheet_lab / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def refuse(event, arguments):\n"
        "    if event == 'os.utime' and 'results/' in str(arguments[0]):\n"
        "        os.write(2, b'a date was set')\n"
        "        raise PermissionError\n"
        "sys.addaudithook(refuse)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(sheet_lab)}
    output = snakemake(sheet_lab, "--dry-run", *LAB, env=environment).output
    assert job_counts(output)[TRAIN] == 3
    assert "a date was set" not in output
    assert "Its settings have changed: 'fwhm_voxels'" in output


def test_without_hooks_jobs_still_get_the_present_sheet(sheet_lab):
    (sheet_lab / "profile").mkdir()
    (sheet_lab / "profile/config.yaml").write_text("no-hooks: true\n")
    write_sheet(sheet_lab, start_time=0.5)
    snakemake(sheet_lab, "results/faces/tables/runs.tsv", *LAB, "--profile", "profile")
    assert (sheet_lab / "results/faces/tables/runs.tsv").read_text().count("\t0.5\t") == 6


def test_a_dropped_subjects_maps_are_set_aside_and_all_output_can_be_deleted(sheet_lab):
    results = sheet_lab / "results"
    write_sheet(sheet_lab, subjects=("01", "03"))
    assert TRAIN not in job_counts(snakemake(sheet_lab, *LAB).output)
    assert not list(results.glob("faces/maps/sub-02*"))
    assert (results / "faces/set_aside/maps/sub-02_desc-mvpa_accuracy.nii.gz").exists()
    assert audit(results).faults == []
    snakemake(sheet_lab, *LAB, "--delete-all-output")
    left = {path.parts[len(results.parts) + 1] for path in results.glob("faces/**/*.*")}
    assert left == {"set_aside"}


def test_the_sheet_and_spms_mat_are_traced_and_followed(sheet_lab):
    def convert(left_right, folder):
        for path in sheet_lab.glob("data/s01*.nii.gz"):
            image = nib.Spm2AnalyzeImage(nib.load(path).get_fdata(), np.diag([left_right, 3, 3, 1]))
            image.header.set_zooms((3, 3, 3, 2))
            nib.save(image, folder / path.name.replace(".nii.gz", ".img"))

    convert(3.0, sheet_lab / "data")
    write_sheet(sheet_lab, subjects=["01"])
    sheet = sheet_lab / "runs.tsv"
    sheet.write_text(sheet.read_text().replace(".nii.gz", ".img"))
    target = "results/faces/maps/sub-01_desc-mvpa_accuracy.nii.gz"
    snakemake(sheet_lab, target, *LAB)
    steps, raw = mnemoflow(sheet_lab, "trace", target).output.split("Raw inputs")
    assert "s01r1.mat" in raw and "runs.tsv" in raw
    assert re.search(r'from runs.tsv: .*"tr_s": 2.0', steps)
    (flipped := sheet_lab / "flipped").mkdir()
    convert(-3.0, flipped)
    shutil.copy(flipped / "s01r1.mat", sheet_lab / "data")
    assert TRAIN in job_counts(snakemake(sheet_lab, target, "--dry-run", *LAB).output)


@pytest.mark.parametrize("change", ["damage", "delete"])
def test_a_step_without_a_whole_record_runs_again(sheet_lab, change):
    record = sheet_lab / f"results/provenance/steps/faces/{TRAIN}.unit-02.json"
    record.write_text("{") if change == "damage" else record.unlink()
    assert due(sheet_lab)[TRAIN] == 1


def test_a_later_releases_records_are_not_overwritten(sheet_lab):
    record = sheet_lab / f"results/provenance/steps/faces/{TRAIN}.unit-02.json"
    record.write_text(json.dumps({"format_version": 2}))
    refused = snakemake(sheet_lab, *LAB, check=False)
    assert refused.returncode == 1 and "Upgrade mnemoflow" in refused.output
    assert "Traceback" not in refused.output


def test_an_input_that_is_dated_ahead_does_not_fail_its_step(sheet_lab):
    write_image(image := sheet_lab / "data/s01r1.nii.gz", seed=5)
    os.utime(image, (4e9, 4e9))
    done = snakemake(sheet_lab, "results/faces/work/sub-01_maps.npz", *LAB)
    assert job_counts(done.output) == {TRAIN: 1}
