"""What `eica` says of tables whose content is known."""

import pandas as pd

from mnemoflow.eica.output.findings import findings
from mnemoflow.eica.settings import EicaSettings
from tests.report.said import said, table

TABLES = {
    "curves": table("subjects \n 12"),
    "components": table("""
        component effect p p_bonferroni partial_eta_squared significant tested
        1 time 0.001 0.006 0.9 True True
        1 age:time 0.02 0.12 0.3 False True
        2 time 0.5 1.0 0.1 False True
        2 age:time 0.002 0.012 0.45 True True
        3 time - - - False False
        3 age:time - - - False False"""),
    "shapes": table("""
        component latency_s latency_low_s latency_high_s
        2 9.0 - -
        1 6.12 5.7 6.4"""),
    "correlations": table("""
        component covariate subjects r ci_low ci_high p p_bonferroni significant
        1 score 11 -0.81 -0.95 -0.41 0.002 0.008 True
        2 score 11 0.62 0.03 0.89 0.04 0.16 False
        1 rare 2 - - - - - False"""),
}
SETTINGS = EicaSettings(
    method="eica",
    dataset="d",
    factors={"age": {"new": {"age": "new"}, "old": {"age": "old"}}},
    covariates=["score", "rare"],
)


def test_only_corrected_effects_are_found():
    assert said(findings(SETTINGS, TABLES), "found").splitlines() == [
        "Component 1 responded to the events (partial η² = 0.90; corrected p = 0.0060; 12 subjects)"
        ", with a peak at 6.1 s (95% CI 5.7 to 6.4).",
        "The time course of component 2 depended on age (partial η² = 0.45; corrected p = 0.012; "
        "12 subjects).",
        "Subjects with higher 'score' had a smaller response in component 1 (r = −0.81; "
        "95% CI −0.95 to −0.41; corrected p = 0.0080; 11 subjects).",
    ]


def test_null_and_untested_components_are_kept_apart():
    found = findings(SETTINGS, TABLES)
    response, effect, covariate = said(found, "not_found").splitlines()
    assert "not significant in component 2 (corrected p > 0.99; 12 subjects)" in response
    assert "not significant in component 1 (corrected p = 0.12; 12 subjects)" in effect
    assert "not significant in component 2 (corrected p = 0.16; 11 subjects)" in covariate
    assert "Component 3 was not tested: its stability is below 0.8" in said(found, "not_tested")
    assert "'rare' was not tested: it needs 4 subjects" in said(found, "not_tested")


def test_covariates_are_not_tested_without_a_significant_component():
    null = {"components": TABLES["components"][1:3], "correlations": TABLES["correlations"][:0]}
    found = findings(SETTINGS, TABLES | null)
    assert said(found, "found") == ""
    assert said(found, "not_tested").count("no component had a significant effect") == 2


def test_one_subject_has_no_test():
    found = findings(SETTINGS, TABLES | {"curves": table("subjects \n 1")})
    assert [finding.outcome for finding in found] == ["context", "not_tested"]


def test_many_components_are_all_accounted_for():
    numbers = range(1, 10)
    many = {
        name: pd.concat([TABLES[name].query("component == 1")[:1]] * 9).assign(component=numbers)
        for name in ("components", "shapes")
    }
    text = said(findings(SETTINGS, TABLES | many), "found")
    assert text.count("responded") == 6
    assert "also significant in components 7, 8 and 9" in text
