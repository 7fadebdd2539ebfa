import numpy as np
import pytest
from psifr import fr

from mnemoflow.io.free_recall.table import read_recall_table
from mnemoflow.stats import recall

LISTS = recall.pad([[4, 3, -1, 1, 3], [], [-1, 1, 2, 4]])


def test_curves_by_eye():
    assert recall.serial_position_curve(LISTS, 4).actual.sum(0).tolist() == [2, 1, 1, 2]
    assert recall.first_recall(LISTS, 4).pooled().tolist() == [0.5, 0, 0, 0.5]
    np.testing.assert_array_equal(recall.stop_probability(LISTS).pooled()[:4], [0, 0, 1, np.nan])
    crp = recall.lag_crp(LISTS, 4)
    assert crp.actual.sum(0).tolist() == [0, 0, 1, 0, 1, 1, 0]
    assert crp.possible.sum(0).tolist() == [1, 1, 1, 0, 2, 2, 1]


def test_marked_recalls_and_mixed_lengths():
    assert recall.lag_crp(LISTS, 4, LISTS == 2).actual.sum(0).tolist() == [0, 0, 0, 0, 0, 1, 0]
    assert recall.stop_probability(LISTS, LISTS == 4).possible.sum(0).tolist() == [1, 0, 1, 0, 0]
    assert recall.serial_position_curve(LISTS, [4, 2, 5]).possible.sum(0).tolist() == [
        3,
        3,
        2,
        2,
        1,
    ]


def test_mean_and_sem_skip_missing_values():
    mean, sem, count = recall.mean_and_sem(np.array([[1, np.nan], [3, 5], [np.nan, np.nan]]))
    np.testing.assert_allclose([mean, sem, count], [[2, 5], [1, np.nan], [2, 1]])


@pytest.mark.parametrize("sample", ["Morton2013", "peers_notask"])
def test_real_data_match_psifr(tmp_path, sample):
    raw = fr.sample_data(sample)
    raw = raw[raw["subject"].isin(raw["subject"].unique()[:3])]
    raw.to_csv(tmp_path / "recall.csv", index=False)
    lists, merged = read_recall_table(tmp_path / "recall.csv"), fr.merge_free_recall(raw)
    matrix = recall.pad([one.positions for one in lists])
    subjects, length = np.array([int(one.subject) for one in lists]), lists[0].length

    ours = recall.serial_position_curve(matrix, length).by(subjects)
    np.testing.assert_allclose(ours.ravel(), fr.spc(merged)["recall"])
    ours = recall.lag_crp(matrix, length).by(subjects)
    np.testing.assert_allclose(ours.ravel(), fr.lag_crp(merged)["prob"])
    ours = recall.first_recall(matrix, length).by(subjects)
    np.testing.assert_allclose(ours.ravel(), fr.pnr(merged).query("output == 1")["prob"])
    ranks = recall.lag_ranks(matrix, length)
    ours = [np.nanmean(ranks[subjects == subject]) for subject in np.unique(subjects)]
    np.testing.assert_allclose(ours, fr.lag_rank(merged)["rank"])
