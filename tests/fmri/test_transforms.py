"""Transforms from a subject's own space: against ANTs and nitransforms, and how they are found."""

import nibabel as nib
import numpy as np
import pytest
from nitransforms.manip import TransformChain
from scipy import ndimage

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.discovery import plan_subjects
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.fmri.transform_files import transforms_of, with_transforms
from mnemoflow.io.fmri.transforms import load_transform
from mnemoflow.io.fmri.warp import Warp
from mnemoflow.io.source import Source
from tests.fmri.files import checked, series, write, write_image, write_sheet
from tests.fmri.warps import CORNER_MM, SHAPE, STEP_MM, Brain

BRAIN, MNI = Brain.numbered(1), "MNI152NLin2009cAsym"
TEMPLATE = Grid(SHAPE, nib.affines.from_matvec(STEP_MM * np.eye(3), CORNER_MM))
POINTS = np.array([[0, -20, 20], [13.3, -41.7, 5.2], [-31, 9, 47.5], [70, 0, 0]])
# From `apply_transforms_to_points` of ANTsPy 0.6.3. The last point lies outside the field.
BY_ANTS = [
    [7.855, -34.015, 8.923],
    [21.275, -47.462, -8.09],
    [-20.687, -12.322, 34.841],
    [88.332, -16.576, 6.768],
]


def test_points_go_where_ants_takes_them(tmp_path):
    composite = [BRAIN.write_composite(tmp_path / "a.h5")]
    pair = [BRAIN.write_field(tmp_path / "1Warp.nii.gz"), BRAIN.write_affine(tmp_path / "a.txt")]
    for paths in (composite, pair):
        np.testing.assert_allclose(load_transform(paths)(POINTS), BY_ANTS, atol=2e-3)
    by_spm = load_transform([BRAIN.write_deformation(tmp_path / "y_anat.nii")])(POINTS)
    np.testing.assert_allclose(by_spm[:3], BY_ANTS[:3], atol=2e-3)
    assert np.abs(by_spm[3]).min() > 1000


def test_a_map_is_carried_as_nitransforms_and_scipy_would(tmp_path):
    path = BRAIN.write_composite(tmp_path / "a.h5")
    own = Grid((30, 32, 28), nib.affines.from_matvec(np.diag([-3.0, 3, 3]), [50, -75, -30]))
    volume = np.random.default_rng(0).random(own.shape)
    template = Mask(TEMPLATE, np.ones(SHAPE, dtype=bool))
    warp = Warp(template, load_transform([path])(template.xyz_mm))
    target, carry = warp.carrier(Mask(own, np.ones(own.shape, dtype=bool)))

    ijk = own.to_voxels(TransformChain.from_filename(path, fmt="itk").map(target.xyz_mm))
    expected = ndimage.map_coordinates(volume, ijk.T, order=1, mode="nearest")
    assert 0.3 < target.n_voxels / template.n_voxels < 1
    np.testing.assert_allclose(carry(volume.ravel(), 0), expected, atol=1e-4)


def test_a_transform_is_inverted(tmp_path):
    transform = load_transform([BRAIN.write_composite(tmp_path / "a.h5")])
    back = transform.invert(np.array(BY_ANTS[:3]), TEMPLATE)
    np.testing.assert_allclose(back, POINTS[:3], atol=0.01)


@pytest.mark.parametrize("name", ["flirt.mat", "a.aff12.1D", "cut.h5", "a.txt", "fnirt.nii"])
def test_what_is_no_known_transform_is_refused_by_name(tmp_path, name):
    path = write(tmp_path / name, "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n")
    if name == "cut.h5":
        path.write_bytes(BRAIN.write_composite(path).read_bytes()[:9000])
    elif name == "fnirt.nii":
        write_image(path, series(3))
    with pytest.raises(InputError, match=f"{name}.*ANTs or ITK"):
        load_transform([path])


def found_in(root, names, space="T1w", target=MNI):
    for session in "12":
        stem = root / f"sub-01/ses-{session}/func/sub-01_ses-{session}_task-a"
        write(stem.with_name(f"{stem.name}_space-{space}_desc-preproc_bold.nii.gz"))
        write(stem.with_name(f"{stem.name}_events.tsv"))
    for name in names:
        write(root / f"sub-01/{name}_mode-image_xfm.h5")
    source = Source(fmriprep=root)
    (unit,) = with_transforms(plan_subjects(source, FmriSettings()), source, target)
    assert set(transforms_of(unit)) < set(unit.files)
    return [str(path.relative_to(root / "sub-01")) for path in transforms_of(unit)]


@pytest.mark.parametrize("stem", ["anat/sub-01", "ses-1/anat/sub-01_ses-1_acq-mprage"])
def test_fmripreps_transform_is_found_among_its_others(tmp_path, stem):
    ways = [f"from-T1w_to-{MNI}", f"from-{MNI}_to-T1w", "from-T1w_to-MNI152NLin6Asym"]
    found = found_in(tmp_path, [f"{stem}_{way}" for way in ways])
    assert found == [f"{stem}_{ways[0]}_mode-image_xfm.h5"]


@pytest.mark.parametrize(
    ("names", "space", "fault"),
    [
        ([f"anat/sub-01_from-{MNI}_to-T1w"], "T1w", f"sub-01_from-T1w_to-{MNI}_mode.* is missing"),
        (["anat/sub-01_from-T1w_to-MNI152NLin6Asym"], "T1w", "transforms to 'MNI152NLin6Asym'"),
        ([f"ses-{n}/anat/sub-01_ses-{n}_from-T1w_to-{MNI}" for n in "12"], "T1w", "several"),
        (
            [f"ses-1/anat/sub-01_ses-1_from-T1w_to-{MNI}", "ses-2/anat/sub-01_from-T1w_to-OASIS"],
            "T1w",
            "several.*ses-2/anat",
        ),
        ([f"anat/sub-01_from-T1w_to-{MNI}"], MNI, "start from T1w"),
    ],
)
def test_a_missing_or_doubtful_transform_of_fmriprep_is_named(tmp_path, names, space, fault):
    with pytest.raises(InputError, match=fault):
        found_in(tmp_path, names, space)


def test_a_session_with_its_own_anatomy_borrows_no_transform(tmp_path):
    write(tmp_path / "sub-01/ses-2/anat/sub-01_ses-2_desc-preproc_T1w.nii.gz")
    with pytest.raises(InputError, match=r"ses-2/anat.* is missing"):
        found_in(tmp_path, [f"anat/sub-01_from-T1w_to-{MNI}"])


ANTS = ("s_1Warp.nii.gz", "s_0GenericAffine.mat")


def sheet_with(folder, cells):
    for name in ("a.h5", "b.mat", "1InverseWarp.nii.gz", "s_from-T1w_to-OASIS_xfm.h5", *ANTS):
        write(folder / name)
    rows = [
        {"bold": write_image(folder / f"{n}.nii", series(seed=n)).name, "transform": cell}
        for n, cell in enumerate(cells)
    ]
    return Source(runs=write_sheet(folder, rows))


def test_a_sheet_names_several_files_in_order(tmp_path):
    source = sheet_with(tmp_path, [" | ".join(ANTS), ";".join(ANTS)])
    (unit,) = with_transforms(plan_subjects(source, FmriSettings()), source, MNI)
    assert transforms_of(unit) == [tmp_path / name for name in ANTS]


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["a.h5", "n/a"], "no `transform` for 'sub-01_task-a_run-2'"),
        (["a.h5", "b.mat"], "differ in `transform`"),
        (["gone.h5"], "gone.h5: no such file"),
        (["1InverseWarp.nii.gz"], "to the subject"),
        (["b.mat | 1InverseWarp.nii.gz"], "to the subject"),
        ([ANTS[0]], "followed by its affine"),
        ([" | ".join(ANTS[::-1])], "followed by its affine"),
        (["s_from-T1w_to-OASIS_xfm.h5"], "leads to OASIS"),
    ],
)
def test_a_sheets_faulty_transform_is_named(tmp_path, cells, fault):
    source = sheet_with(tmp_path, cells)
    with pytest.raises(InputError, match=fault):
        with_transforms(plan_subjects(source, FmriSettings()), source, MNI)


def test_subjects_with_transforms_are_not_compared_unwarped_and_share_none(tmp_path):
    rows = [
        {"subject": n, "bold": write_image(tmp_path / f"{n}.nii", series(seed=n)), "transform": "a"}
        for n in (1, 2)
    ]
    source = Source(runs=write_sheet(tmp_path, rows))
    with pytest.raises(InputError, match="gives it a `transform`"):
        checked(source, {"same_space": True})
    write(tmp_path / "a")
    with pytest.raises(InputError, match="both subject 1 and subject 2"):
        with_transforms(plan_subjects(source, FmriSettings()), source, MNI)
