"""Correct the maps, and describe the significant clusters."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.cmr.axis import axis_tables
from mnemoflow.cmr.clusters import correct_maps
from mnemoflow.cmr.data.work import load_recalls
from mnemoflow.cmr.group import Findings
from mnemoflow.cmr.models import likelihood_of
from mnemoflow.cmr.output.maps import save_model_maps
from mnemoflow.cmr.output.tables import save_result
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.files import load_arrays
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.stats.cluster_tables import Atlas
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, recalls = job.settings(CmrSettings), load_recalls(job.inputs("recalls"))
    pooled = load_arrays(job.input("signal"))
    signal, mask = pooled["signal"], Mask.from_arrays(pooled)
    fits = VoxelFits.from_chunks([load_arrays(path) for path in job.inputs("fits")])
    likelihood, rng = likelihood_of(recalls, settings), np.random.default_rng(job.seed)
    correction = correct_maps(fits, signal, mask, recalls, likelihood, settings, rng)
    atlas = Atlas(pooled["region"], dict(enumerate(pooled["region_names"].tolist(), start=1)))
    found = Findings(
        correction.clusters, fits, signal, mask, atlas, recalls, likelihood, settings, job.seed
    )
    structure = pooled["structures"][pooled["region"] - 1]
    axis = axis_tables(mask.xyz_mm[:, 1], structure, found.informative, found.bootstrap, settings)

    save_model_maps(fits, correction, mask, likelihood.n_events, job.outputs("maps")[0].parent)
    save_result(correction.table(fits), job.output("thresholds"))
    save_result(found.cluster_table(), job.output("clusters"))
    save_result(found.peak_table(), job.output("peaks"))
    save_result(found.parameter_table(), job.output("parameters"))
    save_result(found.weight_table(), job.output("weights"))
    save_result(found.split_table(), job.output("behavior"))
    save_result(axis.bins, job.output("bins"))
    save_result(axis.pairs, job.output("pairs"))
    save_result(axis.trends, job.output("trends"))
