"""What the searchlight must find, and must not find, in its simulated design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.io.fmri.maps import load_map
from mnemoflow.report.claims import Claim, at_least, at_most, near
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings

Volumes = Mapping[str, NDArray[np.floating]]


@dataclass(frozen=True)
class Findings:
    """The saved maps, each (x, y, z, windows) and keyed by classifier. Accuracy has no windows."""

    accuracy: Volumes
    clusters: Volumes
    d_rl: Volumes
    d_studied: Volumes


def planted_claims(
    truth: Mapping[str, np.ndarray],
    paths: Mapping[str, Sequence[Path]],
    behavior_tests: pd.DataFrame,
    settings: SearchlightSettings,
) -> list[Claim]:
    """All claims. `paths` gives each classifier's map, for each field of `Findings`."""

    def volumes(name: str, windowed: bool = True) -> Volumes:
        saved = [load_map(path)[0] for path in paths[name]]
        saved = [own.reshape(*own.shape[:3], -1) if windowed else own for own in saved]
        return dict(zip(CLASSIFIERS, saved, strict=True))

    if len(settings.train.states) > 2:
        return []  # Two states were planted.
    claims, accuracy = [], volumes("accuracy", windowed=False)
    if settings.test is not None:
        found = Findings(accuracy, volumes("clusters"), volumes("d_rl"), volumes("d_studied"))
        claims += readout_claims(found, truth, settings)
    return claims + decoding_claims(accuracy, truth) + behavior_claims(behavior_tests, truth)


def decoding_claims(accuracy: Volumes, truth: Mapping[str, np.ndarray]) -> list[Claim]:
    """Claims about the training task. `truth` holds each planted region as a boolean volume."""
    if not truth["separation"]:
        return []
    mvpa, avg = (_mean_in(truth["pattern"], accuracy[name], accuracy) for name in ("mvpa", "avg"))
    return [
        at_least("mvpa decodes the states in the pattern region (accuracy)", "planted", mvpa, 0.6),
        near("avg stays near chance in the pattern region (accuracy)", "planted", avg, 0.5, 0.06),
    ]


def readout_claims(
    found: Findings, truth: Mapping[str, np.ndarray], settings: SearchlightSettings
) -> list[Claim]:
    """Claims about the test, for the planted effects whose window the settings include."""
    assert settings.test is not None
    windows = settings.test.scans_at(float(truth.get("tr_s", 2.0)))

    def window_of(region: str) -> int | None:
        scans = tuple(truth[f"{region}_scans"].tolist())
        planted = truth["separation"] and truth[f"{region}_effect"]
        return windows.index(scans) if planted and scans in windows else None

    def mean_in(region: str, volume: np.ndarray) -> float:
        return _mean_in(truth[region], volume, found.accuracy)

    def share(region: str, classifier: str, window: int) -> float:
        return mean_in(region, found.clusters[classifier][..., window] > 0)

    claims, of_centres = [], "(share of its spheres in significant clusters)"
    if (window := window_of("pattern")) is not None:
        text = f"the pre-stimulus pattern in window {window + 1} {of_centres}"
        claims += [
            at_least(f"mvpa finds {text}", "planted", share("pattern", "mvpa", window), 0.5),
            at_most(f"avg does not find {text}", "planted", share("pattern", "avg", window), 0.15),
        ]
    if (window := window_of("mean")) is not None:
        text = f"avg finds the change in mean activity in window {window + 1} {of_centres}"
        claims.append(at_least(text, "planted", share("mean", "avg", window), 0.5))
    if (window := window_of("bias")) is not None:
        least = min(mean_in("bias", d["mvpa"][..., window]) for d in (found.d_rl, found.d_studied))
        text = "The bias region raises both D_RL and D_STUDIED (the smaller of the two)"
        claims.append(at_least(text, "planted", least, 0.1))
        if settings.variant == "strict":
            anywhere = np.any([labels > 0 for labels in found.clusters.values()], axis=(0, -1))
            text = f"strict rejects the region that tracks response bias alone {of_centres}"
            claims.append(at_most(text, "planted", mean_in("bias", anywhere), 0.15))
    return claims


def behavior_claims(tests: pd.DataFrame, truth: Mapping[str, np.ndarray]) -> list[Claim]:
    """Claims about the paired tests of the training blocks, where those were made."""
    training = tests[tests.phase == "train"].set_index("measure").difference
    if training.empty:
        return []
    text = "Hits are slower in recollection blocks than in familiarity blocks (s)"
    return [near(text, "planted", training["hit_latency_s"], float(truth["slowing_s"]), 0.1)]


def _mean_in(region: NDArray[np.bool_], volume: np.ndarray, accuracy: Volumes) -> float:
    """The mean over the region's analysed voxels; NaN if there are none."""
    analysed = region & (accuracy["mvpa"] > 0)
    return float(volume[analysed].mean()) if analysed.any() else np.nan
