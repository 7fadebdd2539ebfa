"""Test the named models' links in every voxel."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import link_models
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.data.work import load_pooled
from mnemoflow.cmr.output.maps import save_link_maps
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, parameters = job.settings(CmrSettings), load_table(job.input("parameters"))
    pooled = load_pooled(job.input("signal"), job.inputs("recalls"))
    similarities = read_similarities(settings, pooled.recalls)
    found = link_models(pooled.recalls, pooled, parameters, settings, job.seed, similarities)
    save_result(found.model_links, job.output("links"))
    save_result(found.model_clusters, job.output("clusters"))
    save_link_maps(found, pooled.mask, job.output("scores"), job.output("labels"))
