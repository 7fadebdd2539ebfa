"""`eica`: the real events, with BOLD that has been shifted away from them.

Each data set is analysed twice. In the first pass nothing responds to the events. In the second,
two networks do, and only what their responses depend on is on trial.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.calibrate.experiment import Experiment, Family, Verdicts, any_positive
from mnemoflow.calibrate.recordings import (
    Shift,
    Zones,
    draw_responses,
    evoked,
    noise_sd,
    spontaneous,
)
from mnemoflow.eica.analysis import (
    Statistics,
    estimate_responses,
    find_networks,
    gather_subjects,
    judge_networks,
    reduce_subjects,
    run_ica,
)
from mnemoflow.eica.design import RunDesign
from mnemoflow.eica.settings import GROUP, TIME, EicaSettings, condition_names
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.fmri.response import Response

PATCH_VOXELS = 600

_ZONES = 8  # Two networks, one of spontaneous activity, and the rest as it is.
_RESPONSE = 1.0  # In noise SDs, as is the next.
_SPONTANEOUS = 1.0
_SUBJECT_SD = 0.3  # Shares of the response, as are the next two.
_CONDITION_SD = 0.15
_WEAKENING = 0.3
_LEAST_MATCH = 0.3  # The correlation of a component's map with a zone.


@dataclass(frozen=True, eq=False)
class SubjectRuns:
    """A subject's designs, and each run's `bold` (volumes, voxels) at the voxels of the patch."""

    runs: Sequence[RunDesign]
    bold: Sequence[NDArray]

    @cached_property
    def units(self) -> list[float]:
        """What the analysis divides each run by: its mean, or its SD if it came without one."""
        sizes = [(float(bold.mean()), float(bold.var(axis=0).mean() ** 0.5)) for bold in self.bold]
        return [max(mean, sd) or 1.0 for mean, sd in sizes]

    def relative_noise(self) -> NDArray[np.float64]:
        each = zip(self.runs, self.bold, self.units, strict=True)
        return np.mean([noise_sd(bold, run.confounds) / unit for run, bold, unit in each], axis=0)


@dataclass(frozen=True, eq=False)
class _Uncoupled:
    """A subject's shifted runs, and the `courses` (volumes, conditions + 1) of their events."""

    runs: list[RunDesign]
    bold: list[NDArray]
    courses: list[NDArray]
    units: list[float]
    maps: NDArray  # (2, voxels) the networks, in relative noise

    @classmethod
    def draw(
        cls,
        subject: SubjectRuns,
        maps: NDArray,
        response: Response,
        scale: float,
        rng: np.random.Generator,
    ) -> "_Uncoupled":
        runs, bold, courses = [], [], []
        for run, own, unit in zip(subject.runs, subject.bold, subject.units, strict=True):
            shift, times_s = Shift.draw(len(own), rng), run.frame_times_s
            spikes = np.roll(run.spikes, shift.steps, axis=0)
            runs.append(replace(run, confounds=shift(run.confounds), spikes=spikes))
            activity = scale * _SPONTANEOUS * unit * spontaneous(times_s, 1, rng) * maps[2]
            bold.append(shift(own) + activity.astype(np.float32))
            kinds = [*run.onsets_s, np.concatenate([[], *run.nuisance_onsets_s])]
            courses.append(np.column_stack([_course(response, x, times_s) for x in kinds]))
        return cls(runs, bold, courses, subject.units, maps[:2])

    def responding(self, gains: NDArray, weakening: float = 0.0) -> list[NDArray]:
        """The BOLD, given each network's response (conditions, 2). Other events get the mean."""
        sizes, made = np.vstack([gains, gains.mean(axis=0)]), []
        for bold, courses, unit in zip(self.bold, self.courses, self.units, strict=True):
            fading = 1 - weakening * np.linspace(-0.5, 0.5, len(bold))[:, None]
            made.append(bold + (unit * fading * courses @ sizes @ self.maps).astype(np.float32))
        return made


def _course(response: Response, onsets_s: NDArray, times_s: NDArray) -> NDArray:
    """All events last alike, since longer ones would truly get another response."""
    return evoked(response, onsets_s, 0.0, times_s).sum(axis=1) if len(onsets_s) else 0 * times_s


def _sides(settings: EicaSettings, groups: Sequence[str] | None, n: int) -> tuple[str, NDArray]:
    """The interaction that is planted, and the cells (subjects, conditions) that it raises."""
    cells = np.zeros((n, len(condition_names(settings.factors))))
    for name, levels in settings.factors.items():
        cells[:, : cells.shape[1] // len(levels)] = 1
        return f"{name}:{TIME}", cells
    if groups is not None:
        cells[np.array(groups) == min(groups)] = 1
        return f"{GROUP}:{TIME}", cells
    return "", cells


def _matches(tests: pd.DataFrame, effect: str, maps: NDArray, zone: NDArray) -> bool:
    """Whether the effect is significant in a component that resembles the zone."""
    numbers = tests.loc[tests["significant"] & (tests["effect"] == effect), "component"]
    return any(abs(np.corrcoef(maps[n - 1], zone)[0, 1]) > _LEAST_MATCH for n in numbers)


def on_bold(
    subjects: Mapping[str, SubjectRuns],
    patch: Mask,
    covariates: Mapping[str, NDArray],
    groups: Sequence[str] | None,
    settings: EicaSettings,
    scale: float,
) -> Experiment:
    """Calibrate the tests of the components' time courses."""
    labels, n = list(subjects), len(subjects)
    # One size for all, or a group or covariate that goes with more noise would truly respond more.
    noise = np.median([subject.relative_noise() for subject in subjects.values()], axis=0)
    interaction, raised = _sides(settings, groups, n)
    # These samples serve only the intervals of latency and width.
    quick = settings.model_copy(update={"bootstrap_samples": 100})

    def analyse(
        made: Sequence[_Uncoupled], gains: NDArray, weakening: float, seed: int
    ) -> tuple[Statistics, NDArray]:
        responses = {
            label: estimate_responses(label, own.runs, own.responding(g, weakening), patch, quick)
            for label, own, g in zip(labels, made, gains, strict=True)
        }
        group = gather_subjects(responses)
        scores = reduce_subjects(group, quick).scores
        networks = find_networks(group, scores, run_ica(scores, quick, seed), quick).networks
        maps = np.zeros((len(networks.maps), patch.n_voxels))
        maps[:, group.mask.index_in(patch)] = networks.maps
        return judge_networks(networks, labels, quick, seed + 1, covariates, groups), maps

    def run(effect: float, seed: int) -> Verdicts:
        rng = np.random.default_rng(seed)
        zones = Zones.draw(patch.xyz_mm, _ZONES, rng)
        made = [
            _Uncoupled.draw(subject, zones.of_subject(rng) * noise, response, scale, rng)
            for subject, response in zip(subjects.values(), draw_responses(n, rng), strict=True)
        ]
        shape, planted = (*raised.shape, 2), zones.members()[0]
        by_subject = scale * _SUBJECT_SD * rng.standard_normal((n, 1, 2))
        by_condition = scale * _CONDITION_SD * rng.standard_normal(shape)

        gains = np.broadcast_to(effect * (1 + by_subject) * [1, 0], shape)
        judged, maps = analyse(made, gains, 0.0, seed)
        tests = judged.components
        verdicts = {"responses": any_positive(tests["p_bonferroni"], settings.alpha)}
        if effect:
            verdicts["responses"] = _matches(tests, TIME, maps, planted)
        if not (interaction or (covariates and not effect)):
            return verdicts

        gains = _RESPONSE * (1 + by_subject + by_condition) * [1, -0.5]
        gains[..., 0] += effect * (raised - raised.mean())
        judged, maps = analyse(made, gains, min(scale, 1) * _WEAKENING, seed + 2)
        tests = judged.components
        if effect:
            return verdicts | {"interactions": _matches(tests, interaction, maps, planted)}
        others = tests.loc[tests["effect"] != TIME, "p_bonferroni"]
        return verdicts | {
            "interactions": any_positive(others, settings.alpha),
            "covariates": any_positive(judged.correlations["p_bonferroni"], settings.alpha),
        }

    design = (
        "Each run's BOLD and confounds were shifted circularly against its events and given a "
        f"random sign, at {patch.n_voxels} voxels spread over the mask."
        + bool(scale) * " Spontaneous activity was added to an eighth of them."
        + bool(interaction or covariates)
        * (
            " For all tests but that of a response, two networks were made to respond to every "
            "event, with a shape and place that differ between subjects."
            + bool(scale)
            * " Their size weakens over each run, and varies at random between subjects and "
            "conditions."
        )
    )
    limits = [
        "The other voxels, and the order and stability that the whole mask would give.",
        "The follow-up comparisons, the intervals of latency and width, and the maps' clusters.",
        "Overlapping networks, and conditions whose events differ in length.",
    ]
    return Experiment(_families(settings, interaction), run, design, limits)


def _families(settings: EicaSettings, interaction: str) -> list[Family]:
    where = "in an eighth of the voxels. It must be found in a component that lies there."
    planted = f"A response to every event, whose peak is the size, {where}"
    families = [Family("responses", "any effect where nothing responds", settings.alpha, planted)]
    if interaction:
        planted = (
            f"A network of one noise SD whose peak is higher by the size at the first level of "
            f"{interaction.removesuffix(f':{TIME}')}, {where}"
        )
        false = "any difference between conditions or groups"
        families.append(Family("interactions", false, settings.alpha, planted))
    if settings.covariates:
        families.append(Family("covariates", "any correlation with a covariate", settings.alpha))
    return families
