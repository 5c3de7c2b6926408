from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from calibration.errors import InputError
from pipeline.findings import words
from stages.hardness.correction import correct_reading
from stages.hardness.experiment import Experiment, build_design
from stages.hardness.fit import fit_sensitivities
from stages.hardness.headline import fit_headline
from stages.hardness.points import find_points
from stages.hardness.synthetic import Truth, simulate

NINE_POINTS = np.repeat(np.arange(9), 3)
seeds = st.integers(0, 10_000)


def experiment(seed=0, **changes):
    return simulate(Truth(**changes), np.random.default_rng(seed))


def headline(data):
    return fit_headline(data, build_design(data), find_points(data), 0.95).estimate


@pytest.mark.parametrize(
    "truth",
    [
        Truth(),
        Truth(lack_of_fit=0.1),
        Truth(lack_of_fit=0.3, sectors=9, sector_scatter=0.3),
        Truth(coefficients=(49.0, -0.1, 1.5), setting_scatter=0, reading_noise=0.1),
    ],
    ids=["plane", "lack of fit", "sectors", "noisy factors"],
)
def test_the_interval_covers_in_93_to_97_percent_of_experiments(truth):
    rng = np.random.default_rng(1)
    estimates = [headline(replace(simulate(truth, rng), points=NINE_POINTS)) for _ in range(1000)]
    covered = np.mean([(e.low <= truth.coefficients) & (truth.coefficients <= e.high) for e in estimates])
    assert 0.93 <= covered <= 0.97


def test_with_lack_of_fit_the_headline_is_the_regression_on_the_means():
    data = experiment(lack_of_fit=0.5, setting_scatter=0)
    matrix = np.column_stack([np.ones(9), data.factors[::3]])
    expected, squares, *_ = np.linalg.lstsq(matrix, data.response.reshape(9, 3).mean(axis=1))
    analysis = fit_sensitivities(data)
    estimate = analysis.headline.estimate
    assert estimate.coefficients == pytest.approx(expected)
    assert estimate.covariance == pytest.approx(squares / 6 * np.linalg.inv(matrix.T @ matrix))
    assert estimate.coverage_factor == pytest.approx(stats.t.ppf(0.975, 6))
    assert estimate.dof == pytest.approx(6)
    assert analysis.repeatability == pytest.approx(np.sqrt(data.response.reshape(9, 3).var(axis=1, ddof=1).mean()))
    assert "lack_of_fit" in [finding.code for finding in analysis.findings]


def test_four_design_points_cover_despite_a_lack_of_fit_that_they_barely_show():
    truth, rng = (
        Truth(levels=((15, 45), (1, 3)), lack_of_fit=0.15, setting_scatter=0),
        np.random.default_rng(2),
    )
    estimates = [headline(simulate(truth, rng)) for _ in range(400)]
    assert np.mean([e.low[1] <= truth.coefficients[1] <= e.high[1] for e in estimates]) >= 0.93


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 0.05, 0.3]), st.sampled_from([0, 9]))
def test_the_headline_is_never_narrower_than_ordinary_least_squares(seed, lack_of_fit, sectors):
    analysis = fit_sensitivities(experiment(seed, lack_of_fit=lack_of_fit, sectors=sectors))
    assert np.all(
        analysis.headline.estimate.expanded_uncertainty >= analysis.ordinary.expanded_uncertainty * (1 - 1e-9)
    )


@settings(max_examples=25)
@given(seeds, st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_units_origin_and_row_order_change_nothing(seed, scale, offset):
    data = experiment(seed, lack_of_fit=0.1)
    order = np.random.default_rng(seed).permutation(27)
    changed = replace(data, factors=((data.factors + offset) * [scale, 1])[order], response=data.response[order])
    before, after = headline(data), headline(changed)
    assert after.coefficients[1:] * [scale, 1] == pytest.approx(before.coefficients[1:], abs=1e-9)
    assert after.expanded_uncertainty[1:] * [scale, 1] == pytest.approx(before.expanded_uncertainty[1:])


@settings(max_examples=25)
@given(seeds, st.floats(0, 0.1))
def test_repeats_are_recognised_through_scatter(seed, scatter):
    assert np.array_equal(find_points(experiment(seed, setting_scatter=scatter)).counts, [3] * 9)


def test_repeats_are_recognised_on_uneven_levels_and_not_invented():
    assert len(find_points(experiment(levels=((10, 20, 100), (1, 2, 8)), setting_scatter=0.01)).counts) == 9
    assert find_points(experiment(repeats=1)).recognition == "none"
    assert find_points(experiment(levels=((1, 2, 3, 4, 5), (1, 2)), repeats=1)).recognition == "none"


@pytest.mark.parametrize("scatter", [0, 0.03])
def test_a_point_that_lost_its_repeats_stays_a_point(scatter):
    data = experiment(setting_scatter=scatter)
    kept = np.delete(np.arange(27), [0, 1, 12, 13, 24, 25])
    points = find_points(replace(data, factors=data.factors[kept], response=data.response[kept]))
    assert sorted(points.counts) == [1] * 3 + [3] * 6


def test_sector_effects_are_found_and_removed():
    data = experiment(sectors=9, repeatability=1e-4)
    effects = np.linspace(-0.4, 0.4, 9)
    analysis = fit_sensitivities(replace(data, response=data.response + effects[data.sectors]))
    assert analysis.sector_effects == pytest.approx(effects, abs=5e-4)
    assert analysis.headline.estimate.coefficients == pytest.approx(Truth().coefficients, abs=5e-4)


def test_wtls_from_repeats_counts_the_uncertainty_of_the_sector_effects():
    analysis = fit_sensitivities(experiment(sectors=9, sector_scatter=0.2, setting_scatter=0))
    per_unit_scatter = analysis.ordinary.standard_uncertainty / np.sqrt(analysis.headline.solution.mean_square)
    assert analysis.total.standard_uncertainty == pytest.approx(per_unit_scatter * analysis.repeatability)


def test_stated_uncertainty_of_a_factor_removes_the_flattening_of_its_slope():
    rng = np.random.default_rng(3)
    true = rng.normal(0, 1, 2000)
    recorded, response = true + rng.normal(0, 0.4, 2000), 2 * true + rng.normal(0, 0.5, 2000)
    analysis = fit_sensitivities(
        Experiment(recorded[:, None], response, ("x",), factor_uncertainty=np.full((2000, 1), 0.4))
    )
    assert analysis.ordinary.coefficients[1] == pytest.approx(2 / 1.16, abs=0.06)
    assert analysis.headline.estimate.low[1] < 2 < analysis.headline.estimate.high[1]
    assert np.sqrt(analysis.headline.added_variance) == pytest.approx(0.5, abs=0.08)


def test_stated_uncertainties_are_a_floor_but_never_hide_the_residuals():
    data = experiment(setting_scatter=0)
    small, large = (fit_sensitivities(replace(data, response_uncertainty=np.full(27, u))) for u in (0.001, 1.0))
    assert small.headline.estimate.expanded_uncertainty == pytest.approx(headline(data).expanded_uncertainty)
    assert "variance_added" in [finding.code for finding in small.findings]
    assert large.headline.estimate.standard_uncertainty[2] == pytest.approx(1 / np.sqrt(18))


def test_a_typing_error_is_named():
    data = experiment()
    data.response[11] += 45
    assert any("row 12" in words(finding) for finding in fit_sensitivities(data).findings)


def test_saved_trials_have_the_headline_interval_and_correlation():
    estimate = headline(experiment(lack_of_fit=0.3))
    draws = estimate.draw(200_000, np.random.default_rng(0))
    assert np.mean((estimate.low < draws) & (draws < estimate.high), axis=0) == pytest.approx([0.95] * 3, abs=0.002)
    assert np.corrcoef(draws.T) == pytest.approx(estimate.correlation, abs=0.01)


def test_a_correction_agrees_with_monte_carlo():
    rng, count = np.random.default_rng(4), 400_000
    slopes, covariance = np.array([-0.02, 0.03]), np.array([[1e-4, -6e-4], [-6e-4, 1e-2]])
    conditions, reference, spreads = np.array([18.0, 3.0]), np.array([30.0, 2.0]), np.array([2.0, 0.5])
    steps = reference - rng.normal(conditions, spreads, (count, 2))
    trials = rng.normal(50, 0.05, count) + np.sum(rng.multivariate_normal(slopes, covariance, count) * steps, axis=1)
    corrected = correct_reading(
        50.0,
        conditions,
        reference,
        slopes=slopes,
        covariance=covariance,
        coverage_factor=1.96,
        probability=0.95,
        reading_uncertainty=0.05,
        condition_uncertainty=spreads,
    )
    assert corrected.value == pytest.approx(50 - 0.24 - 0.03)
    assert corrected.standard_uncertainty == pytest.approx(trials.std(), rel=0.005)


def tied(data, jitter):
    nominal = np.repeat([15.0, 30.0, 45.0], 9)
    noise = np.random.default_rng(0).normal(0, jitter, (27, 2))
    return replace(data, factors=np.column_stack([nominal, nominal / 15]) * (1 + noise))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: tied(d, 0), "does not separate 'velocity' and 'time'"),
        (lambda d: tied(d, 0.01), "does not separate 'velocity' and 'time'"),
        (lambda d: replace(d, factors=d.factors * [1, 0] + [0, 2]), "'time' is constant at 2"),
        (lambda d: replace(d, response=0 * d.response + 50), "'hardness' is constant"),
        (lambda d: replace(d, factors=d.factors[::9], response=d.response[::9]), "Too few rows: 3"),
        (lambda d: replace(d, points=np.arange(27) // 14), "Too few design points: 2"),
        (lambda d: replace(d, points=np.arange(27) // 9), "do not separate 'time'"),
        (lambda d: replace(d, sectors=np.arange(27) // 9), "'velocity' from the sectors"),
        (lambda d: replace(d, factor_uncertainty=np.full((27, 2), 5.0)), "'time' varies by"),
    ],
)
def test_a_design_that_cannot_give_the_coefficients_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_sensitivities(spoil(experiment(setting_scatter=0)))
