"""What `eica` finds beside strong networks, and in real noise: false networks, power, maps, peaks.

python -m calibration.eica_recovery [CONDITION ...] [--studies 200] [--variant strict]
python -m calibration.eica_recovery --sherlock results/datasets/sherlock2017
"""

import argparse
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from calibration.eica import FACTORS, decompose, simulate_group
from mnemoflow import eica, notes
from mnemoflow.eica._cores import core_maps
from mnemoflow.eica.cohort import Cohort
from mnemoflow.eica.data.design import design_subject
from mnemoflow.eica.data.inputs import plan
from mnemoflow.eica.data.reading import open_subject
from mnemoflow.eica.output.claims import match_networks
from mnemoflow.io.public.sherlock import source
from mnemoflow.simulate.eica import generate
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.threads import limit_threads

_Verdicts = dict[str, list[bool]]
# The noise is as smooth as the demo's is after smoothing, which is therefore left out.
_STUDY = {"voxel_mm": 12, "noise_fwhm_mm": 15, "patient_share": 1 / 3, "patient_spread": 2}
CONDITIONS = {
    "strong": Simulation(**_STUDY, recency_effect=0.8, group_effect=0.8),
    "weak": Simulation(**_STUDY, recency_effect=0.8, group_effect=0.8, amplitude=1.5),
}
ORDERS = {"estimated order": None, "order 12": 12}
"""The estimate leaves out networks that never respond. A fixed order makes components of them."""
_NAMES = [network.name for network in generate.NETWORKS]
_EFFECTS = {"recency:time": _NAMES.index("recency"), "group:time": _NAMES.index("sustained")}


def judge_study(
    group: Cohort,
    settings: eica.EicaSettings,
    planted: np.ndarray,
    latencies_s: np.ndarray,
    effects: dict[str, int],
    groups: Sequence[str],
    seed: int,
) -> _Verdicts:
    """Compare an analysis with the ``planted`` maps. ``effects`` says which has an interaction."""
    networks, _ = decompose(group, settings, seed)
    judged = eica.judge_networks(networks, group.subjects, settings, seed)
    maps = eica.threshold_maps(group, networks, judged.components, settings).maps
    grouped = settings.model_copy(update={"group_column": "group", "bootstrap_samples": 100})
    between = eica.judge_networks(networks, group.subjects, grouped, seed, groups=groups).components
    tests = pd.concat([judged.components, between[between["effect"].str.startswith("group:")]])
    found = set(tests.loc[tests["significant"], ["component", "effect"]].itertuples(False, None))

    numbers, r = match_networks(planted, networks.maps)
    numbers[~(np.abs(r) > 0.5)] = 0
    # A component can be a part of a network, or hold two.
    holds = np.abs(np.corrcoef(networks.maps, planted)[: len(networks.maps), -len(planted) :]) > 0.5
    true = {(at + 1, "time") for at in np.flatnonzero(holds.any(axis=1))}
    true |= {(at + 1, x) for x, which in effects.items() for at in np.flatnonzero(holds[:, which])}
    false = found - true
    # Any other component is either in a planted network's fringe, or where nothing responds.
    weights = core_maps(networks.maps, networks.backgrounds) ** 2
    silent = np.vecdot(weights, np.abs(planted).max(axis=0) < 0.05) > weights.sum(axis=1) / 2
    shapes = judged.shapes.set_index("component")
    return {
        "a silent network": [any(silent[x - 1] for x, _ in false)],
        "any component but the planted": [any((x, "time") not in true for x, _ in false)],
        "a false interaction": [any(":" in x and "group" not in x for _, x in false)],
        "a false group difference": [any("group" in x for _, x in false)],
        **{f"{x} is found": [(numbers[at], x) in found] for x, at in effects.items()},
        "a network has a map": [
            number in maps and maps[number].labels[np.abs(truth).argmax()] > 0
            for number, truth in zip(numbers, planted, strict=True)
        ],
        "its latency is covered": [
            shapes.loc[number, "latency_low_s"] <= true_s <= shapes.loc[number, "latency_high_s"]
            for number, true_s in zip(numbers, latencies_s, strict=True)
            if (number, "time") in found
        ],
    }


def simulated(study: Simulation, variant: str, seeds: list[int]) -> Iterator[tuple[str, _Verdicts]]:
    settings = eica.EicaSettings(
        factors=FACTORS, variant=variant, max_order=20, bootstrap_samples=500
    )
    times_s = np.arange(0, 20, 0.02)
    latencies_s = times_s[generate.mean_responses(study, times_s).argmax(axis=1)]
    for seed in seeds:
        group = simulate_group(study, settings, seed)
        truth = generate.network_maps(group.mask), latencies_s, _EFFECTS
        for name, order in ORDERS.items():
            chosen = settings.model_copy(update={"order": order})
            yield name, judge_study(group, chosen, *truth, list(generate.diagnoses(study)), seed)


def random_onsets(root: Path, variant: str, seeds: list[int]) -> Iterator[tuple[str, _Verdicts]]:
    """Two conditions of 24 events in each subject's film. Shared onsets would share its signal."""
    reading = eica.EicaSettings(tasks=["movie"], confounds=[], spike_threshold_mm=None, fwhm_mm=0)
    factors = {"kind": {"a": {}, "b": {}}}
    settings = eica.EicaSettings(factors=factors, variant=variant, bootstrap_samples=100)
    subjects = {}
    for unit in plan(source(root), reading):
        design = design_subject(unit, reading)
        bold_of, mask = open_subject(design, reading)
        subjects[unit.subject] = design.runs[0], bold_of(0)[:600], mask
    for seed in seeds:
        rng, responses = np.random.default_rng(seed), {}
        for subject, (run, bold, mask) in subjects.items():
            times_s, none = run.frame_times_s[: len(bold)], np.empty((len(bold), 0))
            onsets_s = list(np.sort(rng.uniform(times_s[0], times_s[-1], (2, 24))))
            run = replace(
                run, frame_times_s=times_s, onsets_s=onsets_s, confounds=none, spikes=none
            )
            responses[subject] = eica.estimate_responses(subject, [run], [bold], mask, settings)
        group = eica.gather_subjects(responses)
        for name, order in {"estimated order": None, "order 3": 3}.items():
            networks, estimate = decompose(
                group, settings.model_copy(update={"order": order}), seed
            )
            tests = eica.judge_networks(networks, group.subjects, settings, seed).components
            yield (
                name,
                {
                    "any effect": [tests["significant"].any()],
                    "something is tested": [tests["tested"].any()],
                    "the estimate is over 3": [estimate > 3],
                },
            )


def report(condition: str, studies: Iterator[tuple[str, _Verdicts]]) -> None:
    """Print each rate with its exact 95% interval."""
    outcomes: dict[tuple[str, str], list[bool]] = {}
    with notes.recording(quiet=True):
        for order, verdicts in studies:
            for name, values in verdicts.items():
                outcomes.setdefault((order, name), []).extend(values)
    for labels, values in outcomes.items():
        rates = [np.nan] * 3
        if values:
            rates = [np.mean(values), *binomtest(int(sum(values)), len(values)).proportion_ci()]
        print(
            condition, *labels, sum(values), len(values), *np.round(rates, 3), sep="\t", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m calibration.eica_recovery", description=__doc__
    )
    parser.add_argument("conditions", nargs="*", metavar="CONDITION", help=", ".join(CONDITIONS))
    parser.add_argument("--sherlock", type=Path, help="the converted data, to use as noise instead")
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--variant", choices=("strict", "published"), default="strict")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.conditions).difference(CONDITIONS):
        parser.error(f"no condition is named {unknown.pop()!r}")
    limit_threads(1)
    print("condition\torder\toutcome\tcount\tof\trate\tci_low\tci_high")
    for name in ["sherlock"] if arguments.sherlock else arguments.conditions or CONDITIONS:
        texts = (f"{arguments.seed}/{name}/{index}".encode() for index in range(arguments.studies))
        seeds = [int.from_bytes(hashlib.sha256(text).digest()[:4]) for text in texts]
        if arguments.sherlock:
            report(name, random_onsets(arguments.sherlock, arguments.variant, seeds))
        else:
            report(name, simulated(CONDITIONS[name], arguments.variant, seeds))


if __name__ == "__main__":
    main()
