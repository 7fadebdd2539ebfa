"""The report in a real browser."""

import json
import re
import shutil
from urllib.parse import unquote, urlsplit

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mnemoflow import notes
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.nifti import grid_of
from tests.report.fabricated import NAME, SMALL, fabricate, render
from tests.workflow.conftest import MARKUP

pytestmark = pytest.mark.extended

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert shutil.which("chromium"), "chromium is not on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open a moved copy of a results folder; give the page and its requests."""
    context, faults = browser.new_context(offline=True), []

    def visit(results):
        moved = shutil.copytree(results, tmp_path / "moved here")
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((moved / "index.html").as_uri())
        return page, requests

    yield visit
    context.close()
    assert faults == []


def unfold(page):
    """Open every fold, and wait for every picture and viewer."""
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    page.evaluate("[...document.images].forEach(image => image.loading = 'eager')")
    page.wait_for_function("[...document.images].every(image => image.src && image.complete)")
    page.wait_for_function("!document.querySelector('.view[hidden]')")


def browse(page, analysis, name):
    page.click(f"nav a[href='#maps-{analysis}']")
    viewer = page.locator(f"#analysis-{analysis} .viewer")
    viewer.locator(".view").wait_for()
    viewer.locator("[name=map]").select_option(label=name)
    viewer.locator(".view").wait_for()
    return viewer


def reading(viewer):
    """The position in mm and the value that the viewer shows."""
    place = [float(viewer.locator(f"[name={axis}]").input_value()) for axis in "xyz"]
    return np.array(place), float(viewer.locator("[name=value]").inner_text())


def click(viewer, plane, from_left, from_top):
    canvas = viewer.locator(f".{plane} canvas")
    box = canvas.bounding_box()
    canvas.click(position={"x": from_left * box["width"], "y": from_top * box["height"]})
    return reading(viewer)


def stored_value(path, place_mm, *volume):
    image = nib.load(path)
    voxel = nib.affines.apply_affine(np.linalg.inv(image.affine), place_mm)
    assert voxel == pytest.approx(voxel.round(), abs=0.01)
    return pytest.approx(image.get_fdata()[(*voxel.round().astype(int), *volume)], rel=1e-5)


def test_the_page_is_whole_offline_and_fits_a_phone(visit, demo, tmp_path):
    page, requests = visit(demo)
    assert [url for url in requests if url.endswith(".js")] == []
    unfold(page)
    home = (tmp_path / "moved here").as_uri()
    assert [url for url in requests if not url.startswith(home)] == []
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len([*demo.glob("*/figures/*.png"), *demo.glob("*/quality/*.png")])
    assert min(widths) > 0
    places = page.evaluate("[...document.querySelectorAll('[id]')].map(place => place.id)")
    for link in set(page.evaluate("[...document.links].map(link => link.href)")):
        parts = urlsplit(link)
        assert link.startswith(home)
        assert (tmp_path / unquote(parts.path)).is_file(), link
        assert not parts.fragment or places.count(unquote(parts.fragment)) == 1
    assert page.locator("[name=map] option").count() == len(list(demo.glob("*/maps/*.nii.gz")))
    assert page.locator("main > section").first.get_attribute("id") == "findings"
    for path in demo.glob("*/summary.json"):
        summary = json.loads(path.read_text())
        text = page.inner_text(f"#findings-{path.parent.name}")
        assert all(finding["text"] in text for finding in summary["findings"])
        assert ("These data are simulated" in text) == summary["simulated"]
    assert "not part of these results" not in page.inner_text("main")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_users_page_names_who_was_left_out_and_its_maps_can_be_read(visit, finished_lab):
    page, _ = visit(finished_lab / "results")
    assert "04: named in exclude_subjects" in page.inner_text("#findings .alert")
    assert "no claims" not in page.inner_text("body")
    path = next(finished_lab.glob("results/networks/maps/*components*.nii.gz"))
    viewer = browse(page, "networks", path.name.removesuffix(".nii.gz"))
    viewer.locator("[name=volume]").select_option(index=2)
    place, value = click(viewer, "axial", 0.45, 0.55)
    assert value != 0
    assert value == stored_value(path, place, 2)
    assert "MNI152 template" in viewer.inner_text()


def test_markup_in_labels_stays_text(visit, finished_lab):
    page, _ = visit(finished_lab / "results")
    unfold(page)
    assert MARKUP in page.inner_text("main")
    assert page.locator("img[src='x']").count() == 0


def test_markup_stays_text_in_findings_flags_warnings_exclusions_and_maps(visit, tmp_path):
    text = f'"></script>{MARKUP}'
    record = fabricate(
        tmp_path / "results",
        {"map": SMALL},
        subjects=[text],
        flags={text: text},
        warnings=[f"1 {text}", f"2 {text}"],
        exclusions=[("subject", text, text), ("run", text, text)],
        findings=[{"outcome": "found", "text": text}],
    )
    (tmp_path / "results" / NAME / "maps/map.json").write_text(json.dumps({"Description": text}))
    page, _ = visit(render(tmp_path / "results", record))
    unfold(page)
    assert page.inner_text("#findings").count(text) == 9
    assert page.inner_text(".viewer .status") == text
    assert page.locator("img[src='x']").count() == 0


SHAPE = (7, 8, 9)
ORIENTATIONS = {
    "RAS": np.diag([3.0, 2, 4]),
    "LPI": np.diag([-3.0, -2, -4]),
    "PSL": np.array([[0, 0, -3.0], [-2, 0, 0], [0, 4, 0]]),
    "tilted": Rotation.from_euler("xz", [15, 10], degrees=True).as_matrix() @ np.diag([-3, 3, 3]),
}
BRIGHTEST = """canvas => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const places = [];
    for (let i = 0; i < width * height; i++) {
        const isYellow = data[4 * i] == 253 && data[4 * i + 2] == 37;
        if (isYellow) places.push([i % width / width, i / width / height]);
    }
    return places;
}"""


def test_any_orientation_has_the_left_on_the_left_and_each_voxels_own_value(visit, tmp_path):
    maps = {}
    for name, matrix in ORIENTATIONS.items():
        centre = matrix @ (np.array(SHAPE) - 1) / 2
        grid = Grid(SHAPE, nib.affines.from_matvec(matrix, -centre))
        volume = np.random.default_rng(0).uniform(1, 2, (*SHAPE, 2))
        volume[(*grid.to_voxels([-6, 4.5, 8.5]).round().astype(int), 1)] = 9  # left, front, top
        maps[name] = volume, grid
    results = render(tmp_path / "results", fabricate(tmp_path / "results", maps))
    page, _ = visit(results)
    for name in ORIENTATIONS:
        viewer, path = browse(page, NAME, name), results / NAME / f"maps/{name}.nii.gz"
        viewer.locator("[name=volume]").select_option(index=1)
        assert viewer.locator(".slice .left").all_inner_texts() == ["P", "L", "L"]
        for plane, on_left in (("sagittal", False), ("coronal", True), ("axial", True)):
            drawn = np.mean(viewer.locator(f".{plane} canvas").evaluate(BRIGHTEST), axis=0)
            assert (drawn < 0.5).tolist() == [on_left, True], (name, plane)
            assert click(viewer, plane, *drawn)[1] == 9
        place, value = click(viewer, "coronal", 0.9, 0.8)
        assert place[0] > 0 > place[2]
        assert value == stored_value(path, place, 1)
        assert f"Under the cursor: {value:g} at" in viewer.inner_text()
        page.keyboard.press("ArrowLeft")
        assert reading(viewer)[0][0] == pytest.approx(place[0] - 3, abs=0.1)
        assert ("tilted by" in viewer.inner_text()) == (name == "tilted")
        assert "not known to be in MNI space" in viewer.inner_text()


def test_single_slices_and_maps_that_are_empty_missing_or_huge(visit, tmp_path, monkeypatch):
    grid = Grid((6, 5, 1), np.diag([-3.0, 3, 3, 1]))
    numbers = np.arange(30).reshape(grid.shape)
    maps = {"a": (numbers, grid), "empty": (np.full(grid.shape, np.nan), grid), "gone": SMALL}
    maps["huge"] = np.ones((*grid.shape, 20)), grid
    monkeypatch.setattr("mnemoflow.report.viewer._MOST_UNPACKED_BYTES", 1000)
    unoriented = nib.Nifti1Image(np.zeros((2, 2, 2)), None)
    unoriented = nib.Nifti1Image.from_bytes(unoriented.to_bytes())
    with notes.recording() as noted:
        grid_of(unoriented, tmp_path / "bold.nii")
    results = tmp_path / "results"
    render(results, fabricate(results, maps, warnings=noted.warnings))
    (results / "index.files" / NAME / "gone.js").unlink()
    page, _ = visit(results)
    assert "holds no findings in words" in page.inner_text("#findings")
    viewer = browse(page, NAME, "a")
    assert viewer.locator(".slice:visible").all_inner_texts() == ["L?\nR?"]
    place, value = click(viewer, "axial", 0.05, 0.95)
    assert (place.tolist(), value) == ([-15, 0, 0], 25)
    for x_mm, shown in (("-3.4", "5"), ("30", "none: outside the image")):
        viewer.locator("[name=x]").fill(x_mm)
        page.keyboard.press("Enter")
        assert viewer.locator("[name=value]").inner_text() == shown
    assert "no voxel has a value" in browse(page, NAME, "empty").inner_text()
    assert viewer.locator("[name=value]").inner_text() == "n/a"
    viewer.locator("[name=map]").select_option(label="gone")
    viewer.get_by_text("gone.js is missing").wait_for()
    assert not viewer.locator(".view").is_visible()
    viewer.locator("[name=map]").select_option(label="huge")
    viewer.get_by_text("too large for a browser").wait_for()


def test_200_subjects_are_summed_up_and_loaded_only_on_request(visit, tmp_path):
    subjects = [f"{number:03}" for number in range(200)]
    warnings = [f"/data/sub-{s}_run-{r}.nii: has no StartTime." for s in subjects for r in "1234"]
    record = fabricate(
        tmp_path / "results",
        {f"sub-{subject}_z": SMALL for subject in subjects},
        subjects,
        flags={"150": "moved much"},
        warnings=[*warnings, "Something else."],
        exclusions=[
            *(("trial", f"sub-{s} at {t} s", "no answer") for s in subjects for t in (1, 2)),
            ("subject", "201", "no usable run"),
        ],
    )
    page, requests = visit(render(tmp_path / "results", record))
    opening = page.inner_text("#findings")
    assert opening.count("StartTime") == 1
    for text in ("800 warnings like this", "Something else.", "400 entries like this"):
        assert text in opening
    assert re.search(r"1 subject was left out.*\s+201: no usable run", opening)
    assert re.search(r"1 of 200 subjects is flagged.*\s+150: moved much", opening)
    page.click("#findings details.warning summary")
    assert page.inner_text("#findings").count("StartTime") == 800
    rows = page.locator("table.quality tbody tr")
    assert rows.first.inner_text().split("\t") == ["150", "moved much", "200.5"]
    assert rows.count() == 200
    page.get_by_text("Each subject's picture").click()
    assert len(requests) == 1
    rows.first.locator("a").click()
    page.wait_for_function("document.querySelector('.subject img').naturalWidth == 160")
    browse(page, NAME, "sub-150_z")
    loaded = [url.rpartition("/")[2] for url in requests[1:]]
    assert loaded == ["150.png", "sub-000_z.js", "sub-150_z.js"]
