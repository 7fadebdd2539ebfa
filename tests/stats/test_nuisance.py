import numpy as np
import pytest
from scipy import signal, stats

from mnemoflow.stats import nuisance
from mnemoflow.stats.nuisance import decompose_design, orthonormal_basis


@pytest.mark.parametrize(("n_frames", "tr_s"), [(121, 2.5), (256, 2.0), (20, 1.0)])
def test_cosines_match_nilearn(n_frames, tr_s):
    from nilearn.glm.first_level import make_first_level_design_matrix

    times_s = 5 + tr_s * np.arange(n_frames)
    expected = make_first_level_design_matrix(times_s, high_pass=1 / 128).drop(columns="constant")
    np.testing.assert_allclose(nuisance.cosine_basis(times_s), expected, atol=1e-12)


def test_polynomials_follow_time_across_a_gap():
    times_s = np.r_[0:20, 50:80] * 2.0
    curve = 3 + times_s - 0.1 * times_s**2
    assert not nuisance.residualize(curve, nuisance.legendre_basis(times_s, 2)).any()
    assert nuisance.residualize(curve, nuisance.legendre_basis(times_s, 1)).std() > 1


def test_residuals_ignore_redundant_columns_and_units():
    data = np.random.default_rng(0).normal(1e4, 10, (50, 5000)).astype(np.float32)
    basis = nuisance.legendre_basis(np.arange(50), 1) * [1e6, 1e-9]
    found = nuisance.residualize(data, np.hstack([basis, basis, np.zeros((50, 1))]))
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, signal.detrend(data.astype(float), axis=0), atol=1e-5)
    assert (nuisance.residualize(data, np.zeros((50, 0))) == data).all()


def test_constant_series_stay_zero_through_detrending_and_scaling():
    data = np.random.default_rng(0).normal(size=(30, 3))
    np.testing.assert_allclose(nuisance.zscore(data), stats.zscore(data))
    data[:, 1] = 1234.567
    detrended = nuisance.residualize(data, nuisance.legendre_basis(np.arange(30), 2))
    assert not nuisance.zscore(data)[:, 1].any() and not nuisance.zscore(detrended)[:, 1].any()


def test_displacement_and_spikes():
    motion = np.zeros((8, 6))
    motion[2:, 0], motion[3:, 4], motion[7:, 2] = -1.5, 0.04, 2
    displacement_mm = nuisance.framewise_displacement(motion)
    assert displacement_mm.tolist() == [0, 0, 1.5, 2, 0, 0, 0, 2]
    spikes = nuisance.spike_regressors(displacement_mm, 1.0, following=2)
    assert (spikes == np.eye(8)[:, [2, 3, 4, 5, 7]]).all()
    assert nuisance.spike_regressors(displacement_mm, 2.0).shape == (8, 0)


def test_a_design_with_empty_repeated_and_tiny_columns_is_decomposed_as_least_squares_would():
    rng = np.random.default_rng(0)
    plain, data = rng.normal(size=(30, 3)), rng.normal(size=30)
    design = np.column_stack([plain[:, 0], np.zeros(30), 1e-12 * plain[:, 1], plain[:, [2, 2]]])
    basis, to_coefficients = decompose_design(design)
    a, b, c = np.linalg.lstsq(plain, data)[0]
    np.testing.assert_allclose(basis.T @ basis, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(to_coefficients @ basis.T @ data, [a, 0, 1e12 * b, c / 2, c / 2])
    for empty in (np.zeros((30, 2)), np.empty((30, 0))):
        assert orthonormal_basis(empty).shape == (30, 0)
