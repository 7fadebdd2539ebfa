"""The simulated design, the claims made of it, and the workflow on awkward data."""

import shutil

import numpy as np
import pytest
import yaml

from calibration.searchlight import ANALYSIS, box, judge, simulate_group
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.output.claims import Findings, readout_claims
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.searchlight.spheres import find_spheres
from mnemoflow.simulate.fmri.generate import brain
from mnemoflow.simulate.searchlight.generate import plant_regions
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.simulate.searchlight.write import write
from tests.running import ROOT

EXAMPLE = yaml.safe_load((ROOT / "config/examples/fmriprep_searchlight.yaml").read_text())


def test_the_planted_pattern_is_nearly_invisible_to_sphere_means():
    regions = plant_regions(brain(Simulation()), Simulation())
    voxels = regions.voxels["pattern"]
    patterns = np.zeros((20, len(voxels)), dtype=np.float32)
    patterns[:, voxels] = np.random.default_rng(0).normal(size=(20, voxels.sum())) @ regions.silent
    patterns /= np.sqrt((patterns[:, voxels] ** 2).mean(axis=1, keepdims=True))
    assert np.abs(find_spheres(regions.mask.inside).means(patterns)).max() < 0.15


def test_planted_effects_are_found_and_absent_ones_are_not():
    # The box is no wider than its regions, so it has no room for them to move.
    planted = Simulation(location_sd_mm=0)
    null = Simulation(effect=0, bias_effect=0, subject_sd=0, slow_behavior_sd=0)
    both = [SearchlightSettings(variant=name, **ANALYSIS) for name in ("strict", "published")]
    groups, voxels = (
        [simulate_group(box(), own, both[0], 0) for own in (planted, null)],
        box().voxels,
    )
    for settings in both:
        found, false = (judge(group, settings, 1).p < 0.05 for group in groups)
        assert found[0, 0, voxels["pattern"]].mean() > 0.5
        assert found[1, 2, voxels["mean"]].mean() > 0.5
        assert found[1, 0, voxels["pattern"]].mean() < 0.15
        assert false.mean() < 0.01


@pytest.mark.parametrize(("label", "verdicts"), [(0, "FPFFP"), (1, "PFPPF")])
def test_claims_fail_when_nothing_or_everything_is_significant(label, verdicts):
    everywhere = np.ones((2, 2, 2), dtype=bool)
    truth = {"separation": 1}
    for region, scans in {"pattern": (-2, -1), "mean": (2, 3), "bias": (-2, -1)}.items():
        truth |= {region: everywhere, f"{region}_scans": np.array(scans), f"{region}_effect": 1}
    maps = dict.fromkeys(CLASSIFIERS, np.full((2, 2, 2, 4), label))
    found = Findings(dict.fromkeys(CLASSIFIERS, everywhere), maps, maps, maps)
    settings = SearchlightSettings(**EXAMPLE["analyses"]["recollection"])
    claims = readout_claims(found, truth, settings)
    assert "".join(claim.verdict[0].upper() for claim in claims) == verdicts


def test_the_demos_tables_and_maps_agree(demo):
    results = demo / "searchlight_demo"
    clusters = load_table(results / "tables/clusters.tsv").query("significant")
    windows = load_table(results / "tables/windows.tsv").query("measure == 'D_RL'")
    by_cell = windows.set_index(["cluster", "classifier", "window"])["mean"]
    assert clusters.query("classifier == 'mvpa' and window == 1").region.iloc[0].startswith("Right")
    for row in clusters.itertuples():
        labels, _ = load_map(results / f"maps/desc-{row.classifier}Clusters_dseg.nii.gz")
        assert (labels[..., row.window - 1] == row.cluster).sum() == row.spheres
        assert by_cell[row.cluster, row.classifier, row.window] == pytest.approx(row.d_rl, abs=1e-5)


@pytest.mark.extended
def test_the_example_copes_with_gaps_and_does_not_depend_on_the_jobs(run_workflow, tmp_path):
    write(tmp_path / "data", Simulation(subjects=5, voxel_mm=12, train_runs=2, test_runs=1), 0)
    for events in (tmp_path / "data/bids/sub-02/func").glob("*plurals*events.tsv"):
        events.write_text(events.read_text().replace("\tstudied\tnew", "\tstudied\told"))
    for lost in ("sub-03/func/*plurals*", "sub-04/func/*instructed_run-2*"):
        for path in (tmp_path / "data").glob(f"*/{lost}"):
            path.unlink()
    analysis = EXAMPLE["analyses"]["recollection"] | {"radius_mm": 24, "control_glm": False}
    analysis |= {"variant": "published", "shuffles": 2000, "cluster_shuffles": 100}

    def run(**changes):
        config = EXAMPLE | {"analyses": {"recollection": analysis | changes}}
        return run_workflow(config).results / "recollection"

    results = run(shuffle_jobs=1)
    left_out = load_table(results / "tables/exclusions.tsv").query("level == 'subject'")
    assert set(left_out.item) == {"02", "03", "04"}
    counts = load_table(results / "tables/windows.tsv").groupby("measure").subjects.max()
    assert counts.to_dict() == {"D_RL": 3, "D_STUDIED": 2}

    shutil.copyfile(results / "tables/clusters.tsv", tmp_path / "first.tsv")
    again = run(shuffle_jobs=3) / "tables/clusters.tsv"
    assert again.read_bytes() == (tmp_path / "first.tsv").read_bytes()
