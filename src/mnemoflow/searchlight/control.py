"""The mass-univariate control: GLM contrasts by nilearn, and direct ones in the first window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mnemoflow.searchlight.design import Run
from mnemoflow.searchlight.measures import Trials, Windows, window_means
from mnemoflow.searchlight.settings import CONTRASTS
from mnemoflow.stats.hrf import regressor
from mnemoflow.stats.nuisance import orthonormal_basis


@dataclass(frozen=True)
class ControlMaps:
    """A subject's contrasts, (contrasts, voxels), and NaN for those that no run can estimate.

    `effects` are in SDs of the cleaned signal, averaged over runs. `z` treats runs as fixed.
    """

    effects: NDArray[np.float32]
    z: NDArray[np.float32]


def fit_control(
    runs: Sequence[Run], scans: Sequence[NDArray[np.float32]], n_voxels: int
) -> ControlMaps:
    """Fit each run with AR(1) errors, and pool each GLM contrast over the runs that have it.

    Betas are not a series, so their errors are taken as independent.
    """
    estimates: dict[str, list] = {name: [] for name in CONTRASTS}
    for run, cleaned in zip(runs, scans, strict=True):
        from nilearn.glm import compute_contrast
        from nilearn.glm.first_level import run_glm

        responses = _responses(run)
        names = [name for name, response in responses.items() if response.max() > 0.01]
        design = np.column_stack(
            [*(responses[name] for name in names), orthonormal_basis(run.nuisance)]
        )
        if run.estimates is not None and np.linalg.matrix_rank(design) < design.shape[1]:
            design = design[:, : len(names)]  # Every beta has a condition, so none is the constant.
        vectors = _estimable(names, design)
        if not vectors:
            continue
        varying = cleaned.any(axis=0)
        if not varying.all():
            # nilearn cannot whiten a flat series; this stand-in is blanked below.
            cleaned = np.where(varying, cleaned, cleaned[:, [np.argmax(varying)]])
        noise = "ar1" if run.estimates is None else "ols"
        groups, fits = run_glm(cleaned, design, noise_model=noise, bins=50)
        for name, vector in vectors.items():
            contrast = compute_contrast(groups, fits, vector, stat_type="t")
            contrast.effect[..., ~varying] = 0
            estimates[name].append(contrast)

    effects = np.full((len(CONTRASTS), n_voxels), np.nan, dtype=np.float32)
    z = effects.copy()
    for index, by_run in enumerate(estimates.values()):
        if by_run:
            total = reduce(add, by_run)
            effects[index], z[index] = total.effect_size() / len(by_run), total.z_score()
    return ControlMaps(effects, z)


def _responses(run: Run) -> dict[str, NDArray[np.float64]]:
    if run.estimates is not None:
        return {name: rows.astype(np.float64) for name, rows in run.estimates.items()}
    return {
        name: regressor(periods.onsets_s, periods.durations_s, run.frame_times_s)
        for name, periods in run.conditions.items()
    }


def with_first_window(
    control: ControlMaps, scans: NDArray[np.float32], trials: Trials, windows: Windows
) -> ControlMaps:
    """Add the contrasts of each voxel's mean signal in the first window.

    `scans` are the joined test runs, (scans, voxels). z is from a two-sample t test of trials.
    """
    effects, z = control.effects.copy(), control.z.copy()
    means = window_means(scans.T, trials, windows[:1])[:, 0]
    for index, contrast in enumerate(CONTRASTS.values()):
        if contrast.measure is None or trials.contrast(contrast.measure) is None:
            continue
        own = trials.of(contrast.measure)
        new, old = (means[:, own & said] for said in (trials.said_new, ~trials.said_new))
        effects[index] = new.mean(axis=1) - old.mean(axis=1)
        df = max(int(own.sum()) - 2, 1)
        squares = sum(cell.var(axis=1, dtype=np.float64) * cell.shape[1] for cell in (new, old))
        error = np.sqrt(squares / df * (1 / new.shape[1] + 1 / old.shape[1]))
        t = np.divide(effects[index], error, out=np.zeros_like(error), where=error > 0)
        z[index] = -np.sign(t) * special.ndtri(special.stdtr(df, -np.abs(t)))
    return ControlMaps(effects, z)


def _estimable(names: list[str], design: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The contrast vectors that a design, whose first columns are `names`, can estimate."""
    if len(design) <= design.shape[1]:
        return {}
    unit, row_space = np.eye(design.shape[1]), np.linalg.pinv(design) @ design
    vectors = {
        name: unit[names.index(contrast.plus)] - unit[names.index(contrast.minus)]
        for name, contrast in CONTRASTS.items()
        if contrast.measure is None and contrast.plus in names and contrast.minus in names
    }
    return {name: c for name, c in vectors.items() if np.allclose(c @ row_space, c, atol=1e-6)}
