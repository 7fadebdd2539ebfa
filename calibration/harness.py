"""Count the simulated data sets in which a family of tests finds something."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass

from mnemoflow.calibrate.analysis import run_sets
from mnemoflow.errors import InputError


@dataclass(frozen=True)
class Family:
    """A family of tests, and the experiment that puts it on trial."""

    name: str
    description: str
    effects: tuple[float, float, float]
    """A small effect, the demo's, and a large one."""
    effect_unit: str
    trial: Callable[[int, float, str], bool]
    """Simulates a data set from a seed and an effect size, and analyses it with a variant.

    At effect 0 it tells whether any test is positive; otherwise, whether the effect is found.
    """


def families(method: str) -> list[Family]:
    found: list[Family] = importlib.import_module(f"calibration.{method}").FAMILIES
    return found


def count_positives(family: Family, effect: float, variant: str, indices: range, seed: int) -> int:
    """Run the data sets numbered `indices`. Both variants meet the same data sets."""
    outcomes = run_sets(
        lambda size, own_seed: {family.name: family.trial(own_seed, size, variant)},
        [(effect, index) for index in indices],
        f"{seed}/{family.name}",
    )
    if refusal := next((outcome.refusal for outcome in outcomes if outcome.refusal), ""):
        raise InputError(refusal)
    return sum(bool(outcome.verdicts[family.name]) for outcome in outcomes)


def count_in_worker(
    method: str, name: str, effect: float, variant: str, indices: range, seed: int
) -> int:
    """As `count_positives`, with arguments that can be sent to another process."""
    family = next(family for family in families(method) if family.name == name)
    return count_positives(family, effect, variant, indices, seed)
