"""What a calibration tells the summary: each family's standing, the warnings and the methods."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from mnemoflow import notes
from mnemoflow.calibrate.analysis import ENOUGH_POWER, is_too_high, smallest_effect
from mnemoflow.calibrate.data.work import Sets
from mnemoflow.calibrate.experiment import Family
from mnemoflow.errors import counted
from mnemoflow.io.files import save_json
from mnemoflow.report.findings import series


def save_account(sets: Sets, table: pd.DataFrame, path: Path) -> None:
    """Warn of rates that are too high or unknown, and save what the summary and figure need."""
    n_null = sum(outcome.effect == 0 for outcome in sets.outcomes)
    families = [
        _standing(family, table[table["family"] == family.name]) for family in sets.families
    ]
    alerts = [_alert(family) for family in families if family["too_high"]]
    for text in (*alerts, *_gaps(sets, families, n_null)):
        notes.warn(text)
    account = {
        "design": sets.design,
        "limits": sets.limits,
        "families": families,
        "alerts": alerts,
        "methods": _methods(families, n_null),
    }
    save_json(account, path)


def _standing(family: Family, rows: pd.DataFrame) -> dict[str, Any]:
    null = next(rows[rows["effect"] == 0].itertuples(), None)
    return asdict(family) | {
        "sets": null.sets if null else 0,
        "false_positives": _rate(null) if null else "not tested",
        "too_high": null is not None and is_too_high(null.ci_low, family),  # type: ignore[arg-type]
        "smallest_effect": smallest_effect(rows),
        "power": _power(rows),
    }


def _rate(row: Any) -> str:
    return (
        f"{row.rate:.1%} of {counted(row.sets, 'null set')} "
        f"(95% CI {row.ci_low:.1%} to {row.ci_high:.1%})"
    )


def _power(rows: pd.DataFrame) -> str:
    """The smallest effect that is found often enough, in words. Empty if none was planted."""
    planted = rows[rows["effect"] > 0].set_index("effect")["rate"]
    if planted.empty:
        return ""
    if (least := smallest_effect(rows)) is None:
        return f"above {planted.index[-1]:g} SD, which was found in {planted.iloc[-1]:.0%}"
    smaller = " or less" if least == planted.index[0] else ""
    return f"{least:g} SD{smaller}, found in {planted[least]:.0%}"


def _alert(family: dict[str, Any]) -> str:
    return (
        f"Calibration: the false-positive rate of {family['name']} is too high. It was "
        f"{family['false_positives']}, where {100 * family['level']:g}% is promised, counting "
        f"{family['description']}. Do not take these tests' p values at face value."
    )


def _gaps(sets: Sets, families: list[dict[str, Any]], n_null: int) -> list[str]:
    """Warnings of data sets that gave no verdict."""
    gaps = []
    if refusals := Counter(outcome.refusal for outcome in sets.outcomes if outcome.refusal):
        commonest, _ = refusals.most_common(1)[0]
        gaps.append(
            f"Calibration: the analysis refused {refusals.total()} of "
            f"{counted(len(sets.outcomes), 'data set')}, mostly with: {commonest}"
        )
    if never := [family["name"] for family in families if not family["sets"]]:
        gaps.append(f"Calibration: no null set allowed a test of {series(never)}.")
    if partly := [family["name"] for family in families if 0 < family["sets"] < n_null]:
        gaps.append(f"Calibration: some null sets allowed no test of {series(partly)}.")
    return gaps


def _methods(families: list[dict[str, Any]], n_null: int) -> str:
    opening = (
        f"The analysis was calibrated on {counted(n_null, 'null data set')} made from these "
        "recordings by uncoupling them from the task"
    )
    if not (tested := [family for family in families if family["sets"]]):
        return f"{opening}, but no test could be made in them."
    rates = (f"{family['false_positives']} for {family['description']}" for family in tested)
    text = f"{opening}. The false-positive rate was {'; '.join(rates)}."
    found = [f for f in tested if f["smallest_effect"] is not None and not f["too_high"]]
    if found:
        sizes = series((f"{f['smallest_effect']:g} for {f['name']}" for f in found), most=20)
        text += (
            f" The smallest planted effect that was found in at least {ENOUGH_POWER:.0%} of data "
            f"sets, in SDs of the noise, was {sizes}."
        )
    return text
