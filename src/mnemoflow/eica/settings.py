"""Settings of event-related ICA."""

import math
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mnemoflow.io.fmri.settings import FMRI_KEYS, FmriSettings
from mnemoflow.settings import Label, Labels, Selector, Settings

TIME = "time"
"""The name of peri-event time among the factors."""
GROUP = "group"
"""The name of the between-subject factor."""

MAX_CONDITIONS = 64
MAX_ORDER = 300
MAX_ESTIMATES = 10_000  # Clustering holds the distance between every two.

BASIS_KEYS = ("window_s", "basis", "fourier_order", "fir_bins")
DESIGN_KEYS = (
    *FMRI_KEYS,
    *BASIS_KEYS,
    "events",
    "factors",
    "nuisance_events",
    "high_pass_s",
    "spike_threshold_mm",
    "spike_following",
    "max_spike_fraction",
)

Factors = dict[Label, dict[Label, Selector]]
_Seconds = Annotated[float, Field(ge=-600, le=600)]


class IcassoSettings(Settings):
    """How often FastICA is repeated, and when a run stops."""

    runs: int = Field(30, ge=2, le=200, description="FastICA runs, each on resampled voxels.")
    max_iterations: int = Field(
        200, ge=1, le=10_000, description="A run that needs more is reported as not converged."
    )
    tolerance: float = Field(
        1e-4, ge=1e-6, le=0.1, description="A run stops when 1 − |cos| of every update is smaller."
    )


class EicaSettings(FmriSettings):
    """Event-related ICA for within-subject factors, in one group of subjects or several."""

    tasks: Labels | None = Field(None, description="The tasks to analyse. The default is all.")
    events: Selector = Field(
        {}, description="The rows of the events files to analyse. The default is all."
    )
    factors: Factors = Field(
        {},
        description="Within-subject factors, as factor → level → selector. Each combination of "
        "levels is a condition; without factors there is one. Besides columns, a selector can name "
        "`file.task`, `file.session` or `file.run`.",
    )
    group_column: Label | None = Field(
        None,
        description="The column of the participants table that names each subject's group, such "
        "as patient or control. Every effect is then also compared between the groups.",
    )
    nuisance_events: dict[Label, Selector] = Field(
        {},
        description="Other kinds of event, as name → selector, whose responses are modelled and "
        "set aside. Events that are not modelled count as baseline.",
    )
    fwhm_mm: float = Field(8.0, ge=0, le=50, description="Width of the smoothing kernel.")
    window_s: tuple[_Seconds, _Seconds] = Field(
        (-6.0, 27.0), description="Start and end of the response window, from the event's onset."
    )
    basis: Literal["fourier", "fir"] = Field(
        "fourier", description="Functions that span the window: sines and cosines, or bins."
    )
    fourier_order: int = Field(
        5,
        ge=1,
        le=30,
        description="Most cycles per window. Responses are given at 2 × order + 1 times.",
    )
    fir_bins: int = Field(11, ge=2, le=100, description="Bins per window of the `fir` basis.")
    confounds: Labels = Field(
        ["motion24"],
        description="Nuisance regressors: column names, patterns, sets such as `motion24` and "
        "`acompcor6`, or nilearn's strategies. Use `[]` for runs without confounds files.",
    )
    high_pass_s: float | None = Field(
        128.0, ge=10, description="Slower periods are removed; null keeps them."
    )
    spike_threshold_mm: float | None = Field(
        1.0,
        gt=0,
        description="A volume with more framewise displacement gets its own regressor; null for "
        "none.",
    )
    spike_following: int = Field(
        2, ge=0, le=20, description="Volumes after a spike that also get their own regressor."
    )
    max_spike_fraction: float = Field(
        0.5, ge=0, le=1, description="A run that loses more of its volumes to spikes is excluded."
    )
    order: int | None = Field(
        None, ge=1, le=MAX_ORDER, description="Number of components. The default estimates it."
    )
    max_order: int = Field(
        70, ge=1, le=MAX_ORDER, description="A higher estimate is cut to this, with a warning."
    )
    icasso: IcassoSettings = Field(IcassoSettings(), description="The repeated FastICA runs.")
    jobs: int = Field(
        1, ge=1, le=200, description="Jobs that share the FastICA runs. It changes no result."
    )
    min_stability: float = Field(
        0.8, ge=0, le=1, description="`strict` tests only components that are at least this stable."
    )
    alpha: float = Field(
        0.05, gt=0, lt=1, description="Family-wise error rate, over components × effects."
    )
    voxel_p: float = Field(
        0.001, gt=0, le=0.01, description="Cluster-forming threshold of the maps, in each tail."
    )
    covariates: Labels = Field(
        [], description="Numeric columns of the participants table to correlate with responses."
    )
    integral_s: tuple[_Seconds, _Seconds] = Field(
        (3.0, 15.0), description="The span over which a response is integrated for `covariates`."
    )
    bootstrap_samples: int = Field(
        2000, ge=100, le=20_000, description="Resamples of subjects, for latency and width."
    )
    event_duration_s: float | None = Field(
        None,
        ge=0,
        le=600,
        description="Duration behind the canonical response in figures. The default is the "
        "events' median.",
    )

    @model_validator(mode="after")
    def _check_windows(self) -> Self:
        start, stop = self.window_s
        points = 2 * self.fourier_order + 1 if self.basis == "fourier" else self.fir_bins
        last = stop - (stop - start) / points
        if not start <= 0 < last:
            raise ValueError(
                f"window_s is [{start:g}, {stop:g}], but must start at or before the event (0) and "
                "hold a time point after it."
            )
        if self.covariates and not start <= self.integral_s[0] < self.integral_s[1] <= last:
            raise ValueError(
                f"integral_s must be a rising pair of times from {start:g} to {last:g} s, the "
                "first and last time points of window_s."
            )
        return self

    @model_validator(mode="after")
    def _check_icasso(self) -> Self:
        if (estimates := self.icasso.runs * (self.order or self.max_order)) > MAX_ESTIMATES:
            raise ValueError(
                f"icasso.runs × order (or max_order) makes {estimates} estimates to cluster; the "
                f"limit is {MAX_ESTIMATES}."
            )
        if self.jobs > self.icasso.runs:
            raise ValueError(f"jobs is {self.jobs}, but icasso.runs is only {self.icasso.runs}.")
        return self

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        for name, levels in self.factors.items():
            if name in ("", TIME) or ":" in name:
                raise ValueError(
                    f"a factor cannot be named {name!r}: effects are written as in recency:{TIME}, "
                    f"where {TIME!r} is peri-event time. Rename it."
                )
            if name == GROUP and self.group_column is not None:
                raise ValueError(
                    f"a factor cannot be named {GROUP!r}: effects use that name for `group_column`."
                )
            if len(levels) < 2:
                raise ValueError(
                    f"the factor {name!r} needs two or more levels. To analyse one kind of event, "
                    "select it with `events`."
                )
        if (count := math.prod(map(len, self.factors.values()))) > MAX_CONDITIONS:
            raise ValueError(f"the factors make {count} conditions; the limit is {MAX_CONDITIONS}.")
        if len(set(condition_names(self.factors))) < count:
            raise ValueError("two conditions would share a name. Take '/' out of the level names.")
        if len(set(self.covariates)) < len(self.covariates):
            raise ValueError("covariates names a column twice.")
        if self.group_column in self.covariates:
            raise ValueError(f"{self.group_column!r} cannot be both group_column and a covariate.")
        return self


def condition_names(factors: Factors) -> list[str]:
    """One name for each combination of levels, with the last factor varying fastest."""
    return ["/".join(levels) or "all" for levels in product(*factors.values())]
