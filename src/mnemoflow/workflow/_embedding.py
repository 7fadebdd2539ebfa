"""Find our files and our config, whether Snakemake was started on our Snakefile or on a user's."""

from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.sourcecache import LocalSourceFile

from mnemoflow.errors import InputError
from mnemoflow.workflow.config import Config, load_config, parse_config
from mnemoflow.workflow.job import RESOLVED
from mnemoflow.workflow.yaml_text import STAND_IN, merge, read_yaml


def workflow_root(workflow: Any) -> Path:
    """The folder of our Snakefile. Ask while one of our rules' files is being read."""
    folder = workflow.current_basedir
    if not isinstance(folder, LocalSourceFile):
        raise InputError(
            f"{folder}: mnemoflow cannot run from an address. Install or clone it, and give the "
            "path of its Snakefile."
        )
    path = Path(folder.get_path_or_uri(secret_free=True))
    return path.parent if path.name == "rules" else path


def is_embedded(workflow: Any) -> bool:
    """Whether a workflow of the user's has ours as a module, or includes it."""
    return not workflow_root(workflow).samefile(workflow.basedir)


def read_config(workflow: Any) -> Config:
    """The user's config, or the demo's if our Snakefile was given none."""
    given = workflow.config_settings
    if not is_embedded(workflow):
        files = given.configfiles or [workflow_root(workflow) / "config/config.yaml"]
        return load_config([_as_typed(path) for path in files], given.config)
    paths = workflow.modifier.path_modifier
    if paths.replace_prefix("results/") != "results/":
        raise InputError("The module takes no `prefix`. Set `results` in its config instead.")
    content = {key: value for key, value in workflow.config.items() if key != RESOLVED}
    if not content:
        raise InputError("The module needs `config:`, with `datasets` and `analyses` in it.")
    files = [Path(path) for path in workflow.configfiles]
    files.sort(key=lambda path: path in given.configfiles)  # The command line's come last.
    label = ", ".join(map(str, files)) or "The module's config"
    folder = files[-1].parent if files else Path()
    return parse_config(_retyped(content, files), label, folder)


def _as_typed(config: Path) -> Path:
    path = Path(read_yaml(config).get(STAND_IN, config))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _retyped(content: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    """Undo what Snakemake's YAML made of labels such as 010, wherever a value is still a file's."""
    theirs: dict[str, Any] = {}
    ours: dict[str, Any] = {}
    for path in files:
        theirs, ours = merge(theirs, load_configfile(str(path))), merge(ours, read_yaml(path))
    sections = [(theirs, ours), *((theirs[key], ours.get(key)) for key in theirs)]
    sections = [pair for pair in sections if isinstance(pair[0], dict) and "analyses" in pair[0]]
    sections.sort(key=lambda pair: pair[0]["analyses"] != content.get("analyses"))
    return dict(_restore(content, *sections[0]) if sections else content)


def _restore(value: Any, theirs: Any, ours: Any) -> Any:
    if value == theirs:
        return ours
    if not all(isinstance(each, dict) for each in (value, theirs, ours)):
        return value
    shared = value.keys() & theirs.keys() & ours.keys()
    return value | {key: _restore(value[key], theirs[key], ours[key]) for key in shared}
