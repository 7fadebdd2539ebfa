"""Result files: whole or absent, the same bytes each time, and users' text still text."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import atomic, load_arrays, save_arrays
from mnemoflow.io.tables import load_table, save_table
from mnemoflow.io.units import slug
from mnemoflow.plotting.style import new_figure, plain, save_figure
from mnemoflow.report.claims import at_least, at_most, between, near

LABELS = ["=SUM(A1)", "+x", "-y", "@z", "'=quoted", "007", "NA", "n/a", 'a"b\tc', "<b>$1$", ""]


def test_a_table_keeps_its_types_and_text(tmp_path):
    count = len(LABELS)
    frame = pd.DataFrame(
        {
            "label": LABELS,
            "=value": np.r_[np.nan, np.random.default_rng(0).normal(size=count - 1)],
            "n": range(count),
            "kept": np.arange(count) > 3,
        }
    )
    path = tmp_path / "table.tsv"
    save_table(frame, path, columns=dict.fromkeys(frame, "meaning"), description="A test.")
    pd.testing.assert_frame_equal(load_table(path), frame, check_exact=True)
    assert not any(line.startswith(tuple("=+-@")) for line in path.read_text().splitlines())
    assert "\t=" not in path.read_text()
    assert json.loads(path.with_suffix(".json").read_text())["n"]["Description"] == "meaning"


def test_a_column_must_be_explained(tmp_path):
    with pytest.raises(ValueError, match="no meaning"):
        save_table(pd.DataFrame({"p": [1]}), tmp_path / "t.tsv", columns={}, description="")


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "fit.tsv"
    path.write_text("earlier")
    with pytest.raises(OSError, match="full"), atomic(path) as partial:
        partial.write_text("half")
        raise OSError("full")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("fit.tsv", "earlier")]


def test_arrays_round_trip_and_are_never_unpickled(tmp_path):
    save_arrays(tmp_path / "a.npz", x=np.eye(2), names=np.array(["007", "é"], dtype=object))
    loaded = load_arrays(tmp_path / "a.npz")
    assert list(loaded["names"]) == ["007", "é"]
    np.testing.assert_array_equal(loaded["x"], np.eye(2))
    np.savez(tmp_path / "pickled.npz", x=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="plain arrays"):
        load_arrays(tmp_path / "pickled.npz")


def test_slugs_are_safe_and_distinct():
    slugs = [slug(text) for text in [*LABELS, "a b", "a/b", "../ab", "ab", "x" * 300]]
    assert len(set(slugs)) == len(slugs)
    assert all(text.isascii() and text.isalnum() and len(text) <= 80 for text in slugs)


@pytest.mark.parametrize("simulated", [True, False])
def test_a_figure_says_whether_its_data_are_simulated(tmp_path, simulated):
    figure, axes = new_figure()
    axes.set_title(plain(r"$\not math$"))  # Unescaped, this would fail to draw.
    with notes.recording(notes.Origin("faces", "strict", simulated)):
        save_figure(figure, tmp_path / "f.png", caption="A test.")
    footer = np.asarray(Image.open(tmp_path / "f.png").convert("L"))[-30:, :300]
    assert (footer.min() < 200) == simulated
    assert ("Simulated data." in (tmp_path / "f.json").read_text()) == simulated
    assert b"/FontFile2" in (tmp_path / "f.pdf").read_bytes()  # TrueType, so editable.


@pytest.mark.parametrize(("value", "verdict"), [(0.21, "pass"), (0.3, "fail"), (np.nan, "fail")])
def test_verdicts_follow_the_value(value, verdict):
    claims = [
        near("", "published", value, 0.2, 0.01),
        at_most("", "planted", value, 0.25),
        at_least("", "planted", -value, -0.25),
        between("", "reference", value, 0.1, 0.25),
    ]
    assert {claim.verdict for claim in claims} == {verdict}
