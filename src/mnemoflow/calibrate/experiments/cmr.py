"""`cmr`: the real recalls, with BOLD or a measure that has been shifted away from them.

If a source of SD 1 moves a parameter by ν, its mean given the recalls is, to first order, ν times
the weights of that slope's score. So a link is planted by adding those weights to the signal, and
the recalls and their fit stay as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.calibrate.experiment import Experiment, Family, Verdicts
from mnemoflow.calibrate.recordings import Shift, Zones, draw_responses, evoked, noise_sd
from mnemoflow.cmr.analysis import (
    correct_clusters,
    fit_signals,
    follow_axis,
    link_measure,
    link_models,
    pool_signals,
    sample_signal,
    scale_measure,
)
from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.models import fit_from_baseline, likelihood_of
from mnemoflow.cmr.parameters import Parameters
from mnemoflow.cmr.recalls import Recalls, first_recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import lists_of_one_value, rows_by_group
from mnemoflow.cmr.subjects import PooledSignal, RecallRun, RegionMap
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.stats.nuisance import zscore

PATCH_VOXELS = 120

# What could pass for a link, in noise SDs.
_SUBJECT_LINK_SD = 0.1
_EVOKED = 1.0
_WEAKENING = 0.5  # The share of that response which is lost over a subject's lists.
_UNLINKED = 1.0
_DRIFT = 3.0
_DRIFT_S = 45.0
_DRIFT_OUTPUTS = 12  # Stands in for that time where recalls have none.
_LIST_TREND = 1.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """The analysis's settings and fits. `parameters` and `similarities` are its named models'."""

    settings: CmrSettings
    baseline: Parameters
    parameters: pd.DataFrame | None
    similarities: Mapping[str, NDArray]

    def weights(self, recalls: Recalls) -> NDArray[np.float64]:
        """What a source of TR and one of RS would follow, (2, recalls)."""
        theta = swap_rho(self.baseline.to_array())
        return likelihood_of(recalls, self.settings).score_weights(theta)

    def draw_links(
        self, effect: float, scale: float, subjects: int, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Each subject's two links (subjects, 2). They vary only if the test is of a population."""
        settings = self.settings
        varies = settings.inference != "lists" and subjects >= settings.least_subjects
        return rng.normal(effect, scale * _SUBJECT_LINK_SD * varies, (subjects, 2))

    def named_links(self, recalls: Recalls, signal: NDArray | PooledSignal, seed: int) -> Verdicts:
        if self.parameters is None:
            return {}
        arguments = self.parameters, self.settings, seed, self.similarities
        links = link_models(recalls, signal, *arguments).model_links
        return {"model_links": links["significant"].any() if links["units"].any() else None}

    def families(self, own: Sequence[Family]) -> list[Family]:
        named = Family("model_links", "any link of a named model", self.settings.cluster_p)
        return [*own, *([] if self.parameters is None else [named])]

    @property
    def level(self) -> float:
        """The paper tests TR and RS each at the full level."""
        return self.settings.cluster_p * (1 if self.settings.variant == "strict" else 2)


@dataclass(frozen=True, eq=False)
class _Subject:
    runs: Sequence[RecallRun]
    fitted: Fitted

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """(responses, 2), and 0 at repeats and intrusions."""
        recalls, kept = first_recalls([one for run in self.runs for one in run.lists])
        weights = np.zeros((len(kept), 2))
        if kept.any():
            weights[kept] = zscore(self.fitted.weights(recalls).T)
        return weights

    @cached_property
    def noise(self) -> list[NDArray[np.float64]]:
        return [noise_sd(run.bold, run.confounds) for run in self.runs]

    def remake(
        self,
        links: NDArray,
        scale: float,
        zones: NDArray,
        response: Response,
        rng: np.random.Generator,
    ) -> list[RecallRun]:
        """Shifted runs. The `zones` (3, voxels) get TR's source, RS's source and the drift."""
        late = np.linspace(-0.5, 0.5, len(self.weights))[:, None]
        sizes = scale * _EVOKED * (1 - _WEAKENING * late) * [1, 1, -1]
        sizes[:, :2] += links * self.weights
        sizes[:, :2] += scale * _UNLINKED * rng.standard_normal(self.weights.shape)
        by_run = np.split(sizes, np.cumsum([len(run.onsets_s) for run in self.runs])[:-1])
        runs = []
        for run, own, noise in zip(self.runs, by_run, self.noise, strict=True):
            courses = evoked(response, run.onsets_s - 0.5, 1.0, run.frame_times_s) @ own
            for start_s, end_s in run.periods_s:
                during = (run.frame_times_s >= start_s) & (run.frame_times_s < end_s)
                elapsed_s = run.frame_times_s[during] - start_s
                courses[during, 2] += scale * _DRIFT * elapsed_s / _DRIFT_S
            shift = Shift.draw(len(run.bold), rng)
            bold = shift(run.bold) + courses @ zones * noise
            runs.append(replace(run, bold=bold, confounds=shift(run.confounds)))
        return runs


def on_bold(
    runs: Mapping[str, Sequence[RecallRun]],
    patch: Mask,
    regions: RegionMap,
    fitted: Fitted,
    scale: float,
) -> Experiment:
    """Calibrate the maps, on each subject's runs at the voxels of `patch`."""
    settings, strict = fitted.settings, fitted.settings.variant == "strict"
    subjects = {label: _Subject(own, fitted) for label, own in runs.items() if own}

    def run(effect: float, seed: int) -> Verdicts:
        rng = np.random.default_rng(seed)
        zones, signals = Zones.draw(patch.xyz_mm, 3, rng), {}
        links = fitted.draw_links(effect, scale, len(subjects), rng)
        responses = draw_responses(len(subjects), rng)
        for (label, subject), own, response in zip(subjects.items(), links, responses, strict=True):
            remade = subject.remake(own, scale, zones.of_subject(rng), response, rng)
            signals[label] = sample_signal(remade, patch, settings)
        pooled = pool_signals(signals, lambda _: regions)
        # The strict test does not use the voxels' fits, so they are spared.
        fits = fitted.baseline if strict else fit_signals(pooled, fitted.baseline, settings, seed)
        correction = correct_clusters(pooled, fits, settings, seed + 1)
        if not correction.units[1]:
            return {}
        if effect:
            places = zip(("tr", "rs"), zones.members(pooled.mask.xyz_mm), strict=False)
            labels = (correction.clusters[model].significant_labels[at] for model, at in places)
            return {"clusters": all(own.any() for own in labels)}
        verdicts = {
            "clusters": any(found.significant.any() for found in correction.clusters.values()),
            **fitted.named_links(pooled.recalls, pooled, seed + 2),
        }
        if strict:
            trends = follow_axis(pooled, fitted.baseline, settings, seed + 3).trends
            tested = trends["p_corrected"].notna().any()
            verdicts["axis_trends"] = trends["significant"].any() if tested else None
        return verdicts

    planted = (
        "A source of temporal reinstatement in a third of the patch, and one of retrieval success "
        "in another. The size is the SD over recalls of the peak BOLD that follows the model. "
        "Both must be found, each in its place."
    )
    families = [Family("clusters", "any cluster of any model", fitted.level, planted)]
    if strict and len(subjects) >= settings.least_subjects:
        trend = "any trend of an effect along the anterior–posterior axis"
        families.append(Family("axis_trends", trend, settings.cluster_p))
    design = (
        "Each run's BOLD and confounds were shifted circularly against the recalls and given a "
        f"random sign, in a patch of {patch.n_voxels} voxels."
    ) + bool(scale) * (
        " Added to it were a response to every recall that weakens over the lists and differs in "
        "shape between subjects, drift during each recall period, and links that vary between "
        "subjects around zero."
    )
    limits = [
        "Voxels outside the patch. Correcting over more voxels lowers the power.",
        "The Akaike weights, and their pairs and trends along the axis.",
    ]
    return Experiment(fitted.families(families), run, design, limits)


def on_column(recalls: Recalls, values: NDArray, fitted: Fitted, scale: float) -> Experiment:
    """Calibrate the link to a measure (recalls,), which is NaN where it was not taken."""
    settings, lists = fitted.settings, recalls.list_index
    measured = recalls.has_signal & np.isfinite(values)
    by_subject = rows_by_group(recalls.subject_index[lists], measured)
    one_value = lists_of_one_value(values, replace(recalls, has_signal=measured))
    weights = zscore(fitted.weights(recalls).T)
    by_output = recalls.output_index / _DRIFT_OUTPUTS
    elapsed = np.where(np.isnan(recalls.time_s), by_output, recalls.time_s / _DRIFT_S)

    def run(effect: float, seed: int) -> Verdicts:
        rng, made = np.random.default_rng(seed), np.full(len(values), np.nan)
        links = fitted.draw_links(effect, scale, len(by_subject), rng)
        for rows, own in zip(by_subject, links, strict=True):
            late = np.linspace(-0.5, 0.5, len(rows))
            added = weights[rows] @ own + scale * (_DRIFT * elapsed[rows] - _LIST_TREND * late)
            # A measure of whole lists stays one.
            groups = lists[rows] if one_value[lists[rows]].all() else rows
            group = np.unique(groups, return_inverse=True)[1]
            real, added = (
                np.bincount(group, x) / np.bincount(group) for x in (values[rows], added)
            )
            shifted = Shift.draw(len(real), rng)(real)
            made[rows] = (shifted + added * noise_sd(real[:, None]))[group]
        measure = scale_measure(recalls, made, settings)
        fit = fit_from_baseline(measure.recalls, measure.signal, fitted.baseline, settings, seed)
        link = link_measure(measure.recalls, measure.signal, fit, settings, seed + 1).link
        if link["p"].isna().all():
            return {}
        if effect:
            return {"link": link.set_index("model").loc[["tr", "rs"], "significant"].all()}
        named = fitted.named_links(measure.recalls, measure.signal, seed + 2)
        return {"link": link["significant"].any(), **named}

    planted = (
        "Temporal reinstatement and retrieval success together. The size is the SD over recalls "
        "of the part of the measure that follows each. Both must be found."
    )
    family = Family("link", "a link to any of the three models", fitted.level, planted)
    design = (
        "Each subject's measure was shifted circularly over their recalls and given a random sign."
    ) + bool(scale) * (
        " Added to it were drift during each recall period, a trend over the lists, and links "
        "that vary between subjects around zero."
    )
    limits = ["The Akaike weights, and the column p_shuffled."]
    return Experiment(fitted.families([family]), run, design, limits)
