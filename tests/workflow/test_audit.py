"""`mnemoflow audit` and `trace`."""

import json
import shutil

import pytest

from tests.running import mnemoflow


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "pattern",
    [
        "my data/**/sub-01*_bold.nii.gz",
        "my data/**/sub-03*_events.tsv",
        "results/networks/tables/components.tsv",
        "results/networks/tables/components.json",
        "results/networks/figures/*.pdf",
        "results/networks/quality/02.png",
        "results/networks/work/scores.npz",
        "results/provenance/steps/networks/eica__reduce.json",
        "results/index.html",
    ],
)
def test_one_changed_byte_is_named(lab, pattern):
    path = max(lab.glob(pattern), key=lambda path: "preproc" in path.name)
    flip_a_byte(path)
    done = mnemoflow(lab, "audit", "results", check=False)
    assert done.returncode == 1
    assert path.name in done.output


def test_missing_and_unrecorded_files_are_named(lab):
    (lab / "results/networks/tables/order.tsv").rename(lab / "results/networks/tables/mine.tsv")
    output = mnemoflow(lab, "audit", "results", check=False).output
    assert "order.tsv: is missing" in output
    assert "mine.tsv: has no step record" in output
    assert "2 at fault" in output


def test_results_that_moved_without_their_data_still_verify(finished_lab, tmp_path):
    shutil.copytree(finished_lab / "results", tmp_path / "archive")
    assert "all match" in mnemoflow(tmp_path, "audit", "archive").output


def test_a_folder_without_records_does_not_pass(tmp_path):
    done = mnemoflow(tmp_path, "audit", ".", check=False)
    assert done.returncode == 1
    assert "not a results folder" in done.output


def test_records_from_a_later_format_ask_for_an_upgrade(lab):
    path = lab / "results/provenance/steps/report__page.json"
    path.write_text(json.dumps({"format_version": 2}))
    assert "Upgrade mnemoflow" in mnemoflow(lab, "audit", "results", check=False).output


def test_trace_gives_steps_settings_code_and_raw_files(lab):
    table = lab / "results/networks/tables/components.tsv"
    output = mnemoflow(lab, "trace", table).output
    steps, raw = output.split("Raw inputs")
    assert all(text in steps for text in ("scripts/eica/reduce.py", '"order": 3', "numpy "))
    assert all(f"sub-{label}_task" in raw for label in ("01", "02", "03"))
    assert "sub-04" not in raw
    assert "WARNING" not in output
    flip_a_byte(table)
    assert "has changed since it was made" in mnemoflow(lab, "trace", table).output
