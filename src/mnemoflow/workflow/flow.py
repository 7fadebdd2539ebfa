"""What the Snakefile knows: the checked config, and the analyses that this run covers."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.cli import get_argument_parser

from mnemoflow.errors import InputError, Problems, messages_of
from mnemoflow.io.files import load_json
from mnemoflow.io.public import public_module
from mnemoflow.io.units import SLUG_PATTERN
from mnemoflow.provenance.code import code_hash
from mnemoflow.provenance.records import digest, name_in
from mnemoflow.workflow import brief, ending, folder, progress, staleness, startup
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.config import load_config
from mnemoflow.workflow.datasets import Dataset
from mnemoflow.workflow.job import RESOLVED
from mnemoflow.workflow.method_rules import MethodRules
from mnemoflow.workflow.registry import METHODS
from mnemoflow.workflow.yaml_text import STAND_IN, read_yaml


def _command_line() -> argparse.Namespace:
    """Snakemake's arguments, which it does not tell a Snakefile. A program's own do not count."""
    from_shell = "snakemake" in Path(sys.argv[0]).parts[-2:]
    words = sys.argv[1:] if from_shell else []
    arguments: argparse.Namespace = get_argument_parser().parse_known_args(words)[0]
    return arguments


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
        self.root = Path(workflow.basedir)
        _share_source(self.root / "src")
        self._arguments = _command_line()
        self._verbose = workflow.output_settings.verbose
        self._progress: progress.Progress | None = None
        given = workflow.config_settings
        with self._stopping_plainly():
            files = given.configfiles or [self.root / "config/config.yaml"]
            self.config = load_config([_as_typed(path) for path in files], given.config)
            self.results = self.config.results
            self.analyses = {
                name: Analysis(name, self.config, reuse_plan=not workflow.is_main_process)
                for name in self.config.analyses
            }
            self.selected = self._select()
            if workflow.is_main_process:
                folder.require_ours(self.results)
                self._discover()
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
        }

    @contextmanager
    def _stopping_plainly(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            text = brief.problems_text(messages_of(error), verbose=self._verbose)
            sys.exit(f"mnemoflow: {text}")

    def _select(self) -> list[str]:
        """The analyses named as targets, or all of them."""
        targets = set(self._arguments.targets or ())
        if targets and targets <= set(self.analyses):
            return [name for name in self.analyses if name in targets]
        return list(self.analyses)

    def _discover(self) -> None:
        problems = Problems()
        for name in self.selected:
            with problems.collect():
                self.analyses[name].require_paths()
                if not self.analyses[name].units:
                    raise InputError(f"analyses.{name}: its data set holds nothing to analyse.")
        problems.raise_any()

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

    @cached_property
    def _reported(self) -> dict[str, list[str]]:
        """The targets that the report shows: this run's, and earlier ones that still hold."""
        resolved = self.results / "provenance" / "config.json"
        earlier = {}
        if len(self.selected) < len(self.analyses):
            with suppress(InputError):
                earlier = load_json(resolved)["targets"]
        reported = {}
        for name, analysis in self.analyses.items():
            if name in self.selected:
                reported[name] = [name_in(self.results, Path(p)) for p in self._targets(name)]
            elif name in earlier and staleness.is_up_to_date(
                self._workflow, analysis, earlier[name]
            ):
                reported[name] = earlier[name]
        return reported

    def analysis_target(self, name: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._targets(name)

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

        return describe

    def report_step(self, script: str) -> Callable[[Any], dict[str, Any]]:
        """The ``params`` of a rule that covers all analyses."""
        return lambda wildcards: (
            self._describe(f"report/{script}")
            | {
                "config": digest(self.config.model_dump(mode="json")),
                "targets": self._reported,
            }
        )

    def _describe(self, script: str, modules: tuple[str, ...] = ()) -> dict[str, Any]:
        relative = f"scripts/{script}.py"
        return {"script": relative, "code": code_hash(self.root / relative, modules)}

    def finish_loading(self) -> None:
        """Call once all rules are defined."""
        if not self._workflow.is_main_process:
            return
        self._progress = progress.show_compactly(self._workflow, when_idle=self.announce)
        if "params" in map(str, self._arguments.rerun_triggers):
            with self._stopping_plainly():
                for analysis in self._chosen():
                    staleness.outdate_stale_results(self._workflow, analysis)
        if self._arguments.no_hooks and not self._arguments.dryrun:
            self.start()

    def _chosen(self) -> list[Analysis]:
        return [self.analyses[name] for name in self.selected]

    def start(self) -> None:
        """Check the inputs and ready the results folder, before the first job."""
        with self._stopping_plainly():
            try:
                folder.prepare(self.results)
                startup.check_and_plan(self._workflow, self._chosen())
            except OSError as error:
                raise InputError(f"{error.filename or self.results}: {error.strerror}.") from None

    def announce(self) -> None:
        """End with the findings, unless the run stopped short of the page: they may be old."""
        if self._progress:
            self._progress.finish()
        asked = set(map(str, self._workflow.output_settings.quiet or ()))
        if "all" in asked or not self._page_is_current():
            return
        try:
            lines: list[str] = []
            if not progress.is_quiet(self._workflow):
                targets = {name: self._reported[name] for name in self.selected}
                width = progress.terminal_width(sys.stderr)
                lines += ending.findings_lines(self.results, targets, width)
            lines.append(ending.page_line(self.results))
        except (InputError, OSError) as error:
            lines = [f"mnemoflow: the findings cannot be shown. {error}"]
        print(*lines, sep="\n", file=sys.stderr)

    def _page_is_current(self) -> bool:
        if self._workflow.remote_execution_settings.immediate_submit:
            return False
        return any(job.rule.name == "report__page" for job in self._workflow.dag.jobs)

    def explain_failure(self) -> None:
        if self._progress:
            self._progress.finish()
        if messages := folder.step_errors(self.results):
            text = brief.problems_text(messages, verbose=self._verbose)
            print(f"\nmnemoflow: {text}", file=sys.stderr)
        if (page := self.results / "index.html").exists():
            print(f"mnemoflow: {page} is from an earlier run, not this one.", file=sys.stderr)


def _as_typed(config: Path) -> Path:
    path = Path(read_yaml(config).get(STAND_IN, config))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
