"""`reinstatement`: the real lists and recalls, with band power that belongs to other events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mnemoflow.calibrate.experiment import Experiment, Family, Verdicts, any_positive
from mnemoflow.calibrate.recordings import Shift
from mnemoflow.io.free_recall.lists import StudyList, Times
from mnemoflow.reinstatement.analysis import Statistics, compare_recalls, judge_reinstatement
from mnemoflow.reinstatement.artifacts import log_of, without_rejected
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.correlation import claimed_measure
from mnemoflow.reinstatement.session import SessionPower, Trials
from mnemoflow.reinstatement.settings import ALL_CHANNELS, ReinstatementSettings
from mnemoflow.reinstatement.similarity import mean_present
from mnemoflow.reinstatement.subjects import Session
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.states import LOG_POWER_SD, modulate

PATCH_CHANNELS = 32
LARGEST_SIZE = 5.0  # In SDs of log power. Beyond it, single events drown all others.

_LOBE = "temporal"  # The simulator's name for channels that reinstate.
_SHARED = {"memory": 0, "spontaneous": 0, "silent_lobes": [], "context_lobes": [_LOBE]}
_CONFOUNDS = Simulation.model_validate(_SHARED | {"context": 0, "content": 0.8, "slow_drift": 0.7})
_CONTEXT = Simulation.model_validate(
    _SHARED | {"context": 1, "slow_drift": 0, "evoked": 0, "attention": 0, "session_trend": 0}
)
# The power files hold each recall's time within its list, but not the words' times.
_WORD_S = 2.0
_BETWEEN_LISTS_S = 20.0


def on_channels(session: Session, count: int) -> Session:
    """The session on at most so many channels, taken evenly from each region."""
    power, order = session.power, np.argsort(session.regions, kind="stable")
    kept = np.unique(order[np.linspace(0, len(order) - 1, count).round().astype(int)])
    cut = SessionPower(
        power.trials,
        power.bands,
        power.study[:, kept],
        power.recall[:, kept],
        power.recall_bins[:, :, kept],
        None if power.rejected is None else power.rejected[:, kept],
    )
    return replace(session, power=cut, regions=session.regions[kept])


def _as_lists(trials: Trials) -> list[StudyList]:
    """The lists as the simulator takes them."""

    def times(onsets_s: NDArray) -> Times:
        return Times(onsets_s, onsets_s * np.nan, np.arange(len(onsets_s)))

    lists, start_s = [], 0.0
    for number, (length, kinds) in enumerate(
        zip(trials.list_lengths, trials.categories, strict=True)
    ):
        own = trials.response_list == number
        study_s = start_s + _WORD_S * np.arange(length)
        recall_s = study_s[-1] + np.nan_to_num(trials.response_time_s[own])
        start_s = recall_s.max(initial=study_s[-1]) + _BETWEEN_LISTS_S
        names = tuple(f"{number}/{kind}" if kind >= 0 else "" for kind in kinds[:length])
        one = StudyList(
            label="",
            words=("",) * length,
            study=times(study_s),
            responses=("",) * len(recall_s),
            recall=times(recall_s),
            positions=np.maximum(trials.response_position[own], 0),
            silence_s=recall_s * np.nan,
            recall_start_s=np.nan,
            categories=names,
        )
        lists.append(one)
    return lists


def _uncouple(power: SessionPower, rng: np.random.Generator) -> SessionPower:
    """Move the words' power by whole lists, which keeps what serial position does to it."""
    ends = np.cumsum(power.trials.list_lengths)
    by_words = int(rng.choice(ends[:-1])) if len(ends) > 1 else Shift.draw(ends[0], rng).steps
    words = np.roll(np.arange(len(power.study)), -by_words)
    recalls = np.roll(np.arange(len(power.recall)), Shift.draw(len(power.recall), rng).steps)
    events = np.concatenate([words, len(words) + recalls])
    return replace(
        power,
        study=power.study[words],
        recall=power.recall[recalls],
        recall_bins=power.recall_bins[recalls],
        rejected=None if power.rejected is None else power.rejected[events],
    )


class _Recording:
    def __init__(
        self, session: Session, region: str, band: str, settings: ReinstatementSettings
    ) -> None:
        self.session, power = session, session.power
        self.lists = _as_lists(power.trials)
        self.planted = (session.regions == region) | (region == ALL_CHANNELS)
        self.remembering = self.planted[:, None] & (power.bands == band)
        logs = log_of(without_rejected(power, [])[0])
        self.noise = np.nan_to_num(np.sqrt(mean_present((logs - mean_present(logs)) ** 2)))
        edges_s = np.array(settings.window_search.edges_s)[: power.recall_bins.shape[1] + 1]
        start_s, end_s = settings.recall_window_s
        inside_s = np.minimum(edges_s[1:], end_s) - np.maximum(edges_s[:-1], start_s)
        self.shown = inside_s.clip(0) / np.diff(edges_s)

    def remake(self, effect: float, scale: float, rng: np.random.Generator) -> Session:
        power, trials = _uncouple(self.session.power, rng), self.session.power.trials
        n_bands, regions = len(power.bands), self.session.regions.tolist()
        added = modulate(self.lists, regions, n_bands, 1.0, _CONFOUNDS, rng)
        study, recall = (scale / LOG_POWER_SD * own for own in (added.study, added.recall))
        if effect and self.planted.any():
            added = modulate(self.lists, [_LOBE] * self.planted.sum(), n_bands, 1.0, _CONTEXT, rng)
            study[:, self.planted] += effect / LOG_POWER_SD * added.study
            recall[:, self.planted] += effect / LOG_POWER_SD * added.recall
            studied = np.arange(trials.list_lengths.max()) < trials.list_lengths[:, None]
            study[:, self.remembering] += effect * trials.recalled[studied][:, None]
        recall = self.noise * recall[trials.analysed]
        remade = replace(
            power,
            study=power.study * np.exp(self.noise * study),
            recall=power.recall * np.exp(recall),
            recall_bins=power.recall_bins * np.exp(recall[:, None] * self.shown[:, None, None]),
        )
        return replace(self.session, power=remade)


def _false_positives(judged: Statistics, settings: ReinstatementSettings) -> Verdicts:
    pairs, alpha = judged.correlations, settings.alpha
    claimed = pairs["measure"] == claimed_measure(list(pairs["measure"]), settings.variant)
    pairs = pairs[claimed & (pairs["window"] == "fixed")]
    if settings.variant == "strict":
        correlated = any_positive(pairs["p_corrected"], alpha)
    else:
        correlated = any_positive(pairs.loc[pairs["neural"] == "neural_t", "p"], alpha)
    return {
        "context": any_positive(judged.reinstatement["p"], alpha),
        "clustering": correlated,
        "subsequent_memory": any_positive(judged.subsequent_memory["p_corrected"], alpha),
    }


def on_power(
    sessions: Sequence[Session], sequences: Sequences, settings: ReinstatementSettings, scale: float
) -> Experiment:
    """Calibrate the group tests. A subject's sessions must be adjacent."""
    having = {
        name: len({session.subject for session in sessions if name in session.regions})
        for name in settings.regions
    }
    region = max(having, key=having.__getitem__) if any(having.values()) else ALL_CHANNELS
    recorded = [name for session in sessions for name in session.power.bands.tolist()]
    band = max(reversed(settings.bands_hz), key=recorded.count)
    recordings = [_Recording(session, region, band, settings) for session in sessions]

    def run(effect: float, seed: int) -> Verdicts:
        rng = np.random.default_rng(seed)
        made = (recording.remake(effect, scale, rng) for recording in recordings)
        profiles = compare_recalls(made, settings).profiles
        judged = judge_reinstatement(profiles, sequences, settings, seed + 1)
        if not effect:
            return _false_positives(judged, settings)
        tests, memory = judged.reinstatement, judged.subsequent_memory
        memory = memory[(memory["region"] == region) & (memory["band"] == band)]
        return {
            "context": any_positive(tests.loc[tests["region"] == region, "p"], settings.alpha),
            "subsequent_memory": any_positive(memory["p_corrected"], settings.alpha),
        }

    where = f"in {region} channels. The size is in SDs of log power over words."
    context = f"A state that drifts from word to word and returns whole at each recall, {where}"
    memory = f"More {band} power for words that are later recalled, {where}"
    families = [
        Family("context", "reinstatement in any region and window", settings.alpha, context),
        Family("clustering", "any region's correlation with temporal clustering", settings.alpha),
        Family("subsequent_memory", "any region and band", settings.alpha, memory),
    ]
    most = max((len(session.regions) for session in sessions), default=0)
    design = (
        "In each recording, the words were given the band power of another list's, and the recalls "
        f"that of other recalls, on up to {most} channels."
    ) + bool(scale) * (
        " Added to it were a drifting state in which each recall brings back its own word and "
        "lingers into the next, slow drift, attention, responses to every event and a trend."
    )
    limits = [
        "Filtering, band power and the detection of artefacts, which are done once.",
        "The other channels. With more channels, more features are selected.",
        "The uncorrected tests: drift, lag 0, the bands' weights and all other correlations.",
    ]
    return Experiment(families, run, design, limits)
