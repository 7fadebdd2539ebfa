"""What the rules ask: which analyses get the quality check, and what it depends on."""

from importlib import import_module
from pathlib import Path
from typing import Any

from mnemoflow.io.fmri.settings import FMRI_KEYS

# The settings from which each fMRI method's events and regions are read.
_OWN_KEYS = {
    "cmr": ("events", "regions"),
    "searchlight": ("train", "atlas"),
    "eica": (),
    "encoding": ("retrieval", "regions"),
}


def reads_runs(analysis: Any) -> bool:
    """Whether an analysis reads fMRI runs."""
    method = analysis.settings.method
    if method == "cmr":
        return bool(_inputs_of(analysis).has_bold(analysis))
    if method in ("encoding", "searchlight"):
        return bool(_inputs_of(analysis).has_time_series(analysis))
    return method in _OWN_KEYS


def _inputs_of(analysis: Any) -> Any:
    return import_module(analysis.inputs_module_name)


def setting_names(analysis: Any) -> tuple[str, ...]:
    return ("method", *FMRI_KEYS, *_OWN_KEYS.get(analysis.settings.method, ()))


def reader_name(method: str) -> str:
    """The module with the method's ``events_of`` and ``regions_of``."""
    return f"mnemoflow.quality.data.{method}"


def made_atlas(analysis: Any) -> list[Path]:
    """The label image that a job of the analysis makes for it, if there is one."""
    if analysis.settings.method == "cmr" and _inputs_of(analysis).has_atlas(analysis):
        return [analysis.plan_path.with_name("atlas.nii.gz")]
    return []
