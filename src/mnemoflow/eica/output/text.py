"""The methods paragraph of an analysis, from the settings that it used."""

from collections.abc import Mapping

import pandas as pd

from mnemoflow.eica._cores import CORE_SD
from mnemoflow.eica._safeguards import SPILL_OVERLAP, SPILL_SIZE
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.dual_regression import MIN_SUBJECTS
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.eica.time_courses import MIN_BOOTSTRAP_SUBJECTS, SMALLEST_EIGENVALUE

CITATIONS = (
    "Tailby C, Rayner G, Wilson S, Jackson G (2017). The spatiotemporal substrates of "
    "autobiographical recollection: using event-related ICA to study cognitive networks in action. "
    "NeuroImage 152, 237–248.",
    "Minka TP (2000). Automatic choice of dimensionality for PCA. Advances in Neural Information "
    "Processing Systems 13, 598–604.",
    "Himberg J, Hyvärinen A, Esposito F (2004). Validating the independent components of "
    "neuroimaging time series via clustering and visualization. NeuroImage 22, 1214–1222.",
)


def methods_text(settings: EicaSettings, tables: Mapping[str, pd.DataFrame]) -> str:
    """Describe the steps as they ran; ``tables`` are the result tables by name."""
    subjects = int(tables["curves"]["subjects"].max())
    sentences = [*_deconvolution(settings), *_decomposition(settings, tables, subjects)]
    if subjects > 1:
        sentences += _statistics(settings, len(tables["components"]), subjects)
    return " ".join(sentences)


def _deconvolution(settings: EicaSettings) -> list[str]:
    smoothed = f"smoothed ({settings.fwhm_mm:g} mm FWHM) and " if settings.fwhm_mm else ""
    fourier = f"a Fourier basis of order {settings.fourier_order}"
    basis = fourier if settings.basis == "fourier" else f"{settings.fir_bins} FIR bins"
    terms = ["a constant for each run"]
    if settings.high_pass_s is not None:
        terms.append(f"cosines with periods of {settings.high_pass_s:g} s or more")
    if settings.confounds:
        terms.append(f"confounds ({', '.join(settings.confounds)})")
    if settings.nuisance_events:
        terms.append(f"responses to other events ({', '.join(settings.nuisance_events)})")
    if settings.spike_threshold_mm is not None:
        terms.append(
            "where motion parameters were available, a regressor for each volume with framewise "
            f"displacement above {settings.spike_threshold_mm:g} mm and for the "
            f"{settings.spike_following} after it (any run that lost more than "
            f"{100 * settings.max_spike_fraction:g}% of its volumes in this way was excluded)"
        )
    start, stop = Basis.of(settings).span_s
    return [
        f"For event-related ICA (Tailby et al., 2017), in mnemoflow's {settings.variant} variant, "
        f"each run was {smoothed}scaled to a grand mean of 100, or to a standard deviation of 1 "
        "if its mean had been removed.",
        f"Each voxel's response from {start:g} to {stop:g} s around the events was estimated for "
        f"every subject and condition with {basis}, under voxelwise AR(1) noise.",
        f"Nuisance terms were: {'; '.join(terms)}.",
    ]


def _decomposition(
    settings: EicaSettings, tables: Mapping[str, pd.DataFrame], subjects: int
) -> list[str]:
    estimated, used = (tables["order"].query(flag).iloc[0] for flag in ("estimated", "used"))
    strict = settings.variant == "strict"
    whitening = "in full" if strict else "except for their mean"
    estimate = (
        f"Minka's (2000) estimate of their order was {estimated['order']}, taking the "
        f"{used['voxels']} voxels as independent"
    )
    regressors = "the clusters' centrotypes"
    if strict:
        estimate = (
            f"Their order was estimated as {estimated['order']}, by comparing their eigenvalues "
            f"over {used['voxels']} voxels with those of a time-shifted design fitted to the "
            "residuals"
        )
        if settings.order is None:
            estimate += " and, if few exceeded these, by the number of stable components"
        regressors += f", set to zero within {CORE_SD:g} SD (at most half the peak) of background"
    return [
        f"The coefficients were whitened {whitening} by the Cholesky factor of their covariance "
        f"and stacked over conditions and subjects (n = {subjects}).",
        f"{estimate}; the number of principal components kept was {used['order']}.",
        f"Symmetric FastICA with the tanh nonlinearity ran {settings.icasso.runs} times on "
        f"bootstrapped voxels from random starts ({tables['convergence']['converged'].sum()} runs "
        "converged), and the estimates were clustered with ICASSO (Himberg et al., 2004).",
        f"Time courses came from regressing the unwhitened responses on {regressors}, "
        "with the eigenvalues of their correlation matrix raised to at least "
        f"{SMALLEST_EIGENVALUE:g}.",
        "Each component was signed so that its first response after the event rises.",
    ]


def _statistics(settings: EicaSettings, tests: int, subjects: int) -> list[str]:
    which = "Each component"
    if settings.variant == "strict":
        which += f" with a stability of at least {settings.min_stability:g}"
    effects = "peri-event time"
    if settings.factors:
        effects += f" and its interactions with {', '.join(settings.factors)}"
    if len(settings.factors) > 1:
        effects += " and their combinations"
    sentences = [
        f"{which} was tested for {effects} by repeated-measures ANOVA with the Greenhouse–Geisser "
        f"correction, at p < {settings.alpha / tests:.2g} (Bonferroni over {tests} tests), with "
        "Tukey–Kramer follow-ups.",
    ]
    strict = settings.variant == "strict"
    if settings.group_column is not None:
        sentences.append(
            f"These tests include each effect's interaction with the between-subject factor "
            f"{settings.group_column}, with type III sums of squares and Games–Howell follow-ups."
        )
    if strict:
        unequal = ", and with each group's own variances" * (settings.group_column is not None)
        sentences += [
            "An effect also had to hold in regressions with an intercept, on the cut and on the "
            f"whole maps{unequal}. It was set "
            f"aside as spill if at least {SPILL_OVERLAP:.0%} of its component overlapped others "
            f"of whose same effect it was under {SPILL_SIZE:.0%}.",
            "Latency and width were read between time points with a fitted haemodynamic template.",
        ]
    if subjects >= MIN_BOOTSTRAP_SUBJECTS:
        sentences.append(
            f"Intervals for latency and width rest on {settings.bootstrap_samples} bootstrap "
            f"samples of subjects{', with percentiles expanded for their number' * strict}."
        )
    if subjects >= MIN_SUBJECTS:
        collinear = (
            "Subjects' maps were shrunk towards the group's by a ridge penalty."
            if strict
            else "Wherever a subject's responses could not separate all components, they were "
            "taken one at a time."
        )
        sentences.append(
            "For display, the dual-regression map of any significant component was thresholded at "
            f"p < {settings.voxel_p:g} in "
            f"each tail, with a random-field cluster FDR at the same Bonferroni level. {collinear}"
        )
    if settings.covariates:
        start, stop = settings.integral_s
        within = "within groups and " * (settings.group_column is not None)
        sentences.append(
            f"The integral of any significant component's response from {start:g} to {stop:g} s "
            f"was averaged over conditions and correlated with {', '.join(settings.covariates)}, "
            f"{within}with Bonferroni correction."
        )
    return sentences
