"""The methods paragraph, from the settings that were used."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow.searchlight.group import why_accuracy_untested
from mnemoflow.searchlight.settings import (
    CLASSIFIERS,
    CONTRASTS,
    SearchlightSettings,
    describe,
    wanted_contrasts,
)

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
    return [_PAPER, _NILEARN] if wanted_contrasts(settings) else [_PAPER]


def methods_text(
    settings: SearchlightSettings,
    tables: Mapping[str, pd.DataFrame],
    untested: Mapping[str, str],
    controls: Mapping[str, np.ndarray],
    tr_s: float | None = None,
) -> str:
    """As `methods`, from the tables `accuracy`, `trials` and `runs`, and any control tests."""
    n_complete = 0
    if "trials" in tables:
        n_complete = int((tables["trials"].drop(columns="subject") > 0).all(axis=1).sum())
    columns = (controls.get(key, ()) for key in ("contrasts", "subjects", "untested"))
    tests = [
        ControlTest(str(name), int(n), str(why)) for name, n, why in zip(*columns, strict=True)
    ]
    betas = set(tables["runs"].task[tables["runs"].tr.isna()]) if "runs" in tables else set()
    n_subjects = tables["accuracy"].subject.nunique()
    return methods(settings, n_subjects, n_complete, untested, tests, tr_s, betas)


def methods(
    settings: SearchlightSettings,
    n_subjects: int,
    n_complete: int,
    untested: Mapping[str, str],
    controls: Sequence[ControlTest],
    tr_s: float | None = None,
    betas: Collection[str] = (),
) -> str:
    """Describe the analysis of `n_subjects` subjects, of whom `n_complete` have both measures.

    `untested` gives the reason for each classifier that has no cluster test. `tr_s` is the test's
    repetition time, and `betas` are the tasks that were given as betas.
    """
    sentences = [_preparation(settings, n_subjects, betas), _training(settings, betas)]
    if settings.test is not None:
        windows = ", ".join(map(str, settings.test.spans(tr_s)))
        reading = (
            f"every scan of task {settings.test.task}, and their output was averaged in windows "
            f"from the start of each trial's scan ({windows}), without a lag correction"
        )
        if settings.test.task in betas:
            reading = f"each trial's beta in task {settings.test.task}"
        sentences.append(
            f"Classifiers trained on all runs were applied to {reading}. D_RL is the mean output "
            "for related-lure correct rejections less false alarms, and D_STUDIED for misses less "
            "hits."
        )
        sentences.append(
            "Trials without a response, or with a window outside the analysed scans, were left "
            f"out. Both measures could be computed in {n_complete} of {n_subjects} subjects."
        )
    if settings.warp is not None:
        sentences.append(
            "Spheres lay in each subject's own space, and the resulting maps were warped to "
            f"{settings.warp.space} with trilinear interpolation."
        )
    if n_subjects > 1:
        sentences.append(
            "Accuracy was tested against chance at the sphere centres common to all subjects "
            f"(one-sided t test, p < {settings.accuracy_p:g}, uncorrected)."
        )
    sentences += _corrected_accuracy(settings, n_subjects)
    if settings.test is not None:
        if len(untested) < len(CLASSIFIERS):
            sentences += [
                "Only spheres that passed the uncorrected test of accuracy were tested further.",
                _inference(settings),
            ]
        sentences += _not_tested("Clusters were not tested", untested)
    return " ".join(sentences + _control(settings, controls, betas))


def _corrected_accuracy(settings: SearchlightSettings, n_subjects: int) -> list[str]:
    sentences = []
    if why := why_accuracy_untested(n_subjects, settings.cluster_p):
        sentences += [f"Accuracy was not tested with correction: {why}."] if n_subjects > 1 else []
    else:
        sentences.append(
            f"For the map of accuracy, clusters above chance (p < {settings.sphere_p:g}, "
            f"{settings.connectivity}-connected) were compared with the largest cluster of either "
            f"classifier under up to {settings.sign_flips:,} sign flips of subjects (family-wise "
            f"p < {settings.cluster_p:g}). No spread across subjects was taken as less than the "
            "median sphere's."
        )
    if settings.regions:
        test = (
            ", and tested against chance by sign flips, corrected by the best score over regions "
            "and classifiers"
        )
        sentences.append(
            "Both classifiers were also trained on all the voxels of each named region "
            f"({', '.join(settings.regions)}){'' if why else test}."
        )
    return sentences


def _not_tested(opening: str, reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each distinct reason, naming all that it applies to."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return [f"{opening} for {' or '.join(own)}: {reason}." for reason, own in names.items()]


def _control(
    settings: SearchlightSettings, controls: Sequence[ControlTest], betas: Collection[str]
) -> list[str]:
    sentences = []
    estimated = {CONTRASTS[control.name].measure for control in controls if control.n_subjects}
    models = {
        "independent errors for betas" if task.task in betas else "SPM's HRF, AR(1) errors": None
        for task in (settings.train, settings.test)
        if task is not None
    }
    model = "; ".join(models)
    if None in estimated:
        sentences.append(
            "As a control, voxelwise GLM contrasts were fitted to the same scans with nilearn "
            f"({model})."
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


def _preparation(settings: SearchlightSettings, n_subjects: int, betas: Collection[str]) -> str:
    tasks = [task for task in (settings.train, settings.test) if task is not None]
    series, steps = [task for task in tasks if task.task not in betas], []
    if series and settings.discard_volumes:
        steps.append(f"the first {settings.discard_volumes} volumes were dropped")
    if series and settings.drop_non_steady_state:
        steps.append("any leading volumes flagged as not in steady state were dropped")
    if series and settings.despike:
        steps.append(
            "spikes beyond 2.5 SDs of a smooth curve were pulled in, as by AFNI's 3dDespike"
        )
    if settings.fwhm_mm:
        steps.append(f"images were smoothed ({settings.fwhm_mm:g} mm FWHM)")
    elif settings.fwhm_mm is None and settings.fwhm_voxels:
        steps.append(f"images were smoothed ({settings.fwhm_voxels:g}-voxel FWHM)")
    steps += [
        f"{'betas of' if task.task in betas else 'scans during'} {describe(task.remove)} events "
        f"of task {task.task} were removed"
        for task in tasks
        if task.remove
    ]
    if series:
        orders = ", ".join(f"order {task.detrend_order} in task {task.task}" for task in series)
        confounds = (
            f" and confounds ({', '.join(settings.confounds)})" if settings.confounds else ""
        )
        steps.append(f"Legendre polynomials ({orders}){confounds} were regressed out")
    steps.append(f"{'and ' * bool(steps)}voxels were z-scored")
    who = "one subject" if n_subjects == 1 else f"{n_subjects} subjects"
    given = "".join(
        f"Task {task} was given as betas, which were only smoothed, selected and z-scored. "
        for task in sorted(betas)
    )
    return (
        f"Data from {who} were analysed with the searchlight of Quamme et al. (2010), in its "
        f"{settings.variant} variant. {given}In each run, {'; '.join(steps)}."
    )


def _training(settings: SearchlightSettings, betas: Collection[str]) -> str:
    train = settings.train
    radius = f"{settings.radius_voxels:g} voxels"
    if settings.radius_mm is not None:
        radius = f"{settings.radius_mm:g} mm"
    classes = f"{', '.join(train.names[:-1])} or {train.names[-1]}"
    labelling = (
        f"Scans of task {train.task} were labelled {classes} where that class's boxcar, convolved "
        f"with a gamma HRF and scaled to a peak of 1, exceeded {train.label_threshold:g}."
    )
    if train.task in betas:
        labelling = f"Betas of task {train.task} were labelled {classes} by their events."
    model = f"C = {settings.inverse_penalty:g}, unpenalised intercept"
    model += ", balanced class weights" * settings.is_balanced
    model += ", each class against the rest" * (len(train.names) > 2)
    return (
        f"{labelling} In a sphere of radius {radius} around each voxel, L2 logistic regression "
        f"({model}) was trained on the voxels (mvpa) and on their mean (avg). Accuracy was "
        "estimated by leaving out one run at a time, with all classes weighted equally."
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
        "In subjects with both measures, D_RL was tested against zero (one-sided t test, "
        f"p < {settings.sphere_p:g}). Its clusters ({level}) were judged against the largest "
        f"cluster in any window of either classifier, under up to {settings.sign_flips:,} sign "
        "flips of subjects. A cluster was significant if D_RL − D_STUDIED and D_RL + D_STUDIED "
        "were also both positive in its surroundings, weighted by each subject's training "
        "accuracy and by the precision that their numbers of trials allowed. Clusters that "
        "overlapped across windows or classifiers were tested together, with the adjoining "
        "windows, and then singly with Hochberg's correction. The joint score, the t of D_RL's "
        "excess over the size of D_STUDIED less a penalty for that size, was corrected for the "
        "choice and number of clusters by flipping each subject's excess and choosing the "
        "clusters afresh."
    )
