"""Whether the steps behind an analysis were made with one set of settings, and one set of data."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from mnemoflow.errors import InputError, Problems
from mnemoflow.provenance.records import FileEntry, Graph, Record, derive_seed, is_external


def require_agreement(
    graph: Graph, targets: Mapping[str, list[str]], config: Mapping[str, Any]
) -> None:
    """Raise `InputError` unless a report may show each analysis's `targets` under `config`."""
    problems = Problems()
    for name, files in targets.items():
        steps = graph.require_behind(files)
        stated = config["analyses"][name]
        for text in disagreements(graph, steps, name, stated, "the config", config["seed"]):
            problems.add(f"{name} cannot be reported: {text} Run the workflow again.")
            break
    problems.raise_any()


def disagreements(
    graph: Graph,
    steps: list[Record],
    analysis: str,
    settings: Mapping[str, Any],
    stated_in: str,
    seed: int | None = None,
) -> Iterator[str]:
    """A sentence for each way in which `steps` differ from `settings`, or from each other."""
    check = graph.check_of(analysis)
    checked = {e["path"]: _content(e) for e in (check["inputs"] if check else ()) if is_external(e)}
    contents = set(checked.values())
    for record in steps:
        step = f"step {record['step']}"
        for entry in record["inputs"]:
            if not graph.is_latest(entry):
                yield f"{entry['path']} was remade after {step} read it."
            elif entry["path"] in checked and _content(entry) not in contents:
                yield f"{step} read another version of {entry['path']} than was last checked."
        if record.get("analysis") != analysis:
            continue
        try:
            for name, value in record["settings"].items():
                # A setting that names files is compared by their content, below.
                if name not in record.get("setting_files", ()) and value != settings.get(
                    name, value
                ):
                    then, now = (json.dumps(v, ensure_ascii=False) for v in (value, settings[name]))
                    yield f"{step} ran with {name} = {then}, but {stated_in} gives {now}."
            if seed is not None and record["seed"] != derive_seed(seed, record["step"]):
                yield f"{step} ran with another seed than {stated_in} gives."
            if check is not None and check is not record:
                yield from (f"{step} {text}" for text in _other_data(record, check))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"The record of {step} is not whole ({error!r}).") from None


def _content(entry: FileEntry) -> tuple[str, str]:
    return entry["path"].rpartition("/")[2], entry["sha256"]


def _other_data(record: Record, check: Record) -> Iterator[str]:
    """The check records every file and every unit, so the others are held against it."""
    for name, content in record.get("setting_files", {}).items():
        if content != check.get("setting_files", {}).get(name, content):
            yield f"ran with other files for {name} than were last checked."
    if record.get("data") and check.get("data"):
        for label, state in record["data"].items():
            if state != check["data"].get(label):
                yield f"ran on other data for {label!r} than were last checked."
