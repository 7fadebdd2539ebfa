"""Scalp EEG: its folders, its channels and its regions."""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import yaml

from mnemoflow import notes
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.ieeg.scalp import scalp_sites
from mnemoflow.reinstatement.data.work import as_session
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.signal import write_edf
from tests.reinstatement.helpers import reasons
from tests.reinstatement.planted import Channel, Study, checked, warned
from tests.running import ROOT

CAPTRAK = {"EEGCoordinateSystem": "CapTrak"}


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_a_cap_without_coordinates_is_measured_and_placed_by_its_names(tmp_path, suffix):
    study = Study(tmp_path, "eeg")
    study.suffix, study.reserved = suffix, ""
    for channel, name in zip(study.channels, ["Fp1", "FZ", "T3", "Cz", "P4", "O2"], strict=True):
        channel.name = name
    study.channels.append(Channel("VEOG", 9, row={"type": "EOG"}))
    arrays, seen = study.measure()
    study.assert_planted(arrays)
    assert reasons(seen, "channel") == {"sub-01 VEOG": "type EOG is not scalp EEG"}

    def regions(**settings):
        return as_session(arrays, ReinstatementSettings(**settings)).regions.tolist()

    assert regions() == ["frontal", "frontal", "temporal", "", "parietal", "occipital"]
    assert regions(regions={"l": "left *", "m": "midline *"}) == ["l", "m", "l", "m", "", ""]
    assert regions(regions={"a": ["fz", "cz"]}, region_columns="name") == ["", "a", "", "a", "", ""]


def cap(kind):
    places = mne.channels.make_standard_montage(kind).get_positions()["ch_pos"]
    return list(places), np.array(list(places.values()))


@pytest.mark.parametrize("frame", ["CapTrak", "CTF", "landmarks"])
def test_positions_give_the_sites_that_the_names_give(frame):
    names, xyz = cap("biosemi64")
    by_name, system = scalp_sites(names, xyz * np.nan, {}), {"EEGCoordinateSystem": frame}
    if frame == "CTF":
        xyz = xyz[:, [1, 0, 2]] * [1, -1, 1]
    if frame == "landmarks":
        turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
        turn *= np.linalg.det(turn)
        marks = dict(zip(("RPA", "NAS", "LPA"), [turn[0], turn[1], -turn[0]], strict=True))
        xyz, system = xyz @ turn, {"AnatomicalLandmarkCoordinates": marks}
    by_place = scalp_sites([f"E{k}" for k in range(64)], 1000 * xyz + 30, system)
    assert all(by_name) and by_place == by_name


def test_numbered_caps_are_not_taken_for_the_standard_names():
    names, xyz = cap("biosemi128")
    assert scalp_sites(names, xyz, CAPTRAK)[names.index("C3")] == "right frontal"
    assert not any(scalp_sites(names, xyz, {}))


def test_scalp_and_intracranial_folders_are_not_pooled(tmp_path):
    for modality in ("ieeg", "eeg"):
        Study(tmp_path, modality).write()
    with notes.recording() as seen:
        assert [file.path.parent.name for file in find_events(tmp_path)] == ["ieeg"]
    assert warned(seen, "both ieeg and eeg")
    assert "_eeg.edf" in checked(tmp_path, modality="eeg")[0][0]
    for path in tmp_path.glob("sub-01/eeg/*"):
        path.rename(path.with_name(path.name.replace("task-fr", "task-rest")))
    assert [file.task for file in find_events(tmp_path)] == ["fr"]


def test_the_peers_example_takes_real_tables_with_a_signal_under_their_name(shared, tmp_path):
    folder = tmp_path / "sub-LTP063/ses-0/eeg"
    source = shared / "data/ds004395" / folder.relative_to(tmp_path)
    folder.mkdir(parents=True)
    for path in source.iterdir():
        shutil.copyfile(path, folder / path.name)
    sidecar = next(folder.glob("*_eeg.json"))
    names = pd.read_csv(next(folder.glob("*_channels.tsv")), sep="\t").name.tolist()
    edf, seconds = (
        sidecar.with_suffix(".edf"),
        round(json.loads(sidecar.read_text())["RecordingDuration"]),
    )
    write_edf(edf, np.random.default_rng(0).normal(0, 1e-5, (len(names), 500)), names, 500)
    with edf.open("r+b") as stream:  # The check reads no signal, so the rest may be a hole.
        stream.seek(236)
        stream.write(f"{seconds:<8}".encode())
        stream.truncate(256 * (1 + len(names)) + seconds * 1000 * len(names))
    example = yaml.safe_load((ROOT / "config/examples/ds004395.yaml").read_text())
    (line,), seen = checked(tmp_path, **example["analyses"]["peers_context"])
    assert "with 16 lists" in line and "125 channels" in line and ", 0 in no region" in line
    assert all(
        f" 0 {region}" not in line for region in example["analyses"]["peers_context"]["regions"]
    )
    assert seen.warnings == []
