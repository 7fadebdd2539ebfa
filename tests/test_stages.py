"""Stages called on arrays give what the workflow wrote, and refuse what they would misread."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calibration.cmr import paper_design, simulate_signal
from mnemoflow import InputError, cmr, eica, encoding, notes, reinstatement, searchlight
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.eica.deconvolution import Responses
from mnemoflow.eica.icasso import IcaRun
from mnemoflow.io.files import load_json
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.control import ControlMaps
from mnemoflow.searchlight.subject import SubjectResult, blank_maps
from mnemoflow.simulate.encoding.experiment import rank_table
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.simulate.reinstatement.sessions import simulate_session
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.task import simulate_lists
from mnemoflow.workflow.check import find_units
from mnemoflow.workflow.registry import simulation_class


def analysis_in(results, name, kind):
    """An analysis's settings, and a function from a step's name to its seed."""
    config = load_json(results / "provenance/config.json")["config"]["analyses"][name]
    steps = results / "provenance/steps" / name
    return kind.model_validate(config), lambda step: load_json(steps / f"{step}.json")["seed"]


def units_of(results, method, settings):
    source = simulation_class(method)().source(results / "datasets" / settings.dataset)
    return find_units(source, settings)


def assert_saved_as(table, path):
    saved = load_table(path)
    assert len(saved)
    table = table.reset_index(drop=True)
    pd.testing.assert_frame_equal(table, saved, check_dtype=False, rtol=1e-6, atol=1e-12)


def test_the_searchlight_in_memory_gives_the_workflows_clusters(demo, monkeypatch):
    from mnemoflow.searchlight.data.design import read_design
    from mnemoflow.searchlight.data.reading import load_atlas, open_subject

    monkeypatch.chdir(demo.parent)  # The config's path to the atlas is relative.
    settings, seed_of = analysis_in(demo, "searchlight_demo", searchlight.SearchlightSettings)
    settings = settings.model_copy(update={"control_glm": False})
    group = searchlight.gather_subjects(
        searchlight.train_subject(open_subject(u, read_design(u, settings), settings), settings)
        for u in units_of(demo, "searchlight", settings)
    )
    accuracy, seed = searchlight.judge_accuracy(group, settings), seed_of("searchlight__clusters")
    atlas = load_atlas(settings, group.mask)
    found = searchlight.judge_clusters(group, accuracy.decodable, settings, seed, atlas=atlas)
    assert_saved_as(accuracy.accuracy, demo / "searchlight_demo/tables/accuracy.tsv")
    assert_saved_as(found.clusters, demo / "searchlight_demo/tables/clusters.tsv")


def test_eica_in_memory_gives_the_workflows_order_and_tests(demo):
    from mnemoflow.eica.data.design import design_subject
    from mnemoflow.eica.data.reading import open_subject
    from mnemoflow.eica.data.work import load_ica_runs

    (settings, seed_of), responses = analysis_in(demo, "eica_demo", eica.EicaSettings), {}
    for unit in units_of(demo, "eica", settings):
        design = design_subject(unit, settings)
        responses[unit.subject] = eica.estimate_responses(
            unit.subject, design.runs, *open_subject(design, settings), settings
        )
    group = eica.gather_subjects(responses)
    runs = load_ica_runs(sorted(demo.glob("eica_demo/work/chunk-*_ica.npz")))
    found = eica.find_networks(group, eica.reduce_subjects(group, settings).scores, runs, settings)
    judged = eica.judge_networks(
        found.networks, group.subjects, settings, seed_of("eica__statistics")
    )
    assert_saved_as(judged.components, demo / "eica_demo/tables/components.tsv")
    assert_saved_as(judged.shapes, demo / "eica_demo/tables/shapes.tsv")


def test_recalls_from_a_matrix_are_those_from_lists():
    positions, time_s = (
        np.array([[3, 1, 0], [0, 0, 0], [2, 4, 1]]),
        np.arange(1.0, 10).reshape(3, 3),
    )
    lists = [
        RecallList(subject, "", 4, row[row > 0], times[row > 0], np.zeros(np.count_nonzero(row)))
        for subject, row, times in zip(("a", "bb", "bb"), positions, time_s, strict=True)
    ]
    made = cmr.Recalls.from_matrix(positions, 4, ["a", "bb", "bb"], time_s)
    np.testing.assert_equal(made.to_arrays(), first_recalls(lists)[0].to_arrays())


@pytest.mark.parametrize("row", [[1, 1, 0], [1, 0, 2], [1, 5, 0], [1, -1, 0]])
def test_a_matrix_with_a_repeat_a_gap_or_an_intrusion_is_refused(row):
    with pytest.raises(ValueError, match="Row 1"):
        cmr.Recalls.from_matrix([[1, 2, 3], row], 4, "a")


def test_the_baseline_stands_in_for_the_voxels_fits_under_strict_alone():
    settings = cmr.CmrSettings(permutations=199, starts=2, generated_lists=100)
    mask = block((2, 2, 1))
    pooled = simulate_signal(paper_design(1), mask, np.eye(4, dtype=bool), settings, seed=0)
    baseline = cmr.fit_behavior(pooled.recalls, settings, 0).baseline
    full = cmr.judge_maps(pooled, cmr.fit_signals(pooled, baseline, settings, 0), settings, 1)
    spared = cmr.correct_clusters(pooled, baseline, settings, 1)
    assert len(full.clusters)
    for model, clusters in spared.clusters.items():
        np.testing.assert_equal(vars(clusters), vars(full.correction.clusters[model]))
    with pytest.raises(ValueError, match="fit_signals"):
        cmr.correct_clusters(pooled, baseline, cmr.CmrSettings(variant="published"), 1)


def test_a_model_of_recognition_does_not_depend_on_the_others():
    ranks, settings = (
        rank_table(8, 48, 0.5, 0, np.random.default_rng(0)),
        encoding.EncodingSettings(),
    )
    together = encoding.relate_to_recognition(ranks, settings, 3).coefficients
    alone = encoding.relate_to_recognition(ranks, settings, 3, ["within_item"]).coefficients
    assert len(alone)
    pd.testing.assert_frame_equal(
        alone, together.query("model == 'within_item'").reset_index(drop=True)
    )
    with pytest.raises(ValueError, match="no model"):
        encoding.relate_to_recognition(ranks, settings, 3, ["within"])


@pytest.mark.parametrize(
    ("shown", "cued", "n_layers", "fault"),
    [(1, 1, 4, "from 0 without gaps"), (0, 1, 4, "cue only those"), (0, 0, 3, "3 layers")],
)
def test_images_or_layers_that_do_not_match_are_refused(shown, cued, n_layers, fault):
    rng, images = np.random.default_rng(0), np.arange(12)
    run = encoding.TrialRun(rng.normal(size=(140, 9)), 2.0 * np.arange(140), 20.0 * images, images)
    study, recall = (
        [replace(run, bold=rng.permutation(run.bold), images=images + first)]
        for first in (shown, cued)
    )
    runs = encoding.SubjectRuns("01", [encoding.Parcel("a", "a", np.arange(9))], study, recall)
    settings = encoding.EncodingSettings(features={"model": "gabor"})
    with pytest.raises(InputError, match=fault):
        encoding.decode_recall(runs, rng.normal(size=(n_layers, 12, 5)), settings, 0)


@pytest.mark.parametrize(
    ("labels", "scan", "fault"),
    [
        (np.tile([True, False], 20), 5, "labels"),
        (np.tile([1, 2], 20), 5, "labels"),
        (np.tile([1, -1], 19), 5, "labels"),
        (np.tile([1, -1], 20), 1, "windows leave"),
        (np.tile([1, -1], 20), 18, "windows leave"),
        (np.tile([1, -1], 20), 21, "windows leave"),
    ],
)
def test_labels_or_trials_that_do_not_fit_the_scans_are_refused(labels, scan, fault):
    train = {"task": "a", "positive": {"state": "a"}, "negative": {"state": "b"}}
    settings = searchlight.SearchlightSettings(train=train, test={"task": "b"}, control_glm=False)
    bold = np.random.default_rng(0).normal(size=(20, 8))
    run = searchlight.Run(bold, np.arange(20.0), np.ones((20, 1)))
    trials = searchlight.Trials(np.array([scan]), np.array([True]), np.array([True]))
    runs = searchlight.SubjectRuns("01", block((2, 2, 2)), [run, run], labels, [run, run], trials)
    with pytest.raises(InputError, match=fault):
        searchlight.train_subject(runs, settings)


def test_sequences_from_trials_are_those_from_lists_and_sessions_must_be_adjacent():
    rng, design = np.random.default_rng(0), Simulation(lists=6, channels_per_lobe=2)
    settings = reinstatement.ReinstatementSettings(window_search={"enabled": False})
    lists = simulate_lists(design, 1, rng)
    session = simulate_session("01", lists, 1, design, settings, rng)
    from_trials = reinstatement.Sequences.of_trials([("01", session.power.trials)])
    scored = reinstatement.score_behavior({("01", None): lists}, settings, 0)
    np.testing.assert_equal(vars(from_trials), vars(scored.sequences))
    with pytest.raises(ValueError, match="01 are not adjacent"):
        reinstatement.compare_recalls([session, replace(session, subject="02"), session], settings)


def test_ones_and_zeros_count_as_true_and_false():
    flags = np.array([1, 1, 1, 0, 0, 0]), np.array([1, 1, 0, 1, 0, 0])
    trials = searchlight.Trials(np.arange(6), *flags)
    assert [trials.contrast(m).tolist() for m in (0, 1)] == [[0.5, 0.5, -1], [1, -0.5, -0.5]]
    answers = {"01": {"related_lure": searchlight.Judgements(*flags, np.ones(6))}}
    scores = searchlight.score_behavior(answers).behavior_by_subject.iloc[0]
    assert (scores["lures"], scores["false_alarm_rate"]) == (3, 1 / 3)
    assert encoding.Parcel("a", "a", flags[1] == 1).members.tolist() == [0, 1, 3]
    assert encoding.VideoRun(None, None, None, None, flags[0]).used.dtype == bool
    with pytest.raises(InputError, match="said_new"):
        searchlight.Trials(np.arange(6), flags[0], flags[1] + 1)


def test_analysed_recalls_are_flags_and_their_positions_count_from_one():
    def trials(positions, analysed):
        lists = np.array(["1"]), np.array([4]), np.zeros(3, dtype=int)
        return reinstatement.Trials(*lists, np.array(positions), np.ones(3), np.array(analysed))

    assert trials([4, 0, 2], [1, 0, 1]).recall_position.tolist() == [4, 2]
    for positions in ([3, 0, 1], [5, 1, 2]):
        with pytest.raises(InputError, match="count from 1"):
            trials(positions, [1, 1, 1])


def test_a_subject_given_twice_or_a_run_without_a_design_is_refused():
    blank = blank_maps(8, 0, 0)
    blank.accuracy[:] = 0.5
    result = SubjectResult("01", block((2, 2, 2)), None, blank, ControlMaps(None, None))
    with pytest.raises(InputError, match="01 is given more than once"):
        searchlight.gather_subjects([result, result])
    with pytest.raises(InputError, match="0 runs, but 1 arrays"):
        eica.estimate_responses("01", [], [np.ones((9, 8))], result.mask, eica.EicaSettings())


def test_runs_that_did_not_converge_are_reported_by_the_stage_and_by_their_table(tmp_path):
    from mnemoflow.eica.tables import save_convergence

    rng, mask = np.random.default_rng(0), block((4, 4, 4))
    responses = Responses(mask, rng.normal(size=(1, 11, 64)), np.empty(0), np.ones(3))
    group, runs = eica.gather_subjects({"01": responses}), [IcaRun(np.eye(2), 5, False)] * 2
    with notes.recording() as by_stage:
        eica.find_networks(group, rng.normal(size=(2, 64)), runs, eica.EicaSettings())
    with notes.recording() as by_table:
        save_convergence(runs, tmp_path / "convergence.tsv")
    assert by_stage.warnings == by_table.warnings
    assert by_stage.warnings[0].startswith("2 of 2 FastICA runs")
