"""The regression models that relate reactivation to recognition: their rows and columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.ranks import ANTERIOR, CALCARINE, ITEM, POSTERIOR, Ranks, measure
from mnemoflow.errors import listing

MODELS = ("within_feature", "within_item", "within_calcarine", "between_feature", "between_item")
LURE = "lure_accuracy"
CONTROLS = ("intercept", "lure_probe", LURE)
"""The terms that say nothing of reactivation."""

FEWEST_SUBJECTS = 6


class NotEstimable(ValueError):
    """The data do not allow a model. The message says why."""


@dataclass(frozen=True, eq=False)
class Model:
    """A design ready to fit. Its rows are trials."""

    name: str
    levels: list[str]
    terms: list[str]
    design: NDArray[np.float64]  # (rows, terms)
    outcome: NDArray[np.float64]  # (rows,)
    subjects: NDArray[np.intp]  # (rows,) numbered from 0
    items: NDArray[np.intp] | None  # (rows,); None for least squares between subjects

    @property
    def n_subjects(self) -> int:
        return int(self.subjects.max()) + 1


def product(*factors: str) -> str:
    """The name of an interaction term."""
    return ":".join(factors)


def residuals(measures: pd.DataFrame) -> pd.DataFrame:
    """Each column's residual from a regression on the others, without an intercept."""
    values = measures.to_numpy()
    if np.linalg.matrix_rank(values) < values.shape[1]:
        raise NotEstimable(f"the measures {listing(measures.columns)} are collinear")
    precision = np.linalg.inv(values.T @ values)
    return pd.DataFrame(values @ precision / precision.diagonal(), measures.index, measures.columns)


def build_model(name: str, ranks: Ranks, variant: str) -> Model:
    """The design of one of `MODELS`. Raises `NotEstimable` where the table cannot give it."""
    levels = [ITEM] if name.endswith(ITEM) else ranks.levels
    if not levels:
        raise NotEstimable("there is no feature-specific reactivation")
    hippocampus = [measure(region, level) for region in (POSTERIOR, ANTERIOR) for level in levels]
    sets = [hippocampus]
    if name == "within_calcarine":
        entered = levels if variant == "published" else levels[:1]
        sets.append([measure(CALCARINE, level) for level in entered])
    trials = _complete_trials(name, ranks.frame, [column for each in sets for column in each])
    measures = pd.concat(
        [residuals(trials[each]) if variant == "published" else trials[each] for each in sets],
        axis=1,
    )
    if name.startswith("between"):
        return _between(name, levels, trials, measures)

    measures = _standardize(measures)
    lure = _standardize(trials[[LURE]])[LURE]
    slopes = {column: measures[column] for column in hippocampus}
    if name == "within_calcarine":
        cortex = sets[1][0]
        slopes[cortex] = measures[cortex]
        slopes |= {product(c, cortex): measures[c] * measures[cortex] for c in hippocampus}
    columns = {"intercept": 1.0, "lure_probe": trials["probe"] == "lure"}
    if trials["probe"].nunique() == 1:
        del columns["lure_probe"]
    if variant == "strict":
        columns[LURE] = lure
    columns |= slopes | {product(term, LURE): values * lure for term, values in slopes.items()}
    return Model(
        name,
        levels,
        list(columns),
        pd.DataFrame(columns).to_numpy(dtype=float),
        trials["correct"].to_numpy(dtype=float),
        pd.factorize(trials["subject"], sort=True)[0],
        pd.factorize(trials["item"], sort=True)[0],
    )


def _between(name: str, levels: list[str], trials: pd.DataFrame, measures: pd.DataFrame) -> Model:
    """The subject's lure accuracy on reactivation, with a row for each correct trial."""
    correct = trials[trials["correct"] == 1]
    for subject in sorted(set(trials["subject"]) - set(correct["subject"])):
        notes.exclude("subject", subject, f"no correct trial for the model {name}")
    _require_subjects(correct)
    return Model(
        name,
        levels,
        ["intercept", *measures.columns],
        np.column_stack([np.ones(len(correct)), _standardize(measures.loc[correct.index])]),
        _standardize(correct[[LURE]])[LURE].to_numpy(),
        pd.factorize(correct["subject"], sort=True)[0],
        None,
    )


def _complete_trials(name: str, frame: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    if frame["correct"].isna().all():
        raise NotEstimable("there are no recognition responses")
    if absent := [c for c in measures if c not in frame or frame[c].isna().all()]:
        raise NotEstimable(f"there is no reactivation for {listing(absent, 4)}")
    gaps = frame[["probe", "correct", LURE, *measures]].isna()
    incomplete = gaps.any(axis=1)
    for subject, lacking in gaps[incomplete].groupby(frame["subject"][incomplete]):
        reason = f"no value of {listing(gaps.columns[lacking.any()], 4)} for the model {name}"
        if len(lacking) == (frame["subject"] == subject).sum():
            notes.exclude("subject", str(subject), reason)
        else:
            items = listing(frame["item"][lacking.index], 10)
            notes.exclude("trial", f"{len(lacking)} of subject {subject}: {items}", reason)
    _require_subjects(frame[~incomplete])
    return frame[~incomplete]


def _require_subjects(trials: pd.DataFrame) -> None:
    if (found := trials["subject"].nunique()) < FEWEST_SUBJECTS:
        raise NotEstimable(f"it needs {FEWEST_SUBJECTS} subjects, and there are {found}")
    if trials[LURE].nunique() == 1:
        raise NotEstimable("every subject has the same lure accuracy")


def _standardize(frame: pd.DataFrame) -> pd.DataFrame:
    if constant := [column for column in frame if frame[column].nunique() == 1]:
        raise NotEstimable(f"{listing(constant)} never varies")
    return (frame - frame.mean()) / frame.std(ddof=1)
