"""Designs, deconvolution and whitening."""

import numpy as np
import pytest

from benchmarks import eica_glm
from mnemoflow import notes
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.deconvolution import deconvolve, whiten
from mnemoflow.eica.design import NotEstimableError, RunDesign, build_models
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import block, noise
from mnemoflow.stats.glm import fit_ar1

FOURIER = Basis("fourier", -6, 27, 11)
FIR = Basis("fir", -6, 27, 11)
ONSETS_S = (36 + 84 * np.arange(4)[:, None] + 12 * np.arange(4)).ravel().astype(float)
NONE = np.empty(0)


def run(*onsets_s, volumes=124, confounds=0, spikes=(), nuisance=()):
    signals = np.random.default_rng(0).normal(size=(volumes, confounds)).cumsum(axis=0)
    columns = np.eye(volumes)[:, list(spikes)]
    return RunDesign("run", 3.0 * np.arange(volumes), onsets_s, signals, columns, nuisance)


def fit(runs, bold, basis=FOURIER, variant="strict", mask=None):
    names = [f"c{index}" for index in range(len(runs[0].onsets_s))]
    models = build_models(runs, names, basis, 128)
    mask = mask or block((bold[0].shape[1], 1, 1))
    return deconvolve(runs, models, bold.__getitem__, mask, basis, variant)


def evoked(curve, onsets_s):
    """124 volumes of a response given at −6, −3, ..., 24 s, added up event by event."""
    signal = np.zeros(140)
    for volume in (onsets_s / 3).astype(int):
        signal[volume - 2 : volume + 9] += curve
    return signal[:124, None]


def test_matches_nilearn_on_the_same_design_and_noise_model():
    design, data = eica_glm.problem(voxel_mm=16)
    np.testing.assert_allclose(eica_glm.ours(design, data), eica_glm.peer(design, data), atol=1e-8)


@pytest.mark.parametrize("basis", [FOURIER, FIR])
def test_overlapping_responses_are_recovered_in_percent_despite_spikes_and_other_events(basis):
    rng = np.random.default_rng(1)
    first, second, other = rng.normal(size=(3, 11))
    pools = [rng.permutation(np.arange(2, 115))[:36].reshape(3, 12) * 3.0 for _ in range(2)]
    runs = [run(a, b, confounds=6, spikes=[50], nuisance=[c]) for a, b, c in pools]
    bold = []
    for (a, b, c), scale, design in zip(pools, (1, 40), runs, strict=True):
        signal = evoked(first, a) + evoked(second, b) + evoked(other, c) + design.confounds[:, :1]
        signal[50] += 30
        bold.append(scale * (100 + signal - signal.mean() + rng.normal(0, 1e-3, (124, 4))))
    responses = fit(runs, bold, basis)
    np.testing.assert_allclose(responses.percent.mean(axis=2), [first, second], atol=5e-3)


def test_fourier_basis_recovers_a_smooth_response_between_scans():
    def response(time_s):
        return np.exp(-(((time_s - 7) / 4) ** 2))

    rng = np.random.default_rng(2)
    design = run(np.sort(rng.uniform(0, 360, 25)))
    signal = response(design.frame_times_s[:, None] - design.onsets_s[0]).sum(axis=1)[:, None]
    responses = fit([design], [100 + signal - signal.mean() + rng.normal(0, 1e-3, (124, 2))])
    times_s = np.linspace(-6, 24, 50)
    curve = FOURIER.interpolate(responses.percent[0, :, 0], times_s)
    np.testing.assert_allclose(curve, response(times_s), atol=0.02)


def test_fir_bins_are_centred_on_their_times():
    chosen = FIR.evaluate(np.array([-7.6, -7.4, 1.4, 1.6, 25.4, 25.6])) @ np.arange(1, 12)
    assert chosen.tolist() == [0, 1, 3, 4, 11, 0]


def test_published_whitening_reads_like_the_paper():
    model = build_models([run(ONSETS_S[:8], ONSETS_S[8:])], ["a", "b"], FOURIER, 128)[0]
    estimate = fit_ar1(model.matrix, np.random.default_rng(3).normal(size=(124, 5)), keep=22)
    whitened, mean = whiten(estimate, 11, "published"), np.full((11, 11), 1 / 11)
    for voxel in range(5):
        for rows in (slice(0, 11), slice(11, 22)):
            beta = estimate.beta[rows, voxel]
            root = np.linalg.cholesky(estimate.covariance[estimate.group[voxel]][rows, rows])
            scaled = np.linalg.solve(estimate.variance[voxel] ** 0.5 * root, beta - mean @ beta)
            np.testing.assert_allclose(whitened[rows, voxel], scaled + mean @ beta)


def test_only_strict_whitening_makes_noise_white_and_smoothness_is_measured():
    mask, rng = block((24, 24, 24)), np.random.default_rng(4)
    bold = [100 + noise(mask, 124, Simulation(noise_fwhm_mm=4), rng)]
    runs = [run(ONSETS_S[:8], ONSETS_S[8:], confounds=12)]
    spread = {}
    for variant in ("strict", "published"):
        responses = fit(runs, bold, variant=variant, mask=mask)
        eigenvalues = np.linalg.eigvalsh(np.cov(responses.whitened.reshape(22, -1)))
        spread[variant] = np.abs(np.log(eigenvalues)).max()
    assert spread["strict"] < np.log(1.4) < np.log(10) < spread["published"]
    np.testing.assert_allclose(responses.fwhm_mm, 4, rtol=0.05)


def test_conditions_are_fitted_together_only_if_runs_tie_them():
    early, late = ONSETS_S[:8], ONSETS_S[8:]
    runs = [run(NONE, early, NONE, late), run(ONSETS_S, NONE, NONE, NONE)]
    runs.append(run(NONE, NONE, late, early))
    models = build_models(runs, list("abcd"), FOURIER, 128)
    assert [(m.conditions, m.runs) for m in models] == [([0], [1]), ([1, 2, 3], [0, 2])]


@pytest.mark.parametrize(
    ("runs", "basis", "cause"),
    [
        ([run(ONSETS_S, NONE)], FOURIER, "no usable run has events of the condition 'c1'"),
        ([run(*ONSETS_S[:10, None])], FOURIER, "124 volumes are too few for 110 response"),
        ([run(ONSETS_S)], Basis("fourier", -6, 27, 15), "do not sample every part of the window"),
        ([run(ONSETS_S, ONSETS_S + 6)], FOURIER, "follow each other at a fixed delay"),
        ([run(np.arange(0.0, 372, 33))], FOURIER, "cannot be told from the baseline"),
        ([run(ONSETS_S, nuisance=[ONSETS_S])], FOURIER, "nuisance events"),
    ],
)
def test_a_design_that_cannot_be_estimated_is_refused_with_its_cause(runs, basis, cause):
    names = [f"c{index}" for index in range(len(runs[0].onsets_s))]
    with pytest.raises(NotEstimableError, match=cause):
        build_models(runs, names, basis, 128)


def test_flat_voxels_leave_the_mask():
    bold = np.random.default_rng(5).normal(size=(124, 4))
    bold[:, 2] = 0
    responses = fit([run(ONSETS_S)], [bold + 500])
    assert responses.mask.inside.ravel().tolist() == [True, True, False, True]
    assert np.isfinite(responses.whitened).all()


@pytest.mark.parametrize("scale", [1, 0.01, 300])
def test_demeaned_data_give_the_same_responses_in_standard_deviations(scale):
    bold = np.random.default_rng(5).normal(size=(124, 4))
    bold = (bold - bold.mean(axis=0)) / bold.std(axis=0)
    raw = fit([run(ONSETS_S)], [1000 + 20 * bold])
    with notes.recording() as seen:
        demeaned = fit([run(ONSETS_S)], [scale * bold])
    assert (raw.unit, demeaned.unit) == ("%", "SD") and "not in percent" in seen.warnings[0]
    np.testing.assert_allclose(2 * demeaned.percent, raw.percent, atol=1e-3)
    np.testing.assert_allclose(demeaned.whitened, raw.whitened, atol=1e-3)
