"""Read a YAML config without changing what the user typed.

YAML 1.1 reads ``010`` as 8, ``no`` as false and ``1.10`` as 1.1, any of which may be a label.
Here a value becomes a number or a boolean only if it would be written back the same way. The
rest stays text, and the typed settings convert it where they expect a number.
"""

from pathlib import Path
from typing import Any

import yaml

from mnemoflow.errors import InputError
from mnemoflow.io.text import read_text

MAX_CONFIG_MB = 1
MAX_VALUES = 100_000
"""The most values in a config once its aliases are expanded."""
MAX_DEPTH = 30
STAND_IN = "_stands_in_for"
"""The only key of a file that points to a config which Snakemake cannot decode."""

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        root = yaml.compose(read_text(path, MAX_CONFIG_MB), yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: is not valid YAML ({error.problem}). "
            "Indent with spaces, and quote text that holds : # [ { or a backslash."
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not valid YAML ({error}).") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: must hold `datasets:` and `analyses:`. See `mnemoflow init`.")
    content: dict[str, Any] = _Builder(path).build(root, depth=0)
    return content


def merge(base: dict[str, Any], update: dict[str, Any]) -> dict[str, Any]:
    """Lay `update` over `base`, key by key at every depth, as Snakemake does."""
    merged = dict(base)
    for key, value in update.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both else value
    return merged


def _scalar(node: yaml.ScalarNode) -> Any:
    text = node.value
    if node.style:
        return text
    if text in _WORDS:
        return _WORDS[text]
    for kind in (int, float):
        try:
            if repr(kind(text)) == text and text[-1].isdigit():
                return kind(text)
        except ValueError:
            continue
    return text


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0

    def fault(self, node: yaml.Node, text: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {text}")

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            raise self.fault(
                node,
                f"with its aliases expanded, the config passes the limit of {MAX_VALUES:,} "
                f"values or {MAX_DEPTH} levels.",
            )
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        return self.mapping(node, depth)

    def mapping(self, node: yaml.Node, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value_node in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.fault(key, "a key must be plain text.")
            value = self.build(value_node, depth + 1)
            if key.value == "<<" and not key.style:
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self.fault(key, "`<<` needs an alias of a mapping.")
                    inherited = parent | inherited
            elif key.value in own:
                raise self.fault(key, f"{key.value!r} is given twice. Keep one.")
            else:
                own[key.value] = value
        return inherited | own
