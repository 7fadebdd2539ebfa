"""Five analyses of episodic memory as one workflow."""

__version__ = "0.1.0"
