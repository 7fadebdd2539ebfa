"""Reduce each subject's recordings to lag profiles, region by region."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.reinstatement.artifacts import filled, log_of, without_rejected
from mnemoflow.reinstatement.confounds import beyond_confounds
from mnemoflow.reinstatement.memory import Contrast, memory_contrast, pooled_contrast
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.region import RegionFit, fit_region
from mnemoflow.reinstatement.session import SessionPower
from mnemoflow.reinstatement.settings import ALL_CHANNELS, ReinstatementSettings
from mnemoflow.reinstatement.similarity import (
    lag_profile,
    mean_present,
    stack_padded,
)


@dataclass(frozen=True)
class Session:
    """One recording's power, with whose it is and where its channels lie."""

    subject: str
    name: str
    power: SessionPower
    regions: NDArray[np.str_]  # (channels,)


def fit_subjects(
    sessions: Iterable[Session], settings: ReinstatementSettings
) -> tuple[Profiles, list[dict[str, Any]]]:
    """Return the profiles, and a record of the features in each recording and region.

    A subject's sessions must be adjacent. One session's power is held at a time.
    """
    subjects, summaries, records = [], [], []
    for subject, own in groupby(sessions, key=lambda session: session.subject):
        by_session = [(session.name, _fit_session(session, settings)) for session in own]
        subjects.append(subject)
        for region in settings.region_names:
            fits = [by_region[region] for _, by_region in by_session if region in by_region]
            summaries.append(_summarise(fits, f"sub-{subject} {region}", settings))
        for name, by_region in by_session:
            records += [_record(subject, name, key, fit) for key, (fit, _) in by_region.items()]
    if not subjects:  # One blank subject gives the arrays their shapes, and counts in no test.
        subjects = [""]
        summaries = [_summarise([], region, settings) for region in settings.region_names]
    return Profiles.gather(subjects, settings.region_names, summaries), records


def _fit_session(
    session: Session, settings: ReinstatementSettings
) -> dict[str, tuple[RegionFit, Contrast]]:
    power = session.power
    study, recall = without_rejected(power, settings.window_search.spans)
    log_study = log_of(study)
    if settings.log_power:
        study, recall = log_study, log_of(recall)
    measured = ~np.isnan(study).all(axis=(0, 2))
    fits = {}
    for region in settings.region_names:
        inside = measured & ((session.regions == region) | (region == ALL_CHANNELS))
        if not inside.any():
            continue
        name = f"{session.name} {region}"
        fit = fit_region(
            *filled(study[:, inside], recall[:, :, inside], power.trials), settings, name
        )
        if len(fit.band_weights) < len(settings.bands_hz):
            # Shares are comparable only among recordings that hold every band.
            fit = replace(fit, band_weights=np.full(len(settings.bands_hz), np.nan))
        by_band = dict(zip(power.bands.tolist(), log_study[:, inside].T, strict=True))
        fits[region] = fit, memory_contrast(by_band, power.trials, list(settings.bands_hz))
    return fits


def _summarise(
    results: Sequence[tuple[RegionFit, Contrast]], name: str, settings: ReinstatementSettings
) -> dict[str, Any]:
    """One subject's entry in each array of `Profiles`."""
    fits, contrasts = [fit for fit, _ in results], [contrast for _, contrast in results]
    used = [fit for fit in fits if fit.used]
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
        "memory": pooled_contrast(contrasts, len(settings.bands_hz)),
    }


def _mean_of_rows(arrays: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    return mean_present(stack_padded(arrays)) if arrays else np.empty(0)


def _record(subject: str, recording: str, region: str, fit: RegionFit) -> dict[str, Any]:
    return {
        "subject": subject,
        "recording": recording,
        "region": region,
        "channels": fit.n_channels,
        "components": len(fit.is_feature),
        "features": int(fit.is_feature.sum()),
        "recalls": len(fit.similarity),
        "used": fit.used,
    }
