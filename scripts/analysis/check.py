"""Record what an analysis's inputs hold, checking them if that was not done before the run."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_json
from mnemoflow.provenance.records import trigger_of
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.registry import settings_class
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    plan = Plan.load(job.plan_path)
    if plan is None or not plan.holds_for(trigger_of(job.params)):
        plan = Plan.make(job.source, job.settings(settings_class(job.params["settings"]["method"])))
    plan.repeat_notes()
    save_json({"description": plan.description}, job.output("checked"))
