"""What `reinstatement` says of tables whose content is known."""

from mnemoflow.reinstatement.output.findings import findings
from mnemoflow.reinstatement.settings import ReinstatementSettings
from tests.report.said import said, table

TESTS = table("""
    region window start_s end_s subjects p slope_backward slope_forward t_backward t_forward
    temporal fixed -0.6 0.2 16 0.002 -0.036 -0.025 -9 -8
    temporal best -0.4 0.0 16 0.001 -0.05 -0.05 -9 -9
    frontal fixed -0.6 0.2 12 0.3 -0.01 -0.01 -1 -1
    frontal best -0.2 0.4 12 0.04 -0.02 -0.02 -4 -4
    parietal fixed -0.6 0.2 9 1.0 0.01 -0.01 1 -1
    occipital fixed -0.6 0.2 4 - -0.09 -0.09 - -
    insula fixed -0.6 0.2 0 - - - - -""").assign(sem_backward=0.0033, sem_forward=0.0044)
TABLES = {
    "behavior_subjects": table("""
        subject lists recall_probability temporal_clustering
        01 10 0.4 0.6
        02 12 0.5 0.7
        03 2 0.0 -"""),
    "reinstatement": TESTS,
    "effects": table("subject \n 01 \n 02"),
    "correlations": table("""
        region window neural measure subjects r p
        temporal fixed neural_t temporal_clustering 16 0.66 0.0055
        temporal best neural_t temporal_clustering 16 0.9 0.0001"""),
}


def settings(**changes):
    return ReinstatementSettings(method="reinstatement", dataset="d", **changes)


def test_regions_are_found_null_or_untested():
    found = findings(settings(), TABLES)
    temporal, frontal = said(found, "found").splitlines()
    assert temporal == (
        "Context was reinstated in temporal channels in the fixed window, −0.6 to 0.2 s (corrected "
        "p = 0.0020; 16 subjects). Per position, similarity fell by 0.036 backward (SE 0.0033) and "
        "0.025 forward (SE 0.0044)."
    )
    assert "best searched window, −0.2 to 0.4 s (corrected p = 0.040; 12 subjects)" in frontal
    assert "The fixed window was not significant (corrected p = 0.30)" in frontal
    assert said(found, "not_found").count("channels") == 1
    assert "parietal channels" in said(found, "not_found")
    few, none, subject = said(found, "not_tested").splitlines()
    assert "occipital channels: the test needs 6 subjects (min_subjects), and has 4" in few
    assert "insula channels: no subject has usable signal" in none
    assert "subject 03" in subject
    assert "r = 0.66 in temporal channels (uncorrected p = 0.0055" in said(found, "context")


def test_the_papers_uncorrected_test_is_no_finding_and_a_rise_has_no_p():
    found = findings(settings(variant="published"), TABLES)
    assert said(found, "found") == ""
    assert "uncorrected test was passed in temporal channels" in said(found, "context")
    assert "(similarity rose in at least one direction; 9 subjects)" in said(found, "not_found")


def test_too_few_subjects_to_flip_is_no_test():
    tests = TESTS[:1].assign(subjects=4, p=0.0625)
    found = findings(settings(min_subjects=3), TABLES | {"reinstatement": tests})
    assert "sign flips of 4 subjects cannot give p < 0.05" in said(found, "not_tested")
    assert said(found, "not_found") == ""


def test_a_correlation_is_a_finding_only_once_corrected():
    correlations = table("""
        region neural subjects r_adjusted p p_corrected
        temporal neural_slope 16 0.8 0.002 0.02
        temporal neural_backward 16 0.6 0.04 -
        frontal neural_slope 12 0.6 0.01 0.09
        parietal neural_slope 5 - - -""").assign(window="fixed", measure="temporal_clustering")
    found = findings(settings(), TABLES | {"correlations": correlations})
    assert (
        "temporal channels grew with temporal clustering (weighted r = 0.80; corrected p = 0.020"
        in said(found, "found")
    )
    assert "uncorrected" not in said(found, "found")
    assert "r = 0.60 (uncorrected p = 0.040)" in said(found, "context")
    assert "not significant in frontal channels (corrected p = 0.090)" in said(found, "not_found")
    assert "clustering was not tested in parietal channels" in said(found, "not_tested")


def test_behaviour_alone():
    tables = {"behavior_subjects": TABLES["behavior_subjects"]}
    behavior, untested = findings(settings(behavior_only=True), tables)
    assert behavior.text == (
        "In 24 lists of 3 subjects, a subject recalled 30.0% of the words on average. Mean "
        "temporal clustering was 0.650 (SE 0.050; 2 subjects; chance is 0.5)."
    )
    assert untested.outcome == "not_tested"
