"""Turn one subject's files into runs of trials, whose BOLD is read when it is needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.arrangement import USUAL_STEP_S
from mnemoflow.encoding.data.regions import (
    no_usable_parcel,
    surface_parcels,
    usable_parcels,
    volume_parcels,
)
from mnemoflow.encoding.data.spaces import Space, spaces_of
from mnemoflow.encoding.data.stimuli import Catalog
from mnemoflow.encoding.data.trials import RunTrials, Trials, behavior, read_trials
from mnemoflow.encoding.data.work import Features, Sites, Vertices
from mnemoflow.encoding.ranks import ANTERIOR, POSTERIOR
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import (
    NOT_ANALYSED,
    BetaRun,
    Parcel,
    SubjectRuns,
    TrialRun,
    VideoRun,
)
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.surfaces import load_surface_bold
from mnemoflow.io.units import Unit

Floats = NDArray[np.floating]

_FEWEST_VIDEO_SCANS = 10


def open_subject(unit: Unit, features: Features | None, settings: EncodingSettings) -> SubjectRuns:
    """Read the subject's events, confounds and parcels."""
    return open_with_sites(unit, features, settings)[0]


def open_with_sites(
    unit: Unit, features: Features | None, settings: EncodingSettings
) -> tuple[SubjectRuns, list[Sites]]:
    """As `open_subject`, and where the parcels' voxels or vertices lie, space after space."""
    spaces = spaces_of(unit)
    headers = [read_header(run, settings) for run in spaces[0].runs]
    trials = read_trials(headers, Catalog(features.names if features else None), settings)
    image_rows, shown = None, []
    if features:
        image_rows = [features.rows(name)[0] for name in trials.images]
        shown = [(run, got) for run in trials.video if (got := _frames(run, features, settings))]
    parcels, sites, load = _open_spaces(unit, spaces, settings)
    study, recall = trial_runs(trials, load, settings)
    video = [
        VideoRun(
            partial(load, run.header),
            run.header.frame_times_s,
            *frames,
            load_confounds(run.header, settings),
        )
        for run, frames in shown
    ]
    answers = behavior(trials, settings)
    return SubjectRuns(unit.subject, parcels, study, recall, video, answers, image_rows), sites


def trial_runs(
    trials: Trials, load: Callable[[RunHeader], Floats], settings: EncodingSettings
) -> tuple[list[TrialRun | BetaRun], list[TrialRun | BetaRun]]:
    """The runs of study and of recall. `load` is called only when their signal is needed."""
    images, column = trials.images, settings.retrieval.set_column

    def convert(run: RunTrials, recall: bool) -> TrialRun | BetaRun:
        events, header = run.events, run.header
        numbers = np.full(len(run.used), NOT_ANALYSED)
        numbers[run.used] = np.searchsorted(images, run.names)
        places = [events.where(row) for row in range(len(events))]
        own = column or ("run" if header.run.is_betas else None)
        sets = list(events.text(own)) if own and events.has(own) else None
        typed = events.text((settings.retrieval if recall else settings.encoding).image_column)
        known = dict(zip(typed[run.used], numbers[run.used], strict=True))
        named = np.array([known.get(name, NOT_ANALYSED) for name in typed])
        about: dict[str, Any] = {"places": places, "sets": sets, "named": named}
        about["scan"], onsets_s = header.run.label, events.onsets_s
        if events.volumes is None:
            about |= {
                "confounds": load_confounds(header, settings),
                "durations_s": events.durations_s,
            }
            return TrialRun(partial(load, header), header.frame_times_s, onsets_s, numbers, **about)
        if np.isnan(onsets_s).any():
            onsets_s = USUAL_STEP_S * events.volumes
        return BetaRun(lambda: load(header)[events.volumes], numbers, onsets_s, **about)

    return [convert(r, False) for r in trials.encoding], [
        convert(r, True) for r in trials.retrieval
    ]


def _open_spaces(
    unit: Unit, spaces: list[Space], settings: EncodingSettings
) -> tuple[list[Parcel], list[Sites], Callable[[RunHeader], Floats]]:
    """As `_open`, with the spaces' voxels side by side."""
    parcels: list[Parcel] = []
    readers, sites, offset = [], [], 0
    for space in spaces:
        headers = {run.label: read_header(run, settings) for run in space.runs}
        own, where, read = _open(space, list(headers.values()), settings)
        if own:
            parcels += [replace(parcel, members=parcel.members + offset) for parcel in own]
            offset += 1 + max(int(parcel.members.max()) for parcel in own)
            readers.append((headers, read))
            sites.append(where)
    if not parcels:
        raise no_usable_parcel(unit.subject)

    def load(header: RunHeader) -> Floats:
        parts = []
        for headers, read in readers:
            own = headers[header.run.label]
            if not np.array_equal(own.frame_times_s, header.frame_times_s, equal_nan=True):
                raise InputError(f"{own.run.bold}: its volumes are not those of {header.run.bold}.")
            parts.append(read(own))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    return parcels, sites, load


def _open(
    space: Space, headers: list[RunHeader], settings: EncodingSettings
) -> tuple[list[Parcel], Sites, Callable[[RunHeader], Floats]]:
    """The parcels, their voxels, by which members are numbered, and a reader of a run at those."""
    on_surface = headers[0].run.is_surface
    if on_surface:
        first = load_surface_bold(headers[0])
        n_vertices = first.data.shape[1]
        varies = np.ptp(first.data, axis=0) > 0
        sizes = [first.n_left, n_vertices - first.n_left]
        found = surface_parcels(space.label_files, sizes, settings.regions)
        found = [
            replace(parcel, members=parcel.members[varies[parcel.members]]) for parcel in found
        ]
    else:
        mask = brain_mask(headers, settings)
        found = volume_parcels(space.label_files[0], mask, settings.regions)
    if space.hippocampus_only:
        found = [parcel for parcel in found if parcel.region in (ANTERIOR, POSTERIOR)]
    found = usable_parcels(found, settings.regions, headers[0].run.subject)
    needed = np.unique(np.concatenate([np.empty(0, np.intp), *(p.members for p in found)]))
    sites: Sites
    if on_surface:
        sites = Vertices(np.isin(np.arange(n_vertices), needed), first.n_left)
    else:
        sites = mask.restrict(np.isin(np.arange(mask.n_voxels), needed))

    def load(header: RunHeader) -> Floats:
        if not isinstance(sites, Vertices):
            return load_bold(header, sites, settings.fwhm_mm)
        data = load_surface_bold(header).data
        if data.shape[1] != n_vertices:
            raise InputError(f"{header.run.bold}: is not on the mesh of {headers[0].run.bold}.")
        return data[:, needed]

    return [replace(p, members=np.searchsorted(needed, p.members)) for p in found], sites, load


def _frames(
    run: RunTrials, features: Features, settings: EncodingSettings
) -> tuple[Floats, NDArray[np.intp], NDArray[np.bool_]] | None:
    """The `onsets_s`, `frames` and `used` of a `VideoRun`; None if it covers too few scans."""
    assert settings.video is not None
    assert settings.features is not None
    rate, times_s = settings.features.frames_per_s, run.header.frame_times_s
    frames: list[int] = []
    onsets_s: list[float] = []
    for row, name in enumerate(run.stimuli):
        rows, shown_s = features.rows(name), run.events.durations_s[row]
        if shown_s > len(rows) / rate + 2:
            notes.warn(f"{run.events.where(row)}: lasts {shown_s:g} s, longer than {name}.")
        rows = rows[: int(np.ceil(shown_s * rate))] if shown_s > 0 else rows
        frames += rows
        onsets_s += list(run.events.onsets_s[row] + np.arange(len(rows)) / rate)
    scans = (times_s >= min(onsets_s) + settings.video.settle_s) & (times_s <= max(onsets_s))
    if scans.sum() < _FEWEST_VIDEO_SCANS:
        reason = f"its video covers {scans.sum()} scans after video.settle_s"
        notes.exclude("run", run.header.run.label, reason)
        return None
    return np.array(onsets_s), np.array(frames), scans
