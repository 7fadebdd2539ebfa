"""The columns of the tables that are laid out as they are written, and what each table holds."""

from mnemoflow.eica.columns import (
    COMPONENT_COLUMN,
    COMPONENTS,
    CORRELATIONS,
    CURVES,
    FOLLOW_UPS,
    NETWORK_UNIT,
    RESPONSE_UNIT,
    SCORES,
    SHAPES,
    STABILITY_COLUMN,
    TIME_COLUMN,
)

TIME_COURSES = {
    **COMPONENT_COLUMN,
    "subject": "The subject.",
    "condition": "One level of each factor, joined by slashes.",
    **TIME_COLUMN,
    "response": f"The response, {RESPONSE_UNIT}.",
    "network_response": f"The same {NETWORK_UNIT}.",
}
REFERENCE = {
    **TIME_COLUMN,
    "response": "SPM's canonical response to one event, with a peak of 1.",
    "duration_s": "The duration given to the event.",
}
ORDER = {
    "order": "Number of components.",
    "eigenvalue": "Variance of the last of them; white noise has 1.",
    "log_evidence": "Minka's log evidence, less its maximum.",
    "estimated": "Whether this is the estimate: under `strict` the last order above its noise "
    "limit, or a neighbour with more stable components; else that with the greatest evidence.",
    "used": "Whether ICA ran at this order.",
    "voxels": "Voxels that all subjects have.",
    "independent_voxels": "The number of independent voxels that the evidence assumes.",
    "noise_limit": "Under `strict`, the eigenvalue that the data's own noise could reach once the "
    "earlier components are removed. Given up to max_order, or 70 if that is more.",
}
STABILITY = {
    **COMPONENT_COLUMN,
    **STABILITY_COLUMN,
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
    **COMPONENT_COLUMN,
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
