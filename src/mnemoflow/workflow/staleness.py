"""The one rule that says whether a step's results are current.

They are if the step's record matches the present settings, code and inputs, and each output is
there as it was written. Dates and Snakemake's own history play no part.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.iocontainers import Wildcards

from mnemoflow.errors import InputError, listing
from mnemoflow.io.files import fingerprint
from mnemoflow.provenance import records
from mnemoflow.provenance._locations import follow
from mnemoflow.provenance.records import Graph, Record, is_external, locate, name_in
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.triggers import step_params


def why_stale(
    rule: Any, wildcards: Mapping[str, str], inputs: Iterable[str], outputs: Iterable[str]
) -> str | None:
    """Why a job of `rule` must run, or None if it need not. Steps before it are judged alone."""
    step = step_params(rule)
    if step is None:
        return None
    results = step.results
    path = records.record_path(results, records.step_name(step.rule, wildcards))
    if not path.exists():
        return "It has not run yet"
    try:
        record = records.read_record(path)
    except records.LaterFormatError:
        raise
    except InputError:
        return "Its record is damaged"
    params = step(Wildcards(fromdict=dict(wildcards)))
    if record.get("trigger") != records.trigger_of(params):
        return _what_differs(record, params)
    if record.get("given") != records.given_digest(results, inputs):
        return "It has other inputs"
    return _changed_input(results, record, params) or _changed_output(results, record, outputs)


def _what_differs(record: Record, params: dict[str, Any]) -> str:
    then = record.get("settings", {}) | record.get("setting_files", {})
    now = params.get("settings", {}) | params.get("files", {})
    if record.get("code_hash") != params["code"]:
        return "Its code has changed"
    if names := [name for name in now | then if now.get(name) != then.get(name)]:
        return f"Its settings have changed: {listing(names)}"
    if record.get("data") != params.get("data"):
        return "Its data have changed"
    return "The config has changed"


def _changed_input(results: Path, record: Record, params: dict[str, Any]) -> str | None:
    for entry in record["inputs"]:
        if not is_external(entry):
            path = results / entry["path"]
        elif "fingerprint" in entry and record["analysis"]:  # The step found this file itself.
            moved = follow(entry["path"], record["places"], params["places"])
            path = moved or locate(results, entry)
        else:  # It is among those given, or is a pinned data set's origin.
            continue
        if fingerprint(path) != entry["sha256"]:
            return f"An input has changed: {path}"
    return None


def _changed_output(results: Path, record: Record, declared: Iterable[str]) -> str | None:
    written = {entry["path"]: entry["sha256"] for entry in record["outputs"]}
    for name, checksum in written.items():
        if fingerprint(path := results / name) != checksum:
            return f"An output {'was edited' if path.exists() else 'is missing'}: {path}"
    for path in map(Path, declared):
        if name_in(results, path) not in written and not path.is_dir():
            return f"An output is missing: {path}"
    return None


def why_record_is_stale(workflow: Any, results: Path, record: Record) -> str | None:
    """As `why_stale`, for a step that need not be among this run's jobs."""
    rule = own_rule(workflow, results, record["rule"])
    if rule is None:
        return "Its rule is gone"
    wildcards = record["wildcards"]
    try:
        trigger(workflow, rule.name, wildcards)
    except KeyError:
        return "Its name now belongs to another kind of analysis or data set"
    inputs = rule.expand_input(Wildcards(fromdict=wildcards))[0]
    return why_stale(rule, wildcards, inputs, rule.expand_output(wildcards)[0])


def own_rule(workflow: Any, results: Path, name: str) -> Any:
    """The rule that we call `name`, whatever a workflow that uses ours as a module calls it."""
    steps = ((rule, step_params(rule)) for rule in workflow.rules)
    return next((r for r, s in steps if s and (s.rule, s.results) == (name, results)), None)


def trigger(workflow: Any, rule: str, wildcards: dict[str, str]) -> str:
    """The digest that a step would record if it ran now."""
    return records.trigger_of(workflow.get_rule(rule).params.step(Wildcards(fromdict=wildcards)))


def data_are_ready(workflow: Any, analysis: Analysis) -> bool:
    """Whether the data can be read now, and no job of this run will remake them."""
    if analysis.product is None:
        return True
    results = analysis.config.results
    try:
        graph = Graph.load(results, f"datasets/{analysis.settings.dataset}")
        product = name_in(results, analysis.product)
        steps = graph.behind(name for name in graph.writer if Path(name).is_relative_to(product))
        return bool(steps) and not any(why_record_is_stale(workflow, results, s) for s in steps)
    except InputError:
        return False


def is_up_to_date(workflow: Any, analysis: Analysis, targets: list[str]) -> bool:
    """Whether `targets`, named as in records, are what running the analysis now would give."""
    results = analysis.config.results
    try:
        steps = Graph.load(results).require_behind(targets)
        return data_are_ready(workflow, analysis) and not any(
            why_record_is_stale(workflow, results, record) for record in steps
        )
    except InputError:
        return False


def outdate_stale_results(workflow: Any, analysis: Analysis) -> None:
    """Have Snakemake redo the stale steps, of this analysis and of any other."""
    from mnemoflow.workflow._takeover import take_over

    take_over(workflow)
