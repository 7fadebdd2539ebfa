"""What the Snakefile knows: the checked config, and the analyses that this run covers."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mnemoflow.errors import InputError
from mnemoflow.io import _checksums
from mnemoflow.io.public import public_module
from mnemoflow.io.units import SLUG_PATTERN
from mnemoflow.provenance.code import code_hash
from mnemoflow.provenance.records import digest, name_in
from mnemoflow.workflow import _embedding, folder, staleness
from mnemoflow.workflow._run import Run, stopping_plainly
from mnemoflow.workflow._takeover import take_over
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.datasets import Dataset
from mnemoflow.workflow.job import RESOLVED
from mnemoflow.workflow.method_rules import MethodRules
from mnemoflow.workflow.registry import METHODS
from mnemoflow.workflow.triggers import StepParams


def _share_source(source: Path) -> None:
    """Have scripts import the code that was hashed, even if another copy is installed."""
    if source.is_dir():
        paths = (str(source), os.environ.get("PYTHONPATH"))
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"


class Flow:
    """Loads the user's config, or the demo's if there is none, and finds the data."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with stopping_plainly(workflow):
            self.root = _embedding.workflow_root(workflow)
            self.config = _embedding.read_config(workflow)
            self.results = self.config.results
            if workflow.is_main_process:
                folder.require_ours(self.results)
            listeners = take_over(workflow)
        _share_source(self.root / "src")
        _checksums.load()
        self.analyses = {
            name: Analysis(name, self.config, reuse_plan=not workflow.is_main_process)
            for name in self.config.analyses
        }
        in_use = {settings.method for settings in self.config.analyses.values()}
        self.methods = [method for method in METHODS if method in in_use]
        self._rules = {
            wildcard: MethodRules(wildcard, self.analyses, self.results, workflow)
            for wildcard in (*self.methods, "analysis")
        }
        # Scripts get all settings this way, where a change does not count as a reason to rerun.
        workflow.config[RESOLVED] = {
            "root": str(self.root),
            "config": self.config.model_dump(mode="json"),
            "sources": {name: item.source.to_json() for name, item in self.analyses.items()},
            "units": {} if workflow.is_main_process else None,
        }
        self._run = Run(workflow, self)
        if workflow.is_main_process:
            # A module is read again for each `use rule`, and all its readings share one run.
            self._run = listeners.setdefault(self.results, self._run)  # type: ignore[assignment]

    @property
    def selected(self) -> list[str]:
        """The analyses that this run makes."""
        return self._run.selected

    def method(self, name: str) -> MethodRules:
        """The vocabulary for a method's rules, or with "analysis" for rules that all share."""
        return self._rules[name]

    def constraints(self) -> dict[str, str]:
        """The values that each wildcard may take."""
        by_method = {
            method: _any_of(n for n, s in self.config.analyses.items() if s.method == method)
            for method in self.methods
        }
        datasets = self.config.datasets.items()
        return by_method | {
            "analysis": _any_of(self.analyses),
            "simulation": _any_of(name for name, dataset in datasets if dataset.simulate),
            "public": _any_of(name for name, dataset in datasets if dataset.public),
            "dataset": _any_of(self.config.datasets),
            "file": r"[^/]+",
            "unit": SLUG_PATTERN,
            "chunk": r"\d+",
            "batch": r"\d+",
        }

    def findings(self, name: str, *, figures: bool = True) -> list[str]:
        """The files that an analysis's method makes."""
        paths = self._rules[self.config.analyses[name].method].targets(name)
        return [path for path in paths if figures or Path(path).parent.name != "figures"]

    def _targets(self, name: str) -> list[str]:
        exclusions = str(self.results / name / "tables" / "exclusions.tsv")
        shared = self._rules["analysis"].targets(name)
        return list(dict.fromkeys([*self.findings(name), *shared, exclusions]))

    def reported(self) -> dict[str, list[str]]:
        """The targets that the report shows: this run's, and earlier ones that still hold."""
        reported = {}
        for name, analysis in self.analyses.items():
            chosen = name in self.selected
            if chosen or (self.results / name / "summary.json").exists():
                with suppress(InputError):  # Its data may be out of reach.
                    targets = [name_in(self.results, Path(path)) for path in self._targets(name)]
                    if chosen or staleness.is_up_to_date(self._workflow, analysis, targets):
                        reported[name] = targets
        return reported

    def analysis_target(self, name: str) -> Callable[[Any], list[str]]:
        def targets(wildcards: Any) -> list[str]:
            return self._targets(name) if name in self.selected else []

        targets.analysis = self.results, name  # type: ignore[attr-defined]
        return targets

    def selected_targets(self) -> list[str]:
        return [path for name in self.selected for path in self._targets(name)]

    def dataset_step(self, script: str) -> Callable[[Any], dict[str, Any]]:
        """The ``params`` of a rule that simulates, copies or downloads a data set."""

        def describe(wildcards: Any) -> dict[str, Any]:
            name = wildcards.get("simulation") or wildcards.get("public") or wildcards.dataset
            dataset: Dataset = self.config.datasets[name]
            simulation = dataset.simulate
            modules = (f"mnemoflow.simulate.{simulation.design}.write",) if simulation else ()
            if dataset.public:
                modules = (public_module(dataset.public).__name__,)
            recipe = simulation or dataset.download
            return self._describe(f"datasets/{script}", modules) | {
                "dataset": name,
                "seed": self.config.seed if simulation else 0,
                "simulated": bool(simulation),
                "settings": recipe.model_dump(mode="json")
                if recipe
                else dataset.model_dump(include={"sample", "public"}, exclude_none=True),
            }

        return StepParams(f"dataset__{script}", self.results, describe)

    def report_step(self, script: str) -> Callable[[Any], dict[str, Any]]:
        """The ``params`` of a rule that covers all analyses."""

        def describe(wildcards: Any) -> dict[str, Any]:
            return self._describe(f"report/{script}") | {
                "config": digest(self.config.model_dump(mode="json")),
                "targets": self._run.reported,
            }

        return StepParams(f"report__{script}", self.results, describe)

    def _describe(self, script: str, modules: tuple[str, ...] = ()) -> dict[str, Any]:
        relative = f"scripts/{script}.py"
        return {"script": relative, "code": code_hash(self.root / relative, modules)}

    def finish_loading(self) -> None:
        """Call once all rules are defined."""
        if self._workflow.is_main_process and not _embedding.is_embedded(self._workflow):
            self._run.show_progress()

    def start(self) -> None:
        """Check the inputs and ready the results folder. A run does so by itself."""
        with stopping_plainly(self._workflow):
            self._run.start()

    def announce(self) -> None:
        """Print the findings, once. A run does so by itself."""
        self._run.announce()

    def explain_failure(self) -> None:
        """Print the causes, once. A run does so by itself."""
        self._run.explain_failure()
