"""The terms that the paper's model lacks, against a model with full vectors and matrices."""

import json
from itertools import permutations

import numpy as np
import pytest
from scipy import optimize, stats

from mnemoflow.cmr.extended import ExtendedLikelihood, extend
from mnemoflow.cmr.generate import generate_extended, generate_recalls
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015, Parameters
from mnemoflow.cmr.quasi_newton import minimize_in_box
from mnemoflow.cmr.ranges import ALL_NAMES
from tests.cmr import plain
from tests.cmr.data import reference_lists

OFF = dict(zip(ALL_NAMES, extend(KRAGEL_2015.to_array()), strict=True))
TERMS = [
    {"tau": 1.7},
    {"sem_item": 0.4},
    {"sem_context": 0.6},
    {"nu_tr": 0.3, "nu_rs": 1.5},
    {"nu_beta_start": 0.3},
    {"nu_tau": 0.7},
    {"nu_sem_item": 0.2},
    {"nu_sem_context": 0.2},
]
EVERYTHING = {name: value for term in TERMS for name, value in term.items()}


def theta_of(values):
    return swap_rho(np.array([values[name] for name in ALL_NAMES]))


def mixed_lists(start_context):
    """Lists of three lengths, with no recall, some, and all."""
    rng, lengths = np.random.default_rng(0), np.array([1, 5, 5, 5, 9, 9, 9])
    recalls = np.zeros((len(lengths), 9), dtype=int)
    for row, length, count in zip(recalls, lengths, (1, 0, 2, 5, 1, 6, 8), strict=True):
        row[:count] = 1 + rng.permutation(length)[:count]
    lists = Likelihood(recalls, lengths, start_context)
    signal = lists.check_signal(rng.standard_normal(recalls.shape))
    return ExtendedLikelihood(lists, signal, rng.random((len(lengths), 9, 9)), by_context=True)


def plain_nll(values, data):
    lists, context = data.lists, data.lists.start_context
    own = zip(lists.recalls, lists.lengths, data.similarity, data.signal, strict=True)
    return np.array(
        [plain.extended_nll(values, r[r > 0], s[:n, :n], x, context) for r, n, s, x in own]
    )


@pytest.mark.parametrize("start_context", ["first", "every"])
@pytest.mark.parametrize("terms", [*TERMS, EVERYTHING], ids=",".join)
def test_each_term_and_its_gradient_match_the_plain_model(terms, start_context):
    data, values = mixed_lists(start_context), OFF | terms
    theta = theta_of(values)
    np.testing.assert_allclose(data.per_list(theta), plain_nll(values, data), rtol=0, atol=1e-10)

    def at(step):
        return plain_nll(dict(zip(ALL_NAMES, swap_rho(theta + step), strict=True)), data).sum()

    steps = 2e-5 * np.eye(len(theta))
    slopes = [(8 * (at(h) - at(-h)) - at(2 * h) + at(-2 * h)) / (12 * h.sum()) for h in steps]
    np.testing.assert_allclose(data.with_gradient(theta)[1], slopes, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("powered", [False, True])
def test_with_the_terms_off_it_is_the_papers_model(powered):
    data = mixed_lists("every")
    theta = theta_of(OFF | {"nu_tr": 0.3, "nu_rs": 1.5})
    spared = ExtendedLikelihood(data.lists, data.signal, powered=powered)
    nll, gradient = data.lists.with_gradient(theta[:12], data.signal)
    assert spared.with_gradient(theta)[0] == pytest.approx(nll, abs=1e-10)
    np.testing.assert_allclose(spared.with_gradient(theta)[1][:12], gradient, rtol=1e-9)


def test_with_the_terms_off_it_matches_the_toolbox(shared):
    recalls, signal = reference_lists(shared)
    cases = json.loads((shared / "reference/cmr_likelihood.json").read_text()).values()
    for case in cases:
        lists = Likelihood(recalls, 24, case["start_context"])
        theta = swap_rho(extend(Parameters(**case["parameters"]).to_array()))
        nll = ExtendedLikelihood(lists, lists.check_signal(signal)).per_list(theta)
        np.testing.assert_allclose(nll, case["per_list"], rtol=0, atol=1e-8)


def test_sequences_are_generated_with_the_likelihoods_probabilities():
    values, count = OFF | EVERYTHING | {"xi_d": 1.5, "nu_rs": 0.3}, 40_000
    similarity, signal = np.random.default_rng(0).random((3, 3)), np.array([0.5, -0.4, 0.1])
    made = generate_extended(
        np.array([values[name] for name in ALL_NAMES]),
        np.tile(signal[:, None], (count, 1, 1)),
        0,
        "every",
        np.tile(similarity, (count, 1, 1)),
    )
    sequences = [one for n in range(4) for one in permutations((1, 2, 3), n)]
    expected = np.exp(
        [-plain.extended_nll(values, s, similarity, signal, "every") for s in sequences]
    )
    seen = [(made == np.pad(s, (0, 3 - len(s)))).all(axis=1).sum() for s in sequences]
    assert expected.sum() == pytest.approx(1)
    assert stats.chisquare(seen, expected * count).pvalue > 1e-3


def test_the_papers_model_generates_the_same_lists_either_way():
    values = extend(KRAGEL_2015.to_array())
    made = generate_extended(values, np.zeros((50, 8, 1)), 3, "first", np.ones((50, 8, 8)))
    np.testing.assert_array_equal(made, generate_recalls(KRAGEL_2015, 50, 8, 3))


@pytest.mark.parametrize("seed", range(5))
def test_the_search_in_a_box_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    upper = rng.uniform(0.3, 1.5, 6)
    box, start = (upper - 2, upper), upper - rng.uniform(0, 1, 6)

    def with_gradient(x):
        return optimize.rosen(x), optimize.rosen_der(x)

    point, value, rested = minimize_in_box(with_gradient, start, box, np.eye(6) / 1e3, 1e-12, 500)
    options = {"jac": True, "bounds": optimize.Bounds(*box), "tol": 1e-14}
    expected = optimize.minimize(with_gradient, start, method="L-BFGS-B", **options)
    assert rested
    assert value == pytest.approx(expected.fun, abs=1e-8)
    np.testing.assert_allclose(point, expected.x, atol=1e-4)
