import numpy as np
import pytest
from scipy import stats

from mnemoflow.stats.corrections import bonferroni, fdr
from mnemoflow.stats.permutation import flipped_t, max_t_test, p_from_null, sign_flips


def test_flips_begin_with_the_data_and_are_exhaustive_when_few():
    rng = np.random.default_rng(0)
    few, many = sign_flips(4, 100, rng), sign_flips(70, 100, rng)
    assert len(np.unique(few, axis=0)) == len(few) == 16 and many.shape == (100, 70)
    assert (few[0] == 1).all() and (many[0] == 1).all()


def test_flipped_t_matches_scipy_with_absent_subjects():
    rng = np.random.default_rng(0)
    data = rng.normal(0.5, 1, (9, 6))
    data[:3, 1] = np.nan
    flips = sign_flips(9, 20, rng)
    expected = stats.ttest_1samp(flips[:, :, None] * data, 0, axis=1, nan_policy="omit").statistic
    np.testing.assert_allclose(flipped_t(data, flips), expected)
    assert not flipped_t(np.array([[0, 1, np.nan], [0, np.nan, np.nan]]), flips[:, :2]).any()


@pytest.mark.parametrize("two_sided", [False, True])
def test_exact_p_values_match_scipy(two_sided):
    data = np.random.default_rng(0).normal([0, 1, -1, 3], 1, (8, 4))
    found = max_t_test(data, 1000, np.random.default_rng(0), two_sided)
    expected = stats.permutation_test(
        (data,),
        lambda x, axis: stats.ttest_1samp(x, 0, axis=axis).statistic,
        permutation_type="samples",
        alternative="two-sided" if two_sided else "greater",
    )
    np.testing.assert_allclose(found.p, expected.pvalue)
    side = np.abs if two_sided else np.asarray
    maxima = side(expected.null_distribution).max(axis=1)
    corrected = (maxima[:, None] >= side(expected.statistic) - 1e-9).mean(axis=0)
    np.testing.assert_allclose(found.p_corrected, corrected)


def test_the_family_wise_error_rate_is_held():
    rng = np.random.default_rng(0)
    nulls = rng.normal(size=(1000, 12, 20)) + rng.normal(size=(1000, 12, 1))
    rate = np.mean([max_t_test(data, 200, rng).p_corrected.min() <= 0.05 for data in nulls])
    assert 0.03 < rate < 0.07


def test_p_counts_ties_and_is_never_zero():
    found = p_from_null([0, 2, 9, np.nan], [0, 1, 2, 2])
    np.testing.assert_allclose(found, [1, 0.6, 0.2, np.nan])
    assert p_from_null(2, [0, 1, 2, 2], includes_observed=True) == 0.5


def test_corrections_skip_tests_that_were_not_made():
    p = np.random.default_rng(0).random((4, 5)) ** 3
    p[1, 2] = np.nan
    made = ~np.isnan(p)
    np.testing.assert_allclose(fdr(p)[made], stats.false_discovery_control(p[made]))
    assert np.isnan(fdr(p)[1, 2]) and fdr([]).size == 0
    np.testing.assert_allclose(bonferroni([0.01, 0.6, np.nan]), [0.02, 1, np.nan])
    assert bonferroni(0.01, 5) == pytest.approx(0.05)
