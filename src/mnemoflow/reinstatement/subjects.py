"""Reduce each subject's recordings to lag profiles, region by region."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.reinstatement.confounds import beyond_confounds
from mnemoflow.reinstatement.features import autocorrelated, principal_components
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.session import SessionPower, Trials
from mnemoflow.reinstatement.settings import ALL_CHANNELS, ReinstatementSettings
from mnemoflow.reinstatement.similarity import (
    lag_profile,
    mean_present,
    recall_similarity,
    similarity_by_distance,
    stack_padded,
)


@dataclass(frozen=True)
class Session:
    """One recording's power, with whose it is and where its channels lie."""

    subject: str
    name: str
    power: SessionPower
    regions: NDArray[np.str_]  # (channels,)


@dataclass(frozen=True)
class _Fit:
    """One region of one recording."""

    name: str
    trials: Trials
    n_channels: int
    is_feature: NDArray[np.bool_]  # (components,)
    band_weights: NDArray[np.float64]  # (the settings' bands,)
    drift: NDArray[np.float64]  # (lists, distances)
    similarity: NDArray[np.float64]  # (recalls, positions, windows)
    shortfall: str | None


def fit_subjects(
    sessions: Iterable[Session], settings: ReinstatementSettings
) -> tuple[Profiles, list[dict[str, Any]]]:
    """Return the profiles, and a record of the features in each recording and region.

    A subject's sessions must be adjacent. One session's power is held at a time.
    """
    subjects, summaries, records = [], [], []
    for subject, own in groupby(sessions, key=lambda session: session.subject):
        by_session = [_fit_session(session, settings) for session in own]
        subjects.append(subject)
        for region in settings.region_names:
            fits = [by_region[region] for by_region in by_session if region in by_region]
            summaries.append(_summarise(fits, f"sub-{subject} {region}", settings))
            records += [_record(subject, region, fit) for fit in fits]
    if not subjects:  # One blank subject gives the arrays their shapes, and counts in no test.
        subjects = [""]
        summaries = [_summarise([], region, settings) for region in settings.region_names]
    return Profiles.gather(subjects, settings.region_names, summaries), records


def _fit_session(session: Session, settings: ReinstatementSettings) -> dict[str, _Fit]:
    study = session.power.study.astype(np.float64)
    recall = session.power.recall_windows(settings.window_search.spans)
    if settings.log_power:
        study, recall = (np.log(np.maximum(power, 1e-37)) for power in (study, recall))
    fits = {}
    for region in settings.region_names:
        inside = (session.regions == region) | (region == ALL_CHANNELS)
        if inside.any():
            fit = fits[region] = _fit(session, study[:, inside], recall[:, :, inside], settings)
            if fit.shortfall:
                notes.exclude("region", f"{session.name} {region}", fit.shortfall)
    return fits


def _fit(
    session: Session, study: NDArray, recall: NDArray, settings: ReinstatementSettings
) -> _Fit:
    trials, (n_words, n_channels, n_bands) = session.power.trials, study.shape
    study = study.reshape(n_words, -1)
    recall = recall.reshape(*recall.shape[:2], n_channels * n_bands)
    components = principal_components(study, recall[:, 0], settings.min_eigenvalue)
    scores = components.project(study)
    strict = settings.variant == "strict"
    is_feature = autocorrelated(scores, trials, settings.autocorrelation_p, strict)

    shortfall = None
    if is_feature.sum() < settings.min_features:
        shortfall = f"{is_feature.sum()} autocorrelated features, of {settings.min_features} needed"
    elif len(set(trials.recall_list)) < (2 if strict else 1):
        shortfall = "analysed recalls in too few lists"

    squares = np.sum(components.loadings[:, is_feature] ** 2, axis=1) / max(is_feature.sum(), 1)
    by_band = dict(zip(session.power.bands, squares.reshape(-1, n_bands).sum(axis=0), strict=True))
    # Shares are comparable only among recordings that hold every band.
    complete = len(by_band) == len(settings.bands_hz)
    drift = similarity_by_distance(scores, trials)
    return _Fit(
        session.name,
        trials,
        n_channels,
        is_feature,
        np.array([by_band[band] if complete else np.nan for band in settings.bands_hz]),
        drift if len(is_feature) else np.full_like(drift, np.nan),
        recall_similarity(
            scores[:, is_feature], components.project(recall)[..., is_feature], trials
        ),
        shortfall,
    )


def _summarise(fits: Sequence[_Fit], name: str, settings: ReinstatementSettings) -> dict[str, Any]:
    """One subject's entry in each array of `Profiles`."""
    used = [fit for fit in fits if not fit.shortfall]
    n_recalls = sum(len(fit.similarity) for fit in used)
    if used and n_recalls < settings.min_recalls:
        notes.exclude("region", name, f"{n_recalls} recalls, of {settings.min_recalls} needed")
        used = []
    observed = tested = np.full((2 * settings.max_lag + 1, len(settings.recall_windows_s)), np.nan)
    if used:
        similarities, trials = [fit.similarity for fit in used], [fit.trials for fit in used]
        positions = np.concatenate([one.recall_position for one in trials])
        observed = tested = lag_profile(stack_padded(similarities), positions, settings.max_lag)
        if settings.variant == "strict":
            cleaned = beyond_confounds(similarities, trials, settings.max_lag)
            tested = lag_profile(cleaned, positions, settings.max_lag)
    weights = np.reshape([fit.band_weights for fit in used], (-1, len(settings.bands_hz)))
    return {
        "n_recalls": n_recalls if used else 0,
        "observed": observed,
        "tested": tested,
        "band_weights": mean_present(weights),
        "drift": _mean_of_rows([fit.drift for fit in fits]),
        "share_kept": _mean_of_rows([fit.is_feature[None].astype(float) for fit in fits]),
    }


def _mean_of_rows(arrays: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    return mean_present(stack_padded(arrays)) if arrays else np.empty(0)


def _record(subject: str, region: str, fit: _Fit) -> dict[str, Any]:
    return {
        "subject": subject,
        "recording": fit.name,
        "region": region,
        "channels": fit.n_channels,
        "components": len(fit.is_feature),
        "features": int(fit.is_feature.sum()),
        "recalls": len(fit.similarity),
        "used": not fit.shortfall,
    }
