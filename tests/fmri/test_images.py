import gzip

import nibabel as nib
import numpy as np
import pytest
from nibabel.testing import data_path

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri import nifti
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold, load_labels, load_mask, load_volume
from mnemoflow.io.fmri.maps import load_map, save_map
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.fmri.surfaces import load_annotation, load_surface_bold
from tests.fmri.files import AFFINE, SHAPE, make_run, series, write_image

DEFAULTS = FmriSettings()
GRID = Grid(SHAPE, AFFINE)
REGION = np.random.default_rng(1).random(SHAPE) < 0.5
MASK = Mask(GRID, REGION)
TURN = [[2, -1], [0, 1], [1, -1]]


@pytest.mark.parametrize("name", ["b.nii", "b.nii.gz"])
@pytest.mark.parametrize("fwhm_mm", [0, 6])
def test_scaled_int16_in_blocks_matches_nilearn(tmp_path, monkeypatch, name, fwhm_mm):
    from nilearn.masking import apply_mask

    monkeypatch.setattr(nifti, "_BLOCK_VALUES", 3 * REGION.size)
    run = make_run(tmp_path, name=name, image={"dtype": np.int16})
    assert nib.load(run.bold).dataobj.slope != 1
    found = load_bold(read_header(run, FmriSettings(discard_volumes=4)), MASK, fwhm_mm)
    region = nib.Nifti1Image(REGION.astype(np.uint8), AFFINE)
    expected = apply_mask(run.bold, region, smoothing_fwhm=fwhm_mm or None)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected[4:], rtol=1e-6)


@pytest.mark.parametrize("name", ["b.img", "b.mgz", "afni"])
def test_other_formats(tmp_path, name):
    path = data_path / "example4d+orig.HEAD" if name == "afni" else tmp_path / name
    if name != "afni":
        nib.save(nib.Nifti1Image(series(), AFFINE), path)
    header = read_header(Run("1", "a", "1", path, tr_s=2.0), DEFAULTS)
    mask = brain_mask([header], DEFAULTS)
    np.testing.assert_allclose(load_bold(header, mask), nib.load(path).get_fdata()[mask.inside].T)
    assert len(header.run.files()) == (1 if name == "b.mgz" else 2)


def test_a_run_in_another_orientation_gives_the_same_voxels(tmp_path):
    turned = nib.Nifti1Image(series(), AFFINE).as_reoriented(TURN)
    run = make_run(tmp_path, turned.get_fdata(), image={"affine": turned.affine})
    with notes.recording() as seen:
        found = load_bold(read_header(run, DEFAULTS), MASK)
    np.testing.assert_allclose(found, series()[REGION].T)
    assert "was resampled" in seen.warnings[0]


def test_masks_on_other_grids(tmp_path):
    turned = nib.Nifti1Image(np.where(REGION, 1, np.nan), AFFINE).as_reoriented(TURN)
    path = write_image(tmp_path / "m.nii", turned.get_fdata()[..., None], turned.affine)
    with notes.recording() as seen:
        assert (load_mask(path, GRID).inside == REGION).all()
    assert "was resampled" in seen.warnings[0]

    thirds = AFFINE @ nib.affines.from_matvec(np.eye(3) / 3, [-1 / 3] * 3)
    path = write_image(tmp_path / "fine.nii", np.kron(REGION * 17.0, np.ones((3, 3, 3))), thirds)
    assert (load_labels(path, GRID) == 17 * REGION).all()


def test_unusable_masks_and_labels(tmp_path):
    far = nib.affines.from_matvec(AFFINE[:3, :3], [100, 0, 0])
    path = write_image(tmp_path / "far.nii", np.ones(SHAPE), far)
    for load in (load_mask, load_labels):
        with pytest.raises(InputError, match=r"far.nii.*do not overlap"):
            load(path, GRID)
    with pytest.raises(InputError, match="holds fractions"):
        load_labels(write_image(tmp_path / "p.nii", REGION * 0.4), GRID)
    atlas = write_image(tmp_path / "4d.nii.gz", series(3))
    with pytest.raises(InputError, match="holds 3 volumes"):
        load_mask(atlas, GRID)
    assert (load_volume(atlas, index=1)[0] == series(3)[..., 1]).all()


def test_the_brain_mask_holds_voxels_with_signal_in_every_mask_and_run(tmp_path):
    second = series(seed=1)
    second[0], second[1] = 0, np.nan
    lower = np.indices(SHAPE)[2] < 3
    own = write_image(tmp_path / "own.nii", lower * 1.0)
    settings = FmriSettings(mask=write_image(tmp_path / "roi.nii", REGION * 1.0))
    runs = [make_run(tmp_path, mask=own), make_run(tmp_path, second, name="second.nii")]
    headers = [read_header(run, settings) for run in runs]
    with notes.recording() as seen:
        mask = brain_mask(headers, settings)
    assert (mask.inside == REGION & lower & (np.indices(SHAPE)[0] > 1)).all()
    assert f"{(REGION & lower)[:2].sum()} of {(REGION & lower).sum()}" in seen.exclusions[0].item
    assert np.isfinite(load_bold(headers[1], mask, 6)).all()


def test_without_a_mask_background_is_cut_unless_the_mean_was_removed(tmp_path):
    with_air = np.where(REGION[..., None], series(), np.abs(series() - 1000))
    for data, expected in ((with_air, REGION), (series() - 1000, True)):
        header = read_header(make_run(tmp_path, data), DEFAULTS)
        assert (brain_mask([header], DEFAULTS).inside == expected).all()


def test_the_automatic_mask_of_real_data(shared):
    folder = shared / "data/pyhrf_localizer"
    header = read_header(
        Run("1", "a", "1", folder / "subj0_bold_session0.nii.gz", tr_s=2.4), DEFAULTS
    )
    parcels = load_labels(folder / "subj0_parcellation.nii.gz", header.grid)
    assert (brain_mask([header], DEFAULTS).inside == (parcels > 0)).all()


def test_a_late_gap_in_the_data_is_refused(tmp_path):
    data = series(30)
    data[(*MASK.ijk[3], 25)] = np.nan
    with pytest.raises(InputError, match="volume 25"):
        load_bold(read_header(make_run(tmp_path, data), DEFAULTS), MASK, 6)


@pytest.mark.parametrize("name", ["b.nii", "b.nii.gz"])
@pytest.mark.parametrize("length", [0, 100, 5000, -20])
def test_a_truncated_image_is_found_from_its_header(tmp_path, name, length):
    run = make_run(tmp_path, name=name)
    run.bold.write_bytes(run.bold.read_bytes()[:length])
    with pytest.raises(InputError, match=f"{name}: .*(cut short|empty)"):
        read_header(run, DEFAULTS)


def test_a_flipped_bit_is_found_on_loading(tmp_path):
    run = make_run(tmp_path, series(400))
    content = bytearray(gzip.compress(gzip.decompress(run.bold.read_bytes()), 0))
    content[len(content) // 2] ^= 1
    run.bold.write_bytes(content)
    header = read_header(run, DEFAULTS)
    with pytest.raises(InputError, match=r"bold.nii.gz: .*damaged"):
        load_bold(header, MASK)


def test_gzip_in_several_parts_is_not_taken_for_truncated(tmp_path):
    run = make_run(tmp_path)
    plain = gzip.decompress(run.bold.read_bytes())
    run.bold.write_bytes(gzip.compress(plain[:999]) + gzip.compress(plain[999:]))
    assert (load_bold(read_header(run, DEFAULTS), MASK) == series()[REGION].T).all()


def test_images_that_are_no_runs(tmp_path):
    with pytest.raises(InputError, match="not a time series"):
        read_header(make_run(tmp_path, series()[..., 0]), DEFAULTS)
    huge = nib.Nifti1Header()
    huge.set_data_shape((30000, 30000, 30000, 5))
    (tmp_path / "huge.nii").write_bytes(huge.binaryblock + bytes(100))
    with pytest.raises(InputError, match="past the limit"):
        read_header(Run("1", "a", "1", tmp_path / "huge.nii"), DEFAULTS)


def test_maps_keep_their_values_space_and_bytes(tmp_path):
    mask = Mask(Grid(SHAPE, AFFINE, "MNI152NLin6Asym"), REGION)
    values = np.random.default_rng(0).random((2, mask.n_voxels), dtype=np.float32)
    first, second = tmp_path / "a.nii.gz", tmp_path / "b.nii.gz"
    with notes.recording(notes.Origin("demo", "strict", simulated=True)):
        save_map(values, mask, first, description="Two maps", fill=np.nan)
        save_map(values, mask, second, fill=np.nan)
    assert first.read_bytes() == second.read_bytes()
    assert first.read_bytes()[4:8] == bytes(4)  # gzip's time stamp
    assert b"simulated" in nib.load(first).header["descrip"].item()
    assert "Two maps" in (tmp_path / "a.json").read_text()
    volume, grid = load_map(first)
    assert (values == volume[REGION].T).all() and np.isnan(volume[~REGION]).all()
    assert grid.matches(GRID) and grid.is_mni


def write_surface(path, data):
    arrays = [nib.gifti.GiftiDataArray(row, "NIFTI_INTENT_TIME_SERIES") for row in data]
    nib.GiftiImage(darrays=arrays).to_filename(path)
    return path


def test_surface_runs(tmp_path):
    data = np.random.default_rng(0).random((10, 12), dtype=np.float32)
    left = write_surface(tmp_path / "l.func.gii", data[:, :5])
    right = write_surface(tmp_path / "r.func.gii", data[:, 5:])
    run = Run("1", "a", "1", left, bold_right=right, tr_s=2.0)
    header = read_header(run, FmriSettings(discard_volumes=2))
    found = load_surface_bold(header)
    assert found.n_left == 5 and (found.data == data[2:]).all()
    with pytest.raises(InputError, match="needs volumes"):
        brain_mask([header], DEFAULTS)
    write_surface(right, data[:9, 5:])
    with pytest.raises(InputError, match=r"has 9 volumes, but .* has 10"):
        read_header(run, DEFAULTS)
    right.write_bytes(left.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"r.func.gii: .*cut short"):
        read_header(run, DEFAULTS)


def test_annotations(tmp_path):
    colours = np.array([[10, 0, 0, 0], [0, 20, 0, 0]])
    path = tmp_path / "lh.aparc.annot"
    nib.freesurfer.write_annot(path, np.array([1, 0, -1, 1]), colours, ["cuneus", "S_calcarine"])
    labels, names = load_annotation(path)
    assert [names.get(label) for label in labels] == ["S_calcarine", "cuneus", None, "S_calcarine"]
