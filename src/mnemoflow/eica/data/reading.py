"""Read a subject's BOLD, and the subjects' covariates."""

from collections.abc import Callable

import numpy as np

from mnemoflow.eica.data.design import SubjectDesign
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.participants import load_covariates, participants_file
from mnemoflow.io.source import Source


def open_subject(
    design: SubjectDesign, settings: EicaSettings
) -> tuple[Callable[[int], np.ndarray], Mask]:
    """A reader of each of the design's runs, smoothed, as (volumes, voxels); and their mask."""
    mask = brain_mask(design.headers, settings)
    return lambda run: load_bold(design.headers[run], mask, settings.fwhm_mm), mask


def read_covariates(source: Source, subjects: list[str], names: list[str]) -> dict[str, np.ndarray]:
    """Each covariate's values (subjects,), with NaN where one is missing."""
    if not names:
        return {}
    if (path := participants_file(source)) is None:
        raise InputError(
            f"`covariates` names {listing(names)}, but the data set has no participants table. "
            "Add participants.tsv, or name a table under the data set's `participants`."
        )
    return load_covariates(path, subjects, names)
