"""Keep every released module, and every name in it, importable by its old path."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "cmr.atlas": "cmr.data.atlas",
    "cmr.bold": "cmr.data.bold",
    "cmr.bold:SubjectSignal": "cmr.subjects",
    "cmr.bold:pool_subjects": "cmr.subjects",
    "cmr.bold:read_subject": "_released.cmr",
    "cmr.claims": "cmr.output.claims",
    "cmr.images": "cmr.output.maps",
    "cmr.inputs": "cmr.data.inputs",
    "cmr.plots": "cmr.output.plots",
    "cmr.plots_maps": "cmr.output.plots_maps",
    "cmr.plots_maps:draw_axis": "cmr.output.plots_axis",
    "cmr.reading": "cmr.data.reading",
    "cmr.regions": "cmr.data.regions",
    "cmr.tables": "cmr.output.tables",
    "cmr.text": "cmr.output.text",
    "cmr.work": "cmr.data.work",
    "simulate.cmr.generate:recall_times_s": "simulate.cmr.timing",
    "eica.checks": "eica.data.checks",
    "eica.claims": "eica.output.claims",
    "eica.columns:CLUSTERS": "eica.output.columns",
    "eica.columns:DESIGN": "eica.output.columns",
    "eica.columns:ICA_RUNS": "eica.output.columns",
    "eica.columns:ORDER": "eica.output.columns",
    "eica.columns:REFERENCE": "eica.output.columns",
    "eica.columns:STABILITY": "eica.output.columns",
    "eica.columns:STATISTICS": "eica.output.columns",
    "eica.columns:TIME_COURSES": "eica.output.columns",
    "eica.covariates:read_covariates": "eica.data.reading",
    "eica.inputs": "eica.data.inputs",
    "eica.map_files": "eica.output.maps",
    "eica.plots": "eica.output.plots",
    "eica.plots_networks": "eica.output.plots_networks",
    "eica.selection": "eica.data.design",
    "eica.store": "eica.data.work",
    "eica.tables": "eica.output.tables",
    "eica.text": "eica.output.text",
    "encoding.claims": "encoding.output.claims",
    "encoding.feature_store": "encoding.data.work",
    "encoding.features:compute_features": "_released.encoding",
    "encoding.features:read_precomputed": "encoding.data.features",
    "encoding.freesurfer": "encoding.data.freesurfer",
    "encoding.inputs": "encoding.data.inputs",
    "encoding.media": "encoding.data.media",
    "encoding.paper": "encoding.output.paper",
    "encoding.plots_models": "encoding.output.plots_models",
    "encoding.plots_regions": "encoding.output.plots",
    "encoding.rank_table": "encoding.data.rank_table",
    "encoding.recognition": "encoding.data.recognition",
    "encoding.regions": "encoding.data.regions",
    "encoding.spaces": "encoding.data.spaces",
    "encoding.stages": "encoding.data.inputs",
    "encoding.stimuli": "encoding.data.stimuli",
    "encoding.subject:analyze_subject": "_released.encoding",
    "encoding.text": "encoding.output.text",
    "encoding.trials": "encoding.data.trials",
    "io.recall": "io.free_recall.table",
    "io.recall_columns": "io.free_recall.settings",
    "provenance.job": "workflow.job",
    "provenance.step": "workflow.step",
    "reinstatement.claims": "reinstatement.output.claims",
    "reinstatement.inputs": "reinstatement.data.inputs",
    "reinstatement.plots_behavior": "reinstatement.output.plots_behavior",
    "reinstatement.plots_channels": "reinstatement.output.plots_channels",
    "reinstatement.plots_common": "reinstatement.output.plots",
    "reinstatement.plots_neural": "reinstatement.output.plots_neural",
    "reinstatement.recording": "reinstatement.data.reading",
    "reinstatement.recording:measure": "_released.reinstatement",
    "reinstatement.stored": "reinstatement.data.work",
    "reinstatement.tables": "reinstatement.output.tables",
    "reinstatement.text": "reinstatement.output.text",
    "searchlight.behavior:score_subjects": "_released.searchlight",
    "searchlight.claims": "searchlight.output.claims",
    "searchlight.design:RunDesign": "searchlight.data.design",
    "searchlight.design:SubjectDesign": "searchlight.data.design",
    "searchlight.design:read_design": "searchlight.data.design",
    "searchlight.inputs": "searchlight.data.inputs",
    "searchlight.plots": "searchlight.output.plots",
    "searchlight.reading": "searchlight.data.reading",
    "searchlight.reading:SubjectScans": "_released.searchlight",
    "searchlight.reading:read_scans": "_released.searchlight",
    "searchlight.storage": "searchlight.data.work",
    "searchlight.storage:TrialOutputs": "_released.searchlight",
    "searchlight.tables": "searchlight.summaries",
    "searchlight.tables:load_atlas": "searchlight.data.reading",
    "searchlight.text": "searchlight.output.text",
}
"""The module that now holds a whole `module`, or one `module:name`. Paths are within mnemoflow."""

_PREFIX = "mnemoflow."
_MODULES = {_PREFIX + old: _PREFIX + new for old, new in MOVED.items() if ":" not in old}
_NAMES: dict[str, dict[str, str]] = {}
for _old, _new in MOVED.items():
    if ":" in _old:
        _module, _name = _old.split(":")
        _NAMES.setdefault(_PREFIX + _module, {})[_name] = _PREFIX + _new


def present_path(dotted: str) -> str:
    """The present dotted path of a module, or of a name in one."""
    module, _, name = dotted.rpartition(".")
    if home := _NAMES.get(module, {}).get(name) or _MODULES.get(module):
        return f"{home}.{name}"
    return _MODULES.get(dotted, dotted)


def _forward_names(old: str, module: ModuleType) -> None:
    """Let `module` supply the names that have left `old`, importing their homes on demand."""
    homes = _NAMES[old]

    def find(name: str) -> Any:
        if name == "__all__":
            return [own for own in (*vars(module), *homes) if not own.startswith("_")]
        if name not in homes:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    vars(module)["__getattr__"] = find


class _Alias(Loader):
    """Gives the moved module itself, so that classes and patches are the same by either path."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        sys.modules[old] = import_module(_MODULES[old])
        if old in _NAMES:
            _forward_names(old, sys.modules[old])


class _Split(SourceFileLoader):
    """Loads a module that stayed, while some of its names moved."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_names(self.name, module)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _MODULES:
            return ModuleSpec(name, _Alias())
        if name in _NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _Split(name, spec.origin)
            return spec
        return None


def install() -> None:
    """Have Python's imports consult `MOVED`."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
