"""Lists that are studied in one run and recalled in another."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from mnemoflow import InputError, cmr, notes
from mnemoflow.cmr.data.bold import open_subject
from mnemoflow.cmr.data.inputs import check, plan
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.free_recall.across_runs import RunFile, read_across_runs
from mnemoflow.io.free_recall.settings import FreeRecallEvents
from mnemoflow.io.source import Source
from mnemoflow.simulate.cmr.settings import Simulation
from mnemoflow.simulate.cmr.write import write


def words(number, letters):
    return [("WORD", number, letter) for letter in letters]


def recall(number, letters, start=True):
    return [("REC_START", number, "n/a")] * start + [("REC_WORD", number, x) for x in letters]


def read(tmp_path, *runs):
    """Each run is its task, number and rows. Returns each one's lists as (words, positions)."""
    files = []
    for task, number, rows in runs:
        table = pd.DataFrame(rows, columns=["trial_type", "list", "item_name"])
        table.insert(0, "onset", 5 + 2 * np.arange(len(rows)))
        path = tmp_path / f"{task}{number}.tsv"
        table.dropna(axis=1, how="all").to_csv(path, sep="\t", index=False, na_rep="n/a")
        files.append(RunFile(path, path.stem, None, task, str(number)))
    lists = read_across_runs(files, FreeRecallEvents())
    return [[("".join(one.words), one.positions.tolist()) for one in own] for own in lists]


ABC, DEF = ("abc", [3, 1]), ("def", [2])


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (  # Numbered through the session.
            [
                ("s", 1, words(1, "abc") + words(2, "def")),
                ("r", 1, recall(1, "ca")),
                ("r", 2, recall(2, "e")),
            ],
            [[], [ABC], [DEF]],
        ),
        (  # Numbered within each run.
            [
                ("s", 1, words(1, "abc")),
                ("s", 2, words(1, "def")),
                ("r", 1, recall(1, "ca")),
                ("r", 2, recall(1, "e")),
            ],
            [[], [], [ABC], [DEF]],
        ),
        (  # Alternating runs of one task, with no numbers and no marks.
            [
                ("t", 1, words(None, "abc")),
                ("t", 2, recall(None, "ca", False)),
                ("t", 3, words(None, "def")),
                ("t", 4, recall(None, "e", False)),
            ],
            [[], [ABC], [], [DEF]],
        ),
        (  # A run ends between a list's study and its recall.
            [
                ("t", 1, words(1, "abc") + recall(1, "ca") + words(2, "def")),
                ("t", 2, recall(2, "e")),
            ],
            [[ABC], [DEF]],
        ),
        (  # The marks carry no number, and one list has no recall.
            [
                ("s", 1, words(1, "abc") + words(2, "def")),
                ("r", 1, recall(None, "") + recall(1, "ca", False) + recall(2, "")),
            ],
            [[], [ABC, ("def", [])]],
        ),
        (  # A final test in a run of its own is no list's recall.
            [("t", 1, words(1, "abc") + recall(1, "ca")), ("t", 2, recall(1, "b"))],
            [[ABC], []],
        ),
    ],
)
def test_recall_finds_its_list(tmp_path, runs, expected):
    assert read(tmp_path, *runs) == expected


def test_a_missing_run_of_study_does_not_shift_the_others(tmp_path):
    studied = [("s", 1, words(1, "abc")), ("s", 3, words(1, "def"))]
    recalled = [("r", n, recall(1, said)) for n, said in enumerate(("ca", "fd", "e"), start=1)]
    with notes.recording() as seen:
        assert read(tmp_path, *studied, *recalled)[2:] == [[ABC], [], [DEF]]
    assert [one.item for one in seen.exclusions] == ["r2"]


def test_runs_of_study_that_come_first_are_told_apart_by_their_words(tmp_path):
    rows = [words(None, "abc"), words(None, "def"), recall(None, "ca"), recall(None, "e")]
    assert read(tmp_path, *(("t", n, own) for n, own in enumerate(rows)))[2:] == [[ABC], [DEF]]


def test_a_list_that_no_run_recalls_is_listed_and_not_taken_as_forgotten(tmp_path):
    runs = ("s", 1, words(1, "abc") + words(2, "def")), ("r", 1, recall(1, "ca"))
    with notes.recording() as seen:
        assert read(tmp_path, *runs) == [[], [ABC]]
    assert [one.item for one in seen.exclusions] == ["s1 list 2"]


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (
            [("s", 1, words(1, "abc")), ("s", 2, words(1, "def")), ("r", 3, recall(1, "a"))],
            "r3.tsv: list 1 could be the one studied in any of",
        ),
        ([("s", 1, words(1, "abc")), ("r", 1, recall(1, "vwxyz"))], "none of the 5 responses"),
        (
            [
                ("s", 1, words(1, "abc") + words(2, "def")),
                ("r", 1, recall(1, "a", False) + recall(2, "d", False)),
            ],
            "no row says when each one's recall began",
        ),
    ],
)
def test_a_doubtful_pairing_is_refused(tmp_path, runs, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *runs)


def test_a_task_of_study_and_one_of_recall_give_the_signal_of_one_run(tmp_path):
    design = Simulation(subjects=1, runs=1, lists_per_run=6, voxel_mm=8)
    write(tmp_path, design, 0)
    (bold,) = tmp_path.glob("fmriprep/sub-01/func/*preproc_bold.nii.gz")
    (whole,) = tmp_path.glob("bids/sub-01/func/*events.tsv")
    events = pd.read_csv(whole, sep="\t")
    for task, own in events.groupby(np.where(events["trial_type"] == "WORD", "learn", "say")):
        own.to_csv(tmp_path / f"{task}.tsv", sep="\t", index=False, na_rep="n/a")
    image = nib.load(bold)
    nib.Nifti1Image(image.get_fdata() + 1, image.affine).to_filename(tmp_path / "learn.nii")
    sheets = [
        ([("both", bold, whole)], {}),
        (
            [("learn", "learn.nii", "learn.tsv"), ("say", bold, "say.tsv")],
            {"task": "say", "study_task": "learn"},
        ),
    ]
    results = []
    for rows, options in sheets:
        sheet = pd.DataFrame(rows, columns=["task", "bold", "events"])
        sheet.assign(subject="01", run=1, tr=2).to_csv(tmp_path / "runs.csv", index=False)
        source = Source(runs=tmp_path / "runs.csv", space="MNI152")
        settings = cmr.CmrSettings(mask=tmp_path / "masks/regions.nii.gz", **options)
        (unit,) = plan(source, settings)
        assert "6 lists of 24 items" in check(source, settings, [unit])[0]
        results.append(cmr.sample_signal(*open_subject(runs_of(unit), {}, settings), settings))
    assert results[0].signal.any()
    np.testing.assert_equal(*(one.to_arrays() for one in results))
