"""Claims about a simulated study, judged from the result tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mnemoflow.reinstatement.correlation import claimed_measure
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.report.claims import Claim, at_least, at_most

# Similarity lost per position. Planted context at full strength gives about 0.06.
_LEAST_FALL = 0.015
_LEAST_DRIFT = 0.01
_LEAST_CORRELATION = 0.3


def planted_claims(
    planted: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], settings: ReinstatementSettings
) -> list[Claim]:
    """Compare the tables with the simulation's settings, `planted`."""
    scores = tables["behavior_subjects"]
    claims = [
        at_least(
            "Recall is temporally clustered (mean score; chance is 0.5)",
            "planted",
            scores.temporal_clustering.mean(),
            0.55,
        )
    ]
    if settings.behavior_only:
        return claims
    for lobe in (lobe for lobe in planted["lobes"] if lobe in settings.regions):
        fixed = _row(tables["reinstatement"], region=lobe, window="fixed")
        falls = {side: -fixed[f"slope_{side}"] for side in ("backward", "forward")}
        if planted["context"] > 0 and lobe in planted["context_lobes"]:
            *found, follows = _reinstated(lobe, falls, tables, settings)
            # Real recall orders owe nothing to the planted strengths.
            claims += found if planted.get("recall_orders") else [*found, follows]
        elif settings.variant == "strict" or planted["content"] == 0:
            text = f"No reinstatement in {lobe} channels (fall per position, weaker direction)"
            claims.append(at_most(text, "planted", np.min(list(falls.values())), _LEAST_FALL))
        if planted["drift_rate"] < 1 or planted["slow_drift"] > 0:
            text = f"Power in {lobe} channels drifts during study (fall per position)"
            drift = -_row(tables["drift"], region=lobe)["slope"]
            claims.append(at_least(text, "planted", drift, _LEAST_DRIFT))
        remembers = lobe in planted["context_lobes"] and lobe not in planted.get("silent_lobes", ())
        if remembers and planted.get("memory") and "gamma" in settings.bands_hz:
            text = f"Gamma power in {lobe} channels follows later recall (corrected p)"
            test = _row(tables["subsequent_memory"], region=lobe, band="gamma")
            p = test["p_corrected"] if test["contrast"] * planted["memory"] > 0 else np.nan
            claims.append(at_most(text, "planted", p, settings.alpha))
    return claims


def _reinstated(
    lobe: str,
    falls: Mapping[str, float],
    tables: Mapping[str, pd.DataFrame],
    settings: ReinstatementSettings,
) -> list[Claim]:
    window = "best" if settings.window_search.enabled else "fixed"
    test = _row(tables["reinstatement"], region=lobe, window=window)
    correlation = _row(
        tables["correlations"],
        region=lobe,
        window="fixed",
        neural="neural_slope",
        measure=claimed_measure(tables["effects"].columns, settings.variant),
    )
    found = f"Context reinstatement is found in {lobe} channels (p, {window} window)"
    fall = f"Similarity in {lobe} channels falls over {{}} lags (per position)"
    follows = f"That fall in {lobe} channels correlates with temporal clustering (r)"
    return [
        at_most(found, "planted", test["p"], settings.alpha),
        *(at_least(fall.format(side), "planted", falls[side], _LEAST_FALL) for side in falls),
        at_least(follows, "planted", correlation["r"], _LEAST_CORRELATION),
    ]


def _row(table: pd.DataFrame, **values: str) -> pd.Series:
    """The row with these values, or a row of NaN, which fails any claim."""
    rows = table[(table[list(values)] == pd.Series(values)).all(axis=1)]
    return rows.iloc[0] if len(rows) else pd.Series(np.nan, index=table.columns)
