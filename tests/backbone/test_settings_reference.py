"""Every setting is documented, and read by some code."""

import ast
import json

import jsonschema
import pytest
import yaml

from mnemoflow.workflow.config import Config
from mnemoflow.workflow.registry import METHODS, settings_class, simulation_class
from tests.running import ROOT
from tools.settings_reference import nested_models, reference, schema


def fields_of(model):
    for name, field in model.model_fields.items():
        yield f"{model.__name__}.{name}", name, field
        for inner in nested_models(field.annotation):
            yield from fields_of(inner)


def attributes_read(method):
    """The attributes that the shared code and one method, or all, read outside validators."""
    others = set(METHODS) - {method} if method else set()
    paths = [*ROOT.glob("src/**/*.py"), *ROOT.glob("scripts/**/*.py")]
    names = set()
    for path in paths:
        if others.intersection(path.relative_to(ROOT).parts):
            continue
        waiting = [ast.parse(path.read_text())]
        while waiting:
            node = waiting.pop()
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                names.add(node.attr)
            if not any("validator" in ast.unparse(d) for d in getattr(node, "decorator_list", [])):
                waiting.extend(ast.iter_child_nodes(node))
    return names


@pytest.mark.parametrize("method", [None, *METHODS])
def test_each_setting_is_described_and_used(method):
    read = attributes_read(method)
    models = (settings_class(method), simulation_class(method)) if method else (Config,)
    fields = [field for model in models for field in fields_of(model)]
    assert [label for label, _, field in fields if not field.description] == []
    assert [label for label, name, _ in fields if name not in read] == []


def test_the_reference_and_schema_are_current():
    hint = "run `python -m tools.generate`"
    assert (ROOT / "docs/settings.md").read_text() == reference(), hint
    assert (ROOT / "config/schema.json").read_text() == schema(), hint


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda p: p.name)
def test_the_schema_takes_shipped_configs_and_refuses_a_typo(path):
    validator = jsonschema.Draft202012Validator(json.loads(schema()))
    config = yaml.safe_load(path.read_text())
    validator.validate(config)
    next(iter(config["analyses"].values()))["varient"] = "strict"
    assert not validator.is_valid(config)
