"""Score recognition performance, and list the runs."""

from typing import TYPE_CHECKING

from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.searchlight.analysis import (
    score_behavior,
)
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.output.tables import save_result
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    save_run_table(job.units, settings, job.output("runs"))
    designs = {unit.subject: read_design(unit, settings) for unit in job.units}
    scored = score_behavior({who: own.judgements for who, own in designs.items() if own.trainable})
    save_result(scored.behavior_by_subject, job.output("subjects"))
    save_result(scored.behavior, job.output("means"))
    save_result(scored.behavior_tests, job.output("tests"))
