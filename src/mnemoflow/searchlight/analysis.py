"""The stages of the searchlight, in order.

`train_subject` for each subject, and `warp_subject` for one in a space of their own. Then
`gather_subjects`, `judge_accuracy`, under ``published`` `shuffle_responses`, and `judge_clusters`.
`judge_regions` and `judge_controls` need only the gathered subjects, and `score_behavior` only
their answers.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import common_mask
from mnemoflow.io.fmri.warp import Warp
from mnemoflow.searchlight import summaries
from mnemoflow.searchlight.behavior import paired_tests, score_table, summarise
from mnemoflow.searchlight.cohort import Cohort, CommonOutputs, HeldCohort
from mnemoflow.searchlight.control import ControlMaps, fit_control, with_first_window
from mnemoflow.searchlight.design import Judgements, SubjectRuns
from mnemoflow.searchlight.group import (
    above_chance,
    beats_chance,
    corrected_clusters,
    find_clusters,
    no_clusters,
    one_sample_t,
    two_sided_clusters,
    typical_sd,
    why_accuracy_untested,
    why_clusters_untested,
    why_contrast_untested,
)
from mnemoflow.searchlight.measures import scans_of_windows, within_runs
from mnemoflow.searchlight.regions import compare_with_chance, region_rows
from mnemoflow.searchlight.scans import clean
from mnemoflow.searchlight.settings import CONTRASTS, SearchlightSettings, wanted_contrasts
from mnemoflow.searchlight.shuffles import draw_shuffles, shuffle_spheres
from mnemoflow.searchlight.spheres import find_spheres, sphere_size
from mnemoflow.searchlight.subject import (
    RecognitionScans,
    SubjectMaps,
    SubjectResult,
    blank_maps,
    labelled_scans,
    search_regions,
    search_subject,
)
from mnemoflow.stats.cluster_tables import Atlas
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import sign_flips


def train_subject(runs: SubjectRuns, settings: SearchlightSettings) -> SubjectResult:
    """Clean the scans, train both classifiers in every sphere, and read them out in the test.

    With `control_glm`, the control contrasts are fitted to the same scans.
    """
    training, test = (
        [replace(run, bold=clean(run.bold, run.nuisance)) for run in task]
        for task in (runs.training, runs.test)
    )
    mask, trials = runs.mask, runs.trials
    folds = np.repeat(np.arange(len(training)), [len(run.bold) for run in training])
    labels, codes = np.asarray(runs.labels), settings.train.codes
    if (
        labels.shape != folds.shape
        or labels.dtype == bool
        or not np.isin(labels, [*codes, 0]).all()
    ):
        raise InputError(
            f"Subject {runs.subject}: `labels` must hold {', '.join(map(str, codes))} or 0 for "
            f"each of the {len(folds)} training scans."
        )
    if training and not np.isin(codes, labels).all():
        raise InputError(f"Subject {runs.subject}: `labels` must give scans to every class.")
    if training and set(runs.regions) != set(settings.regions):
        raise InputError(f"Subject {runs.subject}: `regions` must be those of the settings.")
    modelled = training + test if wanted_contrasts(settings) else []
    control = fit_control(modelled, [run.bold for run in modelled], mask.n_voxels)
    windows = scans_of_windows(settings.test, [run.frame_times_s for run in test])
    if not training:
        blank = blank_maps(mask.n_voxels, len(windows), 0)
        return SubjectResult(runs.subject, mask, trials, blank, control)

    no_scans = np.empty((0, mask.n_voxels), dtype=np.float32)
    test_scans = np.vstack([no_scans, *(run.bold for run in test)])
    if windows and not within_runs(trials, [len(run.bold) for run in test], windows).all():
        raise InputError(f"Subject {runs.subject}: a trial's windows leave its test run.")
    numbered = settings.train.classes is not None
    labelled = labelled_scans([run.bold for run in training], labels, folds, numbered)
    fitting = settings.inverse_penalty, settings.is_balanced
    maps = search_subject(
        labelled,
        RecognitionScans(test_scans, trials, windows) if windows else None,
        find_spheres(mask.inside, *sphere_size(settings, mask.grid)),
        *fitting,
    )
    if windows and settings.control_glm:
        control = with_first_window(control, test_scans, trials, windows)
    voxels = {name: np.asarray(runs.regions[name], dtype=bool) for name in settings.regions}
    regions = search_regions(runs.subject, labelled, voxels, *fitting)
    return SubjectResult(runs.subject, mask, trials, maps, control, regions)


def warp_subject(result: SubjectResult, warp: Warp) -> SubjectResult:
    """Carry a subject's maps from their own space to the group's, by linear interpolation."""
    mask, carry = warp.carrier(result.mask)
    own, control = result.maps, result.control
    maps = SubjectMaps(carry(own.accuracy, -1), carry(own.measures, -1), carry(own.outputs, 1))
    control = ControlMaps(carry(control.effects, -1), carry(control.z, -1))
    return replace(result, mask=mask, maps=maps, control=control)


def gather_subjects(results: Iterable[SubjectResult]) -> Cohort:
    """The subjects who have classifiers, on the spheres that they share."""
    kept = [own for own in results if own.has_classifiers]
    if not kept:
        raise InputError("No subject has classifiers.")
    subjects, masks = [own.subject for own in kept], [own.mask for own in kept]
    if len(set(subjects)) < len(subjects):
        raise InputError(f"Subject {max(subjects, key=subjects.count)} is given more than once.")
    arrays = [own.arrays | own.regions | {"outputs": own.maps.outputs} for own in kept]
    mask = common_mask(masks, subjects=subjects)
    return HeldCohort(mask, subjects, masks, [own.trials for own in kept], arrays)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The tables `accuracy` and `accuracy_clusters`, and maps of shape (classifiers, spheres).

    Attributes:
        mean: Accuracy across subjects.
        decodable: Where it beats chance without correction, which screens for the later stages.
        significant: The numbers of the significant clusters, or 0.
        untested: Why there is no corrected test; empty if there is one.
    """

    accuracy: pd.DataFrame
    mean: NDArray[np.float32]
    decodable: NDArray[np.bool_]
    accuracy_clusters: pd.DataFrame
    significant: NDArray[np.int32]
    untested: str


def judge_accuracy(
    group: Cohort, settings: SearchlightSettings, seed: int = 0, atlas: Atlas | None = None
) -> Accuracy:
    """Find the spheres, and the corrected clusters, whose accuracy beats chance across subjects."""
    accuracy, chance = group.stack("accuracy"), settings.train.chance
    rows = [
        summaries.accuracy_rows(subject, group.own(at, "accuracy"), group.masks[at])
        for at, subject in enumerate(group.subjects)
    ]
    mean, found = accuracy.mean(axis=0), no_clusters(accuracy.shape[1:])
    if not (untested := why_accuracy_untested(len(accuracy), settings.cluster_p)):
        flips = sign_flips(len(accuracy), settings.sign_flips, np.random.default_rng(seed))
        graph, everywhere = VoxelGraph(group.mask.inside, settings.connectivity), np.array(True)
        excess, least_sd = above_chance(accuracy, chance), typical_sd(accuracy)
        found, _ = corrected_clusters(excess, everywhere, flips, graph, settings.sphere_p, least_sd)
    found = replace(found, labels=summaries.number_clusters(found))
    return Accuracy(
        pd.concat(rows, ignore_index=True),
        mean,
        beats_chance(accuracy, settings.accuracy_p, chance),
        summaries.describe_accuracy_clusters(found, mean, group.mask, atlas, settings.cluster_p),
        np.where(found.p < settings.cluster_p, found.labels, 0),
        untested,
    )


@dataclass(frozen=True, eq=False)
class RegionFindings:
    """The tables of these names."""

    regions: pd.DataFrame
    regions_by_subject: pd.DataFrame


def judge_regions(group: Cohort, settings: SearchlightSettings, seed: int) -> RegionFindings:
    """Test accuracy in the named regions against chance, corrected over all of them."""
    if not settings.regions:
        raise InputError("The settings name no region.")
    voxels, accuracy = (
        np.array([group.own(at, name) for at in range(len(group.subjects))])
        for name in ("region_voxels", "region_accuracy")
    )
    least_sd = typical_sd(group.stack("accuracy"))
    return RegionFindings(
        compare_with_chance(accuracy, voxels, least_sd, settings, seed),
        region_rows(group.subjects, list(settings.regions), accuracy, voxels),
    )


def shuffle_responses(
    group: Cohort,
    decodable: NDArray[np.bool_],
    settings: SearchlightSettings,
    seed: int,
    chunk: int = 0,
    n_chunks: int = 1,
) -> NDArray[np.int32]:
    """Put the decodable spheres through the paper's shuffles, and list each one's passes.

    Chunks that share a seed can be concatenated, and then give what one chunk would.
    """
    outputs = CommonOutputs(group, lambda subject: group.own(subject, "outputs"))
    shuffles = draw_shuffles(group.trials, settings.shuffles, settings.cluster_shuffles, seed)
    return shuffle_spheres(outputs, decodable, shuffles, settings.sphere_p, chunk, n_chunks)


@dataclass(frozen=True, eq=False)
class ClusterFindings:
    """The tables `clusters`, `windows`, `windows_by_subject` and `trials`, and their maps.

    Attributes:
        p: (classifiers, windows, spheres) each sphere's cluster's p, or NaN outside clusters.
        significant: In that shape, the numbers of the significant clusters, or 0.
        density: In that shape, how many significant spheres hold each voxel.
        means: (classifiers, measures, windows, spheres) D_RL and D_STUDIED across subjects.
        untested: The classifiers that have no cluster test, each with the reason.
    """

    clusters: pd.DataFrame
    windows: pd.DataFrame
    windows_by_subject: pd.DataFrame
    trials: pd.DataFrame
    p: NDArray[np.float64]
    significant: NDArray[np.int32]
    density: NDArray[np.int32]
    means: NDArray[np.float32]
    untested: dict[str, str]


def judge_clusters(
    group: Cohort,
    decodable: NDArray[np.bool_],
    settings: SearchlightSettings,
    seed: int,
    passes: NDArray[np.int32] | None = None,
    atlas: Atlas | None = None,
    tr_s: float | None = None,
) -> ClusterFindings:
    """Find the clusters of spheres whose output follows responses to related lures.

    ``published`` needs the `passes` of `shuffle_responses`. The test's repetition time `tr_s`
    serves only to label the windows.
    """
    if settings.test is None:
        raise InputError("Clusters are found in a recognition test, and the settings have none.")
    if settings.variant == "published" and passes is None:
        raise InputError("`published` needs the passes that shuffle_responses gives.")
    mask, measures, accuracy = group.mask, group.stack("measures"), None
    spheres = find_spheres(mask.inside, *sphere_size(settings, mask.grid))
    if settings.variant == "strict":
        incomplete = np.isnan(measures[:, 0, :, 0, 0]).any(axis=1)
        measures[incomplete] = np.nan
        for subject in np.array(group.subjects)[incomplete]:
            notes.exclude("subject", subject, "left out of the cluster test: needs both measures")
        accuracy = group.stack("accuracy")
    graph = VoxelGraph(mask.inside, settings.connectivity)
    precision = np.array([own.precision for own in group.trials], dtype=np.float32)
    found = find_clusters(
        measures, decodable, passes, graph, settings, seed, accuracy, spheres, precision
    )
    clusters = replace(found, labels=summaries.number_clusters(found))
    significant = np.where(clusters.p < settings.cluster_p, clusters.labels, 0)

    density = [[spheres.density(labels > 0) for labels in own] for own in significant]
    means = summaries.subject_mean(measures)
    by_subject = summaries.measures_by_subject(significant, measures, group.subjects)
    return ClusterFindings(
        summaries.describe_clusters(clusters, means, spheres, mask, atlas, settings.cluster_p),
        summaries.measures_by_window(by_subject, settings.test.spans(tr_s)),
        by_subject,
        summaries.trial_counts(group.subjects, group.trials),
        clusters.p,
        significant,
        np.array(density, dtype=np.int32),
        means,
        why_clusters_untested(measures, decodable, settings),
    )


@dataclass(frozen=True, eq=False)
class Controls:
    """The table `control_clusters`, and the state of each of the `contrasts`.

    Attributes:
        t: The maps (voxels,) of the contrasts that two or more subjects have, by name.
        shown: (contrasts, voxels) t in significant clusters, or a lone subject's thresholded z.
        subjects: (contrasts,) how many have each.
        untested: Why each has no group verdict; empty where it has one.
    """

    control_clusters: pd.DataFrame
    contrasts: list[str]
    t: dict[str, NDArray[np.float64]]
    shown: NDArray[np.float64]
    subjects: NDArray[np.int64]
    untested: list[str]


def judge_controls(
    group: Cohort, settings: SearchlightSettings, seed: int, atlas: Atlas | None = None
) -> Controls:
    """Test the mass-univariate control contrasts across subjects, by sign flips."""
    mask, effects, z = group.mask, group.stack("control"), group.stack("control_z")
    graph, names = VoxelGraph(mask.inside, settings.connectivity), wanted_contrasts(settings)
    shown, counts = np.zeros((len(names), mask.n_voxels)), np.zeros(len(names), dtype=np.int64)
    tables, t_maps = [], {}
    for row, name in enumerate(names):
        index = list(CONTRASTS).index(name)
        has = ~np.isnan(effects[:, index, 0])
        counts[row] = n = int(has.sum())
        for subject in np.array(group.subjects)[~has]:
            reason = f"left out of the control contrast {name}: too few events to estimate it"
            notes.exclude("subject", subject, reason)
        if n == 1:
            own = z[has, index][0]
            shown[row] = own * (np.abs(own) > -ndtri(settings.sphere_p / 2))
        elif n > 1:
            if why_contrast_untested(n, settings.cluster_p):
                notes.warn(
                    f"Two-sided sign flips of {n} subjects cannot give a p below "
                    f"{settings.cluster_p:g}, so no cluster of {name} can be significant."
                )
            flips = sign_flips(n, settings.sign_flips, np.random.default_rng([seed, index]))
            labels, p = two_sided_clusters(effects[has, index], flips, graph, settings.sphere_p)
            t_maps[name] = t = one_sample_t(effects[has, index])
            shown[row] = np.where(p < settings.cluster_p, t, 0)
            table = summaries.control_rows(labels, t, p, mask, atlas, settings.cluster_p)
            tables += [table.assign(contrast=name, subjects=n)] if len(table) else []
    columns = list(summaries.CONTROL_COLUMNS)
    clusters = pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)
    untested = [why_contrast_untested(n, settings.cluster_p) for n in counts.tolist()]
    return Controls(clusters, names, t_maps, shown, counts, untested)


@dataclass(frozen=True, eq=False)
class Behavior:
    """The tables of these names."""

    behavior_by_subject: pd.DataFrame
    behavior: pd.DataFrame
    behavior_tests: pd.DataFrame


def score_behavior(subjects: Mapping[str, Mapping[str, Judgements]]) -> Behavior:
    """Score each subject's recognition, and compare the conditions across subjects.

    The conditions are `positive` and `negative` in training, and `related_lure` and
    `unrelated_lure` in the test. Any may be absent.
    """
    scores = score_table(subjects)
    return Behavior(scores, summarise(scores), paired_tests(scores))
