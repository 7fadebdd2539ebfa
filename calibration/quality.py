"""Print how often the quality check flags the timing of simulated studies.

Run it as ``python -m calibration.quality``. The simulation shares no code with the check. Its
haemodynamic response changes shape with its peak, which varies between subjects and groups.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter
from scipy.stats import gamma

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.quality.analysis import GroupQuality, judge_quality, measure_subject
from mnemoflow.quality.scans import RunEvents, RunScans, Scans
from mnemoflow.threads import limit_threads

TR_S, VOLUMES, RUNS = 2.0, 150, 2
PEAK_SD_S, GROUP_OFFSET_S = 0.8, 1.5
_BRAIN = Mask(Grid((8, 8, 5), np.diag([8.0, 8, 8, 1])), np.ones((8, 8, 5), dtype=bool))
_CLOCK_S = np.arange(0, TR_S * VOLUMES + 2, 0.05)


def _jittered(rng: np.random.Generator) -> RunEvents:
    onsets_s = 14 + np.cumsum(rng.uniform(3, 11, 60))
    onsets_s = onsets_s[onsets_s < 280]
    return RunEvents(onsets_s, np.ones(len(onsets_s)), rng.choice(["a", "b"], len(onsets_s)))


def _blocks(rng: np.random.Generator) -> RunEvents:
    return RunEvents(16.0 + 36 * np.arange(8), np.full(8, 20.0), np.tile(["a", "b"], 4))


def _slow(rng: np.random.Generator) -> RunEvents:
    return RunEvents(16.0 + 16 * np.arange(17), np.full(17, 2.0), np.full(17, "a"))


DESIGNS: dict[str, Callable[[np.random.Generator], RunEvents]] = {
    "jittered": _jittered,
    "blocks": _blocks,
    "slow": _slow,
}


@dataclass(frozen=True)
class Study:
    """`shift_s` is added to the onsets that are listed. `size` is a response's peak in noise SD."""

    design: str = "jittered"
    subjects: int = 12
    shift_s: float = 0.0
    shifted: int | None = None
    """How many subjects, from the first, have the shift. The default is all."""
    size: float = 1.5
    offset_s: float | None = None
    """Of the group's mean peak. The default draws it evenly from ±1.5 s."""


def simulate_subject(
    label: str, study: Study, peak_s: float, shift_s: float, rng: np.random.Generator
) -> Scans:
    """Rising and falling regions among spontaneous networks, drift and a bright start."""
    times_s = 1.0 + TR_S * np.arange(VOLUMES)
    lags_s = _CLOCK_S[_CLOCK_S < 40]
    kernel = gamma.pdf(lags_s, peak_s + 1) - rng.uniform(0.1, 0.3) * gamma.pdf(lags_s, peak_s + 11)
    n = _BRAIN.n_voxels
    gains = {kind: np.zeros(n) for kind in "ab"}
    for kind, own in (("a", slice(0, 15)), ("b", slice(8, 23))):
        gains[kind][own] = study.size * rng.uniform(0.3, 1, 15)
        gains[kind][30:45] = -0.5 * study.size * rng.uniform(0.3, 1, 15)
    networks = rng.standard_normal((4, n)) * (rng.random((4, n)) < 0.2)
    networks[0] = 0.5
    brightening = rng.uniform(0, 6, n)

    def response(onsets_s: np.ndarray, duration_s: float) -> np.ndarray:
        elapsed_s = _CLOCK_S[:, None] - onsets_s
        boxes = ((elapsed_s >= 0) & (elapsed_s < duration_s)).sum(axis=1)
        return fftconvolve(boxes, kernel)[: len(_CLOCK_S)]

    runs = []
    for number in range(RUNS):
        events = DESIGNS[study.design](rng)
        duration_s = events.durations_s[0]
        bold = lfilter([np.sqrt(1 - 0.3**2)], [1, -0.3], rng.standard_normal((VOLUMES, n)), axis=0)
        bold += lfilter([0.6], [1, -0.8], rng.standard_normal((VOLUMES, 4)), axis=0) @ networks
        bold += np.outer(np.linspace(-1, 1, VOLUMES), rng.standard_normal(n))
        bold += np.outer(np.exp(-np.arange(VOLUMES)), brightening)
        height = response(np.zeros(1), duration_s).max()
        for kind, gain in gains.items():
            course = response(events.onsets_s[events.kinds == kind], duration_s) / height
            bold += np.outer(np.interp(times_s, _CLOCK_S, course), gain)
        listed = RunEvents(events.onsets_s + shift_s, events.durations_s, events.kinds)
        load = (100 + bold).astype(np.float32).copy
        runs.append(RunScans(f"run-{number + 1}", "task", load, times_s, listed))
    return Scans(label, runs, _BRAIN, _BRAIN)


def run_study(study: Study, rng: np.random.Generator) -> tuple[GroupQuality, np.ndarray]:
    """The check's findings, and each subject's true lag."""
    offset_s = rng.uniform(-GROUP_OFFSET_S, GROUP_OFFSET_S)
    offset_s = offset_s if study.offset_s is None else study.offset_s
    peaks_s = np.maximum(5 + offset_s + rng.normal(0, PEAK_SD_S, study.subjects), 1)
    shifts_s = np.zeros(study.subjects)
    shifts_s[: study.shifted] = study.shift_s
    subjects = [
        measure_subject(simulate_subject(str(n), study, *own, rng), int(rng.integers(2**31)))
        for n, own in enumerate(zip(peaks_s, shifts_s, strict=True))
    ]
    return judge_quality(subjects), peaks_s - 5 - shifts_s


def timing_flagged(group: GroupQuality) -> np.ndarray:
    return np.array([any(flag.startswith("timing") for flag in own) for own in group.flags])


def _cases(rng: np.random.Generator) -> dict[str, dict]:
    sign = rng.choice([-1, 1])
    return {
        "no response": {"size": 0.0},
        "right": {},
        "right, weak": {"size": 1.0},
        "right, group off by 1.5 s": {"offset_s": sign * GROUP_OFFSET_S},
        **{f"all off by {s} s": {"shift_s": sign * s} for s in (2, 4, 6)},
        **{f"one off by {s} s": {"shift_s": sign * s, "shifted": 1} for s in (4, 6)},
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m calibration.quality", description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--studies", type=int, default=30, help="for each design and case")
    parser.add_argument("--subjects", type=int, default=12)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(1)
    print("design\tcase\tstudies\tflagged\tsubjects\twith_lag\tflagged\tlag_error_rms_s")
    for design in arguments.designs:
        for number, case in enumerate(_cases(np.random.default_rng(0))):
            flagged, errors_s = [], []
            for index in range(arguments.studies):
                rng = np.random.default_rng([arguments.seed, len(design), number, index])
                study = Study(design, arguments.subjects, **_cases(rng)[case])
                group, true_s = run_study(study, rng)
                lags_s = np.array([subject.responses[0].lag_s for subject in group.subjects])
                flagged.append(timing_flagged(group)[: study.shifted])
                errors_s += (lags_s - true_s)[: study.shifted].tolist()
            known = np.array(errors_s)[np.isfinite(errors_s)]
            rms = f"{np.sqrt(np.mean(known**2)):.2f}" if len(known) else "n/a"
            studies = len(flagged), np.any(flagged, axis=1).sum()
            subjects = len(errors_s), len(known), np.sum(flagged)
            print(design, case, *studies, *subjects, rms, sep="\t", flush=True)


if __name__ == "__main__":
    main()
