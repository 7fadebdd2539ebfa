"""Single-trial responses against nilearn, and against the paper's steps done one by one."""

import warnings

import numpy as np
import pandas as pd
from nilearn.glm.first_level import make_first_level_design_matrix, run_glm, spm_hrf

from mnemoflow.encoding.responses import least_squares_separate, recall_weights, video_weights
from mnemoflow.encoding.settings import RetrievalTask
from mnemoflow.stats.hrf import event_regressors, hrf
from mnemoflow.stats.nuisance import cosine_basis

TIMES_S = 0.885 + 1.77 * np.arange(120)


def test_separate_betas_match_one_nilearn_glm_per_trial():
    rng = np.random.default_rng(0)
    onsets_s = 10 + np.cumsum(rng.uniform(3.5, 8, 25))
    regressors = event_regressors(onsets_s, 1.8, TIMES_S)
    confound = rng.normal(size=(120, 1))
    nuisance = np.hstack([np.ones((120, 1)), cosine_basis(TIMES_S, 128), confound])
    bold = rng.normal(regressors @ rng.normal(0, 5, (25, 4)) + 100 + 3 * confound)
    ours = least_squares_separate(regressors, nuisance) @ bold

    same_regressors, own_regressors = [], []
    for trial in range(25):
        kinds = np.where(np.arange(25) == trial, "a_trial", "others")
        events = pd.DataFrame({"onset": onsets_s, "duration": 1.8, "trial_type": kinds})
        with warnings.catch_warnings(action="ignore"):
            design = make_first_level_design_matrix(
                TIMES_S, events, "spm", high_pass=1 / 128, add_regs=confound, oversampling=500
            ).to_numpy(copy=True)
        own_regressors.append(run_glm(bold, design, "ols")[1][0].theta[0])
        design[:, 0], design[:, 1] = regressors[:, trial], regressors[:, kinds == "others"].sum(1)
        same_regressors.append(run_glm(bold, design, "ols")[1][0].theta[0])
    np.testing.assert_allclose(ours, same_regressors, atol=1e-8)
    # nilearn samples the response on a grid, where ours is exact.
    assert np.abs(ours - own_regressors).max() < 0.01 * np.std(ours)


def test_a_trial_that_a_confound_explains_gets_no_beta():
    regressors = event_regressors([20, 60, 100], 0, TIMES_S)
    weights = least_squares_separate(regressors, regressors[:, [1]])
    assert np.isnan(weights).any(axis=1).tolist() == [False, True, False]


def test_recall_betas_equal_a_regression_on_each_trials_samples():
    rng = np.random.default_rng(1)
    bold, cues_s = rng.normal(size=120), np.array([1.0, 31.3, 70.0, 190.0])
    lags_s = np.arange(-2, 30, 2.0)
    ticks_s = np.arange(0.005, 6, 0.01)
    design = np.column_stack(
        [
            0.01 * hrf(lags_s[:, None] - 1 - ticks_s).sum(axis=1),
            0.01 * hrf(lags_s[:, None] - 10 - ticks_s[:300]).sum(axis=1),
            np.ones(16),
        ]
    )
    expected = []
    for cue_s in cues_s:
        inside = (cue_s + lags_s >= TIMES_S[0]) & (cue_s + lags_s <= TIMES_S[-1])
        samples = np.interp(cue_s + lags_s[inside], TIMES_S, bold)
        expected.append(np.linalg.lstsq(design[inside], samples)[0][0])
    ours = recall_weights(cues_s, TIMES_S, RetrievalTask()) @ bold
    np.testing.assert_allclose(ours, expected, atol=1e-4)


def test_the_probe_does_not_pass_for_recall():
    responses = event_regressors([41, 50], [6, 3], TIMES_S)
    betas = recall_weights(np.array([40.0]), TIMES_S, RetrievalTask()) @ responses
    np.testing.assert_allclose(betas[0], [1, 0], atol=0.03)


def test_video_features_are_convolved_and_sampled_at_scan_times():
    frames = np.repeat(np.random.default_rng(2).normal(5, 1, 40), 12)
    ours = video_weights(10 + np.arange(480) / 3, 3, TIMES_S) @ frames
    fine = np.concatenate([np.zeros(3000), np.repeat(frames - frames.mean(), 100), np.zeros(15000)])
    convolved = np.convolve(fine, spm_hrf(1, 300))
    expected = np.interp(TIMES_S, np.arange(len(convolved)) / 300, convolved)
    np.testing.assert_allclose(ours, expected, atol=0.01)
