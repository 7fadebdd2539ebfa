"""What the page of a failed run says, and how it comes to be written."""

import runpy
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.iocontainers import InputFiles

from mnemoflow.errors import counted
from mnemoflow.workflow import folder
from mnemoflow.workflow.analysis import Analysis

_MOST_ON_THE_PAGE = 5


def why_missing(analysis: Analysis, refusals: Iterable[str]) -> str:
    """That an analysis did not finish, with the causes that its check and its steps gave."""
    name, results = analysis.name, analysis.config.results
    scopes = (name, f"datasets.{analysis.settings.dataset}")
    causes = [text.removeprefix(f"{name}: ") for text in refusals]
    causes += [text for scope in scopes for text in folder.step_errors(results, scope)]
    causes = list(dict.fromkeys(causes)) or [f"Its logs are in logs/{name}."]
    if (rest := len(causes) - _MOST_ON_THE_PAGE) > 0:
        causes[_MOST_ON_THE_PAGE:] = [f"And {counted(rest, 'more problem')}."]
    return " ".join([f"{name} is missing, as it did not finish.", *causes])


def report_the_rest(rule: Any, root: Path, config: Any, missing: dict[str, str]) -> bool:
    """Run the report's `rule` here, on the analyses that finished, as Snakemake will not."""
    params = rule.params.step({}) | {"missing": missing}
    if not missing or not params["targets"]:
        return False
    Path(rule.log[0]).parent.mkdir(parents=True, exist_ok=True)
    job = SimpleNamespace(
        rule=params["rule"],
        wildcards={},
        params=SimpleNamespace(step=params),
        config=config,
        input=InputFiles(),
        output=rule.output,
        log=rule.log,
        threads=1,
    )
    try:
        runpy.run_path(str(root / params["script"]), {"snakemake": job})
    except SystemExit:
        return False
    return True
