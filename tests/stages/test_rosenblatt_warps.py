"""Mixtures of warped variables, against skewed distributions whose every property is known."""

import numpy as np
import pytest
from scipy import stats

from stages.rosenblatt import fit_rosenblatt
from stages.rosenblatt.conditionals import at_values
from stages.rosenblatt.examples import Curved, Gammas, Lognormals
from stages.rosenblatt.warp_fit import marginal_warp

TRUTH = Lognormals()


@pytest.fixture(scope="module")
def trials():
    return TRUTH.sample(10_000, np.random.default_rng(1))


@pytest.fixture(scope="module")
def model(trials):
    return fit_rosenblatt(trials)


def divergence(truth, model):
    fresh = truth.sample(100_000, np.random.default_rng(9))
    return np.mean(truth.logpdf(fresh) - model.logpdf(fresh))


def test_lognormals_are_close_to_the_truth(model):
    assert 0 < divergence(TRUTH, model) <= 0.008


def test_a_gamma_is_close_enough_for_three_of_them():
    truth = Gammas((2.0,))
    model = fit_rosenblatt(truth.sample(5000, np.random.default_rng(1)))
    assert list(model.warps) == [0]
    assert 0 < 3 * divergence(truth, model) <= 0.008


def test_a_warp_puts_neither_a_wall_nor_a_long_tail_beyond_the_edge():
    x = Gammas((4.0,) * 8).sample(15_000, np.random.default_rng(1))[:, 1]
    warp = marginal_warp(x)
    mean, spread = warp.forward(x).mean(), warp.forward(x).std()
    lowest, low, highest = warp.inverse(mean + spread * np.array([-10, -7, 10]))
    assert -highest < lowest < low < x.min() / 2


def test_the_mean_and_covariance_are_those_of_the_trials_and_of_the_draws(model, trials):
    for summary in (model, model.as_normal(), model.reordered([2, 1])):
        np.testing.assert_allclose(summary.mean, trials.mean(axis=0), rtol=1e-9)
        np.testing.assert_allclose(summary.covariance, np.cov(trials.T), rtol=1e-9)
    np.testing.assert_allclose(np.cov(model.sample(1_000_000, 1).T), model.covariance, rtol=0.015)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_scores_are_those_of_the_logarithms_and_invert(model, trials, order):
    x, ordered = trials[:2000], model.reordered(order)
    true = np.linalg.solve(np.linalg.cholesky(0.36 * (0.5 + 0.5 * np.eye(3))), np.log(x[:, order]).T).T
    assert np.abs(ordered.forward(x)[:, order] - true).mean() < 0.02
    assert (np.abs(ordered.inverse(ordered.forward(x)) - x) / x.std(axis=0)).max() < 1e-6


def test_tails_are_finite_even_beyond_the_edge(model):
    z = np.array([[40.0, 40, 40], [-40, 8, -1000], [1000, 0, 0]])
    np.testing.assert_allclose(model.forward(model.inverse(z)), z, rtol=1e-6, atol=1e-5)
    for method in (model.forward, model.inverse, model.logpdf):
        assert np.isfinite(method([[1e300, -1e300, 1e30], [-1e12, 0, 0]])).all()


def test_a_conditional_is_the_true_lognormal(model):
    true = stats.lognorm(0.6 * np.sqrt(0.75), scale=np.sqrt(2))
    entry = at_values(model, {"x2": 2.0}, 0.95)[0]
    assert (entry.estimate, entry.standard_uncertainty) == pytest.approx((true.mean(), true.std()), rel=0.03)
    assert np.diff(true.cdf(entry.interval)) == pytest.approx(0.95, abs=0.005)
    assert entry.peaks == pytest.approx([np.sqrt(2) * np.exp(-0.27)], abs=0.06)
    drawn = model.sample(20_000, 1, given={"x2": 2.0})
    assert (drawn[:, 1] == 2).all()
    assert stats.kstest(drawn[:, 0], true.cdf).statistic < 0.02


def test_tied_columns_stay_straight_beside_a_warped_one_in_any_unit():
    rng = np.random.default_rng(1)
    skewed, (a, b) = -rng.lognormal(0, 0.7, 2000), rng.gamma(20, size=(2, 2000))
    x = np.column_stack([1e-12 * skewed, a + skewed, np.full(2000, 3.0), 1e6 * b, a + skewed + b])
    model, spread = fit_rosenblatt(x), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    assert list(model.warps) == [0]
    assert model.is_consistent()
    assert list(model.as_normal().free) == list(model.free) == [0, 1, 3]
    assert np.abs((model.covariance - np.cov(x.T)) / np.outer(spread, spread)).max() < 1e-9
    backwards = model.reordered([4, 3, 2, 1])
    assert np.abs((backwards.inverse(backwards.forward(x)) - x) / spread).max() < 1e-6
    drawn = model.sample(100, 1, given={"x5": 38.0, "x1": -1e-12})
    np.testing.assert_allclose(drawn[:, 1] + 1e-6 * drawn[:, 3], 38)


def test_no_warp_is_kept_where_it_does_not_pay():
    rng = np.random.default_rng(1)
    two_normals = rng.standard_normal(3000) + 5 * (rng.random(3000) < 0.2)
    for x in (rng.standard_normal((3000, 3)), Curved(dimension=2).sample(2000, rng), two_normals):
        assert not fit_rosenblatt(x).warps
