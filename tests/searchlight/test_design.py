"""From users' events to labels, trials and behaviour, and the errors on the way."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from mnemoflow.searchlight.reading import read_scans
from pydantic import ValidationError
from scipy import stats

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.source import Source
from mnemoflow.searchlight import behavior
from mnemoflow.searchlight.control import fit_control, with_first_window
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.inputs import check, plan
from mnemoflow.searchlight.design import Judgements
from mnemoflow.searchlight.measures import Trials
from mnemoflow.searchlight.output.text import methods
from mnemoflow.searchlight.scans import NEGATIVE, POSITIVE, Periods, label_scans
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.stats.hrf import regressor

BLOCKS = [(0, 10, "study", "n/a"), (20, 16, "a", "n/a"), (48, 16, "b", "n/a")]
TRIALS = [
    (2, 2, "studied", "old"),  # Its first window starts before the run.
    (10, 2, "studied", "old"),
    (15.5, 2, "studied", "new"),
    (24, 2, "related_lure", "new"),
    (30, 2, "related_lure", "too slow"),
    (40, 2, "related_lure", "old"),
    (70, 2, "related_lure", "old"),  # Its last window ends after the run.
]
TRAIN = {"task": "learn", "positive": {"trial_type": "a"}, "negative": {"trial_type": "b"}}
TEST = {"task": "probe", "latency": None}
N_VOLUMES = 40


@pytest.fixture
def study(tmp_path):
    """Write runs of (subject, task, events) with a sheet, and plan them."""

    def write(runs, signal=0.0, **settings):
        rng, rows = np.random.default_rng(0), []
        for number, (subject, task, events) in enumerate(runs, start=1):
            bold = 100 + rng.standard_normal((3, 3, 2, N_VOLUMES))
            bold[0, 0, 0] += signal
            nib.save(nib.Nifti1Image(bold, np.diag([3, 3, 3, 1])), tmp_path / f"{number}.nii")
            table = pd.DataFrame(events, columns=["onset", "duration", "trial_type", "response"])
            table.to_csv(tmp_path / f"{number}.csv", index=False)
            rows.append((subject, task, number, f"{number}.nii", f"{number}.csv", 2))
        sheet = pd.DataFrame(rows, columns=["subject", "task", "run", "bold", "events", "tr"])
        sheet.to_csv(tmp_path / "runs.csv", index=False)
        source = Source(runs=tmp_path / "runs.csv")
        chosen = SearchlightSettings(**{"train": TRAIN, **settings})
        return source, chosen, plan(source, chosen)

    return write


def subject(label="01", trials=TRIALS, blocks=BLOCKS):
    return [(label, "learn", blocks)] * 2 + [(label, "probe", trials)] * 2


def periods(*pairs):
    return Periods(*np.array(pairs, dtype=float).reshape(-1, 2).T)


def test_labels_are_the_papers_boxcars_three_scans_later():
    labels = label_scans(2.0 * np.arange(60), periods((10, 24)), periods((60, 24)))
    assert np.flatnonzero(labels == POSITIVE).tolist() == list(range(5 + 3, 17 + 3))
    assert np.flatnonzero(labels == NEGATIVE).tolist() == list(range(30 + 3, 42 + 3))


def test_a_run_without_slice_timing_is_labelled_three_scans_later_too(study):
    _, settings, (unit,) = study(subject())
    labels = read_design(unit, settings).labels[:N_VOLUMES]
    assert np.flatnonzero(labels == POSITIVE).tolist() == list(range(10 + 3, 18 + 3))


def test_scans_of_both_classes_or_of_a_missed_response_stay_unlabelled():
    times_s = 2.0 * np.arange(60)
    labels = label_scans(times_s, periods((10, 24)), periods((22, 24)))
    assert labels[8:26].tolist() == [POSITIVE] * 6 + [0] * 6 + [NEGATIVE] * 6
    assert not label_scans(times_s, periods((117, 2)), periods()).any()


def test_trials_point_at_their_scans_and_the_rest_are_listed(study):
    _, settings, (unit,) = study(subject(), test=TEST)
    with notes.recording() as seen:
        trials = read_design(unit, settings).trials
    assert trials.scan.tolist() == [5, 7, 12, 20, 45, 47, 52, 60]
    assert trials.lure.tolist() == [False, False, True, True] * 2
    assert trials.said_new.tolist() == [False, True, True, False] * 2
    reasons = {gone.item.split(" at ")[1]: gone.reason for gone in seen.exclusions}
    assert len(seen.exclusions) == 6
    assert "'too slow'" in reasons["30 s"]
    assert "window leaves the run" in reasons["2 s"]
    assert "window leaves the run" in reasons["70 s"]


def test_discarded_and_removed_scans_shift_the_trials_but_not_the_clock(study):
    trials = [*TRIALS, (28, 2, "pause", "n/a")]
    test = TEST | {"remove": {"trial_type": "pause"}}
    _, settings, (unit,) = study(subject(trials=trials), test=test, discard_volumes=2)
    design = read_design(unit, settings)
    times_s = np.concatenate([run.frame_times_s for run in design.test])
    # The trial at 24 s would read across the pause. Volumes count as sampled in their middle.
    assert times_s[design.trials.scan].tolist() == [11, 15, 41] * 2


def test_the_study_phase_is_removed_before_detrending(study):
    train = TRAIN | {"remove": {"trial_type": "study"}}
    prepared = []
    for signal in (0.0, 50.0 * (np.arange(N_VOLUMES) < 5) + np.arange(N_VOLUMES)):
        _, settings, (unit,) = study(subject(), signal, train=train, fwhm_voxels=0)
        prepared.append(read_scans(unit, read_design(unit, settings), settings).training[0])
    assert prepared[0].shape == (35, 18)
    assert prepared[0].std(axis=0) == pytest.approx(1, abs=1e-5)
    assert prepared[1] == pytest.approx(prepared[0], abs=1e-3)


def test_subjects_who_lack_a_cell_a_task_or_a_class_are_listed(study):
    no_misses = [trial for trial in TRIALS if trial[2:] != ("studied", "new")]
    runs = subject() + subject("02", no_misses) + subject("03")[:2] + subject("04")[1:]
    source, settings, units = study(runs, test=TEST)
    with notes.recording() as seen:
        lines = check(source, settings, units)
    listed = [(gone.item, gone.reason) for gone in seen.exclusions if gone.level == "subject"]
    assert listed == [
        ("02", "left out of D_STUDIED: no miss"),
        ("03", "left out of D_RL: no run of task 'probe'"),
        ("03", "left out of D_STUDIED: no run of task 'probe'"),
        ("04", "leaving out one run needs scans of each class in two training runs or more"),
    ]
    assert lines[-3].startswith("01: 16 positive and 16 negative scans in 2 runs")


@pytest.mark.parametrize(
    ("runs", "settings", "message"),
    [
        (subject(), {"train": TRAIN | {"negative": {"trial_type": "c"}}}, r"negative.*'a', 'b'"),
        (subject(), {"train": TRAIN | {"negative": {"trial_type": ["a", "b"]}}}, "line 3.*both"),
        (subject(), {"test": TEST | {"new": {"response": ["old", "new"]}}}, "`test.old` and"),
        (subject(), {"test": TEST | {"old": {"key": "1"}}}, "'key'"),
        (subject(), {"test": {"task": "prob"}}, "'prob'"),
        (subject()[1:], {}, "two or more runs"),
        (subject(blocks=[(20, "n/a", "a", ""), (48, 16, "b", "")]), {}, "needs a duration"),
        (
            subject(blocks=[(0, 72, "study", ""), *BLOCKS[1:]]),
            {"train": TRAIN | {"remove": {"trial_type": "study"}}},
            "4 scans are left",
        ),
        (subject(), {"radius_mm": 40}, "smaller radius"),
    ],
)
def test_faults_stop_the_check(study, runs, settings, message):
    with pytest.raises(InputError, match=message):
        check(*study(runs, **settings))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"test": {"task": "learn"}}, "scans they learned from"),
        ({"test": TEST | {"windows_scans": [[3, 2]]}}, "runs backwards"),
        ({"variant": "published", "shuffles": 500}, "can never give a p"),
        ({"shuffles": 10**9}, "200000"),
        ({"atlas_labels": "names.tsv"}, "Give both"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        SearchlightSettings(train=TRAIN, **settings)


def test_the_control_glm_finds_a_response_only_where_it_is(study):
    response = regressor(np.array([20.0]), np.array([16.0]), 2.0 * np.arange(N_VOLUMES))
    _, settings, (unit,) = study(subject(), 8 * response, test=TEST, fwhm_voxels=0)
    design = read_design(unit, settings)
    scans = read_scans(unit, design, settings)
    scans.training[0][:, 1] = scans.training[1][:, 1] = 0
    control = fit_control(design.training + design.test, scans.training + scans.test, 18)
    assert control.z[0, 0] > 5
    assert np.abs(control.z[0, 1:]).max() < 4
    assert control.effects[0, 1] == 0
    assert np.isnan(control.effects[:, 0]).tolist() == [False, True, False, False, True, True]


def test_first_window_contrasts_match_scipy_and_skip_an_empty_cell():
    scans = np.random.default_rng(0).standard_normal((100, 5), dtype=np.float32)
    onsets, lure = np.arange(4, 94, 3), np.arange(30) < 20
    trials = Trials(onsets, lure, np.arange(30) < 13)
    scans[onsets[:13] - 1, 0] += 6
    control = with_first_window(fit_control([], [], 5), scans, trials, [(-2, -1), (0, 1)])
    before = (scans[onsets - 2] + scans[onsets - 1]) / 2
    rejected, accepted = before[:13], before[13:20]
    p = stats.ttest_ind(rejected, accepted, alternative="greater").pvalue
    assert control.effects[4] == pytest.approx(rejected.mean(0) - accepted.mean(0), abs=1e-5)
    assert control.z[4] == pytest.approx(stats.norm.isf(p), abs=1e-3)
    assert np.isnan(np.delete(control.effects, 4, axis=0)).all()


def test_a_run_with_one_class_draws_a_warning(study):
    _, settings, (unit,) = study([*subject()[:2], ("01", "learn", BLOCKS[:2])])
    with notes.recording() as seen:
        read_design(unit, settings)
    assert sum("one class only" in warning for warning in seen.warnings) == 1


def test_the_methods_say_how_many_subjects_have_both_measures():
    settings = SearchlightSettings(train=TRAIN, test=TEST)
    assert "in 18 of 24 subjects" in methods(settings, 24, 18, {}, [])


def test_training_trials_are_scored_by_the_block_they_start_in(study):
    trials = [(20, 2, "studied", "old"), (22, 2, "unstudied", "new"), (36, 2, "studied", "old")]
    trials += [(48, 2, "studied", "new"), (50, 2, "unstudied", "old")]
    train = TRAIN | {"behavior": {}}
    _, settings, (unit,) = study(subject(blocks=BLOCKS + trials), train=train)
    with notes.recording() as seen:
        scores = behavior.score_subjects({"01": read_design(unit, settings)})
    columns = ["condition", "studied", "hit_rate", "false_alarm_rate"]
    assert scores[columns].to_numpy().tolist() == [["positive", 2, 1, 0], ["negative", 2, 0, 1]]
    assert [gone.item[-7:] for gone in seen.exclusions] == ["at 36 s"] * 2
    assert any("response_time" in warning for warning in seen.warnings)


def test_scores_follow_signal_detection_theory():
    studied = np.arange(20) < 10
    said_old = np.arange(20) < 8
    scores = behavior.score(Judgements(studied, said_old, np.where(said_old, 0.7, 1.0 + studied)))
    z_hits, z_false_alarms = stats.norm.ppf([0.8, 0.05])
    assert (scores["hit_rate"], scores["false_alarm_rate"]) == (0.8, 0)
    assert scores["d_prime"] == pytest.approx(z_hits - z_false_alarms)
    assert scores["criterion"] == pytest.approx(-(z_hits + z_false_alarms) / 2)
    assert (scores["hit_latency_s"], scores["rejection_latency_s"]) == pytest.approx((0.7, 1.0))


def test_paired_tests_match_scipy_and_pair_by_subject():
    values = np.random.default_rng(0).random((2, 6))
    values[0, 0] = np.nan
    rows = [
        {"subject": str(who), "phase": "train", "condition": ("positive", "negative")[condition]}
        | dict.fromkeys(behavior.SCORES, value)
        for (condition, who), value in np.ndenumerate(values)
    ]
    first = behavior.paired_tests(pd.DataFrame(rows).sample(frac=1, random_state=0)).iloc[0]
    expected = stats.ttest_rel(values[0, 1:], values[1, 1:])
    assert (first.t, first.p, first.df) == pytest.approx((expected.statistic, expected.pvalue, 4))


@pytest.mark.parametrize(("times", "warned"), [("850 1200 n/a", True), ("0.8 1.2 999", False)])
def test_response_times_in_milliseconds_draw_a_warning(study, times, warned):
    trials = [(onset, 2, "studied", "old") for onset in (20, 22, 24)]
    runs = [("01", "learn", sorted([*BLOCKS, *trials]))] * 2
    _, settings, (unit,) = study(runs, train=TRAIN | {"behavior": {}}, test=None)
    for run in runs_of(unit):
        events = pd.read_csv(run.events, sep=None, engine="python", dtype=str)
        events.loc[(events == "studied").any(axis=1), "response_time"] = times.split()
        events.to_csv(run.events, sep="\t", index=False, na_rep="n/a")
    with notes.recording() as seen:
        read_design(unit, settings)
    assert any("milliseconds" in warning for warning in seen.warnings) == warned
