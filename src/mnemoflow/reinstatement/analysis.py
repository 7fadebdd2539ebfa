"""The stages of `reinstatement`, in order.

`score_behavior` needs only the lists. `measure_power` takes each recording, `compare_recalls` all
of their power, and `judge_reinstatement` joins the two branches.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.io.free_recall.lists import StudyList
from mnemoflow.reinstatement.behavior import (
    Sequences,
    lag_crp_table,
    network_table,
    score_session,
    score_subjects,
    serial_position_table,
)
from mnemoflow.reinstatement.group import group_tables
from mnemoflow.reinstatement.power import band_power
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


def score_behavior(
    sessions: Mapping[tuple[str, str | None], Sequence[StudyList]],
    settings: ReinstatementSettings,
    seed: int,
) -> Behavior:
    """Score the lists of each (subject, session), and run the model networks on their recalls."""
    sequences = Sequences.of(
        [(subject, one) for (subject, _), lists in sessions.items() for one in lists]
    )
    return Behavior(
        sequences,
        pd.DataFrame(score_session(*key, lists) for key, lists in sessions.items()),
        score_subjects(sequences, settings.primacy_positions, settings.recency_positions),
        lag_crp_table(sequences, settings.max_lag),
        serial_position_table(sequences),
        network_table(sequences, settings.networks, settings.max_lag, seed),
    )


def measure_power(voltage: Voltage, settings: ReinstatementSettings) -> SessionPower:
    """Measure band power at one recording's study and recall events."""
    study, recall = voltage.study_windows, voltage.recall_windows
    windows = np.concatenate([study, recall.reshape(-1, 2)])
    bands_hz, order = list(voltage.bands_hz.values()), settings.filter_order
    by_block = [
        band_power(
            block, voltage.rate_hz, bands_hz, windows, notch_hz=voltage.notch_hz, order=order
        )
        for block in notes.progress(voltage.blocks, "Blocks of channels")
    ]
    power = np.concatenate(by_block, axis=1, dtype=np.float32)
    by_recall = power[len(study) :].reshape(*recall.shape[:2], *power.shape[1:])
    return SessionPower(
        voltage.trials,
        np.array(list(voltage.bands_hz)),
        study=power[: len(study)],
        recall=by_recall[:, 0],
        recall_bins=by_recall[:, 1:],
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


def judge_reinstatement(
    profiles: Profiles, sequences: Sequences, settings: ReinstatementSettings, seed: int
) -> Statistics:
    """Test drift and reinstatement across subjects, and relate them to behaviour."""
    return Statistics(**group_tables(profiles, sequences, settings, seed))
