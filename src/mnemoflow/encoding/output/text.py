"""The methods paragraph, from the settings that were used."""

import pandas as pd

from mnemoflow.encoding.data.regions import HIPPOCAMPUS
from mnemoflow.encoding.settings import GABOR, PRECOMPUTED, EncodingSettings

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


def citations(settings: EncodingSettings, from_images: bool) -> list[str]:
    if not from_images:
        return [_BONE]
    return [_BONE, _NASELARIS, _MUMFORD, *([_VGG] if "vgg" in settings.features.model else [])]


def methods_text(
    settings: EncodingSettings, from_images: bool, recognition: pd.DataFrame, models: pd.DataFrame
) -> str:
    sentences = [
        f"We analysed {len(recognition)} subjects after Bone and Buchsbaum (2021), in the "
        f"{settings.variant} variant."
    ]
    if from_images:
        sentences += [_features(settings), _responses(settings), _fit(settings), _regions(settings)]
    else:
        sentences.append("Each trial's reactivation was read from a table of ranks.")
    if len(recognition) > 1:
        flips = min(settings.statistics.sign_flips, 2 ** len(recognition))
        sentences.append(
            f"Mean reactivation was tested against chance, one-tailed, with {flips:,} sign flips "
            "of the subjects, corrected by the largest t over regions and feature levels, and over "
            "regions for image-specific reactivation."
        )
    fitted = models[models["status"] == "fitted"]
    if len(fitted):
        counted = settings.recognition.missing_response == "incorrect"
        missing = "counted as incorrect" if counted else "was left out of the models"
        sentences += [f"Any trial without a response {missing}.", _models(settings, fitted)]
    if len(fitted) < len(models):
        left_out = ", ".join(models["model"][models["status"] != "fitted"])
        sentences.append(f"The data did not allow these models: {left_out}.")
    return " ".join(sentences)


def _features(settings: EncodingSettings) -> str:
    features = settings.features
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
    text += ", compressed by sign(x) log(1 + |x|) and standardised."
    if settings.video:
        text += (
            " For subjects with video runs, the features of the frames "
            f"({features.frames_per_s:g} per second) were convolved "
            "with the SPM response, sampled at scan times and filtered as the BOLD was, and the "
            f"first {settings.video.settle_s:g} s were skipped."
        )
    return text


def _responses(settings: EncodingSettings) -> str:
    task = settings.retrieval
    fwhm_mm = settings.fwhm_mm
    smoothed = f"Volumes, but no surfaces, were smoothed ({fwhm_mm:g} mm FWHM). " if fwhm_mm else ""
    confounds = f" and the confounds {', '.join(settings.confounds)}" if settings.confounds else ""
    probe = "" if task.probe_delay_s is None else f", the probe ({task.probe_duration_s:g} s)"
    return (
        f"{smoothed}Drifts slower than {settings.high_pass_s:g} s{confounds} were removed. "
        "Encoding trials gave least-squares-separate betas (Mumford et al., 2012). Each retrieval "
        f"trial was sampled {task.window_samples} times, every {task.window_step_s:g} s from "
        f"{task.window_start_s:g} s, and regressed on recall ({task.recall_duration_s:g} s){probe} "
        "and a constant. Each voxel was z-scored within each task."
    )


def _fit(settings: EncodingSettings) -> str:
    fit = settings.fit
    choice = (
        "Features were chosen on all rows, and the penalty on the held-out fold."
        if settings.variant == "published"
        else "Features and the penalty were chosen within each training set, and a trial was "
        "decoded with the model, less its intercept, that had not seen its image."
    )
    return (
        f"For each voxel and layer, up to {fit.features_per_voxel} features with the largest "
        f"positive correlation entered a non-negative lasso with {fit.penalties} penalties from "
        f"{fit.smallest_penalty:g} to 1 of the largest, in {fit.folds} folds over images "
        f"(Naselaris et al., 2015). {choice} Reactivation was (n + 1)/2 less the rank of the cued "
        "image among the n correlations of the recall pattern with the predicted patterns, or "
        "with the mean encoding patterns for image-specific reactivation. It was averaged over a "
        "level's layers and a region's parcels."
    )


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
        "a model's reactivation terms, and for contrasts over its contrasts too."
    )
