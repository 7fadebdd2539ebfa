"""Arrays of true and false, as users give them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnemoflow.errors import InputError


def as_flags(values: ArrayLike, name: str) -> NDArray[np.bool_]:
    """Booleans from booleans or from 1 and 0, which numpy would take for positions in an index."""
    array = np.asarray(values)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise InputError(f"`{name}` must hold True and False, or 1 and 0.")
    return array.astype(bool, copy=False)
