"""What a step depends on, by content: the spelling of a path and a file's date do not count."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mnemoflow.io._paths import absolute
from mnemoflow.io.files import fingerprint
from mnemoflow.io.fmri.runs import twin_files
from mnemoflow.io.units import Unit
from mnemoflow.provenance.code import module_hash
from mnemoflow.provenance.records import digest
from mnemoflow.settings import _Pattern, _values_in, paths_in
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import plan_settings


@dataclass(frozen=True, eq=False)
class StepParams:
    """A rule's ``params.step``, which also marks the rule as ours under any name."""

    rule: str
    results: Path
    describe: Callable[[Any], dict[str, Any]]

    def __call__(self, wildcards: Any) -> dict[str, Any]:
        return {"rule": self.rule, **self.describe(wildcards)}


def step_params(rule: Any) -> StepParams | None:
    """None for a rule that runs no step, such as a target or a rule of the user's."""
    params = rule.params.get("step")
    return params if isinstance(params, StepParams) else None


def settings_trigger(analysis: Analysis, names: Iterable[str]) -> dict[str, Any]:
    """The named settings, and for those that name files, a digest with the files' content."""
    chosen = {name: getattr(analysis.settings, name) for name in sorted(set(names))}
    return {
        "settings": analysis.settings.model_dump(mode="json", include=set(chosen)),
        "files": {
            name: digest(_by_content(analysis, value))
            for name, value in chosen.items()
            if any(_values_in(value, Path | _Pattern))
        },
    }


def data_trigger(analysis: Analysis, units: Iterable[Unit]) -> str:
    """The content of the units' files, and what discovery learnt about them."""
    state: list[Any] = [
        (unit.label, unit.subject, _by_content(analysis, (unit.files, unit.details)))
        for unit in units
    ]
    if analysis.product:  # Nothing can be discovered yet, so what discovery depends on stands in.
        planning = settings_trigger(analysis, plan_settings(analysis.settings))
        state += [planning["settings"] | planning["files"]]
        state += [module_hash(analysis.inputs_module_name)]
    return digest(state)


def spelling_trigger(analysis: Analysis) -> str:
    """The paths as typed and what discovery passed over, for the few steps that state them."""
    named = list(_values_in(analysis.settings, Path | _Pattern))
    units = [unit.to_json() for unit in analysis.units]
    return digest([analysis.source.to_json(), named, units, analysis._discovery[1]])


def places(analysis: Analysis) -> dict[str, str]:
    """Where the config's paths lead, by key, so that a later run can follow files that moved."""
    named = [*paths_in(analysis.dataset, "dataset"), *paths_in(analysis.settings, "analysis")]
    named += [("results", analysis.config.results), ("working_folder", Path())]
    if analysis.dataset.runs:
        named.append(("dataset.runs.folder", analysis.dataset.runs.parent))
    return {key: absolute(path) for key, path in named}


def _by_content(analysis: Analysis, value: Any) -> Any:
    """`value`, with each path, and each text that names a file, as its name and checksums."""
    if isinstance(value, Path):
        if (product := analysis.product) and value.is_relative_to(product):
            # The job that makes it has a record of its own. Its recipe stands in for it here.
            return value.relative_to(product), analysis.dataset.model_dump(mode="json")
        return _file(str(value)) or value.name
    if isinstance(value, _Pattern):  # The files that it names are among the units', once known.
        return value if analysis.product else Path(value).name
    if isinstance(value, str):
        return ("." in value and _file(value)) or value
    if isinstance(value, BaseModel | Mapping):
        return {str(key): _by_content(analysis, inner) for key, inner in dict(value).items()}
    if isinstance(value, list | tuple):
        return [_by_content(analysis, inner) for inner in value]
    return value


@cache
def _file(text: str) -> list[str]:
    """Taken once, so that all the steps of a run are told the same."""
    if not os.path.exists(text):  # noqa: PTH110
        return []
    path = Path(text)
    return [path.name, *map(fingerprint, (path, *twin_files(path)))]
