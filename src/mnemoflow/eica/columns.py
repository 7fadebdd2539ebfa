"""The columns of the result tables, in order, with their meanings."""

_COMPONENT = {"component": "Number of the component, from the most stable."}
_EFFECT = {"effect": "`time` is peri-event time; `a:time` is its interaction with the factor a."}
_STABILITY = {"stability": "ICASSO's index: 1 if every run finds the same, distinct map."}
_UNIT = "in percent signal change at a voxel whose map value is 1"
_LOWER_LIMIT = "Lower limit of its 95% bootstrap interval over subjects; n/a with under six."
_TIME = {"time_s": "Time from the event's onset."}

ANOVA_STATISTICS = ("F", "p", "df1", "df2", "epsilon", "partial_eta_squared")

COMPONENTS = {
    **_COMPONENT,
    **_STABILITY,
    **_EFFECT,
    "F": "Repeated-measures F.",
    "p": "With the Greenhouse-Geisser correction, before correction for multiple tests.",
    "significant": "Whether p is below alpha / (components × effects).",
    "p_bonferroni": "p × components × effects, up to 1.",
    "df1": "Numerator degrees of freedom, before multiplication by epsilon.",
    "df2": "Denominator degrees of freedom, before multiplication by epsilon.",
    "epsilon": "Greenhouse-Geisser estimate of sphericity.",
    "partial_eta_squared": "The effect's share of its own and its error's sums of squares.",
    "tested": "False with one subject, and for an unstable component under `strict`.",
}
FOLLOW_UPS = {
    **_COMPONENT,
    **_EFFECT,
    "first": "Levels of the first cell; other factors are averaged.",
    "first_time_s": "Peri-event time of the first cell.",
    "second": "Levels of the second cell.",
    "second_time_s": "Peri-event time of the second cell.",
    "difference": f"First minus second, {_UNIT}.",
    "standard_error": "Standard error of the difference over subjects.",
    "p": "Tukey-Kramer p, over pairs of times (`time`) or over pairs of cells at one time.",
    "significant": "Whether p is below alpha / (components × effects).",
}
TIME_COURSES = {
    **_COMPONENT,
    "subject": "The subject.",
    "condition": "One level of each factor, joined by slashes.",
    **_TIME,
    "response": f"The response, {_UNIT}.",
}
CURVES = {
    **_COMPONENT,
    **_EFFECT,
    "levels": "One level of each factor in the effect; other factors are averaged.",
    **_TIME,
    "mean": f"Mean response over subjects, {_UNIT}.",
    "sem": "Its standard error.",
    "subjects": "Number of subjects.",
}
REFERENCE = {
    **_TIME,
    "response": "SPM's canonical response to one event, with a peak of 1.",
    "duration_s": "The duration given to the event.",
}
SHAPES = {
    **_COMPONENT,
    "latency_s": "Time from the event to the peak of the mean response.",
    "latency_low_s": _LOWER_LIMIT,
    "latency_high_s": "Upper limit.",
    "width_s": "Full width at half of the peak's height above the time points up to the event; "
    "n/a if the response does not fall that far within the window.",
    "width_low_s": _LOWER_LIMIT,
    "width_high_s": "Upper limit; n/a if over 2.5% of the resamples have no width.",
}
SCORES = {
    **_COMPONENT,
    "covariate": "Column of the participants table.",
    "subject": "The subject.",
    "value": "The subject's value of the covariate.",
    "integral": f"Area under the response over integral_s, averaged over conditions, {_UNIT} × s.",
}
CORRELATIONS = {
    **_COMPONENT,
    "covariate": "Column of the participants table.",
    "subjects": "Subjects who have a value.",
    "r": "Pearson correlation of the covariate with the integrated response.",
    "ci_low": "Lower limit of its 95% interval, by Fisher's z and uncorrected.",
    "ci_high": "Upper limit.",
    "slope": "Change in the integral for one unit of the covariate.",
    "intercept": "The fitted integral where the covariate is 0.",
    "p": "Two-sided, before correction for multiple tests.",
    "p_bonferroni": "p × significant components × covariates, up to 1.",
    "significant": "Whether p_bonferroni is below alpha.",
}
ORDER = {
    "order": "Number of components.",
    "eigenvalue": "Variance of the last of them; white noise has 1.",
    "log_evidence": "Minka's log evidence, less its maximum.",
    "estimated": "Whether this order has the greatest evidence.",
    "used": "Whether ICA ran at this order.",
    "voxels": "Voxels that all subjects have.",
    "independent_voxels": "The number of independent voxels that the evidence assumes.",
}
STABILITY = {
    **_COMPONENT,
    **_STABILITY,
    "estimates": "Estimates in its cluster; one for each run if all runs find it.",
}
ICA_RUNS = {
    "run": "Number of the FastICA run.",
    "iterations": "Iterations done.",
    "converged": "Whether the run met the tolerance.",
}
DESIGN = {
    "subject": "The subject.",
    "condition": "One level of each factor, joined by slashes.",
    "events": "Events of the condition.",
    "runs": "Runs in the model that estimates it.",
    "volumes": "Volumes in those runs.",
    "spike_volumes": "Those of them that have a spike regressor.",
    "df": "Degrees of freedom left for the noise.",
    "variance_inflation": "Variance at the worst time point, over that of a plain average of as "
    "many isolated events.",
    "duration_s": "Median duration of the events in their files.",
}
CLUSTERS = {
    **_COMPONENT,
    "p": "Random-field probability that a chance cluster is at least this large. It is optimistic, "
    "since the component came from the same data.",
    "p_fdr": "The same, adjusted for the false discovery rate over the map's clusters.",
}

STATISTICS = {
    "components": (COMPONENTS, "Repeated-measures ANOVA of each component's time courses."),
    "follow_ups": (FOLLOW_UPS, "Pairwise comparisons behind each significant effect."),
    "curves": (CURVES, "Group time courses for the cells of each effect."),
    "shapes": (SHAPES, "Latency and width of each component's mean response."),
    "scores": (SCORES, "Each subject's covariates and response in the significant components."),
    "correlations": (CORRELATIONS, "Correlations of covariates with significant components."),
}
"""The columns and description of each table of group statistics."""
