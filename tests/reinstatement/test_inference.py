"""What passes for context, and what does not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mnemoflow import notes
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.reinstatement import confounds
from mnemoflow.reinstatement.behavior import Sequences, score_subjects
from mnemoflow.reinstatement.group import group_tables
from mnemoflow.reinstatement.output import plots_neural
from mnemoflow.reinstatement.output.claims import planted_claims
from mnemoflow.reinstatement.output.text import methods_text
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.slopes import judge, lag_slopes
from mnemoflow.reinstatement.subjects import fit_subjects
from mnemoflow.simulate.reinstatement.sessions import simulate_session, simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.task import simulate_lists, strengths
from tests.reinstatement.helpers import reasons

PLAIN = {"log_power": True, "regions": {}, "window_search": {"enabled": False}}
STRICT = ReinstatementSettings(**PLAIN)
PUBLISHED = ReinstatementSettings(**PLAIN, variant="published")
# A tenth of the fall per position that fully reinstated context gives.
NEGLIGIBLE = 0.006


def simulate(**options):
    simulation = Simulation(**{"subjects": 40, "lobes": ["temporal"], "context": 0} | options)
    return list(simulate_sessions(simulation, STRICT, np.random.default_rng(0)))


def analyse(sessions, settings):
    """The p of reinstatement, and the mean fall backward and forward."""
    profiles, _ = fit_subjects(sessions, settings)
    strict = settings.variant == "strict"
    verdicts = judge(profiles.tested, strict, 6, 2000, np.random.default_rng(0))
    return verdicts.p[0, 0], *-np.nanmean(verdicts.lines.slope[:, 0, 0], axis=0)


@pytest.mark.parametrize(("slow_drift", "content"), [(1.0, 0), (0, 1), (1.0, 1)])
def test_neither_drift_nor_content_nor_both_pass_for_context(slow_drift, content):
    p, backward, forward = analyse(simulate(slow_drift=slow_drift, content=content), STRICT)
    assert p > 0.05 and abs(backward) < NEGLIGIBLE
    assert forward > 2 * NEGLIGIBLE if content else abs(forward) < NEGLIGIBLE


def test_drift_and_content_together_pass_the_published_test():
    assert analyse(simulate(slow_drift=1.0, content=1), PUBLISHED)[0] < 0.05


@pytest.mark.parametrize("settings", [STRICT, PUBLISHED])
def test_context_is_found(settings):
    p, *falls = analyse(
        simulate(context=1, weakest_subject=0.6, subjects=14, dimensions=10), settings
    )
    assert p < 0.01 and min(falls) > 0.03


def test_shuffling_alone_would_take_a_lingering_recall_for_context(monkeypatch):
    sessions = simulate(content=1, slow_drift=0, weakest_subject=1, subjects=80)
    assert abs(analyse(sessions, STRICT)[1]) < NEGLIGIBLE
    monkeypatch.setattr(confounds, "_regress_out", lambda similarity, *_: similarity)
    p, backward, _ = analyse(sessions, STRICT)
    assert p < 0.05 and backward > NEGLIGIBLE


def test_features_chosen_on_a_list_itself_would_take_content_for_context():
    lobes = ["temporal", "frontal", "parietal", "occipital"]
    sessions = simulate(content=1, drift_rate=0.96, slow_drift=0, lobes=lobes, lists=10)
    p, backward, _ = analyse(sessions, PUBLISHED)
    assert p < 0.05 and backward > 2 * NEGLIGIBLE
    p, backward, forward = analyse(sessions, STRICT)
    assert p > 0.05 and abs(backward) < NEGLIGIBLE < forward


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"categories": 3, "list_length": 12, "category": 0.9, "attention": 0}, "categories"),
        ({"attention": 0.8}, "recalled"),
    ],
)
def test_category_and_attention_bias_the_slopes_unless_regressed_out(monkeypatch, options, field):
    sessions = simulate(content=1, slow_drift=0, subjects=80, weakest_subject=0.5, **options)
    p, backward, _ = analyse(sessions, STRICT)
    assert p > 0.05 and abs(backward) < NEGLIGIBLE
    known = getattr(Trials, field).fget
    blank = {"categories": -1, "recalled": False}[field]
    monkeypatch.setattr(Trials, field, property(lambda own: np.full_like(known(own), blank)))
    assert abs(analyse(sessions, STRICT)[1]) > NEGLIGIBLE


def test_the_published_correlation_is_pearsons():
    tables = study_tables(Simulation(subjects=8, lobes=["temporal"], dimensions=10), PUBLISHED)
    for row in tables["correlations"].itertuples():
        expected = stats.pearsonr(*tables["effects"][[row.measure, row.neural]].to_numpy().T)
        assert (row.r, row.p) == pytest.approx(tuple(expected))
    assert tables["correlations"].p_corrected.isna().all()


def test_on_real_recall_orders_only_the_published_test_is_misled(shared):
    rng = np.random.default_rng(0)
    null = Simulation(lobes=["temporal"], context=0, content=1, slow_drift=1.0)
    sessions = []
    for events in find_events(shared / "data/ds004865"):
        if lists := read_lists(events.path, STRICT.events, events.name):
            sessions += [
                simulate_session(f"{events.name}/{copy}", lists, 1, null, STRICT, rng)
                for copy in range(2)
            ]
    assert analyse(sessions, PUBLISHED)[0] < 0.05
    p, backward, _ = analyse(sessions, STRICT)
    assert p > 0.05 and abs(backward) < NEGLIGIBLE


def test_sessions_of_unequal_lists_pool_within_a_subject():
    rng, sessions = np.random.default_rng(0), []
    for length in (12, 20):
        design = Simulation(list_length=length, lobes=["temporal"], context=1)
        lists = simulate_lists(design, 1, rng)
        sessions.append(simulate_session("a", lists, 1, design, STRICT, rng))
    profiles, records = fit_subjects(sessions, STRICT)
    assert profiles.n_recalls.tolist() == [[sum(record["recalls"] for record in records)]]
    assert profiles.drift.shape == (1, 1, 19)
    assert (lag_slopes(profiles.tested).slope < -0.03).all()


def test_a_recording_that_does_not_drift_is_dropped_and_listed():
    with notes.recording() as seen:
        profiles, (record,) = fit_subjects(simulate(subjects=1, drift_rate=1, slow_drift=0), STRICT)
    assert record["components"] >= 5 > record["features"]
    assert "autocorrelated features" in reasons(seen, "region")["sub-01 all"]
    assert np.isnan(profiles.tested).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variant", ["strict", "published"])
@pytest.mark.parametrize("lacking", ["recalls", "a second list", "components"])
def test_a_threadbare_recording_is_listed_and_breaks_nothing(variant, lacking):
    rng, design = np.random.default_rng(0), Simulation(lists=3, lobes=["temporal"])
    eigenvalue = 1000 if lacking == "components" else 1
    settings = ReinstatementSettings(variant=variant, min_eigenvalue=eigenvalue)
    lists = simulate_lists(design, 1, rng)[: 1 if lacking == "a second list" else 3]
    if lacking == "recalls":
        lists = [replace(one, silence_s=np.zeros_like(one.silence_s)) for one in lists]
    with notes.recording() as seen:
        profiles, _ = fit_subjects(
            [simulate_session("a", lists, 1, design, settings, rng)], settings
        )
    tables = group_tables(profiles, Sequences.of([("a", one) for one in lists]), settings, seed=0)
    assert set(reasons(seen, "region")) == {"sub-a all", "sub-a temporal"}
    assert set(tables["reinstatement"].result) == {"not enough data"}


def test_a_lone_list_is_not_blamed_on_its_features():
    with notes.recording() as seen:
        rng, design = np.random.default_rng(0), Simulation(lobes=["temporal"])
        lone = simulate_lists(design, 1, rng)[:1]
        fit_subjects([simulate_session("a", lone, 1, design, STRICT, rng)], STRICT)
    assert reasons(seen, "region") == {"sub-a all": "recalls in too few lists"}


def test_lists_too_short_for_primacy_and_recency_are_reported():
    sequences = Sequences(np.array(["a", "a"]), np.array([9, 10]), np.array([[1, 2], [1, 4]]))
    with notes.recording() as seen:
        scores = score_subjects(sequences, 3, 6)
    assert scores.primacy[0] == pytest.approx(1 / 3)
    assert "1 of 2 lists have no middle" in " ".join(seen.warnings)


def study_tables(design, settings):
    rng, sessions, lists = np.random.default_rng(0), [], []
    for subject, strength in zip(design.subject_labels(), strengths(design, rng), strict=True):
        own = simulate_lists(design, strength, rng)
        sessions.append(simulate_session(subject, own, strength, design, settings, rng))
        lists += [(subject, one) for one in own]
    return group_tables(fit_subjects(sessions, settings)[0], Sequences.of(lists), settings, seed=0)


@pytest.fixture(scope="module")
def two_lobes():
    design = Simulation(subjects=12, lobes=["temporal", "frontal"])
    settings = ReinstatementSettings(log_power=True, window_search={"step_s": 0.25})
    return design, settings, study_tables(design, settings)


def test_group_tables_find_the_lobe_and_window_and_say_what_lacks_data(two_lobes):
    tables = two_lobes[2]
    fixed = tables["reinstatement"].query("window == 'fixed'").set_index("region")
    assert fixed.result[["temporal", "frontal", "occipital"]].tolist() == [
        "reinstatement",
        "not found",
        "not enough data",
    ]
    windows = tables["windows"].query("region == 'temporal'").set_index(["start_s", "end_s"])
    assert windows.result[-1.0, -0.75] == "not found"
    assert windows.result[-0.5, 0.25] == "reinstatement"
    assert tables["band_weights"].groupby("region")["mean"].sum().tolist() == pytest.approx([1] * 3)
    assert set(tables["median_split"].subjects) == {6}

    own = "region == 'temporal' and window == 'fixed'"
    effects = tables["effects"].query(own)
    for row in tables["correlations"].query(own).itertuples():
        assert row.r == pytest.approx(stats.pearsonr(effects[row.measure], effects[row.neural])[0])
    for plate in (plots_neural.reinstatement(tables, "best"), plots_neural.windows(tables)):
        texts = [text.get_text() for axes in plate.figure.axes for text in axes.texts]
        assert texts.count("Not enough data (n = 0)") == 2


def test_claims_fail_when_the_effect_was_planted_elsewhere(two_lobes):
    design, settings, tables = two_lobes
    tables = tables | {"behavior_subjects": tables["effects"]}

    def failures(**changes):
        claims = planted_claims(design.model_dump() | changes, tables, settings)
        return [claim.claim for claim in claims if claim.verdict == "fail"]

    assert failures() == []
    wrong = " ".join(failures(context_lobes=["frontal"]))
    assert "No reinstatement in temporal" in wrong and "is found in frontal" in wrong


def test_the_methods_text_covers_every_test_in_the_tables(two_lobes):
    _, settings, tables = two_lobes
    channels = tables["effects"].assign(recording="a", average_reference=False)
    tables = tables | {"behavior_subjects": channels.assign(lists=1), "channels": channels}
    text = methods_text(settings, tables)
    for test in ("sign flips", "at lag 0", "Pearson's r", "Drift was", "ANOVA", "later recall"):
        assert test in text
    untested = tables["reinstatement"].query("result == 'not enough data'")
    assert "slopes" not in methods_text(settings, tables | {"reinstatement": untested})
