"""The vocabulary in which a method's rules name their files, inputs and settings."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.io import apply_wildcards, get_wildcard_names, report

from mnemoflow.io.units import Unit, batch, slug
from mnemoflow.provenance.code import code_hash
from mnemoflow.workflow import triggers
from mnemoflow.workflow._embedding import workflow_root
from mnemoflow.workflow.analysis import Analysis

_Question = Callable[[Analysis], Any]
_InputFunction = Callable[[Any], Any]


class MethodRules:
    """Paths hold the analysis's name as the wildcard `wildcard`, such as ``{eica}``."""

    def __init__(
        self, wildcard: str, analyses: dict[str, Analysis], results: Path, workflow: Any
    ) -> None:
        self._wildcard = wildcard
        self._analyses = analyses
        self._results = results
        self._workflow = workflow
        self._folder = results / f"{{{wildcard}}}"
        self._wanted: list[_InputFunction] = []
        self._states: dict[tuple[str, str], str] = {}
        self._root = workflow_root(workflow)
        self.summary = str(self._folder / "summary.json")

    def work(self, name: str) -> str:
        return str(self._folder / "work" / name)

    def map(self, name: str) -> str:
        return str(self._folder / "maps" / f"{name}.nii.gz")

    def table(self, name: str) -> list[str]:
        return self._shown("tables", name, "tsv", "json")

    def figure(self, name: str) -> list[str]:
        return self._shown("figures", name, "png", "pdf", "json")

    def _shown(self, kind: str, name: str, suffix: str, *companions: str) -> list[str]:
        stem = self._folder / kind / name
        main = report(f"{stem}.{suffix}", category=f"{{{self._wildcard}}}", subcategory=kind)
        return [main, *(f"{stem}.{companion}" for companion in companions)]

    def log(self, *parts: str) -> str:
        return str(self._results / "logs" / f"{{{self._wildcard}}}" / f"{'.'.join(parts)}.log")

    def pick(self, question: _Question) -> _InputFunction:
        """Turn a function of the analysis into a function of a job's wildcards."""
        return lambda wildcards: question(self._analysis(wildcards))

    def dataset(self, wildcards: Any) -> list[str]:
        """Has the data set simulated or fetched first, for a rule that uses no unit."""
        product = self._analysis(wildcards).product
        return [str(product)] if product else []

    def plan(self, wildcards: Any) -> list[str]:
        """As `dataset`, for a rule that asks for its units and so reruns when they change."""
        return self.dataset(wildcards)

    def calibration(self, wildcards: Any) -> list[str]:
        """What a calibration tells the summary, if the analysis has one."""
        analysis = self._analysis(wildcards)
        account = analysis.plan_path.with_name("calibration.json")
        return [str(account)] if analysis.settings.calibrate else []

    def data(self, wildcards: Any) -> list[str]:
        """The raw files of the job's unit or batch, or of all units."""
        files = (str(path) for unit in self._units(wildcards) for path in unit.files)
        return list(dict.fromkeys(files))

    def each(
        self, *patterns: Any, when: _Question | None = None, **values: _Question | Iterable[Any]
    ) -> _InputFunction:
        """Expand `patterns` over the units and `values`, for analyses in which `when` holds."""

        def expand(wildcards: Any) -> list[str]:
            analysis = self._analysis(wildcards)
            if when is not None and not when(analysis):
                return []
            choices = {"unit": [slug(label) for label in analysis.labels]}
            choices |= {name: [value] for name, value in wildcards.items()}
            for name, value in values.items():
                choices[name] = list(map(str, value(analysis) if callable(value) else value))
            return [path for pattern in _flatten(patterns) for path in _fill(pattern, choices)]

        return expand

    def want(
        self, *patterns: Any, when: _Question | None = None, **values: _Question | Iterable[Any]
    ) -> None:
        """Make `patterns` targets of each analysis. The report shows them in this order."""
        self._wanted.append(self.each(*patterns, when=when, **values))

    def targets(self, name: str) -> list[str]:
        wanted = [*self._wanted, self.each(self.summary)]
        return list(dict.fromkeys(p for expand in wanted for p in expand({self._wildcard: name})))

    def step(
        self,
        script: str,
        *names: str,
        modules: _Question | None = None,
        settings: _Question | None = None,
    ) -> _InputFunction:
        """The ``params`` of a rule that runs `script` and reads the settings `names`.

        `modules` gives the names of any modules that the script imports only by name, and
        `settings` those of further settings, where they depend on the method.
        """
        relative = Path("scripts", self._wildcard, f"{script}.py")

        @cache
        def rule() -> Any:
            return next(r for r in self._workflow.rules if triggers.step_params(r) is params)

        @cache
        def common(name: str) -> dict[str, Any]:
            """What all of the rule's jobs in one analysis share."""
            analysis = self._analyses[name]
            listed = set(type(analysis.settings).model_fields if "*" in names else names)
            listed.update(settings(analysis) if settings else ())
            outputs = [Path(path) for path in rule().output]
            if any(path.parent.name in ("tables", "figures") for path in outputs):
                listed.add("variant")  # It is stated on their face.
            states_paths = "*" in names or any(path.name == "runs.tsv" for path in outputs)
            extra = tuple(modules(analysis)) if modules else ()
            return {
                "analysis": analysis.name,
                "script": relative.as_posix(),
                "code": code_hash(self._root / relative, extra),
                "seed": analysis.config.seed,
                "simulated": analysis.source.simulated,
                "spelling": triggers.spelling_trigger(analysis) if states_paths else None,
                "places": triggers.places(analysis),
                **triggers.settings_trigger(analysis, listed),
            }

        def describe(wildcards: Any) -> dict[str, Any]:
            analysis, data = self._analysis(wildcards), None
            if self.data in rule().input or self.plan in rule().input:
                data = {u.label: self._state(analysis, u) for u in self._units(wildcards)}
            return common(analysis.name) | {"data": data}

        params = triggers.StepParams(f"{self._wildcard}__{script}", self._results, describe)
        return params

    def _state(self, analysis: Analysis, unit: Unit) -> str:
        if (key := (analysis.name, unit.label)) not in self._states:
            self._states[key] = triggers.data_trigger(analysis, [unit])
        return self._states[key]

    def _analysis(self, wildcards: Any) -> Analysis:
        return self._analyses[wildcards.get(self._wildcard)]

    def _units(self, wildcards: Any) -> list[Unit]:
        if (number := wildcards.get("batch")) is not None:
            return batch(self._analysis(wildcards).units, int(number))
        label = wildcards.get("unit")
        return [u for u in self._analysis(wildcards).units if label in (None, slug(u.label))]


def _flatten(patterns: Iterable[Any]) -> Iterator[str]:
    for pattern in patterns:
        if isinstance(pattern, str | Path):
            yield str(pattern)
        else:
            yield from _flatten(pattern)


def _fill(pattern: str, choices: dict[str, list[str]]) -> Iterator[str]:
    names = sorted(get_wildcard_names(pattern))
    for values in itertools.product(*(choices[name] for name in names)):
        yield apply_wildcards(pattern, dict(zip(names, values, strict=True)))
