"""`cmr` under `strict`, on data that break one assumption after another.

    python -m calibration.cmr_violations SHARED [CASE ...]

SHARED holds data/polyn2009 and data/sherlock2017. Each study has 20 subjects with 10 lists, except
that Sherlock has 17 people.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.stats import binomtest

from calibration.cmr import MASK, PLANTED, correct, quick_settings, recall_run, simulate_signal
from mnemoflow import cmr, notes
from mnemoflow.cmr.parameters import KRAGEL_2015, NAMES
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.cmr.subjects import PooledSignal
from mnemoflow.io.fmri.grid import Grid, Mask, smooth
from mnemoflow.io.fmri.images import load_volume
from mnemoflow.io.free_recall.table import RecallList
from mnemoflow.io.public.sherlock_pins import MASK as SHERLOCK_MASK
from mnemoflow.simulate.cmr.generate import Subject, bursts
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.stats.recall import INTRUSION
from mnemoflow.threads import limit_threads

SETTINGS = quick_settings()
_LISTS, _LENGTH = 10, 24
_POLYN_PERIOD_S = 90.0
_SHERLOCK_TR_S = 1.5

_Outcome = dict[str, bool]


@cache
def real_lists(shared: Path) -> list[list[tuple[NDArray, NDArray]]]:
    """Each subject's responses and their times, list by list (Polyn, Norman and Kahana, 2009)."""
    path = shared / "data/polyn2009/PolyEtal09_data.mat"
    data = loadmat(path, simplify_cells=True)["data"]["co"]
    by_subject: dict[int, list[tuple[NDArray, NDArray]]] = {}
    for subject, row, times_ms in zip(data["subject"], data["recalls"], data["times"], strict=True):
        said = np.where(row < 0, INTRUSION, row).astype(np.int64)[row != 0]
        by_subject.setdefault(subject, []).append((said, times_ms[row != 0] / 1000))
    return list(by_subject.values())


def _real_times(shared: Path, said: NDArray, rng: np.random.Generator) -> NDArray:
    """The times of a real list with as many responses, pressed into the simulated period."""
    times = [own for lists in real_lists(shared) for _, own in lists]
    gaps = np.abs(np.array([len(own) for own in times]) - len(said))
    own = times[rng.choice(np.flatnonzero(gaps == gaps.min()))] * 74 / _POLYN_PERIOD_S
    return np.interp(np.linspace(0, 1, len(said)), np.linspace(0, 1, len(own)), own)


def _null_outcome(pooled: PooledSignal, seed: int) -> _Outcome:
    correction, baseline = correct(pooled, SETTINGS, seed)
    trends = cmr.follow_axis(pooled, baseline, SETTINGS, seed).trends
    clusters = any(found.significant.any() for found in correction.clusters.values())
    return {"any cluster": clusters, "any trend": trends["significant"].any()}


def simulated(shared: Path, seed: int, **changes: float) -> _Outcome:
    """The paper's behaviour at real times, with sources and evoked responses of one noise SD."""
    options = {"subjects": 20, "runs": 1, "lists_per_run": _LISTS, "source_sd": 1, "nu_tr": 0}
    design = Simulation.model_validate(options | {"nu_rs": 0} | changes)
    timing = partial(_real_times, shared)
    pooled = simulate_signal(design, MASK, PLANTED, SETTINGS, seed, KRAGEL_2015, timing)
    if not design.nu_tr:
        return _null_outcome(pooled, seed)
    correction, _ = correct(pooled, SETTINGS, seed)
    outcome = {}
    for row, model in enumerate(("tr", "rs")):
        found = (correction.clusters[model].significant_labels > 0) & (correction.scores[row] > 0)
        outcome[f"{model} in its region"] = found[PLANTED[row]].any()
        outcome[f"{model} in the unlinked region"] = found[PLANTED[3]].any()
    return outcome


@cache
def _sherlock(shared: Path) -> tuple[list[NDArray], Mask]:
    """Each person's film run (volumes, voxels), smoothed."""
    folder = shared / "data/sherlock2017"
    values, grid = load_volume(folder / SHERLOCK_MASK)
    ijk = np.argwhere(values > 0)
    inside = (values > 0)[tuple(map(slice, ijk.min(axis=0), ijk.max(axis=0) + 1))]
    mask = Mask(Grid(inside.shape, grid.affine), inside)
    listed = np.ravel_multi_index(tuple(mask.ijk.T), inside.shape, order="F").argsort().argsort()
    runs = [
        loadmat(path)["rdata"][listed].T for path in sorted(folder.glob("subjects/*/*movie/*.mat"))
    ]
    return [smooth(mask.unmask(run), mask.grid, SETTINGS.fwhm_mm)[inside].T for run in runs], mask


def real(shared: Path, seed: int) -> _Outcome:
    """Real recalls over real BOLD, with a response to each recall added to half of the voxels."""
    rng, (scans, mask) = np.random.default_rng(seed), _sherlock(shared)
    people = [lists for lists in real_lists(shared) if len(lists) >= _LISTS]
    starts_s, shift_s, subjects = 30 + 120.0 * np.arange(_LISTS), rng.uniform(-2, 1.5), {}
    frame_times_s = np.arange(0, starts_s[-1] + 110, _SHERLOCK_TR_S)
    responding = mask.ijk[:, 1] > np.median(mask.ijk[:, 1])
    for number, (scan, person) in enumerate(zip(scans, rng.permutation(len(people)), strict=False)):
        first = rng.integers(len(scan) - len(frame_times_s))
        responses, times_s = zip(*people[person][:_LISTS], strict=True)
        onsets_s = tuple(start + own for start, own in zip(starts_s, times_s, strict=True))
        evoked = bursts(Response.draw(shift_s, 0.8, rng), np.concatenate(onsets_s), frame_times_s)
        bold = scan[first:][: len(frame_times_s)]
        bold = bold + np.outer(evoked.sum(axis=1), responding * bold.std(axis=0))
        said = (responses, onsets_s, starts_s, _LENGTH, _POLYN_PERIOD_S)
        run = recall_run(str(number), bold, frame_times_s, *said)
        subjects[str(number)] = cmr.sample_signal([run], mask, SETTINGS)
    return _null_outcome(cmr.pool_signals(subjects), seed)


def column(shared: Path, seed: int) -> _Outcome:
    """Real recalls and a measure that falls over lists, steps up halfway and rises in time."""
    rng, people = np.random.default_rng(seed), real_lists(shared)
    lists, values = [], []
    for person in rng.permutation(len(people))[:20]:
        for index, (said, times_s) in enumerate(people[person]):
            level = np.exp(-index / 3) + (index > 7) * rng.normal(0.5, 0.1)
            values.append(level + times_s / 45 + rng.standard_normal(len(said)))
            lists.append(RecallList(str(person), "", _LENGTH, said, times_s, values[-1]))
    recalls, kept = first_recalls(lists)
    measure = cmr.scale_measure(recalls, np.concatenate(values)[kept], SETTINGS)
    fitted = cmr.fit_behavior(measure.recalls, SETTINGS, seed, measure.signal, resample=False)
    link = cmr.link_measure(measure.recalls, measure.signal, fitted.fit, SETTINGS, seed).link
    return {"any link": link["significant"].any()}


def coverage(shared: Path, seed: int) -> _Outcome:
    """Whether each interval holds the mean of the population's parameters."""
    rng, design = np.random.default_rng(seed), Simulation(behavior_sd=0.2)
    people = [Subject.draw(design, rng, KRAGEL_2015).behavior for _ in range(20)]
    rows = [cmr.generate_recalls(own, _LISTS, _LENGTH, rng.integers(2**31)) for own in people]
    recalls = cmr.Recalls.from_matrix(np.vstack(rows), _LENGTH, np.arange(20).repeat(_LISTS))
    table = cmr.fit_behavior(recalls, SETTINGS, seed).parameters
    truth = KRAGEL_2015.to_array()[: len(table)]
    return dict(zip(NAMES, (table["ci_low"] <= truth) & (truth <= table["ci_high"]), strict=False))


CASES: dict[str, Callable[[Path, int], _Outcome]] = {
    "leading": partial(simulated, hrf_shift_s=-2, evoked=3),
    "late": partial(simulated, hrf_shift_s=1.5, evoked=3),
    "trends": partial(simulated, trend=1.5, evoked=2, runs=2, lists_per_run=_LISTS // 2),
    "slopes": partial(simulated, nu_sd=1, source_sd=2),
    "real": real,
    "column": column,
    "power": partial(simulated, nu_tr=0.3, nu_rs=1.1, source_sd=2),
    "weak": partial(simulated, nu_tr=0.3, nu_rs=1.1),
    "coverage": coverage,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(1)
    print("case\toutcome\tstudies\tcount\trate\tci_low\tci_high")
    for name in arguments.cases or CASES:
        counts: Counter[str] = Counter()
        seeds = np.random.default_rng([arguments.seed, *name.encode()]).integers(
            2**31, size=arguments.studies
        )
        for seed in seeds.tolist():
            with notes.recording(quiet=True):
                counts.update({k: int(v) for k, v in CASES[name](arguments.shared, seed).items()})
        for outcome, count in counts.items():
            interval = binomtest(count, len(seeds)).proportion_ci()
            rates = (f"{rate:.3f}" for rate in (count / len(seeds), interval.low, interval.high))
            print(name, outcome, len(seeds), count, *rates, sep="\t", flush=True)


if __name__ == "__main__":
    main()
