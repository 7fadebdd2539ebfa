"""What a method offers to be calibrated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

Verdicts = Mapping[str, bool | None]
"""Whether each family of tests was positive in one data set. None means "not tested"."""


@dataclass(frozen=True)
class Family:
    """Tests that are corrected together, and so have one false-positive rate.

    Attributes:
        name: Its name in the table.
        description: What counts as a false positive, such as "any cluster of accuracy".
        level: The rate that the tests promise.
        effect: What is planted, what its size measures and what counts as finding it. Empty if
            nothing is planted for this family.
    """

    name: str
    description: str
    level: float = 0.05
    effect: str = ""


@dataclass(frozen=True)
class Experiment:
    """An analysis's data, ready to be uncoupled from the task and analysed many times.

    Attributes:
        run: Makes a data set from an effect size and a seed, and analyses it. At size 0 a verdict
            says whether any test is positive, and otherwise whether the planted effect is found.
            The verdicts depend on these two arguments alone.
        design: Sentences on how a null set is made, and from which voxels or channels.
        limits: Sentences on what this leaves untested.
    """

    families: Sequence[Family]
    run: Callable[[float, int], Verdicts]
    design: str
    limits: Sequence[str] = ()


def any_positive(p: pd.Series, level: float) -> bool | None:
    """The verdict on a family's corrected p values, which are missing for tests not made."""
    return bool((p < level).any()) if p.notna().any() else None


def joined(parts: Sequence[Experiment]) -> Experiment:
    """One experiment that runs several, whose families have different names."""

    def run(effect: float, seed: int) -> Verdicts:
        return {name: found for part in parts for name, found in part.run(effect, seed).items()}

    return Experiment(
        [family for part in parts for family in part.families],
        run,
        " ".join(part.design for part in parts),
        [limit for part in parts for limit in part.limits],
    )
