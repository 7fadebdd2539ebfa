"""Fit the pooled recalls, and generate recalls from the baseline model."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import fit_behavior
from mnemoflow.cmr.data.work import (
    load_column,
    load_recalls,
)
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(CmrSettings), job.inputs("recalls")
    signal = load_column(paths) if uses_column(settings) else None
    fitted = fit_behavior(load_recalls(paths), settings, job.seed, signal)
    save_result(fitted.fit, job.output("fit"))
    save_result(fitted.parameters, job.output("parameters"))
    save_result(fitted.behavior, job.output("behavior"))
