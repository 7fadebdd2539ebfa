"""Group results, as tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from mnemoflow import notes
from mnemoflow.reinstatement.behavior import Sequences, mean_curve, score_subjects
from mnemoflow.reinstatement.correlation import correlation_table
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.similarity import mean_present
from mnemoflow.reinstatement.slopes import (
    DIRECTIONS,
    Verdicts,
    absolute_lag_slope,
    corrected_p_of_falls,
    fit_line,
    judge,
    lag_zero_advantage,
    mean_test,
)
from mnemoflow.stats.anova import rm_anova
from mnemoflow.stats.recall import mean_and_sem

NOT_ENOUGH = "not enough data"
MEASURES = ("temporal_clustering", "primacy", "recency")
_FURTHER_MEASURES = ("temporal_clustering_adjusted", "category_crp", "semantic_clustering")


def group_tables(
    profiles: Profiles, sequences: Sequences, settings: ReinstatementSettings, seed: int
) -> dict[str, pd.DataFrame]:
    """Return every table of the neural analysis, by name."""
    strict, rng = settings.variant == "strict", np.random.default_rng(seed)
    verdicts = judge(profiles.tested, strict, settings.min_subjects, settings.sign_flips, rng)
    n_subjects = verdicts.falls.n[:, 0].min(axis=-1)
    if strict and 0.5 ** n_subjects.max() >= settings.alpha and np.isfinite(verdicts.p).any():
        notes.warn(f"With {n_subjects.max()} subjects, no sign-flip test can reach `alpha`.")
    group = _Group(profiles, verdicts, settings)
    scores = score_subjects(sequences, settings.primacy_positions, settings.recency_positions)
    measures = [*MEASURES, *(name for name in _FURTHER_MEASURES if name in scores)]
    effects = group.effects().merge(scores[["subject", *measures]], on="subject")
    effects["neural_backward"] = -effects["slope_backward"]
    reported = [names for _, _, names in group.reported()]
    return {
        "reinstatement": group.reinstatement(),
        "windows": group.windows(),
        "lag_profiles": group.lag_profiles(),
        "effects": effects,
        "correlations": correlation_table(effects, reported, measures, settings, rng),
        "median_split": _median_split(effects, sequences, settings),
        **_drift(profiles, settings.min_subjects),
        **_bands(profiles, settings),
        **_memory(profiles, settings, rng),
    }


@dataclass(frozen=True)
class _Group:
    profiles: Profiles
    verdicts: Verdicts
    settings: ReinstatementSettings

    def reported(self) -> Iterator[tuple[int, int, dict[str, str]]]:
        """Each region's fixed window and its best one: two indices, and their names."""
        for region, name in enumerate(self.profiles.regions.tolist()):
            yield region, 0, {"region": name, "window": "fixed"}
            if np.isfinite(self.verdicts.p[region, 1:]).any():
                best = int(self.verdicts.best_windows[region])
                yield region, best, {"region": name, "window": "best"}

    def reinstatement(self) -> pd.DataFrame:
        rows = []
        for region, window, names in self.reported():
            advantage = lag_zero_advantage(self.profiles.tested[:, region, :, window])
            zero = mean_test(advantage, self.settings.min_subjects)
            lag_zero = {"t_lag0": float(zero.t), "p_lag0": float(zero.p)}
            rows.append(names | self._test(region, window) | lag_zero)
        return pd.DataFrame(rows)

    def windows(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"region": name, **self._test(region, window)}
            for region, name in enumerate(self.profiles.regions.tolist())
            for window in range(1, self.verdicts.p.shape[1])
            if np.isfinite(self.verdicts.p[region, window])
        )

    def lag_profiles(self) -> pd.DataFrame:
        lags = np.arange(-self.settings.max_lag, self.settings.max_lag + 1)
        curves = []
        for region, window, names in self.reported():
            observed = self.profiles.observed[:, region, :, window]
            tested = self.profiles.tested[:, region, :, window]
            parts = {"observed": observed}
            if self.settings.variant == "strict":
                parts |= {"confounds": observed - tested, "corrected": tested}
            curves += [mean_curve(v, **names, curve=curve, lag=lags) for curve, v in parts.items()]
        return pd.concat(curves).query("subjects > 0")

    def effects(self) -> pd.DataFrame:
        frames, lines = [], self.verdicts.lines
        for region, window, names in self.reported():
            profile = self.profiles.tested[:, region, :, window]
            both = absolute_lag_slope(profile)
            columns = {
                "subject": self.profiles.subjects,
                **names,
                "recalls": self.profiles.n_recalls[:, region].astype(int),
                "neural_t": -both.t,
                "neural_slope": -both.slope,
                "lag0_advantage": lag_zero_advantage(profile),
            }
            for index, direction in enumerate(DIRECTIONS):
                columns[f"slope_{direction}"] = lines.slope[:, region, window, index]
                columns[f"t_{direction}"] = lines.t[:, region, window, index]
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames).query("recalls > 0")

    def _test(self, region: int, window: int) -> dict[str, Any]:
        start_s, end_s = self.settings.recall_windows_s[window]
        falls, p = self.verdicts.falls, self.verdicts.p[region, window]
        found = "reinstatement" if p < self.settings.alpha else "not found"
        row = {
            "start_s": start_s,
            "end_s": end_s,
            "subjects": falls.n[region, window].min(),
            "result": NOT_ENOUGH if np.isnan(p) else found,
            "p": p,
        }
        slopes, errors, _ = mean_and_sem(self.verdicts.lines.slope[:, region, window])
        for index, direction in enumerate(DIRECTIONS):
            row[f"slope_{direction}"] = slopes[index]
            row[f"sem_{direction}"] = errors[index]
            row[f"t_{direction}"] = falls.t[region, window, index]
            row[f"p_{direction}"] = falls.p[region, window, index]
        return row


def _median_split(
    effects: pd.DataFrame, sequences: Sequences, settings: ReinstatementSettings
) -> pd.DataFrame:
    """Serial position curves of the subjects above the median neural effect, and of the rest."""
    early, late = settings.primacy_positions, settings.recency_positions
    curves = {subject: own.aligned_curve(early, late) for subject, own in sequences.by_subject()}
    positions = [*map(str, range(1, early + 1)), "middle"]
    positions += [f"last-{k}" if k else "last" for k in reversed(range(late))]
    frames = []
    fixed = effects[effects.window == "fixed"].dropna(subset="neural_t")
    for region, own in fixed.groupby("region", sort=False):
        if len(own) >= settings.min_subjects:
            halves = np.where(own.neural_t > own.neural_t.median(), "strong", "weak")
            for half, subjects in own.subject.groupby(halves):
                values = np.array([curves[subject] for subject in subjects])
                frames.append(mean_curve(values, region=region, half=half, position=positions))
    return pd.concat(frames) if frames else pd.DataFrame()


def _drift(profiles: Profiles, min_subjects: int) -> dict[str, pd.DataFrame]:
    distances = np.arange(1, profiles.drift.shape[-1] + 1)
    lines = fit_line(distances, profiles.drift)
    test = mean_test(lines.t, min_subjects)
    curves = [
        mean_curve(profiles.drift[:, region], region=name, distance=distances)
        for region, name in enumerate(profiles.regions.tolist())
    ]
    tests = {"subjects": test.n, "slope": mean_present(lines.slope), "t": test.t, "p": test.p}
    return {
        "drift": pd.DataFrame({"region": profiles.regions, **tests}),
        "drift_curves": pd.concat(curves).query("subjects > 0"),
    }


def _bands(profiles: Profiles, settings: ReinstatementSettings) -> dict[str, pd.DataFrame]:
    bands, ranks = list(settings.bands_hz), np.arange(1, profiles.share_kept.shape[-1] + 1)
    weights, tests, kept = [], [], []
    for region, name in enumerate(profiles.regions.tolist()):
        kept.append(mean_curve(profiles.share_kept[:, region], region=name, rank=ranks))
        values = profiles.band_weights[:, region]
        values = values[np.isfinite(values).all(axis=1)]
        weights.append(
            mean_curve(values, region=name, band=bands).assign(ci_within=_within(values))
        )
        test = dict.fromkeys(("F", "df1", "df2", "epsilon", "p"), np.nan)
        if len(values) >= settings.min_subjects and len(bands) > 1:
            effect = rm_anova(values, ["band"])["band"]
            test = {key: float(getattr(effect, key)) for key in test}
        tests.append({"region": name, "subjects": len(values), **test})
    return {
        "band_weights": pd.concat(weights).query("subjects > 0"),
        "band_anova": pd.DataFrame(tests),
        "components_kept": pd.concat(kept).query("subjects > 0"),
    }


def _within(values: NDArray[np.float64]) -> float:
    """Half the 95% within-subject interval of Loftus and Masson (1994), for (subjects, levels)."""
    if min(values.shape) < 2:
        return np.nan
    df = (len(values) - 1) * (values.shape[1] - 1)
    residuals = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    return float(special.stdtrit(df, 0.975) * np.sqrt(np.sum(residuals**2) / df / len(values)))


def _memory(
    profiles: Profiles, settings: ReinstatementSettings, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The contrast is not the paper's, so both variants correct it, over regions and bands."""
    labels: dict[str, Any] = {
        "subject": profiles.subjects,
        "region": profiles.regions,
        "band": list(settings.bands_hz),
    }
    values = profiles.memory
    if values is None:
        values = np.full([len(own) for own in labels.values()], np.nan)
    by_subject = pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(
        index=False
    )
    test, (mean, sem, _) = mean_test(values, settings.min_subjects), mean_and_sem(values)
    both_ways = np.stack([values, -values], axis=-1)
    p = corrected_p_of_falls(both_ways, settings.min_subjects, settings.sign_flips, rng).min(
        axis=-1
    )
    # Two-sided sign flips of n subjects give no p below 2¹⁻ⁿ.
    p[np.isnan(test.t) | (0.5 ** (test.n - 1.0) >= settings.alpha)] = np.nan
    found = np.where(p < settings.alpha, np.where(mean > 0, "higher", "lower"), "not found")
    half_width = special.stdtrit(np.maximum(test.n - 1, 1), 0.975) * sem
    columns = {
        "subjects": test.n,
        "result": np.where(np.isnan(p), NOT_ENOUGH, found),
        "contrast": mean,
        "ci_low": mean - half_width,
        "ci_high": mean + half_width,
        "t": test.t,
        "p": test.p,
        "p_corrected": p,
    }
    tests = by_subject[["region", "band"]][: mean.size]
    return {
        "subsequent_memory": tests.assign(**{name: own.ravel() for name, own in columns.items()}),
        "subsequent_memory_subjects": by_subject.assign(contrast=values.ravel()).dropna(),
    }
