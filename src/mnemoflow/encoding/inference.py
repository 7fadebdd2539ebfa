"""Fit a model, and give its coefficients and contrasts their intervals and p values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.bootstrap import resample_least_squares, wild_bootstrap
from mnemoflow.encoding.contrasts import KEY_COLUMNS, Contrast, contrasts_of
from mnemoflow.encoding.models import CONTROLS, MODELS, Model, NotEstimable, build_model
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import StatisticsSettings
from mnemoflow.errors import listing
from mnemoflow.stats import mixed
from mnemoflow.stats.corrections import fdr
from mnemoflow.stats.permutation import p_from_null, sign_flips

Floats = NDArray[np.float64]

_MOST_FAILED = 0.05

_TEST_COLUMNS = {
    "estimate": "Per SD of each predictor: log odds of a correct response in `within` models, "
    "SDs of lure accuracy in `between` models.",
    "ci_low": "Lower end of the bootstrap interval, which is not corrected for other tests.",
    "ci_high": "Upper end of that interval.",
    "p": "The p value to report, corrected as `correction` says.",
    "p_uncorrected": "The bootstrap p value of this row alone.",
    "tail": "`greater` (one-tailed, above 0) or `two-sided`.",
    "correction": "`max_t`: by the largest statistic of the model's reactivation terms and "
    "contrasts. `fdr`: over the levels above the lowest. Or `none`.",
    "se": "The standard error: the bootstrap's SD (`published`), or the jackknife's over "
    "subjects (`strict`).",
}
COEFFICIENT_COLUMNS = {
    "model": KEY_COLUMNS["model"],
    "term": "The predictor. Reactivation is named `region_level`, and `:` marks a product.",
    **_TEST_COLUMNS,
}
CONTRAST_COLUMNS = KEY_COLUMNS | _TEST_COLUMNS
MODEL_COLUMNS = {
    "model": KEY_COLUMNS["model"],
    "status": "`fitted`, or why the model was not.",
    "subjects": "Subjects in the model.",
    "trials": "Trials in the model. `between` models take correct trials only.",
    "log_likelihood": "The Laplace approximation at the maximum.",
    "subject_sd": "SD of the subjects' random intercepts, in log odds.",
    "item_sd": "SD of the items' random intercepts, in log odds.",
    "samples": "Bootstrap samples that gave an estimate.",
}


@dataclass(frozen=True, eq=False)
class Results:
    """Tables with `COEFFICIENT_COLUMNS`, `CONTRAST_COLUMNS` and `MODEL_COLUMNS`."""

    coefficients: pd.DataFrame
    contrasts: pd.DataFrame
    models: pd.DataFrame


def relate_to_accuracy(
    ranks: Ranks,
    settings: StatisticsSettings,
    variant: str,
    seed: int,
    names: Sequence[str] = MODELS,
) -> Results:
    """Each of the named models that `ranks` allows. The others are listed with the reason."""
    if unknown := [name for name in names if name not in MODELS]:
        raise ValueError(f"There is no model {listing(unknown)}. They are {listing(MODELS)}.")
    fitted, rows = [], []
    for name in names:
        rng = np.random.default_rng([seed, MODELS.index(name)])
        try:
            model = build_model(name, ranks, variant)
            fitted.append(analyze(model, settings, variant, rng))
            rows += fitted[-1].models.to_dict("records")
        except NotEstimable as reason:
            notes.exclude("model", name, str(reason))
            rows.append({"model": name, "status": f"not fitted: {reason}"})
    models = pd.DataFrame(rows, columns=list(MODEL_COLUMNS))
    return Results(
        _stack([each.coefficients for each in fitted], COEFFICIENT_COLUMNS),
        _stack([each.contrasts for each in fitted], CONTRAST_COLUMNS),
        models.astype(dict.fromkeys(["subjects", "trials", "samples"], "Int64")),
    )


def analyze(
    model: Model, settings: StatisticsSettings, variant: str, rng: np.random.Generator
) -> Results:
    """One model's tables. Raises `NotEstimable` if it has no unique, finite estimate."""
    fit = _fit(model)
    contrasts = contrasts_of(model)
    # A term that is also a contrast is tested once, so that the two tables agree.
    terms = [
        next(
            (each for each in contrasts if np.array_equal(each.weights, weights)),
            Contrast(weights, "two-sided", "term", "", ""),
        )
        for weights in np.eye(len(model.terms))
    ]
    rows = terms + [each for each in contrasts if each not in terms]
    test = _test_as_published if variant == "published" else _test_over_subjects
    tests, samples = test(model, fit, rows, settings, rng)

    keys = [{key: getattr(each, key, model.name) for key in KEY_COLUMNS} for each in contrasts]
    of_contrasts = tests.iloc[[rows.index(each) for each in contrasts]].reset_index(drop=True)
    summary = {"model": model.name, "status": "fitted", "subjects": model.n_subjects}
    summary |= {"trials": len(model.outcome), "samples": samples}
    if model.items is not None:
        summary["log_likelihood"] = fit.log_likelihood
        summary["subject_sd"], summary["item_sd"] = np.sqrt(fit.variances)
    return Results(
        pd.DataFrame({"model": model.name, "term": model.terms}).join(tests),
        pd.DataFrame(keys).join(of_contrasts),
        pd.DataFrame([summary]),
    )


def _fit(model: Model) -> mixed.MixedFit:
    if model.items is None:  # least squares, put in the same terms
        estimate, _, rank, _ = np.linalg.lstsq(model.design, model.outcome)
        if rank < len(model.terms):
            raise NotEstimable("the predictors are collinear")
        errors = model.outcome - model.design @ estimate
        return mixed.MixedFit(estimate.astype(float), np.zeros(2), np.nan, errors, model.design)
    try:
        groups = mixed.Crossed(model.subjects, model.items)
        return mixed.fit_logistic(model.design, model.outcome, groups)
    except mixed.ConvergenceError as error:
        raise NotEstimable(str(error)) from None


def _by_subject(model: Model, fit: mixed.MixedFit) -> tuple[Floats, Floats]:
    """Each subject's share of the score (terms,) and of the information (terms, terms)."""
    own = [np.flatnonzero(model.subjects == subject) for subject in range(model.n_subjects)]
    scores = [fit.residuals[rows] @ model.design[rows] for rows in own]
    information = [fit.weighted_design[rows].T @ model.design[rows] for rows in own]
    return np.array(scores), np.array(information)


def _test_as_published(
    model: Model,
    fit: mixed.MixedFit,
    rows: list[Contrast],
    settings: StatisticsSettings,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, int]:
    """Percentile intervals, and the share of samples on the far side of zero."""
    weights = np.array([row.weights for row in rows])
    samples = _refits(model, fit, settings.bootstrap_samples, rng) @ weights.T
    below, above = (
        (1 + side.sum(axis=0)) / (1 + len(samples)) for side in (samples <= 0, samples >= 0)
    )
    tails = np.array([row.tail for row in rows])
    alone = np.where(tails == "greater", below, np.minimum(1, 2 * np.minimum(below, above)))
    families = np.array([row.fdr_family or "" for row in rows])
    corrected = alone.copy()
    for family in set(families) - {""}:
        corrected[families == family] = fdr(alone[families == family])
    outside = (1 - settings.interval) / 2
    low, high = np.quantile(samples, [outside, 1 - outside], axis=0)
    columns = (weights @ fit.coefficients, low, high, corrected, alone, tails)
    more = (np.where(families == "", "none", "fdr"), samples.std(axis=0, ddof=1))
    return pd.DataFrame(dict(zip(_TEST_COLUMNS, columns + more, strict=True))), len(samples)


def _refits(model: Model, fit: mixed.MixedFit, count: int, rng: np.random.Generator) -> Floats:
    if model.items is None:
        estimates = fit.coefficients + resample_least_squares(*_by_subject(model, fit), count, rng)
    else:
        groups = mixed.Crossed(model.subjects, model.items)
        outcomes = mixed.draw_outcomes(fit, model.design, groups, count, rng)
        drawn = notes.progress(outcomes, f"Bootstrap of {model.name}")
        estimates = np.array([mixed.refit(fit, model.design, groups, each) for each in drawn])
    failed = np.isnan(estimates).any(axis=1)
    problem = f"{failed.sum()} of {count} bootstrap samples gave no finite, unique estimate"
    if failed.mean() > _MOST_FAILED:
        raise NotEstimable(problem)
    if failed.any():
        notes.warn(f"Model {model.name}: {problem} and were left out.")
    return estimates[~failed]


def _test_over_subjects(
    model: Model,
    fit: mixed.MixedFit,
    rows: list[Contrast],
    settings: StatisticsSettings,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, int]:
    """Two-sided bootstrap t tests. `rows` begins with the model's terms."""
    weights = np.array([row.weights for row in rows])
    flips = sign_flips(model.n_subjects, settings.bootstrap_samples, rng).astype(float)
    scores, information = _by_subject(model, fit)
    is_control = np.isin(model.terms, CONTROLS)
    try:
        bootstrap = wild_bootstrap(scores, information, weights, flips)
        from_null = _from_null(fit.coefficients, information.sum(axis=0), is_control)
        unlinked = np.abs(wild_bootstrap(scores, information, weights, flips, from_null).null_t)
    except np.linalg.LinAlgError as error:
        raise NotEstimable(str(error)) from None
    estimates, null = weights @ fit.coefficients, np.abs(bootstrap.null_t)
    observed = np.abs(estimates / bootstrap.standard_errors)

    in_family = np.append(~is_control, np.ones(len(rows) - len(is_control), dtype=bool))
    alone = (1 + (null >= observed).sum(axis=0)) / (1 + len(null))
    # The first flip is the data themselves, but for rounding.
    over_all = p_from_null(observed, unlinked[1:, in_family].max(axis=1))
    corrected = np.where(in_family, np.maximum(alone, over_all), alone)
    reach = np.quantile(null, settings.interval, axis=0) * bootstrap.standard_errors
    columns = (estimates, estimates - reach, estimates + reach, corrected, alone, "two-sided")
    more = (np.where(in_family, "max_t", "none"), bootstrap.standard_errors)
    return pd.DataFrame(dict(zip(_TEST_COLUMNS, columns + more, strict=True))), len(null)


def _from_null(estimate: Floats, information: Floats, is_control: NDArray[np.bool_]) -> Floats:
    """The estimate less that of a linearised fit of the controls alone."""
    change = np.where(is_control, 0.0, estimate)
    own = information[np.ix_(is_control, is_control)]
    change[is_control] = -np.linalg.solve(own, information[is_control] @ change)
    return change


def _stack(frames: list[pd.DataFrame], columns: dict[str, str]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(columns))
