"""Users' tables of ranks: ordinary ones read alike, and broken ones are named."""

import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes
from mnemoflow.encoding.data.rank_table import read_ranks
from mnemoflow.encoding.ranks import Ranks
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.errors import InputError
from mnemoflow.simulate.encoding.experiment import rank_table


@pytest.fixture
def frame():
    frame = rank_table(4, 30, 0, 0, np.random.default_rng(0)).frame.round(4)
    frame["item"] = frame["item"].replace({"pair001": "NULL", "pair002": "NA", "pair003": "café"})
    return frame.drop(columns="lure_accuracy").astype({"correct": int})


def read(frame, path, settings=None, **options):
    frame.to_csv(path, index=False, **options)
    return read_ranks(path, EncodingSettings(**settings or {})).frame


def test_labels_stay_text_and_lure_accuracy_is_computed(frame, tmp_path):
    ours = read(frame, tmp_path / "ranks.csv")
    assert ours["subject"].unique().tolist() == ["01", "02", "03", "04"]
    assert {"NULL", "NA", "café"} < set(ours["item"])
    expected = frame[frame["probe"] == "lure"].groupby("subject")["correct"].mean()
    np.testing.assert_allclose(ours["lure_accuracy"], expected[ours["subject"]])


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "encoding": "cp1252"},
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
        {"encoding": "utf-8-sig"},
    ],
)
def test_the_way_it_was_saved_and_its_order_change_nothing(frame, tmp_path, options):
    other = frame.sample(frac=1, random_state=0)[sorted(frame.columns)]
    other["probe"] = other["probe"].replace({"old": " Old", "lure": "NEW"})
    other.loc[:9, "probe"] = other.loc[:9, "probe"].str.lower()
    other["correct"] = other["correct"].astype(bool)
    other.columns = [name.replace("_", " ").title() for name in other.columns]
    expected = read(frame, tmp_path / "clean.csv")
    pd.testing.assert_frame_equal(read(other, tmp_path / "other.txt", **options), expected)


def test_our_own_table_can_be_read_back(frame, tmp_path):
    expected = read(frame, tmp_path / "clean.csv")
    Ranks(expected).save(tmp_path / "ranks.tsv")
    pd.testing.assert_frame_equal(
        read_ranks(tmp_path / "ranks.tsv", EncodingSettings()).frame, expected
    )


def test_the_authors_table_reads_alike_as_r_data_and_as_csv(shared, tmp_path):
    import rdata

    path = shared / "data/bone2021/ReacRankRecall.RData"
    ours = read_ranks(path, EncodingSettings()).frame
    theirs = rdata.read_rda(path)["ReacRankRecall"]
    pd.testing.assert_frame_equal(read(theirs, tmp_path / "ranks.csv"), ours)
    first = ours.iloc[0]
    assert first[:5].tolist() == ["1002", "Anchor Tattoo", "old", 1, pytest.approx(31 / 45)]
    assert first[["anterior_low", "posterior_high", "calcarine_item"]].tolist() == [
        -0.8125,
        -7.5,
        3.5,
    ]


@pytest.mark.parametrize(("rule", "expected"), [("incorrect", 0), ("exclude", np.nan)])
def test_a_missing_response_counts_as_the_setting_says(frame, tmp_path, rule, expected):
    frame.loc[frame["item"] == "NULL", "correct"] = -999
    with notes.recording() as seen:
        ours = read(frame, tmp_path / "ranks.csv", {"recognition": {"missing_response": rule}})
    np.testing.assert_array_equal(ours["correct"][ours["item"] == "NULL"], [expected] * 4)
    assert any("4 trials without a response" in text for text in seen.warnings) == (expected == 0)


def cell(column, value):
    return lambda frame: frame.assign(
        **{column: frame[column].astype(object).mask(frame.index == 4, value)}
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cell("probe", "foil"), "line 6: 'foil'.*recognition.lure"),
        (cell("correct", 2), "line 6: '2'.*must be 1"),
        (lambda f: f.replace({"01": "s1", "02": "S1"}), "'s1', 'S1' differ only in case"),
        (cell("subject", ""), "line 6: the subject is empty"),
        (cell("anterior_low", "1..5"), "line 6.*not a number"),
        (lambda f: f.drop(columns="probe"), "no column 'probe'"),
        (lambda f: f[:0], "no trials"),
        (lambda f: f.iloc[:, :4], "has no ranks"),
        (lambda f: pd.concat([f, f[:1]]), "line 122: repeats"),
        (
            lambda f: f.rename(columns={"anterior_low": "anterior_lo"}),
            "'anterior_lo'.*table_levels",
        ),
        (lambda f: f.drop(columns=f.filter(like="_low").columns), "no column has the level 'low'"),
        (lambda f: f.assign(anterior_low=f["anterior_low"].rank()), "raw ranks"),
        (lambda f: f.assign(lure_accuracy=85), "line 2.*between 0 and 1"),
        (lambda f: f.assign(lure_accuracy=f["correct"]), "differs from the subject's earlier"),
    ],
)
def test_a_broken_table_is_named_with_its_place(frame, tmp_path, spoil, message):
    with pytest.raises(InputError, match=f"ranks.csv.*{message}"):
        read(spoil(frame), tmp_path / "ranks.csv")


def test_a_damaged_r_file_is_named(tmp_path):
    (tmp_path / "ranks.RData").write_bytes(b"\x1f\x8b\x08 cut short")
    with pytest.raises(InputError, match=r"ranks\.RData: cannot be read as R data"):
        read_ranks(tmp_path / "ranks.RData", EncodingSettings())
