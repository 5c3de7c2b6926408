import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calibration.adaptive import trials_needed
from calibration.coverage import check_trials, numerical_tolerance, shortest_interval, summarise
from calibration.errors import InputError
from calibration.kinds import Kind, Scope
from calibration.randomness import stream
from calibration.sources import Source, for_interval


@given(st.integers(0, 1000), st.integers(200, 3000), st.floats(0.5, 0.97))
def test_an_interval_holds_its_share_of_the_trials(seed, count, probability):
    trials = stream(seed).gamma(3, size=count)
    low, high = shortest_interval(trials, probability)
    assert np.sum((trials >= low) & (trials <= high)) == round(probability * count) + 1


def test_the_shortest_interval_of_known_distributions():
    rng = stream(1)
    assert shortest_interval(rng.exponential(size=400_000)) == pytest.approx((0, -math.log(0.05)), abs=0.02)
    assert shortest_interval(rng.standard_normal(400_000)) == pytest.approx((-1.96, 1.96), abs=0.02)
    # The ends of a shortest interval have equal density.
    low, high = shortest_interval(rng.gamma(5, size=400_000))
    assert stats.gamma(5).pdf(low) == pytest.approx(stats.gamma(5).pdf(high), rel=0.15)


def test_a_constant_has_no_uncertainty():
    summary = summarise(np.full((500, 1), 0.1))
    assert (summary.estimate[0], summary.standard_uncertainty[0]) == (0.1, 0)


@pytest.mark.parametrize(
    ("u", "digits", "expected"), [(0.00035, 2, 5e-6), (0.00035, 1, 5e-5), (2, 1, 0.5), (99.7, 2, 5)]
)
def test_numerical_tolerance_as_in_jcgm_101(u, digits, expected):
    assert numerical_tolerance(u, digits) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "probability", "cause"), [(99, 0.95, "at least 100"), (1000, 95, "0.95")])
def test_refusals(count, probability, cause):
    with pytest.raises(InputError, match=cause):
        check_trials(count, probability)


@pytest.mark.parametrize(
    ("shape", "kurtosis"), [("normal", 0), ("rectangular", -1.2), ("triangular", -0.6), ("product", 6)]
)
def test_inputs_have_unit_variance_and_their_shape(shape, kurtosis):
    draws, twins = Source(Kind.LABORATORY, Scope.JOB, np.array([[2.0]]), shape).draw(stream(2), 400_000)
    assert (draws.std(), twins.std()) == pytest.approx((2, 2), rel=0.01)
    assert stats.kurtosis(draws[:, 0]) == pytest.approx(kurtosis, rel=0.06, abs=0.03)


@pytest.mark.parametrize("dof", [1, 2, 4, 9])
@pytest.mark.parametrize("probability", [0.95, 0.99])
def test_few_degrees_of_freedom_keep_students_interval_and_a_finite_variance(dof, probability):
    source = Source(Kind.LABORATORY, Scope.JOB, np.ones((1, 1)), dof=dof)
    (widened,) = for_interval([source], probability) or [source]
    draws = widened.draw(stream(3), 400_000)[0]
    assert np.mean(np.abs(draws) < stats.t(dof).ppf((1 + probability) / 2)) == pytest.approx(probability, abs=0.001)
    assert source.draw(stream(3), 400_000)[0].var() == pytest.approx(source.variances()[0], rel=0.02)


@given(st.integers(0, 100), st.integers(1, 30))
def test_condensing_keeps_the_covariance(seed, inputs):
    source = Source(Kind.LABORATORY, Scope.JOB, stream(seed).standard_normal((4, inputs)) * [[1e-9], [0], [1], [1e3]])
    assert source.condensed().loading.shape[1] <= 3
    np.testing.assert_allclose(source.condensed().covariance(), source.covariance(), rtol=1e-8)


def test_the_adaptive_procedure_stops_when_the_figures_are_stable():
    def draw(first, count):
        return 3 * stream(4, first).standard_normal((count, 1))

    rough, fine = (trials_needed(draw, 0.95, digits, 2_000_000) for digits in (1, 2))
    assert rough == (40_000, True)
    assert fine[1]
    assert fine[0] > rough[0]
    trials = np.vstack([draw(first, 10_000) for first in range(0, fine[0], 10_000)])
    assert summarise(trials).high[0] == pytest.approx(3 * 1.96, abs=2 * numerical_tolerance(3))
    assert trials_needed(draw, 0.95, 3, 50_000) == (50_000, False)
