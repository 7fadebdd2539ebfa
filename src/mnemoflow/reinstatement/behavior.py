"""Behaviour: temporal clustering, lag-CRP, serial position curves, primacy and recency."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.networks import MODELS, simulate_network
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.settings import NetworkSimulations
from mnemoflow.reinstatement.similarity import mean_present
from mnemoflow.stats import recall


@dataclass(frozen=True)
class Sequences:
    """Every tested list of an analysis."""

    subjects: NDArray[np.str_]  # (lists,)
    lengths: NDArray[np.int64]  # (lists,)
    recalls: NDArray[np.int64]  # (lists, outputs), as `stats.recall` takes them

    @classmethod
    def of(cls, lists: Sequence[tuple[str, StudyList]]) -> Self:
        """Gather pairs of a subject and a list."""
        tested = [(subject, one) for subject, one in lists if one.tested]
        responses = [np.where(o.is_intrusion, recall.INTRUSION, o.positions) for _, o in tested]
        return cls(
            np.array([subject for subject, _ in tested], dtype=str),
            np.array([one.length for _, one in tested], dtype=np.int64),
            recall.pad(responses),
        )

    @classmethod
    def of_trials(cls, recordings: Iterable[tuple[str, Trials]]) -> Self:
        """Gather pairs of a subject and one of their recordings' trials."""
        subjects, lengths, responses = [], [], []
        for subject, trials in recordings:
            positions = trials.response_position
            positions = np.where(positions > 0, positions, recall.INTRUSION)
            for index, length in enumerate(trials.list_lengths):
                subjects.append(subject)
                lengths.append(length)
                responses.append(positions[trials.response_list == index])
        return cls(np.array(subjects, str), np.array(lengths, np.int64), recall.pad(responses))

    def by_subject(self) -> Iterator[tuple[str, "Sequences"]]:
        for subject in np.unique(self.subjects).tolist():
            own = self.subjects == subject
            yield subject, Sequences(self.subjects[own], self.lengths[own], self.recalls[own])

    @property
    def temporal_clustering(self) -> float:
        """The mean percentile of each transition's distance, with ties counting half."""
        return float(mean_present(recall.lag_ranks(self.recalls, self.lengths).ravel()))

    def aligned_curve(self, n_early: int, n_late: int) -> NDArray[np.float64]:
        """Recall probability at the early positions, over the middle, and at the late ones.

        The shape is (n_early + 1 + n_late,). Lists with no middle are not counted.
        """
        recalled = recall.serial_position_curve(self.recalls, self.lengths).actual
        curves = [
            [*row[:n_early], row[n_early : n - n_late].mean(), *row[n - n_late : n]]
            for row, n in zip(recalled.astype(float), self.lengths, strict=True)
            if n > n_early + n_late
        ]
        return mean_present(np.reshape(curves, (-1, n_early + 1 + n_late)))


def score_session(subject: str, session: str | None, lists: Sequence[StudyList]) -> dict[str, Any]:
    """One row of the behaviour table."""
    return {
        "subject": subject,
        "session": session,
        "lists": len(lists),
        "correct_recalls": sum(int(one.is_correct.sum()) for one in lists),
        "temporal_clustering": Sequences.of([(subject, one) for one in lists]).temporal_clustering,
        "lists_tested": sum(one.tested for one in lists),
        "repeats": sum(int(one.is_repeat.sum()) for one in lists),
        "intrusions": sum(int(one.is_intrusion.sum()) for one in lists),
    }


def score_subjects(sequences: Sequences, n_early: int, n_late: int) -> pd.DataFrame:
    """Each subject's scores, over all their sessions."""
    if n_short := int(np.sum(sequences.lengths <= n_early + n_late)):
        notes.warn(
            f"{n_short} of {len(sequences.lengths)} lists have no middle positions, and are left "
            "out of primacy, recency and the median split. Lower `primacy_positions` or "
            "`recency_positions` to count them."
        )
    rows = []
    for subject, own in sequences.by_subject():
        curve = own.aligned_curve(n_early, n_late)
        middle = curve[n_early] or np.nan
        rows.append(
            {
                "subject": subject,
                "lists": len(own.lengths),
                "recall_probability": recall.correct_recalls(own.recalls).sum() / own.lengths.sum(),
                "temporal_clustering": own.temporal_clustering,
                "primacy": curve[:n_early].mean() / middle,
                "recency": curve[-n_late:].mean() / middle,
            }
        )
    return pd.DataFrame(rows)


def network_table(
    sequences: Sequences, networks: NetworkSimulations, max_lag: int, seed: int
) -> pd.DataFrame:
    """Run the model networks on each subject's correct recalls."""
    rates = sorted({*networks.drift_rates, networks.shown_drift_rate})
    lags = np.arange(-max_lag, max_lag + 1)
    points = {"drift_rate": np.tile(rates, len(lags)), "lag": np.repeat(lags, len(rates))}
    rng = np.random.default_rng(seed)
    curves = []
    for model in MODELS:
        profiles = []
        for _, own in sequences.by_subject():
            correct = np.where(recall.correct_recalls(own.recalls), own.recalls, 0)
            profile = simulate_network(
                model, correct, own.lengths, rates, networks.distractors, max_lag, rng
            )
            profiles.append(profile.ravel())
        curves.append(mean_curve(np.array(profiles), model=model, **points))
    return pd.concat(curves).sort_values(["model", "drift_rate", "lag"])


def mean_curve(values: NDArray[np.float64], **columns: Any) -> pd.DataFrame:
    """Summarise (subjects, points) as rows, after the `columns` that say what each point is."""
    mean, sem, count = recall.mean_and_sem(values)
    return pd.DataFrame({**columns, "mean": mean, "sem": sem, "subjects": count})


def lag_crp_table(sequences: Sequences, max_lag: int) -> pd.DataFrame:
    counts = recall.lag_crp(sequences.recalls, sequences.lengths)
    shown = (np.abs(counts.x) <= max_lag) & (counts.x != 0)
    return mean_curve(counts.by(sequences.subjects)[:, shown], lag=counts.x[shown])


def serial_position_table(sequences: Sequences) -> pd.DataFrame:
    """One curve for each list length."""
    curves = []
    for length in np.unique(sequences.lengths):
        own = sequences.lengths == length
        counts = recall.serial_position_curve(sequences.recalls[own], length)
        by_subject = counts.by(sequences.subjects[own])
        curves.append(mean_curve(by_subject, list_length=length, position=counts.x))
    return pd.concat(curves)
