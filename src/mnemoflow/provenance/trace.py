"""Follow one result back to its raw inputs."""

import json
from collections.abc import Iterator
from pathlib import Path

from mnemoflow.errors import InputError
from mnemoflow.io.files import require_path, sha256
from mnemoflow.provenance._locations import RawFiles
from mnemoflow.provenance._page_mark import PAGE
from mnemoflow.provenance.records import Graph, Record, name_in, steps_folder


def trace(path: Path) -> Iterator[str]:
    """Lines that give the steps behind `path`, latest first, and then their raw inputs."""
    require_path(path)
    results = next((p for p in path.resolve().parents if steps_folder(p).is_dir()), None)
    if results is None:
        raise InputError(f"{path}: is not inside a results folder.")
    graph = Graph.load(results)
    name = name_in(results, path)
    if name not in graph.writer:
        raise InputError(f"{path}: no step record tells how it was made.")
    recorded = next(e["sha256"] for e in graph.writer[name]["outputs"] if e["path"] == name)
    yield f"{name}  sha256 {recorded}"
    if sha256(path) != recorded:
        yield "WARNING: the file has changed since it was made. Run `mnemoflow audit`."
    if graph.writer[name]["step"] in graph.superseded_by(graph.behind([PAGE])):
        yield "WARNING: the file is left from earlier settings or data. The page does not show it."
    steps = graph.behind([name])
    raw_files = RawFiles(results, graph, steps)
    for record in reversed(steps):
        yield ""
        yield from _describe(record, graph)
    yield ""
    yield "Raw inputs"
    for entry in graph.raw_inputs(steps):
        simulated = " (simulated)" if graph.writer.get(entry["path"], {}).get("simulated") else ""
        yield f"  {raw_files.find(entry)}{simulated}  sha256 {entry['sha256']}"


def _describe(record: Record, graph: Graph) -> Iterator[str]:
    git = record["git"]
    commit = f", commit {git['commit']}{' with edits' if git['modified'] else ''}" if git else ""
    job = f", SLURM job {record['slurm_job_id']}" if record["slurm_job_id"] else ""
    yield f"Step {record['step']}"
    yield f"  script    {record['script']} (copy in {record['script_copy']['path']})"
    yield f"  code      {record['code_hash']}{commit}"
    yield f"  settings  {json.dumps(record['settings'], ensure_ascii=False)}"
    for run in record.get("unit", {}).get("runs", ()) if record.get("planned_from") else ():
        sheet = Path(record["planned_from"][0]["path"]).name
        yield f"  settings  from {sheet}: {json.dumps(run, ensure_ascii=False)}"
    yield f"  seed      {record['seed']}"
    yield f"  versions  {', '.join(f'{n} {v}' for n, v in record['packages'].items())}"
    yield f"  ran       {record['ended'][:19]} UTC on {record['host']}{job}"
    for entry in record["inputs"]:
        remade = "" if graph.is_latest(entry) else "  (WARNING: remade after this step read it)"
        yield f"  read      {entry['path']}{remade}"
