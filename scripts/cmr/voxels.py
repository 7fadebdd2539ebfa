"""Fit the three linked models in one job's share of the voxels."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.cmr.data.work import load_recalls
from mnemoflow.cmr.models import likelihood_of, values_of
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.voxels import fit_voxels
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, recalls = job.settings(CmrSettings), load_recalls(job.inputs("recalls"))
    signal = load_arrays(job.input("signal"), "signal")["signal"]
    # Neighbours take similar times to fit, so dealing voxels out in turn evens the jobs.
    voxels = np.arange(signal.shape[1])[int(job.wildcard("chunk")) :: settings.jobs]
    baseline = values_of(load_table(job.input("fit")), "baseline")
    likelihood, seed = likelihood_of(recalls, settings), job.shared_seed("swarms")
    fits = fit_voxels(likelihood, recalls, baseline, signal, voxels, settings.optimizer, seed)
    save_arrays(job.output("fits"), voxels=voxels, **vars(fits))
