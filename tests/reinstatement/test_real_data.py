"""The Computational Memory Lab's real events, channels and electrodes."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from mnemoflow import notes
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.io.ieeg.channels import read_channels
from mnemoflow.io.ieeg.recordings import Recording
from mnemoflow.io.ieeg.regions import channel_regions
from mnemoflow.io.ieeg.timing import place_lists
from mnemoflow.io.tables import load_table
from mnemoflow.reinstatement.data.work import as_session
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.slopes import lag_slopes
from mnemoflow.reinstatement.subjects import fit_subjects
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.signal import synthesise, write_edf
from mnemoflow.simulate.reinstatement.states import modulate
from tests.reinstatement.helpers import measure_only, reasons
from tests.running import ROOT

DEFAULTS = ReinstatementSettings()


def test_example_configs_score_all_real_events_as_psifr_does(shared, run_workflow):
    config = {"datasets": {}, "analyses": {}}
    for name in ("ds004865", "ds004789"):
        example = yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())
        for key in example["datasets"]:
            config["datasets"][key] = {"bids": str(shared / "data" / name)}
        for key, analysis in example["analyses"].items():
            config["analyses"][key] = analysis | {"behavior_only": True}

    results = run_workflow(config).results

    ours = load_table(results / "pyfr_context/tables/behavior.tsv")
    expected = pd.read_csv(
        shared / "reference/ds004865_behavior.tsv", sep="\t", dtype={"session": str}
    )
    matched = expected[["subject", "session"]].merge(ours, how="left")
    for column in ("lists", "correct_recalls", "temporal_clustering"):
        np.testing.assert_allclose(matched[column], expected[column], atol=1e-6)
    assert len(ours) == 49
    assert len(load_table(results / "fr1_context/tables/behavior.tsv")) == 27
    excluded = load_table(results / "fr1_context/tables/exclusions.tsv").set_index("item").reason
    assert "no recalls" in excluded["sub-R1015J ses-0"]
    assert "more than once" in excluded["sub-R1093J ses-0 list 11"]
    assert "practice" in excluded["sub-R1275D ses-0 list -1"]


@pytest.mark.parametrize(
    ("dataset", "name", "kept"),
    [
        ("ds004789", "sub-R1001P ses-0", range(1, 26)),
        ("ds004789", "sub-R1003P ses-0", range(1, 23)),  # restarted within one recording
        ("ds004789", "sub-R1113T ses-0", range(18, 26)),  # earlier samples are -1
        ("ds004789", "sub-R1281E ses-3", range(3, 26)),  # samples start again after list 2
        ("ds004865", "sub-TJ019 ses-1", range(1, 8)),  # and here during list 7
        ("ds004865", "sub-TJ069 ses-2", []),  # samples count at twice the stated rate
    ],
)
def test_faulty_clocks_are_trimmed(shared, dataset, name, kept):
    (events,) = (file for file in find_events(shared / "data" / dataset) if file.name == name)
    sidecar = json.loads(min(events.path.parent.glob("*_ieeg.json")).read_text())
    rate_hz = sidecar["SamplingFrequency"]
    lists = read_lists(events.path, DEFAULTS.events, name)
    with notes.recording() as seen:
        placed = place_lists(lists, "sample", rate_hz, rate_hz * sidecar["RecordingDuration"], name)
    assert [int(one.source.label) for one in placed] == list(kept)
    assert len(reasons(seen, "list")) == len(lists) - len(placed) or reasons(seen, "recording")


def real_channels(table):
    """A channels table's channels, as if the signal file held them all."""
    names = pd.read_csv(table, sep="\t", dtype=str, keep_default_na=False).name.tolist()
    electrodes = next(table.parent.glob("*_electrodes.tsv"))
    channels = read_channels(Recording(table, None, table, electrodes, None), names, table.name)
    return names, channels, channel_regions(channels, DEFAULTS.regions, DEFAULTS.region_columns)


@pytest.mark.parametrize("dataset", ["ds004865", "ds004789"])
def test_most_real_channels_get_a_place_and_a_lobe(shared, dataset):
    listed, regions = 0, []
    for table in (shared / "data" / dataset).rglob("*_channels.tsv"):
        names, _, own = real_channels(table)
        listed += len(names)
        regions += own
    assert len(regions) > 0.95 * listed
    assert set(regions) == {"", *DEFAULTS.regions}
    assert regions.count("") < 0.2 * len(regions)


def test_signal_under_a_real_sessions_name_is_found_by_sample_and_lost_by_onset(shared, tmp_path):
    folder = tmp_path / "sub-TJ005/ses-5/ieeg"
    folder.mkdir(parents=True)
    for path in (shared / "data/ds004865/sub-TJ005/ses-5/ieeg").iterdir():
        shutil.copyfile(path, folder / path.name)
    stem = folder / "sub-TJ005_ses-5_task-pyFR"
    _, channels, regions = real_channels(next(folder.glob("*bipolar_channels.tsv")))
    # A few of the session's channels keep the test quick; the others are listed as absent.
    chosen = [
        k for lobe in ("temporal", "frontal") for k in np.flatnonzero(np.array(regions) == lobe)[:5]
    ]
    names, lobes = channels.names[chosen].tolist(), [regions[k] for k in chosen]
    lists = read_lists(next(folder.glob("*_events.tsv")), DEFAULTS.events, "TJ005")
    rng = np.random.default_rng(0)
    modulation = modulate(lists, lobes, 5, 1.0, Simulation(context=1), rng)
    volts = synthesise(lists, modulation, 400, 400 * 3102, 60, rng)
    write_edf(folder / f"{stem.name}_acq-bipolar_ieeg.edf", volts, names, 400)

    def falls(timing):
        """In the weaker direction; NaN where nothing drifts."""
        settings = ReinstatementSettings(log_power=True, min_features=2)
        session = as_session(measure_only(tmp_path, timing=timing), settings)
        profiles, _ = fit_subjects([session], settings)
        weaker = -lag_slopes(profiles.tested).slope[0, :, 0].max(axis=-1)
        return dict(zip(profiles.regions, weaker, strict=True))

    by_sample = falls("sample")
    assert by_sample["temporal"] > 0.03 > by_sample["frontal"]
    assert not falls("onset")["temporal"] > 0.03
