"""The report in a real browser."""

import shutil
from urllib.parse import unquote, urlsplit

import pytest

from tests.workflow.conftest import MARKUP

pytestmark = pytest.mark.extended

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def visit(tmp_path):
    """Open a moved copy of a results folder; give the page, its requests and its dialogs."""
    from playwright.sync_api import sync_playwright

    assert shutil.which("chromium"), "chromium is not on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)

        def visit(results):
            moved = shutil.copytree(results, tmp_path / "moved here")
            page = browser.new_context(offline=True).new_page()
            requests, dialogs = [], []
            page.on("request", lambda request: requests.append(request.url))
            page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
            page.goto((moved / "index.html").as_uri())
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            return page, requests, dialogs

        yield visit
        browser.close()


def test_the_page_is_whole_offline_and_fits_a_phone(visit, demo, tmp_path):
    page, requests, _ = visit(demo)
    home = (tmp_path / "moved here").as_uri()
    assert [url for url in requests if not url.startswith(home)] == []
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list(demo.glob("*/figures/*.png")))
    assert min(widths) > 0
    for link in set(page.evaluate("[...document.links].map(link => link.href)")):
        parts = urlsplit(link)
        assert link.startswith(home)
        assert (tmp_path / unquote(parts.path)).is_file(), link
        assert not parts.fragment or page.locator(f"[id='{parts.fragment}']").count() == 1
    assert page.locator("main > section").first.get_attribute("id") == "claims"
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_markup_in_labels_stays_text(visit, finished_lab):
    page, _, dialogs = visit(finished_lab / "results")
    assert MARKUP in page.inner_text("main")
    assert page.locator("img[src='x']").count() == 0
    assert dialogs == []
