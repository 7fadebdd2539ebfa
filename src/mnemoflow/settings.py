"""The base of all typed settings, and the field types that they share."""

import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from mnemoflow import notes
from mnemoflow.errors import InputError, listing, suggestion

_IN_DATASET = "dataset:"


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _locate(path: Path, info: ValidationInfo) -> Path:
    """Expand ``~`` and ``dataset:``; look beside the config for what is not in this folder."""
    context = info.context or {}
    if str(path).startswith(_IN_DATASET):
        if context.get("dataset_folder") is None:
            raise ValueError(f"{_IN_DATASET!r} can begin a path only in an analysis's settings")
        return Path(context["dataset_folder"], str(path).removeprefix(_IN_DATASET).lstrip("/"))
    try:
        path = path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is nobody's home folder") from None
    beside_config = context.get("config_folder", Path()) / path
    return beside_config if not path.exists() and beside_config.exists() else path


_LABEL_SCHEMA = {"type": ["string", "number", "boolean"]}
_LABELS_SCHEMA = {"anyOf": [_LABEL_SCHEMA, {"type": "array", "items": _LABEL_SCHEMA}]}

Label = Annotated[str, BeforeValidator(_as_text), WithJsonSchema(_LABEL_SCHEMA)]
"""Text as the user typed it, even where it looks like a number."""

Labels = Annotated[list[Label], BeforeValidator(_as_list), WithJsonSchema(_LABELS_SCHEMA)]
"""One label or a list of them."""

Selector = dict[Label, Labels]
"""Picks the rows of a table in which each named column holds one of the given values."""

DataPath = Annotated[Path, BeforeValidator(_as_text), AfterValidator(_locate)]
"""A user's file or folder. The config loader checks that it exists."""


class _Pattern(str):
    """A path with placeholders such as ``{subject}``, which the files of each unit fill."""

    def split_at_placeholder(self) -> tuple[Path, Path]:
        """The part before the first name that has one, and the rest."""
        parts = Path(self).parts
        fixed = next((index for index, part in enumerate(parts) if "{" in part), len(parts))
        return Path(*parts[:fixed]), Path(*parts[fixed:])


class Settings(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            faults = [
                f"unknown setting {key!r}."
                + (suggestion(str(key), known) or f" The settings here are {listing(known, 60)}.")
                for key in data
                if key not in known and key not in cls.model_fields
            ]
            if faults:
                raise ValueError(" ".join(faults))
        return data

    def _only(self, names: Iterable[str]) -> Self:
        """A copy in which reading any other setting is an error."""
        partial = self.model_copy()
        for name in set(type(self).model_fields).difference(names):
            del partial.__dict__[name]
        return partial

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in type(self).model_fields:
                raise RuntimeError(
                    f"This step reads the setting {name!r}, but its rule does not list it in "
                    "step(), so a change to it would not rerun the step."
                )
            return super().__getattr__(name)


def paths_in(value: Any, key: str = "") -> Iterator[tuple[str, Path]]:
    """Yield each path in nested settings, with its dotted key."""
    return _values_in(value, Path, key)


def _values_in(value: Any, kind: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, kind):
        yield key, value
    elif isinstance(value, BaseModel | dict):
        for name, inner in dict(value).items():
            yield from _values_in(inner, kind, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _values_in(inner, kind, key)


def _sorted_set(values: list[float]) -> list[float]:
    return sorted(set(values).difference([0.0]))  # The null sets stand for an effect of 0.


class CalibrateSettings(Settings):
    """Measure the analysis's false positives and power on its own recordings."""

    null_sets: int = Field(200, ge=1, le=100_000, description="Data sets without an effect.")
    effects: Annotated[
        list[Annotated[float, Field(ge=0, le=1000)]],
        BeforeValidator(_as_list),
        AfterValidator(_sorted_set),
    ] = Field([], description="Sizes of effect to plant, in SDs of the noise. Empty: no power.")
    power_sets: int = Field(50, ge=0, le=100_000, description="Data sets for each size.")
    patch_size: int | None = Field(
        None,
        ge=1,
        description="Voxels or channels to work on. Unset: the method's own number, which the "
        "page states.",
    )
    confound_scale: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Strength of the added signals that could pass for the effect. 0 adds none.",
    )
    jobs: int = Field(
        8, ge=1, le=1000, description="Jobs that share the data sets. No result depends on it."
    )


class AnalysisSettings(Settings):
    """What every analysis has, whatever its method."""

    method: str = Field("", description="The method to run.")
    dataset: Label = Field("", description="The name of the data set to analyse.")
    variant: Literal["strict", "published"] = Field(
        "strict",
        description="`published` follows the paper. `strict` changes the steps that the "
        "method's page lists as biased.",
    )
    subjects: Labels | None = Field(
        None, description="Analyse only these subjects, matched as typed. The default is all."
    )
    exclude_subjects: Labels = Field([], description="Leave these subjects out.")
    calibrate: CalibrateSettings | None = Field(
        None,
        description="Measure false positives and power on these data. `{}` takes the defaults.",
    )

    def choose(self, found: Iterable[str]) -> list[str]:
        """The subjects to analyse among those `found`, in the order found."""
        present = list(dict.fromkeys(found))
        wanted = present if self.subjects is None else _match("subjects", self.subjects, present)
        unwanted = _match("exclude_subjects", self.exclude_subjects, present)
        chosen = []
        for label in present:
            if label in unwanted:
                notes.exclude("subject", label, "named in exclude_subjects")
            elif label not in wanted:
                notes.exclude("subject", label, "not named in subjects")
            else:
                chosen.append(label)
        if not chosen:
            raise InputError(f"No subject is left to analyse. The data have {listing(present)}.")
        return chosen


def _match(key: str, labels: list[str], present: list[str]) -> list[str]:
    """Match labels as typed, allowing only for BIDS's ``sub-`` prefix."""
    by_bare_label = {label.removeprefix("sub-"): label for label in present}
    matches = [
        label if label in present else by_bare_label.get(label.removeprefix("sub-"))
        for label in labels
    ]
    if absent := [label for label, match in zip(labels, matches, strict=True) if match is None]:
        raise InputError(
            f"`{key}` names {listing(absent)}, but the data have {listing(present)}. "
            "Labels are matched as typed, leading zeros included."
        )
    return [match for match in matches if match is not None]
