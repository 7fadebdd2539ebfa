"""What `strict` asks of an effect besides its ANOVA, before it calls the effect a network's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mnemoflow import notes
from mnemoflow.eica._cores import core_maps, core_scales
from mnemoflow.eica.decomposition import Networks
from mnemoflow.eica.inference import component_effects
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.stats.corrections import bonferroni

SPILL_SIZE = 0.15
"""An effect under this share of another component's may be spill from it."""
SPILL_OVERLAP = 0.1
"""The share of a component's core that must lie in such components' cores."""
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
    sizes *= np.abs(core_scales(networks.maps))[:, None]
    inside = core_maps(networks.maps) != 0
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
    return tests
