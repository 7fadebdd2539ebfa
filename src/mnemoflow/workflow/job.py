"""What a script sees of its Snakemake job."""

from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug
from mnemoflow.provenance.records import derive_seed, digest, step_name
from mnemoflow.settings import Settings
from mnemoflow.workflow.check import Plan, find_units
from mnemoflow.workflow.registry import settings_class

RESOLVED = "_mnemoflow"
"""The key in Snakemake's config under which scripts find the checked settings."""

_Settings = TypeVar("_Settings", bound=Settings)


def plan_path(results: Path, analysis: str) -> Path:
    """Where the workflow saves an analysis's units, so that no job has to find them again."""
    return results / analysis / "work" / "plan.json"


def units_digest(units: list[Unit]) -> str:
    return digest([unit.to_json() for unit in units])


def _main_files(value: Any) -> list[Path]:
    """The paths, less the sidecars and PDFs that go with a table or figure among them."""
    paths = [Path(value)] if isinstance(value, str) else [Path(item) for item in value]
    stems = {path.with_suffix("") for path in paths if path.suffix in (".tsv", ".png")}
    return [p for p in paths if p.suffix not in (".json", ".pdf") or p.with_suffix("") not in stems]


def _only(paths: list[Path], name: str) -> Path:
    if len(paths) != 1:
        raise ValueError(f"{name!r} names {len(paths)} files, not one")
    return paths[0]


class Job:
    """One run of one rule."""

    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self.params: dict[str, Any] = snakemake.params.step
        self.config: dict[str, Any] = snakemake.config[RESOLVED]["config"]
        self.root = Path(snakemake.config[RESOLVED]["root"])
        self.results = Path(self.config["results"])
        self.analysis: str | None = self.params.get("analysis")
        self.rule: str = self.params.get("rule", snakemake.rule)
        own_name = {self.rule.partition("__")[0], "simulation", "file"}
        self.wildcards = {k: v for k, v in snakemake.wildcards.items() if k not in own_name}

    @property
    def name(self) -> str:
        """The step's identity, such as ``faces/searchlight__train.unit-01``."""
        return step_name(self.rule, dict(self._snakemake.wildcards.items()))

    def inputs(self, name: str) -> list[Path]:
        return _main_files(self._snakemake.input.get(name, []))

    def input(self, name: str) -> Path:
        return _only(self.inputs(name), name)

    def outputs(self, name: str) -> list[Path]:
        return _main_files(self._snakemake.output[name])

    def output(self, name: str) -> Path:
        return _only(self.outputs(name), name)

    def wildcard(self, name: str) -> str:
        return str(self._snakemake.wildcards[name])

    def settings(self, kind: type[_Settings]) -> _Settings:
        """The analysis's settings. Reading one that the rule does not list is an error."""
        whole = kind.model_validate(self.config["analyses"][self.analysis])
        return whole._only(self.params["settings"])

    @property
    def source(self) -> Source:
        return Source.from_json(self._snakemake.config[RESOLVED]["sources"][self.analysis])

    @property
    def plan_path(self) -> Path:
        return plan_path(self.results, str(self.analysis))

    @cached_property
    def units(self) -> list[Unit]:
        if self.params["data"] is None:
            raise RuntimeError(f"{self.rule} asks for its units, so it needs the input `plan`.")
        plan = Plan.load(self.plan_path)
        # What the run found, or None if the data were yet to be made. A cluster's node is not told.
        told = self._snakemake.config[RESOLVED].get("units")
        expected = None if told is None else told.get(self.analysis)
        if plan and (told is None or expected == units_digest(plan.units)):
            return plan.units
        settings = self.config["analyses"][self.analysis]
        kind = settings_class(settings["method"])
        with notes.recording(quiet=True):
            units = list(find_units(self.source, kind.model_validate(settings)))
        if expected not in (None, units_digest(units)):
            raise InputError(f"{self.analysis}: its data changed during the run. Run again.")
        return units

    @property
    def unit(self) -> Unit:
        label = self.wildcard("unit")
        for unit in self.units:
            if slug(unit.label) == label:
                return unit
        raise InputError(f"{self.analysis}: {label!r} is no longer in the data. Run again.")

    @property
    def seed(self) -> int:
        """This step's own seed."""
        return derive_seed(self.config["seed"], self.name)

    def shared_seed(self, purpose: str) -> int:
        """A seed that is the same in every job of the analysis."""
        return derive_seed(self.config["seed"], f"{self.analysis}/{purpose}")
