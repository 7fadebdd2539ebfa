"""Print how often each of `reinstatement`'s tests is positive, on real subjects' recall orders.

Run it as ``python -m calibration.recall_orders FOLDER...`` on BIDS folders of free recall. Only
their events are read. Each subject's first session gets simulated power in two lobes, with drift,
content, categories, attention, spikes and a response that fades over each list.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest, rankdata

from mnemoflow import notes
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import StudyList, read_lists
from mnemoflow.reinstatement.analysis import compare_recalls, judge_reinstatement
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.sessions import simulate_session
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.threads import limit_threads

_COMMON = {"lobes": ["temporal", "frontal"], "channels_per_lobe": 4, "content": 0.8}
_STRONG = _COMMON | {"dimensions": 8, "slow_drift": 0.7}
# Drift so weak that all channels together yield about five features.
_WEAK = _COMMON | {"dimensions": 2, "spontaneous": 1.5}
# Each case's simulation, and whether context is the stronger the more a subject clusters.
CASES = {
    "null": (_STRONG | {"context": 0, "memory": 0}, False),
    "even": (_STRONG | {"context": 0.7}, False),
    "linked": (_STRONG | {"context": 1}, True),
    "weak_null": (_WEAK | {"context": 0, "memory": 0}, False),
    "weak_even": (_WEAK | {"context": 1}, False),
    "weak_linked": (_WEAK | {"context": 1}, True),
}


def first_sessions(folders: list[Path]) -> dict[str, list[StudyList]]:
    sessions: dict[str, list[StudyList]] = {}
    for events in (events for folder in folders for events in find_events(folder)):
        if events.subject not in sessions and (
            lists := read_lists(events.path, ReinstatementSettings().events, events.name)
        ):
            sessions[events.subject] = lists
    return sessions


def run_study(
    sessions: dict[str, list[StudyList]], case: str, variant: str, rng: np.random.Generator
) -> dict[str, float]:
    """Whether each test is positive in one study, and some figures that describe it."""
    options, linked = CASES[case]
    settings = ReinstatementSettings.model_validate(
        {"variant": variant, "log_power": True, "window_search": {"enabled": False}}
        | {"regions": {lobe: lobe for lobe in options["lobes"]}, "sign_flips": 2000}
    )
    sequences = Sequences.of([(name, one) for name, lists in sessions.items() for one in lists])
    scores = {
        name: own.further_clustering.get("temporal_clustering_adjusted", own.temporal_clustering)
        for name, own in sequences.by_subject()
    }
    ranks = rankdata(np.nan_to_num([scores[name] for name in sessions], nan=0.5)) / len(sessions)
    compared = compare_recalls(
        (
            simulate_session(
                name, lists, rank if linked else 1, Simulation(**options), settings, rng
            )
            for (name, lists), rank in zip(sessions.items(), ranks, strict=True)
        ),
        settings,
    )
    judged = judge_reinstatement(compared.profiles, sequences, settings, int(rng.integers(2**31)))
    links = judged.correlations.query("region == 'all'").set_index(["neural", "measure"])["p"]
    memory, whole = judged.subsequent_memory, judged.reinstatement.iloc[0]
    planted = (memory["region"] != "frontal") & (memory["band"] == "gamma")
    found = {
        "context": judged.reinstatement["p"].min(),
        "correlation, corrected": judged.correlations["p_corrected"].min(),
        **{f"correlation of {n} with {m}": p for (n, m), p in links.items() if "temporal" in m},
        "correlation of neural_slope with primacy": links["neural_slope", "primacy"],
        "memory, where it can be planted": memory.loc[planted, "p_corrected"].min(),
        "memory, elsewhere": memory.loc[~planted, "p_corrected"].min(),
        "memory, anywhere": memory["p_corrected"].min(),
    }
    return {name: np.nan if np.isnan(p) else float(p < 0.05) for name, p in found.items()} | {
        "mean features": compared.features.query("region == 'all'")["features"].median(),
        **{f"mean {name}": whole[name] for name in ("subjects", "t_backward", "t_forward")},
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m calibration.recall_orders", description=__doc__
    )
    parser.add_argument("folders", nargs="+", type=Path, help="their subjects make one study")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--variant", choices=("strict", "published"), default="strict")
    parser.add_argument("--studies", type=int, default=200, help="for each case")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(1)
    print("case\ttest\tstudies\tpositive\trate\tci_low\tci_high")
    with notes.recording(quiet=True):
        sessions = first_sessions(arguments.folders)
    for case in arguments.cases:
        rng, studies = np.random.default_rng([arguments.seed, list(CASES).index(case)]), []
        for _ in range(arguments.studies):
            with notes.recording(quiet=True):
                studies.append(run_study(sessions, case, arguments.variant, rng))
        for name, column in pd.DataFrame(studies).items():
            if len(values := column.dropna()) and str(name).startswith("mean"):
                print(case, name, len(values), "", f"{values.mean():.2f}", sep="\t", flush=True)
            elif len(values):
                interval = binomtest(positive := int(values.sum()), len(values)).proportion_ci()
                rates = (f"{rate:.3f}" for rate in (values.mean(), interval.low, interval.high))
                print(case, name, len(values), positive, *rates, sep="\t", flush=True)


if __name__ == "__main__":
    main()
