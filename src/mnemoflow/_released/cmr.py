"""Released functions of `cmr`."""

from collections.abc import Mapping, Sequence

from mnemoflow.cmr.analysis import sample_signal
from mnemoflow.cmr.data.bold import open_subject
from mnemoflow.cmr.settings import CmrSettings, Region
from mnemoflow.cmr.subjects import SubjectSignal
from mnemoflow.io.fmri.runs import Run


def read_subject(
    runs: Sequence[Run], regions: Mapping[str, Region], settings: CmrSettings
) -> SubjectSignal:
    """Smooth, sample and normalise one subject's BOLD within the regions."""
    return sample_signal(*open_subject(runs, regions, settings), settings)
