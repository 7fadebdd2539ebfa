"""The rules by which a subject is flagged. docs/quality.md states them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mnemoflow.errors import counted
from mnemoflow.quality.subject import LONGEST_LAG_S, Response, SubjectQuality

HIGH_FD_MM = 0.5
HIGH_FD_SHARE = 0.2
JUMP_MM = 3.0
LOW_TSNR_SHARE = 2 / 3
LOW_RUN_TSNR_SHARE = 0.5
LOW_COVERAGE = 0.9
LOW_VOLUME_SHARE = 0.7
FEWEST_COMPARED = 3
# How far a group's haemodynamic response may ordinarily be from the canonical one, and how much
# subjects differ about that.
USUAL_LAG_S, SUBJECT_SD_S = 1.5, 0.8
_LAG_Z = 3.0
_FEWEST_PEERS = 4
_STRONG_Z = 6.0


def motion_flags(subject: SubjectQuality) -> Iterator[str]:
    runs = subject.displacements_mm
    means = {name: fd.mean() for name, fd in runs.items() if fd.mean() > HIGH_FD_MM}
    shares = {name: float(np.mean(fd > HIGH_FD_MM)) for name, fd in runs.items()}
    shares = {name: share for name, share in shares.items() if share > HIGH_FD_SHARE}
    jumps = {name: fd.max() for name, fd in runs.items() if fd.max() > JUMP_MM}
    if means:
        yield f"motion: mean FD of {max(means.values()):.2f} mm in {_worst(means)}"
    elif shares:
        yield f"motion: {max(shares.values()):.0%} of FD over {HIGH_FD_MM} mm in {_worst(shares)}"
    if jumps:
        yield f"motion: a jump of {max(jumps.values()):.1f} mm in {_worst(jumps)}"


def _worst(by_run: Mapping[str, float]) -> str:
    worst, rest = max(by_run, key=lambda name: by_run[name]), len(by_run) - 1
    return f"{worst}, and past the limit in {counted(rest, 'other run')}" if rest else worst


def typical(values: Sequence[float]) -> float:
    """The group's median, or NaN if too few subjects have a value."""
    known = [value for value in values if np.isfinite(value)]
    return float(np.median(known)) if len(known) >= FEWEST_COMPARED else np.nan


def signal_flags(subject: SubjectQuality, typical_tsnr: float) -> Iterator[str]:
    own = subject.tsnr
    if own < LOW_TSNR_SHARE * typical_tsnr:
        yield f"tSNR: {own:.0f}, against the group's {typical_tsnr:.0f}"
    if low := {run.name: -run.tsnr for run in subject.runs if run.tsnr < LOW_RUN_TSNR_SHARE * own}:
        yield f"tSNR: {-max(low.values()):.0f}, against the subject's {own:.0f}, in {_worst(low)}"


def coverage_flags(
    subject: SubjectQuality, coverage: float, typical_ml: float, typical_regions: float
) -> Iterator[str]:
    if coverage < LOW_COVERAGE:
        yield f"coverage: lacks {1 - coverage:.0%} of the group's usual mask"
    elif subject.volume_ml < LOW_VOLUME_SHARE * typical_ml:
        yield f"coverage: {subject.volume_ml:.3g} ml, against the group's {typical_ml:.3g} ml"
    if subject.region_coverage < LOW_COVERAGE * typical_regions:
        yield (
            f"coverage: {subject.region_coverage:.0%} of the regions, "
            f"against the group's {typical_regions:.0%}"
        )


def describe_lag(lag_s: float) -> str:
    size = f"{abs(lag_s):.1f} s" if abs(lag_s) < LONGEST_LAG_S else f"{LONGEST_LAG_S:g} s or more"
    return f"{size} {'late' if lag_s > 0 else 'early'}"


def response_flags(responses: Sequence[Response]) -> list[str]:
    """A flag, or "", for each subject's response to one task."""
    lags_s = np.array([response.lag_s for response in responses])
    variances = SUBJECT_SD_S**2 + np.square([response.lag_se_s for response in responses])
    known = np.isfinite(lags_s)
    group_s = _group_error_s(lags_s[known], variances[known])
    clarity = [response.z for response in responses if np.isfinite(response.z)]
    most_respond = len(clarity) > _FEWEST_PEERS and np.median(clarity) >= _STRONG_Z

    flags = []
    for index, response in enumerate(responses):
        peers = known & (np.arange(len(known)) != index)
        lag_s, start = response.lag_s, f"timing: the response to {response.task} is"
        if not known[index]:
            absent = most_respond and response.z < 1
            flags.append(f"response: none to {response.task}, unlike most subjects" * bool(absent))
        elif _is_outlier(lag_s, variances[index], lags_s[peers], variances[peers]):
            flags.append(f"{start} {describe_lag(lag_s)}")
        elif np.sign(group_s) * lag_s > USUAL_LAG_S:
            flags.append(f"{start} {describe_lag(lag_s)}, and the group's {describe_lag(group_s)}")
        else:
            flags.append("")
    return flags


def _group_error_s(lags_s: np.ndarray, variances: np.ndarray) -> float:
    """The group's mean lag if it is clearly more than is usual, else 0."""
    if len(lags_s) < 2:
        return 0.0
    se_s = np.sqrt(max(lags_s.var(ddof=1), variances.mean()) / len(lags_s))
    return float(lags_s.mean()) if abs(lags_s.mean()) > USUAL_LAG_S + _LAG_Z * se_s else 0.0


def _is_outlier(lag_s: float, variance: float, peers_s: np.ndarray, variances: np.ndarray) -> bool:
    """Whether a lag is too far from any usual group's, or further out than its own group's."""
    if abs(lag_s) > USUAL_LAG_S + _LAG_Z * np.sqrt(variance):
        return True
    if len(peers_s) < _FEWEST_PEERS or abs(lag_s) <= USUAL_LAG_S:
        return False
    of_median = np.pi / 2 * variances.mean() / len(peers_s)
    beyond_s = np.sign(lag_s) * (lag_s - np.median(peers_s))
    return bool(beyond_s > _LAG_Z * np.sqrt(variance + of_median))
