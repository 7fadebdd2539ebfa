"""Regions from a real FreeSurfer segmentation, from the user's labels and from annotations."""

import nibabel as nib
import numpy as np
import pytest
from nibabel.orientations import axcodes2ornt, io_orientation, ornt_transform

from mnemoflow import notes
from mnemoflow.encoding.data import freesurfer
from mnemoflow.encoding.data.regions import cut_along_long_axis, surface_parcels, volume_parcels
from mnemoflow.encoding.settings import RegionSettings
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid, Mask


@pytest.fixture(scope="module")
def segmentation(shared):
    """The real one, less its empty margins."""
    image = nib.load(shared / "data/freesurfer_ecog/aparc.a2009s+aseg.mgz")
    filled = np.argwhere(np.asarray(image.dataobj))
    cropped = image.slicer[tuple(map(slice, filled.min(axis=0), filled.max(axis=0) + 1))]
    return nib.Nifti1Image(np.asarray(cropped.dataobj, np.int16), cropped.affine)


def bold_mask():
    affine = np.diag([2.0, 2.0, 2.0, 1.0])
    affine[:3, 3] = -119.8
    return Mask(Grid((120, 120, 120), affine), np.ones((120, 120, 120), dtype=bool))


def turned(image, axes):
    return image.as_reoriented(ornt_transform(io_orientation(image.affine), axcodes2ornt(axes)))


@pytest.mark.parametrize("label", [17, 53])
@pytest.mark.parametrize("axes", ["LIA", "RAS", "PSL"])
def test_five_ordered_parts_of_equal_length(segmentation, label, axes):
    image = turned(segmentation, axes)
    inside, grid = np.asarray(image.dataobj) == label, Grid(image.shape, image.affine)
    parts = cut_along_long_axis(inside, grid)
    np.testing.assert_array_equal(parts > 0, inside)
    centres = np.array([grid.to_mm(np.argwhere(parts == k)).mean(axis=0) for k in range(1, 6)])
    assert (np.diff(centres[:, 1]) > 3).all()
    steps_mm = np.linalg.norm(np.diff(centres, axis=0), axis=1)
    assert 6 < steps_mm.min() <= steps_mm.max() < 12


def test_parcels_do_not_depend_on_orientation(segmentation, tmp_path):
    mask, found = bold_mask(), []
    for axes in ("LIA", "RAS", "PSL"):
        nib.save(turned(segmentation, axes), tmp_path / f"{axes}.nii")
        parcels = volume_parcels(tmp_path / f"{axes}.nii", mask, RegionSettings())
        found.append({(p.region, p.name): p.members.tolist() for p in parcels})
    assert found[0] == found[1] == found[2]
    assert len({region for region, _ in found[0]}) == 74 + 2

    def centre(*key):
        return mask.xyz_mm[found[0][key]].mean(axis=0)

    left, right = centre("calcarine", "left s_calcarine"), centre("calcarine", "right s_calcarine")
    head = centre("anterior", "left hippocampus, part 5")
    tail = centre("posterior", "left hippocampus, part 1")
    assert left[0] < right[0]
    assert left[1] + 15 < tail[1] < head[1] - 20


def test_the_desikan_atlas_gives_pericalcarine_cortex_with_a_warning(shared):
    with notes.recording() as seen:
        path = shared / "data/freesurfer_ecog/aparc+aseg.mgz"
        parcels = volume_parcels(path, bold_mask(), RegionSettings())
    names = [parcel.name for parcel in parcels if parcel.region == "calcarine"]
    assert names == ["left pericalcarine", "right pericalcarine"]
    assert "pericalcarine" in seen.warnings[0]


def test_label_numbers_are_freesurfers():
    import mne

    numbers, _ = mne.read_freesurfer_lut()
    names = {number: name.lower() for name, number in numbers.items()}
    for number, (name, side) in freesurfer.CORTEX.items():
        assert names[number][4:6] + names[number][7:] == f"{side[0]}h{name}"
    assert {names[n]: side for n, side in freesurfer.HIPPOCAMPUS.items()} == {
        "left-hippocampus": "left",
        "right-hippocampus": "right",
    }


def test_the_users_own_labels(tmp_path):
    labels = np.zeros((4, 20, 2), dtype=np.int16)
    labels[0], labels[1], labels[2] = 7, 8, 9
    nib.save(nib.Nifti1Image(labels, np.eye(4)), tmp_path / "own.nii")
    mask = Mask(Grid(labels.shape, np.eye(4)), np.ones(labels.shape, dtype=bool))
    settings = RegionSettings(labels={"hippocampus": 7, "v1": [8, 9]})
    parcels = volume_parcels(tmp_path / "own.nii", mask, settings)
    assert [(p.region, len(p.members)) for p in parcels] == [
        *[("posterior", 8)] * 2,
        *[("anterior", 8)] * 2,
        *[("v1", 40)] * 2,
    ]
    with pytest.raises(
        InputError, match=r"own\.nii: has no region of FreeSurfer's.*regions\.labels"
    ):
        volume_parcels(tmp_path / "own.nii", mask, RegionSettings())


def test_annotations_pair_the_hemispheres_and_must_fit_the_mesh(tmp_path):
    paths = [tmp_path / "lh.annot", tmp_path / "rh.annot"]
    colors = np.array([[10, 0, 0, 0], [0, 20, 0, 0], [0, 0, 30, 0]])
    for path, name in zip(paths, ["G&S_subcentral", "G_and_S_subcentral"], strict=True):
        nib.freesurfer.write_annot(path, np.arange(9) % 3, colors, ["Unknown", "S_calcarine", name])
    parcels = surface_parcels(paths, [9, 9], RegionSettings())
    assert [(p.region, p.members.tolist()) for p in parcels] == [
        ("calcarine", [1, 4, 7]),
        ("g_and_s_subcentral", [2, 5, 8]),
        ("calcarine", [10, 13, 16]),
        ("g_and_s_subcentral", [11, 14, 17]),
    ]
    with pytest.raises(InputError, match=r"rh\.annot: has 9 vertices, but the runs have 12"):
        surface_parcels(paths, [9, 12], RegionSettings())
