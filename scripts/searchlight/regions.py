"""Test decoding in the named regions across subjects."""

from typing import TYPE_CHECKING

from mnemoflow.searchlight.analysis import judge_regions
from mnemoflow.searchlight.data.work import load_group
from mnemoflow.searchlight.output.tables import save_result
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    group = load_group(job.inputs("subjects"))
    judged = judge_regions(group, job.settings(SearchlightSettings), job.seed)
    save_result(judged.regions, job.output("table"))
    save_result(judged.regions_by_subject, job.output("by_subject"))
