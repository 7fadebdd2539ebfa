"""Set the results on simulated data against what was planted."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.settings import EARLIEST_RESPONSE_S, map_name
from mnemoflow.io.files import load_json
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.report.claims import Claim, at_least, at_most, between, near

_NAMES = {"tr": "TR", "rs": "RS", "joint": "joint"}
_FOUND = 0.7  # Share of a region that lies in significant clusters.
_FOUND_JOINTLY = 0.25  # Two weaker effects must both pass the threshold.
_CLEAR_DRIFT_SD = 3.0
_CHANCE_Z = 3.5  # Exceeded by chance once in 2,000 times.


def behavior_claims(behavior: pd.DataFrame, seed: int) -> list[Claim]:
    recalled = float(np.mean(generate_recalls(KRAGEL_2015, 10_000, 24, seed) > 0))
    curve = behavior[behavior["curve"] == "serial_position"]
    return [
        near("The paper's Table 3 generates its 42% recall", "published", recalled, 0.42, 0.02),
        near(
            "The fitted baseline recalls the same share of items as the simulated subjects",
            "planted",
            curve["model"].mean(),
            curve["pooled"].mean(),
            0.04,
        ),
    ]


def map_claims(
    trends: pd.DataFrame,
    map_paths: Sequence[Path],
    truth: Path,
    variant: str,
    lag_s: float | None = None,
) -> list[Claim]:
    """Claims about each planted region, as far as the search volume holds it."""
    effects = load_json(truth / "effects.json")
    maps = {path.name.removesuffix(".nii.gz"): load_map(path)[0] for path in map_paths}
    planted = (load_map(truth / "planted.nii.gz")[0] > 0) & (maps["desc-regions_dseg"] > 0)[
        ..., None
    ]
    regions = {name: planted[..., index] for index, name in enumerate(effects["regions"])}

    def mean(values: NDArray, region: str) -> float:
        return float(values[regions[region]].mean()) if regions[region].any() else np.nan

    def share(region: str, *models: str) -> float:
        return mean(np.any([maps[map_name(model, "dseg")] > 0 for model in models], axis=0), region)

    claims = []
    if variant == "strict":
        text = "Share of the unlinked, drifting region in any significant cluster"
        claims.append(at_most(text, "planted", share("drift", *_NAMES), 0.25))
        z = abs(mean(maps[map_name("rs", "score")], "drift"))
        claims.append(at_most("Mean z of RS in that region, unsigned", "planted", z, _CHANCE_Z))
    elif effects["recall_drift_sd"] >= _CLEAR_DRIFT_SD:
        text = "Share of the drifting region that the published test mistakes for RS"
        claims.append(at_least(text, "planted", share("drift", "rs"), _FOUND))
    if (variant == "published" or lag_s is not None) and (lag_s or 0) < EARLIEST_RESPONSE_S:
        return claims  # BOLD is sampled before the sources can show in it.

    for model, other in (("tr", "rs"), ("rs", "tr")):
        nu, name, scores = effects[f"nu_{model}"], _NAMES[model], maps[map_name(model, "score")]
        if nu:
            found = (maps[map_name(model, "dseg")] > 0) & (scores > 0)
            text = f"Share of the {name} region in {name} clusters of the planted sign"
            claims.append(at_least(text, "planted", mean(found, model), _FOUND))
            # Noise and the neighbouring recalls' activity shrink it.
            text, estimate = (
                f"ν_{name} in the {name} region",
                mean(maps[map_name(model, "nu")], model),
            )
            claims.append(between(text, "planted", estimate, nu / 5, nu * 1.5))
        for region in ([other] if nu else [other, model]) * (variant == "strict"):
            text = f"Mean z of {name} in the {_NAMES[region]} region, unsigned"
            claims.append(at_most(text, "planted", abs(mean(scores, region)), _CHANCE_Z))
    if effects["nu_tr"] and effects["nu_rs"]:
        text = "Share of the region with both sources in joint clusters"
        claims.append(at_least(text, "planted", share("both", "joint"), _FOUND_JOINTLY))
        claims += _trend_claims(trends) if "effect" in trends else []
    return claims


def _trend_claims(trends: pd.DataFrame) -> list[Claim]:
    claims = []
    for effect, sign, what in (
        ("tr", -1, "TR rises towards the back"),
        ("rs", 1, "RS rises towards the front"),
    ):
        own = trends[(trends["effect"] == effect) & (sign * trends["slope_per_mm"] > 0)]
        text = f"Smallest corrected p, over subjects, of a structure in which {what}"
        claims.append(at_most(text, "planted", own["p_corrected"].min(), 0.05))
    return claims
