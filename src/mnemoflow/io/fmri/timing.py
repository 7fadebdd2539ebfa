"""A run's clock: its repetition time, and the moment at which each volume counts as sampled."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.runs import Run

TR_RANGE_S = (0.02, 30.0)
ASSUMED = "assumed: the middle of the acquisition"
"""The source of a start time for which no file gives evidence."""

# NIfTI's codes for the unit of time, in bits 3 to 5 of xyzt_units.
_SECONDS_PER_UNIT = {8: 1.0, 16: 1e-3, 24: 1e-6}
_AFNI_EXTENSION = 4
_SAME_TIME_S = 0.05
_TZERO = r"3dTshift[^\n]*?-tzero +([0-9]*\.?[0-9]+)"
_REFERENCE_SLICE = r"3dTshift[^\n]*?-slice +([0-9]+)"


class StartTime(NamedTuple):
    """Seconds from the start of a volume to its sampling, and what says so."""

    seconds: float
    source: str


def _decimal(value: Any) -> float:
    """The shortest decimal that gives this single-precision number: 2.4, not 2.4000001."""
    return float(str(np.float32(value)))


def _header_time(image: Any) -> tuple[float, float | None]:
    """The header's time step, and the seconds in its unit if it states one."""
    step = _decimal(image.header.get_zooms()[3])
    if hasattr(image.header, "get_xyzt_units"):
        return step, _SECONDS_PER_UNIT.get(int(image.header["xyzt_units"]) & 0x38)
    if afni_codes := getattr(image.header, "info", {}).get("TAXIS_NUMS"):
        return step, {77001: 1e-3, 77002: 1.0}.get(afni_codes[2])
    return step, None


def repetition_time(run: Run, metadata: Mapping[str, Any], image: Any) -> float:
    """The sheet's, else the sidecar's, else the header's. `image` is None on surfaces."""
    step, unit_s = (0.0, None) if image is None else _header_time(image)
    in_header = f"{step:g} " + {1.0: "s", 1e-3: "ms", 1e-6: "µs", None: "without a unit"}[unit_s]
    in_sidecar = metadata.get("RepetitionTime")
    if run.tr_s is not None:
        tr_s, origin = run.tr_s, "run sheet"
    elif in_sidecar is not None:
        tr_s, origin = float(in_sidecar), "sidecar"
    elif unit_s is not None:
        tr_s, origin = step * unit_s, "header"
    else:
        raise InputError(
            f"{run.bold}: its repetition time is unknown (the header has {in_header}). Give it "
            "in seconds, on every row of the run sheet's `tr` column or as RepetitionTime in the "
            "sidecar."
        )
    if not TR_RANGE_S[0] <= tr_s <= TR_RANGE_S[1]:
        raise InputError(
            f"{run.bold}: the {origin} gives a repetition time of {tr_s:g} s, outside "
            f"{TR_RANGE_S[0]:g} to {TR_RANGE_S[1]:g} s. Give it in seconds, in the run sheet's "
            "`tr` column or as RepetitionTime in the sidecar."
        )

    used = f"Using {tr_s:g} s from the {origin}."
    if in_sidecar is not None and not math.isclose(in_sidecar, tr_s, rel_tol=1e-4):
        notes.warn(f"{run.bold}: the sidecar's repetition time is {in_sidecar:g} s. {used}")
    if image is not None and (unit_s != 1.0 or not math.isclose(step, tr_s, rel_tol=1e-4)):
        notes.warn(f"{run.bold}: the header's repetition time is {in_header}. {used}")
    elif origin == "header" and tr_s == 1.0:
        notes.warn(
            f"{run.bold}: the header's repetition time is 1 s, which programs also write when "
            "they do not know it. Confirm it in the run sheet's `tr` column."
        )
    return tr_s


def start_time(run: Run, metadata: Mapping[str, Any], image: Any, tr_s: float) -> StartTime:
    """The first time that a file states, or else the middle of the acquisition."""
    stated = list(_stated_times(run, metadata, image, tr_s))
    if not stated:
        middle = _middle_of_acquisition(run, metadata, image, tr_s)
        if image is not None and (slices := re.findall(_REFERENCE_SLICE, _afni_history(image))):
            notes.warn(
                f"{run.bold}: 3dTshift aligned it to slice {slices[-1]}, whose time its header "
                f"does not hold. Using {middle.seconds:g} s; give that slice's time as the run's "
                "start time."
            )
        elif metadata.get("SliceTimingCorrected"):
            notes.warn(
                f"{run.bold}: is corrected for slice timing, but its sidecar has no StartTime. "
                f"Taking the slices to be aligned to the middle, {middle.seconds:g} s."
            )
        return middle
    first, *others = stated
    if not 0 <= first.seconds <= tr_s:
        raise InputError(
            f"{run.bold}: its start time is {first.seconds:g} s ({first.source}), but must lie "
            f"within the first volume (0 to {tr_s:g} s). Give the time of the slice-timing "
            "reference, in seconds."
        )
    for other in others:
        if abs(other.seconds - first.seconds) > _SAME_TIME_S:
            notes.warn(
                f"{run.bold}: {other.source} gives a start time of {other.seconds:g} s. Using "
                f"{first.seconds:g} s from {first.source}."
            )
    return first


def _stated_times(
    run: Run, metadata: Mapping[str, Any], image: Any, tr_s: float
) -> Iterator[StartTime]:
    if run.start_time_s is not None:
        yield StartTime(run.start_time_s, "the run sheet")
    if "StartTime" in metadata:
        yield StartTime(float(metadata["StartTime"]), "the sidecar's StartTime")
    if image is None:
        return
    # Every header holds 0 unless a program writes otherwise, so only AFNI's history can state 0.
    offset_s, source = _header_offset(image), "the header's time offset"
    if not offset_s and (aligned := re.findall(_TZERO, _afni_history(image))):
        offset_s, source = float(aligned[-1]), "3dTshift in the header's history"
    elif not offset_s:
        return
    if 0 <= offset_s < 0.999 * tr_s:
        yield StartTime(offset_s, source)
    else:
        notes.warn(
            f"{run.bold}: {source} is {offset_s:g} s, outside the first volume, and is not used. "
            "Onsets must count from the start of the first volume in the file."
        )


def _header_offset(image: Any) -> float:
    unit_s = _header_time(image)[1] or 1.0
    if hasattr(image.header, "get_xyzt_units"):
        return _decimal(image.header["toffset"]) * unit_s
    info = getattr(image.header, "info", {})
    if "TAXIS_OFFSETS" in info:  # The slices have yet to be aligned.
        return 0.0
    return float(np.ravel(info.get("TAXIS_FLOATS", 0))[0]) * unit_s


def _afni_history(image: Any) -> str:
    history = str(getattr(image.header, "info", {}).get("HISTORY_NOTE", ""))
    for extension in getattr(image.header, "extensions", ()):
        if extension.get_code() == _AFNI_EXTENSION:
            history += extension.content.decode("latin-1")
    return history.replace("\\n", "\n")


def _middle_of_acquisition(
    run: Run, metadata: Mapping[str, Any], image: Any, tr_s: float
) -> StartTime:
    """Slices that were never aligned are on average sampled at their mean time.

    fMRIPrep up to 20.2.3 aligned them to that same time, and left no word of it.
    """
    if slices_s := _seconds(run, metadata, "SliceTiming", tr_s):
        return StartTime(float(np.mean(slices_s)), "the mean of the sidecar's SliceTiming")
    info = getattr(getattr(image, "header", None), "info", {})
    if offsets := _seconds(run, info, "TAXIS_OFFSETS", tr_s):
        return StartTime(float(np.mean(offsets)), "the mean of the header's slice times")
    if delay_s := _seconds(run, metadata, "DelayTime", tr_s):
        return StartTime((tr_s - delay_s[0]) / 2, "the middle of the time that DelayTime leaves")
    for key in ("FrameAcquisitionDuration", "AcquisitionDuration"):
        # Converters also use the second for the length of the whole run.
        if type(length_s := metadata.get(key, 0)) in (int, float) and 0 < length_s <= tr_s:
            return StartTime(length_s / 2, f"half of the sidecar's {key}")
    return StartTime(tr_s / 2, ASSUMED)


def _seconds(run: Run, metadata: Mapping[str, Any], key: str, tr_s: float) -> list[float]:
    """A key's times within a volume. None of them, if all are 0 or they cannot be such times."""
    given = metadata.get(key) or []
    values = given if isinstance(given, list) else [given]
    if all(type(value) in (int, float) and value >= 0 for value in values):
        longest = max(values, default=0)
        if longest <= tr_s:
            return values if longest else []
        if 0.05 * tr_s < longest / 1000 <= tr_s:
            notes.warn(f"{run.bold}: its {key} reaches {longest:g}, and is read as milliseconds.")
            return [value / 1000 for value in values]
    notes.warn(
        f"{run.bold}: its {key} does not hold seconds within a volume of {tr_s:g} s, and is not "
        "used. Correct it, or give the run's start time."
    )
    return []
