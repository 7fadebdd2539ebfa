"""The paper's three model networks, which predict three different lag profiles."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mnemoflow.reinstatement.similarity import lag_profile, stack_padded, unit_length

MODELS = ("noise", "content", "context")


def simulate_network(
    model: str,
    recalls: NDArray[np.int64],
    list_lengths: NDArray[np.int64],
    drift_rates: Sequence[float],
    n_distractors: int,
    max_lag: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Return mean recall-to-study similarity, shape (lags, drift rates).

    `recalls` is (lists, outputs): serial positions from 1, with 0 or less for no list word.
    """
    beta = np.array(drift_rates)[:, None, None]
    similarities, positions = [], []
    for length in np.unique(list_lengths):
        sequences = recalls[list_lengths == length]
        similarity = _run_lists(model, sequences, length, beta, n_distractors, rng)
        similarities.append(similarity[sequences > 0])
        positions.append(sequences[sequences > 0])
    return lag_profile(stack_padded(similarities), np.concatenate(positions), max_lag)


def network_activity(
    model: str,
    recalled: Sequence[int],
    length: int,
    drift_rate: float,
    n_distractors: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """The neurons after each word, distractor and recall of one list, shape (events, neurons)."""
    beta = np.full((1, 1, 1), drift_rate)
    states = _states(model, np.array([recalled]), length, beta, n_distractors, rng)
    return np.array([state[0, 0, 1:] for state in states])


def _run_lists(
    model: str,
    recalls: NDArray[np.int64],
    length: int,
    beta: NDArray[np.float64],
    n_distractors: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Return similarity (lists, outputs, positions, drift rates) for lists of one length."""
    states = _states(model, recalls, length, beta, n_distractors, rng)
    before_recall = list(islice(states, length + n_distractors))
    compared = unit_length(np.stack(before_recall[:length], axis=2)[..., 1:])
    similarity = np.empty((*recalls.shape, length, len(beta)))
    for output, state in enumerate(states):
        similarity[:, output] = np.einsum("blpn,bln->lpb", compared, unit_length(state[..., 1:]))
    return similarity


def _states(
    model: str,
    recalls: NDArray[np.int64],
    length: int,
    beta: NDArray[np.float64],
    n_distractors: int,
    rng: np.random.Generator,
) -> Iterator[NDArray[np.float64]]:
    """Yield the state (drift rates, lists, neurons) after each word, distractor and output.

    Neuron 0 holds the starting state, and is left out of the similarity. Neurons 1 to `length`
    stand for the words, and the rest for the distractors.
    """
    n_lists, neurons = len(recalls), np.eye(1 + length + n_distractors)

    def evoked(own: NDArray[np.int64]) -> NDArray[np.float64]:
        return neurons[rng.integers(1, len(neurons), n_lists) if model == "noise" else own]

    state = np.tile(neurons[0], (len(beta), n_lists, 1))
    history = []
    for event in range(1, len(neurons)):
        state = _drift(state, evoked(np.full(n_lists, event)), beta)
        history.append(state)
        yield state
    studied = np.stack(history[:length], axis=2)  # (rates, lists, positions, neurons)
    for recalled in recalls.T:
        position = np.maximum(recalled, 1)
        retrieved = studied[:, np.arange(n_lists), position - 1]
        updated = _drift(state, retrieved if model == "context" else evoked(position), beta)
        state = np.where(recalled[:, None] > 0, updated, state)
        yield state


def _drift(state: NDArray, evoked: NDArray, beta: NDArray) -> NDArray[np.float64]:
    """f ← ρf + βw, with ρ chosen to keep f at unit length."""
    overlap = np.sum(state * evoked, axis=-1, keepdims=True)
    rho = np.sqrt(np.maximum(1 + beta**2 * (overlap**2 - 1), 0)) - beta * overlap
    return np.asarray(rho * state + beta * evoked)
