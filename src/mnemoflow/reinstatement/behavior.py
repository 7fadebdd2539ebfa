"""Behaviour: clustering, lag-CRP, serial position curves, primacy and recency."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.networks import MODELS, network_activity, simulate_network
from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.settings import NetworkSimulations
from mnemoflow.reinstatement.similarity import mean_present, unit_length
from mnemoflow.stats import recall

WordVectors = Mapping[str, NDArray[np.float64]]

# The list in the paper's Figure 3.
_SHOWN_LENGTH, _SHOWN_RECALLS = 15, (15, 10, 1, 2, 4, 3)


@dataclass(frozen=True)
class Sequences:
    """Every tested list of an analysis."""

    subjects: NDArray[np.str_]  # (lists,)
    lengths: NDArray[np.int64]  # (lists,)
    recalls: NDArray[np.int64]  # (lists, outputs), as `stats.recall` takes them
    categories: NDArray[np.int64] | None = None  # (lists, longest list), if any list has them
    semantic_ranks: NDArray[np.float64] | None = None  # like `recalls`, if words have vectors

    @classmethod
    def of(cls, lists: Sequence[tuple[str, StudyList]], vectors: WordVectors | None = None) -> Self:
        """Gather pairs of a subject and a list."""
        tested = [one for _, one in lists if one.tested]
        responses = [np.where(o.is_intrusion, recall.INTRUSION, o.positions) for o in tested]
        recalls = recall.pad(responses)
        return cls(
            np.array([subject for subject, one in lists if one.tested], dtype=str),
            np.array([one.length for one in tested], dtype=np.int64),
            recalls,
            _categories([one.category_numbers for one in tested]),
            None if vectors is None else _semantic_ranks(tested, recalls, vectors),
        )

    @classmethod
    def of_trials(cls, recordings: Iterable[tuple[str, Trials]]) -> Self:
        """Gather pairs of a subject and one of their recordings' trials."""
        subjects, lengths, responses, categories = [], [], [], []
        for subject, trials in recordings:
            positions = trials.response_position
            positions = np.where(positions > 0, positions, recall.INTRUSION)
            for index, (length, own) in enumerate(
                zip(trials.list_lengths, trials.categories, strict=True)
            ):
                subjects.append(subject)
                lengths.append(length)
                responses.append(positions[trials.response_list == index])
                categories.append(own[:length])
        arrays = np.array(subjects, str), np.array(lengths, np.int64), recall.pad(responses)
        return cls(*arrays, _categories(categories))

    def by_subject(self) -> Iterator[tuple[str, "Sequences"]]:
        for subject in np.unique(self.subjects).tolist():
            own = self.subjects == subject
            arrays = {name: each[own] for name, each in vars(self).items() if each is not None}
            yield subject, Sequences(**arrays)

    @property
    def further_clustering(self) -> dict[str, float]:
        """The scores that need categories or word vectors, as far as there are any."""
        scores = {}
        if self.categories is not None:
            given = (self.recalls, self.lengths, self.categories)
            lbc, arc = recall.category_clustering(*given)
            scores = {
                "temporal_clustering_adjusted": recall.lag_ranks(*given),
                "category_crp": recall.category_crp(*given).pooled(),
                "category_lbc": lbc,
                "category_arc": arc,
            }
        if self.semantic_ranks is not None:
            scores["semantic_clustering"] = self.semantic_ranks
        return {name: float(mean_present(values.ravel())) for name, values in scores.items()}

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


def _categories(numbers: Sequence[NDArray[np.int64]]) -> NDArray[np.int64] | None:
    padded = recall.pad([own + 1 for own in numbers]) - 1
    return padded if (padded >= 0).any() else None


def _semantic_ranks(
    lists: Sequence[StudyList], recalls: NDArray[np.int64], vectors: WordVectors
) -> NDArray[np.float64]:
    """Rank each transition by the cosine distance of its two words."""
    unknown = np.full(len(next(iter(vectors.values()), [0])), np.nan)
    ranks = np.full(recalls.shape, np.nan)
    for index, one in enumerate(lists):
        words = unit_length(np.array([vectors.get(word.casefold(), unknown) for word in one.words]))
        distances = np.round(1 - words @ words.T, 12)  # so that equal distances tie
        ranks[index] = recall.distance_ranks(recalls[[index]], one.length, distances[None])[0]
    return ranks


def score_session(
    subject: str,
    session: str | None,
    lists: Sequence[StudyList],
    vectors: WordVectors | None = None,
) -> dict[str, Any]:
    """One row of the behaviour table."""
    sequences = Sequences.of([(subject, one) for one in lists], vectors)
    intrusions, prior = sum(int(one.is_intrusion.sum()) for one in lists), _prior_list_count(lists)
    return {
        "subject": subject,
        "session": session,
        "lists": len(lists),
        "correct_recalls": sum(int(one.is_correct.sum()) for one in lists),
        "temporal_clustering": sequences.temporal_clustering,
        "lists_tested": sum(one.tested for one in lists),
        "repeats": sum(int(one.is_repeat.sum()) for one in lists),
        "intrusions": intrusions,
        "prior_list_intrusions": prior,
        "extra_list_intrusions": intrusions - prior,
        **sequences.further_clustering,
    }


def _prior_list_count(lists: Sequence[StudyList]) -> int:
    """The intrusions of words that the session presented earlier, in any of its files."""
    count, studied = 0, set[str]()
    for one in lists:
        intruded = (one.responses[k].casefold() for k in np.flatnonzero(one.is_intrusion))
        count += sum(word in studied or word in one.studied_earlier for word in intruded)
        studied.update(word.casefold() for word in one.words)
    return count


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
                **own.further_clustering,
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


def activity_table(networks: NetworkSimulations, seed: int) -> pd.DataFrame:
    """Each network's neurons during the one list that the paper shows."""
    rng, frames = np.random.default_rng(seed), []
    counts = (_SHOWN_LENGTH, networks.distractors, len(_SHOWN_RECALLS))
    phases = np.repeat(["study", "distraction", "recall"], counts)
    for model in MODELS:
        given = (_SHOWN_RECALLS, _SHOWN_LENGTH, networks.shown_drift_rate, networks.distractors)
        activity = network_activity(model, *given, rng)
        events, neurons = np.indices(activity.shape).reshape(2, -1)
        items = np.array([*range(1, 1 + activity.shape[1]), *_SHOWN_RECALLS])
        about = {
            "model": model,
            "event": events + 1,
            "phase": phases[events],
            "item": items[events],
        }
        frames.append(pd.DataFrame(about | {"neuron": neurons + 1, "activation": activity.ravel()}))
    return pd.concat(frames)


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
