"""Read the study lists of every session, which takes no signal file."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.io.free_recall.lists import StudyList, read_lists
from mnemoflow.io.free_recall.vectors import read_word_vectors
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


def read_vectors(
    sessions: Iterable[Sequence[StudyList]], settings: ReinstatementSettings
) -> dict[str, NDArray[np.float64]] | None:
    """The vectors of the studied words, if the settings name a file of them."""
    if settings.word_vectors is None:
        return None
    words = (word for lists in sessions for one in lists for word in one.words)
    return read_word_vectors(settings.word_vectors, words)
