"""`searchlight`: the real blocks, trials and answers, with BOLD that has been shifted away.

Each data set is analysed twice. In the first pass no voxel tells the states apart. In the second,
two zones do, and only the link of their state to the answers is on trial.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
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
from mnemoflow.io.fmri.grid import Mask, smooth
from mnemoflow.io.fmri.warp import Warp
from mnemoflow.searchlight.analysis import (
    gather_subjects,
    judge_accuracy,
    judge_clusters,
    judge_controls,
    judge_regions,
    shuffle_responses,
    train_subject,
    warp_subject,
)
from mnemoflow.searchlight.cohort import Cohort
from mnemoflow.searchlight.design import Run, SubjectRuns
from mnemoflow.searchlight.measures import scans_of_windows
from mnemoflow.searchlight.settings import CONTRASTS, SearchlightSettings, wanted_contrasts
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.stats.nuisance import residualize

PATCH_VOXELS = 240

_EFFECT, _BIAS, _IDLE, _ZONES = 0, 1, 2, 4
# In noise SDs.
_SEPARATION = 1.0
_EVOKED = 1.0
_SPONTANEOUS = 1.0
_BIAS_SIZE = 0.5
_TRIAL_SD = 0.5
_SUBJECT_SD = 0.1
_PEAK_S = 5.5


@dataclass(frozen=True, eq=False)
class Patch:
    """A subject's runs on the patch. `group_mm` (voxels, 3) places them in the group's space."""

    runs: SubjectRuns
    group_mm: NDArray
    warp: Warp | None = None

    @cached_property
    def every(self) -> list[Run]:
        return [*_without_states(list(self.runs.training)), *self.runs.test]

    @cached_property
    def noise(self) -> list[NDArray]:
        return [noise_sd(run.bold, run.nuisance).astype(np.float32) for run in self.every]


def _courses(run: Run, response: Response) -> dict[str, NDArray]:
    """The response (scans,) to each of the run's conditions."""
    if run.estimates is not None:
        return {name: rows.astype(float) for name, rows in run.estimates.items()}
    return {
        name: evoked(response, own.onsets_s, own.durations_s, run.frame_times_s).sum(axis=1)
        for name, own in run.conditions.items()
        if len(own.onsets_s)
    }


def _without_states(runs: Sequence[Run]) -> list[Run]:
    """Training runs less each state's mean pattern over them.

    Left in, a strong one would make each shifted run agree with the others or oppose them. Accuracy
    would then have a long lower tail that no real null has.
    """
    by_run = [_courses(run, Response()) for run in runs]
    names = list(dict.fromkeys(name for courses in by_run for name in courses))
    designs = [
        np.column_stack([courses.get(name, np.zeros(len(run.bold))) for name in names])
        for run, courses in zip(runs, by_run, strict=True)
    ]
    scales = [np.sqrt(np.mean(noise_sd(run.bold, run.nuisance) ** 2)) or 1.0 for run in runs]
    each = list(zip(runs, designs, scales, strict=True))
    patterns = np.linalg.lstsq(
        np.vstack([residualize(design, run.nuisance) for run, design, _ in each]),
        np.vstack([residualize(run.bold, run.nuisance) / scale for run, _, scale in each]),
        rcond=1e-6,
    )[0]
    return [
        replace(run, bold=run.bold - (scale * design @ patterns).astype(np.float32))
        for run, design, scale in each
    ]


class _Uncoupled:
    """A subject's shifted runs, which respond alike to every event, and can be given states."""

    def __init__(
        self,
        patch: Patch,
        zones: Zones,
        response: Response,
        settings: SearchlightSettings,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        self.patch, self.response, self.settings, self.rng = patch, response, settings, rng
        self.zones, self.names = zones.members(patch.group_mm), list(settings.train.states)
        own = zones.of_subject(rng, patch.group_mm)
        self.patterns = self._smooth_noise(len(self.names))
        self.places = own[[_EFFECT, _BIAS]]
        self.courses = [_courses(run, response) for run in patch.every]
        responding = (1 + self._smooth_noise(1)[0]) / np.sqrt(2) * ~own[_IDLE]
        maps = scale * np.array([_EVOKED * responding, _SPONTANEOUS * own[_IDLE]])
        self.runs = []
        for run, courses in zip(patch.every, self.courses, strict=True):
            shift, idle = Shift.draw(len(run.bold), rng), spontaneous(run.frame_times_s, 1, rng)
            added = np.column_stack([sum(courses.values(), 0 * idle[:, 0]), idle]) @ maps
            self.runs.append(replace(run, bold=shift(run.bold), nuisance=shift(run.nuisance)))
            self.runs[-1] = self._adding(len(self.runs) - 1, added)

    def _smooth_noise(self, count: int) -> NDArray:
        """Patterns (count, voxels) with an RMS of 1, as the analysis's smoothing leaves them."""
        mask, settings = self.patch.runs.mask, self.settings
        in_voxels = settings.fwhm_voxels * mask.grid.voxel_mm
        fwhm_mm = in_voxels if settings.fwhm_mm is None else settings.fwhm_mm
        white = mask.unmask(self.rng.standard_normal((count, mask.n_voxels)))
        patterns = smooth(white, mask.grid, fwhm_mm)[mask.inside].T
        return patterns / np.sqrt(np.mean(patterns**2, axis=1, keepdims=True))

    def _adding(self, at: int, signal: NDArray) -> Run:
        run = self.runs[at]
        return replace(run, bold=run.bold + signal.astype(np.float32) * self.patch.noise[at])

    def _training(self, size: float, where: NDArray) -> list[Run]:
        """Runs in which any two states differ by `size`, in the voxels `where`."""
        patterns = self.patterns / np.sqrt(2)
        if len(patterns) == 2:
            patterns = np.outer([0.5, -0.5], self.patterns[0])
        runs = []
        for at, run in enumerate(self.patch.runs.training):
            none = np.zeros(len(run.bold))
            states = np.column_stack([self.courses[at].get(name, none) for name in self.names])
            runs.append(self._adding(at, size * states @ (patterns * where)))
        return runs

    def with_states(self, size: float, with_test: bool) -> SubjectRuns:
        """The first pass. The zones stand in for the named regions."""
        training = self._training(size, self.places[0])
        return replace(
            self.patch.runs,
            training=training,
            test=self.runs[len(training) :] if with_test else [],
            regions=dict(zip(self.settings.regions, self.zones, strict=False)),
        )

    def with_link(self, size: float, scale: float) -> SubjectRuns:
        """The second pass: one zone's state goes with answers to lures, and one's with all."""
        trials, rng = self.patch.runs.trials, self.rng
        training = self._training(_SEPARATION, self.places[0] | self.places[1])
        test = self.runs[len(training) :]
        slopes = np.array([size, scale * _BIAS_SIZE]) + scale * _SUBJECT_SD * rng.standard_normal(2)
        swayed = np.column_stack([trials.lure, np.ones_like(trials.lure)])
        levels = slopes * swayed * (trials.said_new[:, None] - 0.5)
        levels += scale * _TRIAL_SD * rng.standard_normal(levels.shape)
        first, last = scans_of_windows(self.settings.test, [run.frame_times_s for run in test])[0]
        start = 0
        for at, run in enumerate(test):
            scans, times_s = trials.scan - start, run.frame_times_s
            own = (scans >= 0) & (scans < len(times_s))
            if run.estimates is None and own.any():
                peaks_s = (times_s[scans[own] + first] + times_s[scans[own] + last]) / 2
                shapes = evoked(self.response, peaks_s - _PEAK_S, 0.0, times_s)
            else:
                shapes = np.eye(len(times_s))[:, scans[own]]
            signal = shapes @ levels[own] @ (self.patterns[0] * self.places)
            test[at], start = self._adding(len(training) + at, signal), start + len(times_s)
        return replace(self.patch.runs, training=training, test=test, regions={})


def on_bold(patches: Sequence[Patch], settings: SearchlightSettings, scale: float) -> Experiment:
    """Calibrate the tests of accuracy, of the link to answers and of the control contrasts."""
    regions = dict(list(settings.regions.items())[:_ZONES])
    first = settings.model_copy(update={"regions": regions})
    decoding = first.model_copy(update={"test": None, "control_glm": False})
    second = settings.model_copy(update={"regions": {}, "control_glm": False})
    xyz_mm, level = np.unique(patches[0].group_mm, axis=0), settings.cluster_p

    def train(subjects: Sequence[SubjectRuns], own: SearchlightSettings) -> Cohort:
        results = zip((train_subject(runs, own) for runs in subjects), patches, strict=True)
        return gather_subjects(warp_subject(x, at.warp) if at.warp else x for x, at in results)

    def judge_states(
        made: Sequence[_Uncoupled], effect: float, zones: Zones, seed: int
    ) -> Verdicts:
        controlled = bool(wanted_contrasts(settings)) and not effect
        own = first if controlled else decoding
        group = train([subject.with_states(effect, controlled) for subject in made], own)
        accuracy = judge_accuracy(group, own, seed)
        found = accuracy.significant[:, _counted(zones, group.mask, effect)]
        verdicts = {"accuracy": None if accuracy.untested else bool(found.any())}
        if regions:
            table = judge_regions(group, own, seed + 1).regions
            table = table[table["region"] == next(iter(regions))] if effect else table
            verdicts["regions"] = any_positive(table["p_corrected"], level)
        if controlled:
            controls = judge_controls(group, own, seed + 2)
            each = zip(controls.contrasts, controls.shown, controls.untested, strict=True)
            verdicts |= {name: None if why else shown.any() for name, shown, why in each}
        return verdicts

    def judge_link(made: Sequence[_Uncoupled], effect: float, zones: Zones, seed: int) -> Verdicts:
        group = train([subject.with_link(effect, scale) for subject in made], second)
        decodable, passes = judge_accuracy(group, second, seed).decodable, None
        if settings.variant == "published":
            passes = shuffle_responses(group, decodable, second, seed + 1)
        judged = judge_clusters(group, decodable, second, seed + 2, passes)
        if len(judged.untested) == len(decodable):
            return {}
        found = judged.significant[:, :1] if effect else judged.significant
        return {"clusters": bool(found[..., _counted(zones, group.mask, effect)].any())}

    def run(effect: float, seed: int) -> Verdicts:
        rng = np.random.default_rng(seed)
        zones = Zones.draw(xyz_mm, _ZONES, rng)
        made = [
            _Uncoupled(patch, zones, response, first, scale, rng)
            for patch, response in zip(patches, draw_responses(len(patches), rng), strict=True)
        ]
        linked = judge_link(made, effect, zones, seed + 3) if settings.test else {}
        return {**judge_states(made, effect, zones, seed), **linked}

    design = (
        "The states' mean patterns were removed, and each run's BOLD and confounds were shifted "
        "circularly against its events and given a random sign, in a patch of "
        f"{len(xyz_mm)} voxels."
        + bool(scale)
        * (
            " Added to it were a response to every event, whose shape differs between subjects, "
            "and spontaneous activity in a quarter of the patch."
        )
        + bool(settings.test)
        * (
            " For the link to answers, half of the patch was made to tell the states apart."
            + bool(scale)
            * (
                " In one quarter the state follows response bias, and in the other its link "
                "varies between subjects around zero."
            )
        )
    )
    limits = [
        "Voxels outside the patch. Correcting over more spheres lowers the power.",
        *(
            [f"The named regions' own voxels. {len(regions)} quarters of the patch stand in."]
            * bool(regions)
        ),
        "Bias that sways answers to lures more than answers to studied items.",
        "The tests of behaviour.",
    ]
    return Experiment(_families(first), run, design, limits)


def _counted(zones: Zones, mask: Mask, effect: float) -> NDArray[np.bool_]:
    """The spheres in which a cluster counts: all under the null, or else the planted ones."""
    return zones.members(mask.xyz_mm)[_EFFECT] | (not effect)


def _families(settings: SearchlightSettings) -> list[Family]:
    level = settings.cluster_p
    states = (
        "Patterns that tell the states apart, in a quarter of the patch. The size is the RMS over "
        "voxels of the difference between two states. It must be found there."
    )
    families = [Family("accuracy", "any cluster of accuracy", level, states)]
    if settings.regions:
        families.append(Family("regions", "any named region's accuracy", level, states))
    if settings.test:
        link = (
            "A state that is higher before a lure's rejection than before a false alarm, by the "
            "size, where the two trained states differ by 1. It must be found in its quarter of "
            "the patch, in the first window."
        )
        families.append(Family("clusters", "any cluster that follows the answers", level, link))
    for name in wanted_contrasts(settings):
        false = f"any cluster of the control contrast “{CONTRASTS[name].title}”"
        families.append(Family(name, false, level))
    return families
