"""What happens between Snakemake's reading of the rules and its first job.

Inputs are checked here, and not by a job on which all others depend. Such a job would rerun every
subject when one is added.
"""

import sys
from pathlib import Path
from typing import Any

from mnemoflow.errors import Problems
from mnemoflow.io import _checksums
from mnemoflow.workflow import brief, staleness
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.progress import is_quiet


def check_and_plan(workflow: Any, analyses: list[Analysis]) -> None:
    """Check each analysis whose inputs or settings changed, and save the plans for its jobs."""
    problems = Problems()
    plans: dict[Path, Plan | None] = {}
    for analysis in analyses:
        with problems.collect(f"{analysis.name}: "):
            if not staleness.data_are_ready(workflow, analysis):
                plans[analysis.plan_path] = None  # Its jobs plan for themselves.
                continue
            saved = Plan.load(analysis.plan_path)
            if saved is None or not saved.holds_for(_trigger(workflow, analysis)):
                _say(workflow, f"mnemoflow: checking the inputs of {analysis.name}")
                made = Plan.make(analysis.source, analysis.settings)
                for line in brief.plan_lines(made, verbose=workflow.output_settings.verbose):
                    _say(workflow, f"  {line}")
                plans[analysis.plan_path] = made.sealed(_trigger(workflow, analysis))
    problems.raise_any()
    for path, plan in plans.items():
        if plan is None:
            path.unlink(missing_ok=True)
        else:
            plan.save(path)


def take_checksums(workflow: Any, analysis: Analysis) -> None:
    """Read the data files that are new or changed, several at a time."""
    sizes = _checksums.unknown(path for unit in analysis.units for path in unit.files)
    if (total_gb := sum(sizes.values()) / 1e9) > 1:
        _say(workflow, f"mnemoflow: taking checksums of {total_gb:,.0f} GB for {analysis.name}")
    _checksums.learn(sizes)


def _trigger(workflow: Any, analysis: Analysis) -> str:
    take_checksums(workflow, analysis)
    rule = staleness.own_rule(workflow, analysis.config.results, "analysis__check")
    return staleness.trigger(workflow, rule.name, {"analysis": analysis.name})


def _say(workflow: Any, line: str) -> None:
    if not is_quiet(workflow):
        print(line, file=sys.stderr)
