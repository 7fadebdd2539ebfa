"""List everything that any step of an analysis left out."""

from typing import TYPE_CHECKING

from mnemoflow.provenance.records import Graph, name_in
from mnemoflow.report.exclusions import save_exclusions
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    graph = Graph.load(job.results, str(job.analysis))
    files = [name_in(job.results, path) for path in (job.input("checked"), *job.inputs("findings"))]
    save_exclusions(graph.require_behind(files), job.output("exclusions"))
