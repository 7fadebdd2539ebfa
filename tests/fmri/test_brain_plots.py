import numpy as np
import pytest

from mnemoflow.io.fmri.grid import Grid
from mnemoflow.plotting.brain import draw_map
from mnemoflow.plotting.style import new_figure


def draw(volume, grid, **options):
    figure, ax = new_figure()
    scale = draw_map(ax, volume, grid, **options)
    figure.draw_without_rendering()
    return ax, scale, {text.get_text(): text.get_position() for text in ax.texts}


@pytest.mark.parametrize("space", ["MNI152", None])
@pytest.mark.parametrize("step_mm", [10, -10])
def test_the_left_side_is_drawn_under_its_label_however_it_is_stored(space, step_mm):
    affine = np.diag([step_mm, 10.0, 10, 1])
    affine[:3, 3] = (-5 * step_mm, -50, -50)
    grid = Grid((11, 11, 11), affine, space)
    volume = np.full(grid.shape, 0.1)
    volume[tuple(grid.to_voxels((-40, 30, 20)).round().astype(int))] = 5
    ax, _, texts = draw(volume, grid, threshold=1)
    pixels = ax.images[0].get_array()
    rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 0.1)
    assert texts["L"][0] < pixels.shape[1] / 2 < texts["R"][0]
    assert columns.max() < pixels.shape[1] / 2 and rows.min() > pixels.shape[0] / 2
    assert ax.images[0].origin == "lower" and "z = 20 mm" in texts


@pytest.mark.parametrize("space", ["MNI152", None])
@pytest.mark.parametrize("value", [0, np.nan])
def test_an_empty_map_says_so(space, value):
    _, scale, texts = draw(np.full((4, 4, 4), value), Grid((4, 4, 4), np.eye(4), space))
    assert scale is None and "No voxel above threshold" in texts


def test_a_single_slice_is_shown_face_on_with_a_symmetric_scale():
    volume = np.linspace(-1, 3, 20).reshape(5, 1, 4)
    _, scale, texts = draw(volume, Grid(volume.shape, np.diag([3.0, 3, 3, 1])))
    assert set(texts) == {"y = 0 mm", "L", "R"}
    assert scale.get_clim() == (-3, 3)


def test_cuts_can_be_given():
    grid = Grid((5, 5, 5), np.diag([3.0, 3, 3, 1]), "MNI152")
    inside = np.ones(grid.shape, dtype=bool)
    _, _, texts = draw(inside, grid, view="ortho", cuts=(3, -6, 9), inside=inside)
    assert {"x = 3 mm", "y = −6 mm", "z = 9 mm"} <= set(texts)


def test_side_letters_stay_clear_of_data_that_fill_the_slice():
    volume = np.ones((40, 20, 1))
    ax, _, _ = draw(volume, Grid(volume.shape, np.diag([3.0, 3, 3, 1])))
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 3
    assert ax.images[0].get_window_extent().count_overlaps(boxes) == 0
