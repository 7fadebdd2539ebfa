"""How well the data determine each fitted parameter."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.likelihood import swap_rho
from mnemoflow.cmr.parameters import BETA_REC, FREE, LOWER, NAMES, NU_TR, UPPER
from mnemoflow.cmr.search import Surface, to_search, to_theta

_AT_BOUND = 1e-5
_FLAT = 1e-6  # Curvature given to a direction that has none, so that its error is huge but finite.


def parameter_table(surface: Surface, values: NDArray, model: str) -> pd.DataFrame:
    """Return each free parameter's estimate, its standard error from the Hessian, and a status.

    A parameter is not identified when its 95% interval reaches its lower bound. Where the
    signal takes beta_rec to 1, the likelihood has cusps, and its curvature says nothing.
    """
    point, free = to_search(values), np.array(FREE[model])
    at_bound = np.minimum(point - LOWER, UPPER - point) < _AT_BOUND
    inside = free[~at_bound[free]]
    curvature, directions = np.linalg.eigh(surface.hessian(point, inside)[np.ix_(inside, inside)])
    jacobian = np.zeros((len(NAMES), len(inside)))
    for column, index in enumerate(inside):
        step = 1e-7 * (np.arange(len(NAMES)) == index)
        change = swap_rho(to_theta(point + step)) - swap_rho(to_theta(point - step))
        jacobian[:, column] = change / 2e-7
    error = np.sqrt((jacobian @ directions) ** 2 @ (1 / np.maximum(curvature, _FLAT)))
    loose = 1.96 * error > values - LOWER
    rough = np.full(len(NAMES), (values[BETA_REC] + values[NU_TR] * surface.signal).max() >= 1)
    status = np.select(
        [at_bound, rough, loose], ["at bound", "not assessed", "not identified"], "identified"
    )
    columns = {
        "parameter": NAMES,
        "estimate": values,
        "standard_error": np.where(at_bound | rough, np.nan, error),
        "status": status,
        "ci_low": np.where(at_bound | rough, np.nan, np.maximum(values - 1.96 * error, LOWER)),
        "ci_high": np.where(at_bound | rough, np.nan, np.minimum(values + 1.96 * error, UPPER)),
        "errors_over": "events",
    }
    return pd.DataFrame(columns).iloc[free].assign(model=model)[["model", *columns]]
