"""Recognition performance: rates, d′, c and latency, with paired tests between conditions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from mnemoflow.searchlight.design import Judgements

PHASES = {"train": ("positive", "negative"), "test": ("related_lure", "unrelated_lure")}
SCORES = {
    "hit_rate": "Share of answered studied items called “old”",
    "false_alarm_rate": "Share of answered lures called “old”",
    "d_prime": "Sensitivity, z(hits) − z(false alarms); rates of 0 and 1 move in by half a trial",
    "criterion": "Bias c, −(z(hits) + z(false alarms)) / 2; higher is more cautious",
    "hit_latency_s": "Mean response time of hits",
    "rejection_latency_s": "Mean response time of correct rejections",
}
_PLACE = {
    "phase": "`train` or `test`",
    "condition": "In training, the class of the block; in the test, the kind of lure",
}
SUBJECT_COLUMNS = {
    "subject": "Subject",
    **_PLACE,
    "studied": "Answered studied items",
    "lures": "Answered lures",
    **SCORES,
}
GROUP_COLUMNS = {
    **_PLACE,
    "measure": "A column of the table of subjects' behaviour",
    "subjects": "Subjects with a value",
    "mean": "Mean across subjects",
    "sem": "Standard error of that mean",
}
TEST_COLUMNS = {
    "phase": _PLACE["phase"],
    "measure": GROUP_COLUMNS["measure"],
    "first": "The condition subtracted from",
    "second": "The condition subtracted",
    "difference": "Mean difference across subjects",
    "t": "Paired t statistic",
    "df": "Degrees of freedom",
    "p": "Two-sided p, uncorrected",
}


def score(trials: Judgements) -> dict[str, float]:
    """The counts and `SCORES` of one subject in one condition."""
    rates, z = [], []
    for shown in (trials.studied, ~trials.studied):
        n, n_old = shown.sum(), (shown & trials.said_old).sum()
        rates.append(n_old / n if n else np.nan)
        z.append(special.ndtri(np.clip(n_old, 0.5, n - 0.5) / n) if n else np.nan)
    correct = trials.studied == trials.said_old
    return {
        "studied": int(trials.studied.sum()),
        "lures": int((~trials.studied).sum()),
        "hit_rate": rates[0],
        "false_alarm_rate": rates[1],
        "d_prime": z[0] - z[1],
        "criterion": -(z[0] + z[1]) / 2,
        "hit_latency_s": pd.Series(trials.latency_s[correct & trials.studied]).mean(),
        "rejection_latency_s": pd.Series(trials.latency_s[correct & ~trials.studied]).mean(),
    }


def score_table(subjects: Mapping[str, Mapping[str, Judgements]]) -> pd.DataFrame:
    """One row for each subject and each of their conditions in `PHASES`; see `SUBJECT_COLUMNS`."""
    phase_of = {condition: phase for phase, pair in PHASES.items() for condition in pair}
    rows = [
        {"subject": subject, "phase": phase_of[condition], "condition": condition} | score(trials)
        for subject, conditions in subjects.items()
        for condition, trials in conditions.items()
    ]
    return pd.DataFrame(rows, columns=list(SUBJECT_COLUMNS))


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Means across subjects; see `GROUP_COLUMNS`."""
    rows = [
        (phase, condition, measure, own[measure].count(), own[measure].mean(), own[measure].sem())
        for (phase, condition), own in scores.groupby(["phase", "condition"], sort=False)
        for measure in SCORES
    ]
    return pd.DataFrame(rows, columns=list(GROUP_COLUMNS))


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Compare each phase's two conditions; see `TEST_COLUMNS`."""
    rows = []
    for phase, (first, second) in PHASES.items():
        own = scores[scores.phase == phase]
        if not {first, second} <= set(own.condition):
            continue
        for measure in SCORES:
            if phase == "test" and measure.startswith("hit_"):
                continue  # Both kinds of lure are scored against the same studied items.
            paired = own.pivot(index="subject", columns="condition", values=measure)
            gaps = (paired[first] - paired[second]).dropna()
            df = max(len(gaps) - 1, 0)
            t = gaps.mean() / gaps.sem() if df and gaps.sem() > 1e-12 else np.nan
            p = 2 * special.stdtr(df, -abs(t))
            rows.append((phase, measure, first, second, gaps.mean(), t, df, p))
    return pd.DataFrame(rows, columns=list(TEST_COLUMNS))
