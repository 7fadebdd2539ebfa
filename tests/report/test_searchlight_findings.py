"""What `searchlight` says of tables whose content is known."""

import numpy as np

from mnemoflow.searchlight.output.findings import findings
from mnemoflow.searchlight.settings import SearchlightSettings
from tests.report.said import said, table

TABLES = {
    "accuracy": table("""
        subject classifier median_accuracy peak_accuracy peak_x_mm peak_y_mm peak_z_mm
        01 mvpa 0.60 0.9 -20 32 0
        01 avg 0.50 0.8 4 5 6
        02 mvpa 0.70 0.9 0 0 0
        02 avg 0.52 0.8 0 0 0"""),
    "trials": table("""
        subject correct_rejections false_alarms misses hits
        01 5 5 5 5
        02 5 5 0 5"""),
    "clusters": table("""
    cluster classifier window spheres center_x_mm center_y_mm center_z_mm region d_rl p significant
    1 mvpa 1 147 43 -52 28 - 0.53 0.002 True
    2 avg 3 6 0 0 0 - 0.1 0.3 False
    3 mvpa 2 3 0 0 0 - 0.1 0.8 False"""),
    "control_clusters": table("""
        contrast voxels peak peak_x_mm peak_y_mm peak_z_mm p significant
        positiveVsNegative 12 9.0 0 0 0 0.01 True
        positiveVsNegative 33 -8.5 1 2 3 0.02 True
        positiveVsNegative 40 3.0 0 0 0 0.4 False
        firstWindowMissVsHit 50 9.0 0 0 0 0.01 True"""),
    "behavior": table("""
        phase condition measure subjects mean sem
        train positive d_prime 2 3.0 0.1
        test related_lure d_prime 2 0.889 0.074"""),
}


def settings(**changes):
    train = {"task": "a", "positive": {"trial_type": "face"}, "negative": {"trial_type": "house"}}
    given = {"train": train, "test": {"task": "b"}} | changes
    return SearchlightSettings(method="searchlight", dataset="d", **given)


def test_a_cluster_is_given_with_its_window_and_the_null_classifier_with_its_p():
    found = findings(settings(), TABLES, {}, {})
    count, cluster = said(found, "found").splitlines()
    assert "(mvpa) was linked to recognition in 1 cluster (1 subject with both measures)" in count
    assert cluster == (
        "Cluster 1 (mvpa) has 147 spheres, in scans −2 to −1 from the trial's start "
        "(centre at (43, −52, 28) mm; D_RL = 0.53; corrected p = 0.0020)."
    )
    assert "(avg)" in said(found, "not_found")
    assert "smallest corrected p = 0.30" in said(found, "not_found")
    assert "65.0% (range 60.0% to 70.0%) for the pattern classifier" in said(found, "context")
    assert "d′ in the recognition test was 0.889 against related lures" in said(found, "context")


def test_the_published_test_counts_its_own_subjects_and_has_a_caveat():
    found = findings(settings(variant="published"), TABLES, {}, {})
    assert "2 subjects with D_RL" in said(found, "found")
    assert "not corrected over windows" in said(found, "context")


def test_an_untested_classifier_has_no_p_though_the_table_has_one():
    found = findings(settings(), TABLES, {"avg": "4 subjects are too few"}, {})
    assert "(avg) was not tested for a link to recognition: 4 subjects" in said(found, "not_tested")
    assert said(found, "not_found") == ""


def test_one_subjects_accuracy_is_described_and_not_tested():
    tables = {"accuracy": TABLES["accuracy"].head(2), "behavior": TABLES["behavior"].head(0)}
    found = findings(settings(test=None), tables, {}, {})
    assert "90.0% at (−20, 32, 0) mm for mvpa" in said(found, "context")
    assert "Accuracy was not tested against chance" in said(found, "not_tested")
    assert "no test task" in said(found, "not_tested")
    assert said(found, "found") == said(found, "not_found") == ""


def test_control_contrasts():
    controls = {
        "contrasts": ["positiveVsNegative", "hitVsRelatedFalseAlarm", "firstWindowMissVsHit"],
        "subjects": [10, 9, 3],
        "untested": ["", "", "too few"],
    }
    found = findings(settings(test=None), TABLES, {}, {k: np.array(v) for k, v in controls.items()})
    assert said(found, "found") == (
        "The univariate control “Positive − negative training state” had 2 significant clusters, "
        "the largest of 33 voxels (peak t = −8.50 at (1, 2, 3) mm; p = 0.020, corrected within "
        "this contrast; 10 subjects)."
    )
    assert "false alarms” (9 subjects; no cluster formed)" in said(found, "not_found")
    assert "misses − hits” was not tested: too few" in said(found, "not_tested")


def test_corrected_accuracy_and_regions():
    tables = TABLES | {
        "accuracy": table(
            "subject classifier median_accuracy\n" + "\n".join(f"{n} mvpa 0.6" for n in range(6))
        ),
        "accuracy_clusters": table("""
            classifier spheres peak_accuracy peak_x_mm peak_y_mm peak_z_mm p significant
            mvpa 40 0.75 1 2 3 0.016 True
            avg 2 0.6 0 0 0 0.5 False"""),
        "regions": table("""
            region classifier subjects accuracy p_corrected significant
            FFA mvpa 6 0.8 0.031 True
            V1 mvpa 6 0.52 0.4 False
            PPA mvpa 3 0.9 - False"""),
    }
    found = findings(settings(test=None), tables, {}, {})
    assert "1 cluster of 40 spheres (peak accuracy 75.0% at (1, 2, 3) mm" in said(found, "found")
    assert "beat chance in 'FFA' (80.0%; corrected p = 0.031; 6 subjects)" in said(found, "found")
    assert "(avg) beat chance in no significant cluster" in said(found, "not_found")
    assert "'V1'" in said(found, "not_found")
    assert "not tested in 'PPA' (90.0%; 3 subjects)" in said(found, "not_tested")


def test_windows_are_in_seconds_and_clusters_of_bias_are_told_apart():
    tables = TABLES | {"clusters": TABLES["clusters"].assign(p_selective=[0.002, 0.3, np.nan])}
    found = findings(settings(), tables, {}, {}, tr_s=2.5)
    assert "at −5 to 0 s from the trial's start" in said(found, "found")
    assert said(found, "context").count("Response bias could") == 1
    assert "above 0 in avg cluster 2" in said(found, "context")
