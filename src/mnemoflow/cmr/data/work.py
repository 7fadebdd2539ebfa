"""Load what the reading step saved for each unit."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.recalls import Recalls
from mnemoflow.io.files import load_arrays


def load_recalls(paths: Sequence[Path]) -> Recalls:
    names = [field.name for field in fields(Recalls)]
    return Recalls.from_arrays(*(load_arrays(path, *names) for path in paths))


def load_column(paths: Sequence[Path]) -> NDArray[np.float64]:
    """The signal that came from a table's column, (recalls,)."""
    return np.concatenate([load_arrays(path, "signal")["signal"][:, 0] for path in paths])
