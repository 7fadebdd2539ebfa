"""Each analysis's maps as a BIDS derivatives data set."""

import json
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.maps import save_surface_map, save_volume
from mnemoflow.report._bids import save_bids_views
from tests.fmri.test_simulation import validator_errors

MNI = "MNI152NLin6Asym"
SUBJECTS = ("01", "a_b", "a-b", "a", "A", "01_desc-x")
NAMES = {
    ("sub-01_desc-mvpa_accuracy", MNI): (
        f"sub-01/func/sub-01_task-mymaps_space-{MNI}_stat-accuracy_desc-mvpa_statmap"
    ),
    ("sub-01_space-individual_desc-mvpa_accuracy", "T1w"): (
        "sub-01/func/sub-01_task-mymaps_space-individual_stat-accuracy_desc-mvpa_statmap"
    ),
    ("sub-01_desc-own_mask", None): "sub-01/func/sub-01_task-mymaps_space-unknown_desc-own_mask",
    ("desc-group_mask", MNI): f"tpl-{MNI}/anat/tpl-{MNI}_task-mymaps_desc-group_mask",
    ("desc-tr_dseg", None): "tpl-unknown/func/tpl-unknown_task-mymaps_desc-tr_dseg",
    ("component-03_desc-thresholded_stat", "lab"): (
        "tpl-lab/func/tpl-lab_task-mymaps_desc-thresholded+component+03_statmap"
    ),
}
ODD = [
    *((f"sub-{subject}_desc-prediction_r", MNI) for subject in SUBJECTS),
    *((f"effect-{effect}_desc-composite_stat", MNI) for effect in ("a_b", "a-b", "ab")),
    ("desc-odd_t", "my template/2"),
    ("unforeseen", MNI),
]


def fabricate(results, maps, simulated=False, surface=False):
    """Write the maps of the analysis my_maps, each with values of its own, and then its view."""
    folder = results / "my_maps/maps"
    with notes.recording(notes.Origin("my_maps", "strict", simulated)) as noted:
        for number, (stem, space) in enumerate(maps):
            grid = Grid((2, 2, 2), np.eye(4), space)
            save_volume(
                np.full(grid.shape, number), grid, folder / f"{stem}.nii.gz", description=stem
            )
        for side in "LR" * surface:
            path = folder / f"sub-a_b_hemi-{side}_desc-prediction_r.func.gii"
            save_surface_map(np.full((1, 4), ord(side)), path, side)
    (results / "my_maps/summary.json").write_text("{}")
    paths = sorted(path.relative_to(results).as_posix() for path in noted.written)
    outputs = [{"path": path} for path in paths]
    steps = [{"step": "s", "wildcards": {"unit": unit}, "outputs": outputs} for unit in SUBJECTS]
    summary = {"simulated": simulated}
    with notes.recording():
        section = SimpleNamespace(name="my_maps", summary=summary, steps=steps, maps=paths)
        save_bids_views(results, [section])
    return results / "my_maps/bids"


def images(folder):
    return sorted(p for p in folder.rglob("*") if p.name.endswith((".nii.gz", ".gii")))


def sidecar(image):
    return json.loads(image.with_name(f"{image.name.partition('.')[0]}.json").read_text())


def assert_each_map_is_there_once(view, simulated):
    description = json.loads((view / "dataset_description.json").read_text())
    assert ("SIMULATED" in description["Name"]) == description["Simulated"] == simulated
    sources = []
    for image in images(view):
        (uri,) = sidecar(image)["Sources"]
        _, link, path = uri.split(":")
        sources.append(source := (view / description["DatasetLinks"][link] / path).resolve())
        assert not image.is_symlink() and image.read_bytes() == source.read_bytes()
        assert sidecar(image).items() >= sidecar(source).items()
        assert sidecar(image)["Simulated"] == simulated
    assert sorted(sources) == images(view.resolve().parent / "maps") != []


def test_names_keep_subject_space_and_kind(tmp_path):
    view = fabricate(tmp_path, NAMES)
    made = {sidecar(p)["Description"]: p.relative_to(view).as_posix() for p in images(view)}
    assert made == {stem: f"{name}.nii.gz" for (stem, _), name in NAMES.items()}


def test_odd_labels_stay_apart_and_the_view_moves_with_the_folder(tmp_path):
    fabricate(tmp_path / "old", ODD, surface=True)
    view = (tmp_path / "old").rename(tmp_path / "new") / "my_maps/bids"
    assert_each_map_is_there_once(view, simulated=False)
    owners = {
        (p.parts[-3].lower(), sidecar(p)["Subject"]) for p in images(view) if "sub-" in p.name
    }
    assert sorted(subject for _, subject in owners) == sorted(SUBJECTS)
    assert len(dict(owners)) == len(SUBJECTS)
    assert [sidecar(p)["Subject"] for p in view.rglob("*_hemi-[LR]_*.func.gii")] == ["a_b"] * 2


def test_two_maps_never_share_a_name(tmp_path):
    with pytest.raises(InputError, match="would share the BIDS name"):
        fabricate(tmp_path, [("desc-x_t", MNI), ("x_t", MNI)])


def test_nothing_of_an_earlier_view_lingers(tmp_path):
    view = fabricate(tmp_path, ODD)
    (view / "notes.txt").write_text("The user's own.")
    shutil.rmtree(view.parent / "maps")
    fabricate(tmp_path, [("desc-tr_dseg", None)], simulated=True)
    assert_each_map_is_there_once(view, simulated=True)
    assert [path.name for path in view.iterdir() if path.is_dir()] == ["tpl-unknown"]
    save_bids_views(tmp_path, [])
    assert images(view) == []
    assert (view / "notes.txt").exists()


def test_the_demo_has_a_view_of_every_map(demo):
    folders = list(demo.glob("*_demo/maps"))
    assert len(folders) == 4
    for folder in folders:
        assert_each_map_is_there_once(folder.parent / "bids", simulated=True)


def assert_valid(view, scratch):
    """Also with nothing ignored, once each statistical map has a suffix that BIDS knows."""
    assert validator_errors(view) == []
    shutil.copytree(view, scratch, ignore=shutil.ignore_patterns(".bidsignore", "*_hemi-*"))
    errors = validator_errors(scratch)
    assert {error["code"] for error in errors} == {"NOT_INCLUDED"}
    assert all("_statmap." in error["location"] for error in errors)
    for path in list(scratch.rglob("*_statmap.*")):
        name = re.sub(r"_stat-(\w+?)_desc-", r"_desc-\1+", path.name)
        path.rename(path.with_name(name.replace("_statmap.", "_probseg.")))
    assert validator_errors(scratch) == []


@pytest.mark.extended
def test_odd_names_pass_the_validator(tmp_path):
    assert_valid(fabricate(tmp_path / "results", [*NAMES, *ODD], surface=True), tmp_path / "copy")


@pytest.mark.extended
@pytest.mark.parametrize("method", ["cmr", "searchlight", "eica", "encoding"])
def test_each_methods_view_passes_the_validator(demo, method, tmp_path):
    assert_valid(demo / f"{method}_demo/bids", tmp_path / "copy")
