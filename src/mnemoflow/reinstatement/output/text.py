"""The methods paragraph, from the settings that were used."""

from collections.abc import Mapping

import pandas as pd

from mnemoflow.reinstatement.settings import ReinstatementSettings

CITATIONS = [
    "Manning, J. R., Polyn, S. M., Baltuch, G. H., Litt, B., & Kahana, M. J. (2011). Oscillatory "
    "patterns in temporal lobe reveal context reinstatement during memory search. PNAS. "
    "doi:10.1073/pnas.1015174108"
]
_FURTHER_SCORES = {
    "category_lbc": "Category clustering was scored by LBC, ARC and the conditional probability of "
    "a transition within the category. Adjusted temporal clustering ranked such transitions only "
    "among each other, and likewise those across categories.",
    "semantic_clustering": "Semantic clustering ranked transitions by the cosine distance of the "
    "words' vectors.",
}
_MEMORY = (
    "For the subsequent-memory contrast, each channel's log power during study was z-scored, "
    "averaged within regions and regressed on later recall, with a level for each list and serial "
    "position. The subjects' coefficients were tested against 0, two-sided and corrected over "
    "regions and bands by the largest statistic under sign flips."
)


def methods_text(settings: ReinstatementSettings, tables: Mapping[str, pd.DataFrame]) -> str:
    scores = tables["behavior_subjects"]
    sentences = [
        f"Free recall of {scores.lists.sum()} lists by {len(scores)} subjects was analysed after "
        f"Manning et al. (2011), in mnemoflow's {settings.variant} variant.",
        "Temporal clustering was the mean percentile of each transition's distance among those "
        "available, with ties counting half. Primacy and recency were the recall probabilities of "
        f"the first {settings.primacy_positions} and last {settings.recency_positions} positions "
        "over that of the positions between.",
    ]
    sentences += [text for column, text in _FURTHER_SCORES.items() if column in scores]
    if not settings.behavior_only and len(tables["channels"]):
        recordings = tables.get("recordings")
        scalp = recordings is not None and (recordings["modality"] == "eeg").all()
        sentences += [_power(settings, tables["channels"], scalp), _artifacts(settings, recordings)]
        sentences.append(_features(settings))
        if tables["reinstatement"]["p"].notna().any():
            sentences += [_inference(settings), _other_tests(settings)]
        else:
            sentences.append("No region had enough subjects for a test of reinstatement.")
        if (
            "subsequent_memory" in tables
            and tables["subsequent_memory"]["p_corrected"].notna().any()
        ):
            sentences.append(_MEMORY)
    sentences.append(
        "Networks with autocorrelated noise, content reinstatement and context reinstatement were "
        f"simulated on the observed recall sequences, with {settings.networks.distractors} "
        "distractors after each list."
    )
    return " ".join(sentences)


def _span(window_s: tuple[float, float]) -> str:
    return f"{1000 * window_s[0]:.0f} to {1000 * window_s[1]:.0f} ms".replace("-", "−")


def _power(settings: ReinstatementSettings, channels: pd.DataFrame, scalp: bool) -> str:
    recordings = channels.drop_duplicates("recording")
    averaged = int(channels.groupby("recording").average_reference.any().sum())
    bands = ", ".join(f"{low:g}–{high:g}" for low, high in settings.bands_hz.values())
    notch = {0: "", 1: "a notch at the mains frequency and "}.get(
        settings.mains_harmonics,
        f"notches at the first {settings.mains_harmonics} multiples of the mains frequency and ",
    )
    filters = f"zero-phase Butterworth filters of order {settings.filter_order}"
    transform = f"the Hilbert transform after {notch}a band-pass ({filters})"
    if settings.power_method == "morlet":
        transform = (
            f"Morlet wavelets of {settings.morlet.cycles:g} cycles, at least "
            f"{settings.morlet.per_octave} to an octave and summed over each band"
            + (f", after {notch.removesuffix(' and ')} ({filters})" if notch else "")
        )
    return (
        f"Of {len(recordings)} {'scalp' if scalp else 'intracranial'} recordings from "
        f"{recordings.subject.nunique()} subjects, {averaged or 'none'} were re-referenced to the "
        f"common average. Power at {bands} Hz, as far as each was recorded, came from {transform}. "
        f"It was averaged over {_span(settings.study_window_s)} from each word and "
        f"{_span(settings.recall_window_s)} from each recall, "
        f"{'log-transformed, ' if settings.log_power else ''}and z-scored over the recording's "
        f"events. Repeats, intrusions and recalls within {settings.min_silence_s:g} s of an "
        "earlier vocalisation were left out."
    )


def _artifacts(settings: ReinstatementSettings, recordings: pd.DataFrame | None) -> str:
    chosen = settings.artifacts
    marks = "a span marked bad" + ", electrical stimulation" * settings.excludes_stimulated
    text = f"So was any event within {chosen.margin_s:g} s of {marks} or a pause."
    if not settings.detects_artifacts:
        return f"{text} Spikes and outliers were not rejected."
    text += (
        f" A channel's event was rejected for a deflection above {chosen.spike_sd:g} robust SDs, "
        f"or for log power over {chosen.outlier_sd:g} robust SDs above its median in any band, and "
        "replaced by the channel's mean. Channels, and then events, of which over "
        f"{chosen.max_share:.0%} was rejected were left out."
    )
    if recordings is not None:
        share = recordings.filter(like="share_").sum(axis=1).mean()
        text += f" On average, {share:.1%} of a recording's values was rejected."
    return text


def _features(settings: ReinstatementSettings) -> str:
    combined = (
        "by Stouffer's method, each one-sided and against all orders of its list's words"
        if settings.variant == "strict"
        else "as the plain sum of their normal deviates"
    )
    held_out = (
        "For each list, components and features were found from the recording's other lists. "
        if settings.variant == "strict"
        else ""
    )
    unit = "list" if held_out else "recording"
    regions = "".join(f", {region}" for region in settings.regions)
    return (
        f"For each set of channels (all{regions}), features were the principal components of the "
        f"study events with an eigenvalue above {settings.min_eigenvalue:g} and a positive lag-1 "
        f"autocorrelation within lists (p < {settings.autocorrelation_p:g}; p values combined "
        f"{combined}). {held_out}A {unit} needed "
        f"{settings.min_features} features, a subject "
        f"{settings.min_recalls} recalls and a region {settings.min_subjects} subjects. The cosine "
        "similarity of each recall to its list's words was averaged by lag, and regressed on lags "
        f"1 to {settings.max_lag} in each direction."
    )


def _inference(settings: ReinstatementSettings) -> str:
    search = settings.window_search
    searched = (
        f"{len(search.spans)} recall windows were also searched, starting at "
        f"{_span(search.onsets_s)} and lasting {_span((search.step_s, search.longest_s))}. "
        if search.enabled
        else ""
    )
    if settings.variant == "published":
        return (
            f"{searched}Reinstatement was a fall in both directions, each by a two-sided t test on "
            f"the subjects' t values at α = {settings.alpha:g}, uncorrected."
        )
    return (
        "Beforehand, the traces of earlier responses, any shared category, the later recall of a "
        "word and of its neighbours, the time of recall and each list's level "
        "were regressed out, and the similarity expected when recalled positions are shuffled "
        f"across lists was subtracted. {searched}Reinstatement was a fall in both directions, each "
        f"by a one-sided test of the subjects' slopes at α = {settings.alpha:g}, corrected over "
        "regions, windows and directions by the largest statistic in up to "
        f"{settings.sign_flips:,} sign flips."
    )


def _other_tests(settings: ReinstatementSettings) -> str:
    similarity = "corrected similarity" if settings.variant == "strict" else "similarity"
    relation = "Pearson's r" + (
        ", weighted by the subjects' numbers of recalls and with the logarithm of that number "
        "partialled out. Its p was the larger of a t test's and a wild bootstrap's, corrected over "
        "regions for temporal clustering in the fixed window"
        if settings.variant == "strict"
        else ""
    )
    return (
        f"The {similarity} at lag 0 was compared with its mean at the other lags by a paired t "
        "test. A subject's neural effect, minus the t or the slope of its regression on absolute "
        f"lag without lag 0, was related to the behavioural scores by {relation}. Drift was a t "
        "test on the subjects' t values for the similarity of two words, on all components, against"
        " their distance in the list. The bands' shares of the features' squared loadings were "
        "compared by a repeated-measures ANOVA with the Greenhouse–Geisser correction. A p "
        "value is uncorrected for multiple tests unless it is said to be corrected."
    )
