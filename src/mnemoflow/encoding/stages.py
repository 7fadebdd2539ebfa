"""What the rules ask about an analysis."""

from typing import Any


def has_images(analysis: Any) -> bool:
    """Whether it starts from images and BOLD, and not from a table of ranks."""
    return analysis.source.rank_table is None


def feature_environment(analysis: Any) -> str:
    """Only a network needs the environment with torch."""
    return "../envs/dnn.yaml" if analysis.settings.features.is_network else "../envs/core.yaml"
