"""The simulated study holds what its settings say."""

import numpy as np
import pytest

from mnemoflow.errors import InputError
from mnemoflow.io.free_recall.discovery import find_events
from mnemoflow.io.free_recall.lists import read_lists
from mnemoflow.reinstatement.analysis import compare_recalls
from mnemoflow.reinstatement.artifacts import Reason
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.simulate.reinstatement.sessions import simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.write import write
from tests.reinstatement.helpers import measure_only

SETTINGS = ReinstatementSettings(log_power=True, window_search={"enabled": False})
ONE = {"subjects": 1, "lobes": ["temporal"]}


def test_a_lobe_yields_about_five_features():
    sessions = simulate_sessions(Simulation(subjects=3), SETTINGS, np.random.default_rng(0))
    features = compare_recalls(sessions, SETTINGS).features.query("region != 'all'").features
    assert features.between(4, 7).all()


def test_the_planted_spikes_are_found_in_their_channel(tmp_path):
    write(tmp_path, Simulation(**ONE, lists=10, spikes_per_minute=6), seed=0)
    shares = np.mean(measure_only(tmp_path)["rejected"] == Reason.SPIKE, axis=0)
    # Six a minute fall into about 14% of the windows.
    assert 0.08 < shares[0] < 0.22 and shares[1:].mean() < 0.01


def test_real_recall_orders_and_categories_come_back_from_the_files(shared, tmp_path):
    real = shared / "data/ds004809"
    write(tmp_path, Simulation(**ONE, channels_per_lobe=1, recall_orders=real), seed=0)
    ours, theirs = (
        read_lists(find_events(root)[0].path, SETTINGS.events, "s") for root in (tmp_path, real)
    )
    for a, b in zip(ours, theirs, strict=True):
        assert (a.words, a.responses, a.categories) == (b.words, b.responses, b.categories)
        np.testing.assert_allclose(np.diff(a.recall.onset_s), np.diff(b.recall.onset_s), atol=0.01)
    with pytest.raises(InputError, match="24 usable sessions"):
        write(tmp_path, Simulation(subjects=25, recall_orders=real), seed=0)
