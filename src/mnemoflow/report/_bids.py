"""Lay out each analysis's maps a second time, as a BIDS derivatives data set."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mnemoflow import __version__
from mnemoflow.errors import InputError
from mnemoflow.io.files import atomic, load_json, require_file, save_json, save_text
from mnemoflow.report._bids_names import STATISTICAL, BidsName, BidsNames
from mnemoflow.report.contents import Section

_FOLDER = "bids"
_BIDS_VERSION = "1.11.1"
_MAP = re.compile(r"(?P<stem>.+?)(?P<extension>\.nii\.gz|\.nii|\.func\.gii)")
_OUR_FILES = ("sub-*/func/sub-*_task-*_desc-*", "tpl-*/*/tpl-*_task-*_desc-*")
_STANDARD_SPACE = re.compile(
    r"MNI152(Lin|NLin(6|2009[abc])(Sym|Asym))|MNI305|MNIColin27|IXI549Space|Talairach|NIHPD"
    r"|ICBM452(Air|Warp5)Space|OASIS30(AntsOASISAnts|Atropos)|UNCInfant|fsaverage(Sym)?|fsLR"
)
_README = """\
# {title}

{origin}Copies of the maps in `../maps`, under BIDS names. Each sidecar names its source and the
step that made it. The tables that the descriptions mention are in `../tables`.

- `sub-*` holds each subject's maps, and `tpl-<space>` the group's.
- `task` is the name of the analysis, as a map can draw on several tasks.
- The space `unknown` means that the input did not name one.
- BIDS {version} has no suffix for statistical maps. They are named `_{suffix}` here, and
  `.bidsignore` lists that suffix, so the BIDS validator checks only the masks and label images.
"""


def save_bids_views(results: Path, sections: Iterable[Section]) -> None:
    """Write ``<analysis>/bids`` for each analysis that has maps, and clear the others'."""
    for summary in results.glob("*/summary.json"):
        _clear(summary.parent / _FOLDER)
    for section in sections:
        if maps := [path for path in section.maps if not path.endswith(".json")]:
            _save_view(results, section, maps)


def _clear(view: Path) -> None:
    """Remove what the step's record cannot: edited maps, a killed run's, and empty folders."""
    for pattern in _OUR_FILES:
        for path in view.glob(pattern):
            path.unlink()
    for folder, _, _ in os.walk(view, topdown=False):
        if not any(Path(folder).iterdir()) and not Path(folder).is_symlink():
            Path(folder).rmdir()


def _save_view(results: Path, section: Section, maps: list[str]) -> None:
    view = results / section.name / _FOLDER
    simulated = section.summary["simulated"]
    units = {record["wildcards"].get("unit") for record in section.steps} - {None}
    names = BidsNames(section.name, units)
    steps = {entry["path"]: r["step"] for r in section.steps for entry in r["outputs"]}
    taken: dict[str, Path] = {}
    for path in maps:
        source = results / path
        if not (parts := _MAP.fullmatch(source.name)):
            raise ValueError(f"{source} lies among the maps, and is neither NIfTI nor GIFTI")
        sidecar = source.with_name(f"{parts['stem']}.json")
        facts = load_json(sidecar) if f"{section.name}/maps/{sidecar.name}" in steps else {}
        name = names.of(parts["stem"], facts.get("Space"))
        if (rival := taken.setdefault(str(name.stem), source)) != source:
            raise InputError(
                f"{rival} and {source} would share the BIDS name {name.stem.name}. "
                "Rename the subject or factor that one of them is named after."
            )
        # Not a link, through which an edit to the view would change the result itself.
        with atomic(view / f"{name.stem}{parts['extension']}") as partial:
            shutil.copyfile(require_file(source), partial)
        facts |= _origin(source, name) | {"Step": steps[path], "Simulated": simulated}
        save_json(facts, view / f"{name.stem}.json")
    _describe(view, section.name, simulated)


def _origin(source: Path, name: BidsName) -> dict[str, Any]:
    uri = f"bids:analysis:maps/{source.name}"
    facts: dict[str, Any] = {"Sources": [uri]}
    if name.subject:
        facts["Subject"] = name.subject
    if not _STANDARD_SPACE.fullmatch(name.space):
        facts["SpatialReference"] = uri  # Nothing else at hand defines such a space.
    return facts


def _describe(view: Path, analysis: str, simulated: bool) -> None:
    title = f"Maps of the mnemoflow analysis {analysis}" + " (SIMULATED data)" * simulated
    description = {
        "Name": title,
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mnemoflow", "Version": __version__}],
        "DatasetLinks": {"analysis": "../"},
        "Simulated": simulated,
    }
    save_json(description, view / "dataset_description.json")
    origin = "The data are simulated. These maps say nothing about any brain.\n\n" * simulated
    text = _README.format(title=title, origin=origin, version=_BIDS_VERSION, suffix=STATISTICAL)
    save_text(text, view / "README.md")
    save_text(f"*_{STATISTICAL}.*\n", view / ".bidsignore")
