"""Compare the subjects' data quality, and write the table and the pictures."""

from typing import TYPE_CHECKING

from mnemoflow.quality.analysis import judge_quality
from mnemoflow.quality.data.work import load_measures
from mnemoflow.quality.output.overview import save_overview
from mnemoflow.quality.output.pictures import save_pictures
from mnemoflow.quality.output.tables import save_quality
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    group = judge_quality(load_measures(job.inputs("measures")))
    save_quality(group, job.output("table"))
    save_overview(group, job.output("overview"))
    save_pictures(group, job.results / str(job.analysis) / "quality")
