import json
import os
import subprocess
from importlib import import_module
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.check import check_runs
from mnemoflow.io.fmri.confounds import load_confounds, load_motion
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.events import load_events
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import block, brain, noise, simulate_run, sphere
from mnemoflow.simulate.fmri.settings import FmriSimulation
from mnemoflow.stats.hrf import regressor
from mnemoflow.stats.nuisance import legendre_basis, residualize

SCANNER = FmriSimulation(subjects=2, voxel_mm=16, start_time_s=0.9, motion_artifact_sd=2)
EVENTS = pd.DataFrame({"trial_type": "word", "onset": np.arange(20, 380, 21.5), "duration": 4})
CENTER_MM = (-40, -50, 20)


def write_all(root):
    rng = np.random.default_rng(0)
    mask = brain(SCANNER)
    course = regressor(EVENTS.onset, EVENTS.duration, SCANNER.frame_times_s(200))
    signal = 5 * np.outer(course, sphere(mask, CENTER_MM, 30))
    write_dataset(root, SCANNER, "test", {"vividness": [1.5, np.nan]})
    for subject in SCANNER.unit_labels():
        run = simulate_run(mask, 200, SCANNER, rng, signal)
        write_run(root, SCANNER, subject, "words", 1, run, EVENTS)
    return run


def test_a_planted_effect_comes_back_through_the_readers(tmp_path):
    last = write_all(tmp_path)
    settings = FmriSettings(discard_volumes=3, confounds="motion6")
    with notes.recording() as seen:
        units = plan_subjects(SCANNER.source(tmp_path), settings)
        check_runs(units, settings, need_motion=True, same_space=True)
        header = read_header(runs_of(units[-1])[0], settings)
        mask = brain_mask([header], settings)
    assert [unit.label for unit in units] == SCANNER.unit_labels()
    assert not seen.warnings and {item.level for item in seen.exclusions} == {"volumes"}

    bold, events = load_bold(header, mask), load_events(header)
    np.testing.assert_allclose(bold, last.bold[3:], atol=0.5)
    np.testing.assert_allclose(load_motion(header, settings).parameters, last.motion[3:], atol=1e-8)
    times_s = header.frame_times_s
    nuisance = np.hstack([legendre_basis(times_s, 2), load_confounds(header, settings)])
    design = np.column_stack([regressor(events.onsets_s, events.durations_s, times_s), nuisance])
    effect = np.linalg.lstsq(design, bold / 100)[0][0]
    planted = sphere(mask, CENTER_MM, 30)
    assert effect[planted].mean() == pytest.approx(5, abs=0.5)
    assert abs(effect[~planted].mean()) < 0.2
    assert residualize(bold / 100, design).std() == pytest.approx(1, abs=0.1)


def test_the_same_seed_writes_the_same_bytes(tmp_path):
    def contents(root):
        write_all(root)
        return {p.relative_to(root): p.read_bytes() for p in root.rglob("*") if p.is_file()}

    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_noise_has_the_stated_variance_and_correlations():
    settings = FmriSimulation(autocorrelation=0.5, noise_fwhm_mm=6)
    series = noise(block((8, 8, 8)), 2000, settings, np.random.default_rng(0)).reshape(-1, 8, 8, 8)
    assert series.var() == pytest.approx(1, abs=0.02)
    assert np.mean(series[1:] * series[:-1]) == pytest.approx(0.5, abs=0.02)
    assert np.mean(series[:, 1:] * series[:, :-1]) == pytest.approx(2**-0.5, abs=0.02)


def test_drift_and_motion_scale_with_their_settings():
    def variance(**options):
        settings = FmriSimulation(noise_fwhm_mm=0, **options)
        run = simulate_run(block((12, 12, 12)), 100, settings, np.random.default_rng(0))
        return np.var(run.bold / 100)

    assert variance(drift_sd=0, motion_artifact_sd=0) == pytest.approx(1, rel=0.05)
    assert variance(drift_sd=2, motion_artifact_sd=0) == pytest.approx(5, rel=0.1)
    assert variance(drift_sd=0, motion_artifact_sd=2) == pytest.approx(5, rel=0.1)
    assert variance(drift_sd=0, motion_artifact_sd=2, motion_mm=0) == pytest.approx(1, rel=0.05)


def test_grids_reach_from_a_small_box_to_a_whole_brain():
    assert brain(FmriSimulation(voxel_mm=3.35)).n_voxels == pytest.approx(50_000, rel=0.02)
    small = brain(FmriSimulation(voxel_mm=3, box_mm=((24, 30), (-30, -21), (-12, -12))))
    assert small.xyz_mm[[0, -1]].tolist() == [[24, -30, -12], [30, -21, -12]]
    with pytest.raises(InputError, match="no part of the MNI brain"):
        brain(FmriSimulation(box_mm=((90, 99), (0, 9), (0, 9))))


def validator_errors(folder):
    """Run the validator's own script, as its launcher does but without access to the network."""
    from deno import find_deno_bin

    script = files("bids_validator_deno") / "bids-validator.js"
    command = [find_deno_bin(), "run", "--allow-read", "--allow-env", "--allow-run=git", script]
    environment = {**os.environ, "DENO_NO_UPDATE_CHECK": "1", "DENO_NO_PROMPT": "1"}
    done = subprocess.run([*command, folder, "--json"], capture_output=True, env=environment)
    assert done.stdout, done.stderr.decode()
    issues = json.loads(done.stdout)["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


@pytest.mark.extended
def test_the_raw_data_set_is_valid_bids(tmp_path):
    write_all(tmp_path)
    assert validator_errors(tmp_path / "bids") == []
    next((tmp_path / "bids").rglob("*_bold.json")).write_text('{"RepetitionTime": 3}')
    assert validator_errors(tmp_path / "bids")


@pytest.mark.extended
@pytest.mark.parametrize("method", ["cmr", "searchlight", "eica", "encoding"])
def test_each_design_is_valid_bids(tmp_path, method):
    settings = import_module(f"mnemoflow.simulate.{method}.settings").Simulation(subjects=2)
    import_module(f"mnemoflow.simulate.{method}.write").write(tmp_path, settings, 0)
    assert validator_errors(tmp_path / "bids") == []
