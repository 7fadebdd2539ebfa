"""Estimate one subject's event-related responses."""

from typing import TYPE_CHECKING

from mnemoflow import notes
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.data.design import design_subject
from mnemoflow.eica.deconvolution import deconvolve
from mnemoflow.eica.design import NotEstimableError
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import save_arrays
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, subject = job.settings(EicaSettings), job.unit.subject
    try:
        design = design_subject(job.unit, settings)
    except NotEstimableError as reason:
        notes.exclude("subject", subject, str(reason))
        save_arrays(job.output("responses"), subject=subject, included=False)
    else:
        mask = brain_mask(design.headers, settings)
        responses = deconvolve(
            design.runs,
            design.models,
            lambda run: load_bold(design.headers[run], mask, settings.fwhm_mm),
            mask,
            Basis.of(settings),
            settings.variant,
        )
        if flat := mask.n_voxels - responses.mask.n_voxels:
            notes.exclude("voxels", subject, f"{flat} voxels do not vary over time")
        save_arrays(
            job.output("responses"),
            subject=subject,
            included=True,
            percent=responses.percent,
            whitened=responses.whitened,
            fwhm_mm=responses.fwhm_mm,
            design=design.describe(),
            **responses.mask.to_arrays(),
        )
