"""What a script sees of its Snakemake job."""

import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug
from mnemoflow.settings import Settings
from mnemoflow.workflow.check import find_units
from mnemoflow.workflow.registry import settings_class

RESOLVED = "_mnemoflow"
"""The key in Snakemake's config under which scripts find the checked settings."""

_Settings = TypeVar("_Settings", bound=Settings)


def plan_path(results: Path, analysis: str) -> Path:
    """Where the workflow saves an analysis's units, so that no job has to find them again."""
    return results / analysis / "work" / "plan.json"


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
        self.rule: str = snakemake.rule
        own_name = {self.rule.partition("__")[0], "simulation", "file"}
        self.wildcards = {k: v for k, v in snakemake.wildcards.items() if k not in own_name}

    @property
    def name(self) -> str:
        """The step's identity, such as ``faces/searchlight__train.unit-01``."""
        if dataset := self.params.get("dataset"):
            return f"datasets/{dataset}/{self.rule}"
        parts = [self.rule, *(f"{key}-{value}" for key, value in sorted(self.wildcards.items()))]
        return "/".join(filter(None, (self.analysis, ".".join(parts))))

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
        if self.plan_path.exists():
            return [Unit.from_json(u) for u in json.loads(self.plan_path.read_bytes())["units"]]
        # The data set was made during this run, after the plans were saved.
        settings = self.config["analyses"][self.analysis]
        kind = settings_class(settings["method"])
        with notes.recording(quiet=True):
            return list(find_units(self.source, kind.model_validate(settings)))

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
        return self._derive_seed(self.name)

    def shared_seed(self, purpose: str) -> int:
        """A seed that is the same in every job of the analysis."""
        return self._derive_seed(f"{self.analysis}/{purpose}")

    def _derive_seed(self, identity: str) -> int:
        digest = hashlib.sha256(f"{self.config['seed']}/{identity}".encode()).digest()
        return int.from_bytes(digest[:4]) >> 1
