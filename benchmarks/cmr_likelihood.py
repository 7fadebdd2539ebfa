"""One likelihood of 120 real lists of 24 words, against cymr.

Both sides prepare their lists beforehand, as they do in a search. cymr's model is a close relative
with another stopping rule, so the two cannot be compared in value. The difference reported is from
the plain matrix form of our own model, per list.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import Result, Skip, best_of
from mnemoflow.cmr.likelihood import Likelihood, swap_rho
from mnemoflow.cmr.parameters import KRAGEL_2015
from mnemoflow.cmr.recalls import first_recalls
from mnemoflow.io.free_recall.table import read_recall_table
from mnemoflow.io.samples import copy_sample
from tests.cmr import plain
from tests.cmr.data import reference_lists

_CALLS = 200
_ROUNDS = 7


def real_lists() -> NDArray[np.int64]:
    """The reference lists where they are at hand, or else 120 others from the same study."""
    if folder := os.environ.get("MNEMOFLOW_TEST_DATA"):
        return reference_lists(Path(folder))[0]
    with tempfile.TemporaryDirectory() as scratch:
        copy_sample(path := Path(scratch, "Morton2013.csv"))
        return first_recalls(read_recall_table(path)[:120])[0].matrix


def run() -> Result:
    try:
        from cymr import cmr
    except ImportError:
        raise Skip("cymr is not installed") from None
    recalls, p = real_lists(), KRAGEL_2015
    likelihood, theta = Likelihood(recalls, 24), swap_rho(p.to_array())

    def ours() -> NDArray:
        return [likelihood.per_list(theta, likelihood.no_signal) for _ in range(_CALLS)][-1]

    studied, recalled = [np.arange(24)] * len(recalls), [row[row > 0] - 1 for row in recalls]
    lists = [{"input": items, "item_index": items} for items in (studied, recalled)]
    rates = {"B_enc": p.beta_enc, "B_start": p.beta_start, "B_rec": p.beta_rec}
    weights = {"Afc": 0, "Dfc": 1 - p.gamma, "Lfc": p.gamma, "Acf": p.alpha, "Dcf": 0, "Lcf": 1}
    values = {**rates, **weights, "P1": p.phi_s, "P2": p.phi_d, "T": 1, "X1": 0.001, "X2": 0.3}
    model, network = cmr.CMR(), cmr.config_loc_cmr(24)

    def peer() -> object:
        return model.likelihood_subject(*lists, values, *network)

    # Taking turns exposes both sides to the same changes in the machine's load.
    ours_s, peer_s = np.min([[best_of(f)[0] for f in (ours, peer)] for _ in range(_ROUNDS)], axis=0)
    expected = plain.list_nll(p, recalls, [24] * len(recalls), likelihood.no_signal)
    return Result(ours_s / _CALLS, peer_s, float(np.abs(ours() - expected).max()))
