"""``mnemoflow check``: read the inputs' headers and tables, and write nothing."""

import sys
import tempfile
from pathlib import Path

from snakemake.cli import parse_config

from mnemoflow.errors import InputError, Problems
from mnemoflow.io.download import fetch
from mnemoflow.io.samples import copy_sample
from mnemoflow.workflow import brief
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.config import load_config
from mnemoflow.workflow.folder import require_ours


def check(path: Path, overrides: list[str], verbose: bool = False) -> int:
    try:
        entries = parse_config(overrides)
    except ValueError as error:
        raise InputError(f"--config: {error}") from None
    config = load_config([path], entries)
    problems, shortened = Problems(), False
    with problems.collect():
        require_ours(config.results)
    for name, settings in config.analyses.items():
        print(f"{name}: {settings.method} on {settings.dataset}, {settings.variant} variant")
        with problems.collect(f"{name}: "), tempfile.TemporaryDirectory() as scratch:
            Analysis(name, config).require_paths()
            aside = Analysis(name, config.model_copy(update={"results": Path(scratch)}))
            if isinstance(plan := _plan(aside), str):
                print(f"  {plan}")
                continue
            lines = brief.plan_lines(plan, verbose=verbose)
            shortened |= len(lines) < len(brief.plan_lines(plan, verbose=True))
            for line in lines:
                print(f"  {line}")
    sys.stdout.flush()
    if problems.messages:
        raise InputError(brief.problems_text(problems.messages, verbose=verbose))
    print("No problems found." + " Add --verbose for every line." * shortened)
    return 0


def _plan(analysis: Analysis) -> Plan | str:
    """The checked plan, or why there can be none yet."""
    dataset, product, mirror = analysis.dataset, analysis.product, analysis.config.mirror
    if dataset.simulate:
        return f"The run will simulate its data, for: {', '.join(analysis.labels)}."
    if dataset.public:
        return f"The run will fetch and convert its data, for: {', '.join(analysis.labels)}."
    if product and (download := dataset.download):
        if download.in_mirror(mirror) is None:
            return f"The run will download {download.url}, so it cannot be checked yet."
        fetch(download, mirror, product)
    elif product:
        copy_sample(product)
    return Plan.make(analysis.source, analysis.settings)
