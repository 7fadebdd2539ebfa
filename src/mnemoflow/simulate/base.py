"""What the workflow needs to know of a simulated data set before it is written."""

from abc import abstractmethod
from pathlib import Path

from pydantic import Field

from mnemoflow.io.source import Source
from mnemoflow.settings import Settings

MARKER_TEXT = "mnemoflow simulated this data set. It holds no recording of any person.\n"


class SimulationSettings(Settings):
    """The base of each design's settings."""

    design: str = Field("", description="The method whose experiment is simulated.")

    @abstractmethod
    def source(self, root: Path) -> Source:
        """Where the files will be, once the data set is written to `root`."""

    @abstractmethod
    def unit_labels(self) -> list[str]:
        """The labels of the units that the method will find in those files."""

    def subject_of(self, label: str) -> str:
        """The subject to whom a unit belongs."""
        return label.removeprefix("sub-").partition("_")[0]
