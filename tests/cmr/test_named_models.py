"""Named models: their settings, fits, comparison, links and recovery."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from mnemoflow import InputError, cmr, notes
from mnemoflow.cmr.comparison import deal_folds
from mnemoflow.cmr.data.similarity import read_similarities
from mnemoflow.cmr.extended import extend
from mnemoflow.cmr.generate import generate_extended
from mnemoflow.cmr.output.findings_models import model_findings
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.ranges import ALL_NAMES
from tests.report.said import said

LENGTH, LISTS = 12, 240


def study(seed=0, **changes):
    """Twelve subjects' recall of lists with three categories, and a signal at each recall."""
    rng = np.random.default_rng(seed)
    category = rng.integers(3, size=(LISTS, LENGTH))
    similarity = (category[:, :, None] == category[:, None]) * (1 - np.eye(LENGTH))
    values = dict(zip(ALL_NAMES, extend(KRAGEL_2015.to_array()), strict=True)) | changes
    signal = rng.standard_normal((LISTS, LENGTH, 1))
    made = generate_extended(np.array([*values.values()]), signal, seed + 1, "first", similarity)
    recalls = cmr.Recalls.from_matrix(made, LENGTH, np.arange(LISTS) // 20)
    return replace(recalls, category=category.ravel().astype(str)), signal[made > 0, 0]


def settings_of(**options):
    return cmr.CmrSettings(generated_lists=200, permutations=499, folds=3, **options)


def compare(recalls, settings, signal=None):
    similarities = read_similarities(settings, recalls)
    return cmr.compare_models(recalls, KRAGEL_2015, settings, 0, signal, similarities)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"free": ["sem_itm"]}, "Did you mean 'sem_item'"),
        ({"link": ["beta_enc"]}, "`link` names 'beta_enc'"),
        ({"free": ["tau"], "fixed": {"tau": 2}}, "both fixed and free"),
        ({"fixed": {"gamma": 2}}, "gamma must lie from 0.001 to 1"),
        ({"bounds": {"xi_d": [3, 1]}}, "the lower bound first"),
        ({"bounds": {"nu_tau": [0, 1]}}, "`bounds` names 'nu_tau'"),
        ({"vectors": "words.vec"}, "nothing uses the similarities"),
        ({"link": ["beta_start"]}, "unless `start_context` is `every`"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(model, message):
    with pytest.raises(ValidationError, match=message):
        settings_of(models={"m": model})


def test_held_out_lists_favour_the_true_term_and_bounds_hold():
    recalls, _ = study(sem_item=0.3)
    models = {
        "semantic": {"free": ["sem_item"]},
        "sharp": {"free": ["tau"]},
        "held": {"fixed": {"beta_ri": 0.4, "sem_item": 0.1}, "bounds": {"xi_d": [4, 6]}},
    }
    compared = compare(recalls, settings_of(models=models))
    table = compared.model_comparison.set_index("model")
    assert table["converged"].all()
    assert table["free_parameters"].tolist() == [10, 11, 11, 9]
    assert table["held_out"].idxmin() == "semantic"
    assert table.loc["semantic", "ci_low"] > 0 > table.loc["sharp", "ci_low"]
    assert (table["held_out"] > table["neg_log_likelihood"]).all()
    fit = cmr.fit_behavior(recalls, settings_of(starts=3), 0, resample=False).fit
    paper = fit["neg_log_likelihood"].item()
    assert table.loc["baseline", "neg_log_likelihood"] == pytest.approx(paper, abs=0.01)
    values = compared.model_parameters.set_index(["model", "parameter"])
    assert 0.15 < values.loc[("semantic", "sem_item"), "estimate"] < 0.6
    assert values.loc[("held", "beta_ri"), ["estimate", "status"]].tolist() == [0.4, "fixed"]
    assert values.loc[("held", "xi_d"), "estimate"] == pytest.approx(4)
    assert values.loc[("held", "xi_d"), "status"] == "at bound"


def test_a_held_out_subject_is_scored_by_a_fit_to_the_others_alone():
    recalls, _ = study()
    settings = cmr.CmrSettings(generated_lists=100, folds=12, starts=3)
    held = compare(recalls, settings).model_subjects.set_index("subject")["held_out"]
    own = recalls.subject == "3"
    others = cmr.fit_behavior(recalls.of_lists(~own), settings, 0, resample=False).baseline
    assert held["3"] == pytest.approx(cmr.list_nll(others, recalls.matrix[own], 12).sum(), abs=0.02)


@pytest.mark.parametrize(("hold_out", "folds_of_a_subject"), [("subjects", 1), ("lists", 3)])
def test_folds_are_even(hold_out, folds_of_a_subject):
    recalls, _ = study()
    fold = deal_folds(recalls, settings_of(hold_out=hold_out), np.random.default_rng(0))
    assert np.bincount(fold).tolist() == [80] * 3
    assert (pd.Series(fold).groupby(recalls.subject).nunique() == folds_of_a_subject).all()


@pytest.mark.parametrize(
    ("truth", "found"), [({"nu_sem_item": -0.15}, ["sem_item"]), ({"nu_rs": 1.2}, [])]
)
def test_a_link_is_found_for_its_own_parameter_alone(truth, found):
    recalls, signal = study(sem_item=0.3, **truth)
    models = {"m": {"free": ["sem_item"], "link": ["sem_item"]}, "other": {"link": ["tau"]}}
    settings = settings_of(models=models, cluster_p=0.01, signal_column="theta")
    parameters = compare(recalls, settings, signal).model_parameters
    similarities = read_similarities(settings, recalls)
    links = cmr.link_models(recalls, signal, parameters, settings, 0, similarities).model_links
    assert links.query("significant")["parameter"].tolist() == found
    sentences = said(list(model_findings(settings, {"model_links": links})), "found")
    assert ("sem_item fell with the measure 'theta'" in sentences) == bool(found)
    assert {"nu_sem_item", "nu_tau"} <= set(parameters["parameter"])


def test_recovery_is_better_with_more_lists():
    recalls, _ = study()
    settings = settings_of(recoveries=8, starts=2)
    parameters = cmr.fit_behavior(recalls, settings, 0, resample=False).parameters
    many, few = (
        cmr.recover_parameters(own, parameters, settings, 0).recovery_summary.set_index("parameter")
        for own in (recalls, recalls.of_lists(np.arange(LISTS) < 12))
    )
    assert many.loc["xi_d", "correlation"] > 0.7
    assert (many["rmse"] < few["rmse"]).mean() >= 0.8


def two_lists():
    recalls = cmr.Recalls.from_matrix([[1, 2, 0], [2, 0, 0]], [3, 2], "a")
    return replace(recalls, item=np.array(["cat", "dog", "ice cream", "dog", "cat"]))


def similarity_from(tmp_path, key, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    settings = settings_of(models={"m": {"free": ["sem_item"], key: tmp_path / name}})
    with notes.recording(quiet=True) as seen:
        return read_similarities(settings, two_lists())["m"], " ".join(seen.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "word,Dog,CAT,ice  cream,eel\ncat,8,9,2,0\ndog,9,8,5,0\nIce cream,5,2,9,0\neel,0,0,0,9\n",
        ",cat,dog,ice cream\ncat,,,\ndog,0.8,,\nice cream,0.2,0.5,\n",
        "word;cat;dog;ice cream\ncat;1;0,8;0,2\ndog;0,8;1;0,5\nice cream;0,2;0,5;1\n",
    ],
)
def test_a_table_of_similarities_is_matched_by_name_and_scaled(tmp_path, text):
    similarity, warnings = similarity_from(tmp_path, "similarity", "s.csv", text)
    expected = [[[0, 1, 0], [1, 0, 0.5], [0, 0.5, 0]], [[0, 1, 0], [1, 0, 0], [0, 0, 0]]]
    np.testing.assert_allclose(similarity, expected, atol=1e-12)
    assert not warnings


def test_vectors_give_cosines(tmp_path):
    text = "word\ta\tb\ncat\t1\t0\ndog\t8\t6\nice cream\t0\t3\n"
    similarity, _ = similarity_from(tmp_path, "vectors", "v.tsv", text)
    np.testing.assert_allclose(similarity[0], [[0, 1, 0], [1, 0, 0.75], [0, 0.75, 0]], atol=1e-12)


def test_a_column_that_numbers_the_words_is_no_dimension(tmp_path):
    text = "word,no,a,b\ncat,1,0.1,0\ndog,2,0.8,0.6\nice cream,3,0,0.3\n"
    with pytest.raises(InputError, match="column 'no' numbers the words"):
        similarity_from(tmp_path, "vectors", "v.csv", text)


def test_distances_and_gaps_are_pointed_out(tmp_path):
    text = "w,cat,dog,ice cream\ncat,0,1,4\ndog,1,0,\nice cream,4,,0\n"
    similarity, warnings = similarity_from(tmp_path, "similarity", "s.csv", text)
    assert "Are these distances?" in warnings
    assert "2 pairs have no value" in warnings
    assert similarity[0, 1, 2] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w,eel,fox\neel,1,0\nfox,0,1\n", "s.csv: names none of the studied words"),
        ("w,cat,dog\ncat,1,0\nCat,1,0\ndog,0,1\n", "s.csv: names 'cat' twice"),
        ("w,cat,dog\ncat,1,0\ndog,0,1\n", "s.csv: all items that share a list are equally alike"),
        ("w,cat,dog\ncat,1,high\ndog,0,1\n", "s.csv, line 2"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        similarity_from(tmp_path, "similarity", "s.csv", text)


def test_a_semantic_term_without_any_source_is_refused():
    with pytest.raises(InputError, match="no studied item has a category"):
        read_similarities(settings_of(models={"m": {"link": ["sem_item"]}}), two_lists())
