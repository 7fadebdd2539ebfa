"""Render the report: one HTML file that needs no network and links only to files beside it."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import yaml

from mnemoflow import __version__
from mnemoflow.errors import counted
from mnemoflow.io.files import save_text
from mnemoflow.provenance.records import is_external
from mnemoflow.report.contents import Section
from mnemoflow.report.findings import series
from mnemoflow.report.kinds import by_kind
from mnemoflow.report.viewer import ShownMap


def _number(value: Any) -> str:
    """Four significant digits for reading. The tables hold them all."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return "n/a" if value is None else str(value)
    if math.isfinite(number) and abs(number) >= 1000:
        return f"{number:.2f}".removesuffix(".00")
    return f"{number:.4g}"


def save_page(
    sections: list[Section],
    notices: list[str],
    path: Path,
    maps: Mapping[str, list[ShownMap]] | None = None,
) -> None:
    """Write the page. `notices` stand at its top, and each analysis's `maps` get a viewer."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "by_kind": by_kind,
        "counted": counted,
        "series": series,
        "link": quote,
        "number": _number,
        "name": lambda path: Path(path).name,
        "yaml": lambda value: yaml.safe_dump(value, sort_keys=False, allow_unicode=True),
    }
    environment.tests["external"] = is_external
    template = environment.get_template("page.html")
    text = template.render(sections=sections, notices=notices, maps=maps or {}, version=__version__)
    save_text(text, path)
