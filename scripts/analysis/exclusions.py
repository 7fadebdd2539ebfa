"""List everything that any step of an analysis left out."""

from typing import TYPE_CHECKING

from mnemoflow.provenance.records import Graph, name_in, note_as_read
from mnemoflow.report.exclusions import save_exclusions
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    graph = Graph.load(job.results, str(job.analysis))
    files = [name_in(job.results, path) for path in (job.input("checked"), *job.inputs("findings"))]
    steps = graph.require_behind(files)
    note_as_read(job.results, steps)
    save_exclusions(steps, job.output("exclusions"))
