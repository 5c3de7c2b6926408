"""Tests of normality, regions, lambda distributions, divergence and conditionals, against known answers."""

import numpy as np
import pytest
from scipy import stats

from stages.rosenblatt import fit_rosenblatt
from stages.rosenblatt.analysis import analyse
from stages.rosenblatt.conditionals import at_quartiles, at_values, density_curve, peaks_are_in_trials
from stages.rosenblatt.divergence import held_out_divergence
from stages.rosenblatt.examples import Curved, TwoPeaks
from stages.rosenblatt.fit import standardise
from stages.rosenblatt.lambda_distribution import fit_lambda, lambda_density, lambda_quantile
from stages.rosenblatt.normal_summary import ellipsoid, rectangle
from stages.rosenblatt.normality import detected, least_normal_pairs, mardia, marginal_test
from stages.rosenblatt.sample import Sample


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def analysed(x):
    return analyse(Sample(x), fit_rosenblatt(x), "mixture")


def test_mardia_equals_its_definition(rng):
    x = rng.gamma(2, size=(200, 3))
    centred = x - x.mean(axis=0)
    inner = centred @ np.linalg.solve(np.cov(x.T, ddof=0), centred.T)
    skewness, kurtosis = mardia(standardise(x)[2])
    assert (skewness.value, kurtosis.value) == pytest.approx(((inner**3).mean(), (np.diag(inner) ** 2).mean()))


def test_normal_trials_raise_a_false_alarm_one_time_in_twenty_at_most(rng):
    alarms = 0
    for _ in range(150):
        x = rng.standard_normal((1000, 2))
        tests = [*mardia(standardise(x)[2]), *(marginal_test(column, rng) for column in x.T)]
        alarms += bool(detected(dict(enumerate(tests))))
    assert alarms <= stats.binom(150, 0.05).ppf(0.99)


def test_a_rectangular_marginal_has_its_known_departure(rng):
    test = marginal_test(rng.random(200_000), rng)
    assert (test.skewness, test.excess_kurtosis) == pytest.approx((0, -1.2), abs=0.01)
    assert test.end_shift == pytest.approx(1.96 - 0.95 * np.sqrt(3), abs=0.01)


def test_the_verdict_weighs_the_size_of_a_departure(rng):
    assert analysed(rng.standard_normal((3000, 2))).normal_is_enough is True
    assert analysed(rng.standard_normal((100, 2))).normal_is_enough is None
    assert analysed(rng.gamma(4, size=3000)[:, None]).normal_is_enough is False
    slight = analysed(rng.gamma(400, size=30_000)[:, None])  # a skewness of 0.1
    assert slight.detected
    assert slight.normal_is_enough is True


def test_normal_marginals_do_not_hide_a_joint_departure(rng):
    x = rng.standard_normal((2000, 2))
    x[:, 1] = np.abs(x[:, 1]) * np.sign(x[:, 0])
    analysis = analysed(x)
    assert analysis.normal_is_enough is False
    assert not any("marginal" in name for name in analysis.detected)


def test_a_marginal_that_the_model_misses_is_marked(rng):
    x = np.column_stack([rng.standard_normal(2000), rng.exponential(size=2000)])
    marginals = analyse(Sample(x), fit_rosenblatt(x).as_normal(), "mixture").marginals
    assert [marginal.misfitted for marginal in marginals.values()] == [False, True]


def test_the_least_normal_pair_comes_first(rng):
    assert least_normal_pairs(Curved(dimension=4).sample(2000, rng), [(2, 3), (0, 2), (0, 1)])[0] == (0, 1)


def test_regions_of_independent_normals_and_rectangles(rng):
    region = ellipsoid(standardise(rng.standard_normal((200_000, 3)))[2], 0.95)
    assert (region.factor, region.normal_factor) == pytest.approx((2.7955, 2.7955), abs=0.01)
    assert region.normal_coverage == pytest.approx(0.95, abs=0.002)
    region = rectangle(rng.random((200_000, 2)), 0.95)
    assert (region.factor, region.normal_factor) == pytest.approx((np.sqrt(3 * 0.95), 2.2414), abs=0.005)


def test_a_lambda_distribution_is_recovered(rng):
    lambdas = (1e-6, 2e7, 0.4, -0.05)
    fit = fit_lambda(lambda_quantile(rng.random(200_000), lambdas), 0.95)
    assert fit.lambdas[:2] == pytest.approx(lambdas[:2], rel=0.02)
    assert fit.lambdas[2:] == pytest.approx(lambdas[2:], abs=0.01)
    assert fit.good
    values, density = lambda_density(fit.lambdas)
    assert np.trapezoid(density, values) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("truth", [stats.norm(), stats.uniform(), stats.expon(), stats.t(5)])
def test_lambda_distributions_give_the_interval_of_one_peak(truth, rng):
    fit = fit_lambda(truth.rvs(50_000, random_state=rng), 0.95)
    ends = lambda_quantile(np.array([0.025, 0.975]), fit.lambdas)
    assert ends == pytest.approx(truth.interval(0.95), abs=0.05 * truth.std())
    assert fit.good


def test_a_lambda_distribution_of_two_peaks_is_called_poor(rng):
    assert not fit_lambda(TwoPeaks().sample(5000, rng)[:, 0], 0.95).good


def test_divergences_scatter_about_the_truth_by_their_standard_errors(rng):
    truth = TwoPeaks((5.0, 0.0))
    fresh = truth.sample(200_000, rng)
    normal = stats.multivariate_normal(fresh.mean(axis=0), np.cov(fresh.T))
    true_gap = np.mean(truth.logpdf(fresh) - normal.logpdf(fresh))
    errors = []
    for seed in range(20):
        found = held_out_divergence(Sample(truth.sample(1500, rng)), "mixture", seed)
        pairs = ((found.model, 0), (found.normal, true_gap), (found.gain, true_gap))
        errors.append([(estimate.value - true) / estimate.standard_error for estimate, true in pairs])
    assert np.abs(np.mean(errors, axis=0)).max() < 3 / np.sqrt(20)
    assert np.std(errors, axis=0, ddof=1) == pytest.approx([1, 1, 1], abs=0.4)


def test_repeated_trials_have_no_divergence_and_are_marked(rng):
    analysis = analysed(rng.integers(0, 6, (1000, 2)).astype(float))
    assert analysis.divergence.model is None
    assert [each.figures for each in analysis.findings if each.code == "repeated_values"] == [
        {"variables": ["x1", "x2"]}
    ]


def test_conditionals_of_a_normal_at_the_quartiles(rng):
    x = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 20_000)
    for entry, score in zip(at_quartiles(fit_rosenblatt(x), 0.95), (-0.6745, 0, 0.6745), strict=True):
        assert entry.given == pytest.approx({"x1": score}, abs=0.02)
        assert (entry.estimate, entry.standard_uncertainty) == pytest.approx((0.8 * score, 0.6), abs=0.02)
        ends = (np.array(entry.interval) - entry.estimate) / entry.standard_uncertainty
        assert ends == pytest.approx([-1.95996, 1.95996], abs=1e-3)
        assert len(entry.peaks) == 1
        assert not entry.extrapolated


@pytest.mark.parametrize("density", ["mixture", "kde"])
def test_the_top_of_a_curve_has_two_peaks_where_no_marginal_does(density, rng):
    model = fit_rosenblatt(Curved(dimension=2).sample(8000, rng), density)
    (entry,) = at_values(model, {"x2": 4.0}, 0.95)
    values = np.linspace(-4, 4, 2001)
    weights = stats.norm.pdf(values) * stats.norm.pdf(4 - values**2)
    assert entry.standard_uncertainty == pytest.approx(np.sqrt(np.average(values**2, weights=weights)), rel=0.03)
    assert entry.peaks == pytest.approx([-np.sqrt(3.5), np.sqrt(3.5)], abs=0.15)
    assert [len(marginal.peaks) for marginal in at_values(model, {}, 0.95)] == [1, 1]
    values, curve = density_curve(model, "x1", entry.given)
    assert np.trapezoid(curve, values) == pytest.approx(1, abs=0.005)
    assert at_values(model, {"x2": 40.0}, 0.95)[0].extrapolated


def test_the_shortest_interval_of_a_skewed_density(rng):
    (entry,) = at_values(fit_rosenblatt(rng.gamma(3, size=20_000)), {}, 0.95)
    assert entry.interval == pytest.approx((0.3035, 6.4012), abs=0.15)  # the symmetric one is 0.62 to 7.22


def test_peaks_count_only_if_the_trials_show_them(rng):
    x = TwoPeaks((5.0,)).sample(3000, rng)
    model = fit_rosenblatt(x)
    (entry,) = at_values(model, {}, 0.95)
    assert entry.peaks == pytest.approx([0, 5], abs=0.15)
    assert peaks_are_in_trials(model, entry, x[:, 0])
    assert not peaks_are_in_trials(model, entry, rng.uniform(-3, 8, 3000))
