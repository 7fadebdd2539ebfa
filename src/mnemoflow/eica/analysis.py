"""The stages of event-related ICA, in order.

`estimate_responses` for each subject, `gather_subjects`, `reduce_subjects`, `run_ica`,
`find_networks`, `judge_networks`, `threshold_maps` and `map_subjects`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.eica._groups import count_groups
from mnemoflow.eica._safeguards import check_effects
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.cohort import Cohort, HeldCohort
from mnemoflow.eica.covariates import correlation_table, score_table
from mnemoflow.eica.decomposition import Networks, describe_components, reduce_group
from mnemoflow.eica.deconvolution import Responses, deconvolve
from mnemoflow.eica.design import RunDesign, build_models
from mnemoflow.eica.dual_regression import ClusterMap, composite, group_maps, own_maps
from mnemoflow.eica.icasso import (
    Components,
    IcaRun,
    bootstrap_runs,
    cluster_runs,
    warn_if_unconverged,
)
from mnemoflow.eica.inference import (
    anova_table,
    corrected_alpha,
    curve_table,
    follow_up_table,
    shape_table,
    significant_components,
)
from mnemoflow.eica.order import Reduction
from mnemoflow.eica.settings import EicaSettings, condition_names
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Mask, common_mask


def estimate_responses(
    subject: str,
    runs: Sequence[RunDesign],
    bold: Sequence[np.ndarray] | Callable[[int], np.ndarray],
    mask: Mask,
    settings: EicaSettings,
) -> Responses:
    """Deconvolve and whiten one subject's responses to each condition of `factors`.

    ``bold`` holds each run's smoothed data (volumes, voxels), or reads a run by its position when
    it is needed. Raises `InputError` if the design does not determine the responses.
    """
    if not callable(bold) and len(bold) != len(runs):
        raise InputError(f"Subject {subject} has {len(runs)} runs, but {len(bold)} arrays of BOLD.")
    basis, bold_of = Basis.of(settings), bold if callable(bold) else bold.__getitem__
    models = build_models(runs, condition_names(settings.factors), basis, settings.high_pass_s)
    responses = deconvolve(runs, models, bold_of, mask, basis, settings.variant)
    if flat := mask.n_voxels - responses.mask.n_voxels:
        notes.exclude("voxels", subject, f"{flat} voxels do not vary over time")
    return responses


def gather_subjects(responses: Mapping[str, Responses]) -> Cohort:
    """The subjects, at the voxels that they share."""
    subjects, own = list(responses), list(responses.values())
    return HeldCohort(subjects, own, common_mask([each.mask for each in own], subjects=subjects))


def reduce_subjects(group: Cohort, settings: EicaSettings) -> Reduction:
    """Stack the whitened responses, choose the order and reduce them by PCA."""
    null = group.null() if settings.variant == "strict" else None
    return reduce_group(group.stacked(), group.mask, group.small("fwhm_mm"), settings, null)


def run_ica(
    scores: np.ndarray, settings: EicaSettings, seed: int, numbers: Iterable[int] | None = None
) -> list[IcaRun]:
    """Do all the FastICA runs on a `Reduction`'s scores, or the numbered share of them."""
    numbers = range(settings.icasso.runs) if numbers is None else numbers
    return bootstrap_runs(scores, numbers, seed, settings.icasso)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """ICASSO's clusters, and the signed networks with time courses that they give."""

    components: Components
    networks: Networks


def find_networks(
    group: Cohort, scores: np.ndarray, runs: Sequence[IcaRun], settings: EicaSettings
) -> Decomposition:
    """Cluster the FastICA runs into components, and give each its time courses."""
    warn_if_unconverged(runs)
    components = cluster_runs(scores, runs)
    mean = np.asarray(sum(group.each("percent"))) / len(group.subjects)
    networks = describe_components(
        components,
        group.each("percent"),
        Basis.of(settings),
        settings.variant,
        group.small("lags"),
        mean,
    )
    return Decomposition(components, networks)


@dataclass(frozen=True, eq=False)
class Statistics:
    """The tables of these names."""

    components: pd.DataFrame
    follow_ups: pd.DataFrame
    curves: pd.DataFrame
    shapes: pd.DataFrame
    scores: pd.DataFrame
    correlations: pd.DataFrame


def judge_networks(
    networks: Networks,
    subjects: Sequence[str],
    settings: EicaSettings,
    seed: int,
    covariates: Mapping[str, np.ndarray] | None = None,
    groups: Sequence[str] | None = None,
) -> Statistics:
    """Test the time courses, measure their shapes and correlate them with ``covariates``.

    Each covariate is (subjects,), with NaN where its value is missing. ``groups`` names each
    subject's group, and goes with the setting `group_column`.
    """
    if (groups is None) != (settings.group_column is None):
        raise InputError("`groups` and the setting `group_column` must be given together.")
    if groups is not None:
        if len(groups) != len(subjects):
            raise InputError(f"`groups` has {len(groups)} names for {len(subjects)} subjects.")
        groups = list(map(str, groups))
        count_groups(groups, "`groups`")
    strict = settings.variant == "strict"
    basis, courses = Basis.of(settings), networks.courses
    tests = anova_table(courses, networks.stability, settings, groups)
    if strict and len(subjects) > 1:
        tests = check_effects(tests, networks, settings, groups)
    significant = significant_components(tests)
    scores = score_table(courses, list(subjects), significant, covariates or {}, settings, groups)
    pairs = follow_up_table(courses, basis.times_s, tests, settings, groups)
    scales = networks.scales
    pairs["network_difference"] = pairs["difference"] * scales[pairs["component"].to_numpy(int) - 1]
    return Statistics(
        components=tests,
        follow_ups=pairs,
        curves=curve_table(courses, basis.times_s, settings.factors, groups, scales),
        shapes=shape_table(courses, basis, settings.bootstrap_samples, seed, networks.lags, strict),
        scores=scores,
        correlations=correlation_table(scores, settings.alpha),
    )


@dataclass(frozen=True, eq=False)
class Thresholded:
    """The t map of each significant component by its number, and their composite by effect."""

    maps: dict[int, ClusterMap]
    composites: dict[str, np.ndarray]


def threshold_maps(
    group: Cohort, networks: Networks, components: pd.DataFrame, settings: EicaSettings
) -> Thresholded:
    """Threshold by dual regression the maps that are significant in the table ``components``."""
    maps = group_maps(
        group.each("percent"),
        networks.courses,
        networks.maps,
        significant_components(components),
        group.mask,
        voxel_p=settings.voxel_p,
        cluster_q=corrected_alpha(len(networks.maps), settings),
        variant=settings.variant,
        backgrounds=networks.backgrounds,
    )
    composites = {
        str(effect): composite([maps[number].thresholded for number in rows["component"]])
        for effect, rows in components[components["significant"]].groupby("effect", sort=False)
        if maps
    }
    return Thresholded(maps, composites)


def map_subjects(group: Cohort, networks: Networks, settings: EicaSettings) -> Iterator[np.ndarray]:
    """Each subject's own maps (components, voxels) by dual regression, one subject at a time."""
    every = list(range(len(networks.maps)))
    found = networks.courses, networks.maps, every
    return own_maps(group.each("percent"), *found, settings.variant, networks.backgrounds)
