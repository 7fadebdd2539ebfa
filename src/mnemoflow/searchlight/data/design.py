"""What each run contributes, read from its header, events and confounds but not its scans."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.events import Events, load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.design import Judgements, Rows
from mnemoflow.searchlight.measures import MEASURES, Trials, join_trials, windows_fit
from mnemoflow.searchlight.scans import (
    UNLABELLED,
    Periods,
    can_cross_validate,
    label_classes,
    nuisance_basis,
)
from mnemoflow.searchlight.settings import (
    RecognitionTask,
    Responses,
    SearchlightSettings,
    TrainingTask,
)
from mnemoflow.settings import Selector

_LEAST_FREE_SCANS = 4
_LONGEST_MEDIAN_LATENCY_S = 60


@dataclass(frozen=True)
class RunDesign:
    """A run's scans and events.

    `kept` marks the header's volumes that lie outside removed periods, and `nuisance` has a row
    for each. `conditions` are the regressors of the control GLM. `judgements` are by condition.
    A run of betas has `estimates` in place of `conditions`, with a row for each kept volume.
    """

    header: RunHeader
    kept: Rows
    nuisance: NDArray[np.float64]
    conditions: dict[str, Periods]
    judgements: dict[str, Judgements]
    estimates: dict[str, Rows] | None = None

    @property
    def frame_times_s(self) -> NDArray[np.float64]:
        return self.header.frame_times_s[self.kept]


@dataclass(frozen=True)
class SubjectDesign:
    """A subject's runs.

    `labels` and `folds` cover the kept scans of the joined training runs, and `trials` point into
    those of the joined test runs. A subject who is not `trainable` has no classifiers.
    """

    training: list[RunDesign]
    labels: NDArray[np.int8]
    folds: NDArray[np.int64]
    trainable: bool
    test: list[RunDesign]
    trials: Trials

    @property
    def judgements(self) -> dict[str, Judgements]:
        """The answered trials of each condition, over all runs."""
        by_condition: dict[str, list[Judgements]] = {}
        for run in self.training + self.test:
            for condition, own in run.judgements.items():
                by_condition.setdefault(condition, []).append(own)
        return {
            condition: Judgements(
                np.concatenate([run.studied for run in runs]),
                np.concatenate([run.said_old for run in runs]),
                np.concatenate([run.latency_s for run in runs]),
            )
            for condition, runs in by_condition.items()
        }


def read_design(unit: Unit, settings: SearchlightSettings) -> SubjectDesign:
    """Label a subject's training scans and find their test trials, listing what is left out."""
    training, labels, codes = [], [], settings.train.codes
    any_class = "any class" if settings.train.classes else "either class"
    for run in runs_of(unit, settings.train.task):
        design, own = _training_run(read_header(run, settings), settings)
        if (own == UNLABELLED).all():
            notes.exclude("run", run.label, f"no scan belongs to {any_class}")
        else:
            if (n_classes := np.isin(codes, own).sum()) < len(codes):
                notes.warn(
                    f"{run.label} has scans of {'one class' if n_classes == 1 else 'some classes'} "
                    "only. Each run is z-scored on its own, "
                    "which removes any difference between the classes that lies between runs."
                )
            training.append(design)
            labels.append(own)
    joined = np.concatenate([np.empty(0, dtype=np.int8), *labels])
    folds = np.repeat(np.arange(len(labels)), [len(own) for own in labels])
    labelled = joined != UNLABELLED
    trainable = all(can_cross_validate(joined[labelled] == code, folds[labelled]) for code in codes)
    if not trainable:
        reason = "leaving out one run needs scans of each class in two training runs or more"
        notes.exclude("subject", unit.subject, reason)

    tested = []
    if settings.test is not None:
        headers = [read_header(run, settings) for run in runs_of(unit, settings.test.task)]
        tested = [_test_run(header, settings.test, settings) for header in headers]
    test = [design for design, _ in tested]
    trials = join_trials([own for _, own in tested], [len(run.nuisance) for run in test])
    if settings.test and trainable:
        _list_empty_cells(unit.subject, trials, settings.test.task if not test else None)
    return SubjectDesign(training, joined, folds, trainable, test, trials)


def _list_empty_cells(subject: str, trials: Trials, absent_task: str | None) -> None:
    cells = (("related-lure false alarm", "related-lure correct rejection"), ("hit", "miss"))
    for measure, name in enumerate(MEASURES):
        if trials.contrast(measure) is None:
            missing = cells[measure][int(not trials.said_new[trials.of(measure)].any())]
            cause = f"no run of task {absent_task!r}" if absent_task else f"no {missing}"
            notes.exclude("subject", subject, f"left out of {name}: {cause}")


def _training_run(
    header: RunHeader, settings: SearchlightSettings
) -> tuple[RunDesign, NDArray[np.int8]]:
    task, events = settings.train, load_events(header)
    kept, nuisance = _kept_scans(header, events, task, settings)
    rows = _select_apart(events, "train.classes" if task.classes else "train", **task.states)
    blocks, estimates = {}, None
    if header.run.is_betas:
        estimates = {name: _by_volume(events, own)[kept] for name, own in rows.items()}
        numbers = np.arange(1, len(rows) + 1) @ np.array(list(estimates.values()))
    else:
        blocks = {name: _periods(events, own) for name, own in rows.items()}
        numbers = label_classes(header.frame_times_s, list(blocks.values()), task.label_threshold)[
            kept
        ]
    labels = np.array([UNLABELLED, *task.codes], dtype=np.int8)[numbers]

    judgements = {}
    if (behavior := task.behavior) is not None:
        key = "train.behavior"
        items = _select_apart(events, key, studied=behavior.studied, unstudied=behavior.unstudied)
        shown = items["studied"] | items["unstudied"]
        old, new = _answers(header, events, shown, behavior, key)
        within = {name: periods.hold(events.onsets_s) for name, periods in blocks.items()} or rows
        in_one = within["positive"] != within["negative"]
        _exclude(header, events, (old | new) & ~in_one, "starts in neither class's block, or both")
        judgements = {
            name: _judgements(events, (old | new) & own & in_one, items["studied"], old, behavior)
            for name, own in within.items()
        }
    return RunDesign(header, kept, nuisance, blocks, judgements, estimates), labels


def _test_run(
    header: RunHeader, task: RecognitionTask, settings: SearchlightSettings
) -> tuple[RunDesign, Trials]:
    events = load_events(header)
    kept, nuisance = _kept_scans(header, events, task, settings)
    lures = {"related_lure": task.related_lure}
    if task.unrelated_lure:
        lures["unrelated_lure"] = task.unrelated_lure
    items = _select_apart(events, "test", studied=task.studied, **lures)
    shown = np.any(list(items.values()), axis=0)
    old, new = _answers(header, events, shown, task, "test")

    cells = {"unanswered": shown & ~old & ~new}
    for name, own in items.items():
        cells |= {f"{name}_old": own & old, f"{name}_new": own & new}
    conditions, estimates = {}, None
    if header.run.is_betas:
        estimates = {name: _by_volume(events, own)[kept] for name, own in cells.items()}
    else:
        durations_s = np.nan_to_num(events.durations_s)
        conditions = {
            name: Periods(events.onsets_s[own], durations_s[own]) for name, own in cells.items()
        }
    studied = items["studied"]
    judgements = {
        name: _judgements(events, (old | new) & (studied | items[name]), studied, old, task)
        for name in lures
    }

    wanted = (old | new) & (studied | items["related_lure"])
    volumes = header.volume_at(events.onsets_s) if events.volumes is None else events.volumes
    fits = windows_fit(volumes.astype(np.int64), kept, _windows(header, task))
    _exclude(header, events, wanted & ~fits, "a window leaves the run or meets a removed period")
    used = wanted & fits
    trials = Trials((np.cumsum(kept) - 1)[volumes[used]], ~studied[used], new[used])
    return RunDesign(header, kept, nuisance, conditions, judgements, estimates), trials


def _windows(header: RunHeader, task: RecognitionTask) -> list[tuple[int, int]]:
    if header.run.is_betas:
        if task.windows_s is not None or task.windows_scans != [(0, 0)]:
            raise InputError(
                f"{header.run.bold}: holds one beta for each trial, so there are no scans before "
                "or after it. Give `test.windows_scans: [[0, 0]]` and no `windows_s`, or list "
                "the time series under `bold`."
            )
        return task.windows_scans
    windows = task.scans_at(header.tr_s)
    for (first, last), span in zip(windows, task.spans(), strict=True):
        if first > last:
            raise InputError(
                f"{header.run.bold}: at its TR of {header.tr_s:g} s, the window from {span} holds "
                "the middle of no scan. Widen it in `test.windows_s`."
            )
    return windows


def _by_volume(events: Events, rows: Rows) -> Rows:
    """Mark the betas of these events."""
    assert events.volumes is not None
    return rows[np.argsort(events.volumes)]


def _kept_scans(
    header: RunHeader,
    events: Events,
    task: TrainingTask | RecognitionTask,
    settings: SearchlightSettings,
) -> tuple[Rows, NDArray[np.float64]]:
    """Which volumes lie outside removed periods, and the nuisance regressors for those."""
    kept = np.ones(header.n_kept, dtype=bool)
    if header.run.is_betas:
        kept = ~_by_volume(events, events.select(task.remove)) if task.remove else kept
        if kept.sum() < 2:
            raise InputError(
                f"{header.run.bold}: has fewer than two betas to analyse, so z-scoring the run "
                "would leave no signal. Put all the betas of a run in one image."
            )
        return kept, np.ones((kept.sum(), 1))
    if task.remove is not None:
        kept = ~_periods(events, events.select(task.remove)).hold(header.frame_times_s)
    confounds = load_confounds(header, settings)[kept]
    n_regressors = task.detrend_order + 1 + int((np.abs(confounds).sum(axis=0) > 0).sum())
    if kept.sum() < n_regressors + _LEAST_FREE_SCANS:
        raise InputError(
            f"{header.run.bold}: {kept.sum()} scans are left for {n_regressors} trends and "
            "confounds, so cleaning would leave no signal. Remove fewer scans, use fewer "
            "confounds, or name the run in `exclude_runs`."
        )
    return kept, nuisance_basis(header.frame_times_s[kept], task.detrend_order, confounds)


def _periods(events: Events, rows: Rows) -> Periods:
    return Periods(events.onsets_s[rows], events.durations_of(rows))


def _select_apart(events: Events, key: str, /, **selectors: Selector) -> dict[str, Rows]:
    """Apply selectors that must not share a row."""
    rows = {name: events.select(selector) for name, selector in selectors.items()}
    for first, second in combinations(rows, 2):
        if (both := rows[first] & rows[second]).any():
            raise InputError(
                f"{events.where(int(np.argmax(both)))}: `{key}.{first}` and `{key}.{second}` both "
                "select this event. Change them so that an event can match only one."
            )
    return rows


def _answers(
    header: RunHeader, events: Events, shown: Rows, responses: Responses, key: str
) -> tuple[Rows, Rows]:
    """The `shown` trials that were answered “old”, and “new”. The rest are listed."""
    answers = _select_apart(events, key, old=responses.old, new=responses.new)
    old, new = answers["old"] & shown, answers["new"] & shown
    columns = [name for name in responses.old | responses.new if events.has(name)]
    for row in np.flatnonzero(shown & ~old & ~new):
        found = ", ".join(f"{name} is {str(events.text(name)[row])!r}" for name in columns)
        item = _trial_name(header, events, row)
        notes.exclude("trial", item, f"answered neither “old” nor “new” ({found})")
    return old, new


def _judgements(
    events: Events, rows: Rows, studied: Rows, old: Rows, responses: Responses
) -> Judgements:
    latency_s = np.full(rows.sum(), np.nan)
    if responses.latency is not None:
        if events.has(responses.latency):
            latency_s = events.subset(rows).numbers(responses.latency)
            timed = latency_s[latency_s > 0]
            if len(timed) and np.median(timed) > _LONGEST_MEDIAN_LATENCY_S:
                notes.warn(
                    f"Column {responses.latency!r} of some events files has a median above "
                    f"{_LONGEST_MEDIAN_LATENCY_S}, so it seems to hold milliseconds, but latencies "
                    "are reported as seconds. Divide it by 1000, or set `latency` to null."
                )
        else:
            notes.warn(
                f"Some events files have no column {responses.latency!r}, so latencies leave them "
                "out. Set `latency` to the column of response times, or to null."
            )
    return Judgements(studied[rows], old[rows], latency_s)


def _trial_name(header: RunHeader, events: Events, row: int | np.integer) -> str:
    if events.volumes is not None:
        return f"{header.run.label}, line {events.table.lines[int(row)]}"
    return f"{header.run.label} at {events.onsets_s[row]:g} s"


def _exclude(header: RunHeader, events: Events, rows: Rows, reason: str) -> None:
    for row in np.flatnonzero(rows):
        notes.exclude("trial", _trial_name(header, events, row), reason)
