"""Collect what the report says of each analysis, from its saved results and step records."""

import csv
import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image

from mnemoflow import notes
from mnemoflow.io.files import load_json
from mnemoflow.io.tables import load_table, save_table
from mnemoflow.io.tables.results import ABOUT, unmark
from mnemoflow.provenance.records import FileEntry, Graph, Record, note_as_read
from mnemoflow.report import claims
from mnemoflow.report.data_quality import ShownQuality, gather_quality
from mnemoflow.report.exclusions import LeftOut, sum_exclusions

_PREVIEW_ROWS = 12
_EXCLUSION_ROWS = 300


@dataclass(frozen=True)
class ShownFigure:
    path: str
    caption: str
    step: Record
    raw_inputs: list[FileEntry]
    pixels: tuple[int, int] | None = None


@dataclass(frozen=True)
class ShownTable:
    path: str
    description: str
    columns: dict[str, dict[str, str]]
    first_rows: list[list[str]]
    rows: int


@dataclass(frozen=True)
class Section:
    """One analysis. Paths are relative to the results folder."""

    name: str
    summary: dict[str, Any]
    inputs: list[str]
    figures: list[ShownFigure]
    tables: list[ShownTable]
    maps: list[str]
    exclusions: ShownTable
    warnings: list[str]
    steps: list[Record]
    leftovers: list[str]
    left_out: list[LeftOut] = field(default_factory=list)
    quality: ShownQuality | None = None
    pictures: dict[str, str] = field(default_factory=dict)  # of each recording, with its caption


def gather_section(results: Path, graph: Graph, name: str, targets: list[str]) -> Section:
    """Describe the analysis `name`, whose rules were asked for the files `targets`."""
    steps = graph.require_behind(targets)
    notes.current().read.update(results / target for target in targets)
    note_as_read(results, steps)
    made = (entry["path"] for record in steps for entry in record["outputs"])
    files = list(dict.fromkeys([*targets, *made]))

    def in_folder(folder: str, suffix: str) -> list[str]:
        return [f for f in files if f.startswith(f"{name}/{folder}/") and f.endswith(suffix)]

    exclusions = f"{name}/tables/exclusions.tsv"
    on_disk = (
        path.relative_to(results).as_posix()
        for folder in ("figures", "maps", "power", "quality", "tables")
        for path in results.glob(f"{name}/{folder}/[!.]*")
    )
    tables = [path for path in in_folder("tables", ".tsv") if path != exclusions]
    quality = None
    if (measures := f"{name}/tables/quality.tsv") in tables:
        quality = gather_quality(results, measures, in_folder("quality", ".png"))
        tables.remove(measures)
    return Section(
        name=name,
        summary=load_json(results / name / "summary.json"),
        inputs=load_json(results / name / "work" / "checked.json")["description"],
        figures=[
            _figure(results, graph, path)
            for path in in_folder("figures", ".png")
            if not load_json((results / path).with_suffix(".json")).get("empty")
        ],
        tables=[_table(results, path) for path in tables],
        maps=in_folder("maps", ""),
        exclusions=_table(results, exclusions, _EXCLUSION_ROWS),
        warnings=list(dict.fromkeys(text for record in steps for text in record["warnings"])),
        steps=steps,
        leftovers=sorted(set(on_disk).difference(files)),
        left_out=sum_exclusions(load_table(results / exclusions)),
        quality=quality,
        pictures={
            path: load_json((results / path).with_suffix(".json"))["caption"]
            for path in ([] if quality else in_folder("quality", ".png"))
        },
    )


def _figure(results: Path, graph: Graph, path: str) -> ShownFigure:
    caption = load_json((results / path).with_suffix(".json"))["caption"]
    raw_inputs = graph.raw_inputs(graph.behind([path]))
    with Image.open(results / path) as image:
        return ShownFigure(path, caption, graph.writer[path], raw_inputs, image.size)


def _table(results: Path, path: str, most_rows: int = _PREVIEW_ROWS) -> ShownTable:
    columns = load_json((results / path).with_suffix(".json"))
    description = columns.pop(ABOUT)["description"]
    with (results / path).open(encoding="utf-8", newline="") as stream:
        rows = csv.reader(stream, delimiter="\t")
        first = [list(map(unmark, row)) for row in itertools.islice(rows, 1, most_rows + 1)]
        return ShownTable(path, description, columns, first, len(first) + sum(1 for _ in rows))


def save_claims(sections: list[Section], path: Path) -> None:
    rows = [{"analysis": s.name, **claim} for s in sections for claim in s.summary["claims"]]
    table = pd.DataFrame(rows, columns=list(claims.COLUMNS)).astype({"obtained": float})
    description = "Expected values beside those obtained. No expected value enters an analysis."
    save_table(table, path, columns=claims.COLUMNS, description=description)
