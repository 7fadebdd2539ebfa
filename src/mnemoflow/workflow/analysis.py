"""One configured analysis, joined to its data."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mnemoflow import notes
from mnemoflow.errors import Problems
from mnemoflow.io.files import require_path
from mnemoflow.io.public import public_module
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.settings import paths_in
from mnemoflow.workflow.check import Plan, _notes_digest, find_units
from mnemoflow.workflow.config import Config
from mnemoflow.workflow.datasets import Dataset
from mnemoflow.workflow.job import plan_path
from mnemoflow.workflow.registry import inputs_module_name


@dataclass
class Analysis:
    """What the rules may ask about an analysis."""

    name: str
    config: Config
    reuse_plan: bool = False
    """Whether to trust the saved plan, so that cluster jobs do not each index the data again."""

    @property
    def settings(self) -> Any:
        return self.config.analyses[self.name]

    @property
    def dataset(self) -> Dataset:
        return self.config.datasets[self.settings.dataset]

    @property
    def plan_path(self) -> Path:
        return plan_path(self.config.results, self.name)

    @property
    def product(self) -> Path | None:
        """What a job must simulate, copy or download before the data can be read."""
        return self.dataset.product(self.settings.dataset, self.config.results)

    @property
    def inputs_module_name(self) -> str:
        return inputs_module_name(self.settings.method)

    @cached_property
    def source(self) -> Source:
        return self.dataset.source(self.settings.dataset, self.config.results, self.config.mirror)

    @cached_property
    def units(self) -> list[Unit]:
        """The units of work. For data that a job has yet to make, only their labels are known."""
        return self._discovery[0]

    @cached_property
    def _discovery(self) -> tuple[list[Unit], str]:
        """The units, and a digest of what was left out or warned of in finding them."""
        if self.product:
            with notes.recording(quiet=True):
                return self._promised_units(self.product), ""
        if self.reuse_plan and (plan := Plan.load(self.plan_path)):
            return plan.units, plan.passed_over
        with notes.recording(quiet=True) as noted:  # The check plans again, and keeps the notes.
            return find_units(self.source, self.settings), _notes_digest(noted)

    @property
    def labels(self) -> list[str]:
        return [unit.label for unit in self.units]

    def _promised_units(self, product: Path) -> list[Unit]:
        simulation = self.dataset.simulate
        if self.dataset.public:
            subjects = self.settings.choose(public_module(self.dataset.public).SUBJECTS)
            return [Unit(subject, subject, (product,)) for subject in subjects]
        if simulation is None:
            return [Unit("all", "all", (product,))]
        labels = simulation.unit_labels()
        units = [Unit(label, simulation.subject_of(label), (product,)) for label in labels]
        if labels == ["all"]:
            return units
        chosen = self.settings.choose(unit.subject for unit in units)
        return [unit for unit in units if unit.subject in chosen]

    def is_made_by_a_job(self, path: Path) -> bool:
        return self.product is not None and path.is_relative_to(self.product)

    def require_paths(self) -> None:
        """Raise `InputError` unless every file that the config names for this analysis exists."""
        problems = Problems()
        for prefix, settings in (
            (f"datasets.{self.settings.dataset}", self.dataset),
            (f"analyses.{self.name}", self.settings),
        ):
            for key, path in paths_in(settings, prefix):
                if not self.is_made_by_a_job(path):
                    with problems.collect(f"{key}: "):
                        require_path(path)
        problems.raise_any()
