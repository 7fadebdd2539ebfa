"""Read every header and table of an analysis, and keep what was learnt as its plan."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from mnemoflow import notes
from mnemoflow.calibrate.data import inputs as calibrate_inputs
from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import fingerprint, save_json
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit, slug
from mnemoflow.provenance.records import digest
from mnemoflow.settings import AnalysisSettings
from mnemoflow.workflow.registry import inputs_module


def plan_settings(settings: AnalysisSettings) -> set[str]:
    """The settings that decide which files make up each unit."""
    everything = type(settings).model_fields
    return set(getattr(inputs_module(settings.method), "PLAN_SETTINGS", everything))


def find_units(source: Source, settings: AnalysisSettings) -> list[Unit]:
    visible = settings._only({"subjects", "exclude_subjects", *plan_settings(settings)})
    units: list[Unit] = inputs_module(settings.method).plan(source, visible)
    names = [slug(unit.label).lower() for unit in units]
    if alike := [u.label for u, name in zip(units, names, strict=True) if names.count(name) > 1]:
        raise InputError(f"The labels {listing(alike)} differ only in case. Rename or merge them.")
    return units


def _notes_digest(noted: notes.Notes) -> str:
    return digest([[asdict(exclusion) for exclusion in noted.exclusions], noted.warnings])


@dataclass(frozen=True)
class Plan:
    """What would be analysed, and what would be left out."""

    units: list[Unit]
    description: list[str]
    exclusions: list[notes.Exclusion]
    warnings: list[str]
    read: dict[str, str]
    """The files that the check read, each with its fingerprint once the plan is sealed."""
    trigger: str = ""
    """A digest of the settings, code and files that were checked."""
    passed_over: str = ""
    """A digest of the notes from finding the units, for a cluster's node, which does not look."""

    @classmethod
    def make(cls, source: Source, settings: AnalysisSettings, trigger: str = "") -> Self:
        """Check the inputs. One `InputError` lists their problems."""
        with notes.recording(quiet=True) as noted:
            units = find_units(source, settings)
            passed_over = _notes_digest(noted)
            calibrate_inputs.check(source, settings, units)
            description = list(inputs_module(settings.method).check(source, settings, units))
        exclusions = list(dict.fromkeys(noted.exclusions))
        read = dict.fromkeys(map(str, sorted(noted.read)), "")
        plan = cls(units, description, exclusions, noted.warnings, read, passed_over=passed_over)
        return plan.sealed(trigger) if trigger else plan

    def sealed(self, trigger: str) -> Self:
        """The plan with what `holds_for` compares, which takes reading each file whole."""
        read = {name: fingerprint(Path(name)) for name in self.read}
        return replace(self, read=read, trigger=trigger)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """The saved plan, if there is a whole one."""
        try:
            saved = json.loads(path.read_bytes())
            return cls(
                [Unit.from_json(unit) for unit in saved["units"]],
                saved["description"],
                [notes.Exclusion(**exclusion) for exclusion in saved["exclusions"]],
                saved["warnings"],
                dict(saved["read"]),
                saved["trigger"],
                saved.get("passed_over", ""),
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def holds_for(self, trigger: str) -> bool:
        """Whether checking again could only find the same."""
        unchanged = (fingerprint(Path(name)) == known for name, known in self.read.items())
        return self.trigger == trigger and all(unchanged)

    def save(self, path: Path) -> None:
        save_json(asdict(self), path)

    def repeat_notes(self) -> None:
        """Leave the check's notes again, in the step that records them."""
        for exclusion in self.exclusions:
            notes.exclude(exclusion.level, exclusion.item, exclusion.reason)
        for warning in self.warnings:
            notes.warn(warning)
        notes.current().read.update(map(Path, self.read))
