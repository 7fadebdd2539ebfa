"""The record of one run's files, the same whether it was discovered or listed in a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mnemoflow.io.units import Unit

_PATHS = ("bold", "bold_right", "events", "mask", "confounds", "segmentation")
# Formats that keep an image's header and data in two files, and SPM's file of positions.
_TWINS = {
    ".hdr": (".img", ".img.gz", ".mat"),
    ".img": (".hdr", ".mat"),
    ".nii": (".mat",),
    ".HEAD": (".BRIK", ".BRIK.gz"),
    ".BRIK": (".HEAD",),
}


@dataclass(frozen=True)
class TimingFile:
    """One of the files that a run sheet gives as a run's events, each for one condition."""

    condition: str
    path: Path
    row: int = 0
    """The run's place among the subject's runs that name this file, from 0."""
    n_rows: int = 1
    """How many runs of the subject name it. AFNI's files have one row for each."""


@dataclass(frozen=True)
class Run:
    """One fMRI run. On surfaces, `bold` is the left hemisphere and `bold_right` the right."""

    subject: str
    task: str
    run: str
    bold: Path
    session: str | None = None
    events: Path | None = None
    mask: Path | None = None
    confounds: Path | None = None
    segmentation: Path | None = None
    bold_right: Path | None = None
    tr_s: float | None = None
    start_time_s: float | None = None
    sidecars: tuple[Path, ...] = ()
    """JSON files that describe the run. Later ones override earlier ones."""
    space: str | None = None
    timing_files: tuple[TimingFile, ...] = ()
    """Set unless `events` is one file that only this run names. `events` is the first of them."""
    duration_s: float | None = None
    """The duration of events to which their timing file gives none."""
    is_betas: bool = False
    """Whether `bold` holds no time series, but one estimate for each row of `events`."""
    transforms: tuple[Path, ...] = ()
    """The files that a run sheet names to take the images to a template. Only a warp reads them."""

    @property
    def label(self) -> str:
        session = "" if self.session is None else f"_ses-{self.session}"
        return f"sub-{self.subject}{session}_task-{self.task}_run-{self.run}"

    @property
    def is_surface(self) -> bool:
        return self.bold.suffix.lower() == ".gii"

    @property
    def order(self) -> list[list[tuple[int, str]]]:
        """A sort key that puts run 2 before run 10."""
        return [
            natural_order(text or "") for text in (self.subject, self.session, self.task, self.run)
        ]

    def files(self) -> list[Path]:
        """Every file that reading the run can open."""
        named = [path for name in _PATHS if (path := getattr(self, name))]
        if self.segmentation and not self.segmentation.exists():  # Its reader will say so.
            named.remove(self.segmentation)
        twins = [twin for path in named for twin in twin_files(path)]
        legend = [path] if (path := self.confounds_legend) else []
        timing = [file.path for file in self.timing_files[1:]]
        return [*named, *twins, *legend, *timing, *self.sidecars]

    @property
    def confounds_legend(self) -> Path | None:
        """The JSON file that describes the confounds' columns, if there is one."""
        path = self.confounds and self.confounds.with_suffix(".json")
        return path if path and path.exists() else None

    def to_json(self) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if value is not None}
        paths = {key: str(values[key]) for key in _PATHS if key in values}
        if not self.is_betas:
            del values["is_betas"]
        if transforms := values.pop("transforms"):
            values["transforms"] = list(map(str, transforms))
        if files := values.pop("timing_files"):
            values["timing_files"] = [[f.condition, str(f.path), f.row, f.n_rows] for f in files]
        return {**values, **paths, "sidecars": [str(path) for path in self.sidecars]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        paths = {key: Path(data[key]) for key in _PATHS if key in data}
        values = {**data, **paths, "sidecars": tuple(map(Path, data["sidecars"]))}
        values["timing_files"] = tuple(
            TimingFile(condition, Path(path), row, n_rows)
            for condition, path, row, n_rows in data.get("timing_files", ())
        )
        values["transforms"] = tuple(map(Path, data.get("transforms", ())))
        return cls(**values)


@dataclass(frozen=True)
class Found:
    """The runs of some tasks, and all subjects of the data set, even those with no such run."""

    runs: list[Run]
    subjects: set[str]


def natural_order(text: str) -> list[tuple[int, str]]:
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", text)
    return [(int(digits), digits) if digits else (-1, letters) for digits, letters in parts]


def twin_files(path: Path) -> list[Path]:
    """The other half of an Analyze or AFNI image, and SPM's .mat file, where they exist."""
    plain = path.with_name(path.name.removesuffix(".gz"))
    twins = (plain.with_name(plain.stem + ending) for ending in _TWINS.get(plain.suffix, ()))
    return [twin for twin in twins if twin.exists()]


def runs_of(unit: Unit, task: str | Sequence[str] | None = None) -> list[Run]:
    """A subject's runs, of all tasks or of those named, by session, task and run."""
    tasks = [task] if isinstance(task, str) else task
    runs = map(Run.from_json, unit.details["runs"])
    return [run for run in runs if tasks is None or run.task in tasks]
