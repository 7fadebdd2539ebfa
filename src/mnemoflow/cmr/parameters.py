"""The model's parameters, their ranges, and which of them each model variant frees."""

import math
from dataclasses import astuple, dataclass, fields
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.ranges import RANGES

StartContext = Literal["first", "every"]


@dataclass(frozen=True)
class Parameters:
    """Parameters of the context maintenance and retrieval model.

    Attributes:
        beta_enc: Rate at which a studied item updates context.
        beta_rec: Rate at which a recalled item updates context.
        phi_s: Extra learning for the first item of a list.
        phi_d: Decay of that extra learning over serial positions.
        gamma: Weight of learned against pre-existing item-to-context associations.
        xi_d: Resistance to stopping; larger values give longer recall sequences.
        alpha: Pre-existing support between all items.
        beta_start: Rate at which start-of-list context is reinstated.
        beta_ri: Rate of context drift in the retention interval.
        beta_isi: Rate of context drift between items.
        nu_tr: Change in ``beta_rec`` per unit of signal (temporal reinstatement).
        nu_rs: Change in ``xi_d`` per unit of signal (retrieval success).
    """

    beta_enc: float
    beta_rec: float
    phi_s: float
    phi_d: float
    gamma: float
    xi_d: float
    alpha: float
    beta_start: float
    beta_ri: float
    beta_isi: float
    nu_tr: float = 0.0
    nu_rs: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            low = -math.inf if name.startswith("nu_") else 0
            high = 1 if name.startswith(("beta_", "gamma")) else math.inf
            if not (math.isfinite(value) and low <= value <= high):
                raise ValueError(f"{name} must be finite and in [{low}, {high}], not {value}.")

    def to_array(self) -> NDArray[np.float64]:
        """Return the values in the order of ``NAMES``."""
        return np.array(astuple(self), dtype=float)


NAMES = tuple(field.name for field in fields(Parameters))
(
    BETA_ENC,
    BETA_REC,
    PHI_S,
    PHI_D,
    GAMMA,
    XI_D,
    ALPHA,
    BETA_START,
    BETA_RI,
    BETA_ISI,
    NU_TR,
    NU_RS,
) = range(len(NAMES))

LOWER, UPPER = np.array([RANGES[name] for name in NAMES]).T.copy()

_BASELINE = tuple(range(NU_TR))
FREE = {
    "baseline": _BASELINE,
    "tr": (*_BASELINE, NU_TR),
    "rs": (*_BASELINE, NU_RS),
    "joint": (*_BASELINE, NU_TR, NU_RS),
}
MODELS = tuple(FREE)
NEURAL_MODELS = MODELS[1:]

# Kragel, Morton and Polyn (2015), Table 3: right posterior parahippocampal gyrus, RS model.
KRAGEL_2015 = Parameters(0.33, 0.86, 1.69, 0.43, 0.23, 2.37, 0.05, 0.23, 0.82, 0.89)
