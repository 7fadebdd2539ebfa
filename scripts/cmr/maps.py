"""Correct the maps, and describe the significant clusters."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import judge_maps
from mnemoflow.cmr.data.work import (
    load_fits,
    load_pooled,
)
from mnemoflow.cmr.output.maps import save_bins, save_model_maps
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    pooled = load_pooled(job.input("signal"), job.inputs("recalls"))
    fits = load_fits(job.inputs("fits"))
    found = judge_maps(pooled, fits, job.settings(CmrSettings), job.seed)
    folder = job.outputs("maps")[0].parent
    save_model_maps(fits, found.correction, pooled.mask, found.n_events, folder)
    save_result(found.thresholds, job.output("thresholds"))
    save_result(found.clusters, job.output("clusters"))
    save_result(found.peaks, job.output("peaks"))
    save_result(found.cluster_parameters, job.output("parameters"))
    save_result(found.cluster_weights, job.output("weights"))
    save_result(found.cluster_behavior, job.output("behavior"))
    save_result(found.axis_bins, job.output("bins"))
    save_result(found.axis_pairs, job.output("pairs"))
    save_result(found.axis_trends, job.output("trends"))
    save_result(found.axis_effects, job.output("effects"))
    save_result(found.axis_effect_trends, job.output("effect_trends"))
    save_bins(found.bin_labels, pooled.mask, job.output("bin_map"))
