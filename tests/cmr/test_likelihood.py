import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from mnemoflow.cmr import Parameters, generate_recalls, list_nll
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.search import Surface, to_search, to_theta
from mnemoflow.stats.recall import pad
from tests.cmr import plain
from tests.cmr.data import reference_lists

LINKED = replace(KRAGEL_2015, nu_tr=0.1, nu_rs=0.5)
CASES = {
    "linked": LINKED,
    "clipped": replace(KRAGEL_2015, nu_tr=-0.7, nu_rs=2.5),
    "floored": Parameters(0.9, 0.95, 4, 1.2, 0.7, 1.1, 1e-8, 0.05, 0.2, 0.97, 0.01, 0.1),
    "ridge": Parameters(0.003, 0.98, 0.6, 1.3, 0.014, 2.8, 0.002, 0.04, 0.1, 0.9, 0.02, 0.2),
}
# No recall, one recall, every item, a list of one, and mixed lengths.
RECALLS = pad([[], [3], [4, 1, 2, 3], [1], [12, 11, 1, 2, 7, 9], [9, 3, 4, 5, 1], [2, 12]])
LENGTHS = np.array([4, 9, 4, 1, 12, 9, 12])
SIGNAL = np.random.default_rng(0).standard_normal(RECALLS.shape)
ALL_SEQUENCES = pad([order for n in range(5) for order in permutations(range(1, 5), n)])


def test_matches_the_lab_toolbox(shared):
    recalls, signal = reference_lists(shared)
    cases = json.loads((shared / "reference/cmr_likelihood.json").read_text())
    assert len(cases) == 7
    for case in cases.values():
        nll = list_nll(Parameters(**case["parameters"]), recalls, 24, signal, case["start_context"])
        np.testing.assert_allclose(nll, case["per_list"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("start_context", ["first", "every"])
@pytest.mark.parametrize("name", CASES)
def test_value_and_gradient_match_the_plain_model(name, start_context):
    def plain_nll(point):
        parameters = Parameters(*swap_rho(to_theta(point)))
        return plain.list_nll(parameters, RECALLS, LENGTHS, SIGNAL, start_context)

    point = to_search(CASES[name].to_array())
    ours = list_nll(CASES[name], RECALLS, LENGTHS, SIGNAL, start_context)
    np.testing.assert_allclose(ours, plain_nll(point), atol=1e-7)

    likelihood = Likelihood(RECALLS, LENGTHS, start_context)
    _, gradient = Surface(likelihood, likelihood.check_signal(SIGNAL)).with_gradient(point)
    steps = np.diag(1e-6 * np.minimum(np.abs(point) * 1e3, 1))
    differences = [(plain_nll(point + h) - plain_nll(point - h)).sum() / 2 / h.sum() for h in steps]
    np.testing.assert_allclose(gradient, differences, rtol=2e-4, atol=1e-4)


def test_a_clipped_rate_with_almost_no_overlap_has_a_finite_gradient():
    values = replace(CASES["ridge"], beta_isi=0.9999, nu_tr=0.9).to_array()
    likelihood = Likelihood(RECALLS, LENGTHS)
    _, gradient = likelihood.with_gradient(swap_rho(values), likelihood.check_signal(SIGNAL))
    assert np.abs(gradient).max() < 1e6


def test_score_weights_give_the_slope_in_nu():
    likelihood = Likelihood(RECALLS, LENGTHS)
    scores = likelihood.score_weights(swap_rho(KRAGEL_2015.to_array())) @ SIGNAL[RECALLS > 0]
    for name, score in zip(("nu_tr", "nu_rs"), scores, strict=True):
        up, down = (
            plain.list_nll(replace(KRAGEL_2015, **{name: nu}), RECALLS, LENGTHS, SIGNAL).sum()
            for nu in (1e-6, -1e-6)
        )
        assert score == pytest.approx((down - up) / 2e-6, rel=1e-5)


@pytest.mark.parametrize("start_context", ["first", "every"])
def test_all_sequences_sum_to_one_and_are_generated_as_often(start_context):
    course = np.array([1.5, -1.0, 0.5, 0.0])
    signal = np.broadcast_to(course, ALL_SEQUENCES.shape)
    expected = np.exp(-list_nll(LINKED, ALL_SEQUENCES, 4, signal, start_context))
    assert expected.sum() == pytest.approx(1, abs=1e-12)

    n = 100_000
    made = generate_recalls(LINKED, n, 4, 0, np.tile(course, (n, 1)), start_context)
    code = 5 ** np.arange(4)
    counts = np.bincount(made @ code, minlength=5**4)[ALL_SEQUENCES @ code]
    assert counts.sum() == n
    assert (np.abs(counts - n * expected) < 5 * np.sqrt(n * expected) + 3).all()


def test_table_3_generates_the_papers_recall_rate():
    assert np.mean(generate_recalls(KRAGEL_2015, 4000, 24, 1) > 0) == pytest.approx(0.42, abs=0.02)


def test_a_long_improbable_sequence_does_not_underflow():
    order = np.random.default_rng(0).permutation(150)[None] + 1
    expected = plain.sequence_nll(CASES["floored"], order[0], 150)
    assert expected > 800
    assert list_nll(CASES["floored"], order, 150)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 5]], 4), "outside the list"),
        (([[1, -1]], 4), "outside the list"),
        (([[1, 0, 2]], 4), "after the padding"),
        (([[2, 1, 2]], 4), "repeated"),
        (([[1.0, 2.0]], 4), "integer array"),
        (([[1, 2]], [4, 4]), "one integer for each"),
        (([[1, 2]], 501), "from 1 to 500"),
        (([[1, 2]], 4, [[0.0]]), "shape"),
        (([[1, 2]], 4, [[0.0, np.nan]]), "finite"),
        (([[1, 2]], 4, None, "last"), "start_context"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        list_nll(LINKED, *arguments)


def test_signal_in_the_padding_is_ignored():
    padded = list_nll(LINKED, [[2, 0]], 4, [[1.0, np.nan]])
    assert padded == list_nll(LINKED, [[2]], 4, [[1.0]])


@pytest.mark.parametrize("change", [{"beta_rec": 1.1}, {"alpha": -1}, {"nu_tr": np.nan}])
def test_impossible_parameters_are_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(KRAGEL_2015, **change)
