"""What `encoding` says of tables whose content is known."""

from mnemoflow.encoding.output.findings import findings
from mnemoflow.encoding.settings import EncodingSettings
from tests.report.said import said, table

SETTINGS = EncodingSettings(method="encoding", dataset="d", statistics={"interval": 0.8})
TESTS = "estimate ci_low ci_high p tail correction se"
TABLES = {
    "recognition": table("""
        subject trials accuracy
        01 90 0.8
        02 90 0.7
        03 0 -"""),
    "reactivation": table("""
        region level mean subjects ci_low ci_high p p_uncorrected
        posterior low 0.636 25 0.346 0.927 0.0047 0.001
        posterior item 0.2 25 0.01 0.4 0.2 0.03
        anterior low 0.1 25 -0.1 0.3 0.6 0.3
        anterior item 0.1 25 -0.1 0.3 0.7 0.3
        v4 item 9.0 4 8.0 10.0 0.0625 0.0625
        lone item 9.0 1 - - - -"""),
    "models": table("""
        model status subjects trials
        within_item fitted 25 2250
        between_item fitted 24 1800
        within_feature "not fitted: the predictors are collinear" - -"""),
    "coefficients": table(f"""
        model term {TESTS}
        within_item intercept 2.0 1.5 2.5 0.001 two-sided none 0.2
        within_item posterior_item:lure_accuracy -0.21 -0.33 -0.1 0.02 two-sided max_t 0.07
        within_item anterior_item 0.1 0.01 0.2 0.3 two-sided max_t 0.06
        between_item intercept 2.0 1.5 2.5 0.001 two-sided none 0.2
        between_item anterior_item 0.1 0.0 0.2 0.14 two-sided max_t 0.06"""),
    "contrasts": table(f"""
    model quantity region level lure_accuracy other_region {TESTS}
    within_item lure_interaction posterior item any any -0.21 -0.33 -0.1 0.02 two-sided max_t 0.07
    within_item slope difference item high any 0.4 0.2 0.6 0.5 greater max_t 0.1"""),
}


def test_reactivation_is_found_null_or_untested():
    found = findings(SETTINGS, TABLES)
    assert "accuracy was 75.0% (2 subjects; 180 trials)" in said(found, "context")
    assert said(found, "found").splitlines()[0] == (
        "Reactivation was above chance in the posterior hippocampus: low-level (0.636 ranks; "
        "80% CI 0.346 to 0.927; corrected one-tailed p = 0.0047; 25 subjects)."
    )
    assert said(found, "not_found").splitlines()[0] == (
        "Reactivation was not significantly above chance in the posterior hippocampus "
        "(image-specific) or the anterior hippocampus (any kind); smallest corrected p = 0.20."
    )
    assert "v4 (image-specific): sign flips of 4 subjects cannot" in said(found, "not_tested")
    assert "not tested in lone" in said(found, "not_tested")


def test_models_count_each_test_of_reactivation_once():
    found = findings(SETTINGS, TABLES)
    assert said(found, "found").splitlines()[1:] == [
        "Reactivation was related to recognition on a trial in the model within_item (25 subjects; "
        "2,250 trials). 1 of 3 corrected tests had p < 0.05: the interaction of image-specific "
        "reactivation in the posterior hippocampus and lure accuracy (−0.21 log odds per SD; "
        "80% CI −0.33 to −0.10; p = 0.020, corrected within the model)."
    ]
    null = "between_item (24 subjects), in 1 corrected test (smallest p = 0.14)"
    assert null in said(found, "not_found")
    assert "model within_feature: the predictors are collinear" in said(found, "not_tested")


def test_an_uncorrected_contrast_is_no_finding():
    contrasts = TABLES["contrasts"][1:].assign(p=0.01, correction="none")
    tables = TABLES | {"contrasts": contrasts, "coefficients": TABLES["coefficients"].assign(p=0.5)}
    found = findings(SETTINGS, tables)
    assert "model" not in said(found, "found")
    assert (
        "the slope on image-specific reactivation in the posterior less the anterior hippocampus "
        "at high lure accuracy (0.40 log odds per SD; 80% CI 0.20 to 0.60; one-tailed p = 0.010, "
        "uncorrected)"
    ) in said(found, "context")


def test_without_responses_no_model_is_tested():
    tables = TABLES | {name: TABLES[name][:0] for name in ("coefficients", "contrasts")}
    tables["recognition"] = TABLES["recognition"][2:]
    tables["models"] = TABLES["models"].assign(status="not fitted: there are no responses")
    found = findings(SETTINGS, tables)
    assert "accuracy" not in said(found, "context")
    assert "between_item and within_feature: there are no responses" in said(found, "not_tested")
    assert "model" not in said(found, "found") + said(found, "not_found")
