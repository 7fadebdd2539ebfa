"""What each result table and its columns mean."""

from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table

_SUBJECT = {"subject": "The subject's label."}
_RECORDING = _SUBJECT | {"recording": "The recording's subject, session and run."}
_REGION = {"region": "The region; `all` holds every channel."}
_WINDOW = _REGION | {
    "window": "`fixed` is the setting `recall_window_s`; `best` is the region's searched window "
    "in which the weaker direction falls most reliably."
}
_N = {"subjects": "Number of subjects."}
_LAG = {"lag": "Study position less the position of the word recalled."}
_CLUSTERING = {
    "temporal_clustering": "Mean percentile of each transition's distance among those available: "
    "0.5 is chance and 1 is always the nearest. Transitions to or from a repeat or an intrusion "
    "are not counted."
}
_FURTHER_SCORES = {
    "temporal_clustering_adjusted": "Temporal clustering with each transition ranked only among "
    "those that likewise stay within the category, or likewise leave it.",
    "category_crp": "Share of the transitions that stayed in the category, of those that could.",
    "category_lbc": "List-based category clustering, the mean over lists; 0 is chance. As in "
    "psifr, a list with no recall scores a little above 0.",
    "category_arc": "Adjusted ratio of category clustering, the mean over lists; 0 is chance and 1 "
    "is perfect.",
    "semantic_clustering": "As temporal clustering, for the cosine distance of the words' vectors.",
}
_SCORES = {
    **_CLUSTERING,
    **_FURTHER_SCORES,
    "primacy": "Recall probability at the early positions over that in the middle.",
    "recency": "Recall probability at the late positions over that in the middle.",
}
_TESTED = "Under `strict`, of similarity less its confounds."


def _mean(of: str) -> dict[str, str]:
    return {"mean": f"{of}, averaged over subjects.", "sem": "Its standard error.", **_N}


def _by_direction(**meanings: str) -> dict[str, str]:
    return {
        f"{name}_{direction}": meaning.format(f"{direction} lags")
        for direction in ("backward", "forward")
        for name, meaning in meanings.items()
    }


_TEST = {
    "start_s": "Start of the recall window, relative to the vocalisation.",
    "end_s": "End of the recall window.",
    **_N,
    "result": "`reinstatement` if p is below `alpha`; else `not found` or `not enough data`.",
    "p": "p of a fall in both directions: the larger of the two directions' p. `strict`: one-sided "
    "and corrected over all regions, windows and directions by sign flips. `published`: two-sided, "
    "uncorrected, and 1 for a rise.",
    **_by_direction(
        slope="Mean change in similarity per position of distance, over {}. " + _TESTED,
        sem="Standard error of the slope over {}.",
        t="t across subjects over {}: of their slopes (`strict`) or t values (`published`).",
        p="Its two-sided, uncorrected p, over {}.",
    ),
}

_TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "behavior": (
        "Recall in each session.",
        {
            **_SUBJECT,
            "session": "The session's label.",
            "lists": "Sound lists that were presented in full, practice left out.",
            "correct_recalls": "First recalls of the lists' own words.",
            **_CLUSTERING,
            "lists_tested": "Those of the lists whose recall was tested and scored. Only they "
            "enter the other tables.",
            "repeats": "Further recalls of a word already recalled.",
            "intrusions": "Responses that were not on the list.",
            "prior_list_intrusions": "Those of them that the session had presented earlier.",
            "extra_list_intrusions": "The other intrusions.",
            **_FURTHER_SCORES,
        },
    ),
    "behavior_subjects": (
        "Each subject's recall, over all sessions.",
        {
            **_SUBJECT,
            "lists": "Lists tested.",
            "recall_probability": "Share of the words recalled.",
            **_SCORES,
        },
    ),
    "lag_crp": (
        "Conditional response probability by lag.",
        {"lag": "Position of the next recall less this one's.", **_mean("Probability")},
    ),
    "serial_position": (
        "Serial position curves.",
        {"list_length": "Words in the list.", "position": "From 1.", **_mean("Recall probability")},
    ),
    "networks": (
        "Lag profiles of three model networks, simulated on these subjects' recall sequences.",
        {
            "model": "What a recall evokes: `noise`, the word's `content`, or its `context`.",
            "drift_rate": "How far each event moves the network's state (β).",
            **_LAG,
            **_mean("Simulated similarity"),
        },
    ),
    "network_activity": (
        "The neurons of each model network during one list, at the drift rate that is shown.",
        {
            "model": "What a recall evokes: `noise`, the word's `content`, or its `context`.",
            "event": "From 1.",
            "phase": "`study`, `distraction` or `recall`.",
            "item": "The word or distractor that is presented or recalled.",
            "neuron": "From 1. Except under `noise`, it stands for the item of its number.",
            "activation": "From 0 to 1.",
        },
    ),
    "recordings": (
        "What was measured and rejected in each recording.",
        {
            **_RECORDING,
            "modality": "`ieeg`, or `eeg` for the scalp.",
            "channels": "Channels whose power was measured.",
            "channels_rejected": "Those of them with too many artefacts.",
            "words": "Words of the lists that were measured.",
            "words_rejected": "Those of them that are marked, or have too many artefacts.",
            "recalls": "Recalls whose power was measured.",
            "recalls_rejected": "Those of them with too many artefacts.",
            **{
                f"share_{name}": f"Share of the channels' events that is rejected {why}."
                for name, why in {
                    "spike": "for a spike",
                    "outlier": "for outlying power",
                    "whole_channel": "with the rest of its channel",
                    "whole_event": "with the rest of its event",
                    "marked": "for a bad span, stimulation or a pause at a word",
                }.items()
            },
            "figure": "Its quality figure, within the analysis's folder.",
            "power_file": "Each event's power, as NetCDF.",
        },
    ),
    "subsequent_memory": (
        "Power during the study of words that were later recalled, against that of the others.",
        {
            **_REGION,
            "band": "The band.",
            **_N,
            "result": "`higher` or `lower` if p_corrected is below `alpha`; else `not found` or "
            "`not enough data`.",
            "contrast": "Mean over subjects of the contrast in subsequent_memory_subjects.tsv.",
            "ci_low": "Lower end of its uncorrected 95% interval.",
            "ci_high": "Upper end of that interval.",
            "t": "t across subjects.",
            "p": "Its two-sided, uncorrected p.",
            "p_corrected": "Two-sided p, corrected over regions and bands by sign flips.",
        },
    ),
    "subsequent_memory_subjects": (
        "Each subject's subsequent-memory contrast.",
        {
            **_SUBJECT,
            **_REGION,
            "band": "The band.",
            "contrast": "Later recalled less forgotten words, at the same list and serial "
            "position, in SDs of a channel's log power and averaged over the channels.",
        },
    ),
    "channels": (
        "The channels analysed.",
        {
            **_RECORDING,
            "channel": "The channel's name.",
            "region": "Its region; n/a if it counts only in `all`.",
            **{f"{axis}_mm": f"{axis}, midway between its contacts." for axis in "xyz"},
            "space": "The coordinate system.",
            "average_reference": "Whether the mean of the channels was subtracted.",
        },
    ),
    "features": (
        "Feature selection in each recording and region.",
        {
            **_RECORDING,
            **_REGION,
            "channels": "Number of channels.",
            "components": "Principal components above the eigenvalue threshold.",
            "features": "Those of them that are autocorrelated during study. `strict` chooses "
            "the features for each list again, without that list.",
            "recalls": "Recalls analysed.",
            "used": "Whether the recording has enough features and recalls.",
        },
    ),
    "reinstatement": (
        "The test for context reinstatement: similarity must fall in both lag directions.",
        {
            **_WINDOW,
            **_TEST,
            "t_lag0": f"Paired t of lag 0 against the mean of the other lags. {_TESTED}",
            "p_lag0": "Its two-sided, uncorrected p.",
        },
    ),
    "windows": ("The same test in every searched recall window.", _REGION | _TEST),
    "lag_profiles": (
        "Similarity between a recall and the words of its list, by lag.",
        {
            **_WINDOW,
            "curve": "`observed`; under `strict` also `confounds`, which drift, earlier recalls, "
            "category and later recall give, and `corrected`, their difference.",
            **_LAG,
            **_mean("Cosine similarity"),
        },
    ),
    "effects": (
        f"Each subject's neural effects beside their behaviour. {_TESTED}",
        {
            **_SUBJECT,
            **_WINDOW,
            "recalls": "Recalls analysed.",
            "neural_t": "Minus the t of similarity on absolute lag, lag 0 left out.",
            "neural_slope": "Minus the slope of that regression.",
            "neural_backward": "Minus the slope over backward lags, which reinstated content "
            "does not affect.",
            "lag0_advantage": "Similarity at lag 0 less its mean at the other lags.",
            **_by_direction(
                slope="Change in similarity per position of distance, over {}.",
                t="The t of that slope, over {}.",
            ),
            **_SCORES,
        },
    ),
    "correlations": (
        "Correlations across subjects between the neural effect and behaviour.",
        {
            **_WINDOW,
            "neural": "The column of effects.tsv that measures the neural effect.",
            "measure": "The behavioural score.",
            **_N,
            "r": "Pearson's r; n/a with too few subjects.",
            "p": "Two-sided and uncorrected. `published`: of r. `strict`: the larger "
            "of a t test's and a wild bootstrap's for r_adjusted.",
            "p_corrected": "Under `strict`, p corrected over regions, neural_t and neural_slope. "
            "It is given for the fixed window and temporal clustering, adjusted if there are "
            "categories.",
            "r_adjusted": "Under `strict`, r with the subjects weighted by their recalls, and the "
            "logarithm of that number partialled out.",
            "slope": "The regression coefficient that p tests.",
        },
    ),
    "median_split": (
        "Serial position curves of subjects with strong and weak neural effects.",
        {
            **_REGION,
            "half": "`strong` if `neural_t` in the fixed window is above the median; else `weak`.",
            "position": "Counted from the start, the mean of the middle, or counted from the end.",
            **_mean("Recall probability"),
        },
    ),
    "drift": (
        "Whether similarity between studied words falls with their distance in the list.",
        {
            **_REGION,
            **_N,
            "slope": "Mean change in similarity per position.",
            "t": "t across subjects of their regressions' t values; n/a with too few subjects.",
            "p": "Its two-sided, uncorrected p.",
        },
    ),
    "drift_curves": (
        "Similarity between studied words, on all principal components.",
        {**_REGION, "distance": "Positions apart.", **_mean("Cosine similarity")},
    ),
    "band_weights": (
        "Each band's weight in the features, among recordings that hold every band.",
        {
            **_REGION,
            "band": "The band.",
            **_mean("Share of the features' squared loadings"),
            "ci_within": "Half the width of Loftus and Masson's 95% within-subject interval.",
        },
    ),
    "band_anova": (
        "Repeated-measures ANOVA of the bands' weights.",
        {
            **_REGION,
            **_N,
            "F": "F; n/a with too few subjects.",
            "df1": "Degrees of freedom of the bands.",
            "df2": "Degrees of freedom of the error.",
            "epsilon": "Greenhouse and Geisser's ε.",
            "p": "p, corrected by ε.",
        },
    ),
    "components_kept": (
        "How often each principal component becomes a feature.",
        {**_REGION, "rank": "1 explains most variance.", **_mean("Share of recordings")},
    ),
}


def save_result(name: str, frame: pd.DataFrame, path: Path) -> None:
    """Write the table called `name` with its sidecar."""
    description, columns = _TABLES[name]
    save_table(frame, path, columns=columns, description=description)
