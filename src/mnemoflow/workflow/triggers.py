"""What makes a step run again. Snakemake compares these values from one run to the next."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mnemoflow.io.files import fingerprint
from mnemoflow.io.units import Unit
from mnemoflow.provenance.code import module_hash
from mnemoflow.provenance.records import digest
from mnemoflow.settings import paths_in
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import plan_settings


def settings_trigger(analysis: Analysis, names: Iterable[str]) -> dict[str, Any]:
    """The named settings, and the state of the files that they name."""
    settings = analysis.settings
    chosen = set(names)
    named = paths_in({name: getattr(settings, name) for name in sorted(chosen)})
    return {
        "settings": settings.model_dump(mode="json", include=chosen),
        "files": _files_digest(analysis, [path for _, path in named]),
    }


def data_trigger(analysis: Analysis, units: Iterable[Unit]) -> str:
    """The state of the units' files, and of what discovery learnt about them."""
    state: list[Any] = [(unit.to_json(), _files_digest(analysis, unit.files)) for unit in units]
    if analysis.product:  # Nothing can be discovered yet, so what discovery depends on stands in.
        state.append(settings_trigger(analysis, plan_settings(analysis.settings)))
        state.append(module_hash(analysis.inputs_module_name))
    return digest(state)


def _files_digest(analysis: Analysis, paths: Iterable[Path]) -> str:
    # What a job makes is followed by Snakemake itself; its recipe stands in for it here.
    return digest(
        [
            analysis.dataset.model_dump(mode="json")
            if analysis.is_made_by_a_job(path)
            else fingerprint(path)
            for path in paths
        ]
    )
