"""Marked spans, stimulation, spikes and outliers, and what is written about them."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.plotting.style import save_figure
from mnemoflow.reinstatement.artifacts import Reason, find_artifacts, sharpness
from mnemoflow.reinstatement.data.events import Measured
from mnemoflow.reinstatement.output.plots_quality import recording_quality
from mnemoflow.reinstatement.output.recordings import save_recordings
from mnemoflow.reinstatement.power import mean_spectra
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.subjects import fit_subjects
from mnemoflow.simulate.reinstatement.sessions import simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation
from tests.reinstatement.helpers import reasons
from tests.reinstatement.planted import BETA, RATE_HZ, WORDS_S, warned
from tests.reinstatement.test_clinical_files import as_raw

PLAIN = ReinstatementSettings(log_power=True, regions={}, window_search={"enabled": False})


def ruin(study, start_s, stop_s):
    def edit(_, series):
        span = slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
        series[span] += 2000 * np.sign(np.sin(np.arange(len(series))[span] / 12))
        return series

    study.edit_signal = edit


def unmeasured_words(arrays):
    return np.flatnonzero(np.isnan(arrays["study"]).all(axis=(1, 2))).tolist()


@pytest.mark.parametrize("variant", ["strict", "published"])
@pytest.mark.parametrize("how", ["row", "no sample", "offset onsets", "edf", "paused edf", "fif"])
def test_a_bad_span_costs_its_words_and_does_not_ring_into_others(study, how, variant):
    study.reserved, study.pauses_s = ("EDF+D", [(46, 55)]) if "paused" in how else ("EDF+C", [])
    clean, _ = study.measure(paused_time="counted")
    ruin(study, 62.3, 66.7)
    if how == "fif":
        study.signal_path.unlink()
        study.suffix = ".fif"
        raw = as_raw(study).set_annotations(mne.Annotations(62.3, 4.4, "BAD_seizure"))
        raw.save(study.signal_path, verbose="error")
    elif "edf" in how:
        study.annotations, study.first_stamp_s = [(62.3, 4.4, "BAD seizure"), (9, 5, "good")], 0.6
    else:
        sample = round(62.3 * RATE_HZ) if how == "row" else None
        study.add_event(onset=62.3, duration=4.4, trial_type="bad_seizure", sample=sample)
        study.events["onset"] += 500 * (how == "offset onsets")
    arrays, seen = study.measure(variant=variant, paused_time="counted")
    assert unmeasured_words(arrays) == [11, 12]
    assert list(reasons(seen, "word")) == [f"sub-01 list 2 word {k + 1} (w2.{k})" for k in (1, 2)]
    study.assert_planted(arrays)
    assert np.nanmax(arrays["study"][..., 0]) < 3 * clean["study"][..., 0].max()


def test_a_span_takes_a_list_that_it_mostly_covers_and_the_recalls_within_it(study):
    study.add_event(onset=58, duration=20, trial_type="BAD_", sample=58 * RATE_HZ)
    study.add_event(onset=35.6, duration=None, trial_type="BAD_cough")
    arrays, seen = study.measure()
    assert arrays["list_labels"].tolist() == ["1", "3"] and len(arrays["recall"]) == 5
    assert reasons(seen, "list") == {"sub-01 list 2": "most of it overlaps a span marked bad"}
    study.assert_planted(arrays, np.r_[:10, 20:30])
    study.add_event(trial_type="BAD_", duration=3)
    with pytest.raises(InputError, match=r"events.tsv, line \d+: marks a span, but has no onset"):
        study.check()


@pytest.mark.parametrize("how", ["duration", "on and off", "site", "flag", "annotation", "own"])
def test_stimulated_events_are_warned_of_and_left_out_under_strict(study, how):
    own = {}
    if how == "flag":
        study.events["stimulation"] = study.events.item_name.isin(["w3.4", "w3.5"]).astype(int)
    elif how == "annotation":
        study.annotations = [(121.5, 0, "STIM_ON"), (125.5, 0, "STIM_OFF")]
    elif how == "on and off":
        study.add_event(onset=121.5, trial_type="STIM_ON")
        study.add_event(onset=125.5, trial_type="STIM_OFF")
    else:
        cells = {
            "duration": {"trial_type": "electrical_stimulation"},
            "site": {"trial_type": "pulse", "electrical_stimulation_site": "A1-A2"},
            "own": {"trial_type": "zap 3 mA"},
        }[how]
        study.add_event(onset=121.5, duration=4, **cells)
        own = {"stimulation": {"trial_type": "ZAP*"}} if how == "own" else {}
    for variant, words in (("strict", [24, 25]), ("published", [])):
        arrays, seen = study.measure(variant=variant, artifacts=own)
        assert unmeasured_words(arrays) == words and warned(seen, "electrical stimulation")


def test_a_flagged_word_does_not_end_the_train_around_it(study):
    study.events["stimulation"] = (study.events.item_name == "w3.4").astype(int)
    study.add_event(onset=119.1, trial_type="STIM_ON")
    study.add_event(onset=125.5, trial_type="STIM_OFF")
    assert unmeasured_words(study.measure()[0]) == [23, 24, 25]


def add_spikes(study, words_by_channel):
    def edit(channel, series):
        for word in words_by_channel.get(channel.number, ()):
            series[round((WORDS_S[word] + 0.9) * RATE_HZ) + np.arange(5)] -= [
                300,
                900,
                1500,
                900,
                300,
            ]
        return series

    study.edit_signal = edit


def test_spikes_cost_a_value_an_event_or_a_channel_by_their_number(study):
    add_spikes(study, {0: [3, 20], 1: [20], 2: [20], 5: range(14)})
    arrays, seen = study.measure()
    expected = np.zeros((39, 6), dtype=int)
    expected[20], expected[:, 5] = Reason.WHOLE_EVENT, Reason.WHOLE_CHANNEL
    expected[3, 0] = expected[20, :3] = expected[:14, 5] = Reason.SPIKE
    assert_array_equal(arrays["rejected"], expected)
    assert list(reasons(seen, "channel")) == ["sub-01 A6"]
    assert list(reasons(seen, "word")) == ["sub-01 list 3 position 1"]
    assert "2 of 39" in reasons(seen, "power")["sub-01 A1"]
    assert not study.measure(variant="published")[0]["rejected"].any()
    assert study.measure(variant="published", artifacts={"detect": True})[0]["rejected"].any()


def test_hum_and_strong_oscillations_neither_are_spikes_nor_hide_them():
    rng, time_s = np.random.default_rng(0), np.arange(100_000) / 1000
    data = np.tile(rng.normal(size=len(time_s)), (3, 1))
    data[1] += 100 * np.sin(2 * np.pi * 50 * time_s)
    data[2] += 100 * np.sin(2 * np.pi * 9 * time_s) * (time_s // 10 == 4)
    data[:, 71_000] += 30
    starts = np.arange(500, 99_000, 2000)
    found = sharpness(data, 1000, np.c_[starts, starts + 1400], 50) > PLAIN.artifacts.spike_sd
    assert np.argwhere(found).tolist() == [[35, 0], [35, 1], [35, 2]]


def test_spectra_are_scipys():
    from scipy.signal import periodogram

    data, starts = np.random.default_rng(0).normal(size=(2, 5000)), np.array([10, 700, 3000])
    frequencies, ours = mean_spectra(data, 250, np.c_[starts, starts + 351])
    pieces = np.array([data[:, start : start + 351] for start in starts])
    theirs = periodogram(pieces, 250, np.hanning(353)[1:-1])
    assert_allclose(frequencies, theirs[0][1:])
    assert_allclose(ours, theirs[1].mean(axis=0)[:, 1:], rtol=1e-5)


@pytest.mark.parametrize("variant", ["strict", "published"])
def test_no_rejected_value_reaches_a_result(variant):
    rng, settings = np.random.default_rng(0), PLAIN.model_copy(update={"variant": variant})
    design = Simulation(subjects=1, lobes=["temporal"], dimensions=10, spikes_per_minute=0)
    (session,) = simulate_sessions(design, PLAIN, rng)
    n_words, results = len(session.power.study), []
    hit = rng.random(session.power.rejected.shape) < 0.02
    hit[[5, 40, n_words + 3]] = True
    for size in (1e6, 1e9):
        study, recall = np.split(np.where(hit, size, 1)[..., None], [n_words])
        power = replace(
            session.power, study=session.power.study * study, recall=session.power.recall * recall
        )
        power = replace(power, rejected=find_artifacts(power, PLAIN.artifacts))
        assert (power.rejected[hit] == Reason.OUTLIER).all()
        results.append(fit_subjects([replace(session, power=power)], settings)[0])
    for name in ("tested", "drift", "memory", "band_weights"):
        assert np.isfinite(getattr(results[0], name)).all()
        assert_array_equal(*(getattr(each, name) for each in results))
    whole = fit_subjects([session], settings)[0]
    assert results[0].n_recalls == whole.n_recalls - np.sum(hit[n_words:].mean(axis=1) > 0.3)
    assert np.corrcoef(results[0].tested.ravel(), whole.tested.ravel())[0, 1] > 0.95


def test_each_events_power_opens_in_xarray_beside_its_figure(study, tmp_path):
    study.channels[0].name = "Ä $1$"
    add_spikes(study, {1: [3]})
    arrays, _ = study.measure()
    with notes.recording(notes.Origin("a", "strict", simulated=True)):
        (row,) = save_recordings([Measured.of(arrays)], PLAIN, tmp_path).itertuples()
        plate = recording_quality(Measured.of(arrays), True)
        save_figure(plate.figure, tmp_path / row.figure, caption=plate.caption)
    assert (tmp_path / row.figure).exists() and row.share_spike == 1 / (39 * 6)
    with xr.open_dataset(tmp_path / row.power_file) as saved:
        words = saved.isel(event=saved.kind == "study")
        beta = words.power.sel(channel="Ä $1$", band="beta")
        assert_array_equal(beta, arrays["study"][:, 0, BETA])
        assert_allclose(words.onset_s, WORDS_S, atol=1 / RATE_HZ)
        assert words["item"][words.recalled].values.tolist()[:3] == ["w1.2", "w1.3", "w1.7"]
        assert saved["item"][-1] == "w3.7" and saved.position[-1] == 8
        assert saved.rejected.flag_meanings.split()[int(saved.rejected[3, 1])] == "spike"
        assert saved.simulated == "true"
