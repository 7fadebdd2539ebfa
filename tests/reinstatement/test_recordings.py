"""Reading recordings, channels and electrodes as they come."""

import json
import shutil

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.ieeg import signal as signal_module
from mnemoflow.io.ieeg.regions import LOBES, contact_region
from mnemoflow.io.source import Source
from mnemoflow.reinstatement.data.inputs import check, plan
from mnemoflow.reinstatement.data.work import as_session
from mnemoflow.reinstatement.power import band_power
from mnemoflow.reinstatement.settings import BANDS_HZ, ReinstatementSettings
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.signal import write_brainvision, write_edf
from mnemoflow.simulate.reinstatement.write import write
from tests.reinstatement.helpers import edit_table, measure_only, reasons

SMALL = {"subjects": 1, "lists": 2, "lobes": ["temporal", "frontal"], "channels_per_lobe": 3}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("ieeg")
    write(root, Simulation(**SMALL, sampling_hz=250), seed=1)
    return root


@pytest.fixture(scope="module")
def clean(original):
    return measure_only(original)


@pytest.fixture
def root(original, tmp_path):
    return shutil.copytree(original, tmp_path / "données d'été")


def one(root, ending):
    (path,) = root.rglob(f"*{ending}")
    return path


def edit_sidecar(root, **fields):
    path = one(root, "_ieeg.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def read_volts(root):
    raw = mne.io.read_raw(one(root, ".edf"), verbose="error")
    return raw.get_data(), raw.ch_names


def rewrite_as_brainvision(root, volts, names, rate_hz=250):
    edf = one(root, ".edf")
    edf.unlink()
    write_brainvision(edf.with_suffix(".vhdr"), volts, names, rate_hz)


def rename_montage(root, montage, keep=False):
    for path in list(root.rglob("*acq-bipolar*")):
        copy = path.with_name(path.name.replace("bipolar", montage))
        shutil.copy(path, copy)
        if path.suffix == ".json":
            copy.write_text(path.read_text().replace("bipolar", "mastoid"))
        if not keep:
            path.unlink()


def test_power_is_measured_where_mne_bids_puts_the_events(original, clean):
    path = mne_bids.get_bids_path_from_fname(one(original, ".edf"))
    raw = mne_bids.read_raw_bids(path, verbose="error")
    onsets_s = raw.annotations.onset[raw.annotations.description == "WORD"]
    windows = np.round(250 * np.add.outer(onsets_s, [0.2, 1.6])).astype(int)
    expected = band_power(raw.get_data(), 250, list(BANDS_HZ.values()), windows, notch_hz=[60])
    assert clean["names"].tolist() == raw.ch_names
    assert_allclose(clean["study"], expected, rtol=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_files_that_a_brainvision_header_names_are_inputs(root, encoding):
    rewrite_as_brainvision(root, *read_volts(root))
    header = one(root, ".vhdr")
    text = header.read_text(encoding="utf-8")
    for ending in (".eeg", ".vmrk"):
        one(root, ending).rename(header.with_name(f"Pé 01{ending}"))
        text = text.replace(header.stem + ending, f"Pé 01{ending}")
    header.write_text(text, encoding=encoding, newline="\r\n")
    (unit,) = plan(Source(bids=root), ReinstatementSettings())
    assert {"Pé 01.eeg", "Pé 01.vmrk"} <= {path.name for path in unit.files}


def test_brainvision_gives_what_edf_gives(tmp_path, clean):
    write(tmp_path, Simulation(**SMALL, sampling_hz=250, file_format="brainvision"), seed=1)
    assert_allclose(measure_only(tmp_path)["study"], clean["study"], rtol=0.01)


def test_fif_gives_what_edf_gives(root, clean):
    edf = one(root, ".edf")
    mne.io.read_raw(edf, verbose="error").save(edf.with_suffix(".fif"), verbose="error")
    edf.unlink()
    assert_allclose(measure_only(root)["study"], clean["study"], rtol=1e-4)


def test_bdf_gives_what_edf_gives(root, clean):
    edf = one(root, ".edf")
    mne.io.read_raw(edf, verbose="error").export(edf.with_suffix(".bdf"), verbose="error")
    edf.unlink()
    assert_allclose(measure_only(root)["study"], clean["study"], rtol=1e-3)


@pytest.mark.parametrize("separate_data", [False, True])
def test_eeglab_gives_what_edf_gives(root, clean, separate_data):
    edf, (volts, names) = one(root, ".edf"), read_volts(root)
    data = (1e6 * volts).astype("<f4")
    if separate_data:
        data.T.tofile(edf.with_suffix(".fdt"))
        data = edf.with_suffix(".fdt").name
    labels = np.array([(name,) for name in names], dtype=[("labels", object)])
    sizes = {"nbchan": len(names), "pnts": volts.shape[1], "trials": 1, "srate": 250.0}
    fields = {**sizes, "xmin": 0.0, "chanlocs": labels, "event": [], "data": data}
    savemat(edf.with_suffix(".set"), {"EEG": fields}, appendmat=False)
    edf.unlink()
    assert_allclose(measure_only(root)["study"], clean["study"], rtol=1e-4)


@pytest.mark.parametrize("rereference", ["none", "average"])
def test_the_size_of_blocks_changes_nothing(original, monkeypatch, rereference):
    whole = measure_only(original, rereference=rereference)
    monkeypatch.setattr(signal_module, "_BLOCK_VALUES", 120_000)
    monkeypatch.setattr(signal_module, "_CHUNK_VALUES", 20_000)
    assert_array_equal(measure_only(original, rereference=rereference)["recall"], whole["recall"])


def test_tables_in_another_order_are_matched_by_name(root, clean):
    for ending in ("_channels.tsv", "_electrodes.tsv", "_events.tsv"):
        edit_table(one(root, ending), lambda frame: frame[::-1])
    edit_table(one(root, "_electrodes.tsv"), lambda f: f.assign(name=f["name"].str.lower()))
    shuffled = measure_only(root)
    for name in ("names", "xyz_mm", "study", "recall_bins"):
        assert_array_equal(shuffled[name], clean[name])


def test_unusable_channels_are_listed_and_the_rest_untouched(root, clean):
    volts, names = read_volts(root)
    volts[2] = 1e-5
    volts[3, 3000:4000] = np.nan
    rewrite_as_brainvision(root, np.vstack([volts, volts[:1]]), [*names, "EXTRA"])
    edit_table(
        one(root, "_channels.tsv"),
        lambda f: f.assign(type=["ECG", *f.type[1:]], status=["good", "bad", *["good"] * 4]),
    )
    edit_table(one(root, "_electrodes.tsv"), lambda f: f.assign(x=[*f.x[:-1], "n/a"]))
    with notes.recording() as seen:
        arrays = measure_only(root)
    found = {item.split()[-1]: reason for item, reason in reasons(seen, "channel").items()}
    assert found == {
        names[0]: "type ECG is not intracranial",
        names[1]: "marked bad in the channels table",
        names[2]: "flat or not finite",
        names[3]: "flat or not finite during some events",
        names[5]: "no coordinates",
        "EXTRA": "not in the channels table",
    }
    assert_allclose(arrays["study"], clean["study"][:, [4]], rtol=1e-3)
    assert measure_only(root, require_coordinates=False)["names"].tolist() == names[4:]


def test_a_contact_with_two_places_has_none_but_a_repeated_row_is_harmless(root, clean):
    table = one(root, "_electrodes.tsv")
    edit_table(table, lambda f: f.iloc[[*range(8), 0, 7]].assign(x=[*f.x, "0", f.x[7]]))
    with notes.recording() as seen:
        assert_array_equal(measure_only(root)["xyz_mm"], clean["xyz_mm"][1:])
    assert "conflicting rows" in seen.warnings[0]


def test_a_dropout_of_all_channels_costs_its_list_and_no_channel(root):
    volts, names = read_volts(root)
    volts[:, 3000:4000] = 0
    write_edf(one(root, ".edf"), volts, names, 250)
    with notes.recording() as seen:
        assert measure_only(root)["study"].shape == (15, 6, 5)
    assert "flat" in reasons(seen, "list")["sub-01 ses-1 list 1"]


def test_a_setting_chooses_the_montage_and_monopolar_is_rereferenced(root, original):
    rename_montage(root, "monopolar", keep=True)
    assert not measure_only(root)["average_reference"]
    averaged = measure_only(root, montage="monopolar")
    volts, names = read_volts(original)
    write_edf(one(root, "bipolar_ieeg.edf"), volts - volts.mean(axis=0), names, 250)
    assert_allclose(averaged["study"], measure_only(root)["study"], rtol=0.01)
    with pytest.raises(InputError, match="several recordings"):
        measure_only(root, montage="laplacian")


def test_the_only_montage_is_used_with_a_warning(root):
    rename_montage(root, "monopolar")
    with notes.recording() as seen:
        assert measure_only(root)["average_reference"]
    assert seen.warnings == ["sub-01 ses-1 has no bipolar recording, so its monopolar one is used."]


def test_a_missing_signal_file_leaves_behaviour_but_an_unfetched_one_is_an_error(root):
    source, settings, edf = Source(bids=root), ReinstatementSettings(), one(root, ".edf")
    edf.unlink()
    with notes.recording() as seen:
        (line,) = check(source, settings, plan(source, settings))
    assert line.endswith("behaviour only") and "behavior_only" in seen.warnings[0]
    assert "no signal file" in reasons(seen, "recording")["sub-01 ses-1"]
    edf.symlink_to("../../.git/annex/objects/absent")
    with pytest.raises(InputError, match="never downloaded"):
        check(source, settings, plan(source, settings))
    events_alone = ReinstatementSettings(behavior_only=True)
    assert plan(source, events_alone)[0].files == (one(root, "_events.tsv"),)


def test_an_inexact_rate_is_taken_from_the_sidecar(root):
    volts, names = read_volts(root)
    write_edf(one(root, ".edf"), np.repeat(volts, 2, axis=1), names, 500)
    edit_sidecar(root, SamplingFrequency=499.7071)
    edit_table(one(root, "_events.tsv"), lambda f: f.assign(sample=2 * f["sample"].astype(int)))
    source, settings = Source(bids=root), ReinstatementSettings()
    assert "at 499.707 Hz, with 2 lists" in check(source, settings, plan(source, settings))[0]
    assert np.isfinite(measure_only(root)["recall_bins"]).all()


@pytest.mark.parametrize("cutoffs", [("5", "70"), ("70", "5")])
def test_bands_are_cut_or_dropped_to_fit_the_amplifier(root, cutoffs):
    low, high = cutoffs
    edit_table(one(root, "_channels.tsv"), lambda f: f.assign(low_cutoff=low, high_cutoff=high))
    with notes.recording() as seen:
        assert measure_only(root)["bands"].tolist() == ["theta", "alpha", "beta", "gamma"]
    assert list(reasons(seen, "band")) == ["sub-01 ses-1 delta"]
    assert "theta is cut to 5 to 8 Hz" in seen.warnings[0]
    assert "gamma is cut to 30 to 70 Hz" in seen.warnings[1]


def test_the_notch_follows_the_sidecar_or_the_setting(tmp_path):
    write(tmp_path, Simulation(**SMALL, mains_hz=50), seed=1)

    def gamma(**settings):
        return np.median(measure_only(tmp_path, **settings)["study"][..., -1])

    assert gamma() == gamma(mains_hz=50) < gamma(mains_hz=60) / 3


def test_coordinates_in_metres_and_several_spaces(root, clean):
    table, system = one(root, "_electrodes.tsv"), one(root, "_coordsystem.json")
    own = table.with_name(table.name.replace("MNI152NLin6Asym", "ACPC"))
    shutil.copy(table, own)
    edit_table(own, lambda f: f.assign(**{axis: f[axis].astype(float) / 1000 for axis in "xyz"}))
    system.with_name(system.name.replace("MNI152NLin6Asym", "ACPC")).write_text(
        '{"iEEGCoordinateSystem": "ACPC", "iEEGCoordinateUnits": "m"}'
    )
    assert measure_only(root)["space"] == "MNI152NLin6Asym"
    assert_allclose(measure_only(root, electrode_space="ACPC")["xyz_mm"], clean["xyz_mm"])
    with pytest.raises(InputError, match="'ACPC', 'MNI152NLin6Asym'"):
        measure_only(root, electrode_space="Talairach")


def cut_short(root):
    path = one(root, ".edf")
    path.write_bytes(path.read_bytes()[:100_000])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (cut_short, r"\.edf.*cut short"),
        (lambda root: one(root, ".edf").write_text("not a recording"), r"\.edf: cannot be read"),
        (lambda root: edit_sidecar(root, SamplingFrequency=500), "at 250 Hz.*says 500 Hz"),
        (lambda root: edit_sidecar(root, PowerLineFrequency="n/a"), "Set `mains_hz`"),
        (lambda root: one(root, "_ieeg.json").write_text("[]"), "JSON object"),
        (lambda root: one(root, "_channels.tsv").unlink(), "has no _channels.tsv"),
        (lambda root: edit_table(one(root, "_channels.tsv"), lambda f: f.iloc[[0, 0]]), "twice"),
        (
            lambda root: edit_table(one(root, "_channels.tsv"), lambda f: f.assign(name=f.index)),
            "do not pair off",
        ),
    ],
)
def test_check_names_what_is_broken(root, damage, message):
    damage(root)
    source, settings = Source(bids=root), ReinstatementSettings()
    with pytest.raises(InputError, match=message):
        check(source, settings, plan(source, settings))


@pytest.mark.parametrize(
    ("labels", "region"),
    [
        (["Limbic Lobe", "Parahippocampal Gyrus"], "temporal"),
        (["Limbic Lobe", "Uncus"], "temporal"),
        (["Limbic Lobe", "Anterior Cingulate"], ""),
        (["Occipital Lobe", "Fusiform Gyrus"], "occipital"),
        (["Left OFuG occipital fusiform gyrus"], "occipital"),
        (["Left FuG fusiform gyrus"], "temporal"),
        (["ctx-lh-fusiform"], "temporal"),
        (["n/a", "Left CA1"], "temporal"),
        (["Right Sub"], "temporal"),
        (["Sub-lobar", "Insula"], ""),
        (["precuneus"], "parietal"),
        (["ctx-lh-cuneus"], "occipital"),
        (["ctx-rh-parstriangularis"], "frontal"),
        (["Left Cerebral White Matter"], ""),
    ],
)
def test_default_regions(labels, region):
    assert contact_region(labels, LOBES) == region


def test_regions_can_be_redefined_and_a_pair_across_two_has_none(root):
    sites = ["deep", "deep", "n/a", "Outer 1", *["outer 2"] * 4]
    edit_table(one(root, "_electrodes.tsv"), lambda f: f.assign(**{"My Site": sites}))
    own = ReinstatementSettings(regions={"a": "deep", "b": "outer*"}, region_columns="My Site")
    assert as_session(measure_only(root), own).regions.tolist() == ["a", "a", "b", "b", "b", "b"]
    sites[2] = "deep"
    edit_table(one(root, "_electrodes.tsv"), lambda f: f.assign(**{"My Site": sites}))
    assert as_session(measure_only(root), own).regions[2] == ""
