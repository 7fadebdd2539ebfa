"""Settings of the reinstatement analysis."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.ieeg.regions import LABEL_COLUMNS, LOBES
from mnemoflow.settings import AnalysisSettings, DataPath, Label, Labels, Settings

ALL_CHANNELS = "all"
"""The name of the region that holds every channel."""

BANDS_HZ = {
    "delta": (2.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 30.0),
    "gamma": (30.0, 99.0),
}
POWER_KEYS = (
    *("events", "timing", "min_silence_s", "rereference", "require_coordinates", "mains_hz"),
    *("mains_harmonics", "bands_hz", "filter_order", "study_window_s", "recall_window_s"),
    *("window_search", "variant", "paused_time", "artifacts", "power_method", "morlet"),
)
"""The settings that measuring a recording's power reads."""

RECORDING_KEYS = (
    *("variant", "artifacts", "regions", "region_columns", "power_method", "study_window_s"),
    "recall_window_s",
)
"""The settings that a recording's labelled power and quality figure read."""

FEATURE_KEYS = (
    *("variant", "log_power", "regions", "region_columns", "bands_hz", "recall_window_s"),
    *("window_search", "min_eigenvalue", "autocorrelation_p", "min_features", "min_recalls"),
    "max_lag",
)
"""The settings that turning power into lag profiles reads."""

STATISTICS_KEYS = (
    *("variant", "bands_hz", "recall_window_s", "window_search", "max_lag", "min_subjects"),
    *("alpha", "sign_flips", "primacy_positions", "recency_positions"),
)
"""The settings that the group statistics read."""

_MAX_WINDOWS = 2000
_SHORTEST_WINDOW_S = 0.02


def _window(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[1] - edges[0] < _SHORTEST_WINDOW_S:
        raise ValueError(f"must end at least {_SHORTEST_WINDOW_S} s after it starts")
    return edges


def _band(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[1] - edges[0] < 0.5:
        raise ValueError("must be [low, high] and at least 0.5 Hz wide")
    return edges


Seconds = Annotated[float, Field(ge=-10, le=10)]
Hertz = Annotated[float, Field(ge=0.5, le=1000)]
Window = Annotated[tuple[Seconds, Seconds], AfterValidator(_window)]
Band = Annotated[tuple[Hertz, Hertz], AfterValidator(_band)]
DriftRate = Annotated[float, Field(gt=0, le=1)]


class WindowSearch(Settings):
    """The recall windows tried besides `recall_window_s`."""

    enabled: bool = Field(
        True,
        description="Search the windows. Without it, `strict` corrects for the regions alone.",
    )
    onsets_s: tuple[Seconds, Seconds] = Field(
        (-1.0, 0.0), description="Earliest and latest start, relative to the vocalisation."
    )
    longest_s: float = Field(1.0, gt=0, le=10, description="The longest duration.")
    step_s: float = Field(
        0.1,
        ge=_SHORTEST_WINDOW_S,
        description="The step of both onsets and durations, and the shortest duration.",
    )

    @property
    def n_onsets(self) -> int:
        return int((self.onsets_s[1] - self.onsets_s[0]) / self.step_s + 1e-9) + 1

    @property
    def n_durations(self) -> int:
        return int(self.longest_s / self.step_s + 1e-9)

    @property
    def edges_s(self) -> list[float]:
        """Edges of the bins, one step wide, of which every window is made."""
        count = self.n_onsets + self.n_durations if self.enabled else 0
        return [round(self.onsets_s[0] + k * self.step_s, 6) + 0.0 for k in range(count)]

    @property
    def spans(self) -> list[tuple[int, int]]:
        """Each window's first and last edge, as indices into `edges_s`."""
        onsets = range(self.n_onsets if self.enabled else 0)
        return [(first, first + k + 1) for first in onsets for k in range(self.n_durations)]

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if self.onsets_s[0] > self.onsets_s[1] or self.longest_s < self.step_s:
            raise ValueError("`onsets_s` must ascend, and `longest_s` must be at least `step_s`")
        if self.n_onsets * self.n_durations > _MAX_WINDOWS:
            raise ValueError(f"the limit is {_MAX_WINDOWS} windows. Take a longer `step_s`")
        return self


class Wavelets(Settings):
    """The Morlet wavelets that stand for each band under `power_method: morlet`."""

    cycles: float = Field(6.0, ge=3, le=30, description="Cycles in each wavelet, as in MNE.")
    per_octave: int = Field(
        4, ge=1, le=24, description="Wavelets in each doubling of frequency, rounded up by band."
    )


class Artifacts(Settings):
    """What is kept out of the neural analysis. Patterns ignore case, and `*` is any text."""

    bad: dict[Label, Labels] = Field(
        {"trial_type": ["bad*"]},
        description="Rows of the events table that mark a bad span: those in which any of these "
        "columns fits a pattern. The signal file's own annotations count as `trial_type`.",
    )
    stimulation: dict[Label, Labels] = Field(
        {
            "trial_type": ["stim_on", "stimulation", "electrical?stim*"],
            "electrical_stimulation_site": ["*"],
            "stimulation": ["1", "1.0", "true"],
            "is_stim": ["1", "1.0", "true"],
        },
        description="Rows that mark electrical stimulation, chosen as for `bad`.",
    )
    stimulation_s: float = Field(
        0.5,
        ge=0,
        le=600,
        description="How long stimulation lasts if it has no duration and no STIM_OFF follows.",
    )
    exclude_stimulated: bool | None = Field(
        None, description="Leave out the events during stimulation. Unset: only under `strict`."
    )
    margin_s: float = Field(
        0.25, ge=0, le=10, description="Events this near to a span or a pause are left out too."
    )
    detect: bool | None = Field(
        None, description="Reject spikes and outlying power. Unset: only under `strict`."
    )
    spike_sd: float = Field(
        8.0, ge=3, description="A deflection this sharp, in robust SDs, rejects a channel's event."
    )
    outlier_sd: float = Field(
        5.0,
        ge=2,
        description="So does log power this far above the channel's median, in robust SDs, in any "
        "band.",
    )
    max_share: float = Field(
        0.3,
        gt=0,
        le=1,
        description="A channel goes whole if more than this share of its events is rejected, and "
        "then an event if more than this share of its channels is.",
    )


class NetworkSimulations(Settings):
    """The paper's three model networks, run on the data's own recall sequences."""

    drift_rates: list[DriftRate] = Field(
        [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
        max_length=100,
        description="Drift rates (β) to simulate.",
    )
    shown_drift_rate: DriftRate = Field(
        0.7, description="The drift rate whose lag profiles get panels of their own."
    )
    distractors: int = Field(
        5, ge=0, le=100, description="Distracting events between a list and its recall."
    )


class ReinstatementSettings(AnalysisSettings):
    """Context reinstatement in intracranial or scalp EEG."""

    task: Label | None = Field(
        None, description="The BIDS task. It may be left out if the data set has only one."
    )
    modality: Literal["ieeg", "eeg"] | None = Field(
        None, description="The folders to read. Unset: `ieeg` if the task has any, else `eeg`."
    )
    behavior_only: bool = Field(
        False, description="Analyse the events alone, and open no signal file."
    )
    events: FreeRecallEvents = Field(
        default_factory=FreeRecallEvents, description="How the events tables mark the task."
    )
    word_vectors: DataPath | None = Field(
        None,
        description="For the semantic clustering score: a table with a word and its vector on each "
        "row, or a .txt or .vec file as word2vec and GloVe write them.",
    )
    timing: Literal["sample", "onset"] = Field(
        "sample",
        description="The column that places events in the recording. A table without `sample` "
        "falls back on `onset`.",
    )
    paused_time: Literal["counted", "skipped"] | None = Field(
        None,
        description="Whether the events' times run on while a discontinuous recording is paused. "
        "Unset: `counted`, as BIDS defines it, unless the events show otherwise.",
    )
    min_silence_s: float = Field(
        1.0,
        ge=0,
        le=10,
        description="A recall this soon after another vocalisation has no neural analysis.",
    )
    montage: Label = Field(
        "bipolar",
        description="The `acq` label to read where a session has several recordings, such as "
        "`bipolar` or `monopolar`. A session with a single recording falls back on that one.",
    )
    rereference: Literal["auto", "average", "none"] = Field(
        "auto",
        description="`average` subtracts the mean of the analysed channels. `auto` does so "
        "under `strict`, for the channels that are not bipolar.",
    )
    electrode_space: Label | None = Field(
        None,
        description="The `space` of the electrodes tables. Unset: the only one, or the MNI one.",
    )
    require_coordinates: bool = Field(
        True,
        description="Leave out intracranial channels without coordinates, unless the recording "
        "has none at all.",
    )
    mains_hz: float | None = Field(
        None, ge=10, le=400, description="Mains frequency. Unset: each `PowerLineFrequency`."
    )
    mains_harmonics: int = Field(
        1, ge=0, le=20, description="Multiples of the mains frequency to notch, 2 Hz either side."
    )
    bands_hz: dict[Label, Band] = Field(
        BANDS_HZ, min_length=1, max_length=50, description="Frequency bands, as [low, high]."
    )
    power_method: Literal["hilbert", "morlet"] = Field(
        "hilbert", description="A band-pass and the Hilbert transform, or Morlet wavelets."
    )
    morlet: Wavelets = Field(default_factory=Wavelets, description="The wavelets.")
    artifacts: Artifacts = Field(
        default_factory=Artifacts, description="Bad spans, stimulation, spikes and outliers."
    )
    filter_order: int = Field(
        4, ge=2, le=8, description="Order of the Butterworth filters, which run in both directions."
    )
    study_window_s: Window = Field((0.2, 1.6), description="Window after a word appears.")
    recall_window_s: Window = Field((-0.6, 0.2), description="Window around a vocalisation.")
    window_search: WindowSearch = Field(
        default_factory=WindowSearch, description="Other recall windows to try."
    )
    log_power: bool = Field(
        False, description="Take the logarithm of each window's mean power, which tames spikes."
    )
    regions: dict[Label, Labels] = Field(
        LOBES,
        max_length=20,
        description="Each region's anatomical labels, in any case, with `*` for any text. A label "
        "goes to the first region that it fits. The region `all` is always analysed as well.",
    )
    region_columns: Labels = Field(
        LABEL_COLUMNS,
        description="Columns of the electrodes tables that hold labels. For each contact, the "
        "first column whose label fits a region decides.",
    )
    min_eigenvalue: float = Field(
        1.0, gt=0, description="Principal components must have an eigenvalue above this."
    )
    autocorrelation_p: float = Field(
        0.1, gt=0, le=1, description="Features must have a combined autocorrelation p below this."
    )
    min_features: int = Field(
        5, ge=2, description="A recording needs this many features to count for a region."
    )
    min_recalls: int = Field(
        10, ge=2, description="A subject needs this many analysed recalls to count for a region."
    )
    min_subjects: int = Field(
        6, ge=3, description="With fewer subjects, a region is reported as not enough data."
    )
    max_lag: int = Field(5, ge=3, le=20, description="The largest lag in each direction.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The level of the corrected tests.")
    sign_flips: int = Field(
        10_000, ge=100, le=1_000_000, description="Sign flips across subjects, under `strict`."
    )
    primacy_positions: int = Field(3, ge=1, description="Early positions in the primacy score.")
    recency_positions: int = Field(6, ge=1, description="Late positions in the recency score.")
    networks: NetworkSimulations = Field(
        default_factory=NetworkSimulations, description="The three model networks."
    )

    @field_validator("regions")
    @classmethod
    def _keep_all_free(cls, regions: dict[str, list[str]]) -> dict[str, list[str]]:
        if {ALL_CHANNELS, ""} & set(regions):
            raise ValueError(f"a region needs a name other than {ALL_CHANNELS!r}")
        return regions

    @property
    def detects_artifacts(self) -> bool:
        chosen = self.artifacts.detect
        return self.variant == "strict" if chosen is None else chosen

    @property
    def excludes_stimulated(self) -> bool:
        chosen = self.artifacts.exclude_stimulated
        return self.variant == "strict" if chosen is None else chosen

    @property
    def region_names(self) -> list[str]:
        return [ALL_CHANNELS, *self.regions]

    @property
    def recall_windows_s(self) -> list[tuple[float, float]]:
        """`recall_window_s`, and then every window of the search."""
        edges = self.window_search.edges_s
        return [self.recall_window_s, *((edges[a], edges[b]) for a, b in self.window_search.spans)]
