"""The config file: named data sets, and named analyses of them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field, SerializeAsAny, ValidationError, field_validator

from mnemoflow.errors import InputError, Problems, listing, suggestion
from mnemoflow.settings import AnalysisSettings, DataPath, Settings
from mnemoflow.workflow.datasets import Dataset
from mnemoflow.workflow.registry import METHODS, settings_class
from mnemoflow.workflow.yaml_text import merge, read_yaml

NAME_PATTERN = r"[A-Za-z0-9]([A-Za-z0-9-]|_(?!_)){0,79}"
RESERVED = {
    "analyses": ("all", "datasets", "logs", "provenance"),
    "datasets": ("downloads", "samples"),
}

_Model = TypeVar("_Model", bound=BaseModel)


class Config(Settings):
    """A whole config file."""

    results: Path = Field(Path("results"), description="The output folder.")
    seed: int = Field(1, ge=0, description="The seed from which every step derives its own.")
    mirror: DataPath | None = Field(
        None,
        description="A folder searched before any download, as `<mirror>/<source>/<file name>`.",
    )
    datasets: dict[str, Dataset] = Field({}, description="The data sets, by name.")
    analyses: dict[str, SerializeAsAny[AnalysisSettings]] = Field(
        {}, description="The analyses, by name. Each name is a target and a folder of results."
    )

    @field_validator("results", mode="before")
    @classmethod
    def _usable_folder(cls, value: Any) -> Path:
        if not isinstance(value, str | int | Path) or not str(value).strip():
            raise ValueError("needs the name of a folder")
        if re.search(r"[{}\n]", str(value)):
            raise ValueError("Snakemake cannot write to a path with braces or line breaks")
        return Path(str(value)).expanduser()


def load_config(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check config files, later ones and `overrides` taking precedence."""
    content: dict[str, Any] = {}
    for path in files:
        content = merge(content, _unwrapped(read_yaml(path)))
    content = merge(content, dict(overrides or {}))
    return parse_config(content, ", ".join(map(str, files)), files[-1].parent)


def parse_config(content: dict[str, Any], label: str, folder: Path) -> Config:
    """Check a config that messages call `label`. Paths may be relative to `folder`."""
    return _Parser(label, folder).parse(content)


def _unwrapped(content: dict[str, Any]) -> dict[str, Any]:
    """The config within a run's provenance/config.json, or any other as it is."""
    inner = content.get("config")
    return inner if "format_version" in content and isinstance(inner, dict) else content


class _Parser:
    """Validates each part of a config alone, so that one message can list every fault."""

    def __init__(self, label: str, folder: Path) -> None:
        self.label = label
        self.context: dict[str, Any] = {"config_folder": folder}
        self.problems = Problems()

    def parse(self, content: dict[str, Any]) -> Config:
        named_datasets = self.section(content, "datasets")
        named_analyses = self.section(content, "analyses")
        top = self.validate(Config, {**content, "datasets": {}, "analyses": {}}, "") or Config()
        datasets = {
            name: dataset
            for name, entry in named_datasets.items()
            if (dataset := self.validate(Dataset, entry, f"datasets.{name}"))
        }
        analyses = {}
        for name, entry in named_analyses.items():
            key = f"analyses.{name}"
            method = self.choice(entry, key, "method", METHODS)
            dataset_name = self.choice(entry, key, "dataset", list(named_datasets))
            dataset = datasets.get(dataset_name or "")
            folder = dataset.folder(dataset_name or "", top.results) if dataset else Path()
            if method:
                analyses[name] = self.validate(settings_class(method), entry, key, folder)
        self.problems.raise_any()
        return top.model_copy(update={"datasets": datasets, "analyses": analyses})

    def fault(self, key: str, text: str) -> None:
        place = f"{self.label}: {key}" if key else self.label
        self.problems.add(f"{place}: {text}{'' if text.endswith(('.', '?')) else '.'}")

    def section(self, content: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
        entries = content.get(key)
        if not isinstance(entries, dict) or not entries:
            self.fault(key, "needs at least one entry, as `name: {settings}`")
            return {}
        seen = set()
        for name, entry in entries.items():
            if not re.fullmatch(NAME_PATTERN, name) or name.lower() in RESERVED[key]:
                self.fault(
                    key,
                    f"{name!r} cannot be a name. Use up to 80 letters, digits, hyphens and single "
                    f"underscores, other than {listing(RESERVED[key])}",
                )
            elif name.lower() in seen:
                self.fault(key, f"{name!r} differs from another name only in case")
            elif not isinstance(entry, dict):
                self.fault(f"{key}.{name}", "needs settings, as `key: value`")
            seen.add(name.lower())
        return {name: entry for name, entry in entries.items() if isinstance(entry, dict)}

    def choice(
        self, entry: dict[str, Any], key: str, name: str, choices: Sequence[str]
    ) -> str | None:
        if name not in entry:
            self.fault(key, f"needs `{name}`, one of {listing(choices)}")
        elif (value := str(entry[name])) in choices:
            return value
        else:
            hint = suggestion(value, choices)
            self.fault(f"{key}.{name}", f"{value!r} is not one of {listing(choices)}.{hint}")
        return None

    def validate(
        self, model: type[_Model], entry: Any, key: str, dataset_folder: Path | None = None
    ) -> _Model | None:
        try:
            context = {**self.context, "dataset_folder": dataset_folder}
            return model.model_validate(entry, context=context)
        except InputError as error:
            self.fault(key, str(error))
        except ValidationError as error:
            for detail in error.errors():
                parts = [str(part) for part in (key, *detail["loc"]) if part != ""]
                place = ".".join(part for part in parts if not re.search(r"[(\[]", part))
                self.fault(place, _explain(detail))
        return None


def _explain(detail: Any) -> str:
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    if detail["type"] == "missing":
        return "is needed"
    given = repr(detail["input"])
    message = re.sub(r" or instance of \w+", "", detail["msg"]).replace("Input should", "should")
    return f"{message}, but is {given if len(given) < 80 else given[:77] + '...'}"
