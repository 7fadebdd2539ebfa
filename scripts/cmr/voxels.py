"""Fit the three linked models in one job's share of the voxels."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.analysis import fit_signals
from mnemoflow.cmr.data.work import (
    load_baseline,
    load_pooled,
    save_fits,
)
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(CmrSettings)
    pooled = load_pooled(job.input("signal"), job.inputs("recalls"))
    baseline = load_baseline(job.input("fit"))
    # Neighbours take similar times to fit, so dealing voxels out in turn evens the jobs.
    voxels = range(int(job.wildcard("chunk")), pooled.mask.n_voxels, settings.jobs)
    fits = fit_signals(pooled, baseline, settings, job.shared_seed("swarms"), voxels)
    save_fits(fits, voxels, job.output("fits"))
