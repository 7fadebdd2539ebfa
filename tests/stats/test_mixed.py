"""The Laplace fit against the glmm package and against a dense, plain twin."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special

from mnemoflow.stats.mixed import ConvergenceError, Crossed, draw_outcomes, fit_logistic, refit


def simulate(seed, n_first, n_second, sds=(0.7, 0.5)):
    """An unbalanced design, with empty and repeated cells."""
    rng = np.random.default_rng(seed)
    first, second = rng.integers(n_first, size=600), rng.integers(n_second, size=600)
    design = np.column_stack([np.ones(600), rng.normal(size=(600, 2))])
    eta = design @ [0.8, 0.5, 0] + rng.normal(0, sds[0], n_first)[first]
    eta += rng.normal(0, sds[1], n_second)[second]
    return design, (rng.logistic(size=600) < eta).astype(float), first, second


def plain_log_likelihood(coefficients, sds, design, outcome, first, second):
    z = np.hstack([sd * np.eye(g.max() + 1)[g] for sd, g in zip(sds, (first, second), strict=True)])
    modes = np.zeros(z.shape[1])
    for _ in range(15):
        mean = special.expit(design @ coefficients + z @ modes)
        curvature = np.eye(len(modes)) + z.T @ (z * (mean * (1 - mean))[:, None])
        modes = modes + np.linalg.solve(curvature, z.T @ (outcome - mean) - modes)
    fit = np.log(np.where(outcome, mean, 1 - mean)).sum()
    return fit - modes @ modes / 2 - np.linalg.slogdet(curvature)[1] / 2


@pytest.mark.parametrize("sizes", [(10, 30), (30, 10)])
@pytest.mark.parametrize(
    ("seed", "sds"), [(0, (0.7, 0.5)), (1, (0, 0.6)), (2, (0, 0)), (3, (2, 0))]
)
def test_matches_glmm(sizes, seed, sds):
    glmm = pytest.importorskip("glmm")
    design, outcome, first, second = simulate(seed, *sizes, sds)
    fit = fit_logistic(design, outcome, Crossed(first, second))
    data = {"y": outcome, "x": design[:, 1], "z": design[:, 2]}
    data |= {"a": first.astype(str), "b": second.astype(str)}
    with warnings.catch_warnings(action="ignore"):
        peer = glmm.fit(data, "y ~ x + z + (1|a) + (1|b)", "binomial")
    np.testing.assert_allclose(fit.coefficients, peer.beta, atol=1e-3)
    assert fit.log_likelihood == pytest.approx(peer.loglik, abs=1e-4)


def test_is_the_maximum_of_the_plain_likelihood():
    data = simulate(4, 8, 12)
    fit = fit_logistic(*data[:2], Crossed(*data[2:]))
    best = optimize.minimize(
        lambda x: -plain_log_likelihood(x[:3], x[3:], *data), [0, 0, 0, 1, 1], method="L-BFGS-B"
    )
    np.testing.assert_allclose(fit.coefficients, best.x[:3], atol=1e-3)
    np.testing.assert_allclose(fit.variances, best.x[3:] ** 2, atol=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    np.testing.assert_allclose(fit.residuals @ data[0], 0, atol=2e-3)


def test_refits_equal_fresh_fits_and_vary_with_new_intercepts():
    design, outcome, first, second = simulate(5, 8, 30, (1.5, 0.3))
    groups = Crossed(first, second)
    fit = fit_logistic(design, outcome, groups)
    outcomes = draw_outcomes(fit, design, groups, 100, np.random.default_rng(0))
    samples = np.array([refit(fit, design, groups, each) for each in outcomes])
    for sample, each in zip(samples[:10], outcomes, strict=False):
        fresh = fit_logistic(design, each.astype(float), groups)
        np.testing.assert_allclose(sample, fresh.coefficients, atol=5e-4)
    assert samples[:, 0].std() == pytest.approx(np.sqrt(fit.variances[0] / 8), rel=0.3)


@pytest.mark.parametrize("fault", ["all correct", "complete", "in one group", "collinear"])
def test_no_finite_unique_maximum_is_an_error(fault):
    design, outcome, first, second = simulate(6, 10, 20)
    if fault == "all correct":
        outcome[:] = 1
    elif fault == "complete":
        outcome = (design[:, 1] > 0).astype(float)
    elif fault == "in one group":
        design[:, 2] = design[:, 2] > 0
        outcome[design[:, 2] == 1] = 1
    else:
        design[:, 2] = 2 * design[:, 1]
    with pytest.raises(ConvergenceError):
        fit_logistic(design, outcome, Crossed(first, second))
