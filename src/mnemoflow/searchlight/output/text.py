"""The methods paragraph, from the settings that were used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow.searchlight.settings import CLASSIFIERS, CONTRASTS, SearchlightSettings, describe

_PAPER = (
    "Quamme JR, Weiss DJ, Norman KA (2010). Listening for recollection: a multi-voxel pattern "
    "analysis of recognition memory retrieval strategies. Frontiers in Human Neuroscience 4:61."
)
_NILEARN = (
    "Abraham A, et al. (2014). Machine learning for neuroimaging with scikit-learn. Frontiers in "
    "Neuroinformatics 8:14."
)


@dataclass(frozen=True)
class ControlTest:
    """A control contrast, the subjects who have it, and any reason why it has no group test."""

    name: str
    n_subjects: int
    untested: str


def citations(settings: SearchlightSettings) -> list[str]:
    return [_PAPER, _NILEARN] if settings.control_glm else [_PAPER]


def methods_text(
    settings: SearchlightSettings,
    tables: Mapping[str, pd.DataFrame],
    untested: Mapping[str, str],
    controls: Mapping[str, np.ndarray],
) -> str:
    """As `methods`, from the saved `accuracy` and `trials` tables and any saved control tests."""
    n_complete = 0
    if "trials" in tables:
        n_complete = int((tables["trials"].drop(columns="subject") > 0).all(axis=1).sum())
    columns = (controls.get(key, ()) for key in ("contrasts", "subjects", "untested"))
    tests = [
        ControlTest(str(name), int(n), str(why)) for name, n, why in zip(*columns, strict=True)
    ]
    return methods(settings, tables["accuracy"].subject.nunique(), n_complete, untested, tests)


def methods(
    settings: SearchlightSettings,
    n_subjects: int,
    n_complete: int,
    untested: Mapping[str, str],
    controls: Sequence[ControlTest],
) -> str:
    """Describe the analysis of `n_subjects` subjects, of whom `n_complete` have both measures.

    `untested` gives the reason for each classifier that has no cluster test.
    """
    sentences = [_preparation(settings, n_subjects), _training(settings)]
    if settings.test is not None:
        windows = ", ".join(f"[{first}, {last}]" for first, last in settings.test.windows_scans)
        sentences.append(
            "Classifiers trained on all runs were applied to every scan of task "
            f"{settings.test.task}, and their output was averaged in windows of scans from trial "
            f"onset ({windows}), without a lag correction. D_RL is the mean output for "
            "related-lure correct rejections less false alarms, and D_STUDIED for misses less hits."
        )
        sentences.append(
            "Trials without a response, or with a window outside the analysed scans, were left "
            f"out. Both measures could be computed in {n_complete} of {n_subjects} subjects."
        )
    if n_subjects > 1:
        sentences.append(
            "Accuracy was tested against chance at the sphere centres common to all subjects "
            f"(one-sided t test, p < {settings.accuracy_p:g})."
        )
    if settings.test is not None:
        if len(untested) < len(CLASSIFIERS):
            sentences += [
                "Only spheres that beat chance were tested further.",
                _inference(settings),
            ]
        sentences += _not_tested("Clusters were not tested", untested)
    return " ".join(sentences + _control(settings, controls))


def _not_tested(opening: str, reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each distinct reason, naming all that it applies to."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return [f"{opening} for {' or '.join(own)}: {reason}." for reason, own in names.items()]


def _control(settings: SearchlightSettings, controls: Sequence[ControlTest]) -> list[str]:
    sentences = []
    estimated = {CONTRASTS[control.name].measure for control in controls if control.n_subjects}
    if None in estimated:
        sentences.append(
            "As a control, voxelwise GLM contrasts were fitted to the same scans with nilearn "
            "(SPM's HRF, AR(1) errors)."
        )
    items = [kind for at, kind in enumerate(("related lures", "studied items")) if at in estimated]
    if items:
        sentences.append(
            "Each voxel's mean signal in the first window was also contrasted between “new” "
            f"and “old” responses, for {' and for '.join(items)}."
        )
    if any(not control.untested for control in controls):
        sentences.append(
            f"Control clusters (two-sided p < {settings.sphere_p:g}) were corrected within "
            "each contrast by sign flips of subjects."
        )
    reasons = {f"“{CONTRASTS[c.name].title}”": c.untested for c in controls if c.untested}
    return sentences + _not_tested("Control clusters were not tested", reasons)


def _preparation(settings: SearchlightSettings, n_subjects: int) -> str:
    steps = []
    if settings.discard_volumes:
        steps.append(f"the first {settings.discard_volumes} volumes were dropped")
    if settings.drop_non_steady_state:
        steps.append("any leading volumes flagged as not in steady state were dropped")
    if settings.fwhm_mm:
        steps.append(f"images were smoothed ({settings.fwhm_mm:g} mm FWHM)")
    elif settings.fwhm_mm is None and settings.fwhm_voxels:
        steps.append(f"images were smoothed ({settings.fwhm_voxels:g}-voxel FWHM)")
    tasks = [task for task in (settings.train, settings.test) if task is not None]
    steps += [
        f"scans during {describe(task.remove)} events of task {task.task} were removed"
        for task in tasks
        if task.remove
    ]
    orders = ", ".join(f"order {task.detrend_order} in task {task.task}" for task in tasks)
    confounds = f" and confounds ({', '.join(settings.confounds)})" if settings.confounds else ""
    steps.append(f"Legendre polynomials ({orders}){confounds} were regressed out")
    who = "one subject" if n_subjects == 1 else f"{n_subjects} subjects"
    return (
        f"Data from {who} were analysed with the searchlight of Quamme et al. (2010), in its "
        f"{settings.variant} variant. In each run, {'; '.join(steps)}; and voxels were z-scored."
    )


def _training(settings: SearchlightSettings) -> str:
    train = settings.train
    radius = f"{settings.radius_voxels:g} voxels"
    if settings.radius_mm is not None:
        radius = f"{settings.radius_mm:g} mm"
    return (
        f"Scans of task {train.task} were labelled {describe(train.positive)} or "
        f"{describe(train.negative)} where that class's boxcar, convolved with a gamma HRF and "
        f"scaled to a peak of 1, exceeded {train.label_threshold:g}. In a sphere of radius "
        f"{radius} around each voxel, L2 logistic regression (C = {settings.inverse_penalty:g}, "
        "unpenalised intercept) was trained on the voxels (mvpa) and on their mean (avg). Accuracy "
        "was estimated by leaving out one run at a time, with both classes weighted equally."
    )


def _inference(settings: SearchlightSettings) -> str:
    level = f"{settings.connectivity}-connected centres, family-wise p < {settings.cluster_p:g}"
    if settings.variant == "published":
        return (
            "A sphere passed if mean D_RL and |mean D_RL| − |mean D_STUDIED| were both positive at "
            f"p < {settings.sphere_p:g} against {settings.shuffles:,} shuffles of responses within "
            f"subject and condition. Clusters ({level}) were judged against the largest cluster in "
            f"{settings.cluster_shuffles:,} further shuffles, for each window and classifier alone."
        )
    return (
        "In subjects with both measures, D_RL − D_STUDIED and D_RL + D_STUDIED were each tested "
        f"against zero (one-sided t tests, p < {settings.sphere_p:g}). Each contrast's clusters "
        f"({level}) were judged against its largest cluster in any window of either classifier, "
        f"under up to {settings.sign_flips:,} sign flips of subjects. Spheres were significant if "
        "they lay in a significant cluster of both contrasts."
    )
