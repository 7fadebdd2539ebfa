"""Turn a subject's runs into designs: the events of each condition, and what is left out."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mnemoflow import notes
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.design import Model, NotEstimableError, RunDesign, build_models
from mnemoflow.eica.settings import EicaSettings, condition_names
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.confounds import load_confounds, load_motion
from mnemoflow.io.fmri.events import Events, load_events
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.units import Unit
from mnemoflow.settings import Selector
from mnemoflow.stats.nuisance import spike_regressors

FILE_KEYS = {"file.task": "task", "file.session": "session", "file.run": "run"}
"""Selector keys that name a property of the run instead of a column."""

_HIGH_INFLATION = 50.0
_FEW_EVENTS = 4
_OFF_CENTRE = 0.15  # Of the width of a bin.


@dataclass(frozen=True)
class SubjectDesign:
    """A subject's usable runs and their models. ``durations_s`` has one array per condition."""

    headers: list[RunHeader]
    runs: list[RunDesign]
    models: list[Model]
    durations_s: list[np.ndarray]

    def describe(self) -> np.ndarray:
        """(conditions, 7) the numeric columns of the design table."""
        rows = {}
        for model in self.models:
            spikes = sum(self.runs[run].spikes.shape[1] for run in model.runs)
            sizes = (len(model.runs), len(model.matrix), spikes, model.df)
            for condition, inflation in zip(model.conditions, model.inflation, strict=True):
                durations_s = self.durations_s[condition]
                known = durations_s[~np.isnan(durations_s)]
                typical_s = np.median(known) if len(known) else np.nan
                rows[condition] = (len(durations_s), *sizes, inflation, typical_s)
        return np.array([rows[condition] for condition in sorted(rows)])


def design_subject(unit: Unit, settings: EicaSettings) -> SubjectDesign:
    """Read the subject's headers and tables. Raises `NotEstimableError` if they do not suffice."""
    conditions = condition_names(settings.factors)
    headers, designs = [], []
    durations_s: list[list[float]] = [[] for _ in conditions]
    for run in runs_of(unit):
        header = read_header(run, settings)
        events = load_events(header, use_durations=False)
        analysed, set_aside = assign_events(events, run, settings)
        if not analysed.any():
            notes.exclude("run", run.label, "it has no event of any condition")
            continue
        spikes = _spikes(header, settings)
        if spikes.shape[1] > settings.max_spike_fraction * header.n_kept:
            notes.exclude(
                "run",
                run.label,
                f"{spikes.shape[1]} of its {header.n_kept} volumes are motion spikes or follow "
                f"one, more than max_spike_fraction ({settings.max_spike_fraction:g})",
            )
            continue
        headers.append(header)
        designs.append(
            RunDesign(
                run.label,
                header.frame_times_s,
                [events.onsets_s[rows] for rows in analysed],
                load_confounds(header, settings),
                spikes,
                [events.onsets_s[rows] for rows in set_aside],
            )
        )
        for collected, rows in zip(durations_s, analysed, strict=True):
            collected.extend(events.durations_s[rows])
    models = build_models(designs, conditions, Basis.of(settings), settings.high_pass_s)
    for name, known in zip(conditions, durations_s, strict=True):
        if len(known) < _FEW_EVENTS:
            notes.warn(
                f"Subject {unit.subject} has fewer than {_FEW_EVENTS} events of {name!r} "
                f"({len(known)}), yet weighs as much as the others. Consider exclude_subjects."
            )
    if max(model.inflation.max() for model in models) > _HIGH_INFLATION:
        notes.warn(
            f"Some responses are over {_HIGH_INFLATION:g} times as variable as an average of "
            "isolated events would be; see variance_inflation in tables/design.tsv. A shorter "
            "window_s, fewer basis functions or fewer confounds would steady them."
        )
    if settings.basis == "fir":
        _warn_if_off_centre(designs, Basis.of(settings))
    return SubjectDesign(headers, designs, models, list(map(np.array, durations_s)))


def usable_design(unit: Unit, settings: EicaSettings) -> SubjectDesign | None:
    """As `design_subject`, but a subject whose runs do not suffice is listed as left out."""
    try:
        return design_subject(unit, settings)
    except NotEstimableError as reason:
        notes.exclude("subject", unit.subject, str(reason))
        return None


def assign_events(
    events: Events, run: Run, settings: EicaSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the events of each condition (conditions, events) and of each nuisance kind."""
    wanted = _select(events, run, settings.events)
    by_factor = [
        [_select(events, run, selector) for selector in levels.values()]
        for levels in settings.factors.values()
    ]
    rows = [np.all([wanted, *cell], axis=0) for cell in product(*by_factor)]
    conditions = len(rows)
    rows += [_select(events, run, selector) for selector in settings.nuisance_events.values()]
    member = np.array(rows, dtype=bool)

    if (twice := np.flatnonzero(member.sum(axis=0) > 1)).size:
        names = np.array([*condition_names(settings.factors), *settings.nuisance_events])
        raise InputError(
            f"{events.where(twice[0])}: this event belongs to {listing(names[member[:, twice[0]]])}"
            ". Narrow `events`, `factors` or `nuisance_events` so that it matches one."
        )
    loose = np.flatnonzero(wanted & ~member.any(axis=0))
    if loose.size and member[:conditions].any():
        notes.exclude(
            "events",
            run.label,
            f"{loose.size} match no condition and count as baseline, from {events.where(loose[0])}",
        )
    return member[:conditions], member[conditions:]


def file_value(run: Run, key: str) -> str:
    """The run's task, session or run label, without leading zeros if it is a run's number."""
    return comparable(key, getattr(run, FILE_KEYS[key]) or "")


def comparable(key: str, label: str) -> str:
    """BIDS counts run-01 and run-1 as the same run."""
    return str(int(label)) if key == "file.run" and label.isdecimal() else label


def _select(events: Events, run: Run, selector: Selector) -> np.ndarray:
    for key in FILE_KEYS.keys() & selector.keys():
        if file_value(run, key) not in [comparable(key, label) for label in selector[key]]:
            return np.zeros(len(events), dtype=bool)
    return events.select({key: labels for key, labels in selector.items() if key not in FILE_KEYS})


def _warn_if_off_centre(runs: list[RunDesign], basis: Basis) -> None:
    """Events that are locked to the scanner put every scan at the same place within its bin."""
    offset_s = np.concatenate(
        [basis.scan_offsets_s(np.concatenate(run.onsets_s), run.frame_times_s) for run in runs]
    ).mean()
    if abs(offset_s) > _OFF_CENTRE * basis.step_s:
        side, error = ("after", "early") if offset_s > 0 else ("before", "late")
        # The window may not start after the event.
        shift_s = offset_s - basis.step_s if basis.start_s + offset_s > 0 else offset_s
        notes.warn(
            f"Scans fall on average {abs(offset_s):.1f} s {side} the times of their FIR bins, so "
            f"time courses are that much too {error}. Add {shift_s:.1f} to both "
            "ends of window_s, or use the fourier basis."
        )


def _spikes(header: RunHeader, settings: EicaSettings) -> np.ndarray:
    if settings.spike_threshold_mm is None:
        return np.empty((header.n_kept, 0))
    motion = load_motion(header, settings)
    if motion is None:
        notes.warn("Some runs have no motion parameters, so no spikes were modelled in them.")
        return np.empty((header.n_kept, 0))
    return spike_regressors(
        motion.displacement_mm, settings.spike_threshold_mm, settings.spike_following
    )
