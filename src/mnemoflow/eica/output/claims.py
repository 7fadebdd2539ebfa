"""Compare an analysis of the simulated study with what was planted in it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from mnemoflow.eica.settings import GROUP, TIME, EicaSettings
from mnemoflow.io.fmri.grid import Mask, transfer
from mnemoflow.report.claims import Claim, at_least, at_most, near

_Arrays = Mapping[str, np.ndarray]


def match_networks(planted: np.ndarray, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair ``planted`` maps one to one with components: their numbers and signed correlations.

    Both results are (planted,). A network without a component has number 0 and correlation NaN.
    """
    correlation = np.corrcoef(planted, maps)[: len(planted), len(planted) :]
    networks, components = linear_sum_assignment(-np.abs(correlation))
    numbers, r = np.zeros(len(planted), dtype=int), np.full(len(planted), np.nan)
    numbers[networks], r[networks] = components + 1, correlation[networks, components]
    return numbers, r


def planted_claims(
    truth: _Arrays, networks: _Arrays, tables: Mapping[str, pd.DataFrame], settings: EicaSettings
) -> list[Claim]:
    """The claims that the simulation and the analysis's settings allow."""
    names, claims = truth["names"].tolist(), []
    estimate = tables["order"].query("estimated")["order"].item()
    if truth["amplitude"] == 0:
        text = "The estimated order of pure noise is near zero"
        return [at_most(text, "planted", estimate, 2)] if settings.variant == "strict" else []
    if settings.variant == "strict":
        # Where subjects' networks lie apart, that adds dimensions of its own.
        text = "The estimated order is at least the number of networks"
        claims.append(at_least(text, "planted", estimate, len(names)))

    planted = transfer(truth["maps"], Mask.from_arrays(truth), Mask.from_arrays(networks))
    numbers, spatial_r = match_networks(planted, networks["maps"])
    for name, number, r, response in zip(
        names, numbers, spatial_r, truth["responses"], strict=True
    ):
        curve = _curves(tables["curves"], number, TIME)
        expected = np.interp(curve.index, truth["times_s"], response, left=0)
        temporal_r = np.corrcoef(curve["all"], expected)[0, 1] if number else np.nan
        claims += [
            at_least(f"The {name} network's map is recovered (r)", "planted", r, 0.8),
            at_least(
                f"The {name} network's time course is recovered (r)", "planted", temporal_r, 0.9
            ),
        ]
    if len(networks["subjects"]) > 1:
        claims += _effect_claims(truth, dict(zip(names, numbers, strict=True)), tables, settings)
        tests = tables["components"]
        others = set(tests.loc[tests["significant"], "component"]).difference(numbers)
        if settings.variant == "strict":
            text = "No other network responds (components)"
            claims.append(at_most(text, "planted", len(others), 0))
    return claims


def _effect_claims(
    truth: _Arrays,
    numbers: Mapping[str, int],
    tables: Mapping[str, pd.DataFrame],
    settings: EicaSettings,
) -> list[Claim]:
    claims = []
    if set(settings.factors.get("recency", ())) == {"recent", "remote"}:
        size = _relative_difference(tables, numbers["recency"], "recency", "recent", "remote")
        text = "Recent minus remote, as a share of the recency network's response"
        claims.append(near(text, "planted", size, float(truth["recency_effect"]), 0.25))
        if truth["recency_effect"] > 0:
            p = _value(tables["components"], numbers["recency"], "effect", f"recency:{TIME}")
            text = "The recency × time interaction is found (Bonferroni p)"
            claims.append(at_most(text, "planted", p, settings.alpha))
    if set(settings.factors.get("valence", ())) == {"neutral", "positive"}:
        sizes = [
            _relative_difference(tables, number, "valence", "positive", "neutral")
            for number in numbers.values()
        ]
        text = "Valence changes no network's response (largest share)"
        claims.append(at_most(text, "planted", np.max(np.abs(sizes)), 0.25))
    if settings.group_column == "diagnosis" and truth.get("group_effect", 0) > 0:
        p = _value(tables["components"], numbers["sustained"], "effect", f"{GROUP}:{TIME}")
        text = "Patients differ from controls (Bonferroni p)"
        claims.append(at_most(text, "planted", p, settings.alpha))
    if "vividness" in settings.covariates and truth["vividness_effect"] > 0:
        row = (tables["correlations"], numbers["vividness"], "covariate", "vividness")
        text = "The vividness network's response rises with the score"
        claims += [
            at_least(f"{text} (r)", "planted", _value(*row, column="r"), 0.6),
            at_most(f"{text} (Bonferroni p)", "planted", _value(*row), settings.alpha),
        ]
    return claims


def _curves(table: pd.DataFrame, number: int, effect: str) -> pd.DataFrame:
    """Mean responses, with a row for each time and a column for each level."""
    rows = table[(table["component"] == number) & (table["effect"] == effect)]
    return rows.pivot(index="time_s", columns="levels", values="mean")


def _relative_difference(
    tables: Mapping[str, pd.DataFrame], number: int, factor: str, first: str, second: str
) -> float:
    """The slope of the difference between two levels' time courses on their mean."""
    if not number:
        return np.nan
    curves = _curves(tables["curves"], number, f"{factor}:{TIME}")
    return float(np.polyfit(curves.mean(axis=1), curves[first] - curves[second], 1)[0])


def _value(
    table: pd.DataFrame, number: int, key: str, label: str, column: str = "p_bonferroni"
) -> float:
    values = table.loc[(table["component"] == number) & (table[key] == label), column]
    return float(values.item()) if len(values) else np.nan
