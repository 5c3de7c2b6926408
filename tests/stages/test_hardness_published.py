import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stages.hardness.fit import fit_sensitivities, simulate_published
from stages.hardness.published import PointMeans, draw_points, fit_planes
from stages.hardness.synthetic import Truth, simulate


def analysis(**changes):
    return fit_sensitivities(simulate(Truth(**changes), np.random.default_rng(0)))


@given(st.integers(0, 10_000), st.integers(1, 4), st.booleans())
def test_the_batched_fit_is_ordinary_least_squares(seed, factors, intercept):
    draws = np.random.default_rng(seed).normal(5, 1, (factors + 1, 8, 3))
    coefficients, errors = fit_planes(draws.copy(), intercept)
    for trial in range(3):
        matrix = np.column_stack([np.ones((8, int(intercept))), draws[:-1, :, trial].T])
        expected, squares, *_ = np.linalg.lstsq(matrix, draws[-1, :, trial])
        variances = squares / (8 - matrix.shape[1]) * np.diag(np.linalg.inv(matrix.T @ matrix))
        assert coefficients[trial] == pytest.approx(expected)
        assert errors[trial] == pytest.approx(np.sqrt(variances))


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("dof", [1, 2, 5, np.inf])
def test_points_are_drawn_from_students_t(dof, pooled):
    means = PointMeans(np.full((1, 2), 7.0), np.full((1, 2), 0.5), np.full((1, 2), float(dof)), pooled)
    draws = draw_points(means, 20_000, np.random.default_rng(1))[0, 1]
    assert stats.kstest(draws, stats.t(dof, 7, 0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize(("distribution", "inflation"), [("normal", 1), ("t-pooled", np.sqrt(18 / 16))])
def test_u_mc_is_the_propagated_repeatability(distribution, inflation):
    fitted = analysis(setting_scatter=0)
    variances = fitted.experiment.response.reshape(9, 3).var(axis=1, ddof=1) / 3
    if distribution == "t-pooled":
        variances[:] = variances.mean()
    influence = np.linalg.pinv(np.column_stack([np.ones(9), fitted.experiment.factors[::3]]))
    run = simulate_published(fitted, 100_000, np.random.default_rng(2), distribution=distribution)
    assert run.u_mc == pytest.approx(inflation * np.sqrt(influence**2 @ variances), rel=0.01)
    assert np.all(np.abs(run.mean - fitted.ordinary.coefficients) < 0.02 * run.u_mc)
    assert run.u95 == pytest.approx(2 * np.sqrt(run.u_mc**2 + run.u_ols**2))
    assert run.finite_variance


def test_three_repeats_make_the_published_figures_grow_while_their_quantiles_stay():
    few, many = (simulate_published(analysis(), n, np.random.default_rng(3)) for n in (10_000, 300_000))
    assert not many.finite_variance
    assert many.checkpoints == (100, 1_000, 10_000, 100_000, 300_000)
    assert many.growth > 10
    assert few.high - few.low == pytest.approx(many.high - many.low, rel=0.05)


def test_without_repeats_the_published_method_is_ordinary_least_squares():
    fitted = analysis(repeats=1)
    run = simulate_published(fitted, 1000, np.random.default_rng(0))
    assert not run.u_mc.any()
    assert not run.depends_on_trials
    assert run.u_ols == pytest.approx(fitted.ordinary.standard_uncertainty)
