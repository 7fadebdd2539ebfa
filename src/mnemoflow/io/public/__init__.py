"""Public data sets that a config can name, each fetched by pinned checksums and then converted."""

from importlib import import_module
from types import ModuleType

_MODULES = {"sherlock2017": "sherlock"}


def public_module(name: str) -> ModuleType:
    """Its module, with ``SUBJECTS``, ``CITATION``, ``source``, ``downloads`` and ``convert``."""
    return import_module(f"mnemoflow.io.public.{_MODULES[name]}")
