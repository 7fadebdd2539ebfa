"""What each result table holds, and the meaning of its columns."""

from pathlib import Path

import pandas as pd

from mnemoflow.cmr.output.tables_models import CURVE, CURVES_OF_LISTS, MODEL_TABLES, UNITS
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
    "standard_error": "Its standard error; see errors_over",
    "status": "`identified`; `at bound`; `not identified`, if it is within 1.96 standard errors "
    "of its lower bound or, over subjects, its interval spans half of its range; or `not "
    "assessed`, if clipping beta_rec at 1 leaves the likelihood without a curvature",
    "ci_low": "Lower end of the 95% interval",
    "ci_high": "Upper end of the 95% interval",
    "errors_over": "`subjects`: from refits to resampled subjects. `events`: from the likelihood's "
    "curvature, which takes all recalls as independent and is too small if subjects differ",
}
_SUBJECT = {"subject": "Subject label"}
_SPLIT = {
    "level": "`high` or `low` signal at the recall",
    "curve": "`lag_crp` (the next transition), `stop` (by output position), `stop_overall` or "
    "`histogram` (share of all recalls)",
    **CURVE,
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
_PEAKS = "Peaks are deviances (published) or z (strict); a joint z is the lesser, without sign."
_EFFECT = {"effect": "`tr`, `rs`, or `rs - tr` for their difference"}
_OVER_SUBJECTS = {
    "standard_error": "Standard error across subjects",
    "ci_low": "Lower end of the 95% interval",
    "ci_high": "Upper end of the 95% interval",
    "subjects": "Number of subjects",
}

_TABLES = {
    "fit": ("Best fit of each model to the pooled recalls.", _FIT),
    "parameters": ("How well the data determine each parameter.", _PARAMETERS),
    "subject_fits": ("Best fits to each subject's recalls alone.", _SUBJECT | _FIT),
    "subject_parameters": ("How well each subject's parameters are known.", _SUBJECT | _PARAMETERS),
    "behavior": (
        "Recall in the data, without repeats and intrusions, and in the fitted baseline model.",
        {
            **CURVES_OF_LISTS,
            "model": "Probability in lists that the model generated",
        },
    ),
    "link": (
        "Tests of the models that follow the signal column.",
        {
            **_MODEL,
            "deviance": "Twice the gain in log-likelihood on the baseline",
            "aicc_weight": "Akaike weight among the four models",
            "p": "strict: test of the score, corrected over TR and RS; empty if not tested. "
            "published: χ² test of the deviance. The joint model's is the largest of the three",
            "significant": "Whether p is below cluster_p",
            "p_shuffled": _P_SHUFFLED,
            "z": "strict: the statistic tested. Positive means closer transitions (tr) or longer "
            "recall (rs) after more signal",
            **UNITS,
        },
    ),
    "link_behavior": ("Behaviour after recalls with high and low signal.", _SPLIT),
    "clusters": (
        f"Every cluster of each model. {_PEAKS}",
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
    "peaks": (f"Peaks in significant clusters. {_PEAKS}", _MODEL | PEAK_COLUMNS),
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
            **UNITS,
        },
    ),
    "axis_effects": (
        "The signed effects in all voxels of each anterior–posterior bin.",
        {
            **_BIN,
            "label": "The bin's value in the map desc-bins_dseg",
            "y_mm": "Centre of the bin",
            "voxels": "Voxels in the bin",
            **_EFFECT,
            "correlation": "Partial correlation of the signal with the model's score, averaged "
            "over voxels and subjects. Positive means closer transitions or longer recall",
            **_OVER_SUBJECTS,
        },
    ),
    "axis_effect_trends": (
        "Linear trends of the signed effects along the anterior–posterior axis.",
        {
            "structure": _BIN["structure"],
            **_EFFECT,
            "bins": "Bins with voxels",
            "slope_per_mm": "Change in the correlation per mm; positive is towards anterior",
            **_OVER_SUBJECTS,
            "t": "t across subjects; empty if there are too few to test",
            "p": "Two-sided p, from flipping subjects' signs",
            "p_corrected": "Corrected by the largest t of all trends in each flip",
            "significant": _TESTED["significant"],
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
        "Linear trends of each model's support along the anterior–posterior axis. Their voxels "
        "were selected for that support, so under strict the test is axis_effect_trends.tsv.",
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
    description, columns = (_TABLES | MODEL_TABLES)[path.stem]
    save_table(table, path, columns=columns, description=description)
