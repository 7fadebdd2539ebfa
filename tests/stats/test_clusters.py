import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.stats import smoothness
from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS, Atlas, cluster_table, peak_table
from mnemoflow.stats.clusters import VoxelGraph

AFFINE = nib.affines.from_matvec(np.diag([-2.0, 3, 4]), [20, -30, -20])


def box(*shape):
    return Mask(Grid(shape, AFFINE), np.ones(shape, dtype=bool))


@pytest.mark.parametrize(("connectivity", "rank"), [(6, 1), (18, 2), (26, 3)])
@pytest.mark.parametrize("shape", [(9, 8, 7), (12, 11, 1)])
def test_clusters_match_scipy(connectivity, rank, shape):
    rng = np.random.default_rng(0)
    mask = box(*shape).restrict(rng.random(np.prod(shape)) < 0.8)
    above = rng.random((30, mask.n_voxels)) < rng.permutation(np.linspace(0, 1, 30) ** 2)[:, None]
    graph = VoxelGraph(mask.inside, connectivity)
    structure = ndimage.generate_binary_structure(3, rank)
    sizes = []
    for row in above:
        expected = ndimage.label(mask.unmask(row), structure)[0][mask.inside]
        sizes.append(sorted(np.bincount(expected)[1:], reverse=True))
        labels = graph.label(row)
        assert np.bincount(labels)[1:].tolist() == sizes[-1]
        assert len(set(zip(labels, expected, strict=True))) == len(set(expected))

    largest = [max(found, default=0) for found in sizes]
    assert graph.largest(above).tolist() == largest
    assert sorted(graph.sizes(above)) == sorted(size for found in sizes for size in found)
    assert graph.largest_sparse(*rng.permutation(np.argwhere(above)).T, 30).tolist() == largest


def test_maps_that_do_not_fit_the_graph_are_refused():
    graph = VoxelGraph(np.ones((2, 2, 2), dtype=bool))
    with pytest.raises(ValueError, match="boolean maps of 8"):
        graph.largest(np.ones((3, 9), dtype=bool))
    with pytest.raises(ValueError, match="outside the mask"):
        graph.largest_sparse([0], [8], 1)


def test_tables_give_places_and_regions():
    mask = box(14, 1, 1)
    statistic = np.array([3, 6, 3, 5, 3, 3, 4, 3, 0, 0, -4, -9, 0, 0.0])
    labels = VoxelGraph(mask.inside).label(statistic != 0)
    atlas = Atlas(np.array([7, 7, 0, 0, 0, 2, 2, 2] + [0] * 6), {2: "cuneus"})
    table = cluster_table(labels, statistic, mask, atlas)
    assert table.iloc[0].tolist() == [
        1,
        8,
        pytest.approx(192),
        6,
        18,
        -30,
        -20,
        13,
        -30,
        -20,
        "cuneus",
    ]
    assert table.peak[1] == -9 and table.region.isna()[1]
    peaks = peak_table(labels, statistic, mask, atlas)
    assert peaks.peak_x_mm.tolist() == [18, 8, -2]
    assert peaks.region[:2].tolist() == ["7", "cuneus"]
    empty = cluster_table(0 * labels, statistic, mask)
    assert empty.empty and list(empty) == list(CLUSTER_COLUMNS)


def filtered_noise(mask, fwhm_mm, n_maps, rng):
    """Smooth noise the usual way: filter a larger box and cut its edges off."""
    white = rng.standard_normal((n_maps, *(np.array(mask.grid.shape) + 12)))
    sigmas = np.array(fwhm_mm) / mask.grid.voxel_mm / np.sqrt(8 * np.log(2))
    maps = ndimage.gaussian_filter(white, (0, *sigmas))[:, 6:-6, 6:-6, 6:-6][:, mask.inside]
    return maps / maps.std()


def test_smoothness_is_recovered_along_each_axis():
    rng = np.random.default_rng(0)
    mask = box(12, 12, 10).restrict(rng.random(1440) < 0.8)
    for make in (filtered_noise, smoothness.smooth_noise):
        residuals = make(mask, (7, 8, 12), 100, rng) * rng.uniform(1, 9, mask.n_voxels)
        residuals[:, 5] = 0
        np.testing.assert_allclose(smoothness.estimate_fwhm_mm(residuals, mask), (7, 8, 12), 0.04)


def test_a_single_slice_has_no_smoothness_across_it():
    mask = box(20, 20, 1)
    noise = smoothness.smooth_noise(mask, (4, 6, np.nan), 200, np.random.default_rng(0))
    fwhm_mm = smoothness.estimate_fwhm_mm(noise, mask)
    assert np.isnan(fwhm_mm[2])
    assert smoothness.effective_voxels(mask, fwhm_mm) == pytest.approx(100, rel=0.1)
    assert smoothness.effective_voxels(mask, 0) == 400


def test_monte_carlo_extents_match_filtered_noise():
    from scipy.stats import ks_2samp

    rng = np.random.default_rng(0)
    mask, fwhm_mm = box(10, 10, 8), (5, 7.5, 10)
    maps = np.abs(filtered_noise(mask, fwhm_mm, 400, rng)) > 1.96
    expected = [
        np.bincount(ndimage.label(mask.unmask(m))[0].ravel(), minlength=2)[1:].max() for m in maps
    ]
    found = smoothness.monte_carlo_extents(mask, fwhm_mm, 0.05, 2000, rng)
    assert ks_2samp(found, expected, method="asymp").pvalue > 0.01
