"""Tell whether subjects lie in one space, so that their voxels can be compared."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.geometry import INDIVIDUAL, SCANNER, stated_space
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.fmri.nifti import open_image

# Names that fMRIPrep, FEAT and AFNI give to series that they have not warped.
_UNWARPED_NAME = re.compile(
    r"^sub-(?!.*_space-).*_desc-preproc_bold\.|^filtered_func_data\.|\+orig\."
)
_SAME_TILT = np.cos(np.radians(0.5))


def require_one_space(headers: Sequence[RunHeader]) -> None:
    """Raise if names, headers or grids show that the subjects are in spaces of their own."""
    volumes = [header for header in headers if header.volume_grid is not None]
    stated = {h: stated_space(open_image(h.run.bold), h.run.bold) for h in volumes}
    for header in headers:
        if header.run.transforms:
            raise _own_spaces(header, "the run sheet gives it a `transform`")
        for space in (header.run.space, stated.get(header)):
            if space and (space.lower() in INDIVIDUAL or space == header.run.subject):
                raise _own_spaces(header, f"its space is {space!r}")

    unvouched = [header for header in volumes if stated[header] in (None, SCANNER)]
    undeclared = [header for header in unvouched if header.run.space is None]
    for header in undeclared:
        path = header.run.bold
        if _UNWARPED_NAME.search(path.name) and path.parent.name != "reg_standard":
            raise _own_spaces(header, "its name is that of a series which was not warped")
    firsts = list({header.run.subject: header for header in reversed(volumes)}.values())[::-1]
    _require_one_tilt([header for header in firsts if header in unvouched], firsts)
    _require_few_grids([header for header in firsts if header in unvouched], stated)

    if odd := [h for h in firsts if h in undeclared and not h.grid.matches(firsts[0].grid)]:
        notes.warn(
            f"{odd[0].run.bold}: is not on the grid of {firsts[0].run.bold}, and nothing says "
            "that both were warped to one template. Confirm that with the data set's `space`."
        )
    elif in_scanner := [header for header in undeclared if stated[header] == SCANNER]:
        notes.warn(
            f"{in_scanner[0].run.bold}: its header gives scanner coordinates, as ANTs also writes "
            "after a warp. Group maps are sound only if all subjects were warped to one template. "
            "Confirm that with the data set's `space`."
        )
    named = {space for space in stated.values() if space not in (None, SCANNER, "template")}
    if len(named - {"MNI152"} if all(str(s).startswith("MNI") for s in named) else named) > 1:
        notes.warn(
            f"The runs lie in different templates ({listing(sorted(map(str, named)))}), whose "
            "coordinates do not agree. Warp all of them to one."
        )


def _own_spaces(header: RunHeader, evidence: str) -> InputError:
    return InputError(
        f"{header.run.bold}: {evidence}, so the runs are in each subject's own space, but this "
        "analysis compares subjects voxel by voxel. Warp them to one template, and give the data "
        "set that template as its `space`. Or analyse one subject at a time with `subjects`. "
        "`searchlight` can also warp its maps: see its setting `warp`."
    )


def _axes(grid: Grid) -> np.ndarray:
    return np.asarray(grid.affine[:3, :3] / grid.voxel_mm)


def _require_one_tilt(doubtful: Sequence[RunHeader], everyone: Sequence[RunHeader]) -> None:
    """Slices are tilted to suit each head, and a warp leaves all subjects with one tilt."""

    def parallel(first: np.ndarray, second: np.ndarray) -> bool:
        return np.allclose(first, second) or np.abs(first.T @ second).max(axis=1).min() > _SAME_TILT

    for header in doubtful:
        own = _axes(header.grid)
        if parallel(own, np.eye(3)):
            continue
        if other := next((h for h in everyone if not parallel(own, _axes(h.grid))), None):
            raise _own_spaces(header, f"its slices are tilted against those of {other.run.bold}")


def _require_few_grids(doubtful: Sequence[RunHeader], stated: dict[RunHeader, str | None]) -> None:
    """A template comes in a few grids. Scanners place a new one for each subject."""
    # Crops of a template keep its voxel centres. One box in several places is no crop.
    is_one_box = len({tuple(sorted(header.grid.shape)) for header in doubtful}) == 1
    grids: Counter[tuple[Hashable, Hashable]] = Counter()
    for header in doubtful:
        grid = header.grid
        corners_mm = grid.to_mm(list(itertools.product(*((0, n - 1) for n in grid.shape))))
        sizes_mm = np.abs(grid.affine[:3, :3]).max(axis=1)
        shift = np.round(corners_mm.min(axis=0) / sizes_mm, 2)
        if header.run.space or not is_one_box:
            shift = np.round(shift % 1, 2)
        grids[tuple(sizes_mm.round(2)), tuple(shift)] += 1
    n_alone = sum(count == 1 for count in grids.values())
    of_one_size = max(Counter(size for size, _ in grids).values(), default=0)
    from_scanner = all(stated[h] == SCANNER and h.run.space is None for h in doubtful)
    if 2 * n_alone > len(doubtful) and (n_alone > 3 or of_one_size > (1 if from_scanner else 2)):
        raise _own_spaces(
            doubtful[0], f"{len(doubtful)} subjects have {len(grids)} different grids"
        )
