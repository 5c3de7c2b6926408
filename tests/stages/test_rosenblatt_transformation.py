"""The transformation of a known mixture, and of fitted ones, against closed forms and integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from pipeline import InputError
from stages.rosenblatt import RosenblattModel, fit_rosenblatt
from stages.rosenblatt.examples import PRESSURE_BALANCE, Curved, TwoPeaks
from stages.rosenblatt.fit import DENSITIES
from stages.rosenblatt.mixture import Mixture


def random_model(seed, components=3, dimension=3, spread=2.0):
    rng = np.random.default_rng(seed)
    factors = np.tril(rng.normal(0, 0.5, (components, dimension, dimension)), -1)
    factors += np.eye(dimension) * rng.uniform(0.2, 1.5, (components, 1, dimension))
    means = rng.normal(0, spread, (components, dimension))
    mixture = Mixture.of_components(rng.uniform(0.1, 1, components), means, factors)
    names = tuple("abcdef"[:dimension])
    return RosenblattModel(names, tuple(range(dimension)), np.zeros(dimension), np.eye(dimension), mixture)


def plain_density(model, x, kept=slice(None)):
    """Of a model from `random_model`, by scipy."""
    mixture = model.mixture
    return sum(
        weight * stats.multivariate_normal(mean[kept], (factor @ factor.T)[kept, kept]).pdf(x)
        for weight, mean, factor in zip(mixture.weights, mixture.means, mixture.factors, strict=True)
    )


@pytest.fixture(scope="module")
def trials():
    return PRESSURE_BALANCE.sample(2000, np.random.default_rng(3))


@pytest.fixture(scope="module", params=DENSITIES)
def model(request, trials):
    return fit_rosenblatt(trials, request.param)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_normal_transforms_by_its_cholesky_factor(order):
    rng = np.random.default_rng(1)
    x = rng.multivariate_normal([5, -2, 0], [[4, 1.5, -1], [1.5, 1, 0], [-1, 0, 3]], 5000)
    model = fit_rosenblatt(x, order=order)
    columns = list(order)
    factor = np.linalg.cholesky(np.cov(x[:, columns].T))
    expected = np.linalg.solve(factor, (x - x.mean(axis=0))[:, columns].T).T
    assert model.mixture.size == 1
    np.testing.assert_allclose(model.forward(x)[:, columns], expected, atol=1e-10)
    np.testing.assert_allclose(model.forward_uniform(x)[:, columns], special.ndtr(expected), atol=1e-10)
    normal = stats.multivariate_normal(x.mean(axis=0), np.cov(x.T))
    np.testing.assert_allclose(model.logpdf(x), normal.logpdf(x), atol=1e-10)


def test_conditionals_are_the_integrals_of_the_joint_density():
    model, point = random_model(5), np.array([0.4, -1.0, 0.7])
    for axis in range(3):

        def joint(value, axis=axis):
            return plain_density(
                model, np.column_stack([np.tile(point[:axis], (len(value), 1)), value]), slice(axis + 1)
            )

        below, above = (
            integrate.fixed_quad(joint, *ends, n=400)[0] for ends in ((-30, point[axis]), (point[axis], 30))
        )
        assert model.forward_uniform(point)[0, axis] == pytest.approx(below / (below + above), abs=1e-8)


@given(st.integers(0, 10_000), st.integers(2, 6), st.permutations(range(4)))
def test_any_mixture_in_any_order_has_one_density_and_an_exact_inverse(seed, components, order):
    plain = random_model(seed, components, dimension=4)
    model = plain.reordered(order)
    x = plain.sample(50, seed)
    np.testing.assert_allclose(model.logpdf(x), np.log(plain_density(plain, x)), atol=1e-9)
    assert np.abs(model.inverse(model.forward(x)) - x).max() < 1e-6


@given(st.integers(0, 10_000), st.sampled_from([1.0, 10.0, 1000.0]))
def test_the_inverse_rises_through_the_gaps_between_peaks(seed, spread):
    model = random_model(seed, 4, dimension=1, spread=spread)
    z = np.linspace(-9, 9, 5001)  # enough points to share their quantiles
    x = model.inverse(z)
    assert (np.diff(x[:, 0]) > 0).all()
    np.testing.assert_allclose(model.forward(x)[:, 0], z, atol=1e-6)


def test_round_trip_holds_to_a_millionth_of_a_standard_deviation(model, trials):
    x = trials[np.argsort(model.logpdf(trials))[::5]]  # from the rarest trial to the commonest
    assert (np.abs(model.inverse(model.forward(x)) - x) / trials.std(axis=0)).max() < 1e-6
    assert (np.abs(model.inverse_uniform(model.forward_uniform(x)) - x) / trials.std(axis=0)).max() < 1e-6


@pytest.mark.parametrize("truth", [TwoPeaks(), Curved()], ids=["two peaks", "curved"])
@pytest.mark.parametrize(("density", "count"), [("mixture", 5000), ("kde", 200)])
def test_round_trip_of_other_shapes(truth, density, count):
    x = truth.sample(5000, np.random.default_rng(2))
    model = fit_rosenblatt(x, density, order=[1])
    assert (np.abs(model.inverse(model.forward(x[:count])) - x[:count]) / x.std(axis=0)).max() < 1e-6


def test_the_series_equals_the_sum_over_all_kernels(trials):
    pooled = fit_rosenblatt(trials, "kde")
    kernels = pooled.mixture
    one_by_one = Mixture.of_components(kernels.weights, kernels.means, kernels.factors[kernels.shapes])
    plain = RosenblattModel(pooled.names, pooled.order, pooled.offset, pooled.loading, one_by_one)
    z = np.random.default_rng(1).normal(0, 2.5, (100, 3))
    x = plain.inverse(z)
    np.testing.assert_allclose(pooled.forward(x), plain.forward(x), atol=1e-9)


@pytest.mark.parametrize("score", [8.0, 14.0, 40.0, 1000.0])
def test_far_tails_are_finite_and_invert(model, score):
    z = score * np.array([[1.0, 1, 1], [-1, 1, -1], [0, 0, -1]])
    x = model.inverse(z)
    np.testing.assert_allclose(model.forward(x), z, rtol=1e-6, atol=1e-5)
    assert np.isfinite(model.logpdf(x)).all()
    uniform = model.forward_uniform(x)
    assert ((uniform > 0) & (uniform < 1)).all()


def test_even_absurd_points_stay_finite(model):
    points = np.array([[1e300, -1e300, 1e30], [-1e12, 0, 0]])
    for method in (model.forward, model.inverse, model.logpdf):
        assert np.isfinite(method(points)).all()


def test_fresh_points_become_independent_standard_normals():
    rng = np.random.default_rng(4)
    z = fit_rosenblatt(Curved().sample(10_000, rng)).forward(Curved().sample(5000, rng))
    assert all(stats.kstest(column, "norm").statistic < 0.03 for column in z.T)
    assert abs(np.corrcoef(z[:, 0] ** 2, z[:, 1])[0, 1]) < 0.06  # 0.82 before the transformation


def test_samples_follow_the_model():
    model = random_model(8)
    z = model.forward(model.sample(20_000, np.random.default_rng(1)))
    assert all(stats.kstest(column, "norm").pvalue > 0.01 for column in z.T)
    np.testing.assert_allclose(np.cov(z.T), np.eye(3), atol=0.04)


@given(st.integers(0, 10_000), st.integers(0, 2))
def test_the_conditional_density_is_the_joint_over_the_marginal(seed, known):
    model = random_model(seed)
    x = model.sample(1, seed)
    marginal = np.log(plain_density(model, x[0, known], slice(known, known + 1)))
    conditional = model.given({known: x[0, known]})
    assert conditional.logpdf(x)[0] == pytest.approx(np.log(plain_density(model, x)) - marginal, abs=1e-9)
    assert (conditional.sample(5, seed)[:, known] == x[0, known]).all()


def test_no_points_give_no_rows(model):
    assert model.inverse(np.empty((0, 3))).shape == model.forward(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.forward(np.zeros((4, 2))), "have 2 columns. Give 3"),
        (lambda model: model.inverse([[0, 0, 0], [0, np.nan, 0]]), "NaN or infinity, first in row 2"),
        (lambda model: model.inverse_uniform([[0.5, 1, 0.5]]), "strictly between 0 and 1"),
        (lambda model: model.reordered(["a", "a"]), "named twice"),
        (lambda model: model.sample(5, given={"z": 1}), "no variable 'z'"),
        (lambda model: model.sample(5, given={"a": np.inf}), "NaN or infinity"),
        (lambda model: model.sample(5, given={"a": 1, "b": 1, "c": 1}), "nothing is left to vary"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(random_model(1))
