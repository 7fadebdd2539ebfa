"""What happens between Snakemake's reading of the rules and its first job.

Inputs are checked here, and not by a job on which all others depend. Such a job would rerun every
subject when one is added; marked ``ancient``, it would hide their own changes from Snakemake.
"""

import sys
from pathlib import Path
from typing import Any

from mnemoflow.errors import Problems
from mnemoflow.workflow import brief, staleness
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.progress import is_quiet


def check_and_plan(workflow: Any, analyses: list[Analysis]) -> None:
    """Check each analysis whose inputs or settings changed, and save the plans for its jobs."""

    def say(line: str) -> None:
        if not is_quiet(workflow):
            print(line, file=sys.stderr)

    problems = Problems()
    plans: dict[Path, Plan | None] = {}
    for analysis in analyses:
        with problems.collect(f"{analysis.name}: "):
            if not staleness.data_are_ready(workflow, analysis):
                plans[analysis.plan_path] = None  # Its jobs plan for themselves.
                continue
            trigger = staleness.trigger(workflow, "analysis__check", {"analysis": analysis.name})
            saved = Plan.load(analysis.plan_path)
            if saved is None or not saved.holds_for(trigger):
                say(f"mnemoflow: checking the inputs of {analysis.name}")
                made = Plan.make(analysis.source, analysis.settings, trigger)
                plans[analysis.plan_path] = made
                for line in brief.plan_lines(made, verbose=workflow.output_settings.verbose):
                    say(f"  {line}")
    problems.raise_any()
    for path, plan in plans.items():
        if plan is None:
            path.unlink(missing_ok=True)
        else:
            plan.save(path)
