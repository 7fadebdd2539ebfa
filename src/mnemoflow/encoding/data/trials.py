"""A subject's trials, from the events files alone: what was shown, cued and answered."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data.recognition import read_correct, read_probes
from mnemoflow.encoding.data.stimuli import Catalog, is_video
from mnemoflow.encoding.responses import mean_weights
from mnemoflow.encoding.settings import EncodingSettings, EncodingTask, RetrievalTask
from mnemoflow.errors import InputError, Problems
from mnemoflow.io.fmri.events import Events, load_events
from mnemoflow.io.fmri.header import RunHeader

_BLANK = ("", "n/a")
_RISE_S = 2.0  # before this the response to an event has hardly begun
_PEAK_S = 6.0
FEWEST_IMAGES_PER_FOLD = 3


@dataclass(frozen=True, eq=False)
class RunTrials:
    """One run's events that name a stimulus, and which of them are analysed."""

    header: RunHeader
    events: Events
    stimuli: NDArray[np.object_]  # (events,) names in the stimulus folder; empty where not used
    used: NDArray[np.bool_]  # (events,)

    @property
    def names(self) -> list[str]:
        return list(self.stimuli[self.used])

    def without(self, unusable: NDArray[np.bool_], reason: str) -> "RunTrials":
        for row in np.flatnonzero(self.used & unusable).tolist():
            item = f"{self.header.run.label}, line {self.events.table.lines[row]}"
            notes.exclude("trial", item, reason)
        return RunTrials(self.header, self.events, self.stimuli, self.used & ~unusable)


@dataclass(frozen=True, eq=False)
class Trials:
    """The runs of each phase."""

    encoding: list[RunTrials]
    retrieval: list[RunTrials]
    video: list[RunTrials]

    @property
    def images(self) -> list[str]:
        """The images that were studied, among which recall is decoded."""
        return sorted({name for run in self.encoding for name in run.names})


def read_trials(headers: list[RunHeader], catalog: Catalog, settings: EncodingSettings) -> Trials:
    """Raises one `InputError` that names every stimulus that the `catalog` lacks."""
    problems = Problems()

    def read(task: str, reader: Callable[[RunHeader], RunTrials]) -> list[RunTrials]:
        runs = []
        for header in (header for header in headers if header.run.task == task):
            with problems.collect():
                runs.append(reader(header))
        return runs

    study, test, video = settings.encoding, settings.retrieval, settings.video
    encoding = read(study.task, lambda h: _images(h, study, catalog, settings))
    retrieval = read(test.task, lambda h: _images(h, test, catalog, settings))
    clips = read(video.task, lambda h: _clips(h, video.video_column, catalog)) if video else []
    problems.raise_any()

    subject = headers[0].run.subject
    if study.task == test.task:
        _require_distinct(encoding, retrieval)
    images = Trials(encoding, [], []).images
    folds = settings.fit.folds if settings.features else 1
    if len(images) < (fewest := FEWEST_IMAGES_PER_FOLD * folds):
        raise InputError(
            f"Subject {subject} studied {len(images)} images, and "
            f"{f'{folds} folds' if settings.features else 'ranks'} need "
            f"{fewest}. Check `encoding.trials` and `encoding.image_column`, or exclude them."
        )
    cues = sum(run.used.sum() for run in retrieval)
    retrieval = [
        run.without(~np.isin(run.stimuli, images), "its cued image was never studied")
        for run in retrieval
    ]
    if (kept := sum(run.used.sum() for run in retrieval)) < max(3, 0.6 * cues):
        raise InputError(
            f"Subject {subject}: only {kept} of {cues} retrieval trials name an image that was "
            "studied. `retrieval.image_column` must name the cued image and not the probe, and "
            "`retrieval.trials` must pick only the cues of studied images."
        )
    phases = (encoding, retrieval, clips)
    return Trials(*([run for run in runs if run.used.any()] for runs in phases))


def behavior(trials: Trials, settings: EncodingSettings) -> pd.DataFrame:
    """`item`, `probe` and `correct` of each retrieval trial."""
    task, frames = settings.retrieval, []
    for run in trials.retrieval:
        table = run.events.table.take(run.used)
        items = table.text(task.item_column) if task.item_column else np.array(run.names)
        if (blank := np.isin(items, _BLANK)).any():
            raise InputError(f"{table.where(int(blank.argmax()))}: {task.item_column!r} is empty.")
        frame = pd.DataFrame({"item": items, "probe": "", "correct": np.nan})
        if task.correct_column is not None:
            frame["probe"] = read_probes(table, task.probe_column, settings.recognition)
            frame["correct"] = read_correct(table, task.correct_column, settings.recognition)
        elif task.probe_delay_s is not None and table.has(task.probe_column):
            try:
                frame["probe"] = read_probes(table, task.probe_column, settings.recognition)
            except InputError as error:
                notes.warn(f"{error} Until then, this run's old and lure trials are not compared.")
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _images(
    header: RunHeader,
    task: EncodingTask | RetrievalTask,
    catalog: Catalog,
    settings: EncodingSettings,
) -> RunTrials:
    fixed_s = task.duration_s if isinstance(task, EncodingTask) else task.recall_duration_s
    events = load_events(header, use_durations=fixed_s is None)
    named, chosen = ~np.isin(events.text(task.image_column), _BLANK), events.select(task.trials)
    if task.trials and (unnamed := chosen & ~named).any():
        raise InputError(
            f"{events.where(int(unnamed.argmax()))}: this trial names no image in the column "
            f"{task.image_column!r}. Fill it in, or narrow the `trials` selector."
        )
    run = _matched(header, events.subset(named), chosen[named], task.image_column, catalog, False)
    if header.run.is_betas:
        return run
    durations_s = run.events.durations_of(slice(None)) if fixed_s is None else fixed_s
    unseen = _unseen(header, run.events.onsets_s, np.asarray(durations_s), task, settings)
    return run.without(unseen, "its response does not lie within the run's kept volumes")


def _unseen(
    header: RunHeader,
    onsets_s: NDArray[np.floating],
    durations_s: NDArray[np.floating],
    task: EncodingTask | RetrievalTask,
    settings: EncodingSettings,
) -> NDArray[np.bool_]:
    """The events of whose response too little was scanned: under half, if it is to be averaged."""
    times_s, recall = header.frame_times_s, isinstance(task, RetrievalTask)
    if settings.response == "mean":
        starts_s = onsets_s + recall * settings.retrieval.recall_delay_s + settings.lag_s
        scans = (mean_weights(starts_s, durations_s, times_s) > 0).sum(axis=1)
        return scans < np.maximum(1, np.floor(durations_s / header.tr_s) / 2)
    middles_s = onsets_s + (durations_s / 2 if durations_s.ndim else 0)  # of events' own lengths
    needed_s = settings.retrieval.needed_s if recall else _PEAK_S
    return (middles_s + _RISE_S < times_s[0]) | (onsets_s + needed_s > times_s[-1])


def _clips(header: RunHeader, column: str, catalog: Catalog) -> RunTrials:
    events = load_events(header)
    events = events.subset(~np.isin(events.text(column), _BLANK))
    return _matched(header, events, np.ones(len(events), dtype=bool), column, catalog, True)


def _matched(
    header: RunHeader,
    events: Events,
    used: NDArray[np.bool_],
    column: str,
    catalog: Catalog,
    video: bool,
) -> RunTrials:
    problems, typed = Problems(), events.text(column)
    stimuli = np.full(len(events), "", dtype=object)
    for name in dict.fromkeys(typed[used]):
        rows = used & (typed == name)
        place = events.where(int(rows.argmax()))
        with problems.collect():
            stimuli[rows] = match = catalog.match(name, place)
            if catalog.has_files and is_video(match) != video:
                problems.add(f"{place}: {name!r} is not {'a video' if video else 'an image'}.")
    problems.raise_any()
    if not used.any():
        notes.exclude("run", header.run.label, f"no chosen event names a stimulus in {column!r}")
    return RunTrials(header, events, stimuli, used)


def _require_distinct(encoding: list[RunTrials], retrieval: list[RunTrials]) -> None:
    for study, test in zip(encoding, retrieval, strict=True):
        first, second = (
            (run.events.onsets_s if run.events.volumes is None else run.events.volumes)[run.used]
            for run in (study, test)
        )
        if np.isin(first, second).any():
            raise InputError(
                f"{study.events.table.path}: some events count as both encoding and retrieval. "
                "Tell them apart with `encoding.trials` and `retrieval.trials`."
            )
