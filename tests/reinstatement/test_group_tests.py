"""The correlation with behaviour and the subsequent-memory contrast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from mnemoflow.reinstatement.analysis import compare_recalls, judge_reinstatement
from mnemoflow.reinstatement.behavior import Sequences, activity_table
from mnemoflow.reinstatement.correlation import correlation_table, weighted_fit
from mnemoflow.reinstatement.memory import memory_contrast, pooled_contrast
from mnemoflow.reinstatement.output import plots_neural
from mnemoflow.reinstatement.output.findings import findings
from mnemoflow.reinstatement.output.plots_memory import subsequent_memory
from mnemoflow.reinstatement.settings import NetworkSimulations, ReinstatementSettings
from mnemoflow.simulate.reinstatement.sessions import simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.stats.permutation import sign_flips
from tests.report.said import said

LOBES = ["temporal", "frontal"]
SETTINGS = ReinstatementSettings(
    log_power=True, regions={lobe: lobe for lobe in LOBES}, window_search={"enabled": False}
)


def test_the_weighted_fit_is_statsmodels_with_hc3_errors():
    rng = np.random.default_rng(0)
    score, effect, recalls = *rng.normal(size=(2, 15)), rng.integers(10, 200, 15).astype(float)
    flips = sign_flips(15, 3, rng)
    ours, covariates = weighted_fit(score, effect, recalls, flips), sm.add_constant(np.log(recalls))
    without = sm.WLS(effect, covariates, recalls).fit()
    for signs, t in zip(flips, ours.null, strict=True):
        drawn = without.fittedvalues + signs * without.resid
        root = np.sqrt(recalls)
        fit = sm.OLS(root * drawn, root[:, None] * np.c_[covariates, score]).fit(cov_type="HC3")
        assert t == pytest.approx(abs(fit.tvalues[-1]))
    plain = sm.WLS(effect, np.c_[covariates, score], recalls).fit()
    assert ours.p == pytest.approx(max(plain.pvalues[-1], np.mean(ours.null >= ours.null[0])))
    assert ours.slope == pytest.approx(plain.params[-1])
    assert ours.r == pytest.approx(plain.tvalues[-1] / np.hypot(plain.tvalues[-1], np.sqrt(12)))
    assert weighted_fit(np.full(15, 0.6), effect, recalls, flips) is None


@pytest.mark.parametrize("trap", ["noise follows recalls", "both follow recalls"])
def test_subjects_of_unequal_precision_mislead_pearsons_test_alone(trap):
    rng, p = np.random.default_rng(0), []
    for _ in range(1000):
        recalls = np.round(np.exp(rng.uniform(np.log(10), np.log(300), 20)))
        score, effect = rng.normal(size=(2, 20)) / np.sqrt(recalls)
        if trap == "both follow recalls":
            score, effect = score + 0.05 * np.log(recalls), effect + 0.05 * np.log(recalls)
        fit = weighted_fit(score, effect, recalls, sign_flips(20, 200, rng))
        p.append((stats.pearsonr(score, effect).pvalue, fit.p))
    pearson, ours = (
        stats.binomtest(int(n), 1000).proportion_ci() for n in np.sum(np.array(p) <= 0.05, 0)
    )
    assert ours.low <= 0.05 < pearson.low and ours.high > 0.025


def test_a_large_group_is_not_misled_by_a_t_that_grows_with_the_root_of_recalls():
    rng, found = np.random.default_rng(1), 0
    for _ in range(400):
        recalls = np.clip(rng.lognormal(4.5, 0.9, 60), 10, 1500)
        score, effect = rng.normal(3e-4 * recalls, 0.04), rng.normal(np.sqrt(recalls) / 4)
        found += weighted_fit(score, effect, recalls, sign_flips(60, 200, rng)).p <= 0.05
    assert stats.binomtest(int(found), 400).proportion_ci().low <= 0.05


def test_the_correction_covers_the_regions_and_leaves_untested_rows_blank():
    rng, regions = np.random.default_rng(0), [*"abcdef", "few"]
    effects = pd.DataFrame(
        [(str(k), name) for name in regions for k in range(20)][:-15], columns=["subject", "region"]
    )
    effects[["neural_t", "neural_slope", "neural_backward"]] = rng.normal(size=(len(effects), 3))
    effects = effects.assign(
        window="fixed", recalls=50, temporal_clustering=effects.subject.astype(int)
    )
    effects.loc[effects.region == "a", "neural_slope"] += 0.4 * effects.temporal_clustering
    reported = [{"region": name, "window": "fixed"} for name in regions]
    table = correlation_table(effects, reported, ["temporal_clustering"], SETTINGS, rng)
    family = table.dropna(subset="p_corrected")
    assert len(family) == 12 and table.query("region == 'few'").p.isna().all()
    assert_allclose(family.p_corrected, 1 - (1 - family.p) ** 12, atol=0.03)
    assert family.query("p_corrected < 0.01")[["region", "neural"]].values.tolist() == [
        ["a", "neural_slope"]
    ]


def test_the_memory_contrast_is_a_regression_with_levels_for_list_and_position():
    rng, design = np.random.default_rng(0), Simulation(subjects=1, lobes=["temporal"])
    (session,) = simulate_sessions(design, SETTINGS, rng)
    trials, power = session.power.trials, np.log(session.power.study[..., 0].T)
    power[:, 7] = power[2, 30] = np.nan
    rows = pd.DataFrame(np.indices((16, 15)).reshape(2, -1).T, columns=["trial", "position"])
    rows["recalled"] = [
        p + 1 in trials.response_position[trials.response_list == k] for k, p in rows.values
    ]
    rows["z"] = pd.DataFrame(stats.zscore(power, axis=1, nan_policy="omit")).mean()
    expected = (
        smf.ols("z ~ recalled + C(trial) + C(position)", rows).fit().params["recalled[T.True]"]
    )
    ours = pooled_contrast([memory_contrast({"a": power}, trials, ["absent", "a"])], 2)
    assert_allclose(ours, [np.nan, expected])


def judged(design, settings=SETTINGS, change=lambda session: session):
    sessions = list(map(change, simulate_sessions(design, settings, np.random.default_rng(0))))
    sequences = Sequences.of_trials((each.subject, each.power.trials) for each in sessions)
    profiles = compare_recalls(sessions, settings).profiles
    return profiles, vars(judge_reinstatement(profiles, sequences, settings, 0))


@pytest.fixture(scope="module")
def categorised():
    return judged(Simulation(lobes=LOBES, list_length=12, lists=20, categories=3, evoked=1.0))


def test_memory_is_found_where_planted_and_not_where_power_only_fades(categorised):
    tables = categorised[1]
    found = tables["subsequent_memory"].query("result != 'not found'")
    assert found[["region", "band", "result"]].values.tolist() == [
        ["all", "gamma", "higher"],
        ["temporal", "gamma", "higher"],
    ]
    own = tables["subsequent_memory_subjects"].query("region == 'temporal' and band == 'gamma'")
    expected, row = stats.ttest_1samp(own.contrast, 0), found.iloc[1]
    assert (row.t, row.p, row.ci_low, row.ci_high) == pytest.approx(
        (*expected, *expected.confidence_interval())
    )
    plate = subsequent_memory(tables["subsequent_memory"], tables["subsequent_memory_subjects"])
    assert [text.get_text() for axes in plate.figure.axes for text in axes.texts].count("*") == 2
    scores = tables["effects"].drop_duplicates("subject").assign(lists=1, recall_probability=0.4)
    text = findings(SETTINGS, tables | {"behavior_subjects": scores})
    assert "In temporal channels, gamma power was higher" in said(text, "found")
    assert "13 other tests" in said(text, "not_found")
    assert "clustering, adjusted for category" in said(text, "found") + said(text, "not_found")


def test_too_few_subjects_or_no_forgotten_word_is_no_test():
    few = judged(
        Simulation(subjects=5, lists=6, lobes=LOBES),
        SETTINGS.model_copy(update={"min_subjects": 3}),
    )[1]
    assert set(few["subsequent_memory"].result) == {"not enough data"}
    assert few["subsequent_memory"].p_corrected.isna().all() and few["correlations"].p.isna().all()
    (session,) = simulate_sessions(Simulation(subjects=1), SETTINGS, np.random.default_rng(0))
    lists, positions = np.indices((16, 15)).reshape(2, -1)
    perfect = replace(
        session.power.trials,
        response_list=lists,
        response_position=positions + 1,
        analysed=lists < 0,
    )
    contrast = memory_contrast({"a": session.power.study[..., 0].T}, perfect, ["a"])
    assert np.isnan(pooled_contrast([contrast], 1)).all()


def test_the_main_figure_draws_the_tested_curve_and_says_which_p_is_corrected(categorised):
    tables = categorised[1]
    axes = plots_neural.reinstatement(tables, "fixed").figure.axes
    curve = tables["lag_profiles"].query("region == 'all' and curve == 'corrected' and lag < 0")
    assert_allclose(axes[0].lines[0].get_ydata().astype(float), curve["mean"])
    titles = [one.get_title() for one in axes if " p " in one.get_title()]
    assert len(titles) == 9 and all("\ncorrected p" in title for title in titles)


def test_within_subject_intervals_come_from_the_anovas_error(categorised):
    profiles, tables = categorised
    weights = (
        pd.DataFrame(profiles.band_weights[:, 0])
        .stack()
        .rename_axis(["s", "band"])
        .reset_index(name="w")
    )
    fit = smf.ols("w ~ C(s) + C(band)", weights).fit()
    expected = stats.t.ppf(0.975, fit.df_resid) * np.sqrt(fit.mse_resid / 16)
    assert_allclose(tables["band_weights"].query("region == 'all'").ci_within, expected)


def test_a_recall_wakes_its_neighbours_in_the_context_network_alone():
    table = activity_table(NetworkSimulations(), 0)
    assert len(table) == 3 * 26 * 20
    grids = {
        model: own.pivot(index="event", columns="neuron", values="activation")
        for model, own in table.groupby("model")
    }
    assert_allclose(grids["content"][:20], grids["context"][:20])
    assert grids["content"].idxmax(axis=1).tolist()[20:] == [15, 10, 1, 2, 4, 3]
    assert grids["context"][9][22] > 0.3 > 0.02 > grids["content"][9][22]
