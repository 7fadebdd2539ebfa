"""Figures and findings show no atlas's raw label."""

import re

import pandas as pd
import pytest
from matplotlib.text import Text

from mnemoflow.encoding.data.freesurfer import CORTEX
from mnemoflow.encoding.output import findings, plots
from mnemoflow.encoding.output.region_names import region_phrase, region_title

NOT_CORTEX = ("unknown", "medial_wall", "corpuscallosum")


def labels_from(first):
    labels = (name for number, (name, _) in CORTEX.items() if first <= number < first + 100)
    return [label for label in labels if label not in NOT_CORTEX]


def table_of(regions):
    values = {"mean": 1.0, "ci_low": 0.5, "ci_high": 1.5, "p": 0.01, "subjects": 12}
    return pd.DataFrame({"region": regions, "level": "low", **values})


@pytest.mark.parametrize(("first", "count"), [(1000, 34), (11100, 74)])
def test_each_parcel_of_an_atlas_has_a_name_of_its_own(first, count):
    names = {region_phrase(label) for label in labels_from(first)}
    assert len(names) == count
    assert all(re.fullmatch(r"the [A-Za-z -]+", name) for name in names)


def test_a_users_region_keeps_its_words():
    assert region_phrase("my_v1") == "my v1"
    assert region_title("my_v1") == "My v1"


def test_the_panels_and_the_overview_of_many_regions_are_named_and_lettered(monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "save_figure", lambda f, _, caption: drawn.extend([f, caption]))
    plots.plot_unique_variance(table_of(labels_from(11100)), 0.9, None)
    figure, caption = drawn
    texts = [text.get_text() for text in figure.findobj(Text)]
    assert {"Fusiform gyrus", "H-shaped orbital sulci", r"$\mathbf{D}$  All regions"} <= set(texts)
    assert any(text.startswith(r"$\mathbf{A}$  Frontomarginal gyrus") for text in texts)
    assert not any("_" in text for text in texts)
    assert "A–C: the first regions. D: every region's mean" in caption


def test_findings_name_the_regions():
    table = table_of(["g_oc-temp_lat-fusifor", "g_precuneus"]).assign(p=[0.01, 0.5])
    found, not_found = findings._reactivation(table, 0.9)
    assert "in the fusiform gyrus:" in found.text
    assert "in the precuneus (low-level)" in not_found.text
