"""The stages of `reinstatement`, in order.

`score_behavior` needs only the lists. `measure_power` takes each recording, `compare_recalls` all
of their power, and `judge_reinstatement` joins the two branches.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.artifacts import find_artifacts, sharpness, unmeasured
from mnemoflow.reinstatement.behavior import (
    Sequences,
    activity_table,
    lag_crp_table,
    network_table,
    score_session,
    score_subjects,
    serial_position_table,
)
from mnemoflow.reinstatement.group import group_tables
from mnemoflow.reinstatement.morlet import morlet_band_power
from mnemoflow.reinstatement.power import band_power, mean_spectra
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.session import SessionPower, Voltage
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.subjects import Session, fit_subjects


@dataclass(frozen=True, eq=False)
class Behavior:
    """Every tested list, and the tables of these names."""

    sequences: Sequences
    behavior: pd.DataFrame
    behavior_subjects: pd.DataFrame
    lag_crp: pd.DataFrame
    serial_position: pd.DataFrame
    networks: pd.DataFrame
    network_activity: pd.DataFrame


def score_behavior(
    sessions: Mapping[tuple[str, str | None], Sequence[StudyList]],
    settings: ReinstatementSettings,
    seed: int,
    word_vectors: Mapping[str, NDArray[np.float64]] | None = None,
) -> Behavior:
    """Score the lists of each (subject, session), and run the model networks on their recalls.

    `word_vectors` are by the words' lower case, and give the semantic clustering score.
    """
    sequences = Sequences.of(
        [(subject, one) for (subject, _), lists in sessions.items() for one in lists], word_vectors
    )
    return Behavior(
        sequences,
        pd.DataFrame(score_session(*key, lists, word_vectors) for key, lists in sessions.items()),
        score_subjects(sequences, settings.primacy_positions, settings.recency_positions),
        lag_crp_table(sequences, settings.max_lag),
        serial_position_table(sequences),
        network_table(sequences, settings.networks, settings.max_lag, seed),
        activity_table(settings.networks, seed),
    )


def measure_power(voltage: Voltage, settings: ReinstatementSettings) -> SessionPower:
    """Measure band power at one recording's study and recall events, and mark its artefacts."""
    study, recall, rate_hz = voltage.study_windows, voltage.recall_windows, voltage.rate_hz
    windows = np.concatenate([study, recall.reshape(-1, 2)])
    extents = np.concatenate([study, np.c_[recall.min(axis=(1, 2)), recall.max(axis=(1, 2))]])
    left_out = np.zeros(len(study), dtype=bool) if voltage.left_out is None else voltage.left_out
    by_block, sharpest, spectra = [], [], []
    for block in notes.progress(voltage.blocks, "Blocks of channels"):
        by_block.append(_band_power(block, windows, voltage, settings))
        frequencies_hz, densities = mean_spectra(block, rate_hz, study[~left_out])
        spectra.append(densities)
        if settings.detects_artifacts:
            sharpest.append(sharpness(block, rate_hz, extents, next(iter(voltage.notch_hz), None)))
    values = np.concatenate(by_block, axis=1, dtype=np.float32)
    values[np.flatnonzero(left_out)] = np.nan
    if voltage.unrecorded is not None:
        values[:, voltage.unrecorded] = np.nan
    by_recall = values[len(study) :].reshape(*recall.shape[:2], *values.shape[1:])
    power = SessionPower(
        voltage.trials,
        np.array(list(voltage.bands_hz)),
        study=values[: len(study)],
        recall=by_recall[:, 0],
        recall_bins=by_recall[:, 1:],
        frequencies_hz=frequencies_hz,
        spectra=np.concatenate(spectra, dtype=np.float32),
    )
    if not settings.detects_artifacts:
        return replace(power, rejected=unmeasured(power))
    return replace(power, rejected=find_artifacts(power, settings.artifacts, np.hstack(sharpest)))


def _band_power(
    block: NDArray[np.floating],
    windows: NDArray[np.int64],
    voltage: Voltage,
    settings: ReinstatementSettings,
) -> NDArray[np.float64]:
    given = (block, voltage.rate_hz, list(voltage.bands_hz.values()), windows)
    if settings.power_method == "hilbert":
        return band_power(*given, notch_hz=voltage.notch_hz, order=settings.filter_order)
    return morlet_band_power(
        *given,
        n_cycles=settings.morlet.cycles,
        per_octave=settings.morlet.per_octave,
        notch_hz=voltage.notch_hz,
        order=settings.filter_order,
    )


@dataclass(frozen=True, eq=False)
class Similarity:
    """Each subject's lag profiles, and the table `features`."""

    profiles: Profiles
    features: pd.DataFrame


def compare_recalls(sessions: Iterable[Session], settings: ReinstatementSettings) -> Similarity:
    """Select each recording's features, and compare its recalls with its study events.

    A subject's sessions must be adjacent. One session's power is held at a time.
    """
    profiles, features = fit_subjects(sessions, settings)
    subjects, counts = np.unique(profiles.subjects, return_counts=True)
    if (counts > 1).any():
        raise ValueError(f"The sessions of subject {subjects[counts.argmax()]} are not adjacent.")
    return Similarity(profiles, pd.DataFrame(features))


@dataclass(frozen=True, eq=False)
class Statistics:
    """The tables of these names."""

    reinstatement: pd.DataFrame
    windows: pd.DataFrame
    lag_profiles: pd.DataFrame
    effects: pd.DataFrame
    correlations: pd.DataFrame
    median_split: pd.DataFrame
    drift: pd.DataFrame
    drift_curves: pd.DataFrame
    band_weights: pd.DataFrame
    band_anova: pd.DataFrame
    components_kept: pd.DataFrame
    subsequent_memory: pd.DataFrame
    subsequent_memory_subjects: pd.DataFrame


def judge_reinstatement(
    profiles: Profiles, sequences: Sequences, settings: ReinstatementSettings, seed: int
) -> Statistics:
    """Test drift, reinstatement, its link to behaviour and subsequent memory across subjects."""
    return Statistics(**group_tables(profiles, sequences, settings, seed))
