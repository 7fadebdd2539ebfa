import numpy as np
import pytest
from scipy import linalg, signal

from mnemoflow.stats.glm import estimate_rho, fit_ar1, fit_ols


def problem(samples=90, regressors=6, series=40, rho=0.4):
    rng = np.random.default_rng(0)
    slow = signal.lfilter([1], [1, -0.8], rng.normal(size=(samples, regressors - 1)), axis=0)
    design = np.column_stack([slow, np.ones(samples)])
    noise = signal.lfilter([1], [1, -rho], rng.normal(size=(samples + 50, series)), axis=0)[50:]
    return design, 100 + design @ rng.normal(size=(regressors, series)) + noise


def test_ols_matches_statsmodels():
    from statsmodels.regression.linear_model import OLS

    design, data = problem()
    fit, expected = fit_ols(design, data), OLS(data[:, 3], design).fit()
    np.testing.assert_allclose(fit.beta[:, 3], expected.params)
    assert fit.t(np.eye(6)[1])[3] == pytest.approx(expected.tvalues[1])


def test_ar1_over_runs_matches_statsmodels_gls():
    from statsmodels.regression.linear_model import GLS

    design, data = problem()
    fit = fit_ar1(design, data, run_lengths=[50, 40], keep=4)
    for series in range(5):
        rho = fit.rho[fit.group[series]]
        noise = linalg.block_diag(*(linalg.toeplitz(rho ** np.arange(n)) for n in (50, 40)))
        expected = GLS(data[:, series], design, sigma=noise / (1 - rho**2)).fit()
        np.testing.assert_allclose(fit.beta[:, series], expected.params[:4])
        np.testing.assert_allclose(
            fit.covariance[fit.group[series]] * fit.variance[series], expected.cov_params()[:4, :4]
        )


def test_rho_is_unbiased_under_a_large_design():
    design, data = problem(samples=124, regressors=40, series=3000)
    assert np.median(estimate_rho(design, data)) == pytest.approx(0.4, abs=0.03)
    assert np.median(estimate_rho(design, data, unbiased=False)) < 0.2


def test_redundant_nuisance_is_harmless_but_a_redundant_estimate_is_refused():
    design, data = problem()
    padded = np.column_stack([design, 1e6 * design[:, -1], np.zeros(len(design))])
    fit, expected = fit_ar1(padded, data, keep=3), fit_ar1(design, data, keep=3)
    np.testing.assert_allclose(fit.beta, expected.beta)
    assert fit.df == expected.df
    with pytest.raises(ValueError, match=r"columns \[5, 6, 7\]"):
        fit_ols(padded, data)


def test_a_constant_series_has_no_variance_and_no_t_value():
    design, data = problem()
    data[:, 0] = 100
    fit = fit_ar1(design, data)
    assert fit.variance[0] == 0
    assert np.isnan(fit.t(np.eye(6)[0])).tolist() == [True] + [False] * 39
