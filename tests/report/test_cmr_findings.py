"""What `cmr` says of tables whose content is known."""

from dataclasses import replace

import pandas as pd
import pytest

from mnemoflow.cmr.output.findings import findings
from mnemoflow.cmr.settings import CmrSettings
from tests.cmr.data import driven_recalls
from tests.report.said import said, table

FIT = {
    "behavior": table("""
        curve lists pooled model
        serial_position 30 0.6 0.5
        serial_position 10 0.2 0.3
        stop 30 0.9 0.9"""),
    "parameters": table("""
        model parameter estimate standard_error status
        baseline beta_enc 0.33 0.021 identified
        baseline beta_rec 1.0 - "at bound"
        tr beta_enc 0.9 0.5 identified"""),
    "fit": table("""
        model nu_tr nu_rs converged
        baseline 0 0 True
        tr -0.25 0 True
        rs 0 0.1 True
        joint -0.2 0.05 False"""),
}
LINK = table("""
    model deviance p significant
    tr 12.5 0.004 True
    rs 0.3 0.71 False
    joint 12.7 0.71 False""")
MAPS = {
    "thresholds": table("voxels \n 1200"),
    "clusters": table("""
        model cluster voxels peak_x_mm peak_y_mm peak_z_mm region p significant
        tr 1 65 -33 -43.2 -30 cortex 0.012 True
        tr 2 4 0 0 0 cortex 0.6 False
        rs 1 9 0 0 0 cortex 0.21 False
        rs 2 2 0 0 0 cortex 0.9 False"""),
    "cluster_parameters": table("""
        model cluster parameter estimate
        tr 1 beta_rec 0.8
        tr 1 nu_tr 0.265"""),
    "axis_trends": table("""
        structure model slope_per_mm standard_error p_corrected significant
        cortex tr -0.019 0.005 0.035 True
        cortex rs 0.009 0.008 0.4 False
        cortex joint 0.01 - - False"""),
}


@pytest.fixture(scope="module")
def recalls():
    pooled = driven_recalls(0, subjects=3, lists=4)[0]
    return replace(pooled, has_signal=pooled.subject[pooled.list_index] != "03")


def settings(**changes):
    return CmrSettings(method="cmr", dataset="d", **changes)


def test_behaviour_alone_is_described_and_nothing_is_found(recalls):
    found = findings(settings(), FIT, recalls)
    context = said(found, "context")
    assert "12 lists of 3 subjects" in context
    assert "50.0% of the items were recalled, and the fitted model recalls 45.0%" in context
    assert "beta_enc = 0.330 during study (SE 0.021)" in context
    assert "beta_rec = 1.00 during recall (at bound)" in context
    assert "did not converge for: joint" in context
    assert "behaviour alone" in said(found, "not_tested")
    assert said(found, "found") == said(found, "not_found") == ""


def test_a_link_gives_its_sign_and_counts_only_subjects_with_signal(recalls):
    found = findings(settings(signal_column="theta"), FIT | {"link": LINK}, recalls)
    assert said(found, "found") == (
        "The measure 'theta' was linked to temporal reinstatement (nu_tr = −0.250 per SD of signal;"
        f" deviance 12.5; corrected p = 0.0040; {recalls.has_signal.sum()} recalls of 2 subjects)."
    )
    assert "no significant link to retrieval success (nu_rs = 0.100" in said(found, "not_found")


def test_the_papers_uncorrected_link_is_no_finding(recalls):
    chosen = settings(signal_column="theta", variant="published")
    found = findings(chosen, FIT | {"link": LINK}, recalls)
    assert said(found, "found") == ""
    assert "uncorrected p = 0.0040" in said(found, "context")


@pytest.mark.parametrize("tables", [{"link": LINK.assign(p=1.0, significant=False)}, MAPS])
@pytest.mark.parametrize(
    ("lists", "changes", "why"),
    [(1, {}, "nothing can be permuted"), (4, {"cluster_p": 0.0001}, "cannot give p < 0.0001")],
)
def test_a_test_that_could_never_pass_was_not_made(tables, lists, changes, why):
    recalls = driven_recalls(0, subjects=3, lists=lists)[0]
    found = findings(settings(signal_column="theta", **changes), FIT | tables, recalls)
    assert why in said(found, "not_tested")
    assert said(found, "found") == said(found, "not_found") == ""


def test_clusters_and_trends(recalls):
    found = findings(settings(), FIT | MAPS, recalls)
    cluster, trend = said(found, "found").splitlines()
    assert cluster == (
        "BOLD was linked to temporal reinstatement in 1 cluster: 65 voxels (peak at (−33, −43, −30)"
        " mm; commonest region: cortex; nu_tr = 0.265 per SD of signal; corrected p = 0.012)."
    )
    assert "temporal reinstatement rose towards the back (0.019 of Akaike weight per mm" in trend
    null = said(found, "not_found")
    assert "retrieval success (smallest corrected p = 0.21)" in null
    assert "jointly (no cluster formed)" in null
    assert "(1 test; smallest corrected p = 0.40)" in null
    assert "1 trend" in said(found, "not_tested")


def test_a_slope_against_the_tested_sign_is_pointed_out(recalls):
    link = LINK.assign(z=[3.1, 0.2, None], inference="subjects", units=12)
    text = said(findings(settings(signal_column="theta"), FIT | {"link": link}, recalls), "found")
    assert "the effect tested has the other sign; z = 3.10" in text
    assert "tested over 12 subjects" in text


@pytest.mark.parametrize(("rs_found", "doubted"), [(True, False), (False, True)])
def test_strict_reports_the_signed_trends(recalls, rs_found, doubted):
    trends = table(f"""
        structure effect slope_per_mm standard_error p_corrected significant
        cortex tr -0.003 0.001 0.01 True
        cortex rs 0.002 0.001 0.04 {rs_found}""")
    text = said(findings(settings(), FIT | MAPS | {"axis_effect_trends": trends}, recalls), "found")
    assert "temporal reinstatement rose towards the back (0.0030 of correlation per mm" in text
    assert "Akaike" not in text
    assert ("Noise that changes along the axis" in text) == doubted


def test_maps_without_any_cluster(recalls):
    empty = {name: pd.DataFrame(columns=own.columns) for name, own in MAPS.items()}
    tables = FIT | empty | {"thresholds": MAPS["thresholds"]}
    found = findings(settings(variant="published"), tables, recalls)
    assert said(found, "found") == ""
    assert said(found, "not_found").count("no cluster formed") == 2
    assert "The joint model was not tested" in said(found, "not_tested")
    assert "axis were not tested" in said(found, "not_tested")
