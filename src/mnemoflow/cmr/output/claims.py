"""Set the results on simulated data against what was planted."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.settings import map_name
from mnemoflow.io.files import load_json
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.report.claims import Claim, at_least, at_most, between, near

_NAMES = {"tr": "TR", "rs": "RS", "joint": "joint"}
_FOUND = 0.7  # Share of a region that lies in significant clusters.
_CHANCE_DEVIANCE = 12.0  # χ² with one degree of freedom exceeds it once in 2,000 times.
_CLEAR_DRIFT_SD = 3.0
_LEAST_SLOPE_PER_MM = 1e-5  # Any slope in the planted direction.
# Support passing wholly from TR to RS over 48 mm would give four times this.
_LEAST_SHIFT_PER_MM = 0.01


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
    trends: pd.DataFrame, map_paths: Sequence[Path], truth: Path, variant: str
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
    for index, (model, other) in enumerate((("tr", "rs"), ("rs", "tr"))):
        nu, name, estimates = effects[f"nu_{model}"], _NAMES[model], maps[map_name(model, "nu")]
        if not nu:
            text = f"With no {name} effect planted, deviance of that model in its region"
            deviance = mean(maps[map_name(model, "deviance")], model)
            claims.append(at_most(text, "planted", deviance, _CHANCE_DEVIANCE))
            continue
        in_both = mean(maps[map_name("joint", "nu")][..., index], "both")
        text = f"Share of the {name} region in {name} clusters"
        claims.append(at_least(text, "planted", share(model, model), _FOUND))
        for place, obtained, expected in (
            (f"the {name} region", mean(estimates, model), nu),
            ("the region with both sources", in_both, nu / np.sqrt(2)),
        ):
            text = f"ν_{name} in {place}"
            if variant == "strict":
                claims.append(near(text, "planted", obtained, expected, nu * 0.45))
            else:  # z-scoring within lists changes the signal's scale, and shrinks ν.
                claims.append(between(text, "planted", obtained, expected / 4, expected * 1.5))
        text = f"ν_{name} in the {_NAMES[other]} region"
        claims.append(near(text, "planted", mean(estimates, other), 0, nu * 0.45))
    if effects["nu_tr"] and effects["nu_rs"]:
        text = "Share of the region with both sources in joint clusters"
        claims.append(at_least(text, "planted", share("both", "joint"), _FOUND))
        claims += _trend_claims(trends)
    if variant == "strict":
        text = "Share of the drifting region in any significant cluster"
        claims.append(at_most(text, "planted", share("drift", *_NAMES), 0.25))
        deviance = mean(maps[map_name("rs", "deviance")], "drift")
        text = "Mean deviance of the RS model in the drifting region"
        claims.append(at_most(text, "planted", deviance, _CHANCE_DEVIANCE))
    elif effects["recall_drift_sd"] >= _CLEAR_DRIFT_SD:
        text = "Share of the drifting region that the published test mistakes for RS"
        claims.append(at_least(text, "planted", share("drift", "rs"), _FOUND))
    return claims


def _trend_claims(trends: pd.DataFrame) -> list[Claim]:
    slopes: Mapping[str, float] = trends.groupby("model")["slope_per_mm"].mean().to_dict()
    shift = slopes.get("rs", np.nan) - slopes.get("tr", np.nan)
    text = "Shift in support from TR to RS per mm towards the front"
    return [at_least(text, "planted", shift, _LEAST_SHIFT_PER_MM)] + [
        at_least(
            f"Rise in support for {_NAMES[model]} per mm towards the {end}",
            "planted",
            sign * slopes.get(model, np.nan),
            _LEAST_SLOPE_PER_MM,
        )
        for model, sign, end in (("tr", -1, "back"), ("rs", 1, "front"))
    ]
