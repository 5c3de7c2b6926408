"""The largest error, the mean length error and Q[a, bL], against scales whose errors are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.scale.formula import covering_formula
from calibration.scale.overall import Errors, largest_error, mean_length_error

NM = 1e-6
LINES = 40
NOMINAL = 0.1 * np.arange(1, LINES + 1)
ALONG = NOMINAL / NOMINAL[-1]
SCALES = {
    "perfect": 0 * ALONG,
    "as rough as the noise": np.random.default_rng(0).normal(0, 10 * NM, LINES),
    "a wave": 40 * NM * np.sin(9 * ALONG),
    "two levels": 100 * NM * (np.arange(LINES) % 2),
    "two bad lines": 500 * NM * (1.0 * (np.arange(LINES) == 5) - (np.arange(LINES) == 30)),
    "too long": 60 * NM * ALONG,
}


def noise(rng, count, kind):
    own = rng.normal(0, 10 * NM, (count, LINES + 1))
    own = own[:, 1:] - own[:, :1]
    if kind == "of each line":
        return own
    if kind == "chained":
        return rng.normal(0, 5 * NM, (count, LINES)).cumsum(1)
    return own / 5 + rng.uniform(-80 * NM, 80 * NM, (count, 1)) * ALONG


def measured(truth, kind, repeats):
    rng = np.random.default_rng(1)
    scatter = noise(rng, 1000, kind)
    for estimates in NOMINAL + truth + noise(rng, repeats, kind):
        yield Errors.of_distances(NOMINAL, estimates, estimates + scatter)


@pytest.mark.parametrize("kind", ["of each line", "chained", "mostly of length"])
@pytest.mark.parametrize("scale", SCALES)
def test_the_largest_error_s_interval_covers_the_truth(scale, kind):
    truth = np.ptp(np.append(0, SCALES[scale]))
    found = [largest_error(errors, 0.95)[0] for errors in measured(SCALES[scale], kind, 150)]
    # 91 % is 2.2 standard errors below 95 %.
    assert np.mean([each.interval[0] <= truth <= each.interval[1] for each in found]) >= 0.91


def test_the_trials_own_interval_would_miss_a_perfect_scale():
    errors = next(measured(SCALES["perfect"], "of each line", 1))
    assert np.ptp(errors.measured + errors.scatter, axis=1).min() > 30 * NM
    assert largest_error(errors, 0.95)[0].interval[0] == 0


def test_where_two_lines_stand_out_the_uncertainty_is_that_of_their_distance():
    found, pair = largest_error(next(measured(SCALES["two bad lines"], "of each line", 1)), 0.95)
    assert pair == (6, 31)
    assert found.standard_uncertainty == pytest.approx(14.1 * NM, rel=0.06)
    assert np.array(found.interval) - found.estimate == pytest.approx([-27.7 * NM, 27.7 * NM], rel=0.12)


def test_graduation_0_counts_and_so_do_lines_before_it():
    nominal, errors = np.array([-0.1, 0.1, 0.2]), np.array([300, 200, 100]) * NM
    trials = nominal + errors + np.random.default_rng(2).normal(0, NM, (1000, 3))
    found, pair = largest_error(Errors.of_distances(nominal, nominal + errors, trials), 0.95)
    assert (found.estimate, pair) == (pytest.approx(300 * NM), (1, 0))


@pytest.mark.parametrize("kind", ["of each line", "mostly of length"])
def test_the_mean_length_error_scatters_as_stated(kind):
    found = [mean_length_error(errors, 0.95) for errors in measured(SCALES["too long"], kind, 200)]
    misses = np.array([each.estimate for each in found]) - 15e-6
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(found[0].standard_uncertainty, rel=0.15)
    assert np.mean([each.interval[0] <= 15e-6 <= each.interval[1] for each in found]) == pytest.approx(0.95, abs=0.035)


def test_a_formula_is_found_again_from_its_own_values():
    lengths = np.arange(-20.0, 101)[np.arange(-20, 101) != 0]
    assert covering_formula(lengths, np.hypot(42 * NM, 0.87e-6 * lengths)) == (42 * NM, 0.87e-6)
    assert covering_formula(np.array([0.1]), np.array([0.00053])) == (0.00053, 0)


@given(st.lists(st.tuples(st.integers(-1000, 1000).filter(bool), st.floats(1e-6, 1e-2)), min_size=1, max_size=30))
def test_the_formula_is_below_no_row_and_close_to_one(rows):
    lengths, expanded = np.array(rows).T
    a, b = covering_formula(lengths, expanded)
    assert 1 - 1e-11 <= (np.hypot(a, b * lengths) / expanded).min() <= 1.1
