"""What the tables of the named models hold."""

from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS

UNITS = {
    "inference": "What the test treats as independent: `subjects`, `lists` or `events`; or "
    "`not tested`",
    "units": "How many of those it has",
}
CURVE = {
    "x": "Serial position, lag, number of recalls so far, or signal in SD, as the curve requires",
    "pooled": "Probability in the data, over all lists",
    "opportunities": "Number of times that the event could have happened",
    "mean": "Mean of the subjects' own probabilities",
    "standard_error": "Standard error of that mean",
    "subjects": "Subjects who had an opportunity",
}
CURVES_OF_LISTS = {
    "list_length": "Items in a list",
    "lists": "Lists of this length in the data",
    "curve": "`first_recall`, `lag_crp`, `stop` or `serial_position`",
    **CURVE,
}

_MODEL = {"model": "`baseline`, or a name from `models`"}
_PARAMETER = {**_MODEL, "parameter": "The parameter"}
_LINK = {**_MODEL, "parameter": "The parameter that the signal moves"}
_HELD_OUT = {"held_out": "Negative log-likelihood of the lists, each under a fit that left it out"}
_BY_SCORE = "by the `strict` test under either variant."
_LINK_TEST = {
    **_LINK,
    "z": "Positive if the parameter rises with the signal. For BOLD, the cluster's peak, which is "
    "empty if no cluster formed",
    "p": "Corrected over all links in this table",
    "significant": "Whether p is below cluster_p",
    **UNITS,
}

MODEL_TABLES = {
    "model_comparison": (
        "Each model's fit to all lists, and its prediction of held-out ones.",
        {
            **_MODEL,
            "free_parameters": "Number of fitted parameters",
            "neg_log_likelihood": "Negative natural log-likelihood, fitted to all lists",
            "aicc": "Akaike's information criterion, corrected for sample size",
            **_HELD_OUT,
            "gain_per_list": "Gain in held-out log-likelihood on the baseline, per list, averaged "
            "over subjects",
            "standard_error": "Of that mean, across subjects. Folds share their training lists, "
            "which it ignores",
            "ci_low": "Lower end of its 95% interval",
            "ci_high": "Upper end of its 95% interval",
            "subjects_better": "Subjects whom the model predicts better than the baseline does",
            "subjects": "Number of subjects",
            "folds": "Number of folds",
            "converged": "Whether every fit met the optimiser's stopping rule",
        },
    ),
    "model_subjects": (
        "Each model's prediction of each subject's held-out lists.",
        {
            **_MODEL,
            "subject": "Subject label",
            "lists": "The subject's lists",
            **_HELD_OUT,
            "gain_per_list": "Gain in held-out log-likelihood on the baseline, per list",
        },
    ),
    "model_parameters": (
        "Each model's parameters, fitted to all lists.",
        {
            **_PARAMETER,
            "estimate": "Maximum-likelihood estimate, or the value at which it was fixed",
            "lower": "Lower bound of the search",
            "upper": "Upper bound of the search",
            "status": "`free`, `at bound` or `fixed`",
        },
    ),
    "model_behavior": (
        "Recall in the data, and in each fitted model.",
        {**_MODEL, **CURVES_OF_LISTS, "generated": "Probability in lists that the model generated"},
    ),
    "model_links": (f"The named models' links to the signal column, {_BY_SCORE}", _LINK_TEST),
    "model_map_links": (f"The largest cluster of each named model's link, {_BY_SCORE}", _LINK_TEST),
    "model_clusters": (
        "Every cluster of each link of the named models. Peaks are z.",
        {
            **_LINK,
            **CLUSTER_COLUMNS,
            "size": "Mass, the sum of z² beyond the voxel threshold",
            "p": "Of that size, corrected over all voxels and links",
            "significant": "Whether p is below cluster_p",
        },
    ),
    "recovery": (
        "Parameters of simulated studies of this one's size, and their estimates.",
        {
            **_MODEL,
            "study": "Number of the simulated study",
            "parameter": "The parameter",
            "generating": "The value that generated the recalls",
            "recovered": "The value fitted to them",
            "converged": "Whether the optimiser met its stopping rule",
        },
    ),
    "recovery_summary": (
        "How well each parameter is recovered from simulated studies of this one's size.",
        {
            **_PARAMETER,
            "studies": "Number of simulated studies",
            "correlation": "Spearman's correlation of generating and recovered values",
            "bias": "Mean of recovered less generating",
            "rmse": "Root mean square of that difference",
        },
    ),
}
