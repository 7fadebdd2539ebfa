"""Single-trial betas in a run sheet, items without features, and trials of their own length."""

import warnings

import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import make_first_level_design_matrix, run_glm

from mnemoflow import InputError, encoding, notes
from mnemoflow.eica.data import inputs as eica_inputs
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.encoding.data import inputs
from mnemoflow.encoding.data.reading import open_subject
from mnemoflow.encoding.patterns import trial_patterns
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.stats.hrf import event_regressors
from tests.fmri.files import write_image

SHAPE, ITEMS, TR_S = (4, 4, 3), [f"word {number:02d}" for number in range(16)], 2.0
CONFIG = {
    "features": None,
    "encoding": {"image_column": "item", "duration_s": None},
    "retrieval": {
        "image_column": "item",
        "recall_delay_s": 0,
        "recall_duration_s": None,
        "probe_delay_s": None,
        "correct_column": None,
    },
    "regions": {"labels": {"cortex": 1}},
}


def settings_with(retrieval=None, **changes):
    changes["retrieval"] = CONFIG["retrieval"] | (retrieval or {})
    return encoding.EncodingSettings(**CONFIG | changes)


class Study:
    """Two sets of eight items. Events are listed out of order, and last 2 to 9 s."""

    def __init__(self, folder):
        rng, self.folder, self.runs = np.random.default_rng(0), folder, {}
        patterns = rng.normal(size=(16, 48))
        write_image(folder / "labels.nii", np.ones(SHAPE, np.int16))
        for task, gain in (("encoding", 1), ("retrieval", 0.2)):
            for run, items in enumerate(np.split(np.arange(16), 2), 1):
                items, times_s = rng.permutation(items), TR_S * np.arange(90)
                onsets_s, durations_s = 8 + 19.3 * rng.permutation(8), rng.uniform(2, 9, 8)
                signal = event_regressors(onsets_s, durations_s, times_s) @ patterns[items]
                events = {"onset": onsets_s, "duration": durations_s, "item": np.take(ITEMS, items)}
                self.runs[task, run] = rng.normal(100 + gain * signal), pd.DataFrame(events)

    def sheet(self, runs, column, subjects=("01",)):
        rows = []
        for (task, run), (values, events) in runs.items():
            events.to_csv(self.folder / f"{task}{run}.tsv", sep="\t", index=False)
            for subject in subjects:
                image = f"{column}_{subject}_{task}{run}.nii"
                write_image(self.folder / image, values.T.reshape(*SHAPE, -1).astype(np.float32))
                own = {"subject": subject, "task": task, "run": run, "events": f"{task}{run}.tsv"}
                timing = {"tr": TR_S, "start_time": 0} if column == "bold" else {}
                rows.append(own | timing | {column: image, "segmentation": "labels.nii"})
        pd.DataFrame(rows).to_csv(self.folder / "runs.tsv", sep="\t", index=False)
        return Source(runs=self.folder / "runs.tsv")

    def opened(self, runs, column, settings):
        source = self.sheet(runs, column)
        (unit,) = inputs.plan(source, settings)
        inputs.check(source, settings, [unit])
        return open_subject(unit, None, settings)

    def ranks(self, runs, column, settings=None):
        settings = settings or settings_with()
        decoded = encoding.decode_recall(self.opened(runs, column, settings), [], settings, 0)
        return encoding.rank_trials([decoded], settings).frame.set_index("item")["cortex_item"]

    def nilearn_betas(self):
        return {key: (separate_betas(*run), run[1]) for key, run in self.runs.items()}


def separate_betas(bold, events):
    betas = []
    for trial in events.index:
        named = events.assign(trial_type=np.where(events.index == trial, "a_trial", "others"))
        with warnings.catch_warnings(action="ignore"):
            design = make_first_level_design_matrix(
                TR_S * np.arange(len(bold)), named, "spm", high_pass=1 / 128, oversampling=200
            )
        betas.append(run_glm(bold, design.to_numpy(), "ols")[1][0].theta[0])
    return np.array(betas)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.fixture(scope="module")
def betas(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("betas")).nilearn_betas()


def test_nilearns_betas_give_the_ranks_of_their_bold(study, betas):
    expected = study.ranks(study.runs, "bold")
    assert 2 < expected.mean() < 7  # of at most 7.5
    pd.testing.assert_series_equal(study.ranks(betas, "betas"), expected)
    bare = {key: (values, events[["item"]]) for key, (values, events) in betas.items()}
    pd.testing.assert_series_equal(study.ranks(bare, "betas"), expected, check_like=True)


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_betas_of_trials_with_probes_give_the_same_ranks_too(study, variant):
    settings = settings_with({"probe_delay_s": 10, "recall_duration_s": 6}, variant=variant)
    opened, own = study.opened(study.runs, "bold", settings), {}
    for run, (key, (_, events)) in zip(
        [*opened.study, *opened.recall], study.runs.items(), strict=True
    ):
        in_time = trial_patterns(run, key[0] == "retrieval", settings)
        own[key] = in_time[events["onset"].argsort().argsort()], events
    expected = study.ranks(study.runs, "bold", settings)
    pd.testing.assert_series_equal(study.ranks(own, "betas", settings), expected)


def test_one_file_of_several_runs_is_divided_by_its_run_column(study, betas):
    joined = {}
    for task in ("encoding", "retrieval"):
        parts = [betas[task, run] for run in (1, 2)]
        events = pd.concat([part[1].assign(run=run) for run, part in enumerate(parts)])
        joined[task, 1] = np.vstack([part[0] for part in parts]), events
    settings = settings_with({"probe_delay_s": 10})
    expected = study.ranks(betas, "betas", settings)
    pd.testing.assert_series_equal(
        study.ranks(joined, "betas", settings), expected, check_like=True
    )


@pytest.mark.parametrize(
    ("studied", "cued"), [("word {}", "word\xa0 {}"), ("{}", "{}.0"), ("café/{}", "cafe\u0301/{}")]
)
def test_an_item_is_the_same_however_a_program_wrote_it(study, betas, studied, cued):
    renamed = {}
    for (task, run), (values, events) in betas.items():
        names = [
            (studied if task == "encoding" else cued).format(ITEMS.index(i)) for i in events["item"]
        ]
        renamed[task, run] = values, events.assign(item=names)
    assert study.ranks(renamed, "betas").tolist() == study.ranks(betas, "betas").tolist()


def test_voxels_that_spm_left_out_are_left_out(study, betas):
    holed = {key: (np.where(np.arange(48) < 9, np.nan, x), e) for key, (x, e) in betas.items()}
    assert len(study.opened(holed, "betas", settings_with()).parcels[0].members) == 39


@pytest.mark.parametrize(("rows", "count"), [([0, 1, 2, 3, 4, 5, 6], 7), ([*range(8), 0, 1], 10)])
def test_a_wrong_count_of_volumes_gives_both_counts(study, betas, rows, count):
    values, events = betas["retrieval", 2]
    message = f"retrieval2.nii: has {count} volumes, but .*retrieval2.tsv has 8 events"
    with pytest.raises(InputError, match=message):
        study.ranks(betas | {("retrieval", 2): (values[rows], events)}, "betas")


@pytest.mark.parametrize("blank", [0, np.nan])
def test_a_trial_without_betas_is_named(study, betas, blank):
    values, events = betas["retrieval", 2]
    spoilt = betas | {
        ("retrieval", 2): (np.where(np.arange(8)[:, None] == 3, blank, values), events)
    }
    with pytest.raises(InputError, match=r"retrieval2.tsv, line 5: this trial's betas are all"):
        study.ranks(spoilt, "betas")


def test_betas_are_refused_where_a_time_series_is_needed(study, betas):
    source = study.sheet(betas, "betas")
    with pytest.raises(InputError, match="needs their time series"):
        eica_inputs.plan(source, EicaSettings())
    sheet = pd.read_csv(source.runs, sep="\t")
    for changed, message in [
        (sheet.assign(bold=sheet["betas"]), "line 2: has both 'bold' and 'betas'"),
        (sheet.rename(columns={"betas": "blod"}), "no column 'bold', nor 'betas'.*'blod'"),
    ]:
        changed.to_csv(source.runs, sep="\t", index=False)
        with pytest.raises(InputError, match=message):
            inputs.plan(source, settings_with())


def test_a_mean_response_takes_the_volumes_of_each_trial_after_the_lag(study):
    settings = settings_with(response="mean", lag_s=4, high_pass_s=None, standardize=False)
    run = study.opened(study.runs, "bold", settings).recall[0]
    bold, events = study.runs["retrieval", 1]
    times_s, events = TR_S * np.arange(90) - 4, events.sort_values("onset")
    expected = [
        bold[(times_s >= onset) & (times_s < onset + duration)].mean(axis=0)
        for onset, duration in zip(events["onset"], events["duration"], strict=True)
    ]
    np.testing.assert_allclose(trial_patterns(run, True, settings), expected, rtol=1e-6)
    with notes.recording() as seen:
        study.ranks(study.runs, "bold", settings)
    assert any("baselines dwarf" in warning for warning in seen.warnings)


@pytest.mark.parametrize("probe_s", [5, 6, 7])
def test_an_early_probe_is_modelled_with_a_warning(study, probe_s):
    settings = settings_with({"probe_delay_s": probe_s, "recall_duration_s": 3})
    with notes.recording() as seen:
        assert study.ranks(study.runs, "bold", settings).notna().all()
    assert any("modelled and not left out" in warning for warning in seen.warnings) == (probe_s < 7)


def test_a_probe_that_cannot_be_told_from_recall_is_refused_by_the_check(study):
    settings = settings_with({"probe_delay_s": 2, "recall_duration_s": 3})
    with pytest.raises(InputError, match=r"retrieval1.tsv, line .* follows recall too closely"):
        study.opened(study.runs, "bold", settings)


def test_the_workflow_takes_betas_without_features(study, betas, run_workflow):
    study.sheet(betas, "betas", subjects=("01", "02"))
    analysis = {"method": "encoding", "dataset": "d", **CONFIG}
    config = {"datasets": {"d": {"runs": "runs.tsv"}}, "analyses": {"a": analysis}}
    results = run_workflow(config).results
    table = load_table(results / "a/tables/reactivation_by_subject.tsv")
    assert table["level"].tolist() == ["item", "item"]
    assert table["reactivation"][0] == pytest.approx(study.ranks(betas, "betas").mean())
    assert 0 < table["similarity"][0] < 1
    page = (results / "index.html").read_text()
    assert "Single-trial betas were given for encoding, retrieval" in page
    assert 'src="a/figures/reactivation.png' in page
    assert 'src="a/figures/figure3_slopes.png' not in page
