"""The methods paragraph, from the settings that were used."""

from collections.abc import Collection

import pandas as pd

from mnemoflow.encoding.data.regions import HIPPOCAMPUS
from mnemoflow.encoding.settings import GABOR, PRECOMPUTED, EncodingSettings, FeatureSettings
from mnemoflow.errors import counted
from mnemoflow.report.findings import series

_BONE = (
    "Bone MB, Buchsbaum BR (2021). Detailed episodic memory depends on concurrent reactivation of "
    "basic visual features within the posterior hippocampus and early visual cortex. Cerebral "
    "Cortex Communications 2(3), tgab045. doi:10.1093/texcom/tgab045"
)
_NASELARIS = (
    "Naselaris T, Olman CA, Stansbury DE, Ugurbil K, Gallant JL (2015). A voxel-wise encoding "
    "model for early visual areas decodes mental images of remembered scenes. NeuroImage 105, "
    "215–228."
)
_MUMFORD = (
    "Mumford JA, Turner BO, Ashby FG, Poldrack RA (2012). Deconvolving BOLD activation in "
    "event-related designs for multivoxel pattern classification analyses. NeuroImage 59(3), "
    "2636–2643."
)
_VGG = (
    "Simonyan K, Zisserman A (2014). Very deep convolutional networks for large-scale image "
    "recognition. arXiv:1409.1556."
)
_LONGEST_TR_S = 4.0


def citations(settings: EncodingSettings, from_images: bool) -> list[str]:
    if not from_images:
        return [_BONE]
    model = settings.features.model if settings.features else ""
    wanted = {_NASELARIS: model, _MUMFORD: settings.response == "glm", _VGG: "vgg" in model}
    return [_BONE, *(citation for citation, used in wanted.items() if used)]


def rank_caveat(variant: str, from_images: bool) -> str:
    """What a caption must add, after a space, where the ranks were or may have been biased."""
    why = (
        "the probe and any pattern that a set's runs share can pass for reactivation, and "
        "image-specific signal for feature-specific signal."
    )
    if not from_images:
        return (
            " The ranks were read from a table. Ranks made in the published way, as the paper's "
            f"own were, are biased: {why}"
        )
    return f" Ranks made in the published way are biased: {why}" if variant == "published" else ""


def methods_text(
    settings: EncodingSettings,
    from_images: bool,
    recognition: pd.DataFrame,
    models: pd.DataFrame,
    betas: Collection[str] = (),
) -> str:
    """`betas` are the tasks that were given as betas."""
    sentences = [
        f"We analysed {len(recognition)} subjects after Bone and Buchsbaum (2021), in the "
        f"{settings.variant} variant."
    ]
    if from_images:
        sentences.append(_responses(settings, betas))
        if settings.features:
            sentences += [_features(settings.features, settings), _fit(settings)]
        sentences += [_ranks(settings), _regions(settings)]
    else:
        sentences.append("Each trial's reactivation was read from a table of ranks.")
    if len(recognition) > 1:
        flips = min(settings.statistics.sign_flips, 2 ** len(recognition))
        over = "regions and feature levels, and over regions for image-specific reactivation"
        over = over if settings.features else "regions"
        sentences.append(
            f"Mean reactivation was tested against chance, one-tailed, with {flips:,} sign flips "
            f"of the subjects, corrected by the largest t over {over}."
        )
    if from_images and settings.fit.circular_shifts:
        sentences.append(
            f"It was also compared with up to {settings.fit.circular_shifts} circular shifts of "
            "the features and patterns along the order of study, with all models fitted anew."
        )
    fitted = models[models["status"] == "fitted"]
    if len(fitted):
        wrong = settings.recognition.missing_response == "incorrect"
        missing = "counted as incorrect" if wrong else "was left out of the models"
        sentences += [f"Any trial without a response {missing}.", _models(settings, fitted)]
    if len(fitted) < len(models):
        left_out = ", ".join(models["model"][models["status"] != "fitted"])
        sentences.append(f"The data did not allow these models: {left_out}.")
    return " ".join(sentences)


def _features(features: FeatureSettings, settings: EncodingSettings) -> str:
    levels = "; ".join(f"{k}: {', '.join(v)}" for k, v in features.layers_by_level.items())
    if features.model == PRECOMPUTED:
        text = f"Features were computed beforehand ({levels})"
    else:
        source = f"the network {features.model}"
        if features.model == GABOR:
            source = "a Gabor pyramid of eight orientations, not a trained network"
        elif features.weights:
            source += f" with the weights in {features.weights.name}"
        text = (
            f"Images were resized to {features.image_size} × {features.image_size} pixels and "
            f"passed through {source} ({levels}). Feature maps were averaged to "
            f"{features.pool_size} × {features.pool_size}"
        )
    text += ", compressed by sign(x) log(1 + |x|)" * features.compress
    text += " and standardised." if features.standardize else " and centred."
    if settings.video:
        text += (
            " For subjects with video runs, the features of the frames "
            f"({features.frames_per_s:g} per second) were convolved "
            "with the SPM response, sampled at scan times and filtered as the BOLD was, and the "
            f"first {settings.video.settle_s:g} s were skipped."
        )
    return text


def _responses(settings: EncodingSettings, betas: Collection[str]) -> str:
    fwhm_mm, sentences = settings.fwhm_mm, []
    if fwhm_mm:
        sentences.append(f"Volumes, but no surfaces, were smoothed ({fwhm_mm:g} mm FWHM).")
    if betas:
        sentences.append(f"Single-trial betas were given for {', '.join(sorted(betas))}.")
    removed = [f"drifts slower than {settings.high_pass_s:g} s"] if settings.high_pass_s else []
    removed += [f"the confounds {', '.join(settings.confounds)}"] if settings.confounds else []
    if removed and not set(settings.tasks) <= set(betas):
        sentences.append(f"We removed {' and '.join(removed)}.")
    if settings.encoding.task not in betas:
        sentences.append(f"Each encoding trial {_separate(settings)}.")
    if settings.retrieval.task not in betas:
        sentences.append(f"Each retrieval trial {_recall(settings)}.")
    if not settings.standardize:
        return " ".join([*sentences, "Responses were not scaled."])
    centred = "centred within each set and " * settings.ranks_within_sets
    return " ".join([*sentences, f"Each voxel was {centred}z-scored within each task."])


def _separate(settings: EncodingSettings) -> str:
    if settings.response == "mean":
        return f"gave the mean of the volumes that it spanned, {settings.lag_s:g} s later"
    return "gave a least-squares-separate beta (Mumford et al., 2012)"


def _recall(settings: EncodingSettings) -> str:
    task, fixed_s = settings.retrieval, settings.retrieval.recall_duration_s
    recall = f"recall ({'its own duration' if fixed_s is None else f'{fixed_s:g} s'})"
    if settings.response == "glm" and settings.variant == "published" and fixed_s is not None:
        probe = "" if task.probe_delay_s is None else f", the probe ({task.probe_duration_s:g} s)"
        return (
            f"was sampled {task.window_samples} times, every {task.window_step_s:g} s from "
            f"{task.window_start_s:g} s, and regressed on {recall}{probe} and a constant"
        )
    if task.probe_delay_s is None:
        return f"{_separate(settings)}, for {recall}"
    text = f"was regressed on {recall}, the other probes and a constant"
    if task.probe_overlaps(0):
        return f"{text}, and on its own probe at five latencies"
    text += f", from 20 s before its cue until {task.probe_margin_s:g} s before its own probe"
    late = ", or with that probe at five latencies in runs with too few scans before it"
    return text + late * task.probe_overlaps(_LONGEST_TR_S)


def _fit(settings: EncodingSettings) -> str:
    fit, strict = settings.fit, settings.variant == "strict"
    sentences = [
        f"Each voxel was modelled from each layer (Naselaris et al., 2015), in {fit.folds} folds "
        f"over images and {counted(fit.splits or 1, 'random split')} into folds."
    ]
    if fit.model != "lasso":
        sentences.append(
            "Ridge regression had one penalty for each parcel, chosen by leaving out each training "
            "image in turn."
        )
    if fit.model != "ridge":
        choice = (
            "Signed features entered with both signs. Features and the penalty were chosen within "
            "each training set."
            if strict
            else "Features were chosen on all rows, and the penalty on the held-out fold."
        )
        sentences.append(
            f"Up to {fit.features_per_voxel} features with the largest positive correlation "
            f"entered a non-negative lasso with {fit.penalties} penalties from "
            f"{fit.smallest_penalty:g} to 1 of the largest. {choice}"
        )
    if fit.model == "stacked":
        sentences.append(
            "The two models' predictions were weighted by the variance that each explained in the "
            "parcel, in cross-validation within the training set."
        )
    sentences.append(
        "Each level's unique variance was taken from ridge models with and without it."
    )
    return " ".join(sentences)


def _ranks(settings: EncodingSettings) -> str:
    strict, patterns = settings.variant == "strict", "the mean encoding patterns"
    if settings.features:
        patterns = f"the predicted patterns, or with {patterns} for image-specific reactivation"
    limits = {
        "were studied and cued in the same set": settings.ranks_within_sets,
        "were not cued in nearby trials": strict and settings.retrieval.probe_delay_s is not None,
        "were held out in the same fold (for feature levels)": strict and settings.features,
    }
    text = (
        "Reactivation was (n + 1)/2 less the rank of the cued image among n, by the correlation of "
        f"the recall pattern with {patterns}."
    )
    if held := [limit for limit, applies in limits.items() if applies]:
        text += (
            f" It was ranked only against images that {series(held)}. The result was scaled to "
            "all n."
        )
    layers = "a level's layers and " if settings.features else ""
    return f"{text} It was averaged over {layers}a region's parcels."


def _regions(settings: EncodingSettings) -> str:
    labels = settings.regions.labels
    cut = " was cut into five equal lengths, of which two were anterior and two posterior."
    if labels:
        own = f"Regions were defined by the study's own labels ({', '.join(labels)})."
        return f"{own} Each hippocampus{cut}" if HIPPOCAMPUS in labels else own
    return (
        "Parcels were FreeSurfer's. Calcarine cortex was the calcarine sulcus in Destrieux's "
        f"atlas, or pericalcarine cortex in Desikan's. Any hippocampus{cut}"
    )


def _designs(fitted: pd.DataFrame, variant: str) -> str:
    """What was regressed on what, in the models that were fitted."""
    names, sentences = set(fitted["model"]), []
    if any(name.startswith("within") for name in names):
        main_effect = "no main effect" if variant == "published" else "a main effect too"
        sentences.append(
            "Accuracy was modelled by logistic regression with crossed random intercepts for "
            "subject and item (Laplace approximation), on probe type, anterior and posterior "
            "hippocampal reactivation and its interactions with the subject's lure accuracy, which "
            f"had {main_effect}."
        )
    if "within_calcarine" in names:
        sentences.append(
            "A further model added calcarine reactivation at the lowest level, its products with "
            "the hippocampal measures, and the interactions of those with lure accuracy."
        )
    if any(name.startswith("between") for name in names):
        sentences.append(
            "Between subjects, lure accuracy was regressed on hippocampal reactivation by least "
            "squares, with a row for each correct trial."
        )
    sizes = ", ".join(
        f"{name} {subjects:.0f} and {trials:,.0f}"
        for name, subjects, trials in fitted[["model", "subjects", "trials"]].to_numpy()
    )
    return " ".join([*sentences, f"The models' subjects and trials were: {sizes}."])


def _models(settings: EncodingSettings, fitted: pd.DataFrame) -> str:
    coverage = f"{100 * settings.statistics.interval:g}%"
    models, samples = _designs(fitted, settings.variant), int(fitted["samples"].max())
    if settings.variant == "published":
        return (
            "Each measure was replaced by its residual on the others of its set, and z-scored. "
            f"{models} The {coverage} intervals and p values come from {samples:,} "
            "bootstrap samples, parametric within subjects and of whole subjects between them. "
            "Tests were one- or two-tailed as in the paper, with the false discovery rate "
            "controlled over the levels above the lowest."
        )
    return (
        "The z-scored measures were entered together. "
        f"{models} The {coverage} intervals and "
        f"two-tailed p values come from {samples:,} samples of a wild bootstrap over subjects, "
        "studentised by the jackknife, and p values were corrected by the largest statistic over "
        "a model's reactivation terms and contrasts, in samples drawn under the null."
    )
