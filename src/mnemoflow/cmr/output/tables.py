"""What each result table holds, and the meaning of its columns."""

from pathlib import Path

import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS, PEAK_COLUMNS

_MODEL = {"model": "`baseline`, `tr` (temporal reinstatement), `rs` (retrieval success) or `joint`"}
_CLUSTER = {**_MODEL, "cluster": "Number of the cluster within its model, largest first"}
_FIT = {
    **_MODEL,
    "neg_log_likelihood": "Negative natural log-likelihood of all recall sequences",
    "beta_enc": "Rate at which a studied item updates context",
    "beta_rec": "Rate at which a recalled item updates context",
    "phi_s": "Extra learning for the first item of a list",
    "phi_d": "Decay of that extra learning over serial positions",
    "gamma": "Weight of learned against pre-existing item-to-context associations",
    "xi_d": "Resistance to stopping",
    "alpha": "Pre-existing support between all items",
    "beta_start": "Rate at which start-of-list context is reinstated",
    "beta_ri": "Rate of context drift in the retention interval",
    "beta_isi": "Rate of context drift between items",
    "nu_tr": "Change in beta_rec per SD of signal",
    "nu_rs": "Change in xi_d per SD of signal",
    "free_parameters": "Number of fitted parameters",
    "events": "Number of recalls and stops",
    "aicc": "Akaike's information criterion, corrected for sample size",
    "converged": "Whether the optimiser met its stopping rule",
}
_PARAMETERS = {
    **_MODEL,
    "parameter": "The parameter, as named in fit.tsv",
    "estimate": "Maximum-likelihood estimate",
    "standard_error": "From the likelihood's curvature, treating all lists as independent",
    "status": "`identified`; `at bound`; `not identified`, if its 95% interval reaches its lower "
    "bound; or `not assessed`, if clipping beta_rec at 1 leaves the likelihood without a curvature",
}
_SUBJECT = {"subject": "Subject label"}
_CURVE = {
    "x": "Serial position, lag, number of recalls so far, or signal in SD, as the curve requires",
    "pooled": "Probability in the data, over all lists",
    "opportunities": "Number of times that the event could have happened",
    "mean": "Mean of the subjects' own probabilities",
    "standard_error": "Standard error of that mean",
    "subjects": "Subjects who had an opportunity",
}
_SPLIT = {
    "level": "`high` or `low` signal at the recall",
    "curve": "`lag_crp` (the next transition), `stop` (by output position), `stop_overall` or "
    "`histogram` (share of all recalls)",
    **_CURVE,
}
_P_SHUFFLED = (
    "How often the signal, shuffled across lists of one length within subject and output "
    "position, fits as well at these parameters. They were chosen on the same data, so this p is "
    "optimistic"
)
_SIZE = (
    "published: extent in voxels. strict: mass, the sum of z² beyond the voxel threshold; for a "
    "joint cluster, the lesser mass of the TR and RS clusters that overlap in it"
)
_BOOTSTRAP_ERROR = {
    "standard_error": "Bootstrap standard error, over subjects (strict) or voxels (published)"
}
_BIN = {"structure": "The structure", "bin": "Number of the bin, from posterior to anterior"}
_TESTED = {
    "p": "Two-sided p, from the bootstrap standard error",
    "p_corrected": "Bonferroni-corrected p",
    "significant": "Whether the corrected p is below cluster_p",
}

_TABLES = {
    "fit": ("Best fit of each model to the pooled recalls.", _FIT),
    "parameters": ("How well the data determine each parameter.", _PARAMETERS),
    "subject_fits": ("Best fits to each subject's recalls alone.", _SUBJECT | _FIT),
    "subject_parameters": ("How well each subject's parameters are known.", _SUBJECT | _PARAMETERS),
    "behavior": (
        "Recall in the data, without repeats and intrusions, and in the fitted baseline model.",
        {
            "list_length": "Items in a list",
            "lists": "Lists of this length in the data",
            "curve": "`first_recall`, `lag_crp`, `stop` or `serial_position`",
            **_CURVE,
            "model": "Probability in lists that the model generated",
        },
    ),
    "link": (
        "Tests of the models that follow the signal column.",
        {
            **_MODEL,
            "deviance": "Twice the gain in log-likelihood on the baseline",
            "aicc_weight": "Akaike weight among the four models",
            "p": "strict: permutation test of the score, corrected over TR and RS. published: "
            "χ² test of the deviance. The joint model's is no smaller than either of those",
            "significant": "Whether p is below cluster_p",
            "p_shuffled": _P_SHUFFLED,
        },
    ),
    "link_behavior": ("Behaviour after recalls with high and low signal.", _SPLIT),
    "clusters": (
        "Every cluster of each model. Peaks are deviances.",
        {
            **_MODEL,
            **CLUSTER_COLUMNS,
            "size": _SIZE,
            "p": "Corrected p of that size",
            "significant": "Whether p is below cluster_p",
            "free_parameters": _FIT["free_parameters"],
            "neg_log_likelihood": "Of the representative model, on the cluster's mean signal",
            "aicc": _FIT["aicc"],
            "p_shuffled": _P_SHUFFLED,
        },
    ),
    "peaks": ("Peaks of the deviance in significant clusters.", _MODEL | PEAK_COLUMNS),
    "cluster_parameters": (
        "The representative model of each significant cluster.",
        {
            **_CLUSTER,
            "parameter": _PARAMETERS["parameter"],
            "estimate": "Mean of the voxels' estimates, weighted by their Akaike weights",
            "mean": "Their plain mean",
            "sd": "Their standard deviation",
        },
    ),
    "cluster_weights": (
        "Support for the four models in each significant cluster.",
        {
            **_CLUSTER,
            "candidate": "The model that is weighed",
            "weight": "Its mean Akaike weight over the cluster's voxels",
            **_BOOTSTRAP_ERROR,
            "lead": "Weight of the cluster's own model, less the candidate's",
            "p": "Two-sided, uncorrected p of that lead",
        },
    ),
    "cluster_behavior": (
        "Behaviour after recalls with high and low signal in each significant cluster.",
        _CLUSTER | _SPLIT,
    ),
    "thresholds": (
        "How each model's map was corrected.",
        {
            **_MODEL,
            "voxels": "Voxels in the search volume",
            "not_converged": "Voxels whose fit did not meet the optimiser's stopping rule",
            "fwhm_mm": "Estimated smoothness of the signal, averaged over the three axes",
            "critical_size": f"Size that a significant cluster exceeds. {_SIZE}",
        },
    ),
    "axis_bins": (
        "Support for each model among the informative voxels of each anterior–posterior bin.",
        {
            **_BIN,
            "y_mm": "Centre of the bin",
            "voxels": "Informative voxels in the bin",
            **_MODEL,
            "weight": "Mean Akaike weight",
            **_BOOTSTRAP_ERROR,
        },
    ),
    "axis_pairs": (
        "Differences between models within each bin.",
        {
            **_BIN,
            **_MODEL,
            "against": "The model it is compared with",
            "difference": "Difference of their mean Akaike weights",
            **_BOOTSTRAP_ERROR,
            **_TESTED,
        },
    ),
    "axis_trends": (
        "Linear trends of each model's support along the anterior–posterior axis.",
        {
            "structure": _BIN["structure"],
            **_MODEL,
            "bins": "Bins with informative voxels",
            "slope_per_mm": "Change in mean Akaike weight per mm; positive is towards anterior",
            **_BOOTSTRAP_ERROR,
            **_TESTED,
        },
    ),
}


def save_result(table: pd.DataFrame, path: Path) -> None:
    """Write the result table that ``path`` names, with its sidecar."""
    description, columns = _TABLES[path.stem]
    save_table(table, path, columns=columns, description=description)
