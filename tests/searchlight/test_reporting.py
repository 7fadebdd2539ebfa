"""Figures and text tell a test that found nothing from one that could not run."""

import numpy as np
import pandas as pd
import pytest

from mnemoflow.io.fmri.grid import Grid, Mask
from mnemoflow.searchlight.group import why_clusters_untested, why_contrast_untested
from mnemoflow.searchlight.output import plots
from mnemoflow.searchlight.output.text import ControlTest, methods
from mnemoflow.searchlight.settings import SearchlightSettings
from tests.searchlight.test_design import TEST, TRAIN

GRID = Grid((3, 3, 3), np.eye(4))


@pytest.fixture
def said(monkeypatch):
    """The panels' text and the caption of each figure drawn."""
    figures = []

    def keep(figure, path, caption):
        texts = " ".join(text.get_text() for panel in figure.axes for text in panel.texts)
        figures.append((" ".join(texts.split()), caption))

    monkeypatch.setattr(plots, "save_figure", keep)
    return figures


@pytest.mark.parametrize(
    ("variant", "subjects", "absent", "decodes", "reason"),
    [
        ("published", 1, 0, True, "two subjects or more"),
        ("published", 8, 8, True, "no subject has D_STUDIED"),
        ("strict", 8, 7, True, "fewer than two subjects"),
        ("strict", 4, 0, True, "4 subjects are too few"),
        ("strict", 8, 0, False, "accuracy beats chance"),
        ("strict", 5, 0, True, ""),
        ("published", 2, 1, True, ""),
    ],
)
def test_a_missing_cluster_test_is_explained(said, variant, subjects, absent, decodes, reason):
    settings = SearchlightSettings(train=TRAIN, test=TEST, variant=variant)
    measures = np.ones((subjects, 2, 2, 1, 3))
    measures[:absent, :, 1] = np.nan
    untested = why_clusters_untested(measures, np.full((2, 3), decodes), settings)
    plots.plot_density("avg", np.zeros(GRID.shape), GRID, [(0, 1)], 0.05, untested, None)
    plots.plot_windows(pd.DataFrame(), pd.DataFrame(), untested, None)
    text = methods(settings, subjects, subjects - absent, untested, [])
    assert ("were judged" in text) == (not reason)
    assert ("Accuracy was not tested with correction" in text) == (1 < subjects < 5)
    for words in (text.replace("Accuracy was not tested", ""), *said[0], *said[1]):
        assert reason in words
        assert ("not tested" in words.lower()) == bool(reason)
    assert all(("No significant" in panels) == (not reason) for panels, _ in said)


def test_one_classifier_can_be_tested_without_the_other():
    settings = SearchlightSettings(train=TRAIN, test=TEST)
    untested = why_clusters_untested(np.ones((8, 2, 2, 1, 1)), np.array([[1], [0]]) > 0, settings)
    text = methods(settings, 8, 8, untested, [])
    assert "were judged" in text
    assert "not tested for avg: no avg sphere" in text


@pytest.mark.parametrize("n", [0, 1, 5, 6])
def test_a_missing_control_test_is_explained(said, n):
    name, reason = "positiveVsNegative", why_contrast_untested(n, 0.05)
    maps = {"contrasts": [name], "shown": np.zeros((1, 27)), "subjects": [n], "untested": [reason]}
    maps |= Mask(GRID, np.ones(GRID.shape, dtype=bool)).to_arrays()
    plots.plot_control({key: np.asarray(value) for key, value in maps.items()}, 0.001, None)
    ((panels, caption),) = said
    text = methods(SearchlightSettings(train=TRAIN), 8, 0, {}, [ControlTest(name, n, reason)])
    assert ("Nothing significant" in panels) == ("were corrected" in text) == (n == 6)
    assert ("not tested" in caption) == ("not tested" in text) == (n < 6)
    assert ("were fitted" in text) == (n > 0)
