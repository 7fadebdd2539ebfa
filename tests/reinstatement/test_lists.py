"""Finding events files, and reading lists and recalls from them."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import read_lists, recall_matrix, require_recalls
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from tests.reinstatement.helpers import list_rows, reasons, write_events

DEFAULTS = FreeRecallEvents()
WORDS = ["KING", "NULL", "NA", "NONE", "TRUE", "007", "NAN", "CAFÉ"]
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture
def read(tmp_path):
    def read(rows, drop=(), events=DEFAULTS, **options):
        with notes.recording() as seen:
            path = write_events(tmp_path / "events.tsv", rows, drop)
            return read_lists(path, events, "s", **options), seen

    return read


def test_recalls_are_matched_by_word_and_marked(read):
    responses = [" King ", "<>", "NA", "OAK", "king", "NULL", "007"]
    (one,), _ = read(list_rows(1, WORDS, responses))
    assert one.words == tuple(WORDS)
    assert one.positions.tolist() == [1, 3, 0, 1, 2, 6]
    assert one.is_intrusion.tolist() == [False, False, True, False, False, False]
    assert one.is_repeat.tolist() == [False, False, False, True, False, False]
    assert recall_matrix([one]).tolist() == [[1, 3, 2, 6, 0, 0, 0, 0]]
    assert one.recall_start_s == 116


def test_vocalisations_count_only_towards_the_silence_before_a_recall(read):
    rows = list_rows(1, "ABC", ["A", "<>", "B", "C"])
    rows.append([113.5, 11350, "REC_WORD_VV", "<>", -999, 1])
    (one,), _ = read(rows)
    assert one.responses == ("A", "B", "C")
    assert one.silence_s.tolist() == [np.inf, 2, 0.5]


@pytest.mark.parametrize(
    ("faulty", "reason"),
    [
        (list_rows(-1, "DEF", "D", start_s=0), "practice"),
        (list_rows(0, "DEF", "D"), "practice"),
        (list_rows(2, "DEF", "")[:3] + list_rows(2, "DEF", "D", start_s=250), "more than once"),
        ([row for row in list_rows(2, "DEF", "D") if row[3] != "E"], "gaps"),
        (list_rows(2, "DED", "D"), "studied 2 times"),
        (list_rows(2, "DEF", "")[:3], "no recall period"),
        (list_rows(2, "DEF", "D")[3:], "no studied words"),
        (list_rows(2, [f"W{k}" for k in range(501)], ""), "limit is 500"),
    ],
)
def test_a_faulty_list_is_left_out_with_its_reason(read, faulty, reason):
    lists, seen = read(list_rows(1, "ABC", "B") + faulty)
    assert [one.label for one in lists] == ["1"]
    (given_reason,) = reasons(seen, "list").values()
    assert reason in given_reason


def test_a_list_without_recalls_counts_unless_the_session_has_none(read):
    assert len(read(list_rows(1, "ABC", "B") + list_rows(2, "DEF", ""))[0]) == 2
    unscored = list_rows(1, "ABC", "") + list_rows(2, "DEF", "")
    lists, seen = read(unscored)
    assert lists == []
    assert "no recalls" in reasons(seen, "session")["s"]
    assert [one.tested for one in read(unscored, keep_untested=True)[0]] == [False, False]


def test_a_file_without_words_is_listed_and_a_data_set_without_any_is_refused(read, tmp_path):
    lists, seen = read([[0, 0, "SESS_START", "n/a", -999, -999]])
    assert lists == []
    assert "'SESS_START'" in reasons(seen, "session")["s"]
    empty, sound = tmp_path / "events.tsv", write_events(tmp_path / "b.tsv", list_rows(1, "A", "A"))
    require_recalls([empty, sound], DEFAULTS)
    with pytest.raises(InputError, match=r"'WORD'.*'SESS_START'"):
        require_recalls([empty], DEFAULTS)


def test_a_recall_without_an_onset_is_listed(read):
    rows = list_rows(1, "ABC", "BC")
    rows[-2][0] = "n/a"
    (one,), seen = read(rows)
    assert one.responses == ("C",)
    assert reasons(seen, "event") == {"s recall B": "no onset"}


def test_selectors_and_columns_can_be_renamed(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("Onset,Phase,Word\n1,learn,A\n2,learn,B\n9,say,b\n")
    own = FreeRecallEvents(study={"phase": "learn"}, recall={"phase": "say"}, item_column="word")
    (one,) = read_lists(path, own, "s")
    assert (one.label, one.positions.tolist()) == ("1", [2])
    assert np.isnan(one.recall_start_s) and np.isnan(one.recall.sample).all()
    with pytest.raises(InputError, match="'learn', 'say'"):
        require_recalls([path], own.model_copy(update={"recall": {"phase": ["speak"]}}))
    with pytest.raises(InputError, match=r"line 2.*both"):
        read_lists(path, own.model_copy(update={"recall": {"word": ["A"]}}), "s")


@st.composite
def sessions(draw):
    """Lists of words with their responses, the first of which has at least one."""
    lists = []
    for index in range(draw(st.integers(1, 4))):
        words = draw(st.lists(st.sampled_from(WORDS), min_size=1, unique=True))
        said = st.sampled_from([*WORDS, "OAK"])
        lists.append((words, draw(st.lists(said, min_size=0 if index else 1, max_size=8))))
    return lists


@seeded
@given(
    session=sessions(),
    drop=st.sets(st.sampled_from(["sample", "serialpos", "list"])),
    random=st.randoms(use_true_random=False),
)
def test_any_session_reads_back_whatever_its_row_order_and_columns(read, session, drop, random):
    rows = []
    for number, (words, responses) in enumerate(session, start=1):
        typed = [random.choice([word, word.lower(), f" {word.title()}"]) for word in responses]
        rows += list_rows(number, words, typed)
        rows.append([100 * number + 1, 0, "ORIENT", "n/a", -999, -999])
    for row in rows:
        if row[2] != "WORD" and random.random() < 0.3:
            row[5] = -999
    random.shuffle(rows)

    lists, seen = read(rows, drop)

    assert seen.exclusions == []
    for one, (words, responses) in zip(lists, session, strict=True):
        assert one.words == tuple(words)
        assert one.positions.tolist() == [
            words.index(r) + 1 if r in words else 0 for r in responses
        ]
        first = [r in words and r not in responses[:k] for k, r in enumerate(responses)]
        assert one.is_correct.tolist() == first
        assert (one.is_correct * 1 + one.is_repeat + one.is_intrusion == 1).all()


@seeded
@given(session=sessions(), data=st.data())
def test_a_damaged_list_is_returned_or_listed_but_never_lost(read, session, data):
    rows = [row for k, one in enumerate(session, start=1) for row in list_rows(k, *one)]
    damaged = rows[:1] + data.draw(st.lists(st.sampled_from(rows), max_size=2 * len(rows)))

    lists, seen = read(damaged, keep_untested=True)

    listed = {item.removeprefix("s list ") for item in reasons(seen, "list")}
    present = {str(row[5]) for row in damaged if row[2] != "REC_START"}
    assert {one.label for one in lists} | listed == present
    for one in lists:
        assert one.words == tuple(session[int(one.label) - 1][0][: one.length])


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)


def test_each_session_is_found_once_with_ieeg_before_beh(tmp_path):
    touch(
        tmp_path,
        "sub-01/ses-10/beh/sub-01_ses-10_task-fr_beh.tsv",
        "sub-01/ses-2/beh/sub-01_ses-2_task-fr_beh.tsv",
        "sub-01/ses-2/ieeg/sub-01_ses-2_task-fr_events.tsv",
        "sub-01/ses-2/ieeg/._sub-01_ses-2_task-fr_events.tsv",
        "sub-007/ieeg/sub-007_task-fr_run-1_events.tsv",
    )
    found = [(file.name, file.path.parent.name) for file in find_events(tmp_path)]
    assert found == [("sub-007 run-1", "ieeg"), ("sub-01 ses-2", "ieeg"), ("sub-01 ses-10", "beh")]


def test_a_session_is_not_counted_twice_when_only_one_folder_names_runs(tmp_path):
    touch(
        tmp_path,
        "sub-1/ieeg/sub-1_task-fr_run-1_events.tsv",
        "sub-1/beh/sub-1_task-fr_beh.tsv",
        "sub-2/ieeg/sub-2_task-fr_events.tsv",
        "sub-2/beh/sub-2_task-fr_run-1_beh.tsv",
        "sub-3/ieeg/sub-3_task-fr_run-1_events.tsv",
        "sub-3/beh/sub-3_task-fr_run-2_beh.tsv",
    )
    names = [file.name for file in find_events(tmp_path)]
    assert names == ["sub-1 run-1", "sub-2", "sub-3 run-1", "sub-3 run-2"]


def test_an_ambiguous_folder_is_refused_with_the_choices(tmp_path):
    with pytest.raises(InputError, match="found no"):
        find_events(tmp_path)
    touch(tmp_path, *(f"sub-1/ieeg/sub-1_task-fr_acq-{acq}_events.tsv" for acq in "ab"))
    touch(tmp_path, "sub-1/ieeg/sub-1_task-rest_events.tsv")
    with pytest.raises(InputError, match="fr, rest"):
        find_events(tmp_path)
    with pytest.raises(InputError, match="two different events files"):
        find_events(tmp_path, "fr")
    assert "acq-b" in find_events(tmp_path, "fr", {"acq": "b"})[0].path.name
