"""Fit the named models, and compare them on held-out lists or subjects."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import compare_models
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.data.work import load_baseline, load_column, load_recalls
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(CmrSettings), job.inputs("recalls")
    recalls = load_recalls(paths)
    signal = load_column(paths) if uses_column(settings) else None
    similarities = read_similarities(settings, recalls)
    baseline = load_baseline(job.input("fit"))
    compared = compare_models(recalls, baseline, settings, job.seed, signal, similarities)
    save_result(compared.model_comparison, job.output("comparison"))
    save_result(compared.model_subjects, job.output("subjects"))
    save_result(compared.model_parameters, job.output("parameters"))
    save_result(compared.model_behavior, job.output("behavior"))
