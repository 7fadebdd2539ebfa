"""What happens between Snakemake's reading of the rules and its first job.

Inputs are checked here, and not by a job on which all others depend. Such a job would rerun every
subject when one is added; marked ``ancient``, it would hide their own changes from Snakemake.
"""

import os
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.iocontainers import Wildcards

from mnemoflow.errors import InputError, Problems
from mnemoflow.io.files import fingerprint, save_text
from mnemoflow.provenance import records
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan


def _trigger(workflow: Any, rule: str, wildcards: dict[str, str]) -> str:
    return records.digest(workflow.get_rule(rule).params.step(Wildcards(fromdict=wildcards)))


def _is_current(workflow: Any, record: records.Record) -> bool:
    return bool(record["trigger"] == _trigger(workflow, record["rule"], record["wildcards"]))


def _data_are_ready(workflow: Any, analysis: Analysis) -> bool:
    if analysis.product is None:
        return True
    results, scope = analysis.config.results, f"datasets/{analysis.settings.dataset}"
    name = records.name_in(results, analysis.product)
    return analysis.product.exists() and any(
        _is_current(workflow, record)
        for record in records.Graph.load(results, scope).records
        if any(Path(entry["path"]).is_relative_to(name) for entry in record["outputs"])
    )


def check_and_plan(workflow: Any, analyses: list[Analysis]) -> None:
    """Check each analysis whose inputs or settings changed, and save the plans for its jobs."""
    problems = Problems()
    plans: dict[Path, Plan | None] = {}
    for analysis in analyses:
        with problems.collect(f"{analysis.name}: "):
            if not _data_are_ready(workflow, analysis):
                plans[analysis.plan_path] = None  # Its jobs plan for themselves.
                continue
            trigger = _trigger(workflow, "analysis__check", {"analysis": analysis.name})
            saved = Plan.load(analysis.plan_path)
            if saved is None or not saved.holds_for(trigger):
                print(f"mnemoflow: checking the inputs of {analysis.name}", file=sys.stderr)
                plans[analysis.plan_path] = Plan.make(analysis.source, analysis.settings, trigger)
    problems.raise_any()
    for path, plan in plans.items():
        if plan is None:
            path.unlink(missing_ok=True)
        else:
            plan.save(path)


def name_history() -> None:
    """Give Snakemake's history in this folder a name, which step records then carry."""
    if records.history_name() is None:
        save_text(uuid.uuid4().hex, records.HISTORY_FILE)


def outdate_unseen_changes(workflow: Any, results: Path, analyses: list[Analysis]) -> None:
    """Have steps rerun for changes that their records show and Snakemake cannot see.

    Snakemake knows nothing of a file that a step found for itself, such as a sidecar. Without its
    history in ``.snakemake`` it also keeps results that were made with other settings. An early
    date on a step's outputs makes it redo the step.
    """
    history = records.history_name()
    for analysis in analyses:
        steps = records.Graph.load(results, analysis.name).records
        unknown = [record for record in steps if history is None or record["history"] != history]
        changed = [record for record in unknown if _has_changed(workflow, record)]
        if any(record["rule"] == "analysis__check" for record in changed):
            # The set of subjects may differ, which the group steps' own settings do not show.
            changed += [record for record in unknown if "unit" not in record["wildcards"]]
        changed += [record for record in steps if _found_file_changed(results, record)]
        if unknown and analysis.product and not _data_are_ready(workflow, analysis):
            _backdate(analysis.product / ".snakemake_timestamp", analysis.product)
        _backdate(*(results / entry["path"] for record in changed for entry in record["outputs"]))


def _found_file_changed(results: Path, record: records.Record) -> bool:
    return any(
        fingerprint(records.locate(results, entry)) != entry["fingerprint"]
        for entry in record["inputs"]
        if "fingerprint" in entry
    )


def _has_changed(workflow: Any, record: records.Record) -> bool:
    try:
        return not workflow.is_rule(record["rule"]) or not _is_current(workflow, record)
    except (InputError, KeyError):  # The analysis's name now belongs to another method.
        return True


def _backdate(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            os.utime(path, (1, 1))
