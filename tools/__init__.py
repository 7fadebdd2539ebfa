"""Maintenance commands: ``python -m tools.generate``."""
