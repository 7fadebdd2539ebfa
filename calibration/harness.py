"""Count the simulated data sets in which a family of tests finds something."""

import hashlib
import importlib
from collections.abc import Callable
from dataclasses import dataclass

from mnemoflow import notes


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
    positives = 0
    for index in indices:
        digest = hashlib.sha256(f"{seed}/{family.name}/{effect:g}/{index}".encode()).digest()
        with notes.recording(quiet=True):
            positives += bool(family.trial(int.from_bytes(digest[:4]), effect, variant))
    return positives


def count_in_worker(
    method: str, name: str, effect: float, variant: str, indices: range, seed: int
) -> int:
    """As `count_positives`, with arguments that can be sent to another process."""
    family = next(family for family in families(method) if family.name == name)
    return count_positives(family, effect, variant, indices, seed)
