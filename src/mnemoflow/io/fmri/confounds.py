"""A run's nuisance regressors and head motion, for the volumes that are kept."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confound_files import is_headerless
from mnemoflow.io.fmri.confound_names import SCRUB, is_pattern, named_columns, resolve
from mnemoflow.io.fmri.header import RunHeader
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.io.tables import Table
from mnemoflow.stats.nuisance import expand_motion, framewise_displacement

__all__ = [
    "MOTION_COLUMNS",
    "Motion",
    "is_pattern",
    "load_confounds",
    "load_motion",
    "named_columns",
]

MOTION_COLUMNS = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_MOTION_SETS = {"motion6": 6, "motion12": 12, "motion24": 24}
# Where each program puts MOTION_COLUMNS. AFNI writes roll, pitch, yaw, dS, dL, dP.
_POSITIONS = {"spm": (0, 1, 2, 3, 4, 5), "fsl": (3, 4, 5, 0, 1, 2), "afni": (4, 5, 3, 1, 2, 0)}
_LARGEST_ROTATION_RAD = 0.5
# nilearn's defaults for scrubbing.
_SCRUB_MM, _SCRUB_DVARS, _SHORTEST_STRETCH = 0.5, 1.5, 5
# Heads turn by about 0.02 radians for each mm that they shift. Degrees make that 1, and swapped
# columns 50.
_DOUBTFUL_RAD_PER_MM, _IMPOSSIBLE_RAD_PER_MM = 0.3, 5.0


@dataclass(frozen=True)
class Motion:
    """Translations in mm and rotations in radians (volumes, 6), and displacement (volumes,)."""

    parameters: np.ndarray
    displacement_mm: np.ndarray


def load_motion(header: RunHeader, settings: FmriSettings) -> Motion | None:
    """The run's head motion, or None if it has no confounds file."""
    if header.confounds is None:
        return None
    parameters = _motion_parameters(header.confounds, settings.motion_format, header.kept)
    kept = header.kept
    return Motion(parameters[kept], framewise_displacement(parameters)[kept])


def load_confounds(header: RunHeader, settings: FmriSettings) -> np.ndarray:
    """The regressors that `settings.confounds` names, (kept volumes, regressors)."""
    table, kept = header.confounds, header.kept
    blocks = [np.zeros((header.n_kept, 0))]
    if not settings.confounds:
        return blocks[0]
    if table is None:
        raise InputError(
            f"{header.run.bold}: has no confounds file, but `confounds` asks for "
            f"{settings.confounds[0]!r}. Name the file in the run sheet, or empty that setting."
        )
    if "ica_aroma" in settings.confounds and "aroma" not in header.run.bold.name.lower():
        notes.warn(
            f"{header.run.bold}: `ica_aroma` leaves motion to ICA-AROMA, but this image is not "
            "named as its output. Choose that with `entities: {desc: smoothAROMAnonaggr}`."
        )
    for name in resolve(settings.confounds, table, header.run.confounds_legend):
        if name in _MOTION_SETS:
            parameters = _motion_parameters(table, settings.motion_format, header.kept)
            blocks.append(expand_motion(parameters, _MOTION_SETS[name])[kept])
        elif is_headerless(table) and name in MOTION_COLUMNS:
            parameters = _motion_parameters(table, settings.motion_format, header.kept)
            blocks.append(parameters[kept, [MOTION_COLUMNS.index(name)]])
        elif name == SCRUB and not table.has(name):
            blocks.append(_scrubbed(header, table, settings))
        else:
            blocks.append(_column(table, name, kept))
    return np.column_stack(blocks)


def _scrubbed(header: RunHeader, table: Table, settings: FmriSettings) -> np.ndarray:
    """An indicator (kept volumes, k) for each volume with a jolt, or in a short calm stretch."""
    parameters = _motion_parameters(table, settings.motion_format, header.kept)
    bad = framewise_displacement(parameters) > _SCRUB_MM
    if table.has("framewise_displacement"):
        bad = table.numbers("framewise_displacement") > _SCRUB_MM
    if table.has("std_dvars"):
        bad |= table.numbers("std_dvars") > _SCRUB_DVARS
    else:
        notes.warn(f"{table.path}: has no column std_dvars, so scrubbing goes by motion alone.")
    if bad.any():
        for before, after in pairwise([-1, *np.flatnonzero(bad), len(bad)]):
            if after - before <= _SHORTEST_STRETCH:
                bad[before + 1 : after] = True
    volumes = np.flatnonzero(bad[header.kept])
    if len(volumes):
        item = f"{header.run.label}: {len(volumes)} of {header.n_kept}"
        notes.exclude("volumes", item, "scrubbed, each by a regressor of its own")
    return (np.arange(header.n_kept)[:, None] == volumes).astype(float)


def _column(table: Table, column: str, rows: slice) -> np.ndarray:
    values = table.numbers(column)
    # Measures of change have no value for the first volume.
    if np.isnan(values[0]) and np.isfinite(values[1:]).any():
        values[0] = 0.0 if "derivative" in column else np.nanmean(values)
    _require_values(table, column, values[: rows.stop], rows.start)
    return values[rows]


def _require_values(table: Table, column: str, values: np.ndarray, first_row: int = 0) -> None:
    if (missing := np.isnan(values[first_row:])).any():
        raise InputError(
            f"{table.where(first_row + int(np.argmax(missing)))}: column {column!r} has no "
            "value. Fill it in, or use other confounds."
        )


def _motion_parameters(table: Table, motion_format: str, kept: slice) -> np.ndarray:
    """MOTION_COLUMNS for every volume in the file, (volumes, 6)."""
    columns, program = list(MOTION_COLUMNS), None
    if is_headerless(table):
        program = _program(table, motion_format)
        # 3dvolreg's -dfile puts the volume's number first and two error measures last.
        present = (
            table.columns[1:7] if (program, len(table.columns)) == ("afni", 9) else table.columns
        )
        if len(present) != 6:
            raise InputError(
                f"{table.path}: has {len(present)} columns and no header, where a motion file has "
                f"6. Add a header row that names the motion columns {', '.join(MOTION_COLUMNS)}."
            )
        columns = [present[position] for position in _POSITIONS[program]]

    parameters = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, parameters.T, strict=True):
        _require_values(table, column, values[: kept.stop], kept.start)
    nearest_kept = np.clip(np.arange(len(table)), kept.start, kept.stop - 1)
    parameters = np.where(np.isnan(parameters), parameters[nearest_kept], parameters)
    if program == "afni":
        parameters[:, 3:] = np.radians(parameters[:, 3:])
    _check_units(table, parameters, program)
    return parameters


def _program(table: Table, motion_format: str) -> str:
    if motion_format != "auto":
        return motion_format
    name = table.path.name.lower()
    if name.endswith(".par"):
        return "fsl"
    if name.endswith(".1d"):
        return "afni"
    if name.startswith("rp_"):
        return "spm"
    raise InputError(
        f"{table.path}: has no header, and its name does not tell which program wrote it. Set "
        "`motion_format` to spm (translations first), fsl (rotations first) or afni (rotations "
        "first, in degrees)."
    )


def _check_units(table: Table, parameters: np.ndarray, program: str | None) -> None:
    steps = np.abs(np.diff(parameters, axis=0))
    shift_mm, turn_rad = steps[:, :3].mean(), steps[:, 3:].mean()
    ratio = turn_rad / shift_mm if shift_mm > 0 else 0.0
    widest_rad = np.ptp(parameters[:, 3:], axis=0).max()
    if ratio <= _DOUBTFUL_RAD_PER_MM and widest_rad <= _LARGEST_ROTATION_RAD:
        return
    remedy = "Check `motion_format`." if program else "Give rotations in radians."
    message = (
        f"{table.path}: read as {program or 'mm and radians'}, the head turns by "
        f"{np.degrees(widest_rad):.3g} degrees in all, and by {np.degrees(ratio):.3g} degrees for "
        f"each mm that it shifts, so the columns seem to be in another order or unit. {remedy}"
    )
    if ratio > _IMPOSSIBLE_RAD_PER_MM or widest_rad > _LARGEST_ROTATION_RAD:
        raise InputError(message)
    notes.warn(message)
