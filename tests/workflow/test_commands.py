"""`mnemoflow init`, `check` and `run`."""

import pytest

from mnemoflow.workflow.config import load_config
from tests.running import ROOT, job_counts, mnemoflow


def test_init_writes_a_config_that_passes_check_and_never_overwrites(tmp_path):
    mnemoflow(tmp_path, "init", "my study")
    study = tmp_path / "my study"
    before = sorted(study.rglob("*"))
    assert "No problems found" in mnemoflow(study, "check", "config.yaml").output
    assert sorted(study.rglob("*")) == before
    (study / "config.yaml").write_text("mine")
    assert mnemoflow(tmp_path, "init", "my study", check=False).returncode == 1
    assert (study / "config.yaml").read_text() == "mine"


def test_check_says_what_would_be_analysed_and_left_out(finished_lab):
    output = mnemoflow(finished_lab, "check", "lab.yaml").output
    assert "networks: eica on scans, strict variant" in output
    assert "left out: subject 04: named in exclude_subjects" in output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_run_takes_a_config_in_any_encoding_and_leaves_the_demo_out(tmp_path, encoding):
    text = (
        "# Données\ndatasets: {w: {sample: Morton2013}}\nanalyses: {a: {method: cmr, dataset: w}}"
    )
    (tmp_path / "lab.yaml").write_bytes(text.encode(encoding))
    done = mnemoflow(tmp_path, "run", "--dry-run", "--configfile", "lab.yaml")
    assert job_counts(done.output)["analysis__check"] == 1
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda p: p.name)
def test_every_shipped_config_is_valid(path):
    assert load_config([path]).analyses
