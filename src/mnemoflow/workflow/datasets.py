"""The settings of a data set, and where its files are or will be."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    SerializeAsAny,
    Tag,
    field_validator,
    model_validator,
)

from mnemoflow.errors import listing, suggestion
from mnemoflow.io.download import Download
from mnemoflow.io.public import public_module
from mnemoflow.io.source import SIMULATED_MARKER, Source
from mnemoflow.settings import DataPath, Label, Settings, paths_in
from mnemoflow.simulate.base import SimulationSettings
from mnemoflow.workflow.registry import METHODS, simulation_class

TableFile = Annotated[
    Annotated[DataPath, Tag("(path)")] | Annotated[Download, Tag("(download)")],
    Discriminator(lambda value: "(download)" if isinstance(value, dict | Download) else "(path)"),
]

_FILE_KEYS = ("bids", "fmriprep", "runs", "recall_table", "rank_table")
_MADE_KEYS = ("sample", "public", "simulate")


class Dataset(Settings):
    """A named set of input files."""

    bids: DataPath | None = Field(None, description="A raw BIDS folder: events, iEEG, sidecars.")
    fmriprep: DataPath | None = Field(None, description="fMRIPrep's output for `bids`.")
    space: Label | None = Field(
        None, description="The fMRIPrep output space to use. Needed where there are several."
    )
    entities: dict[Label, Label] = Field(
        {}, description="Further BIDS entities that files must have, such as `{res: 2}`."
    )
    runs: DataPath | None = Field(None, description="A run sheet that lists fMRI runs.")
    recall_table: TableFile | None = Field(
        None, description="Free recall in psifr's long format: a path or a pinned download."
    )
    rank_table: TableFile | None = Field(
        None, description="Reactivation ranks by trial: a path or a pinned download."
    )
    participants: DataPath | None = Field(
        None, description="A table of subjects' covariates. The default is the one in `bids`."
    )
    sample: Literal["Morton2013", "peers_notask"] | None = Field(
        None, description="A sample of real free recall that comes with psifr."
    )
    public: Literal["sherlock2017"] | None = Field(
        None,
        description="A public data set, which is downloaded by pinned checksums and converted.",
    )
    simulate: SerializeAsAny[SimulationSettings] | None = Field(
        None, description="Simulate a data set: `design` names a method, and the rest its size."
    )

    @field_validator("simulate", mode="before")
    @classmethod
    def _choose_design(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            if value is None or isinstance(value, SimulationSettings):
                return value
            raise ValueError("needs settings, such as `{design: eica}`")
        if (design := value.get("design")) not in METHODS:
            hint = suggestion(str(design), METHODS)
            raise ValueError(f"`design` must be one of {listing(METHODS)}.{hint}")
        return simulation_class(design).model_validate(value)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        given = [key for key, value in self if value]
        for key in _MADE_KEYS:
            if key in given and len(given) > 1:
                raise ValueError(f"`{key}` stands alone, but {listing(given)} are all given")
        if not {*_FILE_KEYS, *_MADE_KEYS}.intersection(given):
            raise ValueError(f"needs one of {listing([*_FILE_KEYS, *_MADE_KEYS])}")
        if self.runs and self.fmriprep:
            raise ValueError("`runs` and `fmriprep` both list fMRI runs. Keep one")
        if sum(isinstance(value, Download) for _, value in self) > 1:
            raise ValueError("only one table of a data set can be a download")
        return self

    @property
    def download(self) -> Download | None:
        return next((value for _, value in self if isinstance(value, Download)), None)

    def product(self, name: str, results: Path) -> Path | None:
        """The file or folder that a job must make before the data set can be read."""
        if self.simulate or self.public:
            return results / "datasets" / name
        if self.sample:
            return results / "datasets" / "samples" / name / f"{self.sample}.csv"
        if self.download:
            return results / "datasets" / "downloads" / name / self.download.file
        return None

    def folder(self, name: str, results: Path) -> Path:
        """What ``dataset:`` stands for at the start of a path."""
        if product := self.product(name, results):
            return product if self.simulate or self.public else product.parent
        first: Path = next(path for key in _FILE_KEYS if (path := getattr(self, key)))
        return first if self.bids or self.fmriprep else first.parent

    def source(self, name: str, results: Path, mirror: Path | None) -> Source:
        product = self.product(name, results)
        if self.simulate and product:
            source = self.simulate.source(product)
            return replace(source, simulated=True, truth=product / "truth", mirror=mirror)
        if self.public and product:
            return replace(public_module(self.public).source(product), mirror=mirror)
        if self.sample:
            return Source(recall_table=product, mirror=mirror)
        values: dict[str, Any] = {
            key: product if isinstance(value, Download) else value
            for key, value in self
            if key not in _MADE_KEYS
        }
        return Source(
            **values,
            simulated=any(is_simulated(path) for _, path in paths_in(self)),
            sha256=self.download.sha256.lower() if self.download else None,
            mirror=mirror,
        )


def is_simulated(path: Path) -> bool:
    """Whether `path` lies in a folder that our simulator wrote."""
    path = path.resolve()
    return any((folder / SIMULATED_MARKER).is_file() for folder in (path, *path.parents))
