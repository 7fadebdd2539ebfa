"""The JSON schema and the settings reference, both from the typed settings."""

import json
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic.json_schema import models_json_schema
from pydantic_core import to_jsonable_python

from mnemoflow.settings import AnalysisSettings
from mnemoflow.simulate.base import SimulationSettings
from mnemoflow.workflow.config import Config
from mnemoflow.workflow.datasets import Dataset
from mnemoflow.workflow.registry import METHODS, settings_class, simulation_class

_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def schema() -> str:
    """A JSON schema, for completion and checks in editors."""
    kinds = {
        "method": {name: settings_class(name) for name in METHODS},
        "design": {name: simulation_class(name) for name in METHODS},
    }
    models: list[type[BaseModel]] = [Config, *kinds["method"].values(), *kinds["design"].values()]
    references, whole = models_json_schema([(model, "validation") for model in models])

    def one_of(key: str) -> dict[str, Any]:
        return {
            "oneOf": [
                {
                    **references[model, "validation"],
                    "properties": {key: {"const": name}},
                    "required": [key],
                }
                for name, model in kinds[key].items()
            ]
        }

    whole["$defs"] |= {"AnalysisSettings": one_of("method"), "SimulationSettings": one_of("design")}
    top = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "mnemoflow config"}
    return json.dumps(top | references[Config, "validation"] | whole, indent=1) + "\n"


def nested_models(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes in a field's type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from nested_models(argument)


def _choices(annotation: Any) -> Iterator[str]:
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"`{value}`" for value in typing.get_args(annotation))
    else:
        for argument in typing.get_args(annotation):
            yield from _choices(argument)


def _allowed(field: FieldInfo) -> str:
    bounds = [
        f"{sign} {getattr(rule, name):,.10g}"
        for name, sign in _BOUNDS.items()
        for rule in field.metadata
        if hasattr(rule, name)
    ]
    return ", ".join([*_choices(field.annotation), *bounds])


def _rows(
    model: type[BaseModel], prefix: str = "", skip: tuple[str, ...] = (), given: Any = None
) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if name in skip:
            continue
        key = f"{prefix}{field.alias or name}"
        default = getattr(given, name) if given else field.get_default(call_default_factory=True)
        if isinstance(default, BaseModel):
            shown = ""
        elif (field.is_required() and not given) or key in ("method", "dataset"):
            shown = "needed"
        else:
            shown = f"`{json.dumps(to_jsonable_python(default), ensure_ascii=False)}`"
        meaning = " ".join((field.description or "").split())
        cells = (f"`{key}`", shown, _allowed(field), meaning)
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
        if key in ("datasets", "analyses", "simulate", "rank_table"):
            continue
        for inner in nested_models(field.annotation):
            is_mapping = "dict[" in str(field.annotation)
            inner_given = default if isinstance(default, inner) else None
            yield from _rows(inner, f"{key}.{'<name>.' if is_mapping else ''}", given=inner_given)


def _section(title: str, model: type[BaseModel], skip: tuple[str, ...] = ()) -> str:
    head = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    return "\n".join([f"## {title}", "", *head, *_rows(model, skip=skip), ""])


def reference() -> str:
    """The text of docs/settings.md."""
    shared = tuple(AnalysisSettings.model_fields)
    return "\n".join(
        [
            "# Settings\n",
            "Generated from the code by `python -m tools.generate`. A dot in a key stands for",
            "nesting. [config/README.md](../config/README.md) explains the file's layout.\n",
            _section("Top level", Config),
            _section("A data set", Dataset),
            _section("Every analysis", AnalysisSettings),
            *(_section(f"Method `{m}`", settings_class(m), shared) for m in METHODS),
            _section("Every simulated design", SimulationSettings, ("design",)),
            *(
                _section(f"Simulated design `{m}`", simulation_class(m), ("design", "withhold"))
                for m in METHODS
            ),
        ]
    )
