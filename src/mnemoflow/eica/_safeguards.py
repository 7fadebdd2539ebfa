"""What `strict` asks of an effect besides its ANOVA, before it calls the effect a network's."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.eica._cores import core_maps
from mnemoflow.eica.decomposition import Networks
from mnemoflow.eica.inference import component_effects, significant_components
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.stats.corrections import bonferroni

SPILL_SIZE = 0.15
"""An effect under this share of another component's may be spill from it."""
SPILL_OVERLAP = 0.1
"""The share of a component's core that must lie in such components' cores."""
_SHARED_CORE = 0.3
_GLOBAL_SHARE = 0.15
_CONTROLS = ("p_relative", "p_whole_maps")


def check_effects(
    tests: pd.DataFrame, networks: Networks, settings: EicaSettings, groups: Sequence[str] | None
) -> pd.DataFrame:
    """Judge each row of `anova_table` by the largest of its p values, and set spill aside."""
    tests, tested = tests.copy(), tests["p"].notna()

    def of_rows(courses: np.ndarray, name: str) -> np.ndarray:
        effects = [component_effects(course, settings, groups) for course in courses]
        rows = zip(tests["component"], tests["effect"], strict=True)
        return np.array([getattr(effects[number - 1][effect], name) for number, effect in rows])

    for name, courses in zip(_CONTROLS, networks.controls, strict=False):
        tests[name] = np.where(tested, of_rows(courses, "p"), np.nan)
    largest = tests[["p", *_CONTROLS, "p_unequal_variances"]].max(axis=1).where(tested)
    tests["p_bonferroni"] = bonferroni(largest, len(tests))

    sizes = of_rows(networks.courses, "size").reshape(len(networks.maps), -1)
    sizes *= np.abs(networks.scales)[:, None]
    inside = core_maps(networks.maps, networks.backgrounds) != 0
    for row in np.flatnonzero(tests["p_bonferroni"] < settings.alpha):
        own, effect = divmod(row, sizes.shape[1])
        larger = np.flatnonzero(SPILL_SIZE * sizes[:, effect] > sizes[own, effect])
        shared = inside[np.ix_(larger, inside[own])]
        if shared.any(axis=0).mean() >= SPILL_OVERLAP:
            source = larger[np.argmax(shared.sum(axis=1) * sizes[larger, effect])] + 1
            tests.loc[row, ["spill_from", "p_bonferroni"]] = source, np.nan
            reason = f"{tests.loc[row, 'effect']} cannot be told from spill of component {source}"
            notes.exclude("component", str(own + 1), reason)
    tests["significant"] = tests["p_bonferroni"] < settings.alpha
    _warn_of_mixtures(significant_components(tests), networks, inside)
    return tests


def _warn_of_mixtures(numbers: list[int], networks: Networks, inside: np.ndarray) -> None:
    """Say where a significant component's time course may not be that of one network alone."""
    for first, second in combinations(numbers, 2):
        cores = inside[[first - 1, second - 1]]
        if (share := cores.all(axis=0).sum() / cores.sum(axis=1).min()) > _SHARED_CORE:
            notes.warn(
                f"Components {first} and {second} share {share:.0%} of the smaller one's core. ICA "
                "can turn overlapping networks into their sum and difference, so an effect or "
                "latency of either may be partly the other's."
            )
    for number in numbers if networks.controls.size else []:
        own, relative = (
            x[number - 1].mean(axis=(0, 1)) for x in (networks.courses, networks.controls[0])
        )
        if (share := np.std(own - relative) / np.std(relative)) > _GLOBAL_SHARE:
            notes.warn(
                f"The rest of the mask responds too, by {share:.0%} "
                f"of what sets component {number} apart from it. That component's time course, "
                "sign and latency include this shared response."
            )
