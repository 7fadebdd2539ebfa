"""The columns of the tables of group statistics, in order, with their meanings."""

COMPONENT_COLUMN = {"component": "Number of the component, from the most stable."}
_EFFECT = {
    "effect": "`time` is peri-event time; `a:time` is its interaction with the factor a, "
    "and `group:time` with the groups of `group_column`."
}
STABILITY_COLUMN = {"stability": "ICASSO's index: 1 if every run finds the same, distinct map."}
RESPONSE_UNIT = (
    "in percent signal change (in SDs, for runs that came without their mean) at a voxel whose "
    "map value is 1"
)
NETWORK_UNIT = (
    "as the mean percent signal change (or SDs) over the core of the network; a deactivation falls"
)
_LOWER_LIMIT = "Lower limit of its 95% bootstrap interval over subjects; n/a with under six."
TIME_COLUMN = {"time_s": "Time from the event's onset."}

ANOVA_STATISTICS = ("F", "p", "df1", "df2", "epsilon", "partial_eta_squared")

COMPONENTS = {
    **COMPONENT_COLUMN,
    **STABILITY_COLUMN,
    **_EFFECT,
    "F": "Repeated-measures F.",
    "p": "With the Greenhouse-Geisser correction, before correction for multiple tests.",
    "significant": "Whether p_bonferroni is below alpha.",
    "p_bonferroni": "p × components × effects, up to 1. `strict` takes the largest of p, "
    "p_relative, p_whole_maps and p_unequal_variances, and gives n/a for spill.",
    "df1": "Numerator degrees of freedom, before multiplication by epsilon.",
    "df2": "Denominator degrees of freedom, before multiplication by epsilon.",
    "epsilon": "Greenhouse-Geisser estimate of sphericity.",
    "partial_eta_squared": "The effect's share of its own and its error's sums of squares.",
    "tested": "False with one subject, and for an unstable component under `strict`.",
    "p_relative": "Under `strict`, p of the response relative to the rest of the mask.",
    "p_whole_maps": "Under `strict`, p of the response from a regression on the whole maps.",
    "p_unequal_variances": "With groups, p if each has its own variances (Box's approximation).",
    "spill_from": "Under `strict`, an overlapping component whose same effect is so much larger "
    "that this one cannot be told from its spill.",
}
FOLLOW_UPS = {
    **COMPONENT_COLUMN,
    **_EFFECT,
    "first": "Levels of the first cell; other factors are averaged.",
    "first_time_s": "Peri-event time of the first cell.",
    "second": "Levels of the second cell.",
    "second_time_s": "Peri-event time of the second cell.",
    "difference": f"First minus second, {RESPONSE_UNIT}.",
    "standard_error": "Standard error of the difference.",
    "p": "Tukey-Kramer p, over pairs of times (`time`) or over pairs of cells at one time. "
    "Groups are compared by the Games-Howell test.",
    "significant": "Whether p is below alpha / (components × effects).",
    "network_difference": f"The difference {NETWORK_UNIT}.",
}
CURVES = {
    **COMPONENT_COLUMN,
    **_EFFECT,
    "levels": "One level of each factor in the effect; other factors are averaged.",
    **TIME_COLUMN,
    "mean": f"Mean response over subjects, {RESPONSE_UNIT}.",
    "sem": "Its standard error.",
    "subjects": "Number of subjects. Groups weigh the same in a mean over them.",
    "network_mean": f"The mean response {NETWORK_UNIT}.",
    "network_sem": "Its standard error.",
}
SHAPES = {
    **COMPONENT_COLUMN,
    "latency_s": "Time from the event to the peak of the mean response.",
    "latency_low_s": _LOWER_LIMIT,
    "latency_high_s": "Upper limit.",
    "width_s": "Full width at half of the peak's height above the time points up to the event; "
    "n/a if the response does not fall that far within the window.",
    "width_low_s": _LOWER_LIMIT,
    "width_high_s": "Upper limit; n/a if too many resamples have no width.",
}
SCORES = {
    **COMPONENT_COLUMN,
    "covariate": "Column of the participants table.",
    "subject": "The subject.",
    "value": "The subject's value of the covariate.",
    "integral": "Area under the response over integral_s, averaged over conditions, "
    f"{RESPONSE_UNIT} × s.",
    "group": "The subject's group, with `group_column`.",
}
CORRELATIONS = {
    **COMPONENT_COLUMN,
    "covariate": "Column of the participants table.",
    "subjects": "Subjects who have a value.",
    "r": "Pearson correlation of the covariate with the integrated response; with "
    "`group_column`, within the groups.",
    "ci_low": "Lower limit of its 95% interval, by Fisher's z and uncorrected.",
    "ci_high": "Upper limit.",
    "slope": "Change in the integral for one unit of the covariate.",
    "intercept": "The fitted integral where the covariate is 0.",
    "p": "Two-sided, before correction for multiple tests.",
    "p_bonferroni": "p × significant components × covariates, up to 1.",
    "significant": "Whether p_bonferroni is below alpha.",
}
