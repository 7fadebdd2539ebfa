"""Score recognition performance, and list the runs."""

from typing import TYPE_CHECKING

from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.io.tables import save_table
from mnemoflow.searchlight import behavior
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    save_run_table(job.units, settings, job.output("runs"))
    designs = {unit.subject: read_design(unit, settings) for unit in job.units}
    scores = behavior.score_subjects({s: own for s, own in designs.items() if own.trainable})
    save_table(
        scores,
        job.output("subjects"),
        columns=behavior.SUBJECT_COLUMNS,
        description="Each subject's recognition performance on answered trials.",
    )
    save_table(
        behavior.summarise(scores),
        job.output("means"),
        columns=behavior.GROUP_COLUMNS,
        description="Recognition performance across subjects.",
    )
    save_table(
        behavior.paired_tests(scores),
        job.output("tests"),
        columns=behavior.TEST_COLUMNS,
        description="Paired t tests between the training states, and between the kinds of lure.",
    )
