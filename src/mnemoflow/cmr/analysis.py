"""The stages of `cmr`, in order.

Behaviour alone needs `fit_behavior`. One measure at each recall goes through `scale_measure`,
`fit_behavior` and `link_measure`. BOLD goes through `sample_signal` for each subject, then
`pool_signals`, `fit_behavior`, `fit_signals` and `judge_maps`. Named models go on from
`fit_behavior` to `compare_models`, and then to `link_models` and `recover_parameters`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mnemoflow import notes
from mnemoflow.cmr.amplitudes import response_amplitudes
from mnemoflow.cmr.axis import axis_tables
from mnemoflow.cmr.axis_effects import AxisEffects, axis_effects
from mnemoflow.cmr.behavior import behavior_table, split_table
from mnemoflow.cmr.clusters import Correction, correct_maps, correct_scores
from mnemoflow.cmr.comparison import (
    candidates,
    comparison_tables,
    deal_folds,
    model_curves,
    parameters_table,
    warn_of_fit,
)
from mnemoflow.cmr.extended import extend
from mnemoflow.cmr.group import Findings
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.links import NamedLinks, judge_column, judge_voxels, link_weights
from mnemoflow.cmr.models import fit_models, fit_subjects, likelihood_of, link_table, values_of
from mnemoflow.cmr.named import fit_named, held_out_nll
from mnemoflow.cmr.parameters import Parameters
from mnemoflow.cmr.recalls import Recalls, first_recalls
from mnemoflow.cmr.recovery import recover_once, summarise
from mnemoflow.cmr.scores import SubjectScores
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import lists_of_one_value, prepare_signal, sample_run, standardize_within
from mnemoflow.cmr.subjects import PooledSignal, RecallRun, RegionMap, SubjectSignal, pool_subjects
from mnemoflow.cmr.voxels import VoxelFits, fit_voxels
from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.stats.cluster_tables import Atlas


@dataclass(frozen=True, eq=False)
class Measure:
    """A normalised ``signal`` (recalls,), and the recalls with ``has_signal`` to match it."""

    recalls: Recalls
    signal: NDArray[np.float64]


def scale_measure(recalls: Recalls, values: ArrayLike, settings: CmrSettings) -> Measure:
    """Normalise a measure (recalls,) as the variant prescribes. NaN marks a recall without one."""
    column = np.asarray(values, dtype=float)[:, None]
    if column.shape != (len(recalls.has_signal), 1):
        raise ValueError(f"values must hold one number for each of {recalls.count.sum()} recalls.")
    recalls = replace(recalls, has_signal=recalls.has_signal & np.isfinite(column[:, 0]))
    if settings.variant == "strict":
        if np.isnan(recalls.time_s).all():
            notes.warn(
                "Without `time_column`, drift over the recall period cannot be removed from the "
                "signal, and it can pass for retrieval success."
            )
        recalls = replace(recalls, one_value=lists_of_one_value(column[:, 0], recalls))
        subjects = recalls.subject_index[recalls.list_index]
        column = standardize_within(column, subjects, recalls.has_signal)
    signal, recalls = prepare_signal(column, recalls, settings.variant, settings.drift_order)
    subject_of = recalls.subject[recalls.list_index]
    flat = np.setdiff1d(subject_of[recalls.has_signal], subject_of[signal[:, 0] != 0])
    for subject in flat:
        notes.exclude(
            "event", f"subject {subject}: signal", "constant; the recalls stay in the fit"
        )
    varies = recalls.has_signal & ~np.isin(subject_of, flat)
    return Measure(replace(recalls, has_signal=varies), signal[:, 0])


def sample_signal(runs: Iterable[RecallRun], mask: Mask, settings: CmrSettings) -> SubjectSignal:
    """Take one subject's BOLD at each correct recall, and normalise it."""
    lists: list[RecallList] = []

    def noted() -> Iterator[RecallRun]:
        for run in runs:
            lists.extend(run.lists)
            yield run

    if settings.variant == "strict":
        samples = [response_amplitudes(noted(), settings).reshape(-1, mask.n_voxels)]
    else:
        samples = [
            sample_run(r.bold, r.confounds, r.frame_times_s, r.onsets_s, r.periods_s, settings)
            for r in noted()
        ]
    recalls, kept = first_recalls(lists)
    values = np.concatenate([np.empty((0, mask.n_voxels)), *samples])[kept]
    recalls = replace(recalls, has_signal=np.isfinite(values[:, 0]))
    if settings.variant == "strict":
        values = standardize_within(values, np.zeros(len(values), int), recalls.has_signal)
    signal, recalls = prepare_signal(values, recalls, settings.variant, settings.drift_order)
    return SubjectSignal(recalls, signal.astype(np.float32), mask)


def pool_signals(
    subjects: Mapping[str, SubjectSignal], regions_on: Callable[[Grid], RegionMap] = RegionMap.whole
) -> PooledSignal:
    """Join the subjects at the voxels that all have, within the regions on their common grid."""
    signal, mask = pool_subjects(subjects)
    regions = regions_on(mask.grid)
    labels = regions.labels[mask.inside]
    named = labels > 0
    return PooledSignal(
        Recalls.from_arrays(*(own.recalls.to_arrays() for own in subjects.values())),
        signal[:, named],
        mask.restrict(named),
        labels[named],
        regions.names,
        regions.structures,
    )


@dataclass(frozen=True, eq=False)
class BehaviorFit:
    """The tables of these names, and the baseline model's parameters."""

    fit: pd.DataFrame
    parameters: pd.DataFrame
    behavior: pd.DataFrame
    baseline: Parameters


def fit_behavior(
    recalls: Recalls,
    settings: CmrSettings,
    seed: int,
    signal: NDArray | None = None,
    resample: bool = True,
) -> BehaviorFit:
    """Fit the pooled recalls, and generate recalls from the baseline model.

    Given the ``signal`` of a `Measure`, the three linked models are fitted too. ``strict`` takes
    errors from resampled subjects, unless ``resample`` is off.
    """
    refits = settings.refits if resample and settings.variant == "strict" else 0
    fit, parameters = fit_models(recalls, signal, settings, [seed], "the pooled recalls", refits)
    loose = parameters.query("model == 'baseline' and status != 'identified'")
    for status, names in loose.groupby("status")["parameter"]:
        notes.warn(f"Baseline parameters {status}: {', '.join(names)}. See parameters.tsv.")
    baseline = Parameters(*values_of(fit, "baseline"))
    behavior = behavior_table(
        recalls, baseline, settings.start_context, settings.generated_lists, seed
    )
    return BehaviorFit(fit, parameters, behavior, baseline)


@dataclass(frozen=True, eq=False)
class SubjectFits:
    """The tables of these names."""

    subject_fits: pd.DataFrame
    subject_parameters: pd.DataFrame


def fit_each_subject(
    recalls: Recalls, settings: CmrSettings, seed: int, signal: NDArray | None = None
) -> SubjectFits:
    """Fit the models of `fit_behavior` to each subject who has enough recalls."""
    return SubjectFits(*fit_subjects(recalls, signal, settings, seed))


@dataclass(frozen=True, eq=False)
class Link:
    """The tables of these names."""

    link: pd.DataFrame
    link_behavior: pd.DataFrame


def link_measure(
    recalls: Recalls, signal: NDArray, fit: pd.DataFrame, settings: CmrSettings, seed: int
) -> Link:
    """Test the linked models in ``fit``, the table that `fit_behavior` gave for this signal."""
    tests = link_table(recalls, signal, fit, settings, np.random.default_rng(seed))
    return Link(tests, split_table(recalls, signal, settings.high_signal_sd))


def fit_signals(
    pooled: PooledSignal,
    baseline: Parameters,
    settings: CmrSettings,
    seed: int,
    voxels: ArrayLike | None = None,
) -> VoxelFits:
    """Fit the three linked models in every voxel, or in those numbered. No fit needs another."""
    chosen = np.arange(pooled.mask.n_voxels) if voxels is None else np.asarray(voxels, dtype=int)
    recalls, start = pooled.recalls, baseline.to_array()
    likelihood = likelihood_of(recalls, settings)
    return fit_voxels(likelihood, recalls, start, pooled.signal, chosen, settings.optimizer, seed)


def correct_clusters(
    pooled: PooledSignal, fits: VoxelFits | Parameters, settings: CmrSettings, seed: int
) -> Correction:
    """Find each model's clusters, with their corrected p. This is the first half of `judge_maps`.

    ``strict`` does not test the voxels' fits, so the baseline's parameters can stand in for them.
    """
    likelihood, rng = likelihood_of(pooled.recalls, settings), np.random.default_rng(seed)
    data = (pooled.signal, pooled.mask, pooled.recalls, likelihood)
    if isinstance(fits, VoxelFits):
        return correct_maps(fits, *data, settings, rng)
    if settings.variant == "published":
        raise ValueError("`published` tests the deviance, so it needs the result of fit_signals.")
    return correct_scores(fits.to_array(), *data, settings, rng)


def follow_axis(
    pooled: PooledSignal, baseline: Parameters, settings: CmrSettings, seed: int
) -> AxisEffects:
    """Test whether the signed effects change along the y axis. `judge_maps` ends with this."""
    weights = likelihood_of(pooled.recalls, settings).score_weights(swap_rho(baseline.to_array()))
    scores = SubjectScores(weights, pooled.signal, pooled.recalls, settings.drift_order, False)
    structure, rng = np.array(pooled.structures)[pooled.region - 1], np.random.default_rng(seed)
    return axis_effects(pooled.mask.xyz_mm[:, 1], structure, scores.correlations, settings, rng)


@dataclass(frozen=True, eq=False)
class MapFindings:
    """The corrected clusters, the number of recalls and stops, and the tables of these names."""

    correction: Correction
    n_events: int
    thresholds: pd.DataFrame
    clusters: pd.DataFrame
    peaks: pd.DataFrame
    cluster_parameters: pd.DataFrame
    cluster_weights: pd.DataFrame
    cluster_behavior: pd.DataFrame
    axis_bins: pd.DataFrame
    axis_pairs: pd.DataFrame
    axis_trends: pd.DataFrame
    axis_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    axis_effect_trends: pd.DataFrame = field(default_factory=pd.DataFrame)
    bin_labels: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))


def judge_maps(
    pooled: PooledSignal, fits: VoxelFits, settings: CmrSettings, seed: int
) -> MapFindings:
    """Correct the maps, describe the significant clusters, and compare models along the y axis."""
    correction = correct_clusters(pooled, fits, settings, seed)
    mask, recalls = pooled.mask, pooled.recalls
    atlas = Atlas(pooled.region, dict(enumerate(pooled.region_names, start=1)))
    likelihood = likelihood_of(recalls, settings)
    found = Findings(
        *(correction.clusters, fits, pooled.signal, mask, atlas, recalls, likelihood, settings),
        *(seed, correction.tested(fits)),
    )
    structure = np.array(pooled.structures)[pooled.region - 1]
    axis = axis_tables(mask.xyz_mm[:, 1], structure, found.informative, found.bootstrap, settings)
    effects = follow_axis(pooled, Parameters(*fits.values[0, 0]), settings, seed)
    return MapFindings(
        correction,
        likelihood.n_events,
        thresholds=correction.table(fits),
        clusters=found.cluster_table(),
        peaks=found.peak_table(),
        cluster_parameters=found.parameter_table(),
        cluster_weights=found.weight_table(),
        cluster_behavior=found.split_table(),
        axis_bins=axis.bins,
        axis_pairs=axis.pairs,
        axis_trends=axis.trends,
        axis_effects=effects.bins,
        axis_effect_trends=effects.trends,
        bin_labels=effects.labels,
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tables of these names."""

    model_comparison: pd.DataFrame
    model_subjects: pd.DataFrame
    model_parameters: pd.DataFrame
    model_behavior: pd.DataFrame


def compare_models(
    recalls: Recalls,
    baseline: Parameters,
    settings: CmrSettings,
    seed: int,
    signal: NDArray | None = None,
    similarities: Mapping[str, NDArray] | None = None,
) -> Comparison:
    """Fit the baseline and the named ``models``, and judge each on held-out lists or subjects.

    A model with a semantic term needs its ``similarities`` (lists, cue, target), under its name.
    """
    fold, fits = deal_folds(recalls, settings, np.random.default_rng(seed)), {}
    for one in candidates(recalls, settings, signal, similarities or {}):
        fit = fit_named(one.likelihood, one.box, extend(baseline.to_array()))
        held_out, fit = held_out_nll(one.likelihood, one.box, fit, fold)
        warn_of_fit(one, fit)
        fits[one.name] = one, fit, held_out
    lists = settings.generated_lists
    return Comparison(
        *comparison_tables(fits, recalls, len(np.unique(fold))),
        pd.concat([parameters_table(one, fit) for one, fit, _ in fits.values()], ignore_index=True),
        pd.concat([model_curves(one, fit, recalls, lists, seed) for one, fit, _ in fits.values()]),
    )


def link_models(
    recalls: Recalls,
    signal: NDArray | PooledSignal,
    parameters: pd.DataFrame,
    settings: CmrSettings,
    seed: int,
    similarities: Mapping[str, NDArray] | None = None,
) -> NamedLinks:
    """Test each named model's ``link`` to a measure or to BOLD, given their `model_parameters`."""
    column, rng = None if isinstance(signal, PooledSignal) else signal, np.random.default_rng(seed)
    links = link_weights(
        list(candidates(recalls, settings, column, similarities or {})), parameters
    )
    if isinstance(signal, PooledSignal):
        return judge_voxels(*links, signal, settings, rng)
    return judge_column(*links, signal, recalls, settings, rng)


@dataclass(frozen=True, eq=False)
class Recovery:
    """The tables of these names."""

    recovery: pd.DataFrame
    recovery_summary: pd.DataFrame


def recover_parameters(
    recalls: Recalls,
    parameters: pd.DataFrame,
    settings: CmrSettings,
    seed: int,
    signal: NDArray | None = None,
    similarities: Mapping[str, NDArray] | None = None,
) -> Recovery:
    """Simulate and refit ``recoveries`` studies from each model, near its estimates.

    ``parameters`` is `model_parameters` or, without named models, `BehaviorFit.parameters`.
    """
    if settings.recoveries < 1:
        raise ValueError("Set `recoveries` to the number of studies to simulate.")
    tables = []
    for one in candidates(recalls, settings, signal, similarities or {}):
        for study in notes.progress(range(1, settings.recoveries + 1), f"Studies of {one.name}"):
            rng = np.random.default_rng([seed, study, *one.name.encode()])
            table = recover_once(one, one.values_in(parameters), rng)
            tables.append(table.assign(model=one.name, study=study)[["model", "study", *table]])
    studies = pd.concat(tables, ignore_index=True)
    return Recovery(studies, summarise(studies))
