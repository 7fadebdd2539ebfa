"""What the calibration of `eica` reads."""

from collections.abc import Sequence

import numpy as np

from mnemoflow.calibrate.data.inputs import Given
from mnemoflow.calibrate.experiment import Experiment
from mnemoflow.calibrate.experiments.eica import PATCH_VOXELS, SubjectRuns, on_bold
from mnemoflow.calibrate.recordings import thinned
from mnemoflow.eica.data.design import usable_design
from mnemoflow.eica.data.reading import open_subject, read_covariates, read_groups
from mnemoflow.eica.data.work import load_mask
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.fmri.grid import Mask, transfer
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit

_NETWORKS = "work/networks.npz"


def refusal(source: Source, settings: EicaSettings, units: Sequence[Unit]) -> str:
    return "" if len(units) > 1 else "one subject gets components, and no test. Remove the setting"


def made_files(source: Source, settings: EicaSettings, units: Sequence[Unit]) -> list[str]:
    return [_NETWORKS]


def cut_unit(unit: Unit, given: Given) -> SubjectRuns | None:
    if (design := usable_design(unit, given.settings)) is None:
        return None
    (bold_of, mask), patch = open_subject(design, given.settings), _patch(given)
    bold = [transfer(bold_of(run), mask, patch, order=0) for run in range(len(design.runs))]
    return SubjectRuns(design.runs, list(map(np.nan_to_num, bold)))


def open_experiment(patches: Sequence[SubjectRuns | None], given: Given) -> Experiment:
    settings = given.settings
    subjects = {unit.subject: own for unit, own in zip(given.units, patches, strict=True) if own}
    covariates = read_covariates(given.source, list(subjects), settings.covariates)
    groups = read_groups(given.source, list(subjects), settings.group_column)
    scale = settings.calibrate.confound_scale
    return on_bold(subjects, _patch(given), covariates, groups, settings, scale)


def _patch(given: Given) -> Mask:
    size = given.settings.calibrate.patch_size or PATCH_VOXELS
    return thinned(load_mask(given.made[_NETWORKS]), size)
