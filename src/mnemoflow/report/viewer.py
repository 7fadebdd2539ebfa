"""Write the files from which the page's viewer reads maps.

A browser lets a page on disk load scripts and pictures, but no other file. So each map gets a
script that holds the map's own bytes, and what its header says.
"""

import base64
import gzip
import json
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from mnemoflow.io.files import load_json, save_text
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.fmri.nifti import grid_of, open_image
from mnemoflow.io.fmri.template import mni_template

_FOLDER = "index.files"  # No analysis's name holds a dot.
_TEMPLATE = f"{_FOLDER}/mni152.js"
_SUFFIX = ".nii.gz"
# A browser holds the script as one string, and the unpacked map as one array.
_MOST_PACKED_BYTES = 200_000_000
_MOST_UNPACKED_BYTES = 1_000_000_000


@dataclass(frozen=True)
class ShownMap:
    """Paths are relative to the results folder. A map too large for a browser has no `script`."""

    path: str
    script: str | None

    @property
    def name(self) -> str:
        return Path(self.path).name.removesuffix(_SUFFIX)

    @property
    def of_subject(self) -> bool:
        return self.name.startswith("sub-")


def save_viewer_files(results: Path, files: Mapping[str, list[str]]) -> dict[str, list[ShownMap]]:
    """Write a script for each map among each analysis's `files`, and for their backgrounds."""
    shown: dict[str, list[ShownMap]] = {}
    has_template = False
    for analysis, names in files.items():
        paths = [name for name in names if name.endswith(_SUFFIX)]
        paths.sort(key=lambda path: path.endswith((f"_mask{_SUFFIX}", f"_dseg{_SUFFIX}")))
        images = {path: open_image(results / path) for path in paths}
        grids = {path: grid_of(image, results / path) for path, image in images.items()}
        maps = [_shown(results, analysis, path, images[path]) for path in paths]
        outline = f"{_FOLDER}/{analysis}.outline.js"
        group = [m.path for m in maps if m.script and not (m.of_subject or grids[m.path].is_mni)]
        if group:
            alike = [results / path for path in group if grids[path].matches(grids[group[0]])]
            _save_outline(alike, grids[group[0]], results / outline)
        for one in maps:
            grid, background = grids[one.path], None
            if one.script is None:
                continue
            if grid.is_mni:
                background, has_template = _TEMPLATE, True
            elif group and grid.matches(grids[group[0]]):
                background = outline
            _save_map(results / one.path, images[one.path], grid, background, results / one.script)
        shown[analysis] = maps
    if has_template:
        _save_template(results / _TEMPLATE)
    return shown


def _shown(results: Path, analysis: str, path: str, image: Any) -> ShownMap:
    unpacked = prod(map(int, image.shape)) * image.get_data_dtype().itemsize
    if (results / path).stat().st_size > _MOST_PACKED_BYTES or unpacked > _MOST_UNPACKED_BYTES:
        return ShownMap(path, None)
    return ShownMap(path, f"{_FOLDER}/{analysis}/{Path(path).name.removesuffix(_SUFFIX)}.js")


def _save_map(source: Path, image: Any, grid: Grid, background: str | None, path: Path) -> None:
    sidecar = source.with_name(source.name.removesuffix(_SUFFIX) + ".json")
    stored = image.dataobj
    facts = {
        "volumes": prod(map(int, image.shape[3:])),
        "type": stored.dtype.str,
        "offset": int(stored.offset),
        "slope": float(stored.slope),
        "intercept": float(stored.inter),
        "mni": grid.is_mni,
        "background": background,
        "description": load_json(sidecar).get("Description", "") if sidecar.exists() else "",
    }
    _save_script(source.read_bytes(), grid, facts, path)


def _save_template(path: Path) -> None:
    volume, grid = mni_template()
    halved = np.round(255 * volume[::2, ::2, ::2])
    _save_background(halved, Grid(halved.shape, grid.affine @ np.diag([2, 2, 2, 1])), path)


def _save_outline(maps: list[Path], grid: Grid, path: Path) -> None:
    """Without a template, the voxels that have a value in any map show where the brain is."""
    inside = np.zeros(grid.shape, dtype=bool)
    for source in maps:
        inside |= np.nan_to_num(load_map(source)[0]).reshape(*grid.shape, -1).any(axis=3)
    _save_background(90 * inside, grid, path)


def _save_background(grey: np.ndarray, grid: Grid, path: Path) -> None:
    packed = gzip.compress(grey.astype(np.uint8).tobytes(order="F"), 6, mtime=0)
    facts = {"volumes": 1, "type": "|u1", "offset": 0, "slope": 1, "intercept": 0}
    _save_script(packed, grid, facts, path)


def _save_script(packed: bytes, grid: Grid, facts: Mapping[str, Any], path: Path) -> None:
    """`packed` is gzip of voxels with the first axis fastest, as in NIfTI."""
    world_axes, signs = nib.orientations.io_orientation(grid.affine).astype(int).T
    axes = np.argsort(world_axes)
    cosines = np.abs(grid.affine[:3, :3] / grid.voxel_mm)[np.arange(3), axes]
    geometry = {
        "shape": list(grid.shape),
        "toMm": grid.affine[:3].tolist(),
        "toVoxels": np.linalg.inv(grid.affine)[:3].tolist(),
        "voxelMm": grid.voxel_mm.tolist(),
        # For x, y and z: the array's axis that lies nearest, and whether it runs the same way.
        "axes": axes.tolist(),
        "signs": signs[axes].tolist(),
        "tiltDegrees": round(float(np.degrees(np.arccos(min(cosines.min(), 1))))),
    }
    header, data = json.dumps(geometry | dict(facts)), base64.b64encode(packed).decode()
    save_text(f'document.currentScript.image = {{header: {header}, packed: "{data}"}};\n', path)
