import nibabel as nib
import numpy as np
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Grid, Mask, common_mask, resample, smooth, transfer
from tests.fmri.files import AFFINE, SHAPE, series

GRID = Grid(SHAPE, AFFINE, "MNI152")
FULL = Mask(GRID, np.ones(SHAPE, dtype=bool))
OBLIQUE = Grid(
    (4, 4, 3), nib.affines.from_matvec(1.7 * nib.eulerangles.euler2mat(0.3), [-2, -4, -2])
)


@pytest.mark.parametrize("shape", [SHAPE, (9, 4, 1)])
@pytest.mark.parametrize("fwhm_mm", [2, 20, (0, 3, 8)])
def test_smoothing_matches_nilearn(shape, fwhm_mm):
    from nilearn.image import smooth_img

    data = series(3, shape)
    data[1, 1, 0, 0] = np.nan
    expected = smooth_img(nib.Nifti1Image(data, AFFINE), np.broadcast_to(fwhm_mm, 3)).get_fdata()
    np.testing.assert_allclose(smooth(data, Grid(shape, AFFINE), fwhm_mm), expected, rtol=2e-6)
    np.testing.assert_allclose(
        smooth(data[..., 1], Grid(shape, AFFINE), fwhm_mm), expected[..., 1], rtol=2e-6
    )


@pytest.mark.parametrize(("order", "name"), [(0, "nearest"), (1, "linear")])
def test_resampling_matches_nilearn(order, name):
    from nilearn.image import resample_img

    data = series(1)[..., 0]
    expected = resample_img(nib.Nifti1Image(data, AFFINE), OBLIQUE.affine, OBLIQUE.shape, name)
    np.testing.assert_allclose(
        resample(data, GRID, OBLIQUE, order), expected.get_fdata(), rtol=1e-6
    )


def test_transfer_reproduces_a_linear_field():
    target = Mask(OBLIQUE, np.ones(OBLIQUE.shape, dtype=bool))
    np.testing.assert_allclose(transfer(FULL.xyz_mm.T, FULL, target), target.xyz_mm.T, atol=1e-5)


@pytest.mark.parametrize("grid", [GRID, OBLIQUE])
def test_transfer_neither_dims_edges_nor_invents_data(grid):
    half = FULL.restrict(FULL.xyz_mm[:, 0] <= 0)
    target = Mask(grid, np.ones(grid.shape, dtype=bool))
    expected = np.where(target.xyz_mm[:, 0] < 1, 5, np.nan)
    np.testing.assert_allclose(
        transfer(np.full(half.n_voxels, 5), half, target), expected, rtol=1e-6
    )


def test_the_common_mask_lies_on_the_commonest_grid():
    left, low = (FULL.restrict(FULL.xyz_mm[:, axis] < 0) for axis in (0, 2))
    turned = nib.Nifti1Image(low.inside * 1.0, AFFINE).as_reoriented([[1, -1], [0, 1], [2, -1]])
    other = Mask(Grid(turned.shape, turned.affine), turned.get_fdata() > 0)
    with notes.recording() as seen:
        assert (common_mask([other, left, FULL]).inside == left.inside & low.inside).all()
    assert "1 of 3 subjects" in seen.warnings[0]
    assert (common_mask([other, left, FULL], 2 / 3).inside == left.inside | low.inside).all()
    with pytest.raises(InputError, match="no voxel in common"):
        common_mask([left, Mask(GRID, ~left.inside)])


def test_a_subject_who_shrinks_the_common_mask_is_named():
    with notes.recording() as seen:
        common_mask([FULL, FULL], subjects="ab")
        common_mask([FULL, FULL.restrict(FULL.ijk[:, 2] < 2), FULL], subjects="abc")
    (warning,) = seen.warnings
    assert "only 40%" in warning and "Subject b" in warning


def test_masks_index_and_survive_saving(tmp_path):
    part = FULL.restrict(np.arange(FULL.n_voxels) % 3 == 0)
    assert (FULL.xyz_mm[part.index_in(FULL)] == nib.affines.apply_affine(AFFINE, part.ijk)).all()
    with pytest.raises(ValueError, match="holds every voxel"):
        FULL.index_in(part)
    save_arrays(tmp_path / "m.npz", **part.to_arrays())
    again = Mask.from_arrays(load_arrays(tmp_path / "m.npz"))
    assert (again.inside == part.inside).all() and again.grid.matches(GRID) and again.grid.is_mni
