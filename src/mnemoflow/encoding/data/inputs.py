"""Find and check the inputs of an `encoding` analysis."""

from contextlib import closing
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.encoding.data.spaces import plan_spaces, spaces_of
from mnemoflow.encoding.data.stimuli import Catalog, find_stimuli, is_video
from mnemoflow.encoding.settings import (
    PRECOMPUTED,
    EncodingSettings,
    FeatureSettings,
    RetrievalTask,
)
from mnemoflow.errors import InputError, Problems, counted, listing, suggestion
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit

PLAN_SETTINGS = (*FMRI_PLAN_KEYS, "encoding", "retrieval", "video", "regions")


def plan(source: Source, settings: EncodingSettings) -> list[Unit]:
    """The table of ranks as one unit, or one unit for each subject."""
    if source.rank_table:
        return [Unit("all", "all", (source.rank_table,))]
    if not (source.runs or source.fmriprep):
        raise InputError("`encoding` needs a data set with `fmriprep`, `runs` or `rank_table`.")
    return plan_spaces(source, settings)


def check(source: Source, settings: EncodingSettings, units: list[Unit]) -> list[str]:
    """Read every table, header and stimulus, and say what would be analysed."""
    if source.rank_table:
        return _check_table(source.rank_table, settings)
    if settings.features and settings.stimuli is None:
        raise InputError(
            "Set `stimuli` to the folder of images, such as data/bids/stimuli, or `features: null` "
            "for image-specific reactivation alone."
        )
    lines = _check_runs(units, settings)
    problems = Problems()
    with problems.collect():
        lines += _check_trials(units, settings)
    with problems.collect():
        lines += _check_regions(units, settings)
    problems.raise_any()
    _warn_of_leaks(units, settings)
    if (features := settings.features) is None:
        return [*lines, "features: none, so only image-specific reactivation is measured"]
    levels = listing(features.layers_by_level)
    return [*lines, f"features: {features.model}, {len(features.layers)} layers in {levels}"]


def _warn_of_leaks(units: list[Unit], settings: EncodingSettings) -> None:
    task = settings.retrieval
    if settings.variant != "strict":
        return
    window = ("window_start_s", "window_step_s", "window_samples")
    if changed := [key for key in window if getattr(task, key) != getattr(RetrievalTask(), key)]:
        notes.warn(f"`retrieval.{changed[0]}` is for `published`. `strict` does not use it.")
    if task.probe_delay_s is None:
        return
    if task.task in beta_tasks(units):
        notes.warn(
            "Recall was given as betas, so what they hold of the probe counts as reactivation. See "
            "old_against_lure.tsv, or set `retrieval.probe_delay_s: null` if there is no probe."
        )


def _check_table(path: Path, settings: EncodingSettings) -> list[str]:
    from mnemoflow.encoding.data.rank_table import read_ranks
    from mnemoflow.encoding.models import MODELS, NotEstimable, build_model

    ranks = read_ranks(path, settings)
    regions = dict.fromkeys(region for region, _ in ranks.measures)
    lines = [
        f"{len(ranks.frame)} trials of {counted(ranks.frame['subject'].nunique(), 'subject')}",
        f"regions {listing(regions, 6)}; feature levels {listing(ranks.levels)}",
    ]
    for name in MODELS:
        try:
            build_model(name, ranks, settings.variant)
        except NotEstimable as reason:
            lines.append(f"model {name} will be left out: {reason}")
    return lines


def _check_runs(units: list[Unit], settings: EncodingSettings) -> list[str]:
    from mnemoflow.io.fmri.check import check_runs

    study, test = settings.encoding, settings.retrieval
    columns = {
        "encoding.image_column": (study.task, study.image_column),
        "retrieval.image_column": (test.task, test.image_column),
    }
    if test.item_column:
        columns["retrieval.item_column"] = (test.task, test.item_column)
    if test.set_column:
        columns["retrieval.set_column"] = (test.task, test.set_column)
    if test.correct_column:
        columns["retrieval.correct_column"] = (test.task, test.correct_column)
        columns["retrieval.probe_column"] = (test.task, test.probe_column)
    if settings.video:
        columns["video.video_column"] = (settings.video.task, settings.video.video_column)
    phases = {"encoding": (study.task, study.trials), "retrieval": (test.task, test.trials)}
    selectors = {f"{name}.trials": phase for name, phase in phases.items() if phase[1]}
    timed = [study.task] if study.duration_s is None else []
    timed += [test.task] if test.recall_duration_s is None else []
    timed += [settings.video.task] if settings.video else []
    lines = check_runs(
        units, settings, selectors=selectors, columns=columns, surfaces=True, timed=timed
    )
    if twins := [Unit.from_json(u.details["volumes"]) for u in units if "volumes" in u.details]:
        lines += check_runs(twins, settings, timed=timed)
    if settings.fwhm_mm and spaces_of(units[0])[0].runs[0].is_surface:
        notes.warn("`fwhm_mm` smooths volumes only. Surface runs are used as they are.")
    return lines


def _check_trials(units: list[Unit], settings: EncodingSettings) -> list[str]:
    import numpy as np

    from mnemoflow.encoding.arrangement import arrange_trials
    from mnemoflow.encoding.data.reading import trial_runs
    from mnemoflow.encoding.data.trials import behavior, read_trials
    from mnemoflow.encoding.patterns import trial_patterns
    from mnemoflow.encoding.subject import SubjectRuns, TrialRun
    from mnemoflow.io.fmri.header import read_header

    features, files = settings.features, None
    if features and settings.stimuli:
        files = find_stimuli(settings.stimuli, features.model == PRECOMPUTED)
    catalog, problems = Catalog(files), Problems()
    seen: set[str] = set()
    n_cues = 0
    for unit in units:
        with problems.collect():
            headers = [read_header(run, settings) for run in spaces_of(unit)[0].runs]
            trials = read_trials(headers, catalog, settings)
            seen.update(trials.images, *(run.names for run in trials.video))
            n_cues += len(behavior(trials, settings))
            study, recall = trial_runs(trials, lambda h: np.empty((h.n_kept, 0)), settings)
            arrange_trials(SubjectRuns(unit.subject, [], study, recall), settings)
            for run in (run for run in recall if isinstance(run, TrialRun)):
                trial_patterns(run, True, settings)  # of no voxel, which tries the design alone
            if settings.video and not trials.video:
                notes.warn(
                    f"Subject {unit.subject} has no video run, and is fitted on images alone."
                )
    if features and files:
        for name in notes.progress(sorted(seen), "Checking stimuli"):
            with problems.collect():
                _open_stimulus(name, files[name], features)
    problems.raise_any()
    n_videos = sum(map(is_video, seen)) if files else 0
    counts = {"image": len(seen) - n_videos, "video": n_videos, "retrieval trial": n_cues}
    return [", ".join(counted(count, noun) for noun, count in counts.items())]


def _open_stimulus(name: str, path: Path, features: FeatureSettings) -> None:
    from mnemoflow.encoding.data.features import read_precomputed
    from mnemoflow.encoding.data.media import read_frames, read_image

    if features.model == PRECOMPUTED:
        read_precomputed(path, features)
    elif is_video(name):
        with closing(read_frames(path, features.image_size, features.frames_per_s)) as frames:
            next(frames)
    else:
        read_image(path, features.image_size)


def _check_regions(units: list[Unit], settings: EncodingSettings) -> list[str]:
    """Every region asked for must exist in some subject."""
    from mnemoflow.encoding.data.regions import (
        HIPPOCAMPUS,
        no_usable_parcel,
        parcels_before_masking,
        usable_parcels,
    )

    problems, regions, bare = Problems(), set(), []
    for unit in units:
        with problems.collect():
            parcels = [p for s in spaces_of(unit) for p in parcels_before_masking(s, settings)]
            regions |= {parcel.region for parcel in parcels if len(parcel.members)}
            with notes.recording(quiet=True):  # The run lists the small ones, by their signal.
                if not usable_parcels(parcels, settings.regions, unit.subject):
                    bare.append(unit.subject)
    problems.raise_any()
    known = regions | ({HIPPOCAMPUS} if "posterior" in regions else set())
    for key, names in ("include", settings.regions.include), ("labels", settings.regions.labels):
        for name in (name for name in names if name.lower() not in known):
            problems.add(
                f"`regions.{key}` names {name!r}, which no subject has.{suggestion(name, known)} "
                f"The regions are {listing(sorted(regions))}."
            )
    problems.raise_any()
    for subject in bare:
        problems.add(str(no_usable_parcel(subject)))
    problems.raise_any()
    return [f"regions: {listing(settings.regions.include or sorted(regions), 8)}"]


def has_images(analysis: Any) -> bool:
    """Whether it starts from images and BOLD, and not from a table of ranks."""
    return analysis.source.rank_table is None


def has_features(analysis: Any) -> bool:
    return has_images(analysis) and analysis.settings.features is not None


def has_shifts(analysis: Any) -> bool:
    return has_images(analysis) and analysis.settings.fit.circular_shifts > 0


def beta_tasks(units: list[Unit]) -> set[str]:
    """The tasks of which some run is given as betas."""
    runs = (run for unit in units if "runs" in unit.details for run in runs_of(unit))
    return {run.task for run in runs if run.is_betas}


def has_time_series(analysis: Any) -> bool:
    """Whether it starts from BOLD, with no run given as betas."""
    return has_images(analysis) and not beta_tasks(analysis.units)


def feature_environment(analysis: Any) -> str:
    """Only a network needs the environment with torch."""
    features = analysis.settings.features
    return "../envs/dnn.yaml" if features and features.is_network else "../envs/core.yaml"
