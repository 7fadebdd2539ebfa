"""Later tests, intrusions, and clustering by time, category and meaning, beside psifr."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from psifr import fr
from scipy.spatial.distance import cdist

from mnemoflow import notes
from mnemoflow.cmr.data import inputs as cmr_inputs
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.free_recall.vectors import read_word_vectors
from mnemoflow.io.source import Source
from mnemoflow.reinstatement.behavior import Sequences, score_session
from mnemoflow.reinstatement.data.inputs import plan
from mnemoflow.reinstatement.data.lists import read_sessions
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.task import simulate_lists
from tests.reinstatement.helpers import list_rows, reasons, write_events
from tests.reinstatement.planted import checked

REAL = {"ds004395": "trial", "ds004809": "list"}


def in_psifr(path, list_column):
    """An events file as psifr takes it, with nothing of ours on the way."""
    rows = pd.read_csv(path, sep="\t", na_values="n/a", keep_default_na=False)
    rows = rows.assign(list=rows[list_column], item=rows.item_name, subject=1)
    rows = rows[rows.list.isin(rows.list[rows.trial_type == "REC_START"]) & (rows.list > 0)]
    rows = rows[rows.trial_type.isin(["WORD", "REC_WORD"]) & ~rows.item.isin(["<>", "VV"])]
    rows["trial_type"] = rows.trial_type.map({"WORD": "study", "REC_WORD": "recall"})
    rows["position"] = 1 + rows.groupby(["list", "trial_type"]).cumcount()
    extra = ["category"] if "category" in rows else []
    columns = ["subject", "list", "trial_type", "position", "item", *extra]
    return fr.merge_free_recall(rows[columns], study_keys=extra)


@pytest.mark.filterwarnings("ignore:invalid value", "ignore:Mean of empty")  # psifr, in empty lists
@pytest.mark.parametrize("dataset", REAL)
def test_real_events_score_as_in_psifr(shared, dataset):
    settings = ReinstatementSettings(behavior_only=True, events={"list_column": REAL[dataset]})
    units, rng = plan(Source(bids=shared / "data" / dataset), settings), np.random.default_rng(0)
    assert len(units) == {"ds004395": 3, "ds004809": 24}[dataset]
    for unit, (key, lists) in zip(units, read_sessions(units, settings).items(), strict=True):
        data = in_psifr(unit.files[0], REAL[dataset])
        words = sorted(set(data.item))
        vectors = rng.normal(size=(len(words), 5))
        ours = score_session(*key, lists, dict(zip(map(str.lower, words), vectors, strict=True)))
        data["number"] = data.item.map(words.index)
        semantic = fr.distance_rank(data, "number", cdist(vectors, vectors, "cosine"))
        expected = {
            "lists_tested": data.list.nunique(),
            "correct_recalls": (data.study & data.recall).sum(),
            "repeats": (~data.intrusion & (data.repeat > 0)).sum(),
            "intrusions": data.intrusion.sum(),
            "prior_list_intrusions": data.prior_list.notna().sum(),
            "temporal_clustering": fr.lag_rank(data)["rank"].item(),
            "semantic_clustering": semantic["rank"].item(),
        }
        if dataset == "ds004809":
            scores = fr.category_clustering(data, "category")
            expected |= {f"category_{name}": scores[name].item() for name in ("lbc", "arc")}
            expected["category_crp"] = fr.category_crp(data, "category").prob.item()
        assert {name: ours[name] for name in expected} == pytest.approx(expected, nan_ok=True), key


@pytest.mark.parametrize("dataset", REAL)
def test_cmr_takes_the_real_events(shared, dataset):
    source = Source(bids=shared / "data" / dataset)
    settings = CmrSettings(events={"list_column": REAL[dataset]})
    (line,) = cmr_inputs.check(source, settings, cmr_inputs.plan(source, settings))
    assert {"ds004395": "1 subject, 44 lists of 16", "ds004809": "24 subjects, 482 lists of 12"}[
        dataset
    ] in line


def test_category_passes_for_temporal_clustering_unless_adjusted():
    rng, design = np.random.default_rng(0), Simulation(lists=60, list_length=12, categories=3)
    lists = [one for _ in range(20) for one in simulate_lists(design, 1, rng)]
    contiguous = Sequences.of([("a", one) for one in lists])
    assert contiguous.further_clustering["temporal_clustering_adjusted"] > 0.65
    # Lists in three blocks. Recall takes the blocks, and each one's words, in a random order.
    blocks = np.tile(np.repeat(np.arange(3), 4), (1200, 1))
    keys = np.take_along_axis(rng.random((1200, 3)), blocks, axis=1)
    orders = 1 + np.argsort(keys + 1e-9 * rng.random((1200, 12)), axis=1)[:, :6]
    by_category = replace(contiguous, recalls=orders, categories=blocks)
    assert by_category.temporal_clustering > 0.55
    assert by_category.further_clustering["temporal_clustering_adjusted"] == pytest.approx(
        0.5, abs=0.015
    )


@pytest.mark.parametrize("drop", [(), ("list",), ("serialpos",)])
@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("responses", ["", "AF"])
def test_later_tests_are_not_taken_for_lists(tmp_path, drop, numbered, responses):
    rows = list_rows(1, "ABC", "B") + list_rows(2, "DEF", "ED")
    for number in (1, 2):
        later = list_rows(number, "", responses, start_s=300 + 20 * number)
        later[0][-1] = number if numbered else "n/a"
        rows += later
    with notes.recording() as seen:
        lists = read_lists(write_events(tmp_path / "e.tsv", rows, drop), FreeRecallEvents(), "s")
    assert [one.responses for one in lists] == [("B",), ("E", "D")]
    assert len(reasons(seen, "event")) == 1 + 2 * len(responses) and not reasons(seen, "list")
    assert bool(seen.warnings) == bool(responses)


def test_intrusions_are_prior_if_the_word_came_before_even_in_a_list_left_out(tmp_path):
    rows = list_rows(0, "PQ", "") + list_rows(1, "ABC", "PDZ") + list_rows(2, "DEF", "aAD")
    lists = read_lists(write_events(tmp_path / "e.tsv", rows), FreeRecallEvents(), "s")
    row = score_session("s", None, lists)
    assert (row["prior_list_intrusions"], row["extra_list_intrusions"]) == (3, 2)


@pytest.mark.parametrize("words", ["{0}a {0}b {0}A", "x x x {0}"])
def test_lists_that_repeat_words_by_design_are_refused_in_one_sentence(tmp_path, words):
    rows = [row for k in range(1, 40) for row in list_rows(k, words.format(k).split(), "x")]
    write_events(tmp_path / "sub-1/beh/sub-1_task-a_events.tsv", rows)
    source, settings = Source(bids=tmp_path), CmrSettings()
    for check in (
        lambda: checked(tmp_path),
        lambda: cmr_inputs.check(source, settings, cmr_inputs.plan(source, settings)),
    ):
        with (
            notes.recording(),
            pytest.raises(InputError, match="39 of them present a word") as error,
        ):
            check()
        assert len(str(error.value)) < len(str(tmp_path)) + 150


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("v.tsv", "word\ta\tb\nNULL\t1\t0.5\nother\t9\t9\nCafé\t-1\t2\n"),
        ("v.csv", "\ufeffword;a;b\r\nnull;1;0,5\r\ncafé;-1;2\r\n"),
        ("v.txt", "null 1 0.5\n. . . 3 4\n\ncafé -1 2\nNull 7 7\n"),
        ("v.vec", "2 2\nnull 1 0.5 \ncafé -1 2 \n"),
    ],
)
def test_word_vectors_are_read_and_missing_words_are_named(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with notes.recording() as seen:
        vectors = read_word_vectors(tmp_path / name, ["NULL", "CAFÉ", "2"])
    assert_allclose([vectors["null"], vectors["café"]], [[1, 0.5], [-1, 2]])
    assert "no vector for '2'" in seen.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1 2\nb 1 2 3\n", "line 2.*2 numbers"),
        ("a 0 0\n", "not all"),
        ("c 1 2\n", "none of"),
        ("a 1 x\n", "line 1"),
    ],
)
def test_faulty_word_vectors_are_refused(tmp_path, text, message):
    (tmp_path / "v.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_word_vectors(tmp_path / "v.txt", "ab")
