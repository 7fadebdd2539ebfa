"""The `strict` test of a link: over subjects where there are enough, and otherwise over lists."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.cmr.permutation import ScoreTest, strata
from mnemoflow.cmr.recalls import Recalls
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.signal import drift_terms, indicators, list_terms, rows_by_group
from mnemoflow.errors import counted, listing
from mnemoflow.stats.nuisance import orthonormal_basis, residualize
from mnemoflow.stats.permutation import flipped_t, p_from_null, sign_flips

_BLOCK_VALUES = 2_000_000
_LEAST_DF = 3
_FEW_SUBJECTS = 10


class SubjectScores:
    """Each subject's score for a slope of 0, and their test by flipping whole subjects' signs.

    A score is a weighted sum of the signal. Weights and signal are first cleared, within subject,
    of what both might follow without being linked: time, output position, list length, session
    and the order of lists. ``scores`` (slopes, subjects, series) has a variance near 1 without a
    link, and ``correlations`` is the same per root of the subject's recalls.
    """

    def __init__(
        self, weights: NDArray, signal: NDArray, recalls: Recalls, drift_order: int, column: bool
    ) -> None:
        """Take weights (slopes, recalls) and a signal (recalls, series).

        BOLD has lost each list's mean already. A ``column`` is set against the earlier values of
        its list, and cleared of any function of output position, since a measure can follow
        those with no noise at all.
        """
        scores, sizes, self.left_out = [], [], []
        for rows in rows_by_group(recalls.subject_index[recalls.list_index], recalls.has_signal):
            subject = str(recalls.subject[recalls.list_index[rows[0]]])
            rows, own, nuisance = _design(recalls, rows, signal, drift_order, column)
            spare = len(rows) - orthonormal_basis(nuisance).shape[1] if len(rows) else 0
            several = len(np.unique(recalls.list_index[rows])) > 1
            if not several or spare < _LEAST_DF or not (own := residualize(own, nuisance)).any():
                self.left_out.append(subject)
                continue
            cosines = _unit(residualize(weights[:, rows].T, nuisance)).T @ _unit(own)
            scores.append(cosines * np.sqrt(spare))
            sizes.append(spare)
        self.n_subjects = len(scores)
        shape = (self.n_subjects, len(weights), signal.shape[1])
        self.scores = np.reshape(scores, shape).swapaxes(0, 1)
        self.correlations = self.scores / np.sqrt(sizes)[:, None]

    def observed(self) -> NDArray[np.float64]:
        """Return t over subjects, as the z of the same p, shape (slopes, series)."""
        return self._z(np.ones((1, self.n_subjects)))[:, 0]

    def permuted(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.float64]]:
        """Yield z under ``count`` flips, or all that there are, as (slopes, block, series)."""
        flips = sign_flips(self.n_subjects, count + 1, rng)[1:]
        block = max(1, _BLOCK_VALUES // self.scores.shape[2])
        for start in range(0, len(flips), block):
            yield self._z(flips[start : start + block])

    def _z(self, flips: NDArray) -> NDArray[np.float64]:
        t, df = np.array([flipped_t(own, flips) for own in self.scores]), self.n_subjects - 1
        return np.sign(t) * np.sqrt((df - 0.5) * np.log1p(t**2 / df))  # Wallace, 1959


def _design(
    recalls: Recalls, rows: NDArray, signal: NDArray, drift_order: int, column: bool
) -> tuple[NDArray, NDArray, NDArray]:
    """The recalls that are tested, the signal at them, and the terms to clear it of."""
    lists, place = recalls.list_index[rows], recalls.output_index[rows]
    drift, own = drift_terms(recalls, rows, drift_order), signal[rows].astype(float)
    if not column:
        late = place / (place.max() or 1)
        shape = [indicators(recalls.length[lists]), place == 0, late, late**2]
        return rows, own, np.column_stack([drift, list_terms(recalls, rows), *shape])
    cells = indicators(strata(recalls)[rows])
    if recalls.one_value[lists].all():
        return rows, own, np.column_stack([drift, list_terms(recalls, rows), cells])
    later = np.diff(lists, prepend=-1) == 0
    own, terms = (_against_the_past(one, lists)[later] for one in (own, np.hstack([drift, cells])))
    return rows[later], own, np.hstack([terms, cells[later]])


def _against_the_past(values: NDArray, lists: NDArray) -> NDArray[np.float64]:
    """Each value less the mean of the earlier ones in its list, scaled to one variance.

    The mean of the whole list would not do. It holds later values, which may reflect the very
    transition that this value is to predict (Nickell, 1981).
    """
    first = np.searchsorted(lists, lists)
    count, sums = (np.arange(len(lists)) - first)[:, None], np.cumsum(values, axis=0) - values
    return (count * values - (sums - sums[first])) / np.sqrt(np.maximum(count, 1) * (count + 1))


def _unit(columns: NDArray) -> NDArray[np.float64]:
    norms = np.linalg.norm(columns, axis=0)
    return columns / np.where(norms > 1e-9, norms, np.inf)


def score_test(
    weights: NDArray, signal: NDArray, recalls: Recalls, settings: CmrSettings, column: bool
) -> SubjectScores | ScoreTest | None:
    """The test that `inference` asks for, or None if the data allow none."""
    why = ""
    if settings.inference != "lists":
        test = SubjectScores(weights, signal, recalls, settings.drift_order, column)
        count = counted(test.n_subjects, "subject")
        if test.n_subjects >= settings.least_subjects:
            for subject in test.left_out:
                reason = "too few lists or recalls with signal to be tested; stays in the fit"
                notes.exclude("subject", subject, reason)
            if test.n_subjects < _FEW_SUBJECTS:
                notes.warn(f"With {count}, a link is found only if nearly all show it.")
            return test
        why = f" A test over subjects needs {settings.least_subjects}, and has {count}."
        if test.left_out:
            why += (
                f" Too few lists of one length, or recalls, are left in {listing(test.left_out)}."
            )
        if settings.inference == "subjects":
            notes.warn(f"No link was tested.{why}")
            return None
    by_list = ScoreTest(weights, signal, recalls, settings.drift_order, trends=True)
    if not by_list.n_lists:
        return None
    notes.warn(f"Lists are the unit of the test, so it speaks of these subjects alone.{why}")
    return by_list


def units_of(test: SubjectScores | ScoreTest | None) -> tuple[str, int]:
    """What a test treats as independent, and how many of them it has."""
    if test is None:
        return "not tested", 0
    return ("lists", test.n_lists) if isinstance(test, ScoreTest) else ("subjects", test.n_subjects)


def corrected_p(
    test: SubjectScores | ScoreTest, count: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Each slope's p for one series, corrected over the slopes. NaN where nothing can vary."""
    z, null = test.observed()[:, 0], np.hstack(list(test.permuted(count, rng)))
    p = p_from_null(np.abs(z), np.abs(null).max(axis=0))
    return np.where(null.any(axis=(1, 2)), p, np.nan)
