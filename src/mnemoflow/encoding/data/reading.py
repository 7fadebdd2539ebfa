"""From one subject's files to the reactivation on each of their retrieval trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.data.regions import Parcel, surface_parcels, usable_parcels, volume_parcels
from mnemoflow.encoding.data.spaces import Space, spaces_of
from mnemoflow.encoding.data.stimuli import Catalog
from mnemoflow.encoding.data.trials import RunTrials, Trials, behavior, read_trials
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.fit import Layer, Training
from mnemoflow.encoding.ranks import ANTERIOR, POSTERIOR
from mnemoflow.encoding.responses import least_squares_separate, recall_weights, video_weights
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.errors import InputError
from mnemoflow.io.files import save_arrays
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.header import RunHeader, read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold
from mnemoflow.io.fmri.surfaces import load_surface_bold
from mnemoflow.io.units import Unit
from mnemoflow.stats.hrf import event_regressors
from mnemoflow.stats.nuisance import cosine_basis, residualize, zscore

Floats = NDArray[np.floating]

_FEWEST_VIDEO_SCANS = 10


@dataclass(frozen=True, eq=False)
class Responses:
    """Z-scored responses (rows, voxels), and the parcels that the voxels make up."""

    encoding: Floats
    recall: Floats
    video: Floats
    parcels: list[Parcel]


@dataclass(frozen=True, eq=False)
class _VideoRun:
    header: RunHeader
    scans: NDArray[np.bool_]  # (kept volumes,) those that enter the models
    frames: NDArray[np.intp]  # rows of the features
    weights: Floats  # (scans, frames)


def analyze_subject(
    unit: Unit, features: Features, settings: EncodingSettings, seed: int, output: Path
) -> None:
    """Estimate responses, fit the encoding models, decode, and save the result by parcel."""
    spaces = spaces_of(unit)
    headers = [read_header(run, settings) for run in spaces[0].runs]
    trials = read_trials(headers, Catalog(features.names), settings)
    answers = behavior(trials, settings)
    image_rows = [features.rows(name)[0] for name in trials.images]
    videos = [video for run in trials.video if (video := _video_run(run, features, settings))]
    responses = _join([_responses(space, trials, videos, settings) for space in spaces], unit)

    def numbered(runs: list[RunTrials]) -> NDArray[np.intp]:
        return np.searchsorted(trials.images, [name for run in runs for name in run.names])

    def layers() -> Iterator[Layer]:
        for index in notes.progress(range(features.n_layers), "Layers"):
            values = features.layer(index)
            scans = [zscore(_clean(v.weights @ values[v.frames], v, settings)) for v in videos]
            yield Layer(zscore(values[image_rows]), np.vstack([values[:0], *scans]))

    shown = numbered(trials.encoding)
    means = pd.DataFrame(responses.encoding).groupby(shown).mean().to_numpy()
    decoded = decode_subject(
        layers(),
        Training(means, np.bincount(shown), responses.video),
        Recall(responses.recall, numbered(trials.retrieval)),
        [parcel.members for parcel in responses.parcels],
        settings.fit,
        settings.variant,
        np.random.default_rng(seed),
    )
    save_arrays(
        output,
        subject=unit.subject,
        n_images=len(trials.images),
        regions=[parcel.region for parcel in responses.parcels],
        parcels=[parcel.name for parcel in responses.parcels],
        voxels=[len(parcel.members) for parcel in responses.parcels],
        **vars(decoded),
        **{column: answers[column].to_numpy() for column in answers},
    )


def _responses(
    space: Space, trials: Trials, videos: list[_VideoRun], settings: EncodingSettings
) -> Responses | None:
    headers = {run.label: read_header(run, settings) for run in space.runs}
    parcels, load = _open(space, list(headers.values()), settings)
    if not parcels:
        return None

    def series(header: RunHeader) -> Floats:
        own = headers[header.run.label]
        if not np.array_equal(own.frame_times_s, header.frame_times_s):
            raise InputError(f"{own.run.bold}: its volumes are not those of {header.run.bold}.")
        return residualize(load(own), _nuisance(header, settings))

    encoding = [_encoding_weights(run, settings) @ series(run.header) for run in trials.encoding]
    recall = [
        recall_weights(run.events.onsets_s[run.used], run.header.frame_times_s, settings.retrieval)
        @ series(run.header)
        for run in trials.retrieval
    ]
    video = [zscore(series(run.header)[run.scans]) for run in videos]
    betas = [zscore(np.vstack(each).astype(np.float32)) for each in (encoding, recall)]
    return Responses(betas[0], betas[1], np.vstack([betas[0][:0], *video]), parcels)


def _open(
    space: Space, headers: list[RunHeader], settings: EncodingSettings
) -> tuple[list[Parcel], Callable[[RunHeader], Floats]]:
    """The parcels, and a reader of a run at their voxels alone, by which members are numbered."""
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

    def load(header: RunHeader) -> Floats:
        if not on_surface:
            wanted = mask.restrict(np.isin(np.arange(mask.n_voxels), needed))
            return load_bold(header, wanted, settings.fwhm_mm)
        data = load_surface_bold(header).data
        if data.shape[1] != n_vertices:
            raise InputError(f"{header.run.bold}: is not on the mesh of {headers[0].run.bold}.")
        return data[:, needed]

    return [replace(p, members=np.searchsorted(needed, p.members)) for p in found], load


def _join(found: list[Responses | None], unit: Unit) -> Responses:
    parts = [part for part in found if part]
    if not parts:
        raise InputError(
            f"Subject {unit.subject} has no region with enough voxels. Check `regions.include`, "
            "`regions.labels` and `regions.min_voxels`, or exclude the subject."
        )
    parcels, offset = [], 0
    for part in parts:
        parcels += [replace(parcel, members=parcel.members + offset) for parcel in part.parcels]
        offset += part.encoding.shape[1]
    return Responses(
        np.hstack([part.encoding for part in parts]),
        np.hstack([part.recall for part in parts]),
        np.hstack([part.video for part in parts]),
        parcels,
    )


def _nuisance(header: RunHeader, settings: EncodingSettings) -> Floats:
    drifts = cosine_basis(header.frame_times_s, settings.high_pass_s)
    return np.column_stack([np.ones(header.n_kept), drifts, load_confounds(header, settings)])


def _clean(regressors: Floats, video: _VideoRun, settings: EncodingSettings) -> Floats:
    """Filter a video's features as its BOLD is filtered, and keep the same scans."""
    return residualize(regressors, _nuisance(video.header, settings))[video.scans]


def _encoding_weights(run: RunTrials, settings: EncodingSettings) -> Floats:
    """Events that show an image but are not analysed still count among the other trials."""
    fixed_s = settings.encoding.duration_s
    durations_s = run.events.durations_of(slice(None)) if fixed_s is None else fixed_s
    regressors = event_regressors(run.events.onsets_s, durations_s, run.header.frame_times_s)
    weights = least_squares_separate(regressors, _nuisance(run.header, settings))[run.used]
    if (confounded := np.isnan(weights).any(axis=1)).any():
        place = run.events.where(int(np.flatnonzero(run.used)[confounded.argmax()]))
        raise InputError(
            f"{place}: this trial's response cannot be told from the confounds and the other "
            "trials. Use fewer `confounds`, or leave the run out."
        )
    return weights


def _video_run(run: RunTrials, features: Features, settings: EncodingSettings) -> _VideoRun | None:
    assert settings.video is not None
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
    weights = video_weights(onsets_s, rate, times_s).astype(np.float32)
    return _VideoRun(run.header, scans, np.array(frames), weights)
