"""Describe a run as a Workflow Run RO-Crate (https://w3id.org/ro/wfrun/workflow/0.5).

The crate's root is the provenance folder, which holds the workflow, the config and the records.
Data and results lie outside it, so they are described by name, location and checksum.
"""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from mnemoflow import __version__
from mnemoflow.io.files import save_json
from mnemoflow.provenance._workflow_copy import copy_workflow
from mnemoflow.provenance.records import FileEntry, Record, file_entry, is_external, record_path

_PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": ("Process Run Crate", "0.5"),
    "https://w3id.org/ro/wfrun/workflow/0.5": ("Workflow Run Crate", "0.5"),
    "https://w3id.org/workflowhub/workflow-ro-crate/1.0": ("Workflow RO-Crate", "1.0"),
}
_RO_CRATE_VERSION = "1.1"  # The one that those profiles build on.
_TERMS = {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}
_WORKFLOW_FOLDERS = {
    "config": "The demo's config, which a run uses if it is given no other.",
    "envs": "The pinned libraries: all of them for pip, and each rule's for conda.",
    "scripts": "One script for each rule.",
    "src": "The source of the package that the scripts import.",
}


def save_crate(steps: list[Record], results: Path, root: Path, path: Path) -> None:
    """Write the crate's metadata to `path`, with a copy of the workflow in `root` beside it."""
    builder = _Builder(results)
    workflow = builder.add_workflow(root)
    actions = [builder.add_step(record) for record in steps]
    written = {entry["path"]: entry for record in steps for entry in record["outputs"]}
    raw = [e for record in steps for e in record["inputs"] if e["path"] not in written]
    run = builder.entity(
        "#run",
        "CreateAction",
        name="Run of mnemoflow",
        instrument=workflow,
        object=[*builder.add_config(), *builder.files(raw)],
        result=builder.files(list(written.values())),
        startTime=min(record["started"] for record in steps),
        endTime=max(record["ended"] for record in steps),
    )
    builder.crate.root_dataset["mentions"] = [run, *actions]
    save_json(builder.crate.metadata.generate(), path)


class _Builder:
    def __init__(self, results: Path) -> None:
        self.results = results
        self.crate = ROCrate(version=_RO_CRATE_VERSION)
        self.crate.metadata.extra_terms.update(_TERMS)
        self.crate.name = "mnemoflow results"
        self.crate.description = "Every step behind these results, with checksums of its files."
        self.crate.license = "The workflow is under the MIT licence. Data keep their own terms."
        self.crate.root_dataset["conformsTo"] = [
            self.entity(url, "CreativeWork", name=name, version=version)
            for url, (name, version) in _PROFILES.items()
        ]

    def entity(self, identifier: str, kind: str, **properties: Any) -> Any:
        known = self.crate.get(identifier)
        if known is not None:
            return known
        return self.crate.add(ContextEntity(self.crate, identifier, {"@type": kind, **properties}))

    def held_file(self, entry: FileEntry, **properties: Any) -> Any:
        """A file inside the crate's root."""
        name = entry["path"].removeprefix("provenance/")
        facts = {"sha256": entry["sha256"], "contentSize": str(entry["bytes"]), **properties}
        return self.crate.get(name) or self.crate.add_file(dest_path=name, properties=facts)

    def files(self, entries: list[FileEntry]) -> list[Any]:
        return [
            self.entity(
                f"#file/{quote(name.lstrip('/'))}",
                "File",
                name=name,
                contentUrl=Path(name).as_uri() if is_external(entry) else f"../{quote(name)}",
                sha256=entry["sha256"],
                contentSize=str(entry["bytes"]),
            )
            for name, entry in {entry["path"]: entry for entry in entries}.items()
        ]

    def add_workflow(self, root: Path) -> Any:
        copy = self.results / "provenance" / "workflow"
        rules = [path for path in copy_workflow(root, copy) if path.suffix == ".smk"]
        workflow = self.crate.add_workflow(
            dest_path="workflow/Snakefile",
            main=True,
            lang="snakemake",
            properties={"name": "mnemoflow", "version": __version__},
        )
        workflow["sha256"] = file_entry(self.results, copy / "Snakefile")["sha256"]
        workflow["hasPart"] = [self.held_file(file_entry(self.results, path)) for path in rules]
        for name, text in _WORKFLOW_FOLDERS.items():
            self.crate.add_dataset(dest_path=f"workflow/{name}", properties={"description": text})
        return workflow

    def add_config(self) -> list[Any]:
        """The resolved config, if the folder has one."""
        path = self.results / "provenance" / "config.json"
        if not path.exists():
            return []
        about = "The config with all defaults filled in. Give it to Snakemake as --configfile."
        entry = file_entry(self.results, path)
        return [self.held_file(entry, description=about, encodingFormat="application/json")]

    def add_step(self, record: Record) -> Any:
        source_code = {"@type": ["File", "SoftwareSourceCode"], "name": record["script"]}
        details = file_entry(self.results, record_path(self.results, record["step"]))
        return self.entity(
            f"#step/{quote(record['step'])}",
            "CreateAction",
            name=record["step"],
            description=f"Settings: {json.dumps(record['settings'], ensure_ascii=False)}",
            instrument=self.held_file(record["script_copy"], **source_code),
            object=self.files(record["inputs"]),
            result=self.files(record["outputs"]),
            startTime=record["started"],
            endTime=record["ended"],
            subjectOf=self.held_file(details, encodingFormat="application/json"),
        )
