"""Fitted densities against the truth that their trials were drawn from."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pipeline import InputError
from stages.rosenblatt import fit_rosenblatt
from stages.rosenblatt.examples import PRESSURE_BALANCE, Curved, TwoPeaks
from stages.rosenblatt.fit import DENSITIES

TRUTHS = {
    "pressure balance": PRESSURE_BALANCE,
    "steeper skew": replace(PRESSURE_BALANCE, shape=(20.0, -10.0, 5.0)),
    "two peaks": TwoPeaks(),
    "curved": Curved(),
}


def divergence(truth, density, fresh_points):
    rng = np.random.default_rng(1)
    model = fit_rosenblatt(truth.sample(15_000, rng), density)
    fresh = truth.sample(fresh_points, rng)
    return np.mean(truth.logpdf(fresh) - model.logpdf(fresh))


@pytest.mark.parametrize("name", TRUTHS)
def test_the_mixture_is_close_to_the_truth(name):
    assert 0 < divergence(TRUTHS[name], "mixture", 100_000) <= 0.008


@pytest.mark.parametrize(
    ("name", "density"),
    [("pressure balance", "kde-scott"), ("pressure balance", "kde"), ("two peaks", "kde"), ("curved", "kde")],
)
def test_the_kernel_estimate_is_as_close_as_the_papers(name, density):
    assert abs(divergence(TRUTHS[name], density, 1000)) <= 0.045


def test_scotts_kernels_are_scipys_but_for_the_variance_that_they_add():
    x = Curved().sample(500, np.random.default_rng(1))
    plain = stats.gaussian_kde(x.T)
    widening = np.sqrt(499 / 500 + plain.factor**2)
    expected = plain.logpdf((x.mean(axis=0) + widening * (x - x.mean(axis=0))).T) + 3 * np.log(widening)
    np.testing.assert_allclose(fit_rosenblatt(x, "kde-scott").logpdf(x), expected, atol=1e-9)


def test_bic_finds_two_peaks_along_an_oblique_line_among_thirteen_variables():
    rng = np.random.default_rng(1)
    x = TwoPeaks((6.0, *[0.0] * 12), 0.5).sample(6000, rng) @ rng.standard_normal((13, 13))
    assert fit_rosenblatt(x).mixture.size == 2


def camera_like(count):
    """Thirteen columns from 1e-13 to 300: two rectangular, two bilinear, one constant, one dependent."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((count, 13)) @ rng.standard_normal((13, 13)) * 1e-6
    x[:, [0, 3]] += 1e-3
    x[:, 5:7] = rng.uniform(295, 305, (count, 2))
    x[:, 2], x[:, 4] = -x[:, 0] * x[:, 5] - x[:, 1] * x[:, 6], -x[:, 3] * x[:, 6]
    x[:, 8] *= 1e-7
    x[:, 10], x[:, 12] = 0.25, 3 * x[:, 7] - x[:, 9]
    return x


@pytest.mark.parametrize("density", DENSITIES)
def test_columns_of_every_size_and_kind_keep_their_mean_and_covariance(density):
    x = camera_like(3000)
    model = fit_rosenblatt(x, density)
    spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    assert sorted(set(range(13)) - set(model.free)) == [10, 12]
    assert np.abs((model.mean - x.mean(axis=0)) / spread).max() < 1e-9
    assert np.abs((model.covariance - np.cov(x.T)) / np.outer(spread, spread)).max() < 1e-9
    for ordered in (model, model.reordered(range(12, -1, -1))):
        z = ordered.forward(x[:40])
        assert (z[:, 10] == 0).all()
        assert np.abs((ordered.inverse(z) - x[:40]) / spread).max() < 1e-6


def test_inverted_normal_draws_have_the_spread_of_camera_trials():
    x = camera_like(10_000)
    z = np.random.default_rng(2).standard_normal((30_000, 13))
    drawn = fit_rosenblatt(x, seed=7).inverse(z)
    np.testing.assert_allclose(drawn.std(axis=0), x.std(axis=0), rtol=0.015)
    assert (drawn[:, 10] == 0.25).all()
    np.testing.assert_allclose(drawn[:, 12], 3 * drawn[:, 7] - drawn[:, 9], atol=1e-18)


def test_the_seed_decides_the_fit():
    x = Curved().sample(1000, np.random.default_rng(1))
    assert (fit_rosenblatt(x, "kde", seed=3).logpdf(x[:9]) == fit_rosenblatt(x, "kde", seed=3).logpdf(x[:9])).all()


@settings(max_examples=10)
@given(st.lists(st.integers(-30, 30), min_size=3, max_size=3))
def test_units_change_no_score(exponents):
    x, scale = TwoPeaks().sample(400, np.random.default_rng(1)), 10.0 ** np.array(exponents)
    np.testing.assert_allclose(fit_rosenblatt(x * scale).forward(x * scale), fit_rosenblatt(x).forward(x), atol=1e-6)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.standard_cauchy((2000, 2)),
        lambda rng: rng.integers(0, 2, (2000, 2)),
        lambda rng: np.vstack([rng.standard_normal((2000, 2)), [[1e6, 0]]]),
        lambda rng: np.eye(500, 2),
        lambda rng: rng.exponential(size=20),
    ],
    ids=["heavy tails", "two values", "an outlier", "nearly constant", "few"],
)
@pytest.mark.parametrize("density", ["mixture", "kde"])
def test_awkward_trials_still_give_an_invertible_model(draw, density):
    x = draw(np.random.default_rng(1))
    model = fit_rosenblatt(x, density)
    rows = x.reshape(len(x), -1)
    np.testing.assert_allclose(np.sqrt(np.diag(model.covariance)), rows.std(axis=0, ddof=1))
    assert np.abs((model.inverse(model.forward(rows[:20])) - rows[:20]) / rows.std(axis=0)).max() < 1e-6


def test_a_dependent_variable_can_be_given_but_not_contradicted():
    a, b, other = np.random.default_rng(1).standard_normal((3, 5000))
    model = fit_rosenblatt(np.column_stack([a, b, a + b, other]), names=["a", "b", "sum", "other"])
    drawn = model.sample(20_000, 1, given={"sum": 2.0})
    np.testing.assert_allclose(drawn[:, 0] + drawn[:, 1], 2)
    assert (drawn[:, 0].mean(), drawn[:, 0].std()) == pytest.approx((1, np.sqrt(0.5)), abs=0.04)
    assert (model.sample(3, 1, given={"a": 1, "b": 2, "sum": 3})[:, 2] == 3).all()
    with pytest.raises(InputError, match="sum cannot be 4"):
        model.sample(3, 1, given={"a": 1, "b": 2, "sum": 4})


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.ones((100, 2)), "Every column is constant"),
        (np.eye(3, 500), "one trial a row"),
        (np.eye(200, 21), "at most 20 columns"),
        (np.zeros((30, 2, 2)), "shape"),
        ([["a", "b"]] * 30, "real numbers"),
        (np.eye(30, 2) * 1j, "real numbers"),
    ],
)
def test_refusals(samples, message):
    with pytest.raises(InputError, match=message):
        fit_rosenblatt(samples)


@pytest.mark.parametrize("density", ["mixture", "kde"])
def test_narrow_peaks_stay_in_place_when_the_trials_are_thinned(density):
    truth, rng = TwoPeaks((1000.0,)), np.random.default_rng(1)
    model, fresh = fit_rosenblatt(truth.sample(120_000, rng), density), truth.sample(500, rng)
    assert abs(np.mean(truth.logpdf(fresh) - model.logpdf(fresh))) < 0.008
