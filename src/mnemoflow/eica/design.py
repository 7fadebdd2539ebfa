"""A subject's linear models, and whether the responses can be estimated from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from mnemoflow.eica.basis import Basis
from mnemoflow.errors import InputError, listing
from mnemoflow.stats.nuisance import cosine_basis, orthonormal_basis

MIN_NOISE_DF = 10
MAX_INFLATION = 1000.0


class NotEstimableError(InputError):
    """The runs of one subject do not determine the responses."""


@dataclass(frozen=True)
class RunDesign:
    """What happened in one run.

    Attributes:
        frame_times_s: (volumes,) on the clock of the onsets.
        onsets_s: For each condition, its onsets in this run; some may be empty.
        confounds: (volumes, regressors) nuisance signals.
        spikes: (volumes, spikes) one column for each volume that is set aside.
        nuisance_onsets_s: For each kind of event that is modelled but not analysed, its onsets.
    """

    label: str
    frame_times_s: np.ndarray
    onsets_s: Sequence[np.ndarray]
    confounds: np.ndarray
    spikes: np.ndarray
    nuisance_onsets_s: Sequence[np.ndarray] = ()


@dataclass(frozen=True)
class Model:
    """One design matrix, for runs that are tied together by the conditions they share.

    Attributes:
        runs: Positions of its runs, in the order in which they are concatenated.
        conditions: Positions of its conditions. Their basis functions are the first columns.
        matrix: (volumes, regressors).
        df: Degrees of freedom left for the noise.
        inflation: (conditions,) variance at the worst time point, over that of a plain average
            of as many isolated events.
    """

    runs: list[int]
    conditions: list[int]
    matrix: np.ndarray
    df: int
    inflation: np.ndarray


def build_models(
    runs: Sequence[RunDesign], conditions: Sequence[str], basis: Basis, high_pass_s: float | None
) -> list[Model]:
    """Make the models that together estimate every condition, or raise `NotEstimableError`."""
    counts = np.array([[len(onsets) for onsets in run.onsets_s] for run in runs], dtype=int)
    counts = counts.reshape(len(runs), len(conditions))
    if absent := [name for name, n in zip(conditions, counts.sum(axis=0), strict=True) if not n]:
        raise NotEstimableError(f"no usable run has events of the condition {listing(absent)}")
    models = []
    for members in _tied_conditions(counts > 0):
        positions = np.flatnonzero(counts[:, members].any(axis=1)).tolist()
        own = [runs[position] for position in positions]
        task = np.vstack(
            [_regressors([run.onsets_s[c] for c in members], run, basis) for run in own]
        )
        nuisance = np.hstack(
            [
                np.vstack([_regressors(run.nuisance_onsets_s, run, basis) for run in own]),
                block_diag(*(_run_nuisance(run, high_pass_s) for run in own)),
            ]
        )
        names = [conditions[member] for member in members]
        df, variance = _precision(task, nuisance, basis, names, own)
        inflation = variance * counts[:, members].sum(axis=0)
        if inflation.max() > MAX_INFLATION:
            worst = [name for name, x in zip(names, inflation, strict=True) if x > MAX_INFLATION]
            raise NotEstimableError(_why_not(worst, task, basis))
        models.append(Model(positions, members, np.hstack([task, nuisance]), df, inflation))
    return models


def _tied_conditions(present: np.ndarray) -> list[list[int]]:
    """Group the conditions that share runs, directly or through others."""
    group = np.arange(present.shape[1])
    for in_run in present[present.any(axis=1)]:
        group[np.isin(group, group[in_run])] = group[in_run].min()
    return [np.flatnonzero(group == label).tolist() for label in np.unique(group)]


def _regressors(onsets_s: Sequence[np.ndarray], run: RunDesign, basis: Basis) -> np.ndarray:
    columns = [basis.regressors(onsets, run.frame_times_s) for onsets in onsets_s]
    return np.hstack([np.empty((len(run.frame_times_s), 0)), *columns])


def _run_nuisance(run: RunDesign, high_pass_s: float | None) -> np.ndarray:
    drift = [] if high_pass_s is None else [cosine_basis(run.frame_times_s, high_pass_s)]
    return np.column_stack([np.ones(len(run.frame_times_s)), *drift, run.confounds, run.spikes])


def _precision(
    task: np.ndarray, nuisance: np.ndarray, basis: Basis, names: list[str], runs: list[RunDesign]
) -> tuple[int, np.ndarray]:
    """Degrees of freedom, and each condition's largest variance under unit white noise."""
    removed = orthonormal_basis(nuisance)
    df = len(task) - task.shape[1] - removed.shape[1]
    if df < MIN_NOISE_DF:
        spikes = sum(run.spikes.shape[1] for run in runs)
        raise NotEstimableError(
            f"{len(task)} volumes are too few for {task.shape[1]} response regressors "
            f"({len(names)} conditions × {basis.size} basis functions) and {removed.shape[1]} "
            f"nuisance regressors ({spikes} for spikes), with {MIN_NOISE_DF} left for the noise. "
            "Pool conditions, or use fewer basis functions or confounds"
        )
    _, singular, right = np.linalg.svd(task - removed @ (removed.T @ task), full_matrices=False)
    root = right.T / np.maximum(singular, 1e-6)
    in_time = basis.evaluate(basis.times_s) @ root.reshape(len(names), basis.size, -1)
    return df, np.sum(in_time**2, axis=2).max(axis=1)


def _why_not(names: list[str], task: np.ndarray, basis: Basis) -> str:
    """Name the first cause that suffices to make the response regressors redundant."""

    def redundant(columns: np.ndarray) -> bool:
        singular = np.linalg.svd(columns, compute_uv=False)
        return bool(singular[-1] <= singular[0] / MAX_INFLATION)

    if any(redundant(block) for block in np.hsplit(task, task.shape[1] // basis.size)):
        cause = (
            f"the scans do not sample every part of the window, whose time points are "
            f"{basis.step_s:.3g} s apart. Use fewer basis functions (fourier_order, fir_bins)"
        )
    elif redundant(task):
        cause = "conditions follow each other at a fixed delay. Pool them, or shorten window_s"
    else:
        cause = (
            "the events cannot be told from the baseline, drift, confounds or nuisance events, as "
            "when they come at a constant interval without rest. Shorten window_s, raise "
            "high_pass_s or use fewer confounds"
        )
    return f"the response to {listing(names)} cannot be estimated: {cause}"
