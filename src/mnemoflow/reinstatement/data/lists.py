"""Read the study lists of every session, which takes no signal file."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from mnemoflow.io.free_recall.lists import StudyList, read_lists
from mnemoflow.io.units import Unit
from mnemoflow.reinstatement.settings import ReinstatementSettings


def read_sessions(
    units: Iterable[Unit], settings: ReinstatementSettings
) -> dict[tuple[str, str | None], list[StudyList]]:
    """The lists of each (subject, session), untested ones included."""
    sessions: dict[tuple[str, str | None], list[StudyList]] = defaultdict(list)
    for unit in units:
        path, name = Path(unit.details["events"]), unit.details["name"]
        lists = read_lists(path, settings.events, name, keep_untested=True)
        sessions[unit.subject, unit.details["session"]] += lists
    return dict(sessions)
