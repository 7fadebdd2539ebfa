"""The Python example on each method's page runs, and finds what it plants."""

import re

import pytest

from tests.running import ROOT


def table_of(method):
    page = (ROOT / f"docs/methods/{method}.md").read_text()
    (example,) = re.findall(r"^```python\n(.*?)^```", page, flags=re.M | re.S)
    names = {}
    exec(example, names)
    return names["table"]


def test_cmr_links_the_measure_to_stopping_alone():
    assert table_of("cmr").query("significant")["model"].tolist() == ["rs"]


def test_searchlight_decodes_the_pattern_better_than_its_mean():
    accuracy = table_of("searchlight").groupby("classifier")["median_accuracy"]
    assert accuracy.min()["mvpa"] > 0.7 > accuracy.max()["avg"]


def test_eica_finds_both_latencies():
    assert sorted(table_of("eica")["latency_s"]) == pytest.approx([5, 11], abs=0.5)


def test_encoding_ranks_the_cued_image_near_the_top():
    table = table_of("encoding")
    assert table["level"].tolist() == ["low", "item"]
    assert table["mean"].min() > 8  # of at most 11.5
    assert table["p"].tolist() == [1 / 2**6] * 2


def test_reinstatement_finds_a_fall_in_both_directions():
    assert table_of("reinstatement")["result"].tolist() == ["reinstatement"]
