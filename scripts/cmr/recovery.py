"""Simulate studies of this one's size from each model, and fit them again."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import recover_parameters
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.data.work import load_column, load_recalls
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(CmrSettings), job.inputs("recalls")
    recalls = load_recalls(paths)
    signal = load_column(paths) if uses_column(settings) else None
    similarities = read_similarities(settings, recalls)
    parameters = load_table(*job.inputs("named") or job.inputs("parameters"))
    found = recover_parameters(recalls, parameters, settings, job.seed, signal, similarities)
    save_result(found.recovery, job.output("studies"))
    save_result(found.recovery_summary, job.output("summary"))
