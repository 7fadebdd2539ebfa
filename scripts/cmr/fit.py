"""Fit the pooled recalls, and generate recalls from the baseline model."""

from typing import TYPE_CHECKING

from mnemoflow import notes
from mnemoflow.cmr.behavior import behavior_table
from mnemoflow.cmr.data.work import load_column, load_recalls
from mnemoflow.cmr.models import fit_models, values_of
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.parameters import Parameters
from mnemoflow.cmr.settings import CmrSettings, uses_column
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(CmrSettings)
    recalls = load_recalls(job.inputs("recalls"))
    signal = load_column(job.inputs("recalls")) if uses_column(settings) else None
    fit, parameters = fit_models(recalls, signal, settings, [job.seed], "the pooled recalls")
    loose = parameters.query("model == 'baseline' and status != 'identified'")
    for status, names in loose.groupby("status")["parameter"]:
        notes.warn(f"Baseline parameters {status}: {', '.join(names)}. See parameters.tsv.")
    baseline = Parameters(*values_of(fit, "baseline"))
    behavior = behavior_table(
        recalls, baseline, settings.start_context, settings.generated_lists, job.seed
    )
    save_result(fit, job.output("fit"))
    save_result(parameters, job.output("parameters"))
    save_result(behavior, job.output("behavior"))
