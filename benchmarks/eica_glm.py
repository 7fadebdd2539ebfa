"""Deconvolution of one run with AR(1) noise, against nilearn's GLM on the same design.

Both sides estimate each voxel's autocorrelation as nilearn does, and return the coefficients and
the noise variance. The difference is the largest in any of them.
"""

import numpy as np
from nilearn.glm.first_level import run_glm

from benchmarks.harness import Result, best_of
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.design import RunDesign, build_models
from mnemoflow.simulate.eica import generate
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.fmri.generate import brain
from mnemoflow.stats.glm import RHO_STEP, estimate_rho, fit_ar1
from mnemoflow.stats.nuisance import expand_motion

BASIS = Basis("fourier", -6, 27, 11)


def problem(voxel_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The paper's design (124, regressors), and one run (124, voxels) with a grand mean of 100."""
    settings = Simulation(voxel_mm=voxel_mm, spikes_per_run=0)
    mask, rng = brain(settings), np.random.default_rng(0)
    gains = np.ones((len(generate.CONDITIONS), len(generate.NETWORKS)))
    session = next(
        generate.simulate_subject(mask, generate.network_maps(mask), gains, settings, rng)
    )
    scans = session.scans
    motion, no_spikes = expand_motion(scans.motion), np.empty((len(scans.bold), 0))
    run = RunDesign("run", scans.frame_times_s, [session.onsets_s], motion, no_spikes)
    design = build_models([run], ["all"], BASIS, high_pass_s=128)[0].matrix
    # Squared rotations are so small that nilearn's pseudoinverse would lose digits on them.
    design[:, BASIS.size :] /= np.linalg.norm(design[:, BASIS.size :], axis=0)
    return design, scans.bold * (100 / scans.bold.mean())


def ours(design: np.ndarray, data: np.ndarray) -> np.ndarray:
    rho = np.trunc(estimate_rho(design, data, unbiased=False) / RHO_STEP) * RHO_STEP
    fit = fit_ar1(design, data, keep=BASIS.size, rho=rho, stationary=False)
    return np.vstack([fit.beta, fit.variance])


def peer(design: np.ndarray, data: np.ndarray) -> np.ndarray:
    labels, fits = run_glm(data, design, noise_model="ar1")
    result = np.empty((BASIS.size + 1, data.shape[1]))
    for label, fit in fits.items():
        result[:, labels == label] = np.vstack([fit.theta[: BASIS.size], fit.dispersion])
    return result


def run() -> Result:
    design, data = problem(voxel_mm=2.7)
    ours_s, our_fit = best_of(lambda: ours(design, data))
    peer_s, peer_fit = best_of(lambda: peer(design, data), repeats=2)
    return Result(ours_s, peer_s, float(np.abs(our_fit - peer_fit).max()))
