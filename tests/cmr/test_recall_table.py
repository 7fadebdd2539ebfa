import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.settings import RecallColumns
from mnemoflow.io.free_recall.table import read_recall_table

HEADER = "subject,list,trial_type,position,item\n"
ONE_LIST = "1,1,study,1,A\n1,1,study,2,B\n1,1,recall,1,B\n"
WORDS = ["NULL", "NA", "NONE", "TRUE", "nan", "007", "7", "KING", "ICE CREAM", "CAFÉ", "a,b", "=1"]


def read(tmp_path, text, *args, **options):
    (tmp_path / "recall.csv").write_text(text, encoding="utf-8")
    return read_recall_table(tmp_path / "recall.csv", *args, **options)


@st.composite
def experiments(draw):
    """Studied words and responses by subject and list. Each list begins with a correct recall."""
    keys = st.tuples(st.sampled_from(["007", "7", "NA", "s 2"]), st.integers(1, 12).map(str))
    lists = {}
    for key in draw(st.lists(keys, min_size=1, max_size=4, unique=True)):
        words = draw(st.lists(st.sampled_from(WORDS), min_size=1, max_size=6, unique=True))
        lists[key] = words, [words[-1], *draw(st.lists(st.sampled_from(WORDS), max_size=6))]
    return lists


@settings(derandomize=True, deadline=None, database=None, max_examples=80)
@given(
    lists=experiments(),
    random=st.randoms(use_true_random=False),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_any_layout_gives_the_lists_that_were_written(
    tmp_path_factory, lists, random, separator, encoding, newline
):
    rows = []
    for key, (words, responses) in lists.items():
        rows += [[*key, "study", k, word, "n/a"] for k, word in enumerate(words, 1)]
        for k, word in enumerate(responses, 1):
            typed = random.choice([word, word.lower(), f" {word.title()} "])
            value = f"{k}.5".replace(".", "," if separator == ";" else ".")
            rows.append([*key, "Recall", 2 * k, typed, value])
    random.shuffle(rows)
    path = tmp_path_factory.mktemp("table") / "recall.csv"
    with path.open("w", encoding=encoding, newline="") as stream:
        writer = csv.writer(stream, delimiter=separator, lineterminator=newline)
        writer.writerows([["Subject", "LIST", "Trial Type", "position", " item", "power"], *rows])

    found = {
        (one.subject, one.label): one for one in read_recall_table(path, signal_column="power")
    }
    assert found.keys() == lists.keys()
    for key, (words, responses) in lists.items():
        assert found[key].length == len(words)
        expected = [words.index(word) + 1 if word in words else -1 for word in responses]
        assert found[key].positions.tolist() == expected
        assert found[key].signal.tolist() == [k + 1.5 for k in range(len(responses))]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,study,2,C\n", "line 5.*already has serial position 2, on line 3"),
        ("1,1,recall,1,A\n", "line 5.*already has output position 1"),
        ("1,1,study,4,C\n", "line 5.*no item at serial position 3"),
        ("1,1,study,3,\n", "line 5.*has no name"),
        ("1,2,recall,1,A\n", "line 5.*no studied items"),
        (",1,recall,2,A\n", "line 5.*'subject' is empty"),
        ("1,1,recall,two,A\n", "line 5.*not a number"),
        ("1,1,recall,-999,A\n", "line 5.*needs a whole number"),
        ("".join(f"1,1,study,{k},W{k}\n" for k in range(3, 502)), "the limit is 500"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_table_is_refused_with_its_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"recall.csv.*{message}"):
        read(tmp_path, HEADER + ONE_LIST + rows)


def test_other_names_and_labels(tmp_path):
    text = (HEADER + ONE_LIST).replace("item", "word").replace("study", "WORD")
    with pytest.raises(InputError, match=r"'WORD'.*columns\.study"):
        read(tmp_path, text, RecallColumns(item="word"))
    (one,) = read(tmp_path, text, RecallColumns(item="word", study="word"))
    assert one.positions.tolist() == [2]


def test_list_numbers_may_start_again_in_each_session(tmp_path):
    rows = "".join(f"{s},{row}\n" for s in (1, 2) for row in ONE_LIST.splitlines())
    labels = [one.label for one in read(tmp_path, f"session,{HEADER}{rows}")]
    assert labels == ["1 of session 1", "1 of session 2"]


def test_whatever_is_left_out_is_listed(tmp_path):
    rows = (
        "1,2,study,1,A\n1,2,study,2,a\n"  # a word studied twice
        "1,3,study,0,A\n1,3,recall,,\n"  # counted from 0, and nothing recalled
        "1,3,math,1,7\n"
        "2,1,study,1,A\n2,2,study,1,A\n"  # never scored
    )
    with notes.recording() as seen:
        lists = read(tmp_path, HEADER + ONE_LIST + rows)
    assert [(one.label, len(one.positions)) for one in lists] == [("1", 1), ("3", 0)]
    items = ["trial type math", "subject 1 list 2", "subject 1 list 3", "2"]
    assert [one.item for one in seen.exclusions] == items


def test_subjects_and_lists_can_be_chosen(tmp_path):
    rows = [f"{s},{n},{row[4:]}\n" for s in "12" for n in "12" for row in ONE_LIST.splitlines()]
    lists = read(tmp_path, HEADER + "".join(rows), choose=lambda _: ["2"], selector={"list": ["1"]})
    assert [(one.subject, one.label) for one in lists] == [("2", "1")]


def test_missing_measures_are_nan_and_intervals_are_no_times(tmp_path):
    study = HEADER.replace("\n", ",t\n") + "1,1,study,1,A,soon\n1,1,study,2,B,\n"
    (one,) = read(tmp_path, study + "1,1,recall,1,B,-999\n1,1,recall,2,A,2\n", time_column="t")
    np.testing.assert_array_equal(one.time_s, [np.nan, 2])
    with pytest.raises(InputError, match=r"line 5.*time runs backwards"):
        read(tmp_path, study + "1,1,recall,1,B,3\n1,1,recall,2,A,2\n", time_column="t")
