"""The demo, under both variants."""

import json
import re

import nibabel as nib
import pandas as pd
import pytest
import yaml
from rocrate.rocrate import ROCrate

from mnemoflow.io.files import sha256
from mnemoflow.io.tables import load_table
from mnemoflow.provenance.trace import trace
from mnemoflow.workflow.registry import METHODS
from tests.running import ROOT, mnemoflow, snakemake

FIXED_COLUMNS = {
    "cmr_recall/tables/fit.tsv": ["model", "neg_log_likelihood", "beta_enc", "xi_d"],
    "eica_demo/tables/components.tsv": [
        "component",
        "stability",
        "effect",
        "F",
        "p",
        "significant",
    ],
    "encoding_demo/tables/coefficients.tsv": [
        "model",
        "term",
        "estimate",
        "ci_low",
        "ci_high",
        "p",
    ],
    "reinstatement_demo/tables/behavior.tsv": [
        *("subject", "session", "lists", "correct_recalls", "temporal_clustering")
    ],
    "claims.tsv": ["analysis", "claim", "basis", "expected", "obtained", "tolerance", "verdict"],
}


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_every_method_finds_what_was_planted(request, variant):
    results = request.getfixturevalue("demo" if variant == "strict" else "demo_published")
    claims = pd.read_csv(results / "claims.tsv", sep="\t")
    assert {f"{method}_demo" for method in METHODS} <= set(claims.analysis)
    assert claims[claims.verdict != "pass"].to_dict("records") == []
    for sidecar in results.glob("*/tables/*.json"):
        assert json.loads(sidecar.read_text())["_table"]["variant"] == variant


def test_the_published_demo_differs_in_its_variant_alone():
    strict, published = (
        yaml.safe_load((ROOT / "config" / name).read_text())
        for name in ("config.yaml", "examples/demo_published.yaml")
    )
    assert published["datasets"] == strict["datasets"]
    expected = {
        name: {**entry, "variant": "published"} for name, entry in strict["analyses"].items()
    }
    assert published["analyses"] == expected


def test_the_demo_prints_little_and_ends_with_its_findings(demo):
    output = (demo.parent / "output.txt").read_text(encoding="utf-8")
    assert len(output.splitlines()) <= 200
    assert output.splitlines()[-1].startswith("mnemoflow: open results/index.html")
    for method in METHODS:
        assert f"\n{method}_demo (SIMULATED data, " in output
        summary = json.loads((demo / f"{method}_demo/summary.json").read_bytes())
        assert summary["findings"][0]["text"] in output
    flagged = sum(load_table(p)["flags"].notna().any() for p in demo.glob("*/tables/quality.tsv"))
    assert output.count("  quality: ") == flagged
    assert re.search(r"^cmr_recall \(\d+ warnings?\)$", output, flags=re.M)


def test_a_second_run_does_nothing(demo):
    assert "Nothing to be done" in snakemake(demo.parent).output


def test_the_fixed_outputs(demo):
    for name, columns in FIXED_COLUMNS.items():
        assert set(columns) <= set(pd.read_csv(demo / name, sep="\t").columns), name
    accuracy = nib.load(demo / "searchlight_demo/maps/sub-01_desc-mvpa_accuracy.nii.gz").get_fdata()
    values = pd.Series(accuracy.ravel()).dropna()
    assert 0 <= values.min() < values.max() <= 1


def test_figures_are_labelled_and_lead_to_raw_files(demo):
    figures = sorted(demo.glob("*/figures/*.png"))
    assert len({figure.parts[-3] for figure in figures}) == len(METHODS) + 1
    for figure in figures:
        is_real = figure.parts[-3] == "cmr_recall"
        assert json.loads(figure.with_suffix(".json").read_text())["simulated"] != is_real
        assert figure.with_suffix(".pdf").exists()
        lines = list(trace(figure))
        raw = [line for line in lines[lines.index("Raw inputs") + 1 :] if "SIMULATED" not in line]
        assert raw, figure
        assert all(("(simulated)" in line) != is_real for line in raw), figure


def test_only_claims_read_the_truth(demo):
    readers = {
        record["rule"]
        for record in map(
            json.loads, map(lambda p: p.read_text(), demo.glob("provenance/steps/*/*.json"))
        )
        if any("/truth/" in entry["path"] for entry in record["inputs"])
    }
    assert readers == {f"{method}__summary" for method in METHODS}


def test_the_audit_is_clean(demo):
    assert "all match their records" in mnemoflow(demo, "audit", ".").output


def test_the_crate_lists_every_step_with_true_checksums(demo):
    crate = ROCrate(demo / "provenance")
    steps = demo / "provenance/steps"
    recorded = {str(path.relative_to(steps).with_suffix("")) for path in steps.glob("*/**/*.json")}
    actions = {action["name"]: action for action in crate.get_by_type("CreateAction")}
    assert set(actions) == recorded | {"Run of mnemoflow"}
    assert actions["Run of mnemoflow"]["instrument"] is crate.mainEntity
    for file in crate.get_by_type("File"):
        assert sha256(demo / "provenance" / file.get("contentUrl", file.id)) == file["sha256"]


def test_snakemakes_own_report(demo, tmp_path):
    snakemake(demo.parent, "--report", tmp_path / "report.html")
    assert "searchlight_demo" in (tmp_path / "report.html").read_text()
