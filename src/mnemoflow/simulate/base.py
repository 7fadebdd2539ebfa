"""What the workflow needs to know of a simulated data set before it is written."""

from abc import abstractmethod
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from mnemoflow.errors import listing
from mnemoflow.io.source import Source
from mnemoflow.settings import Labels, Settings

MARKER_TEXT = "mnemoflow simulated this data set. It holds no recording of any person.\n"


class SimulationSettings(Settings):
    """The base of each design's settings."""

    design: str = Field("", description="The method whose experiment is simulated.")
    withhold: Labels = Field(
        [],
        description="Effects, by their settings, that are 0 in the data while the claims still "
        "expect them. It shows that those claims can fail.",
    )

    @model_validator(mode="after")
    def _withholds_sizes(self) -> Self:
        sizes = [
            name
            for name, field in type(self).model_fields.items()
            if field.annotation is float
            and all(
                getattr(rule, "ge", 0) <= 0 and not hasattr(rule, "gt") for rule in field.metadata
            )
        ]
        if unknown := [name for name in self.withhold if name not in sizes]:
            raise ValueError(f"`withhold` names {listing(unknown)}. It takes {listing(sizes, 40)}")
        return self

    @abstractmethod
    def source(self, root: Path) -> Source:
        """Where the files will be, once the data set is written to `root`."""

    @abstractmethod
    def unit_labels(self) -> list[str]:
        """The labels of the units that the method will find in those files."""

    def subject_of(self, label: str) -> str:
        """The subject to whom a unit belongs."""
        return label.removeprefix("sub-").partition("_")[0]
