"""Test the named models' links to a column of the recall table."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import link_models
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.data.work import load_column, load_recalls
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(CmrSettings), job.inputs("recalls")
    recalls, parameters = load_recalls(paths), load_table(job.input("parameters"))
    similarities = read_similarities(settings, recalls)
    found = link_models(recalls, load_column(paths), parameters, settings, job.seed, similarities)
    save_result(found.model_links, job.output("links"))
