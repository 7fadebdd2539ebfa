"""Fit the named models, and compare them on lists that their fits have not seen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from mnemoflow import notes
from mnemoflow.cmr.behavior import curves_table
from mnemoflow.cmr.evidence import aicc
from mnemoflow.cmr.extended import ExtendedLikelihood
from mnemoflow.cmr.generate import generate_extended
from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.named import Box
from mnemoflow.cmr.ranges import ALL_NAMES, SEMANTIC
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.search import Optimum
from mnemoflow.cmr.settings import CmrSettings, NamedModel

_AT_BOUND = 1e-5


@dataclass(frozen=True)
class Candidate:
    """One model with its data. ``linked`` tells whether its slopes are fitted to one signal."""

    name: str
    model: NamedModel
    likelihood: ExtendedLikelihood
    linked: bool

    @property
    def box(self) -> Box:
        return Box.of(self.model, self.linked)

    def values_in(self, parameters: pd.DataFrame) -> NDArray[np.float64]:
        """Its parameters, in the order of ``ALL_NAMES``, from a `parameters_table`."""
        own = parameters[parameters["model"].astype(str) == self.name]
        values = own.set_index("parameter")["estimate"].reindex(ALL_NAMES).to_numpy(dtype=float)
        return np.where(np.isnan(values), self.box.lower, values)

    def generate(
        self, values: NDArray, rows: NDArray, seed: int, signal: NDArray | None = None
    ) -> NDArray[np.int64]:
        """Recall for the lists ``rows``, which have one length, given a signal (rows, length)."""
        lists, similarity = self.likelihood.lists, self.likelihood.similarity
        length = int(lists.lengths[rows[0]])
        signal = draw_signal(len(rows), length, seed) if signal is None else signal
        own = None if similarity is None else similarity[rows, :length, :length]
        return generate_extended(values, signal[:, :, None], seed, lists.start_context, own)


def draw_signal(n_lists: int, length: int, seed: int) -> NDArray[np.float64]:
    return np.random.default_rng([seed, 1]).standard_normal((n_lists, length))


def candidates(
    recalls: Recalls,
    settings: CmrSettings,
    signal: NDArray | None,
    similarities: Mapping[str, NDArray],
) -> Iterator[Candidate]:
    """The baseline, and then the named models."""
    for name, model in {"baseline": NamedModel(), **settings.models}.items():
        if model.semantic_terms and name not in similarities:
            raise ValueError(f"Model {name!r} has a semantic term, so it needs its similarities.")
        start_context = model.start_context or settings.start_context
        lists = Likelihood(recalls.matrix, recalls.length, start_context)
        padded = lists.no_signal if signal is None else lists.check_signal(lists.spread(signal))
        similarity = similarities[name] if model.semantic_terms else None
        by_context = "sem_context" in model.semantic_terms
        powered = "tau" in (*model.free_names(linked=False), *model.fixed, *model.link)
        likelihood = ExtendedLikelihood(lists, padded, similarity, by_context, powered)
        yield Candidate(name, model, likelihood, signal is not None)


def deal_folds(recalls: Recalls, settings: CmrSettings, rng: np.random.Generator) -> NDArray:
    """The fold of each list. Held-out lists are dealt evenly from every subject."""
    if settings.hold_out == "subjects":
        turn = rng.permutation(recalls.subject_index.max() + 1)[recalls.subject_index]
    else:
        turn = np.argsort(np.argsort(recalls.subject_index + rng.random(len(recalls.count))))
    if not turn.any():
        raise ValueError(f"Comparing models needs two {settings.hold_out} or more.")
    if turn.max() + 1 < settings.folds:
        notes.warn(
            f"There are only {turn.max() + 1} {settings.hold_out}, so as many folds are used."
        )
    return turn % settings.folds


def warn_of_fit(candidate: Candidate, fit: Optimum) -> None:
    name, model = candidate.name, candidate.model
    if not fit.converged:
        notes.warn(f"A fit of model {name!r} did not converge. Fix or bound a parameter.")
    free = [ALL_NAMES.index(term) for term in SEMANTIC if term in model.free_names(linked=False)]
    if model.similarity and free and fit.values[free].max() < _AT_BOUND:
        notes.warn(f"Model {name!r} has no use for {model.similarity}. Does that hold distances?")


def parameters_table(candidate: Candidate, fit: Optimum) -> pd.DataFrame:
    """The parameters that the model has: the free ones, and those fixed by name."""
    box = candidate.box
    at_bound = np.minimum(fit.values - box.lower, box.upper - fit.values) < _AT_BOUND
    status = np.select([box.lower == box.upper, at_bound], ["fixed", "at bound"], "free")
    columns = {"estimate": fit.values, "lower": box.lower, "upper": box.upper, "status": status}
    table = pd.DataFrame({"model": candidate.name, "parameter": ALL_NAMES, **columns})
    return table[(status != "fixed") | table["parameter"].isin(list(candidate.model.fixed))]


def comparison_tables(
    fits: Mapping[str, tuple[Candidate, Optimum, NDArray]], recalls: Recalls, folds: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From each model's fit and held-out values (lists,): a row a model, and a row a subject."""
    subjects, lists = np.unique(recalls.subject, return_counts=True)
    rows, by_subject = [], []
    for name, (candidate, fit, held_out) in fits.items():
        sums = np.bincount(recalls.subject_index, held_out)
        gains = np.bincount(recalls.subject_index, fits["baseline"][2] - held_out) / lists
        about = {"model": name, "subject": subjects, "lists": lists}
        by_subject.append(pd.DataFrame({**about, "held_out": sums, "gain_per_list": gains}))
        error = pd.Series(gains).sem() if name != "baseline" else np.nan
        half, n_free = error * stdtrit(len(gains) - 1, 0.975), len(candidate.box.free)
        rows.append(
            {
                "model": name,
                "free_parameters": n_free,
                "neg_log_likelihood": fit.nll,
                "aicc": float(aicc(fit.nll, n_free, candidate.likelihood.lists.n_events)),
                "held_out": held_out.sum(),
                "gain_per_list": gains.mean(),
                "standard_error": error,
                "ci_low": gains.mean() - half,
                "ci_high": gains.mean() + half,
                "subjects_better": int((gains > 0).sum()),
                "subjects": len(gains),
                "folds": folds,
                "converged": fit.converged,
            }
        )
    return pd.DataFrame(rows), pd.concat(by_subject, ignore_index=True)


def model_curves(
    candidate: Candidate, fit: Optimum, recalls: Recalls, lists: int, seed: int
) -> pd.DataFrame:
    """As `behavior_table`, for a named model, which recalls the real lists in turn."""

    def generate(numbers: NDArray, length: int, seed: int) -> NDArray:
        rows = np.flatnonzero(recalls.length == length)
        return candidate.generate(fit.values, rows[numbers % len(rows)], seed)

    table = curves_table(recalls, generate, lists, seed)
    table = table.rename(columns={"model": "generated"})
    table.insert(0, "model", candidate.name)
    return table
