"""What users' files and settings lead to, from the check to the finished workflow."""

import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from calibration.eica import FACTORS
from mnemoflow.eica.data.reading import read_groups
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.eica.write import write
from mnemoflow.simulate.fmri.generate import head_motion
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.yaml_text import read_yaml
from tests.fmri.files import series, write_image
from tests.running import ROOT

SIMULATION = Simulation(subjects=7, voxel_mm=16, noise_fwhm_mm=10, amplitude=6)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    write(root, SIMULATION, seed=0)
    return root


@pytest.fixture
def study(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "study")


def check(root, **settings):
    settings = EicaSettings(method="eica", **{"factors": FACTORS, **settings})
    return Plan.make(SIMULATION.source(root), settings)


def edit(root, pattern, change):
    paths = sorted(root.rglob(pattern))
    assert paths
    for path in paths:
        change(pd.read_csv(path, sep="\t")).to_csv(path, sep="\t", index=False, na_rep="n/a")


def shake(confounds):
    steps = 2.0 * (np.arange(len(confounds)) % 2)
    return confounds.assign(trans_x=steps, framewise_displacement=2.0)


def test_a_clean_study_loses_nothing(pristine):
    plan = check(pristine, covariates=["vividness"], group_column="diagnosis")
    assert "group control: 3 subjects" in plan.description
    assert (plan.exclusions, plan.warnings) == ([], [])
    assert "condition remote/neutral: 16 to 16 events per subject" in plan.description


def test_a_subject_who_lacks_a_condition_is_listed(study):
    edit(study, "sub-02*events.tsv", lambda events: events.assign(valence="neutral"))
    (lost,) = check(study).exclusions
    assert (lost.level, lost.item) == ("subject", "02")
    assert "'recent/positive', 'remote/positive'" in lost.reason


def test_a_run_of_spikes_is_listed_and_costs_the_subject_only_if_a_condition_goes_with_it(study):
    edit(study, "sub-03*run-*2_desc-confounds*.tsv", shake)
    run, subject = check(study).exclusions
    assert (run.level, subject.level, subject.item) == ("run", "subject", "03")
    assert "of its 124 volumes are motion spikes" in run.reason
    assert check(study, factors={"recency": FACTORS["recency"]}).exclusions == [run]


def test_events_outside_every_condition_are_listed(study):
    def mistype(events):
        events.loc[2, "valence"] = "postive"
        return events

    edit(study, "sub-01*run-*1_events.tsv", mistype)
    (lost,) = check(study).exclusions
    assert lost.reason.startswith("1 match no condition")
    assert lost.reason.endswith("line 4")


def test_fir_bins_that_miss_the_scans_give_a_warning_whose_remedy_works(study):
    delay_s = SIMULATION.start_time_s - 1.2  # Every scan then comes 1.2 s after its bin's time.
    edit(study, "*events.tsv", lambda events: events.assign(onset=events["onset"] + delay_s))
    (warning,) = set(check(study, basis="fir", subjects=["01"]).warnings)
    assert "too early. Add 1.2 to both ends of window_s" in warning
    assert check(study, basis="fir", subjects=["01"], window_s=(-4.8, 28.2)).warnings == []


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("01 01 01 1 1 1 1", None),
        ("none none none $a$ $a$ $a$ $a$", None),
        ("a a a b b b n/a", "names no group for subject '07'"),
        ("a a a b - - -", "'-' names no group"),
        ("1 1 1 1.0 1.0 1.0 1", "'1', '1.0' differ only"),
        ("a a a b b b", "names no group for subject '07'"),
        ("a a a b b b B", "'B', 'b' differ only in case"),
    ],
)
def test_groups_are_read_as_typed_and_none_may_be_missing(tmp_path, cells, expected):
    subjects, path = SIMULATION.unit_labels(), tmp_path / "participants.tsv"
    rows = [f"sub-{x}\t{cell}\n" for x, cell in zip(subjects, cells.split(), strict=False)]
    path.write_text("".join(["participant_id\tdx\n", *rows[::-1], "sub-99\tother\n"]))
    source = Source(bids=tmp_path)
    if expected is None:
        assert read_groups(source, subjects, "dx") == cells.split()
    else:
        with pytest.raises(InputError, match=f"participants.tsv.*{expected}"):
            read_groups(source, subjects, "dx")


def test_levels_can_be_runs(pristine):
    halves = {"early": {"file.run": ["01", "2"]}, "late": {"file.run": ["3", "4"]}}
    plan = check(pristine, factors={"half": halves})
    assert "condition late: 32 to 32 events per subject" in plan.description


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fourier_order": 8}, "(?s)No subject's design can be estimated.*fewer basis functions"),
        ({"covariates": ["vivdness"]}, "participants.tsv.*vividness"),
        ({"covariates": ["vividness"], "subjects": ["01", "02"]}, "vary over 4 subjects"),
        ({"events": {"trial_type": "probe"}}, "`events` matches no event.*'question'"),
        ({"events": {"file.task": "rest"}}, "file.task = 'rest', but the runs have 'recollect'"),
        ({"nuisance_events": {"x": {"valence": "neutral"}}}, "line 2: this event belongs to .*'x'"),
        ({"order": 300, "exclude_subjects": ["07"]}, "only 264 rows"),
        ({"group_column": "diagnoses"}, "participants.tsv.*diagnosis"),
        ({"group_column": "diagnosis", "exclude_subjects": ["07"]}, "'control' has fewer"),
        ({"group_column": "diagnosis", "subjects": ["01", "02"]}, "needs 2 to 8 groups"),
    ],
)
def test_faults_stop_the_check_with_their_cause(pristine, settings, message):
    with pytest.raises(InputError, match=message):
        check(pristine, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window_s": (3, 27)}, "at or before the event"),
        ({"window_s": (0, 12), "covariates": ["age"]}, "integral_s"),
        ({"factors": {"time": {"pre": {}, "post": {}}}}, "cannot be named 'time'"),
        ({"factors": {"a": {"only": {}}}}, "two or more levels"),
        ({"factors": {str(n): {"x": {}, "y": {}} for n in range(7)}}, "the limit is 64"),
        ({"order": 300, "icasso": {"runs": 50}}, "15000 estimates"),
        ({"factors": {"group": {"a": {}, "b": {}}}, "group_column": "x"}, "named 'group'"),
        ({"group_column": "x", "covariates": ["x"]}, "both group_column and a covariate"),
        ({"jobs": 31}, "icasso.runs is only 30"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        EicaSettings(**settings)


def test_the_ds001748_example_fits_the_real_events_and_file_names(shared, tmp_path):
    bids, rng = shared / "data/ds001748", np.random.default_rng(0)
    config = read_yaml(ROOT / "config/examples/ds001748_eica.yaml")
    space = config["datasets"]["retrieval"]["space"]
    motion = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    for name in pd.read_csv(bids / "ABSENT_FILES.tsv", sep="\t")["path"]:
        stem = tmp_path / name.removesuffix("_bold.nii.gz")
        stem.parent.mkdir(parents=True, exist_ok=True)
        write_image(f"{stem}_space-{space}_desc-preproc_bold.nii.gz", series(150), tr=3)
        confounds = pd.DataFrame(head_motion(150, 0.03, rng), columns=motion)
        confounds.to_csv(f"{stem}_desc-confounds_timeseries.tsv", sep="\t", index=False)
    source = Source(bids=bids, fmriprep=tmp_path, space=space)
    example = config["analyses"]["retrieval_networks"]

    plan = Plan.make(source, EicaSettings(**{**example, "exclude_subjects": []}))
    assert plan.exclusions == []
    assert "condition semantic: 21 to 25 events per subject" in plan.description
    assert "covariate age: known for 4 of 4 subjects" in plan.description
    # The example's comment foresees the warning of variance inflation.
    (warning,) = [text for text in plan.warnings if "variance_inflation" not in text]
    assert f"Subject {example['exclude_subjects'][0]} has fewer than 4 events" in warning


@pytest.mark.extended
def test_the_workflow_finishes_without_a_subject_a_run_and_a_covariate(study, run_workflow):
    edit(study, "sub-03*run-*2_desc-confounds*.tsv", shake)
    edit(study, "participants.tsv", lambda table: table.assign(vividness=table["vividness"][1:]))
    analysis = {"method": "eica", "dataset": "lab", "factors": FACTORS, "basis": "fir"}
    analysis |= {"covariates": ["vividness"], "order": 12, "jobs": 2, "icasso": {"runs": 10}}
    analysis["group_column"] = "diagnosis"
    dataset = {"bids": str(study / "bids"), "fmriprep": str(study / "fmriprep")}
    results = run_workflow({"datasets": {"lab": dataset}, "analyses": {"a": analysis}}).results

    lost = load_table(results / "a/tables/exclusions.tsv")
    assert set(lost["level"]) == {"subject", "run", "component"}
    assert set(lost.query("level == 'subject'")["item"]) == {"01", "03"}
    courses = load_table(results / "a/tables/time_courses.tsv")
    assert sorted(set(courses["subject"])) == ["01", "02", "04", "05", "06", "07"]
    assert set(load_table(results / "a/tables/correlations.tsv")["subjects"]) == {5}
    curves = load_table(results / "a/tables/curves.tsv").query("effect == 'group:recency:time'")
    assert set(curves.query("levels == 'patient/recent'")["subjects"]) == {3}
    own = sorted(results.glob("a/maps/sub-*_desc-components_stat.nii.gz"))
    assert [nib.load(path).shape[3] for path in own] == [12] * 6


@pytest.mark.extended
def test_pure_noise_finishes_with_empty_results(run_workflow):
    simulate = {"design": "eica", "subjects": 4, "voxel_mm": 20, "blocks": 2, "amplitude": 0}
    analysis = {"method": "eica", "dataset": "noise", "factors": FACTORS, "alpha": 0.001}
    analysis["covariates"] = ["vividness"]
    config = {"datasets": {"noise": {"simulate": simulate}}, "analyses": {"a": analysis}}
    results = run_workflow(config).results
    assert load_table(results / "claims.tsv")["verdict"].tolist() == ["pass"]
    for name in ("follow_ups", "correlations", "clusters"):
        assert load_table(results / f"a/tables/{name}.tsv").empty


@pytest.mark.extended
def test_two_subjects_are_tested_but_their_maps_are_not_thresholded(pristine, run_workflow):
    dataset = {"bids": str(pristine / "bids"), "fmriprep": str(pristine / "fmriprep")}
    analysis = {"method": "eica", "dataset": "lab", "subjects": ["01", "02"], "alpha": 0.9}
    run = run_workflow({"datasets": {"lab": dataset}, "analyses": {"a": analysis}})
    assert load_table(run.results / "a/tables/components.tsv")["significant"].any()
    assert load_table(run.results / "a/tables/clusters.tsv").empty
    assert "not thresholded" in (run.results / "logs/a/maps.log").read_text()
