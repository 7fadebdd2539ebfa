"""The models of recognition: against lme4's values, the paper's, statsmodels and plain twins."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import false_discovery_control, ttest_1samp

from mnemoflow import notes
from mnemoflow.encoding import group
from mnemoflow.encoding.bootstrap import resample_least_squares, wild_bootstrap
from mnemoflow.encoding.contrasts import KEY_COLUMNS
from mnemoflow.encoding.data.rank_table import read_ranks
from mnemoflow.encoding.inference import analyze, relate_to_accuracy
from mnemoflow.encoding.models import build_model, residuals
from mnemoflow.encoding.output import paper
from mnemoflow.encoding.output.claims import claims_for
from mnemoflow.encoding.output.text import methods_text
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import EncodingSettings, StatisticsSettings
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.simulate.encoding.experiment import rank_table
from tests.running import ROOT, snakemake

FEW = StatisticsSettings(bootstrap_samples=100)


@pytest.fixture(scope="module")
def authors_file(shared):
    return shared / "data/bone2021/ReacRankRecall.RData"


@pytest.fixture(scope="module")
def authors(authors_file):
    return read_ranks(authors_file, EncodingSettings())


@pytest.fixture(scope="module")
def published(authors):
    return relate_to_accuracy(authors, FEW, "published", 0)


def beside_lme4(coefficients, shared):
    def plain(factor):
        fixed = {
            "(Intercept)": "intercept",
            "ProbeCResp2": "lure_probe",
            "AccSubNew": "lure_accuracy",
        }
        if factor in fixed:
            return fixed[factor]
        region, level = re.fullmatch(r"ReacROI(HipPst|HipAnt|EV)(?:Lvl)?(\d?)", factor).groups()
        regions = {"HipPst": "posterior", "HipAnt": "anterior", "EV": "calcarine"}
        return f"{regions[region]}_{['item', 'low', 'mid', 'high', 'semantic'][int(level or 0)]}"

    reference = pd.read_csv(shared / "reference/bone2021_lme4.tsv", sep="\t")
    reference["key"] = [":".join(sorted(map(plain, t.split(":")))) for t in reference["term"]]
    ours = coefficients[coefficients["model"].str.startswith("within")]
    ours = ours.assign(key=[":".join(sorted(t.split(":"))) for t in ours["term"]])
    both = ours.merge(reference, on=["model", "key"], suffixes=("", "_lme4"))
    assert len(both) == len(ours) == len(reference) == 60
    return both


def test_every_estimate_matches_lme4(published, shared):
    both = beside_lme4(published.coefficients, shared)
    np.testing.assert_allclose(both["estimate"], both["estimate_lme4"], atol=0.002)
    ours = published.models.set_index("model")["log_likelihood"][both["model"]]
    np.testing.assert_allclose(ours, both["log_likelihood"], atol=0.01)


def test_printed_coefficients_reproduce_and_a_wrong_one_fails(authors, authors_file, published):
    tables = {"recognition": group.recognition_accuracy(authors), "contrasts": published.contrasts}
    source, settings = Source(rank_table=authors_file), EncodingSettings(variant="published")
    claims = claims_for(source, settings, tables)
    assert [claim.verdict for claim in claims if claim.tolerance] == ["pass"] * 39
    # Of the 46 printed p values, 27 are significant. Monte Carlo error is 0.02 to 0.04 around 0.05.
    for p, failing in (
        (0.01, ["is not significant"] * 19),
        (0.05, []),
        (0.09, ["is significant"] * 27),
    ):
        contrasts = published.contrasts.assign(p_uncorrected=p, p=1 - p)
        claims = claims_for(source, settings, tables | {"contrasts": contrasts})
        failed = [claim.claim for claim in claims if claim.verdict == "fail"]
        assert [re.search("is (not )?significant", text)[0] for text in failed] == failing
    shifted = published.contrasts.assign(estimate=published.contrasts["estimate"] + 0.011)
    claims = claims_for(source, settings, tables | {"contrasts": shifted})
    assert sum(claim.verdict == "fail" for claim in claims if claim.tolerance) == 32
    assert not claims_for(source, settings, tables | {"recognition": tables["recognition"][1:]})


@pytest.mark.extended
def test_the_published_config_gives_the_papers_intervals_and_p_values(shared, tmp_path):
    options = "--configfile", ROOT / "config/published.yaml", "--config", f"mirror={shared}/data"
    results = snakemake(tmp_path, *options).results
    assert load_table(results / "claims.tsv")["verdict"].tolist() == ["pass"] * (39 + 46 + 7)
    assert "are biased" in (results / "bone2021_strict/figures/reactivation.json").read_text()
    for analysis in ("bone2021", "bone2021_strict"):
        assert len(list((results / analysis).glob("figures/figure[2-5]*.png"))) == 4

    # Two 5% quantiles of 1,000 normal samples differ with an SD of 0.095 standard errors.
    both = beside_lme4(load_table(results / "bone2021/tables/coefficients.tsv"), shared)
    ends = both[["ci_low", "ci_high"]].to_numpy() - both[["boot_q05", "boot_q95"]].to_numpy()
    errors = ends / both[["se"]].to_numpy() / 0.095
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean(errors**2)) < 1.3

    contrasts = load_table(results / "bone2021/tables/contrasts.tsv").set_index(list(KEY_COLUMNS))
    for printed in paper.COEFFICIENTS + paper.DIFFERENCES:
        ours = contrasts.loc[printed[3:]]
        factor, p = 2 if ours["tail"] == "two-sided" else 1, ours["p_uncorrected"]
        error = np.sqrt(2 * factor * (p + printed.p) / 2 / 1000)
        assert abs(p - printed.p) < 4 * error, printed


def test_residuals_are_those_of_regressions_without_an_intercept():
    values = pd.DataFrame(np.random.default_rng(0).normal(1, 1, (50, 4)))
    for column in values:
        expected = sm.OLS(values[column], values.drop(columns=column)).fit().resid
        np.testing.assert_allclose(residuals(values)[column], expected, atol=1e-10)


def clustered(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(90), rng.normal(size=(90, 2))])
    subjects = np.sort(np.append(np.arange(9), rng.integers(9, size=81)))
    outcome = rng.normal(design[:, 1] * rng.normal(size=9)[subjects])
    errors = sm.OLS(outcome, design).fit().resid
    own = [subjects == subject for subject in range(9)]
    scores = np.array([errors[rows] @ design[rows] for rows in own])
    return design, outcome, own, scores, np.array([design[rows].T @ design[rows] for rows in own])


def test_the_wild_bootstrap_equals_refitting_with_flipped_subjects():
    design, outcome, own, scores, information = clustered(1)
    flips = np.random.default_rng(2).choice([-1.0, 1.0], (5, 9))
    weights = np.array([[0, 1, 0], [0, 1, -1.0]])
    ours = wild_bootstrap(scores, information, weights, flips)

    def jackknife(y):
        whole = np.linalg.lstsq(design, y)[0]
        without = np.array([np.linalg.lstsq(design[~rows], y[~rows])[0] for rows in own])
        return weights @ whole, np.linalg.norm((without - whole) @ weights.T, axis=0), without

    _, standard_errors, without = jackknife(outcome)
    np.testing.assert_allclose(ours.standard_errors, standard_errors)
    held_out = np.concatenate(
        [outcome[r] - design[r] @ b for r, b in zip(own, without, strict=True)]
    )
    for signs, t in zip(flips, ours.null_t, strict=True):
        estimates, errors, _ = jackknife(held_out * (signs @ own))
        np.testing.assert_allclose(t, estimates / errors)


def test_resampling_equals_refitting_on_the_drawn_subjects():
    design, outcome, own, scores, information = clustered(3)
    ours = resample_least_squares(scores, information, 5, np.random.default_rng(4))
    counts = np.random.default_rng(4).multinomial(9, np.full(9, 1 / 9), size=5)
    for change, drawn in zip(ours, counts, strict=True):
        rows = np.repeat(np.arange(90), drawn @ own)
        refit = np.linalg.lstsq(design[rows], outcome[rows])[0]
        np.testing.assert_allclose(np.linalg.lstsq(design, outcome)[0] + change, refit)


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_only_strict_keeps_a_link_to_its_own_measure(variant):
    rng = np.random.default_rng(5)
    model = build_model("within_feature", rank_table(40, 90, 0.8, 0, rng), variant)
    terms = analyze(model, FEW, variant, rng).coefficients.set_index("term")
    others = terms.filter(regex=r"^(anterior|posterior)_[a-z]+$", axis=0).drop("posterior_low")
    assert terms["p"]["posterior_low"] < 0.05
    assert ("lure_accuracy" in terms.index) == (variant == "strict")
    if variant == "strict":
        assert terms["estimate"]["posterior_low"] == pytest.approx(0.8, abs=0.2)
        assert abs(others["estimate"].mean()) < 0.05
    else:
        assert others["estimate"].min() > 0.15


def test_corrections_are_as_the_tables_say():
    rng = np.random.default_rng(6)
    ranks = rank_table(12, 40, 0.3, 0.2, rng)
    paper_way = analyze(build_model("within_feature", ranks, "published"), FEW, "published", rng)
    slopes = paper_way.contrasts.query("region == 'posterior' and lure_accuracy == 'high'")
    assert slopes["correction"].tolist() == ["none", "fdr", "fdr", "fdr", "none"]
    np.testing.assert_allclose(
        slopes["p"][1:4], false_discovery_control(slopes["p_uncorrected"][1:4])
    )

    strict = analyze(build_model("within_feature", ranks, "strict"), FEW, "strict", rng)
    terms = strict.coefficients.set_index("term")
    assert (terms["correction"] == "max_t").sum() == 16
    assert (strict.contrasts["p"] >= strict.contrasts["p_uncorrected"]).all()
    same = strict.contrasts.query("quantity == 'lure_interaction' and region == 'posterior'").iloc[
        0
    ]
    assert same["p"] == terms["p"]["posterior_low:lure_accuracy"]


def test_what_the_data_do_not_allow_is_left_out_and_listed():
    frame = rank_table(10, 40, 0, 0, np.random.default_rng(7)).frame
    frame = frame.drop(columns=frame.filter(like="calcarine").columns)
    frame.loc[frame["subject"] == "03", "anterior_item"] = np.nan
    frame.loc[0, "posterior_mid"] = np.nan
    with notes.recording() as seen:
        models = relate_to_accuracy(Ranks(frame), FEW, "strict", 0).models.set_index("model")
    assert "calcarine_low" in models["status"]["within_calcarine"]
    assert models["trials"][["within_feature", "within_item"]].tolist() == [399, 360]
    listed = {(each.level, each.item) for each in seen.exclusions}
    assert {("model", "within_calcarine"), ("subject", "03")} < listed
    assert ("trial", "1 of subject 01: 'pair001'") in listed

    few = relate_to_accuracy(Ranks(frame[frame["subject"] < "04"]), FEW, "strict", 0)
    assert few.coefficients.empty
    assert "6 subjects" in few.models["status"][0]


def test_the_methods_text_describes_the_fitted_models_and_their_own_sizes():
    ranks = rank_table(10, 40, 0, 0, np.random.default_rng(7))
    ranks.frame.loc[ranks.frame["subject"] == "03", ["probe", "lure_accuracy"]] = "old", np.nan
    models = relate_to_accuracy(ranks, FEW, "strict", 0).models
    common = EncodingSettings(), False, group.recognition_accuracy(ranks)
    text = methods_text(*common, models)
    assert "added calcarine reactivation" in text
    assert "within_feature 9 and 360" in text
    models.loc[models["model"] != "within_item", "status"] = "not fitted"
    text = methods_text(*common, models)
    assert "added calcarine reactivation" not in text
    assert "Between subjects" not in text
    assert "without a response counted as incorrect" in text
    for name, is_cut in (("hippocampus", True), ("anterior", False)):
        settings = EncodingSettings(regions={"labels": {name: [1]}})
        assert ("five equal lengths" in methods_text(settings, True, common[2], models)) == is_cut
    assert "sign flips" not in methods_text(*common[:2], common[2][:1], models)


def test_mean_reactivation_is_found_where_it_is_and_only_there():
    ranks = rank_table(12, 200, 0, 0, np.random.default_rng(8))
    names = ranks.frame.columns[5:]
    ranks.frame[names] -= ranks.frame[names].mean()
    ranks.frame["calcarine_mid"] += 2
    means = group.subject_means(ranks)
    tests = group.reactivation_tests(means, FEW, 0)
    assert tests[tests["p"] < 0.05][["region", "level"]].values.tolist() == [["calcarine", "mid"]]
    expected = ttest_1samp(means.to_numpy(), 0)
    np.testing.assert_allclose(tests["t"], expected.statistic, atol=1e-6)
    np.testing.assert_allclose(tests["ci_low"], expected.confidence_interval(0.9).low)
