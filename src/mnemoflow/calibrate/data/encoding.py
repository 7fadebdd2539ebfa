"""What the calibration of `encoding` reads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mnemoflow.calibrate.data.inputs import Given
from mnemoflow.calibrate.experiment import Experiment, joined
from mnemoflow.calibrate.experiments.encoding import PATCH_VOXELS, on_bold, signal_of, with_signal
from mnemoflow.calibrate.experiments.recognition import on_ranks
from mnemoflow.encoding.data.reading import open_subject
from mnemoflow.encoding.data.work import Features, load_ranks
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import SubjectRuns
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.io.units import Unit

_RANKS, _MODELS, _FEATURES = "tables/ranks.tsv", "tables/models.tsv", "work/features.npz"
_MOST_REGIONS = 4


def refusal(source: Source, settings: EncodingSettings, units: Sequence[Unit]) -> str:
    return ""


def made_files(source: Source, settings: EncodingSettings, units: Sequence[Unit]) -> list[str]:
    return [_RANKS, _MODELS, *([_FEATURES] if settings.features and not source.rank_table else [])]


def cut_unit(unit: Unit, given: Given) -> SubjectRuns | None:
    """The runs at some voxels of the largest parcel of each of the first few regions."""
    if given.source.rank_table:
        return None
    settings = given.settings
    runs = open_subject(unit, _features(given), settings)
    regions = list(dict.fromkeys(name for name, _ in load_ranks(given.made[_RANKS]).measures))
    regions = regions[:_MOST_REGIONS]
    size = (settings.calibrate.patch_size or PATCH_VOXELS) // len(regions)
    size, parcels = max(size, settings.regions.min_voxels), []
    voxels: list[int] = []
    for region in regions:
        if own := [parcel for parcel in runs.parcels if parcel.region == region]:
            largest = max(own, key=lambda parcel: len(parcel.members))
            middle = largest.members[max(0, (len(largest.members) - size) // 2) :][:size]
            parcels.append(replace(largest, members=len(voxels) + np.arange(len(middle))))
            voxels += middle.tolist()
    if not parcels:
        return None
    tasks: dict[str, Any] = {
        task: [with_signal(run, signal_of(run)[:, voxels]) for run in getattr(runs, task)]
        for task in ("study", "recall", "video")
    }
    return replace(runs, parcels=parcels, **tasks)


def open_experiment(patches: Sequence[SubjectRuns | None], given: Given) -> Experiment:
    settings, scale, parts = given.settings, given.settings.calibrate.confound_scale, []
    if subjects := [runs for runs in patches if runs]:
        features = _features(given)
        parts.append(
            on_bold(subjects, list(features.layers()) if features else [], settings, scale)
        )
    models = load_table(given.made[_MODELS])
    if fitted := models.loc[models["status"] == "fitted", "model"].tolist():
        parts.append(on_ranks(load_ranks(given.made[_RANKS]), fitted, settings, scale))
    if not parts:
        raise InputError(
            f"{given.source.rank_table}: `calibrate` has nothing to test, since a table of ranks "
            "holds no recording and no model of recognition could be fitted. Remove the setting."
        )
    whole = joined(parts)
    if subjects:
        return whole
    return replace(
        whole, limits=["Mean reactivation and old against lure trials, which need BOLD."]
    )


def _features(given: Given) -> Features | None:
    return Features.load(given.made[_FEATURES]) if _FEATURES in given.made else None
