"""Networks beside one another: which respond, by how much and when, and in whom."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mnemoflow import InputError, eica, notes
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.decomposition import describe_components
from mnemoflow.eica.deconvolution import Responses
from mnemoflow.eica.output.findings import findings
from mnemoflow.simulate.fmri.generate import block
from tests.report.said import said

MASK, BASIS = block((10, 10, 10)), Basis("fourier", -6, 27, 11)
BUMP = np.exp(-((BASIS.times_s - 6) ** 2) / 18)
REGIONS = np.kron(np.eye(4, 10), np.ones(100))
"""Four disjoint slabs of a tenth of the mask."""
STRICT = eica.EicaSettings(bootstrap_samples=100)
GROUPED = STRICT.model_copy(update={"group_column": "diagnosis"})
GROUPS = ["patient"] * 6 + ["control"] * 10


def study(sizes, regions=REGIONS, maps=None, variant="strict", everywhere=0.0):
    """Sixteen subjects with responses of ``sizes``, and the maps that ICA would make of them."""
    rng, sizes = np.random.default_rng(0), np.broadcast_to(sizes, (16, len(regions)))
    courses = (sizes * rng.normal(1, 0.1, sizes.shape))[..., None] * BUMP
    courses += rng.normal(0, 0.01, courses.shape)
    percent = courses.transpose(0, 2, 1) @ regions + rng.normal(0, 0.05, (16, 11, 1000))
    percent += everywhere * np.roll(BUMP, 3)[:, None]
    group = eica.gather_subjects(
        {
            f"{n:02}": Responses(MASK, x[None], np.empty(0), np.ones(3))
            for n, x in enumerate(percent)
        }
    )
    if maps is None:
        left, _, right = np.linalg.svd(stats.zscore(regions, axis=1), full_matrices=False)
        maps = left @ right
    components = eica.Components(stats.zscore(maps, axis=1), *np.ones((2, len(maps))))
    own = group.each("percent")
    return group, describe_components(components, own, BASIS, variant, (), percent.mean(axis=0))


def judge(group, networks, settings=STRICT, **more):
    with notes.recording(quiet=True):
        return eica.judge_networks(networks, group.subjects, settings, 0, **more)


@pytest.mark.parametrize(("variant", "last"), [("strict", False), ("published", True)])
def test_a_silent_network_takes_no_share_of_the_others_under_strict(variant, last):
    settings = STRICT.model_copy(update={"variant": variant})
    tests = judge(*study([1, 2, 0.5, 0], variant=variant), settings).components
    assert tests["significant"].tolist() == [True, True, True, last]


def test_time_courses_are_the_signed_percent_change_of_their_networks():
    curves = judge(*study([1, 2, -0.5, 0])).curves.query("time_s == 6")
    np.testing.assert_allclose(curves["network_mean"], [1, 2, -0.5, 0], rtol=0.06, atol=0.01)
    assert (curves["network_sem"] > 0).all()


def test_a_response_of_the_whole_mask_is_no_networks_and_barely_enters_a_map():
    group, networks = study([1, 2, 0.5, 0], everywhere=0.3)
    judged = judge(group, networks)
    assert judged.components["significant"].tolist() == [True, True, True, False]
    assert judged.components["p"].max() < 1e-6
    assert "component 4, the effect time did not stand out" in said(
        findings(STRICT, vars(judged)), "context"
    )
    first = np.mean(list(eica.map_subjects(group, networks, STRICT)), axis=0)[0]
    assert abs(first[400:].mean()) < 0.05 * first[:100].mean()


@pytest.mark.parametrize(
    ("start", "size", "spill"), [(70, 0.1, True), (70, 0.5, False), (100, 0.1, False)]
)
def test_only_a_small_effect_that_overlaps_a_large_one_is_spill(start, size, spill):
    regions = np.array([REGIONS[0], np.roll(REGIONS[0], start)])
    judged = judge(*study([2, size], regions, maps=regions))
    assert judged.components["p"].max() < 1e-6
    assert judged.components["significant"].tolist() == [True, not spill]
    assert ("spill" in said(findings(STRICT, vars(judged)), "not_tested")) == spill


def test_a_strong_networks_fringe_is_no_network():
    fringe = REGIONS[0] + 0.25 * REGIONS[1]
    judged = judge(*study([1, 0], np.array([fringe, REGIONS[1]]), maps=[fringe, REGIONS[1]]))
    assert judged.components["p"].max() < 1e-6
    assert judged.components["significant"].tolist() == [True, False]
    assert "maps were taken whole" in said(findings(STRICT, vars(judged)), "context")


@pytest.mark.parametrize(
    ("regions", "everywhere", "warning"),
    [
        (REGIONS[:2], 0, ""),
        (REGIONS[:2], 0.3, "rest of the mask responds too"),
        (np.array([REGIONS[0], np.roll(REGIONS[0], 50)]), 0, "share 50% of the smaller"),
    ],
)
def test_time_courses_that_may_be_mixtures_get_a_warning(regions, everywhere, warning):
    group, networks = study([1, 1], regions, maps=regions, everywhere=everywhere)
    with notes.recording(quiet=True) as seen:
        eica.judge_networks(networks, group.subjects, STRICT, 0)
    assert bool(seen.warnings) == bool(warning)
    assert all(warning in text for text in seen.warnings)


@pytest.mark.parametrize("variant", ["strict", "published"])
@pytest.mark.parametrize("voxels", [450, 560, 720])
def test_a_network_that_fills_much_of_the_mask_has_a_core(voxels, variant):
    wide = np.arange(1000)[None] < voxels
    curves = judge(*study([1], wide * 1.0, variant=variant)).curves
    assert curves["network_mean"].max() == pytest.approx(1, rel=0.06)


def test_networks_get_their_maps_among_more_components_than_rows():
    noise = np.random.default_rng(1).normal(size=(26, 1000))
    sizes = np.random.default_rng(2).uniform(0.5, 1.5, (16, 4))
    group, networks = study(sizes, maps=np.vstack([REGIONS, noise]))
    # Equal time courses cannot be told apart, so each subject's maps stay near the group's.
    own = np.array(list(eica.map_subjects(group, networks, STRICT)))
    assert own.shape == (16, 30, 1000)
    maps = eica.threshold_maps(group, networks, judge(group, networks).components, STRICT).maps
    assert list(maps) == [1, 2, 3, 4]
    for region, found in zip(REGIONS, maps.values(), strict=True):
        assert np.sum((found.labels > 0) != region) <= 3  # voxel_p lets in 2 of 1,000


def test_a_subjects_map_shows_where_that_subject_differs():
    group, networks = study([1, 0, 0, 0])
    group.responses[3].percent[0, :, 500:520] = group.responses[3].percent[0, :, :20]
    own = np.array(list(eica.map_subjects(group, networks, STRICT)))[:, 0]
    extra = own[:, 500:520].mean(axis=1) / own[:, :100].mean(axis=1)
    np.testing.assert_allclose(extra, np.arange(16) == 3, atol=0.15)


@pytest.mark.parametrize("basis", ["fourier", "fir"])
@pytest.mark.parametrize("start_s", [0, 1.5])
def test_a_sharp_peak_is_read_between_scans_three_seconds_apart(basis, start_s):
    times_s, onsets_s = start_s + 3.0 * np.arange(124), 36.0 + 12 * np.r_[:4, 7:11, 14:18, 21:25]
    run = eica.RunDesign("run", times_s, [onsets_s], *np.empty((2, 124, 0)))
    settings, lags_s = eica.EicaSettings(basis=basis), times_s[:, None] - onsets_s
    rng, scores = np.random.default_rng(0), stats.zscore(REGIONS[:1], axis=1)
    for peak_s in (4.2, 5.0, 5.5, 6.7):
        response = stats.gamma.pdf(lags_s, peak_s + 1) - stats.gamma.pdf(lags_s, peak_s + 11) / 6
        bold = 100 + np.outer(response.sum(axis=1), REGIONS[0]) + rng.normal(0, 1e-3, (124, 1000))
        group = eica.gather_subjects(
            {"a": eica.estimate_responses("a", [run], [bold], MASK, settings)}
        )
        found = eica.find_networks(
            group, scores, eica.run_ica(scores, settings, 0, [0, 1]), settings
        )
        latency_s = judge(group, found.networks, settings).shapes["latency_s"].item()
        assert latency_s == pytest.approx(peak_s, abs=0.21)


@pytest.fixture(scope="module")
def patients():
    """Patients respond half as much in the second network."""
    return study([[1, 0.5 if name == "patient" else 1, 1, 0] for name in GROUPS])


def test_a_difference_between_groups_is_found_placed_and_told(patients):
    judged = judge(*patients, GROUPED, groups=GROUPS)
    found = judged.components.query("significant and effect == 'group:time'")
    assert found["component"].tolist() == [2]
    at_peak = "component == 2 and time_s == 6"
    curves = judged.curves.query(at_peak)
    assert curves[["levels", "subjects"]].to_numpy().tolist() == [
        ["all", 16],
        ["control", 10],
        ["patient", 6],
    ]
    np.testing.assert_allclose(curves["network_mean"], [0.75, 1, 0.5], rtol=0.1)
    pair = judged.follow_ups.query("effect == 'group:time' and first_time_s == 6").iloc[0]
    assert (pair["first"], pair["second"], pair["significant"]) == ("control", "patient", True)
    assert pair["difference"] == pytest.approx(-curves["mean"].diff().iloc[-1])
    assert pair["network_difference"] == pytest.approx(0.5, rel=0.1)
    told = findings(GROUPED, vars(judged))
    assert "component 2 depended on group" in said(told, "found")
    assert "'control', 10 subjects; 'patient', 6 subjects" in said(told, "context")


def test_a_covariate_is_correlated_within_groups(patients):
    from statsmodels.api import OLS

    patient = np.array(GROUPS) == "patient"
    covariates = {
        "age": np.random.default_rng(3).normal(40 + 30 * patient, 3),
        "dose": patient / 10,
    }
    judged = judge(*patients, GROUPED, groups=GROUPS, covariates=covariates)
    area = judged.scores.query("component == 2 and covariate == 'age'")["integral"].to_numpy()
    assert stats.pearsonr(covariates["age"], area).pvalue < 1e-4
    peer = OLS(area, np.c_[covariates["age"], patient, ~patient]).fit()
    age, dose = judged.correlations.query("component == 2").itertuples()
    assert (age.slope, age.p) == pytest.approx((peer.params[0], peer.pvalues[0]))
    assert np.isnan(dose.p)


def test_strict_does_not_take_a_variable_group_for_a_different_one(patients):
    group, networks = patients
    courses = networks.courses.copy()
    courses[0, :6] *= np.array([0.6, 1.0, 1.4, 2.2, 2.8, 3.4])[:, None, None]
    judged = judge(
        group,
        replace(networks, courses=courses, controls=np.array([courses] * 2)),
        GROUPED,
        groups=GROUPS,
    )
    row = judged.components.iloc[1]
    assert row["p"] < 0.05 < row["p_unequal_variances"]
    assert row["p_bonferroni"] == pytest.approx(min(8 * row["p_unequal_variances"], 1))


@pytest.mark.parametrize(
    ("settings", "groups", "message"),
    [(STRICT, GROUPS, "together"), (GROUPED, None, "together"), (GROUPED, GROUPS[1:], "15 names")],
)
def test_groups_that_do_not_fit_are_refused(patients, settings, groups, message):
    with pytest.raises(InputError, match=message):
        judge(*patients, settings, groups=groups)
