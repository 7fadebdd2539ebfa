"""What the calibration of `cmr` reads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mnemoflow.calibrate.data.inputs import Given
from mnemoflow.calibrate.experiment import Experiment
from mnemoflow.calibrate.experiments.cmr import PATCH_VOXELS, Fitted, on_bold, on_column
from mnemoflow.calibrate.recordings import central_patch
from mnemoflow.cmr.data.bold import open_subject
from mnemoflow.cmr.data.reading import read_column
from mnemoflow.cmr.data.regions import load_regions, regions_of
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.data.work import load_baseline
from mnemoflow.cmr.recalls import Recalls, first_recalls
from mnemoflow.cmr.settings import CmrSettings, Region, uses_bold, uses_column, uses_default_atlas
from mnemoflow.io.files import load_arrays
from mnemoflow.io.fmri.grid import Mask, transfer
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.io.units import Unit

_FIT, _MODELS = "tables/fit.tsv", "tables/model_parameters.tsv"
_SIGNAL, _ATLAS = "work/signal.npz", "work/atlas.nii.gz"


def refusal(source: Source, settings: CmrSettings, units: Sequence[Unit]) -> str:
    if uses_bold(source, settings) or uses_column(settings):
        return ""
    return "the analysis fits behaviour alone, with neither BOLD nor `signal_column`. Remove it"


def made_files(source: Source, settings: CmrSettings, units: Sequence[Unit]) -> list[str]:
    needed = {
        _FIT: True,
        _MODELS: any(model.link for model in settings.models.values()),
        _SIGNAL: uses_bold(source, settings),
        _ATLAS: uses_default_atlas(source, settings),
    }
    return [name for name, wanted in needed.items() if wanted]


def cut_unit(unit: Unit, given: Given) -> Any:
    """A subject's runs on the patch, or all recalls with their measure."""
    if _SIGNAL not in given.made:
        return read_column(given.source, given.settings)
    (runs, mask), patch = (
        open_subject(runs_of(unit), _regions(given), given.settings),
        _patch(given),
    )
    return [replace(run, bold=np.nan_to_num(transfer(run.bold, mask, patch, 0))) for run in runs]


def open_experiment(patches: Sequence[Any], given: Given) -> Experiment:
    settings, scale = given.settings, given.settings.calibrate.confound_scale
    if _SIGNAL not in given.made:
        recalls, values = patches[0]
        return on_column(recalls, values, _fitted(recalls, given), scale)
    runs = {unit.subject: own for unit, own in zip(given.units, patches, strict=True)}
    recalls, _ = first_recalls([one for own in patches for run in own for one in run.lists])
    patch = _patch(given)
    regions = load_regions(_regions(given), patch.grid, optional=not settings.regions)
    return on_bold(runs, patch, regions, _fitted(recalls, given), scale)


def _regions(given: Given) -> dict[str, Region]:
    return regions_of(given.settings, given.made.get(_ATLAS))


def _patch(given: Given) -> Mask:
    mask = Mask.from_arrays(load_arrays(given.made[_SIGNAL], without=["signal"]))
    size = given.settings.calibrate.patch_size or PATCH_VOXELS
    return mask.restrict(central_patch(mask.xyz_mm, size))


def _fitted(recalls: Recalls, given: Given) -> Fitted:
    settings, baseline = given.settings, load_baseline(given.made[_FIT])
    if _MODELS not in given.made:
        return Fitted(settings, baseline, None, {})
    parameters = load_table(given.made[_MODELS])
    return Fitted(settings, baseline, parameters, read_similarities(settings, recalls))
