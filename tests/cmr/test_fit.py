import numpy as np
import pytest

from benchmarks.cmr_voxel import shortfalls
from mnemoflow import notes
from mnemoflow.cmr.fit import SignalFitter, fit_baseline
from mnemoflow.cmr.generate import generate_recalls
from mnemoflow.cmr.likelihood import Likelihood
from mnemoflow.cmr.models import fit_models, fit_subjects, likelihood_of
from mnemoflow.cmr.parameters import KRAGEL_2015, NU_RS, NU_TR
from mnemoflow.cmr.search import Surface
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.cmr.uncertainty import parameter_table
from mnemoflow.cmr.voxels import VoxelFits, fit_voxels
from tests.cmr.data import driven_recalls, reference_lists

SETTINGS = CmrSettings(starts=4)


@pytest.mark.parametrize("seed", range(5))
def test_the_reference_lists_reach_their_optimum(shared, seed):
    likelihood = Likelihood(reference_lists(shared)[0], 24)
    best = fit_baseline(likelihood, np.random.default_rng(seed), CmrSettings().starts)[0]
    assert best.converged
    assert best.nll <= 4141.11


def test_the_ridge_of_the_reference_lists_is_reported(shared):
    likelihood = Likelihood(reference_lists(shared)[0], 24)
    best = fit_baseline(likelihood, np.random.default_rng(0), 16)[0]
    table = parameter_table(Surface(likelihood, likelihood.no_signal), best.values, "baseline")
    status = table.set_index("parameter")["status"]
    assert status[["beta_ri", "beta_enc", "xi_d"]].tolist() == [
        "at bound",
        "not identified",
        "identified",
    ]


def test_generating_parameters_are_recovered_within_their_errors():
    likelihood = Likelihood(generate_recalls(KRAGEL_2015, 1500, 24, 0), 24)
    best = fit_baseline(likelihood, np.random.default_rng(0), 2)[0]
    table = parameter_table(Surface(likelihood, likelihood.no_signal), best.values, "baseline")
    z = (table["estimate"] - KRAGEL_2015.to_array()[:10]) / table["standard_error"]
    assert z.abs().max() < 4
    assert z.std() > 0.3


@pytest.fixture(scope="module")
def voxels():
    """The driving signal, a constant, and eight series of noise."""
    recalls, signal = driven_recalls(1, nu_tr=0.25, nu_rs=0.9)
    noise = np.random.default_rng(7).standard_normal((len(signal), 8))
    likelihood = likelihood_of(recalls, SETTINGS)
    baseline = fit_baseline(likelihood, np.random.default_rng(0), 4)[0].values
    return likelihood, recalls, baseline, np.column_stack([signal, 0 * signal, noise])


def test_voxel_fits_find_the_signal_and_nothing_in_noise(voxels):
    fits = fit_voxels(*voxels, np.arange(10))
    tr, rs, joint = fits.deviance
    assert fits.converged.all()
    assert fits.deviance.min() > -1e-6
    assert (joint > np.maximum(tr, rs) - 1e-6).all()
    assert fits.values[0, 3, NU_TR] == pytest.approx(0.25, abs=0.1)
    assert fits.values[0, 3, NU_RS] == pytest.approx(0.9, abs=0.35)
    assert min(tr[0], rs[0]) > 20
    assert joint[1] < 1e-4
    assert joint[2:].mean() < 5


def test_fits_do_not_depend_on_how_voxels_are_shared_out(voxels):
    whole = fit_voxels(*voxels, np.arange(3))
    shares = (np.array([0, 2]), np.array([1]), np.array([], dtype=int))
    joined = VoxelFits.from_chunks([{"voxels": v, **vars(fit_voxels(*voxels, v))} for v in shares])
    for name, values in vars(whole).items():
        np.testing.assert_array_equal(getattr(joined, name), values)


def test_the_swarm_and_the_gradient_search_agree():
    likelihood = Likelihood(generate_recalls(KRAGEL_2015, 30, 8, 0), 8)
    rng = np.random.default_rng(0)
    by_swarm = fit_baseline(likelihood, rng, 1, "swarm")[0]
    by_gradient = fit_baseline(likelihood, rng, 16)[0]
    assert -1e-3 < by_swarm.nll - by_gradient.nll < 1.5


def test_voxels_can_be_fitted_by_swarm(monkeypatch):
    monkeypatch.setattr("mnemoflow.cmr.swarm.GENERATIONS", 20)
    recalls, signal = driven_recalls(0, subjects=1, lists=10)
    likelihood = likelihood_of(recalls, SETTINGS)
    baseline = fit_baseline(likelihood, np.random.default_rng(0), 4)[0].values
    fits = fit_voxels(likelihood, recalls, baseline, signal[:, None], np.arange(1), "swarm")
    assert (fits.values[0, :, NU_TR:] != 0).tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]
    assert not fits.converged[0, 1:].any()


@pytest.mark.extended
@pytest.mark.parametrize("real", [False, True])
def test_the_default_optimiser_is_no_worse_than_the_swarm(real):
    assert shortfalls(real, voxels=2).max() < 1e-3


@pytest.mark.parametrize("sequence", [[0, 0, 0], [2, 0, 0], [3, 1, 2]])
def test_degenerate_recall_has_a_defined_fit(sequence):
    likelihood = Likelihood(np.tile(sequence, (12, 1)), 3)
    best = fit_baseline(likelihood, np.random.default_rng(0), 3)[0]
    signal = likelihood.check_signal(np.random.default_rng(1).standard_normal((12, 3)))
    for fit in SignalFitter(likelihood, best.values).fit(signal).values():
        assert np.isfinite(fit.values).all()
        assert 0 <= fit.nll <= best.nll + 1e-6


def test_an_unconfirmed_baseline_is_reported():
    recalls, _ = driven_recalls(0, subjects=1)
    with notes.recording() as seen:
        fit_models(recalls, None, CmrSettings(starts=1), [0], "these lists")
    assert "Raise `starts`" in seen.warnings[0]


def test_a_subjects_fit_ignores_the_others_and_a_sparse_one_is_listed():
    recalls, _ = driven_recalls(0, subjects=3)
    recalls = recalls.of_lists(np.arange(60) <= 40)
    with notes.recording() as seen:
        fits, _ = fit_subjects(recalls, None, SETTINGS, 0)
    alone, _ = fit_subjects(recalls.of_lists(recalls.subject == "02"), None, SETTINGS, 0)
    assert fits["subject"].tolist() == ["01", "02"]
    assert fits["neg_log_likelihood"].iloc[1] == alone["neg_log_likelihood"].item()
    assert [one.item for one in seen.exclusions] == ["03"]
