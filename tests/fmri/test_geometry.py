"""Headers that contradict themselves, subjects in their own spaces, and masks with fractions."""

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.discovery import find_runs
from mnemoflow.io.fmri.grid import Grid, Mask, common_mask
from mnemoflow.io.fmri.images import load_labels, load_mask
from mnemoflow.io.fmri.nifti import grid_of, open_image
from mnemoflow.io.source import Source
from tests.fmri.files import AFFINE, checked, series, write, write_afni, write_image, write_sheet

MIRRORED = np.diag([-1, 1, 1, 1]) @ AFFINE
IN_SPM = AFFINE @ nib.affines.from_matvec(np.eye(3), [-1, -1, -1])


def moved(shift_mm=0.0, tilt=0.0):
    turn = Rotation.from_euler("x", tilt, degrees=True).as_matrix()
    return nib.affines.from_matvec(turn, np.full(3, shift_mm)) @ AFFINE


def save(path, sform=AFFINE, qform=None, codes=(2, 2), zooms=None, unit="mm"):
    image = nib.Nifti1Image(series(), None)
    image.header.set_qform(sform if qform is None else qform, codes[1])
    image.header.set_sform(sform, codes[0])
    image.header.set_zooms((*(zooms or image.header.get_zooms()[:3]), 2))
    image.header.set_xyzt_units(unit, "sec")
    image.to_filename(path)
    return path


def opened(path):
    with notes.recording() as seen:
        return grid_of(open_image(path), path), seen.warnings


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ({}, None),
        ({"sform": moved(3, 20)}, None),
        ({"qform": moved(9, 10), "codes": (4, 1)}, None),
        ({"qform": MIRRORED}, "left and right"),
        ({"qform": MIRRORED, "codes": (4, 1)}, "left and right"),
        ({"qform": moved(4)}, "6.93 mm apart"),
        ({"qform": np.diag([-1, -1, 1, 1]) @ AFFINE}, "mm apart"),
        ({"zooms": (1, 1, 1), "codes": (2, 0)}, "size is 1 x 1 x 1, but its sform's is 2 x 3 x 4"),
        ({"unit": "meter"}, "voxels of 3 m. Taking that as mm"),
    ],
)
def test_the_sform_is_used_and_a_conflict_is_named(tmp_path, header, warning):
    grid, warnings = opened(save(tmp_path / "a.nii", **header))
    np.testing.assert_allclose(grid.affine, header.get("sform", AFFINE), atol=1e-5)
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(("unit", "per_mm"), [("meter", 1e-3), ("micron", 1e3)])
def test_other_units_become_millimetres(tmp_path, unit, per_mm):
    affine = np.diag([per_mm] * 3 + [1]) @ AFFINE
    grid, warnings = opened(save(tmp_path / "a.nii", affine, unit=unit))
    np.testing.assert_allclose(grid.affine, AFFINE, atol=1e-5)
    assert not warnings


def test_analyze_has_an_orientation_only_with_spms_file(tmp_path):
    nib.AnalyzeImage(series(), AFFINE).to_filename(tmp_path / "plain.img")
    assert "left and right may be swapped" in opened(tmp_path / "plain.img")[1][0]
    nib.Spm2AnalyzeImage(series(), AFFINE).to_filename(tmp_path / "spm.img")
    grid, warnings = opened(tmp_path / "spm.hdr")
    assert np.allclose(grid.affine, AFFINE) and not warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ({"mat": np.dstack([0 * IN_SPM] + [IN_SPM] * 19)}, None),
        ({"onsets": np.arange(4), "mat": "a word"}, None),
        ({"mat": np.dstack([IN_SPM] * 10 + [moved(2) - AFFINE + IN_SPM] * 10)}, "3.46 mm"),
        ({"M": moved(1) - AFFINE + IN_SPM}, "1.73 mm"),
        ("MATLAB\0 but cut short", "cannot be read"),
        ("1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n", None),
    ],
)
def test_spms_file_of_positions_is_compared_with_the_header(tmp_path, content, warning):
    beside = write(tmp_path / "a.mat", content if isinstance(content, str) else "")
    if isinstance(content, dict):
        savemat(beside, content)
    sheet = write_sheet(tmp_path, [{"bold": save(tmp_path / "a.nii")}])
    _, seen, (unit,) = checked(sheet)
    assert [warning in text for text in seen.warnings] == ([True] if warning else [])
    assert beside in unit.files


def group(folder, headers, name="{}.nii", space=None, **settings):
    rows = [
        {"subject": f"s{n}", "bold": save(write(folder / name.format(f"s{n}")), **header)}
        for n, header in enumerate(headers)
    ]
    source = Source(runs=write_sheet(folder, rows), space=space)
    return checked(source, {"same_space": True}, **settings)[1].warnings


OWN_SPACES = [
    ([{"sform": moved(0, tilt)} for tilt in (5, 9)], {"name": "{}_space-lab_bold.nii"}, "tilted"),
    ([{"sform": moved(n) @ np.diag([1, 1, 1 + n % 2, 1])} for n in range(4)], {}, "4 different"),
    ([{}] * 2, {"name": "sub-{}_space-T1w_bold.nii", "space": "MNI152"}, "space is 'T1w'"),
    ([{}] * 2, {"name": "sub-{}_task-a_desc-preproc_bold.nii"}, "not warped"),
    ([{}] * 2, {"name": "{}.feat/filtered_func_data.nii.gz"}, "not warped"),
    ([{"sform": moved(0, tilt)} for tilt in (5, 9)], {"space": "MNI152"}, "tilted"),
    (
        [{"codes": (4, 4)}] * 3 + [{"sform": moved(0, 12), "codes": (1, 1)}],
        {},
        "s3.nii: its slices",
    ),
    ([{"sform": moved(mm)} for mm in (0, 12, 24)], {}, "3 different grids"),
    ([{"sform": moved(mm)} for mm in (0, 0.7, 1.3)], {"space": "MNI152"}, "3 different grids"),
    ([{"sform": moved(mm), "codes": (1, 1)} for mm in (0, 5)], {}, "2 different grids"),
]


@pytest.mark.parametrize(("headers", "options", "evidence"), OWN_SPACES)
def test_subjects_in_their_own_spaces_get_no_group_map(tmp_path, headers, options, evidence):
    with pytest.raises(InputError, match=f"{evidence}.*each subject's own space"):
        group(tmp_path, headers, **options)
    assert not group(tmp_path, headers, subjects="s1", **options)


def test_afnis_original_view_is_each_subjects_own(tmp_path):
    def check(view, **more):
        rows = [
            {"subject": name, "bold": write_afni(tmp_path / name, series(), view=view, **more)}
            for name in "ab"
        ]
        return checked(write_sheet(tmp_path, rows), {"same_space": True})[0]

    assert check("tlrc", TEMPLATE_SPACE="MNI_2009c_asym")
    with pytest.raises(InputError, match=r"'ORIG'.*own space"):
        check("orig")


@pytest.mark.parametrize(
    ("headers", "options", "warning"),
    [
        ([{}] * 3, {}, None),
        ([{"sform": moved(0, 15)}] * 3, {}, None),
        ([{"sform": moved(n, n), "codes": (4, 4)} for n in range(3)], {}, None),
        ([{"sform": moved(mm)} for mm in (0, 12, 24)], {"space": "MNI152"}, None),
        ([{"sform": moved(mm)} for mm in (0, 0, 1, 1)], {}, "not on the grid"),
        ([{"sform": np.diag([mm, mm, mm, 1])} for mm in (2, 2.5, 3)], {"space": "MNI"}, None),
        ([{"codes": (1, 1)}] * 2, {"space": "MNI152"}, None),
        ([{"sform": moved(mm), "codes": (1, 1)} for mm in (0, 0, 12)], {}, "not on the grid"),
        ([{"codes": (1, 1)}] * 2, {}, "scanner coordinates"),
        ([{"codes": (3, 3)}, {"codes": (4, 4)}], {}, "different templates"),
    ],
)
def test_subjects_on_a_template_pass(tmp_path, headers, options, warning):
    warnings = group(tmp_path, headers, **options)
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize("n_subjects", [2, 5, 40])
def test_a_short_field_of_view_is_named_and_its_cost_listed(n_subjects):
    grid = Grid((7, 6, 5), AFFINE)
    whole = Mask(grid, np.ones(grid.shape, dtype=bool))
    masks = [whole] * (n_subjects - 1) + [whole.restrict(whole.ijk[:, 0] > 0)]
    with notes.recording() as seen:
        common_mask(masks, subjects=[f"s{n}" for n in range(n_subjects)])
    (warning,) = seen.warnings
    assert f"Subject s{n_subjects - 1} lacks 30 of the 210 voxels" in warning and "14%" in warning
    assert [item.item for item in seen.exclusions] == ["30 in the subjects' masks"]


RADIUS = np.linalg.norm(np.indices((20, 20, 20)).T - 9.5, axis=-1)
BALL = (RADIUS <= 5).astype(np.float32)
PATCHES = 1 + np.tensordot([25, 5, 1], np.indices(BALL.shape) // 4, 1)
SHIFTED = {order: ndimage.shift(BALL, (0.3, 0.2, 0.4), order=order) for order in (1, 3)}


def masked(folder, volume):
    path = write_image(folder / "roi.nii", volume.astype(np.float32))
    with notes.recording() as seen:
        return load_mask(path, Grid(BALL.shape, AFFINE)).inside, seen.warnings


@pytest.mark.parametrize(
    "volume",
    [
        SHIFTED[1],
        SHIFTED[3],
        255 * SHIFTED[3],
        np.round(100 * SHIFTED[1]),
        17 * SHIFTED[1],
        ndimage.gaussian_filter(BALL, 0.7),
        BALL + 1e-9,
        np.round(255 * ndimage.gaussian_filter(BALL, 0.7)),
        np.round(93 * np.clip(1.03 - RADIUS / 10, 0, 1)),
    ],
    ids=[
        "linear",
        "spline",
        "of 255",
        "whole percent",
        "one label",
        "smoothed",
        "dust",
        "grey levels",
        "percent",
    ],
)
def test_a_blurred_mask_keeps_its_size(tmp_path, volume):
    inside, (warning,) = masked(tmp_path, volume)
    assert (
        inside.sum() == pytest.approx(BALL.sum(), rel=0.1) and (volume > 0).sum() > 1.2 * BALL.sum()
    )
    assert f"Using the {inside.sum()} voxels" in warning


def test_labels_and_thresholded_maps_keep_all_their_voxels(tmp_path):
    for volume in (
        0.37 * BALL,
        BALL * np.ceil(RADIUS),
        BALL * PATCHES,
    ):
        inside, warnings = masked(tmp_path, volume)
        assert (inside == BALL).all() and not warnings
    for scale in (1, 0.06):  # A map of t, and one of r.
        inside, (warning,) = masked(tmp_path, scale * BALL * (12 - 1.7 * RADIUS))
        assert (inside == BALL).all() and "voxels above 0" in warning


def test_a_map_that_was_never_thresholded_is_no_mask(tmp_path):
    with pytest.raises(InputError, match=r"roi.nii: holds fractions.*Threshold it"):
        masked(tmp_path, np.random.default_rng(0).normal(size=BALL.shape))


@pytest.mark.parametrize(
    ("name", "kind"), [("a.dtseries.nii", "CIFTI"), ("a.nii", "CIFTI"), ("a.vtc", "BrainVoyager")]
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, kind):
    axes = nib.cifti2.SeriesAxis(0, 2, 9), nib.cifti2.BrainModelAxis.from_mask(np.ones(4), "cortex")
    (tmp_path / name).write_bytes(nib.Cifti2Image(np.ones((9, 4), np.float32), axes).to_bytes())
    with pytest.raises(InputError, match=f"{name}: is a {kind} file, and that format is not read"):
        open_image(tmp_path / name)


def test_cifti_among_fmripreps_output_is_named(tmp_path):
    write(tmp_path / "sub-01/func/sub-01_task-a_space-fsLR_den-91k_bold.dtseries.nii")
    with pytest.raises(InputError, match="as CIFTI"):
        find_runs(Source(fmriprep=tmp_path))
    write(tmp_path / "sub-01/func/sub-01_task-a_space-T1w_desc-preproc_bold.nii.gz")
    assert find_runs(Source(fmriprep=tmp_path))
    with pytest.raises(InputError, match="as CIFTI"):
        find_runs(Source(fmriprep=tmp_path, space="fsLR"))


@pytest.mark.parametrize(("order", "warns"), [(0, False), (1, True)])
def test_labels_that_were_blended_and_rounded_are_pointed_out(tmp_path, order, warns):
    labels = np.random.default_rng(0).integers(1, 2000, 126)[PATCHES] * BALL
    turned = np.round(ndimage.rotate(labels, 10, reshape=False, order=order)).astype(np.int16)
    with notes.recording() as seen:
        load_labels(write_image(tmp_path / "a.nii", turned), Grid(BALL.shape, AFFINE))
    assert ["scattered voxels" in text for text in seen.warnings] == [True] * warns
