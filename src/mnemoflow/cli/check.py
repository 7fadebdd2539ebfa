"""``mnemoflow check``: read the inputs' headers and tables, and write nothing."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from snakemake.cli import parse_config

from mnemoflow.errors import InputError, Problems
from mnemoflow.io.download import fetch
from mnemoflow.io.samples import copy_sample
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.config import load_config
from mnemoflow.workflow.folder import require_ours


def check(path: Path, overrides: list[str]) -> int:
    try:
        entries = parse_config(overrides)
    except ValueError as error:
        raise InputError(f"--config: {error}") from None
    config = load_config([path], entries)
    problems = Problems()
    with problems.collect():
        require_ours(config.results)
    for name, settings in config.analyses.items():
        print(f"{name}: {settings.method} on {settings.dataset}, {settings.variant} variant")
        with problems.collect(f"{name}: "), tempfile.TemporaryDirectory() as scratch:
            Analysis(name, config).require_paths()
            aside = Analysis(name, config.model_copy(update={"results": Path(scratch)}))
            for line in _describe(aside):
                print(f"  {line}")
    problems.raise_any()
    print("No problems found.")
    return 0


def _describe(analysis: Analysis) -> Iterator[str]:
    dataset, product, mirror = analysis.dataset, analysis.product, analysis.config.mirror
    if dataset.simulate:
        yield f"The run will simulate its data, for: {', '.join(analysis.labels)}."
        return
    if product and (download := dataset.download):
        if download.in_mirror(mirror) is None:
            yield f"The run will download {download.url}, so it cannot be checked yet."
            return
        fetch(download, mirror, product)
    elif product:
        copy_sample(product)
    plan = Plan.make(analysis.source, analysis.settings)
    yield from plan.description
    yield from (f"warning: {text}" for text in plan.warnings)
    yield from (f"left out: {e.level} {e.item}: {e.reason}" for e in plan.exclusions)
