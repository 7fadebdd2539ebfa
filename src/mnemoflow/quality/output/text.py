"""Words for what was measured, and for what could not be."""

from collections.abc import Mapping

import numpy as np

from mnemoflow.errors import counted
from mnemoflow.quality.flags import describe_lag
from mnemoflow.quality.subject import Response, SubjectQuality


def describe_response(response: Response) -> str:
    if np.isnan(response.lag_s):
        return response.note
    lag = f"{describe_lag(response.lag_s)} (SE {max(response.lag_se_s, 0.1):.1f} s)"
    return f"{lag}; {response.note}" if response.note else lag


def motion_note(subject: SubjectQuality) -> str:
    return _missing("motion not known", {run.name: run.motion_note for run in subject.runs})


def tsnr_note(subject: SubjectQuality) -> str:
    return _missing("tSNR not defined", {run.name: run.tsnr_note for run in subject.runs})


def _missing(what: str, reasons: Mapping[str, str]) -> str:
    """Say in which runs a measure is missing, with the first one's reason."""
    lacking = [name for name, reason in reasons.items() if reason]
    if not lacking:
        return ""
    where = "" if len(lacking) == len(reasons) else f" in {counted(len(lacking), 'run')}"
    return f"{what}{where}: {reasons[lacking[0]]}"


def notes_on(subject: SubjectQuality) -> list[str]:
    """Why measures are missing."""
    on_surface = subject.mask is None and not subject.failure
    regions = subject.regions_note and f"regions not read: {subject.regions_note}"
    surface = "no volume or coverage on a surface" if on_surface else ""
    return list(filter(None, (motion_note(subject), tsnr_note(subject), regions, surface)))
