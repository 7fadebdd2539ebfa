"""The analysis through Snakemake."""

import json

import pytest
from pydantic import ValidationError

from mnemoflow.io.tables import load_table
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.write import write
from tests.reinstatement.helpers import edit_table


def test_the_demo_finds_context_in_the_temporal_lobe_and_drift_in_all(demo):
    tables = demo / "reinstatement_demo/tables"
    behavior = load_table(tables / "behavior.tsv")
    fixed = ["subject", "session", "lists", "correct_recalls", "temporal_clustering"]
    assert list(behavior.columns[:5]) == fixed
    assert behavior.subject[0] == "01"
    tests = load_table(tables / "reinstatement.tsv").set_index(["region", "window"])
    assert tests.result["temporal", "fixed"] == "reinstatement"
    assert (load_table(tables / "drift.tsv").t < -4).all()


@pytest.mark.extended
@pytest.mark.parametrize("with_signal", [True, False])
def test_too_little_data_is_stated_and_nothing_breaks(tmp_path, run_workflow, with_signal):
    root = tmp_path / "my data"
    write(root, Simulation(subjects=3, lists=6, lobes=["temporal"], file_format="brainvision"), 0)
    for path in root.glob("sub-01/**/*.vhdr" if with_signal else "**/*.vhdr"):
        path.unlink()
    edit_table(next(root.glob("sub-02/**/*_channels.tsv")), lambda f: f.assign(status="bad"))
    analysis = {"method": "reinstatement", "dataset": "own", "regions": {"$a <b>": "*temporal"}}

    run = run_workflow({"datasets": {"own": {"bids": str(root)}}, "analyses": {"few": analysis}})

    tables = run.results / "few/tables"
    assert set(load_table(tables / "reinstatement.tsv").result) == {"not enough data"}
    assert len(load_table(tables / "behavior.tsv")) == 3
    assert set(load_table(tables / "channels.tsv").subject) == ({"03"} if with_signal else set())
    excluded = load_table(tables / "exclusions.tsv").query("level == 'recording'")
    assert {"sub-01 ses-1", "sub-02 ses-1"} <= set(excluded["item"])
    methods = json.loads((run.results / "few/summary.json").read_text())["methods"]
    assert ("Hilbert" in methods) == with_signal


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"recall_window_s": [0.2, -0.6]}, "must end"),
        ({"bands_hz": {"theta": [8, 4]}}, "low, high"),
        ({"regions": {"all": "*"}}, "other than"),
        ({"window_search": {"step_s": 0.02}}, "limit is 2000 windows"),
        ({"window_search": {"onsets_s": [0, -1]}}, "ascend"),
        ({"sign_flips": 10**7}, "1000000"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        ReinstatementSettings(**settings)
