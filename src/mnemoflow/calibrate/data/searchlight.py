"""What the calibration of `searchlight` reads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mnemoflow.calibrate.data.inputs import Given
from mnemoflow.calibrate.experiment import Experiment
from mnemoflow.calibrate.experiments.searchlight import PATCH_VOXELS, Patch, on_bold
from mnemoflow.calibrate.recordings import central_patch, cropped
from mnemoflow.io.files import load_arrays
from mnemoflow.io.fmri.grid import Mask, transfer_matrix
from mnemoflow.io.fmri.warp import Warp
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.reading import open_subject
from mnemoflow.searchlight.data.spaces import load_warp
from mnemoflow.searchlight.design import Run
from mnemoflow.searchlight.settings import SearchlightSettings

_ACCURACY = "work/accuracy.npz"


def refusal(source: Source, settings: SearchlightSettings, units: Sequence[Unit]) -> str:
    return "" if len(units) > 1 else "one subject gets maps, and no test. Remove the setting"


def made_files(source: Source, settings: SearchlightSettings, units: Sequence[Unit]) -> list[str]:
    return [_ACCURACY]


def cut_unit(unit: Unit, given: Given) -> Patch | None:
    """The runs at those voxels of the subject's own that the group's patch draws on."""
    settings = given.settings
    if not (design := read_design(unit, settings)).trainable:
        return None
    runs, group = open_subject(unit, design, settings), load_arrays(given.made[_ACCURACY])
    whole = Mask.from_arrays(group)
    patch = whole.restrict(
        central_patch(whole.xyz_mm, settings.calibrate.patch_size or PATCH_VOXELS)
    )
    warp = None
    if settings.warp is not None:
        warp = load_warp(unit, runs.mask, settings.warp)
        warp = Warp(cropped(patch), warp.points_mm[patch.index_in(warp.template)])
    weights = transfer_matrix(runs.mask, patch, points_mm=warp.points_mm if warp else None)
    needed = weights.sum(axis=0) > 0

    def cut(task: Iterable[Run]) -> list[Run]:
        return [replace(run, bold=run.bold[:, needed]) for run in task]

    mask = cropped(runs.mask.restrict(needed))
    own = replace(runs, mask=mask, training=cut(runs.training), test=cut(runs.test), regions={})
    return Patch(own, patch.xyz_mm[np.ravel(weights.argmax(axis=0))[needed]], warp)


def open_experiment(patches: Sequence[Patch | None], given: Given) -> Experiment:
    kept = [patch for patch in patches if patch]
    return on_bold(kept, given.settings, given.settings.calibrate.confound_scale)
