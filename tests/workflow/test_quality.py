"""The quality check as a part of the workflow."""

import json

import pytest

from mnemoflow.io.tables import load_table
from mnemoflow.provenance.records import Graph

FMRI = {"cmr_demo", "searchlight_demo", "eica_demo", "encoding_demo"}


def test_only_analyses_of_fmri_runs_have_it(demo):
    for pattern in ("tables/quality.tsv", "figures/quality.png"):
        assert {path.relative_to(demo).parts[0] for path in demo.glob(f"*/{pattern}")} == FMRI
    assert {path.parent.name for path in demo.glob("*/quality")} == {*FMRI, "reinstatement_demo"}


@pytest.mark.parametrize("name", sorted(FMRI))
def test_the_demo_is_measured_and_its_timing_passes(demo, name):
    table = load_table(demo / name / "tables/quality.tsv")
    runs = load_table(demo / name / "tables/runs.tsv")
    assert table.set_index("subject")["runs"].to_dict() == runs.groupby("subject").size().to_dict()
    assert table[["mean_fd_mm", "tsnr", "coverage"]].notna().all(axis=None)
    assert table["region_coverage"].notna().all() == (name != "eica_demo")
    assert table["notes"].isna().all()
    assert all(flag.startswith("motion") for flag in table["flags"].dropna())
    for subject in table["subject"]:
        about = json.loads((demo / name / f"quality/{subject}.json").read_text())
        assert (about["subject"], about["simulated"]) == (subject, True)
    assert "Could not" not in (demo / "logs" / name / "quality.log").read_text()


def test_its_steps_are_behind_the_report_and_leave_no_notes(finished_lab):
    results = finished_lab / "results"
    steps = [s for s in Graph.load(results).behind(["index.html"]) if "quality" in s["rule"]]
    written = {entry["path"] for step in steps for entry in step["outputs"]}
    assert {path for path in written if path.startswith("networks/quality/")} == {
        f"networks/quality/{subject}.{suffix}"
        for subject in ("01", "02", "03")
        for suffix in ("png", "json")
    }
    assert not any(step["warnings"] or step["exclusions"] for step in steps)
    assert load_table(results / "networks/tables/quality.tsv")["lag_s"].abs().lt(3).all()
