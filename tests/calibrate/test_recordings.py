"""Shifts, noise and patches."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mnemoflow.calibrate.recordings import (
    Shift,
    Zones,
    central_patch,
    evoked,
    noise_sd,
    slow_cosines_lost,
    thinned,
)
from mnemoflow.io.fmri.grid import transfer
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.simulate.fmri.response import Response
from mnemoflow.stats.nuisance import cosine_basis, residualize


def test_a_shift_moves_the_noise_and_leaves_no_step_in_the_drift():
    rng, times = np.random.default_rng(0), np.arange(400.0)
    noise = rng.standard_normal((400, 3))
    shifted = Shift(100)((10_000 + times[:, None] + noise).astype(np.float32))
    left = shifted - 10_000 - times[:, None]
    assert np.abs(left - np.roll(noise, 100, axis=0)).max() < 0.5


def test_confounds_explain_a_shifted_run_as_they_did():
    rng = np.random.default_rng(1)
    confounds = np.column_stack([np.ones(200), rng.standard_normal((200, 2)).cumsum(axis=0)])
    shift = Shift.draw(200, rng)
    assert not residualize(shift(confounds @ rng.normal(size=(3, 5))), shift(confounds)).any()
    assert shift(np.empty((200, 0))).shape == (200, 0)


def test_no_shift_leaves_a_run_near_where_it_was():
    rng = np.random.default_rng(2)
    steps = {Shift.draw(50, rng).steps for _ in range(1000)}
    assert steps == set(range(5, 46))


def test_noise_leaves_out_drift_and_confounds():
    rng = np.random.default_rng(3)
    motion = rng.standard_normal((5000, 1))
    series = rng.normal(0, [1, 3], (5000, 2)) + 9 * motion + np.arange(5000)[:, None]
    assert noise_sd(series, motion) == pytest.approx([1, 3], rel=0.03)


def test_a_patch_of_two_hemispheres_lies_in_one():
    xyz_mm = block((4, 4, 4)).xyz_mm
    both = np.vstack([xyz_mm + np.array([side, 0, 0]) for side in (-30, 30)])
    patch = central_patch(both, 40)
    assert patch.sum() == 40
    assert len(set(np.sign(both[patch, 0]))) == 1
    assert central_patch(both, 1000).all()


def test_zones_share_out_the_patch():
    members = Zones.draw(block((6, 6, 6)).xyz_mm, 3, np.random.default_rng(4)).members()
    assert (members.sum(axis=0) == 1).all()
    assert members.sum(axis=1).min() > 30


def test_an_event_of_any_length_peaks_at_one():
    responses = evoked(Response(), np.full(3, 5.0), [0, 4, 100], np.arange(0, 150, 0.25))
    assert responses.max(axis=0) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("count", [1, 30, 10_000])
def test_a_thinned_mask_keeps_its_voxels_places(count):
    whole = block((9, 8, 7))
    whole = whole.restrict(whole.ijk.sum(axis=1) > 4)
    thin = thinned(whole, count)
    assert 0 < thin.n_voxels <= count
    assert pytest.approx(thin.xyz_mm) == transfer(whole.xyz_mm.T, whole, thin, order=0).T
    assert (thin.n_voxels == whole.n_voxels) == (count > whole.n_voxels)


def test_a_filter_is_seen_in_the_run_that_it_left():
    rng, times_s = np.random.default_rng(5), 2.0 * np.arange(600)
    raw = 1000 + lfilter([1], [1, -0.6], rng.standard_normal((600, 50)), axis=0)
    assert slow_cosines_lost(raw, times_s).shape == (600, 0)
    removed = np.column_stack([np.ones(600), cosine_basis(times_s, 160)])
    lost = slow_cosines_lost(residualize(raw, removed), times_s)
    assert lost.shape == removed.shape
    assert not residualize(lost, removed).round(9).any()
