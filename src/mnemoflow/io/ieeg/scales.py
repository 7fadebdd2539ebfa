"""Settle each channel's unit, from its own header and the channels table."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.errors import listing

_PREFIXES = {
    **{"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9},
    **{"u": 1e-6, "μ": 1e-6, "micro": 1e-6},
}
_VOLTS = {
    prefix + name: volts for prefix, volts in _PREFIXES.items() for name in ("v", "volt", "volts")
}
_BLANK = ("", "n/a", "na", "?", "-", "none", "unknown")


def volts_per_unit(
    names: Sequence[str], in_header: Sequence[str], in_table: Mapping[int, str], path: Path
) -> NDArray[np.float64]:
    """Each channel's unit in volts, or NaN if it cannot be known.

    `in_table` holds the brain channels, by their index in the file. A header's unit stands.
    Tables often say V for a file in µV, so where a header is blank, the table's word is taken to
    mean what it means for the channels that have both.
    """
    stated = np.array([_volts(unit) for unit in in_header])
    blank = [pick for pick in in_table if in_header[pick].casefold() in _BLANK]
    volts = stated.copy()
    for pick in blank:
        peers = {
            stated[k] for k, unit in in_table.items() if unit == in_table[pick] and stated[k] > 0
        }
        volts[pick] = peers.pop() if len(peers) == 1 else _volts(in_table[pick])
    if blank and np.isnan(volts[list(in_table)]).all():
        notes.warn(f"{path}: neither it nor its channels table gives a unit, so µV is assumed.")
        volts[blank] = _VOLTS["uv"]
    elif settled := [names[pick] for pick in blank if volts[pick] > 0]:
        notes.warn(
            f"{path}: some channels have no unit, and take it from the channels table and the "
            f"channels like them: {listing(settled, 4)}."
        )
    if any(stated[pick] == 1 and _volts(unit) < 1 for pick, unit in in_table.items()):
        notes.warn(f"{path}: its header's unit V is used, though the channels table gives another.")
    return volts


def _volts(unit: str) -> float:
    return _VOLTS.get(unit.casefold(), np.nan)  # Folding turns the micro sign into μ.
