"""Betas of three classes in differently shaped brains, through the warp and named regions."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes, searchlight
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.inputs import check, plan
from mnemoflow.searchlight.data.reading import open_subject
from mnemoflow.searchlight.data.spaces import load_warp
from tests.fmri.files import write, write_image
from tests.fmri.warps import Brain

PLANTED_MM, MIDDLE_MM, RADIUS_MM = np.array([9, -27, 24]), np.array([0, -21, 18]), 8
MNI = "MNI152NLin2009cAsym"
CLASSES = {name: {"kind": name} for name in "abc"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A run sheet of six subjects, and the analysis of it."""
    folder, rng, rows = tmp_path_factory.mktemp("own_spaces"), np.random.default_rng(0), []
    kinds = np.tile([0, 1, 2], 5)
    write(folder / "events.tsv", "kind\n" + "".join(f"{'abc'[kind]}\n" for kind in kinds))
    for subject in range(6):
        brain, axes = Brain.numbered(subject), np.diag([4.0 * (-1) ** subject, 4, 4])
        affine = nib.affines.from_matvec(axes, brain.own(MIDDLE_MM) - axes @ np.full(3, 5.5))
        xyz_mm = Grid((12, 12, 12), affine).to_mm(np.moveaxis(np.indices((12, 12, 12)), 0, -1))
        planted = np.linalg.norm(xyz_mm - brain.own(PLANTED_MM), axis=-1) <= RADIUS_MM
        patterns = planted[..., None] * rng.standard_normal((12, 12, 12, 3))
        transform = brain.write_composite(folder / f"{subject}.h5").name
        for run in (1, 2, 3):
            betas = 0.8 * patterns[..., kinds] + rng.standard_normal((12, 12, 12, len(kinds)))
            name = write_image(folder / f"{subject}_{run}.nii", betas, affine).name
            rows.append((subject, "t", run, name, "events.tsv", transform))
    columns = ["subject", "task", "run", "betas", "events", "transform"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "runs.csv", index=False)

    grid = Grid((40, 40, 40), nib.affines.from_matvec(2 * np.eye(3), MIDDLE_MM - 40))
    xyz_mm = grid.to_mm(np.moveaxis(np.indices(grid.shape), 0, -1))
    near, far = (np.linalg.norm(xyz_mm - at, axis=-1) <= 8 for at in (PLANTED_MM, (-9, -15, 9)))
    image = str(write_image(folder / "labels.nii", np.int16(near + 2 * far), grid.affine))
    regions = {"planted": {"image": image, "labels": 1}, "empty": {"image": image, "labels": 2}}
    analysis = {"train": {"task": "t", "classes": CLASSES}, "regions": regions, "warp": {}}
    return folder / "runs.csv", analysis | {"radius_mm": 6, "fwhm_voxels": 0}


def planned(study, **changes):
    source, settings = Source(runs=study[0]), searchlight.SearchlightSettings(**study[1] | changes)
    return source, settings, plan(source, settings)


def center_of(accuracy, mask):
    best = accuracy > (accuracy.max() + 1 / 3) / 2
    return mask.xyz_mm[best].mean(axis=0)


def test_a_region_planted_in_differently_shaped_brains_lands_in_one_place(study):
    _, settings, units = planned(study)
    warped, before, after = [], [], []
    for unit in units:
        runs = open_subject(unit, read_design(unit, settings), settings)
        own = searchlight.train_subject(runs, settings)
        warped.append(searchlight.warp_subject(own, load_warp(unit, own.mask, settings.warp)))
        for centers, result in ((before, own), (after, warped[-1])):
            centers.append(center_of(result.maps.accuracy[0], result.mask))
    assert np.linalg.norm(before - PLANTED_MM, axis=1).min() > 8
    assert np.linalg.norm(after - PLANTED_MM, axis=1).max() < 4  # One of their voxels.

    group = searchlight.gather_subjects(warped)
    found = searchlight.judge_accuracy(group, settings).accuracy_clusters.query("significant")
    (center_mm,) = found.query("classifier == 'mvpa'").filter(like="center").to_numpy()
    assert np.linalg.norm(center_mm - PLANTED_MM) < 2

    regions = searchlight.judge_regions(group, settings, 0).regions.query("classifier == 'mvpa'")
    assert regions.significant.tolist() == [True, False]
    assert regions.accuracy.tolist() == pytest.approx([0.95, 1 / 3], abs=0.08)
    assert regions.voxels.tolist() == pytest.approx([4 / 3 * np.pi * 2**3] * 2, rel=0.2)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda study: {"warp": None}, "own space"),
        (lambda study: {"warp": {"space": "OASIS30ANTs"}}, "warp.reference"),
        (
            lambda study: {"regions": {"a": study[1]["regions"]["empty"] | {"labels": 3}}},
            "labels.nii: has no label '3'",
        ),
    ],
)
def test_check_refuses_spaces_that_do_not_fit(study, change, fault):
    with pytest.raises(InputError, match=fault):
        check(*planned(study, **change(study)))


def test_a_lone_subjects_unused_transform_is_reported(study):
    with notes.recording() as seen:
        check(*planned(study, subjects=[0], warp=None, regions={}))
    assert any("`transform` is not used" in warning for warning in seen.warnings)


def test_check_refuses_images_that_are_warped_already(study):
    source, settings = Source(runs=study[0], space="MNI152"), planned(study, subjects=[0])[1]
    with pytest.raises(InputError, match="already in MNI152"):
        check(source, settings, plan(source, settings))


@pytest.mark.parametrize("shift_mm", [75, 500])
def test_a_warp_that_misses_the_brain_is_named(study, tmp_path, shift_mm):
    _, settings, (unit,) = planned(study, subjects=[0], regions={})
    path = Brain(np.eye(3), np.full(3, shift_mm), None).write_affine(tmp_path / "off.txt")
    unit.details["transforms"] = [str(path)]
    mask = open_subject(unit, read_design(unit, settings), settings).mask
    with notes.recording() as seen:
        try:
            load_warp(unit, mask, settings.warp)
            (said,) = seen.warnings
        except InputError as error:
            said = str(error)
    assert f"off.txt: takes {'only' if shift_mm == 75 else 'no voxel'}" in said


def write_fmriprep(root, brain, subject, rng):
    """Blocks of two states in the subject's T1w space, under fMRIPrep's names."""
    axes, shape = np.diag([4.0, 4, 4]), (12, 12, 12)
    affine = nib.affines.from_matvec(axes, brain.own(MIDDLE_MM) - axes @ np.full(3, 5.5))
    xyz_mm = Grid(shape, affine).to_mm(np.moveaxis(np.indices(shape), 0, -1))
    planted = np.linalg.norm(xyz_mm - brain.own(PLANTED_MM), axis=-1) <= RADIUS_MM
    pattern = (planted * rng.standard_normal(shape))[..., None]
    state = np.roll(np.repeat([1, -1, -1, 1, 1, -1, 0], 10), 3)
    blocks = "".join(f"{20 * at}\t20\t{kind}\n" for at, kind in enumerate("abbaab"))
    anat = root / f"sub-{subject}/anat/sub-{subject}"
    brain.write_composite(Path(f"{anat}_from-T1w_to-{MNI}_mode-image_xfm.h5"))
    for decoy in (f"from-{MNI}_to-T1w", "from-T1w_to-MNI152NLin6Asym"):
        Brain.numbered(9).write_composite(Path(f"{anat}_{decoy}_mode-image_xfm.h5"))
    for run in (1, 2, 3):
        stem = root / f"sub-{subject}/func/sub-{subject}_task-t_run-{run}"
        write(Path(f"{stem}_events.tsv"), "onset\tduration\tkind\n" + blocks)
        write(Path(f"{stem}_space-T1w_desc-preproc_bold.json"), '{"RepetitionTime": 2}')
        bold = np.float32(1000 + 10 * (0.5 * pattern * state + rng.standard_normal((*shape, 70))))
        write_image(f"{stem}_space-T1w_desc-preproc_bold.nii.gz", bold, affine)
        write_image(f"{stem}_space-T1w_desc-brain_mask.nii.gz", np.ones(shape, np.uint8), affine)


def test_the_workflow_warps_fmripreps_t1w_runs_by_its_own_transform(tmp_path, run_workflow):
    root, brain = tmp_path / "fmriprep", Brain.numbered(2)
    write_fmriprep(root, brain, "01", np.random.default_rng(0))
    train = {"task": "t", "positive": {"kind": "a"}, "negative": {"kind": "b"}}
    analysis = {"method": "searchlight", "dataset": "d", "train": train, "warp": {}}
    analysis |= {"confounds": [], "control_glm": False, "radius_mm": 6, "fwhm_voxels": 0}
    config = {"datasets": {"d": {"fmriprep": str(root), "space": "T1w"}}}
    target = "results/a/maps/sub-01_desc-mvpa_accuracy.nii.gz"
    results = run_workflow(config | {"analyses": {"a": analysis}}, target).results
    accuracy, grid = load_map(results.parent / target)
    assert np.linalg.norm(brain.own(PLANTED_MM) - PLANTED_MM) > 8
    assert np.linalg.norm(grid.to_mm(np.argwhere(accuracy > 0.75).mean(axis=0)) - PLANTED_MM) < 3


def test_the_workflow_warps_maps_and_draws_regions(study, run_workflow):
    analysis = study[1] | {"method": "searchlight", "dataset": "d", "subjects": [1]}
    config = {"datasets": {"d": {"runs": str(study[0])}}, "analyses": {"a": analysis}}
    results = run_workflow(config, "results/a/figures/regions.png").results / "a"
    for name, place_mm in (
        ("", PLANTED_MM),
        ("_space-individual", Brain.numbered(1).own(PLANTED_MM)),
    ):
        accuracy, grid = load_map(results / f"maps/sub-1{name}_desc-mvpa_accuracy.nii.gz")
        center_mm = grid.to_mm(np.argwhere(accuracy > 0.7).mean(axis=0))
        assert np.linalg.norm(center_mm - place_mm) < 3
    regions = load_table(results / "tables/regions.tsv")
    assert regions.accuracy[0] > 0.8
    assert regions.p_corrected.isna().all()


def test_betas_of_three_classes_are_calibrated_through_the_warp(study, run_workflow):
    calibrate = {"null_sets": 6, "effects": [3], "power_sets": 2, "jobs": 1}
    analysis = study[1] | {"method": "searchlight", "dataset": "d", "calibrate": calibrate}
    config = {"datasets": {"d": {"runs": str(study[0])}}, "analyses": {"a": analysis}}
    path = "results/a/tables/calibration.tsv"
    table = load_table(run_workflow(config, path).results.parent / path)
    assert table.family.tolist() == ["accuracy", "accuracy", "regions", "regions"]
    assert table.sets.tolist() == [6, 2, 6, 2]
    assert table.query("effect == 0").positives.max() <= 2
    assert table.query("effect == 3").positives.min() == 2
