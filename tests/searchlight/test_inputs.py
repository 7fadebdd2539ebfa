"""Betas, several classes, repetition times and spikes, from users' files."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import ndimage, stats
from sklearn.linear_model import QuantileRegressor

from mnemoflow import notes, searchlight
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.inputs import check, plan
from mnemoflow.searchlight.data.reading import open_subject
from mnemoflow.searchlight.output.text import methods
from mnemoflow.searchlight.settings import RecognitionTask
from mnemoflow.searchlight.spikes import despike
from tests.fmri.files import series, write_image, write_sheet
from tests.searchlight.test_design import BLOCKS, TEST, TRAIN, TRIALS

COLUMNS = ["onset", "duration", "trial_type", "response"]
SHAPE = (3, 3, 2)


def planned(folder, runs, **settings):
    """`runs` hold each one's events, its data or None for noise, and cells of the sheet."""
    rows = []
    for n, (events, data, cells) in enumerate(runs):
        pd.DataFrame(events, columns=COLUMNS).to_csv(folder / f"{n}.csv", index=False)
        data = series(60, SHAPE, n) if data is None else data
        image = write_image(folder / f"{n}.nii", data, tr=cells.get("tr", 2))
        kind = "betas" if data.shape[3] == len(events) else "bold"
        rows.append({kind: image.name, "events": f"{n}.csv", "task": "learn", **cells})
    source = Source(runs=write_sheet(folder, rows), space="template")
    chosen = searchlight.SearchlightSettings(**{"train": TRAIN, **settings})
    return source, chosen, plan(source, chosen)


def opened(_, settings, units):
    return [open_subject(unit, read_design(unit, settings), settings) for unit in units]


def beta_runs(rng):
    """Rows out of order in time, in which voxel 0 shows the class, and the rejection of a lure."""
    kinds, runs = np.array(["a", "b", "rest", "a", "b", "b", "a"]), []
    for _ in range(3):
        data = rng.normal(size=(*SHAPE, 7))
        data[0, 0, 0] += 20 * (kinds == "a")
        data[..., 2] = np.nan
        runs.append(([(70 - 10 * n, 1, kind, "") for n, kind in enumerate(kinds)], data, {}))
    cells = [(kind, said) for kind in ("related_lure", "studied") for said in ("new", "old")] * 4
    data = rng.normal(size=(*SHAPE, 16))
    data[0, 0, 0, ::4] += 20
    return [*runs, ([(99 - n, 1, *cell) for n, cell in enumerate(cells)], data, {"task": "probe"})]


BETAS = {
    "train": TRAIN | {"remove": {"trial_type": "rest"}},
    "test": TEST | {"windows_scans": [[0, 0]]},
    "radius_voxels": 0,
    "fwhm_voxels": 0,
}


def test_betas_are_labelled_by_their_rows_in_both_tasks(tmp_path):
    runs = beta_runs(np.random.default_rng(0))
    study = planned(tmp_path, runs, **BETAS)
    assert "9 positive and 9 negative" in check(*study)[-1]
    (own,) = opened(*study)
    assert own.labels.tolist() == [1, -1, 1, -1, -1, 1] * 3
    result = searchlight.train_subject(own, study[1])
    assert result.maps.accuracy[0, 0] == 1
    assert result.maps.measures[0, :, 0, 0] == pytest.approx([0.75, 0], abs=0.1)

    scores = [stats.zscore(np.delete(data.reshape(18, 7), 2, 1), axis=1) for _, data, _ in runs[:3]]
    expected = np.mean(scores, axis=0) @ own.labels[:6] / 3
    assert result.control.effects[0] == pytest.approx(expected, abs=1e-4)
    text = methods(study[1], 1, 1, {}, [], betas={"learn", "probe"})
    assert "each trial's beta" in text
    assert not any(word in text for word in ("HRF", "Legendre", "steady state"))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [({"test": TEST}, r"3.nii.*\[\[0, 0\]\]"), ({"train": TRAIN}, "0.nii: volume 2")],
)
def test_betas_have_no_windows_and_no_gaps(tmp_path, changes, fault):
    study = planned(tmp_path, beta_runs(np.random.default_rng(0)), **BETAS | changes)
    with pytest.raises(InputError, match=fault):
        list(opened(*study)[0].training)


def test_a_task_is_not_given_both_as_betas_and_as_bold(tmp_path):
    runs = [*beta_runs(np.random.default_rng(0)), (BLOCKS, None, {})]
    with pytest.raises(InputError, match="in one way"):
        check(*planned(tmp_path, runs, **BETAS))


def test_several_classes_are_numbered_in_the_order_of_the_settings(tmp_path):
    classes = {name: {"trial_type": name} for name in ("b", "study", "a")}
    train, runs = {"task": "learn", "classes": classes}, [(BLOCKS, None, {})] * 2
    study = planned(tmp_path, runs, train=train, variant="published")
    assert opened(*study)[0].labels[[5, 16, 22, 30]].tolist() == [2, 3, 0, 1]
    with notes.recording() as seen:
        check(*study)
    assert any("balance_classes" in warning for warning in seen.warnings)
    classes["c"] = {"trial_type": "c"}
    with pytest.raises(InputError, match=r"`train\.classes\.c` matches no event"):
        check(*planned(tmp_path, runs, train=train))


@pytest.mark.parametrize(
    "settings",
    [
        {"train": {"task": "learn", "positive": {"a": "a"}}},
        {"train": TRAIN | {"classes": {"a": {"a": "a"}, "b": {"a": "b"}}}},
        {"train": {"task": "t", "classes": {"a": {"a": "a"}, "b": {"a": "b"}}}, "test": TEST},
        {"train": TRAIN, "warp": {}, "mask": "mask.nii"},
        {"train": TRAIN, "test": TEST | {"windows_s": [[4, 4]]}},
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings):
    with pytest.raises(ValidationError):
        searchlight.SearchlightSettings(**settings)


def with_trs(*pairs):
    runs = [(BLOCKS, None, {"subject": subject}) for subject in dict(pairs) for _ in range(2)]
    return runs + [(TRIALS, None, {"subject": s, "task": "probe", "tr": tr}) for s, tr in pairs]


def test_windows_of_scans_are_refused_if_trs_differ(tmp_path):
    with pytest.raises(InputError, match=r"TR of 1.5 s, but .* has 2 s.*windows_s"):
        check(*planned(tmp_path, with_trs(("1", 2), ("2", 1.5)), test=TEST))
    timed = TEST | {"windows_s": [[-4, 0]]}
    with pytest.raises(InputError, match="need one TR"):
        check(*planned(tmp_path, with_trs(("1", 2), ("1", 1.5)), test=timed))
    with pytest.raises(InputError, match="middle of no scan"):
        check(*planned(tmp_path, with_trs(("1", 2)), test=TEST | {"windows_s": [[0, 0.9]]}))


def test_windows_in_seconds_take_each_subjects_own_scans(tmp_path):
    runs, quiet = with_trs(("1", 2), ("2", 1.5)), {"control_glm": False}
    study = planned(tmp_path, runs, test=TEST | {"windows_s": [[-4, 0], [4, 8]]}, **quiet)
    check(*study)
    for index, scans in enumerate([[[-2, -1], [2, 3]], [[-3, -1], [3, 4]]]):
        counted = planned(tmp_path, runs, test=TEST | {"windows_scans": scans}, **quiet)
        first, second = (
            searchlight.train_subject(opened(*each)[index], each[1]).maps.outputs
            for each in (study, counted)
        )
        assert first.size
        np.testing.assert_array_equal(first, second)


def test_windows_are_labelled_in_seconds():
    task = RecognitionTask(task="a", windows_scans=[(-2, -1), (0, 0)])
    assert list(map(str, task.spans(2.5))) == ["−5 to 0 s", "0 to 2.5 s"]
    assert list(map(str, task.spans())) == ["scans −2 to −1", "scan 0"]


def plainly_despiked(values):
    """3dDespike's description, with the curve fitted exactly by linear programming."""
    n, t = len(values), np.arange(len(values)) / len(values)
    waves = [f(2 * np.pi * k * t) for k in range(1, round(n / 30) + 1) for f in (np.sin, np.cos)]
    basis = np.column_stack([t, t**2, *waves])
    curve = QuantileRegressor(alpha=0).fit(basis, values).predict(basis)
    sigma = np.sqrt(np.pi / 2) * np.median(np.abs(values - curve))
    s = (values - curve) / sigma
    edited = np.sign(s) * (2.5 + 1.5 * np.tanh((np.abs(s) - 2.5) / 1.5))
    return np.where(np.abs(s) > 2.5, curve + sigma * edited, values)


def test_despiking_matches_an_exact_fit():
    rng = np.random.default_rng(0)
    bold = (
        1000 + rng.normal(size=(160, 30)) + np.outer(np.linspace(0, 1, 160), rng.normal(0, 20, 30))
    )
    bold[rng.random(bold.shape) < 0.02] += 40
    expected = np.column_stack([plainly_despiked(own) for own in bold.T])
    errors = np.abs(despike(bold) - expected)
    assert np.abs(bold - expected).max() > 30
    assert errors.max() < 0.2
    assert errors.mean() < 0.001
    assert (despike(np.full((30, 1), 7.0)) == 7).all()


def test_spikes_go_before_smoothing(tmp_path):
    data = series(60, SHAPE)
    data[1, 1, 0, 30] += 500
    study = planned(tmp_path, [(BLOCKS, data, {}), (BLOCKS, None, {})], despike=True)
    edited = despike(nib.load(tmp_path / "0.nii").get_fdata().reshape(18, 60).T)
    sigma = 1 / np.sqrt(8 * np.log(2))
    expected = ndimage.gaussian_filter(edited.reshape(60, *SHAPE), sigma, axes=(1, 2, 3))
    bold = next(iter(opened(*study)[0].training)).bold
    assert bold.max() < 1100
    assert bold == pytest.approx(expected.reshape(60, 18), abs=0.01)
