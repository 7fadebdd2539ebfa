"""Fit each subject's recalls alone."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.work import load_column, load_recalls
from mnemoflow.cmr.models import fit_subjects
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(CmrSettings)
    signal = load_column(job.inputs("recalls")) if uses_column(settings) else None
    fits, parameters = fit_subjects(load_recalls(job.inputs("recalls")), signal, settings, job.seed)
    save_result(fits, job.output("fits"))
    save_result(parameters, job.output("parameters"))
