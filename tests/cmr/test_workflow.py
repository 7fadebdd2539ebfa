import json
from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from mnemoflow.cmr.bold import read_subject

from mnemoflow import notes
from mnemoflow.cmr.data.inputs import check, plan
from mnemoflow.cmr.data.reading import read_behavior
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.subjects import pool_subjects
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.write import write
from tests.cmr.data import driven_lists, long_table
from tests.cmr.test_regions import write_mirror

QUICK = {"method": "cmr", "dataset": "own", "starts": 3, "generated_lists": 500}


def checked(source, **options):
    settings = CmrSettings(**options)
    return check(source, settings, plan(source, settings))


@pytest.fixture
def table(tmp_path):
    lists = driven_lists(0, subjects=2, lists=30, nu_tr=0.3, nu_rs=1.0)
    frame = long_table(lists).assign(flat=1)
    frame.to_csv(tmp_path / "recall.csv", index=False)
    return Source(recall_table=tmp_path / "recall.csv")


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    root = tmp_path_factory.mktemp("scans")
    design = Simulation(subjects=2, runs=1, lists_per_run=4, voxel_mm=8, nu_tr=0, nu_rs=0)
    write(root, design, 0)
    return design.source(root)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal_column": "powr"}, "Did you mean 'power'"),
        ({"signal_column": "flat"}, "empty or constant"),
        ({"signal_column": "time", "time_column": "time"}, "follows from their times"),
        ({"subjects": "1"}, "matched as typed"),
        ({"subjects": "01", "lists": {"list": "1"}}, "the model needs 20"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        checked(table, **options)


def test_a_signal_without_times_is_warned_of(table):
    with notes.recording() as seen:
        checked(table, signal_column="power")
    assert "Without `time_column`" in seen.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": {"recall": {"trial_type": "said"}}}, "REC_WORD"),
        ({"events": {"study": {"trial_type": "seen"}}}, "WORD"),
        ({"signal_column": "power"}, "only for a data set's `recall_table`"),
    ],
)
def test_events_that_cannot_serve_are_refused(scans, options, message):
    with pytest.raises(InputError, match=message):
        checked(scans, **options)


def test_behavior_only_needs_no_image(scans):
    units = plan(scans, CmrSettings(behavior_only=True))
    assert {path.suffix for unit in units for path in unit.files} == {".tsv"}
    assert checked(scans, behavior_only=True) == checked(scans)[:1]


def test_runs_that_end_early_or_hold_no_list_give_listed_exclusions(scans, tmp_path):
    settings = CmrSettings(lag_s=20)
    (run,) = runs_of(plan(scans, settings)[0])
    events = pd.read_csv(run.events, sep="\t")
    last = events.query("trial_type == 'REC_WORD'").index[-1]
    events.loc[last, "onset"] = 412
    events.to_csv(tmp_path / "late.tsv", sep="\t", index=False)
    events.assign(list=0).to_csv(tmp_path / "practice.tsv", sep="\t", index=False)
    with notes.recording() as seen:
        late = read_subject([replace(run, events=tmp_path / "late.tsv")], {}, settings)
        empty = read_subject([replace(run, events=tmp_path / "practice.tsv")], {}, settings)
    assert not late.recalls.has_signal[-1]
    assert not late.signal[-1].any()
    assert late.signal[0].all()
    assert len(pool_subjects({"01": late, "02": empty})[0]) == late.recalls.count.sum()
    reasons = " ".join(one.reason for one in seen.exclusions)
    assert "not measured" in reasons
    assert "no usable list" in reasons


def test_ieeg_events_give_the_recalls_that_psifr_counts(shared):
    source = Source(bids=shared / "data/ds004865")
    expected = pd.read_csv(shared / "reference/ds004865_behavior.tsv", sep="\t", dtype=str)
    for session in expected.head(4).itertuples():
        settings = CmrSettings(subjects=session.subject, sessions=session.session)
        recalls, _ = read_behavior(source, settings, *plan(source, settings))
        assert recalls.count.sum() == int(session.correct_recalls)
    assert "lists of 12 items" in checked(Source(bids=shared / "data/ds004789"))[0]


def test_a_column_is_linked_end_to_end(run_workflow, tmp_path):
    lists = driven_lists(0, subjects=2, lists=150, nu_tr=0.3, nu_rs=1.0)
    shorter = long_table(driven_lists(1, subjects=1, lists=10, length=8)).assign(subject="$007")
    frame = pd.concat([long_table(lists), shorter], ignore_index=True)
    frame.loc[frame.query("trial_type == 'recall'").index[::50], "power"] = np.nan
    frame.to_csv(tmp_path / "recall.csv", index=False)
    analysis = {**QUICK, "signal_column": "power", "time_column": "time", "per_subject": True}
    analysis |= {"models": {"01": {"link": ["xi_d"]}}, "hold_out": "lists", "recoveries": 5}
    config = {"datasets": {"own": {"recall_table": "recall.csv"}}, "analyses": {"a": analysis}}
    tables = run_workflow(config).results / "a/tables"
    fit = load_table(tables / "fit.tsv").set_index("model")
    assert fit.loc["joint", "nu_tr"] == pytest.approx(0.3, abs=0.15)
    assert fit.loc["joint", "nu_rs"] == pytest.approx(1.0, abs=0.5)
    assert "not assessed" in load_table(tables / "parameters.tsv")["status"].tolist()
    assert load_table(tables / "link.tsv")["significant"].all()
    assert load_table(tables / "model_links.tsv")["significant"].tolist() == [True]
    assert load_table(tables / "model_comparison.tsv")["ci_low"].notna().tolist() == [False, True]
    assert "nu_rs" in load_table(tables / "recovery_summary.tsv")["parameter"].tolist()
    assert set(load_table(tables / "subject_fits.tsv")["subject"]) == {"01", "02", "$007"}
    assert set(load_table(tables / "behavior.tsv")["list_length"]) == {8, 16}
    assert load_table(tables / "exclusions.tsv")["reason"].str.contains("not measured").any()


@pytest.mark.extended
@pytest.mark.parametrize("variant", ["strict", "published"])
def test_a_run_sheet_with_the_default_atlas_and_no_effect(run_workflow, tmp_path, scans, variant):
    rows = []
    for subject in ("01", "02"):
        (bold,) = scans.fmriprep.glob(f"sub-{subject}/func/*preproc_bold.nii.gz")
        (events,) = scans.bids.glob(f"sub-{subject}/func/*events.tsv")
        rows.append({"subject": subject, "task": "fr", "run": 1, "bold": bold, "events": events})
    # A quiet patch of the right hemisphere, in which one subject has a dead voxel.
    image = nib.load(bold)
    percent = np.zeros((*image.shape[:3], 5))
    percent[-4:-2, :2, 1:3, 1] = 50
    write_mirror(tmp_path / "m", {"Juelich": percent, "HarvardOxford": 0 * percent}, image.affine)
    data = image.get_fdata()
    data[-3, 1, 1] = np.nan
    rows[1]["bold"] = tmp_path / "dead.nii.gz"
    nib.save(nib.Nifti1Image(data.astype(np.float32), image.affine), rows[1]["bold"])
    pd.DataFrame(rows).assign(tr=2).to_csv(tmp_path / "runs.tsv", sep="\t", index=False)

    config = {
        "mirror": "m",
        "datasets": {"own": {"runs": "runs.tsv", "space": "MNI152"}},
        "analyses": {"a": {**QUICK, "variant": variant, "jobs": 1, "voxel_p": 1e-6}},
    }
    if variant == "strict":
        config["analyses"]["a"]["models"] = {"sharp": {"link": ["tau"]}}
    results = run_workflow(config).results / "a"
    assert (results / "figures/model_maps.png").exists() == (variant == "strict")
    assert load_table(results / "tables/thresholds.tsv")["voxels"].tolist() == [7] * 3
    assert load_table(results / "tables/clusters.tsv").empty
    assert {"voxels", "region"} <= set(load_table(results / "tables/exclusions.tsv")["level"])
    assert "Jülich" in json.loads((results / "summary.json").read_bytes())["methods"]
    assert (results / "figures/axis.png").exists()


def test_the_demo_fits_real_recall_and_its_maps_are_sound(demo):
    curves = load_table(demo / "cmr_recall/tables/behavior.tsv").query("opportunities > 500")
    for _, curve in curves.groupby("curve"):
        assert curve["pooled"].corr(curve["model"]) > 0.9
    inside = nib.load(demo / "cmr_demo/maps/desc-regions_dseg.nii.gz").get_fdata() > 0
    for model in ("tr", "rs", "joint"):
        stem = f"{demo}/cmr_demo/maps/desc-{model}"
        assert nib.load(f"{stem}_deviance.nii.gz").get_fdata().min() > -1e-5
        assert nib.load(f"{stem}_converged.nii.gz").get_fdata()[inside].mean() > 0.97
    clusters = load_table(demo / "cmr_demo/tables/clusters.tsv").query("significant")
    baseline = load_table(demo / "cmr_demo/tables/fit.tsv")["neg_log_likelihood"].item()
    assert (clusters.query("cluster == 1")["neg_log_likelihood"] < baseline - 10).all()
