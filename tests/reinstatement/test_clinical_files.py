"""Files as clinical systems export them give the planted power, or a refusal with the cause."""

import os
from pathlib import Path

import edfio
import hdf5storage
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mnemoflow.errors import InputError
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.signal import open_signal
from mnemoflow.reinstatement.settings import BANDS_HZ
from mnemoflow.simulate.reinstatement.signal import write_brainvision
from tests.reinstatement.helpers import edit_table, measure_only, reasons
from tests.reinstatement.planted import BETA, RATE_HZ, Channel, checked, warned


def bare(path):
    return open_signal(Recording(path, None, None, None, None))


def volts(study):
    return 1e-6 * np.array([study.series(channel) for channel in study.channels])


def as_raw(study):
    info = mne.create_info([channel.name for channel in study.channels], RATE_HZ, "seeg")
    return mne.io.RawArray(volts(study), info, verbose="error")


def test_a_real_edf_reads_as_in_mne_and_edfio(shared):
    path = shared / "data/edf/eeg.edf"
    signal, raw = bare(path), mne.io.read_raw_edf(path, verbose="error")
    assert (signal.names, signal.rate_hz) == (raw.ch_names, raw.info["sfreq"])
    ours = signal.read(np.arange(len(signal.names)), 7, raw.n_times - 3)
    assert_allclose(ours, raw.get_data()[:, 7:-3], rtol=1e-9, atol=1e-15)
    assert_allclose(1e6 * ours[0], edfio.read_edf(path).signals[0].data[7:-3], atol=1e-9)
    marks = {(round(start / signal.rate_hz, 6), text) for start, _, text in signal.annotations()}
    assert marks == {(a.onset, a.text.strip()) for a in edfio.read_edf(path).annotations}
    assert signal.raw.info["sfreq"] == signal.rate_hz


@pytest.mark.parametrize(
    ("suffix", "reserved"), [(".edf", ""), (".edf", "EDF+C"), (".bdf", "BDF+C")]
)
def test_the_files_written_here_read_as_in_mne(study, suffix, reserved):
    study.suffix, study.reserved = suffix, reserved
    study.assert_planted(study.measure()[0])
    theirs = mne.io.read_raw(study.signal_path, verbose="error").get_data()
    assert_allclose(bare(study.signal_path).read(np.arange(6), 0, 10**6), theirs, atol=1e-14)


@pytest.mark.parametrize("times", ["both count", "only onset counts", "no sample", "neither"])
@pytest.mark.parametrize(
    ("pauses_s", "form"),
    [
        ([(46, 55)], {"reserved": "EDF+D"}),
        ([(2, 5), (47.5, 49), (100, 108.5)], {"reserved": "EDF+D", "record_s": 0.5}),
        ([(46, 55)], {"reserved": "BDF+D", "suffix": ".bdf", "first_stamp_s": 0.37}),
        ([(46, 55)], {"reserved": "EDF+C"}),
        ([(2, 5)], {"reserved": "EDF+D"}),
    ],
)
def test_pauses_are_placed_rightly(study, pauses_s, form, times):
    vars(study).update(form, pauses_s=pauses_s)
    study.sidecar["RecordingType"] = "discontinuous"
    # The amplifier comes back with another offset.
    study.edit_signal = lambda _, series: (
        series + 3000 * (np.arange(len(series)) >= pauses_s[-1][1] * RATE_HZ)
    )
    stored_s = study.stored_s(study.events.onset)
    if times == "no sample":
        del study.events["sample"]
    elif times != "both count":
        study.events["sample"] = (stored_s * RATE_HZ).round()
    if times == "neither":
        study.events["onset"] = stored_s
    clock = {"neither": "skipped", "only onset counts": None}.get(times, "counted")
    if clock:
        with pytest.raises(InputError, match=r"is discontinuous.*paused_time"):
            study.check()
    arrays, seen = study.measure(paused_time=clock)
    assert not np.isnan(arrays["study"]).any() and len(arrays["recall"]) == 9
    study.assert_planted(arrays)
    assert warned(seen, "is discontinuous") == (clock is None)


@pytest.mark.parametrize("extra_s", [0.3, 20])
def test_an_onset_that_jumps_by_more_than_the_pause_is_refused(study, extra_s):
    study.reserved, study.pauses_s = "EDF+D", [(46, 49)]
    study.events["sample"] = (study.stored_s(study.events.onset) * RATE_HZ).round()
    study.events["onset"] += extra_s * (study.events.onset > 46)
    with pytest.raises(InputError, match="`onset` and `sample` disagree"):
        study.check()
    study.assert_planted(study.measure(paused_time="skipped")[0])


def step_at(study, time_s):
    study.edit_signal = lambda channel, series: (
        series + 2000 * (np.arange(len(series)) >= time_s * channel.rate_hz)
    )


@pytest.mark.parametrize("mark", ["boundary", "BAD boundary", "New Segment"])
def test_a_join_among_an_edfs_annotations_is_a_pause(study, mark):
    clean, _ = study.measure(variant="published")
    step_at(study, 63)
    study.annotations = [(63, 0, mark)]
    arrays, seen = study.measure(variant="published")
    assert np.flatnonzero(np.isnan(arrays["study"][:, 0, 0])).tolist() == [11]
    assert np.nanmax(arrays["study"][..., 0]) < 10 * clean["study"][..., 0].max()
    assert warned(seen, "joined from 2 stretches")


def test_the_step_at_a_pause_does_not_ring_in_a_resampled_channel(study):
    study.reserved, study.pauses_s, study.channels[2].rate_hz = "EDF+D", [(57, 59)], 128
    clean, _ = study.measure(variant="published", paused_time="counted")
    step_at(study, 59)
    arrays, _ = study.measure(variant="published", paused_time="counted")
    assert_allclose(arrays["study"][:, 2, 0], clean["study"][:, 2, 0], rtol=0.2)


def test_a_dropout_in_most_of_a_window_is_found(study):
    lost = slice(round(62.7 * RATE_HZ), round(64 * RATE_HZ))

    def edit(channel, series):
        series[lost] *= channel.number != 1
        return series

    study.edit_signal = edit
    assert reasons(study.measure()[1], "channel") == {
        "sub-01 A2": "flat or not finite during some events"
    }


@pytest.mark.parametrize(
    ("text", "expected_hz"),
    [
        ("HP:10 sec LP:1k", (0.0159, 1000)),
        ("HP:160mHz LP:1e+03Hz", (0.16, 1000)),
        ("HP:300ms LP:1,000Hz", (0.53, 1000)),
        ("HP:0,100Hz LP:0.1 kHz", (0.1, 100)),
    ],
)
def test_filters_are_read_in_any_unit(study, text, expected_hz):
    study.channels[0].prefilter = text
    study.write()
    assert_allclose(bare(study.signal_path).file.passbands_hz[0], expected_hz, rtol=0.01)


@pytest.mark.parametrize(
    ("name", "row", "averaged"),
    [
        ("LA{0}-{1}", {}, False),
        ("1LD{0}-1LD{1}", {}, False),
        ("LA-{0}", {}, True),
        ("LA{0}", {"description": "monopolar, not bipolar"}, True),
    ],
)
def test_the_montage_is_told_by_short_names_and_plain_words(study, name, row, averaged):
    study.channels = [Channel(name.format(k + 1, k + 2), k, row=row) for k in range(6)]
    assert study.measure(rereference="auto")[0]["averaged"].tolist() == [averaged] * 6


def test_events_within_a_pause_are_refused_until_the_clock_is_named_and_then_left_out(study):
    study.reserved, study.pauses_s = "EDF+D", [(62, 66)]
    with pytest.raises(InputError, match=r"\.edf: is discontinuous.*4 s.*paused_time"):
        study.check()
    arrays, seen = study.measure(paused_time="counted")
    assert np.flatnonzero(np.isnan(arrays["study"][:, 0, 0])).tolist() == [11, 12]
    assert all("pause" in reason for reason in reasons(seen, "word").values())
    study.assert_planted(arrays)


def test_a_typo_does_not_hide_which_clock_counts_but_an_unexplained_offset_is_refused(study):
    study.reserved, study.pauses_s = "EDF+D", [(46, 55)]
    counting = study.events["sample"].copy()
    study.events["sample"] = (study.stored_s(study.events.onset) * RATE_HZ).round()
    study.events.loc[12, "sample"] += 900  # a recall
    arrays, _ = study.measure()
    assert len(arrays["recall"]) == 8
    study.assert_planted(arrays)
    study.events["sample"], study.events["onset"] = counting, study.events.onset + 100
    with pytest.raises(InputError, match="`onset` and `sample` disagree"):
        study.check()
    study.assert_planted(study.measure(paused_time="counted")[0])


@pytest.mark.parametrize("form", [{"reserved": ""}, {"reserved": "EDF+C"}, {"suffix": ".vhdr"}])
def test_pauses_of_unknown_length_are_refused(study, form):
    vars(study).update(form)
    study.sidecar["RecordingType"] = "discontinuous"
    if study.suffix == ".vhdr":
        write_brainvision(study.signal_path, volts(study), as_raw(study).ch_names, RATE_HZ)
    with pytest.raises(InputError, match="does not say for how long"):
        study.check()
    study.assert_planted(study.measure(paused_time="skipped")[0])
    study.events.loc[study.events.onset > 50, "onset"] += 30  # So `sample` counts what is stored.
    study.assert_planted(study.measure()[0])


def test_edf_plus_d_without_a_pause_is_ordinary_but_damaged_stamps_and_epochs_are_not(study):
    study.reserved, study.sidecar["RecordingType"] = "EDF+D", "discontinuous"
    arrays, seen = study.measure()
    study.assert_planted(arrays)
    assert not warned(seen, "discontinuous")
    whole = study.signal_path.read_bytes()
    for stamp, cause in ((b"+100.0000", "begins before"), (b"?169.0000", "no time stamp")):
        study.signal_path.write_bytes(whole.replace(b"+169.0000", stamp))
        with pytest.raises(InputError, match=cause):
            checked(study.root)
    study.sidecar["RecordingType"] = "epoched"
    with pytest.raises(InputError, match="cut into epochs"):
        study.check()


@pytest.mark.parametrize(
    ("brain_hz", "other_hz", "stated_hz"),
    [
        ([256] * 6, 1024, 256),
        ([256] * 6, 1, None),
        ([256] * 6, 1000, 1000),  # as mne-bids describes such a file
        ([256, 512, 128, 200, 256, 256], 25, 256),
    ],
)
def test_each_channel_is_read_at_its_own_rate(study, brain_hz, other_hz, stated_hz):
    for channel, rate_hz in zip(study.channels, brain_hz, strict=True):
        channel.rate_hz = rate_hz
    study.channels.insert(2, Channel("ECG", 9, other_hz, row={"type": "ECG"}))
    study.sidecar["SamplingFrequency"] = stated_hz
    study.events["sample"] = (study.events.onset * (stated_hz or RATE_HZ)).round()
    arrays, seen = study.measure()
    assert arrays["study"].shape == (30, 6, 5)
    study.assert_planted(arrays)
    assert warned(seen, "resampled") == (set(brain_hz) != {stated_hz or RATE_HZ})


def test_a_flat_channel_of_another_rate_is_seen_to_be_flat(study):
    study.channels[1].rate_hz = 100
    study.edit_signal = lambda channel, series: series * (channel.rate_hz != 100) + 77
    assert reasons(study.measure()[1], "channel") == {"sub-01 A2": "flat or not finite"}


def test_resampling_does_not_depend_on_where_a_piece_begins(study):
    study.channels[1].rate_hz = 100
    study.write()
    signal, picks = bare(study.signal_path), np.arange(3)
    assert_allclose(signal.read(picks, 2570, 3333), signal.read(picks, 0, 9999)[:, 2570:3333])


@pytest.mark.parametrize(
    ("unit", "per_microvolt", "in_table"),
    [
        (b"", 1, "uV"),
        (b"", 1e-3, "mV"),
        (b"n/a", 1, "V"),  # The table says V for all, as many do.
        (b"mV", 1e-3, "uV"),
        (b"V", 1e-6, "n/a"),
        (b"nV", 1e3, "uV"),
        *(
            (unit, 1, "uV")
            for unit in (b"\xb5V", "µV".encode(), "μV".encode(), b"UV", b"\x83\xcaV")
        ),
    ],
)
def test_each_channel_has_its_own_unit(study, unit, per_microvolt, in_table):
    expected, _ = study.measure(rereference="average")
    vars(study.channels[4]).update(unit=unit, per_microvolt=per_microvolt, row={"units": in_table})
    if in_table == "V":
        study.edit_table = lambda table: table.assign(units="V")
    study.assert_planted(study.measure()[0])
    averaged, _ = study.measure(rereference="average")
    assert_allclose(averaged["study"][..., BETA], expected["study"][..., BETA], rtol=1e-3)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"unit": b"mmHg"}, "no unit of voltage"),
        ({"unit": b"", "row": {"units": "n/a"}}, "no unit of voltage"),
        ({"unit": b"mV"}, "times the usual"),
        ({"unit": b"nV"}, "times the usual"),
    ],
)
def test_a_channel_of_unknown_or_wrong_scale_is_kept_out_of_the_reference(study, change, reason):
    vars(study.channels[0]).update(change)
    arrays, seen = study.measure(rereference="average")
    assert reason in reasons(seen, "channel")["sub-01 A1"]
    del study.channels[0]
    assert_allclose(arrays["study"], study.measure(rereference="average")[0]["study"], rtol=1e-4)


def test_a_file_with_no_units_at_all_is_read_with_a_warning(study):
    for channel in study.channels:
        channel.unit, channel.row = b"", {"units": "n/a"}
    arrays, seen = study.measure()
    study.assert_planted(arrays)
    assert warned(seen, "µV is assumed")


@pytest.mark.parametrize("row", [{"type": "EMG"}, {"status": "bad"}])
@pytest.mark.parametrize("prefilter", ["HP:10Hz LP:35Hz", "LP: 15 Hz"])
def test_another_channels_filter_costs_nothing(study, row, prefilter):
    study.channels.append(Channel("X", 9, prefilter=prefilter, row=row | {"high_cutoff": 15}))
    arrays, seen = study.measure()
    assert arrays["band_edges_hz"].tolist() == [list(band) for band in BANDS_HZ.values()]
    assert not np.isnan(arrays["study"]).any() and not reasons(seen, "band")


@pytest.mark.parametrize(
    "change",
    [
        {"prefilter": "HP:10Hz LP:0.035kHz N:50"},
        {"prefilter": "hp:0.016s lp:35,0 Hz"},
        {"row": {"low_cutoff": 10, "high_cutoff": 35}},
    ],
)
def test_a_brain_channels_filter_costs_only_its_own_bands(study, change):
    vars(study.channels[1]).update(change)
    arrays, seen = study.measure()
    assert np.argwhere(np.isnan(arrays["study"][0])).tolist() == [[1, 0], [1, 1], [1, 4]]
    assert list(reasons(seen, "band")) == [f"sub-01 A2 {b}" for b in ("delta", "theta", "gamma")]
    study.assert_planted(arrays)
    for channel in study.channels:
        vars(channel).update(change)
    assert study.measure()[0]["bands"].tolist() == ["alpha", "beta"]


@pytest.mark.parametrize(
    "pattern", ["{k} left hippocampus", "Left amygdala {k} depth", "{k}" * 15 + " x"]
)
def test_labels_cut_to_sixteen_characters_are_matched_in_any_order(study, pattern):
    for channel in study.channels:
        channel.name = pattern.format(k=channel.number)
    study.edit_table = lambda table: table[::-1]
    arrays, _ = study.measure()
    assert len(arrays["names"]) == 6
    study.assert_planted(arrays)


def test_labels_that_the_cut_made_alike_are_paired_by_order_or_refused(study):
    for channel in study.channels[1:4]:
        channel.name = f"Left hippocampus {channel.number}"
    arrays, seen = study.measure()
    assert len(arrays["names"]) == 6 and warned(seen, "by their order")
    study.assert_planted(arrays)
    for edit in (lambda table: table[::-1], lambda table: table.drop(index=2)):
        study.edit_table = edit
        with pytest.raises(InputError, match="cut to 16 characters"):
            study.check()


@pytest.mark.parametrize(
    "how", ["reference", "description", "contact", "names", "names alone", "sidecar"]
)
def test_a_bipolar_montage_is_not_referenced_again(study, how):
    for k, channel in enumerate(study.channels, start=1):
        cells = {"reference": "Bipolar", "description": "bipolar depth", "contact": f"A{k + 1}"}
        channel.row = {how.replace("contact", "reference"): cells.get(how)}
        channel.name = f"A{k}-A{k + 1}" if "names" in how else channel.name
    study.electrodes = pd.DataFrame({"name": [f"A{k}" for k in range(1, 8)], "x": range(7)})
    study.electrodes[["y", "z"]] = 0
    study.electrodes = None if how == "names alone" else study.electrodes
    study.sidecar["iEEGReference"] = "bipolar" if how == "sidecar" else "n/a"
    study.assert_planted(study.measure(rereference="auto")[0])
    assert study.check()[0][0].endswith("as recorded")


@pytest.mark.parametrize("reference", ["A9", "mastoid", "n/a"])
def test_a_common_reference_is_averaged_under_strict_alone(study, reference):
    study.edit_table = lambda table: table.assign(reference=reference)
    assert study.check()[0][0].endswith("average-referenced")
    assert study.measure(rereference="auto")[0]["average_reference"]
    study.assert_planted(study.measure(rereference="auto", variant="published")[0])


@pytest.mark.parametrize("pattern", ["A{}-Ref", "Grid-A{}", "A-{}"])
def test_a_hyphen_alone_makes_no_channel_bipolar(study, pattern):
    for channel in study.channels:
        channel.name = pattern.format(channel.number)
    assert study.check()[0][0].endswith("), average-referenced")


@pytest.mark.parametrize("form", ["BrainVision", "EDF"])
def test_what_mne_bids_writes_is_read_with_its_bad_span(study, form):
    marks = study.events
    raw = as_raw(study).set_annotations(
        mne.Annotations([*marks.onset, 62.3], [*marks.duration, 4.4], [*marks.trial_type, "BAD_x"])
    )
    raw.info["line_freq"] = 50
    path = mne_bids.BIDSPath("01", task="fr", datatype="ieeg", root=study.root)
    mne_bids.write_raw_bids(raw, path, format=form, allow_preload=True, verbose="error")
    words = iter(marks.item_name.fillna("n/a"))
    edit_table(
        study.path("events.tsv"),
        lambda f: f.assign(
            item_name=["n/a" if kind == "BAD_x" else next(words) for kind in f.trial_type]
        ),
    )
    arrays = measure_only(study.root, rereference="none")
    assert np.flatnonzero(np.isnan(arrays["study"][:, 0, 0])).tolist() == [11, 12]
    study.assert_planted(arrays)


def test_in_a_mixed_montage_only_the_monopolar_channels_are_averaged(study):
    for channel in study.channels[:2]:
        channel.row = {"reference": "bipolar"}
    mixed, _ = study.measure(rereference="auto")
    assert_allclose(mixed["study"][:, :2], study.measure()[0]["study"][:, :2], rtol=1e-4)
    del study.channels[:2]
    assert_allclose(mixed["study"][:, 2:], study.measure(rereference="average")[0]["study"], 1e-4)


@pytest.mark.parametrize(
    ("x", "units", "warning"),
    [
        (np.arange(-60, -30, 5), "mm", None),
        (np.arange(-110, -80, 5), "mm", "outside the brain"),
        (np.arange(-60, -30, 5), "m", "fits no brain"),
        (np.arange(-60, -30, 5) / 1000, "mm", "fits no brain"),
    ],
)
def test_coordinates_outside_the_brain_are_a_warning(study, x, units, warning):
    study.electrodes = pd.DataFrame(
        {"name": [c.name for c in study.channels], "x": x, "y": 0, "z": 0}
    )
    study.system = {"iEEGCoordinateSystem": "MNI152Lin", "iEEGCoordinateUnits": units}
    _, seen = study.check()
    assert warned(seen, warning) if warning else seen.warnings == []


@pytest.mark.parametrize("separate_data", [False, True])
def test_eeglab_in_matlabs_hdf5_format_is_read(study, separate_data):
    study.suffix, data = ".set", (1e6 * volts(study)).astype("<f4")
    fields = {"nbchan": 6.0, "pnts": float(data.shape[1]), "trials": 1.0, "srate": float(RATE_HZ)}
    if separate_data:
        data.T.tofile(study.signal_path.with_suffix(".fdt"))
        data = study.signal_path.with_suffix(".fdt").name
    labels = np.array([[(c.name,) for c in study.channels]], dtype=[("labels", object)])
    fields |= {"xmin": 0.0, "chanlocs": labels, "event": np.empty((0, 0)), "data": data}
    content = fields if separate_data else {"EEG": fields}
    hdf5storage.savemat(
        str(study.signal_path), content, appendmat=False, store_python_metadata=False
    )
    assert study.signal_path.read_bytes().startswith(b"MATLAB 7.3")
    study.assert_planted(study.measure()[0])


@pytest.mark.parametrize(("suffix", "name"), [(".nwb", "NWB"), (".mefd", "MEF3")])
def test_an_unsupported_format_is_named_unless_another_is_there(study, suffix, name):
    study.suffix = suffix
    study.signal_path.mkdir() if suffix == ".mefd" else study.signal_path.write_text("x")
    with pytest.raises(InputError, match=f"{suffix}: the {name} format is not supported"):
        study.check()
    assert study.check(behavior_only=True)[0][0].endswith("behaviour only")
    study.suffix = ".edf"
    study.assert_planted(study.measure()[0])


def test_a_seam_in_another_format_costs_the_word_at_it(study):
    study.suffix = ".fif"
    raw = as_raw(study).set_annotations(mne.Annotations(61, 0, "EDGE boundary"))
    raw.save(study.signal_path, verbose="error")
    arrays, seen = study.measure()
    assert np.flatnonzero(np.isnan(arrays["study"][:, 0, 0])).tolist() == [10]
    assert warned(seen, "joined from 2 stretches")


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's count of bytes read")
@pytest.mark.parametrize("pauses_s", [[], [(2, 5), (46, 55), (100, 108)]])
def test_the_check_reads_under_a_megabyte(study, pauses_s):
    def bytes_read():
        return int(Path(f"/proc/self/task/{os.getpid()}/io").read_text().split()[1])

    study.channels += [Channel(f"B{k}", k, 4096, row={"type": "MISC"}) for k in range(6)]
    vars(study).update(reserved="EDF+D" if pauses_s else "EDF+C", pauses_s=pauses_s, record_s=0.125)
    study.check(paused_time="counted")  # Imports count as reading too.
    before = bytes_read()
    checked(study.root, paused_time="counted")
    assert 0 < bytes_read() - before < 100_000 < 7_000_000 < study.signal_path.stat().st_size
