"""The stages of a calibration: `plan_sets`, `run_sets` on any share of them, and `count_sets`."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
from scipy.stats import binomtest

from mnemoflow import notes
from mnemoflow.calibrate.experiment import Family, Verdicts
from mnemoflow.errors import InputError
from mnemoflow.settings import CalibrateSettings

ENOUGH_POWER = 0.8
_COLUMNS = ["family", "effect", "sets", "positives", "rate", "ci_low", "ci_high"]


@dataclass(frozen=True)
class Outcome:
    """One data set's verdicts. `refusal` is the error with which the analysis stopped, if any."""

    effect: float
    number: int
    verdicts: Verdicts
    refusal: str = ""


def plan_sets(settings: CalibrateSettings) -> list[tuple[float, int]]:
    """The effect and the number of each data set, null sets first."""
    counts = {0.0: settings.null_sets} | dict.fromkeys(settings.effects, settings.power_sets)
    return [(effect, number) for effect, count in counts.items() for number in range(count)]


def run_sets(
    run: Callable[[float, int], Verdicts], sets: Sequence[tuple[float, int]], seed: int | str
) -> list[Outcome]:
    """Run an `Experiment` on these sets. No outcome depends on which other sets are run."""
    outcomes, warned = [], Counter[str]()
    for effect, number in notes.progress(sets, "Data sets"):
        digest = hashlib.sha256(f"{seed}/{effect:g}/{number}".encode()).digest()
        with notes.recording(quiet=True) as noted:
            try:
                verdicts = run(effect, int.from_bytes(digest[:4]))
                plain = {name: None if v is None else bool(v) for name, v in verdicts.items()}
                outcomes.append(Outcome(effect, number, plain))
            except InputError as error:
                outcomes.append(Outcome(effect, number, {}, str(error)))
        warned.update(noted.warnings)
    # They concern made-up data, so they go to the log and not to the page.
    for text, count in warned.most_common():
        notes.logger.info("In %d of %d data sets: %s", count, len(sets), text)
    return outcomes


def count_sets(families: Sequence[Family], outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """The table `calibration`. A set in which a family was not tested does not count for it."""
    tested: dict[tuple[str, float], list[bool]] = {}
    for outcome in outcomes:
        for name, verdict in outcome.verdicts.items():
            if verdict is not None:
                tested.setdefault((name, outcome.effect), []).append(verdict)
    rows = []
    for family in families:
        for effect in sorted(effect for name, effect in tested if name == family.name):
            sets, positives = len(tested[family.name, effect]), sum(tested[family.name, effect])
            interval = binomtest(positives, sets).proportion_ci()
            rows.append((family.name, effect, sets, positives, positives / sets, *interval))
    return pd.DataFrame(rows, columns=_COLUMNS)


def is_too_high(ci_low: float, family: Family) -> bool:
    """Whether a false-positive rate's whole interval lies above the level that is promised."""
    return bool(ci_low > family.level)


def smallest_effect(rows: pd.DataFrame) -> float | None:
    """The least size among a family's rows from which every size tried is found often enough."""
    planted = rows[rows["effect"] > 0]
    missed = planted.loc[planted["rate"] < ENOUGH_POWER, "effect"]
    enough = planted.loc[planted["effect"] > max(missed, default=0), "effect"]
    return float(enough.min()) if len(enough) else None
