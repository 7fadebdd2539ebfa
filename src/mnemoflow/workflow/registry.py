"""Find each method's parts by name, importing only the methods in use."""

from importlib import import_module
from types import ModuleType

from mnemoflow.settings import AnalysisSettings
from mnemoflow.simulate.base import SimulationSettings

METHODS = ("cmr", "searchlight", "eica", "encoding", "reinstatement")


def settings_class(method: str) -> type[AnalysisSettings]:
    module = import_module(f"mnemoflow.{method}.settings")
    found: type[AnalysisSettings] = getattr(module, f"{method.capitalize()}Settings")
    return found


def inputs_module_name(method: str) -> str:
    return f"mnemoflow.{method}.data.inputs"


def inputs_module(method: str) -> ModuleType:
    """The module with the method's ``plan`` and ``check``."""
    return import_module(inputs_module_name(method))


def simulation_class(design: str) -> type[SimulationSettings]:
    module = import_module(f"mnemoflow.simulate.{design}.settings")
    found: type[SimulationSettings] = module.Simulation
    return found


def simulator_module(design: str) -> ModuleType:
    """The module with the design's ``write``."""
    return import_module(f"mnemoflow.simulate.{design}.write")
