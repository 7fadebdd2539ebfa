"""Name the part of the scalp on which each electrode lies, such as "left frontal"."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS = {
    "frontal": "fp|af|aff|afp|f|ffc|fft",
    "central": "fc|fcc|c|ccp|cp",
    "temporal": "ft|ftt|t|ttp|tp|tpp",
    "parietal": "cpp|p|ppo",
    "occipital": "po|poo|o|oi|i",
}
_NAME = re.compile(
    rf"(?:eeg )?(?:{'|'.join(f'(?P<{site}>{rows})' for site, rows in _ROWS.items())})"
    r"(?P<column>z|10|[1-9])h?\.*(?:-(?:ref|avg?|le|[am][12]))?"
)
# Other caps number their electrodes, and a few of theirs, such as BioSemi's C3, only look standard.
_LEAST_SHARE_NAMED = 0.7
_FEWEST_FOR_A_SPHERE = 16
_RIGHT_FRONT_UP = ("captrak", "elektaneuromag", "neuromagelektamegin", "acpc", "scanras", "mni")
_FRONT_LEFT_UP = ("ctf", "eeglab", "4dbti", "kityokogawa")
# Borders on the unit sphere, midway between the rows of the 10-10 system.
_FRONTAL_Y, _PARIETAL_Y, _OCCIPITAL_Y, _TEMPORAL_Z, _MIDLINE_X = 0.45, -0.45, -0.78, 0.2, 0.08


def scalp_sites(
    names: Sequence[str], xyz: NDArray[np.float64], system: Mapping[str, Any]
) -> list[str]:
    """Go by 10-20 names if the cap has them, and else by position. Unknown sites are empty text.

    `xyz` is (channels, 3) in the coordinate system that the sidecar `system` describes.
    """
    named = [_by_name(name) for name in names]
    placed = _by_position(xyz, system)
    if sum(map(bool, named)) < _LEAST_SHARE_NAMED * len(named):
        return placed
    return [by_name or by_place for by_name, by_place in zip(named, placed, strict=True)]


def _by_name(name: str) -> str:
    if not (match := _NAME.fullmatch(name.casefold())):
        return ""
    site, column = next(site for site in _ROWS if match[site]), match["column"]
    if match["temporal"] == "t" and column in ("5", "6"):  # the old names of P7 and P8
        site = "parietal"
    return f"{'midline' if column == 'z' else 'left' if int(column) % 2 else 'right'} {site}"


def _by_position(xyz: NDArray[np.float64], system: Mapping[str, Any]) -> list[str]:
    located, axes = np.isfinite(xyz).all(axis=1), _axes(system)
    if axes is None or located.sum() < _FEWEST_FOR_A_SPHERE:
        return [""] * len(xyz)
    points = xyz[located]
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1), rcond=None)[0][:3]
    directions = (xyz - centre) @ axes.T
    directions[:, 2] = np.maximum(directions[:, 2], 0)  # Low electrodes go by their bearing alone.
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return [_site(x, y, z) if np.isfinite(x) else "" for x, y, z in directions]


def _site(x: float, y: float, z: float) -> str:
    side = "midline" if abs(x) < _MIDLINE_X else "left" if x < 0 else "right"
    if y > _FRONTAL_Y:
        return f"{side} frontal"
    if y < _PARIETAL_Y:
        return f"{side} {'occipital' if y < _OCCIPITAL_Y else 'parietal'}"
    return f"{side} {'temporal' if z < _TEMPORAL_Z else 'central'}"


def _axes(system: Mapping[str, Any]) -> NDArray[np.float64] | None:
    """The directions right, front and up as rows, if the sidecar tells them."""
    name = str(system.get("EEGCoordinateSystem", "")).casefold()
    if name.startswith(_RIGHT_FRONT_UP):
        return np.eye(3)
    if name.startswith(_FRONT_LEFT_UP):
        return np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    try:
        marks = system["AnatomicalLandmarkCoordinates"]
        nose, left, right = (
            np.array(marks[key], float).reshape(3) for key in ("NAS", "LPA", "RPA")
        )
    except (KeyError, TypeError, ValueError):
        return None
    up = np.cross(right - left, nose - left)
    if not np.linalg.norm(up) > 0:
        return None
    axes = np.array([right - left, np.cross(up, right - left), up])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))
