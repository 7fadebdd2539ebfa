"""The weighted sums of coefficients that the paper's Figures 2 to 5 show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mnemoflow.encoding.models import LURE, Model, product
from mnemoflow.encoding.ranks import ANTERIOR, CALCARINE, ITEM, POSTERIOR, measure

Tail = Literal["greater", "two-sided"]
Weights = NDArray[np.float64]

MEAN, DIFFERENCE, ANY = "mean", "difference", "any"
_SIDES = {"high": 1.0, "low": -1.0}

KEY_COLUMNS = {
    "model": "The regression model.",
    "quantity": "`slope`: of the outcome on reactivation. `lure_interaction`: that slope's change "
    "per SD of lure accuracy. `calcarine_interaction`: its change per SD of calcarine "
    "reactivation at the lowest level.",
    "region": "The anterior or posterior hippocampus, their `difference` (posterior less "
    "anterior), or the calcarine cortex.",
    "level": "The feature level, the `mean` over levels, or `item` for image-specific.",
    "lure_accuracy": "Taken at 1 SD above (`high`) or below (`low`) the mean lure accuracy, or "
    "their `difference`. `any` where that does not apply.",
    "other_region": "Taken at 1 SD above (`high`) or below (`low`) the mean reactivation of the "
    "other region: calcarine for posterior, and the reverse. `any` where that does not apply.",
}


@dataclass(frozen=True, eq=False)
class Contrast:
    """A row of `KEY_COLUMNS`, with its weights (terms,) and the way the paper tests it."""

    weights: Weights
    tail: Tail
    quantity: str
    region: str
    level: str
    lure_accuracy: str = ANY
    other_region: str = ANY
    fdr_family: str | None = None


def contrasts_of(model: Model) -> list[Contrast]:
    """Every contrast that is reported for `model`."""
    unit = dict(zip(model.terms, np.eye(len(model.terms)), strict=True))
    if model.name.startswith("between"):
        return _by_region_and_level(model, "slope", ANY, unit.__getitem__)

    def slope(term: str, lure: str) -> Weights:
        return unit[term] + _SIDES[lure] * unit[product(term, LURE)]

    if model.name == "within_calcarine":
        return _with_calcarine(model.levels[0], slope)
    return [
        *_by_region_and_level(model, "lure_interaction", ANY, lambda m: unit[product(m, LURE)]),
        *_by_region_and_level(model, "slope", "high", lambda m: slope(m, "high")),
        *_by_region_and_level(model, "slope", "low", lambda m: slope(m, "low")),
    ]


def _by_region_and_level(
    model: Model, quantity: str, lure: str, weights_of: Callable[[str], Weights]
) -> list[Contrast]:
    """The paper tests one-tailed where it expects a benefit.

    That is in the posterior hippocampus, except that at low lure accuracy it is in the anterior.
    """
    weights = {
        region: np.array([weights_of(measure(region, level)) for level in model.levels])
        for region in (ANTERIOR, POSTERIOR)
    }
    weights[DIFFERENCE] = weights[POSTERIOR] - weights[ANTERIOR]
    one_tailed = [ANTERIOR] if lure == "low" else [POSTERIOR, DIFFERENCE]
    found = []
    for region, rows in weights.items():
        tail: Tail = "greater" if region in one_tailed else "two-sided"
        for index, (level, row) in enumerate(zip(model.levels, rows, strict=True)):
            family = f"{quantity} {lure} {region}" if index else None  # the lowest is a priori
            found.append(Contrast(row, tail, quantity, region, level, lure, fdr_family=family))
        if model.levels != [ITEM]:
            found.append(Contrast(rows.mean(axis=0), tail, quantity, region, MEAN, lure))
    return found


def _with_calcarine(level: str, slope: Callable[[str, str], Weights]) -> list[Contrast]:
    cortex = measure(CALCARINE, level)
    found = []
    for region in (ANTERIOR, POSTERIOR):
        at = {lure: slope(product(measure(region, level), cortex), lure) for lure in _SIDES}
        at[DIFFERENCE] = at["high"] - at["low"]
        found += [
            Contrast(weights, "greater", "calcarine_interaction", region, level, lure)
            for lure, weights in at.items()
        ]
    joint = product(measure(POSTERIOR, level), cortex)
    for region in (POSTERIOR, CALCARINE):
        for lure in _SIDES:
            for other, sign in _SIDES.items():
                weights = slope(measure(region, level), lure) + sign * slope(joint, lure)
                tail: Tail = "greater" if other == "high" else "two-sided"
                found.append(Contrast(weights, tail, "slope", region, level, lure, other))
    return found
