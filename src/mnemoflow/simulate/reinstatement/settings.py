"""Settings of the simulated iEEG study."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mnemoflow.io.source import Source
from mnemoflow.settings import DataPath
from mnemoflow.simulate.base import SimulationSettings

Lobe = Literal["temporal", "frontal", "parietal", "occipital"]
LOBES: tuple[Lobe, ...] = ("temporal", "frontal", "parietal", "occipital")


class Simulation(SimulationSettings):
    """Delayed free recall, with band power that follows a drifting state in each lobe."""

    subjects: int = Field(16, ge=1, le=999, description="Number of subjects.")
    sessions: int = Field(1, ge=1, le=20, description="Recordings of each subject.")
    lists: int = Field(16, ge=2, le=60, description="Lists in each recording.")
    list_length: int = Field(15, ge=5, le=40, description="Words in each list.")
    lobes: list[Lobe] = Field(list(LOBES), min_length=1, description="The lobes implanted.")
    channels_per_lobe: int = Field(6, ge=1, le=256, description="Bipolar channels in each lobe.")
    sampling_hz: int = Field(200, ge=100, le=2000, description="Sampling frequency.")
    mains_hz: float = Field(60, ge=45, le=65, description="Frequency of the mains hum.")
    file_format: Literal["edf", "brainvision"] = Field("edf", description="The signal's format.")
    context: float = Field(
        0.85,
        ge=0,
        le=1,
        description="How much of a word's study context its recall brings back, in the subject "
        "who reinstates most. 0 is no reinstatement.",
    )
    context_lobes: list[Lobe] = Field(["temporal"], description="Lobes that reinstate context.")
    weakest_subject: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The weakest subject's strength, relative to the strongest's. Strength scales "
        "both `context` and the tendency to recall neighbouring words.",
    )
    content: float = Field(
        0.0,
        ge=0,
        le=1,
        description="How much of the word's own pattern its recall brings back, in every lobe. "
        "It takes only the share that `context` leaves.",
    )
    drift_rate: float = Field(
        0.7, gt=0, le=1, description="How far each word, distractor and recall moves the state (β)."
    )
    slow_drift: float = Field(
        0.4,
        ge=0,
        le=5,
        description="Size, relative to the state, of a drift with time that ignores the task.",
    )
    dimensions: int = Field(
        5, ge=1, le=100, description="Dimensions of each lobe's state, and so about its features."
    )
    spontaneous: float = Field(
        0.5,
        ge=0,
        le=20,
        description="Size, relative to the state, of activity that is new at each event. The "
        "larger it is, the weaker the drift that can be measured.",
    )
    evoked: float = Field(
        0.2,
        ge=0,
        le=5,
        description="Size in log power of the response to every word and to every recall. The "
        "response to words fades over a list, as recall does.",
    )
    silent_lobes: list[Lobe] = Field(
        ["occipital"], description="Lobes that drift, but have no response and no memory effect."
    )
    session_trend: float = Field(
        0.3,
        ge=0,
        le=5,
        description="Size in log power of each session's offset, and of its trend from end to end.",
    )
    memory: float = Field(
        0.3,
        ge=-5,
        le=5,
        description="Mean rise of log gamma power in `context_lobes` for words later recalled.",
    )
    attention: float = Field(
        0.2,
        ge=0,
        le=5,
        description="Size in log power of a slow state that is high around the words later "
        "recalled, and during recall. Its pattern and sign differ between recordings.",
    )
    categories: int = Field(
        0,
        ge=0,
        le=20,
        description="Categories in each list. Their words come in pairs, and cluster in recall.",
    )
    category: float = Field(
        0.6,
        ge=0,
        le=1,
        description="How much of a categorised word's pattern is its category's.",
    )
    spikes_per_minute: float = Field(
        3.0, ge=0, le=120, description="Epileptic spikes in every sixth channel."
    )
    recall_orders: DataPath | None = Field(
        None,
        description="A BIDS folder of free recall, in the default `events` format, whose sessions "
        "supply the lists, recalls and times. Unset: they are simulated.",
    )

    def source(self, root: Path) -> Source:
        return Source(bids=root, simulated=True, truth=root / "truth")

    def subject_labels(self) -> list[str]:
        width = max(2, len(str(self.subjects)))
        return [f"{number:0{width}d}" for number in range(1, self.subjects + 1)]

    def unit_labels(self) -> list[str]:
        sessions = range(1, self.sessions + 1)
        return [f"{subject}_ses-{k}" for subject in self.subject_labels() for k in sessions]
