"""The notice that stands on the page from the start of a run until that run replaces the page."""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

from mnemoflow.io.files import save_text

PAGE = "index.html"
_START = '<div class="warning" id="outdated" role="alert">'
_MARK = re.compile(f"{_START}.*?</div>", re.S)
_BLANK = (
    '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>mnemoflow results</title>\n'
    '<body style="font: 16px/1.5 system-ui, sans-serif; max-width: 50rem; margin: 2rem auto">\n'
    "<main>\n<h1>mnemoflow results</h1></main>\n"
)


def mark_page(results: Path, reasons: Iterable[str] = ()) -> None:
    """Say that the page is outdated, and why. With `reasons` but no page, write a page of them."""
    path, reasons = results / PAGE, list(reasons)
    text = _MARK.sub("", _text(path))
    if text.count("</h1>") == 0 and not reasons:
        return
    if "</h1>" not in text:
        text = _BLANK
    lead = (
        "<strong>The last run did not finish.</strong> There are no findings to show."
        if text == _BLANK
        else "<strong>This page is from an earlier run.</strong> A later run has not finished. "
        "The figures, tables and maps that it shows and links to may be that run's, and need not "
        "match the findings and settings stated here."
    )
    lines = "".join(f"<p>{escape(line)}</p>" for line in reasons)
    save_text(text.replace("</h1>", f"</h1>{_START}<p>{lead}</p>{lines}</div>", 1), path)


def is_marked(results: Path) -> bool:
    return _START in _text(results / PAGE)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
