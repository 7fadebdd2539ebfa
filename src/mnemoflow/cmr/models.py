"""Fit behaviour, alone or with one signal, and tabulate the fits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from mnemoflow import notes
from mnemoflow.cmr.evidence import aicc, akaike_weights
from mnemoflow.cmr.fit import SignalFitter, fit_baseline, polish
from mnemoflow.cmr.intervals import LEAST_SUBJECTS, refit_resampled, with_resampled_errors
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import FREE, MODELS, NAMES, NEURAL_MODELS, Parameters
from mnemoflow.cmr.permutation import permuted_likelihood_p
from mnemoflow.cmr.recalls import MIN_RECALLS, Recalls
from mnemoflow.cmr.scores import corrected_p, score_test, units_of
from mnemoflow.cmr.search import Optimum, Surface
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.uncertainty import parameter_table

_SAME_FIT = 0.01


def likelihood_of(recalls: Recalls, settings: CmrSettings) -> Likelihood:
    return Likelihood(recalls.matrix, recalls.length, settings.start_context)


def fit_models(
    recalls: Recalls,
    signal: NDArray | None,
    settings: CmrSettings,
    seed: list[int],
    who: str,
    refits: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit the baseline and, given a signal (recalls,), the linked models.

    Returns one row for each model, and one for each of their parameters. ``who`` names the data
    in warnings. With ``refits`` and enough subjects, errors come from resampling them.
    """
    likelihood = likelihood_of(recalls, settings)
    fits = {"baseline": _baseline(likelihood, settings, seed, who)}
    padded = likelihood.no_signal if signal is None else likelihood.spread(signal)
    if signal is not None:
        fitter = SignalFitter(likelihood, fits["baseline"].values)
        fits |= fitter.fit(padded, settings.optimizer, [*seed, 1])
    surface = Surface(likelihood, padded)
    n_subjects, parameters = recalls.subject_index.max() + 1, []
    for model, fit in fits.items():
        table = parameter_table(surface, fit.values, model)
        if refits and n_subjects >= LEAST_SUBJECTS and (table["status"] != "not assessed").all():
            rng = np.random.default_rng([*seed, 2])
            drawn = refit_resampled(surface, recalls.subject_index, fit.values, model, refits, rng)
            table = with_resampled_errors(table, drawn, n_subjects)
        parameters.append(table)
    return _fit_table(fits, likelihood.n_events), pd.concat(parameters, ignore_index=True)


def fit_from_baseline(
    recalls: Recalls, signal: NDArray, baseline: Parameters, settings: CmrSettings, seed: int
) -> pd.DataFrame:
    """The first table of `fit_models`, for recalls whose baseline model is fitted already."""
    likelihood, values = likelihood_of(recalls, settings), baseline.to_array()
    nll = likelihood.per_list(swap_rho(values), likelihood.no_signal).sum()
    linked = SignalFitter(likelihood, values).fit(
        likelihood.spread(signal), settings.optimizer, [seed, 1]
    )
    return _fit_table({"baseline": Optimum(values, nll, True)} | linked, likelihood.n_events)


def fit_subjects(
    recalls: Recalls, signal: NDArray | None, settings: CmrSettings, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As ``fit_models``, for each subject who has enough recalls."""
    fits, parameters = {}, {}
    for subject in notes.progress(dict.fromkeys(recalls.subject.tolist()), "Subjects"):
        keep = recalls.subject == subject
        if recalls.count[keep].sum() < MIN_RECALLS:
            notes.exclude("subject", subject, f"under {MIN_RECALLS} recalls, too few to fit alone")
            continue
        own = None if signal is None else signal[keep[recalls.list_index]]
        fits[subject], parameters[subject] = fit_models(
            recalls.of_lists(keep),
            own if own is not None and own.any() else None,
            settings,
            [seed, *subject.encode()],
            f"subject {subject}",
        )
    if not fits:
        return pd.DataFrame(), pd.DataFrame()
    first, second = (pd.concat(by, names=["subject"]).reset_index(0) for by in (fits, parameters))
    return first, second


def _baseline(likelihood: Likelihood, settings: CmrSettings, seed: list[int], who: str) -> Optimum:
    rng = np.random.default_rng(seed)
    best, *others = fit_baseline(likelihood, rng, settings.starts, settings.optimizer)
    if not (best.converged and others and others[0].nll - best.nll < _SAME_FIT):
        notes.warn(f"No second start confirmed the baseline fit of {who}. Raise `starts`.")
    shortfall = best.nll - polish(Surface(likelihood, likelihood.no_signal), best).nll
    if shortfall > _SAME_FIT:
        notes.warn(
            f"The baseline fit of {who} is {shortfall:.3g} short of a nearby optimum, which "
            "inflates every deviance. Raise `starts`, or use the gradient optimizer."
        )
    return best


def _fit_table(fits: Mapping[str, Optimum], n_events: int) -> pd.DataFrame:
    rows = [
        {
            "model": model,
            "neg_log_likelihood": fit.nll,
            **dict(zip(NAMES, fit.values, strict=True)),
            "free_parameters": len(FREE[model]),
            "events": n_events,
            "aicc": float(aicc(fit.nll, len(FREE[model]), n_events)),
            "converged": fit.converged,
        }
        for model, fit in fits.items()
    ]
    return pd.DataFrame(rows)


def values_of(fit: pd.DataFrame, model: str) -> NDArray[np.float64]:
    """One model's parameters (12,) from a table of fits."""
    return fit.set_index("model").loc[model, list(NAMES)].to_numpy(dtype=float)


def link_table(
    recalls: Recalls,
    signal: NDArray,
    fit: pd.DataFrame,
    settings: CmrSettings,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Test the linked models of one signal (recalls,). The joint model needs both of its parts."""
    likelihood = likelihood_of(recalls, settings)
    nll = fit.set_index("model").loc[list(MODELS), "neg_log_likelihood"].to_numpy()
    deviance = 2 * (nll[0] - nll[1:])
    z, p, units = np.full(3, np.nan), np.full(3, np.nan), ("events", likelihood.n_events)
    if settings.variant == "published":
        p = chdtrc([1, 1, 2], np.maximum(deviance, 0))
        p[2] = p.max()
    else:
        weights = likelihood.score_weights(swap_rho(values_of(fit, "baseline")))
        test = score_test(weights, signal[:, None], recalls, settings, column=True)
        units = units_of(test)
        if test is not None:
            z[:2] = test.observed()[:, 0]
            p[:2] = corrected_p(test, settings.permutations, rng)
            p[2] = p[:2].max()
    shuffled = [
        permuted_likelihood_p(
            likelihood, recalls, values_of(fit, model), signal, settings.permutations, rng
        )
        for model in NEURAL_MODELS
    ]
    columns = {
        "model": NEURAL_MODELS,
        "deviance": deviance,
        "aicc_weight": akaike_weights(nll, likelihood.n_events)[1:],
        "p": p,
        "significant": p < settings.cluster_p,
        "p_shuffled": shuffled,
        "z": z,
        "inference": units[0],
        "units": units[1],
    }
    return pd.DataFrame(columns)
