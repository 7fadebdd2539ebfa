"""What is not reactivation must not pass for it: the probe, sets of runs, and slow changes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gamma, sem

from mnemoflow import InputError, encoding, notes
from mnemoflow.encoding import responses
from mnemoflow.encoding.arrangement import arrange_trials
from mnemoflow.encoding.output.findings import findings
from mnemoflow.encoding.output.text import rank_caveat
from mnemoflow.encoding.rivals import rival_weights, study_sets
from mnemoflow.encoding.settings import EncodingSettings, RetrievalTask
from mnemoflow.simulate.encoding.experiment import rank_table
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import cosine_basis

ONE_LAYER = {"model": "precomputed", "levels": {"low": ["layer"]}}
PARCELS = [encoding.Parcel("a", "a", np.arange(40))]


def bold_of(onsets_s, duration_s, times_s, shift_s=0.0, width=1.0, dip=1 / 6):
    def rise(elapsed_s):
        return gamma.cdf(elapsed_s, 6 / width, scale=width) - dip * gamma.cdf(elapsed_s, 16)

    elapsed_s = times_s[:, None] - onsets_s - shift_s
    return (rise(elapsed_s) - rise(elapsed_s - duration_s)) / (1 - dip)


@pytest.mark.parametrize("tr_s", [0.8, 1.77, 2.5])
@pytest.mark.parametrize(
    "shape", [{"shift_s": -1.5}, {"shift_s": 1.5}, {"width": 1.4}, {"dip": 0.4, "shift_s": -1}]
)
def test_a_recall_beta_holds_nothing_of_its_probe_whatever_the_response(tr_s, shape):
    rng = np.random.default_rng(0)
    cues_s = 10 + np.cumsum(rng.uniform(16, 19, 20))
    times_s = np.arange(0, cues_s[-1] + 30, tr_s)
    drifts = np.column_stack([np.ones(len(times_s)), cosine_basis(times_s)])
    motion = np.cumsum(rng.normal(size=(len(times_s), 6)), axis=0)
    confounds = np.column_stack([motion, drifts[:, 1:3], np.arange(len(times_s)) == 70])
    task, probes = RetrievalTask(), bold_of(cues_s + 10, 3, times_s, **shape)
    ours = responses.weights_before_probe(
        cues_s, 6.0, np.arange(20), times_s, drifts, confounds, task
    )
    papers = responses.recall_weights(cues_s, times_s, task)
    assert np.abs(np.diag(ours @ probes)).max() < 1e-4
    assert np.abs(np.diag(papers @ probes)).mean() > 5e-3
    assert np.diag(ours @ bold_of(cues_s + 1, 6, times_s)).mean() == pytest.approx(1, abs=0.15)


def test_the_regression_before_the_probe_is_as_described_and_removes_confounds():
    rng = np.random.default_rng(1)
    cues_s, times_s = np.array([30.0, 47.3, 65.0]), 1.5 * np.arange(200)
    bold, confound, constant = rng.normal(size=200), rng.normal(size=(200, 1)), np.ones((200, 1))

    def weights(confounds):
        return responses.weights_before_probe(
            cues_s, [6, 6, 4], np.arange(3), times_s, constant, confounds, RetrievalTask()
        )

    scans = (times_s >= 45) & (times_s < 74)
    design = event_regressors([66, 57.3, 40], [4, 3, 3], times_s[scans])
    expected = np.linalg.lstsq(np.hstack([design, constant[scans]]), bold[scans])[0][0]
    assert weights(confound[:, :0])[2] @ bold == pytest.approx(expected)
    assert np.abs(weights(confound[:, :0]) @ confound).max() > 0.1
    np.testing.assert_allclose(weights(confound) @ np.hstack([confound, constant]), 0, atol=1e-9)


def test_a_probe_too_early_to_leave_out_is_modelled_at_several_latencies():
    task, cues_s, times_s = RetrievalTask(probe_delay_s=4), 30.0 * np.arange(1, 6), np.arange(200.0)
    assert task.probe_overlaps(1.0)
    nuisance = np.ones((200, 1)), np.empty((200, 0))
    ours = responses.weights_before_probe(cues_s, 3.0, np.arange(5), times_s, *nuisance, task)
    np.testing.assert_allclose(np.diag(ours @ bold_of(cues_s + 1, 3, times_s)), 1, atol=0.01)
    assert np.abs(np.diag(ours @ bold_of(cues_s + 4, 3, times_s, -1.5))).max() < 0.05


def test_rivals_share_a_group_and_are_no_neighbours():
    cued = np.array([0, 1, 2, 3, 4, 1, 5, 6])
    groups = np.array([0, 0, 0, 0, 0, 0, 1, 1])
    assert rival_weights(cued, 8, groups, None)[[0, 6]].tolist() == [
        [0, 2, 1, 1, 1, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 1, 0],
    ]
    assert rival_weights(cued, 8, None, groups)[2].tolist() == [0, 0, 0, 0, 0, 1, 1, 1]
    recent = np.eye(8, dtype=bool)[[7, 7, 2, 7, 7, 7, 7, 7]]
    assert rival_weights(cued, 8, None, None, recent)[1:3].tolist() == [
        [1, 0, *[1] * 5, 0],
        [0] * 8,
    ]


def test_runs_that_share_an_image_are_one_set():
    runs = [np.arange(6), np.arange(10, 16), np.arange(5, 10)]
    assert study_sets(runs, 16).tolist() == [0] * 10 + [1] * 6
    assert not study_sets([np.array([image, image]) for image in range(16)], 16).any()


def from_betas(rng, settings, study, recall, layer=None):
    """Decode betas with noise added. `study` and `recall` list (patterns, images) by run."""
    runs = [
        [encoding.BetaRun(rng.normal(x), images) for x, images in own] for own in (study, recall)
    ]
    layers = [] if layer is None else [layer]
    return encoding.decode_recall(encoding.SubjectRuns("01", PARCELS, *runs), layers, settings, 0)


@pytest.mark.parametrize("layout", ["a run each", "one retrieval run", "one study run"])
def test_a_pattern_that_a_set_shares_is_no_reactivation(layout):
    rng, means = np.random.default_rng(2), {"strict": [], "published": []}
    for variant, found in means.items():
        settings = EncodingSettings(variant=variant, features=ONE_LAYER, fit={"model": "ridge"})
        for _ in range(25):
            sets = np.split(rng.permutation(36), 3)
            patterns, layer = np.empty((36, 40)), rng.normal(size=(36, 8))
            for images in sets:  # The sets differ in their features too.
                patterns[images], layer[images] = (
                    rng.normal(size=40),
                    layer[images] + rng.normal(size=8),
                )
            study = [np.arange(36)] if layout == "one study run" else sets
            recall = [rng.permutation(36)] if layout == "one retrieval run" else sets
            runs = ([(patterns[images], images) for images in own] for own in (study, recall))
            decoded = from_betas(rng, settings, *runs, layer)
            found.append([np.nanmean(decoded.by_layer), np.nanmean(decoded.by_image)])
    assert (np.abs(np.mean(means["strict"], axis=0)) < 3 * sem(means["strict"])).all()
    assert np.mean(means["published"], axis=0).min() > 8  # of at most 17.5


@pytest.mark.parametrize("model", ["ridge", "lasso", "stacked"])
def test_negating_features_changes_nothing(model):
    rng, images = np.random.default_rng(3), np.arange(24)
    layer = np.hstack([rng.normal(size=(24, 4)), rng.exponential(size=(24, 4))])
    runs = [(layer @ rng.normal(size=(8, 40)), images)]
    settings = EncodingSettings(features=ONE_LAYER, fit={"model": model})
    first, *others = (
        from_betas(np.random.default_rng(4), settings, runs, runs, signs * layer).by_layer
        for signs in (1, -1, np.tile([1, -1], 4))
    )
    assert np.nanmean(first) > 8
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_more_splits_make_a_trials_rank_depend_less_on_the_seed():
    rng, images = np.random.default_rng(5), np.arange(60)
    layer = rng.normal(size=(60, 10))
    patterns = 0.1 * layer @ rng.normal(size=(10, 40))
    runs = [[encoding.BetaRun(rng.normal(gain * patterns), images)] for gain in (2, 0.3)]
    subject = encoding.SubjectRuns("01", PARCELS, *runs)

    def spread(splits):
        settings = EncodingSettings(features=ONE_LAYER, fit={"splits": splits})
        ranks = [encoding.decode_recall(subject, [layer], settings, s).by_layer for s in (0, 1)]
        return np.std(ranks[0] - ranks[1])

    assert spread(5) < 0.6 * spread(1)


def one_scan(rng, block, shuffled, **retrieval):
    """Noise alone, in a run that alternates between studying a block of images and recalling it."""
    study_s, cues_s, cued, now_s = [], [], [], 10.0
    for images in np.arange(36).reshape(-1, block):
        study_s += list(now_s + 8.0 * np.arange(block))
        cues_s += list(study_s[-1] + 8.0 * np.arange(1, block + 1))
        cued, now_s = cued + list(rng.permutation(images) if shuffled else images), cues_s[-1] + 12
    bold, times_s = rng.normal(size=(int(now_s / 2) + 15, 40)), np.arange(0, now_s + 40, 2.0)
    runs = [
        [encoding.TrialRun(bold, times_s[: len(bold)], np.array(onsets_s), np.array(images))]
        for onsets_s, images in ((study_s, range(36)), (cues_s, cued))
    ]
    settings = EncodingSettings(features=None, retrieval={"probe_delay_s": None, **retrieval})
    return encoding.decode_recall(encoding.SubjectRuns("01", PARCELS, *runs), [], settings, 0)


@pytest.mark.parametrize("block", [3, 6, 18])
def test_shared_noise_is_no_reactivation_where_study_and_recall_share_a_run(block):
    rng = np.random.default_rng(10)
    means = [one_scan(rng, block, shuffled=True).by_image.mean() for _ in range(60)]
    assert abs(np.mean(means)) < 3 * sem(means) < 1.5
    with pytest.raises(InputError, match="after their image was studied in the same run"):
        one_scan(rng, block, shuffled=False)


def test_a_cue_after_each_image_is_refused():
    rng = np.random.default_rng(11)
    with pytest.raises(InputError, match="only 0 of 36 recalls can be ranked"):
        one_scan(rng, 1, shuffled=True)
    with pytest.raises(InputError, match="36 of 36 cues come 8 to 16 s after their image"):
        one_scan(rng, 1, shuffled=True, rank_within="all")


@pytest.mark.parametrize("first_is_analysed", [True, False])
def test_a_trial_whose_image_was_just_probed_gets_no_rank(first_is_analysed):
    rng, named = np.random.default_rng(12), np.r_[0, 1, 2, 0, np.arange(3, 12), 1]
    images = np.r_[0 if first_is_analysed else -1, named[1:]]
    study = [encoding.BetaRun(rng.normal(size=(12, 40)), np.arange(12))]
    recall = [
        encoding.BetaRun(rng.normal(size=(14, 40)), images, 16.0 * np.arange(14), named=named)
    ]
    runs = encoding.SubjectRuns("01", PARCELS, study, recall)
    ranks = encoding.decode_recall(runs, [], EncodingSettings(features=None), 0).by_image[0]
    assert np.flatnonzero(np.isnan(ranks)).tolist() == [3 if first_is_analysed else 2]


@pytest.mark.parametrize("in_order", [True, False])
def test_unfiltered_recall_in_the_order_of_study_gets_a_warning(in_order):
    rng, sets = np.random.default_rng(16), np.split(np.arange(60), 2)
    study = [(np.zeros((30, 40)), images) for images in sets]
    recall = study if in_order else [(x, rng.permutation(images)) for x, images in study]
    with notes.recording() as seen:
        from_betas(rng, EncodingSettings(features=None, high_pass_s=None), study, recall)
    assert any("follows the order of study" in text for text in seen.warnings) == in_order


@pytest.mark.parametrize("repeated", [1, 0])
def test_a_trend_is_not_reactivation_where_recall_follows_the_order_of_study(repeated):
    rng, sets = np.random.default_rng(17), np.split(np.arange(60), 2)
    trend = 3 * np.outer(np.linspace(-1, 1, 30), rng.standard_normal(40))
    runs = [(trend + repeated * rng.standard_normal((30, 40)), images) for images in sets]
    decoded = from_betas(rng, EncodingSettings(features=None), runs, runs)
    mean = np.nanmean(decoded.by_image)
    assert mean > 15 if repeated else abs(mean) < 6


def test_fast_trials_have_more_neighbours():
    study, settings = [encoding.BetaRun(None, np.arange(30))], EncodingSettings(features=None)
    for step_s, barred in ((30, 5), (16, 5), (12, 7), (8, 11)):
        recall = [encoding.BetaRun(np.empty(0), np.arange(30), step_s * np.arange(30.0))]
        rivals = arrange_trials(encoding.SubjectRuns("01", [], study, recall), settings).rivals
        assert (rivals[15] == 0).sum() == barred
        np.testing.assert_array_equal(rivals, rivals.T)


def test_offsets_between_runs_are_no_noise_for_the_ceiling():
    images, ceilings = np.arange(30), []
    for offset_sd in (0, 3):
        rng = np.random.default_rng(13)
        patterns = rng.normal(size=(30, 40))
        study = [(patterns + offset_sd * rng.normal(size=40), images) for _ in range(3)]
        decoded = from_betas(rng, EncodingSettings(features=None), study, study[:1])
        ceilings.append(decoded.ceiling[0])
    np.testing.assert_allclose(ceilings, np.sqrt(1 / (1 + 1 / 3)), atol=0.03)


def test_the_units_of_unstandardised_features_do_not_matter():
    rng, features = np.random.default_rng(14), ONE_LAYER | {"standardize": False}
    layer = rng.exponential(size=(24, 5))
    runs = [(layer @ rng.exponential(size=(5, 40)), np.arange(24))]
    settings = EncodingSettings(features=features, fit={"model": "lasso"})
    usual, tiny = (
        from_betas(np.random.default_rng(0), settings, runs, runs, unit * layer).by_layer
        for unit in (1, 1e-7)
    )
    assert np.nanmean(tiny) == pytest.approx(np.nanmean(usual), abs=0.1)
    assert np.nanmean(usual) > 5


def test_items_that_are_always_lures_say_nothing_of_the_probe():
    ranks = rank_table(12, 60, 0, 0, np.random.default_rng(15))
    is_lure = ranks.frame["item"] > "pair030"
    ranks.frame["probe"] = np.where(is_lure, "lure", "old")
    with notes.recording() as seen:
        assert encoding.judge_reactivation(ranks, EncodingSettings(), 0).old_against_lure.empty
    assert [each.item for each in seen.exclusions] == ["60, from old_against_lure"]


def test_runs_too_short_to_hold_rivals_are_refused_with_the_remedy():
    rng, patterns = np.random.default_rng(6), 3 * np.random.default_rng(7).normal(size=(12, 40))
    study = [(patterns, np.arange(12))]
    recall = [(patterns[[image]], np.array([image])) for image in range(12)]
    with pytest.raises(InputError, match=r"only 0 of 12 recalls .* `retrieval.rank_within: all`"):
        from_betas(rng, EncodingSettings(features=None), study, recall)
    settings = EncodingSettings(features=None, retrieval={"rank_within": "all"})
    assert from_betas(rng, settings, study, recall).by_image.tolist() == [[5.5] * 12]
    with notes.recording() as seen:
        decoded = from_betas(rng, EncodingSettings(features=None), study, [*study, recall[0]])
    assert np.isnan(decoded.by_image[0]).tolist() == [False] * 12 + [True]
    assert [(each.level, each.item) for each in seen.exclusions] == [("trial", "Beta 0")]


@pytest.mark.parametrize("tied", [False, True])
def test_circular_shifts_tell_slow_changes_from_a_tie_to_each_image(tied):
    """Features and patterns both circle slowly, so any alignment of the two decodes well."""
    rng, order = np.random.default_rng(8), np.random.default_rng(9).permutation(30)
    phase = 2 * np.pi * np.argsort(order) / 30
    slow, own = np.column_stack([np.sin(phase), np.cos(phase)]), rng.normal(size=(30, 2))
    fit = {"model": "ridge", "splits": 2, "circular_shifts": 99}
    settings = EncodingSettings(features=ONE_LAYER, fit=fit, retrieval={"probe_delay_s": None})
    subjects = []
    for label in "abcdef":
        patterns = np.hstack([slow, tied * own]) @ rng.normal(size=(4, 40))
        runs = [(patterns[order], order)]
        decoded = from_betas(rng, settings, runs, runs, np.hstack([slow, own]))
        subjects.append(replace(decoded, subject=label))
    against_zero = encoding.judge_reactivation(
        encoding.rank_trials(subjects, settings), settings, 0
    )
    low = encoding.judge_shifts(subjects, settings).set_index("level").loc["low"]
    assert against_zero.reactivation["p"][0] < 0.05
    assert low["mean"] == pytest.approx(against_zero.reactivation["mean"][0])
    assert low["shifts"] == 29
    assert low["shifted_mean"] > 3
    assert (low["p"] == 1 / 30) == tied


@pytest.mark.parametrize("leak", [0, 6])
def test_a_difference_between_old_and_lure_trials_is_reported_as_a_leak(leak):
    ranks, settings = rank_table(12, 60, 0, 0, np.random.default_rng(9)), EncodingSettings()
    ranks.frame["calcarine_item"] += leak * (ranks.frame["probe"] == "old")
    tested = encoding.judge_reactivation(ranks, settings, 0)
    row = tested.old_against_lure.set_index(["region", "level"]).loc["calcarine", "item"]
    means = ranks.frame.groupby(["probe", "subject"])["calcarine_item"].mean()
    assert row["mean"] == pytest.approx((means["old"] - means["lure"]).mean())
    assert row["mean"] == pytest.approx(row["old"] - row["lure"])
    fitted = encoding.relate_to_recognition(ranks, settings, 0, [])
    tables = vars(tested) | vars(fitted) | {"recognition": encoding.score_recognition(ranks)}
    said = " ".join(finding.text for finding in findings(settings, tables))
    assert ("leaks into reactivation" in said and "calcarine cortex (image" in said) == bool(leak)
    assert ("did not differ significantly between old and lure" in said) != bool(leak)


def test_ranks_made_the_published_way_are_called_biased():
    assert "biased" in rank_caveat("published", from_images=True)
    assert "biased" in rank_caveat("strict", from_images=False)
    assert not rank_caveat("strict", from_images=True)
