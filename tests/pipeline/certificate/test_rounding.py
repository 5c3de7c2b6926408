from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.coverage import summarise
from pipeline.certificate.rounding import figure, relative_to, round_result, round_up

uncertainties = st.floats(1e-15, 1e3)
multiples = st.floats(-1e7, 1e7)  # the estimate, in units of its uncertainty
halves = st.floats(0.8, 3.5)
NOISE = Decimal("1.000001")  # of the floats that an interval's halves are computed from


def rounded(estimate, u, below=1.96, above=1.96, trials=10_000, **options):
    return round_result(estimate, u, (estimate - below * u, estimate + above * u), trials=trials, **options)


def place(number):
    return Decimal(1).scaleb(number.as_tuple().exponent)


@pytest.mark.parametrize(
    ("estimate", "u", "value", "expanded"),
    [
        (0.1001234, 0.000265, "0.10012", "0.00053"),
        (0.1001234, 0.0002651, "0.10012", "0.00054"),
        (0.1001234, 0.000498, "0.1001", "0.0010"),  # the carry moves the last place
        (1.0, 3 * 0.05, "1.00", "0.30"),  # 0.15000000000000002 is no reason for 0.31
        (-0.000001, 0.01, "0.000", "0.020"),  # no minus zero
        (0.1234499, 0.001, "0.1234", "0.0020"),  # rounding twice would give 0.1235
        (12345.0, 620.0, "12300", "1300"),
    ],
)
def test_worked_examples(estimate, u, value, expanded):
    result = rounded(estimate, u)
    assert (f"{result.value:f}", f"{result.expanded_uncertainty:f}") == (value, expanded)
    assert result.coverage_factor == 2


@given(uncertainties)
def test_an_uncertainty_goes_up_to_the_next_two_digits(u):
    once = round_up(figure(u))
    assert len(once.as_tuple().digits) == 2
    assert once - place(once) < figure(u) <= once
    assert round_up(once).as_tuple() == once.as_tuple()


@given(multiples, uncertainties, halves, st.floats(-0.25, 0.25))
def test_expanded_uncertainty_covers_the_longer_half(multiple, u, below, difference):
    result = rounded(multiple * u, u, below, below + difference)
    expanded = result.expanded_uncertainty
    assert expanded * NOISE >= figure(max(below, below + difference) * u)
    assert expanded / result.coverage_factor >= figure(u)
    assert place(result.value) == place(expanded)
    assert abs(result.value - figure(multiple * u)) <= place(expanded) / 2


@given(multiples, uncertainties, halves, st.floats(0.35, 3))
def test_an_asymmetric_interval_is_rounded_outwards(multiple, u, below, difference):
    estimate = multiple * u
    result = rounded(estimate, u, below, below + difference)
    low, high = result.interval
    assert result.expanded_uncertainty is None
    assert 0 <= figure(estimate - below * u) - low < place(low)
    assert 0 <= high - figure(estimate + (below + difference) * u) < place(high)
    assert place(low) == place(high) == place(result.value)


@given(uncertainties, st.floats(0.1, 20), halves, halves)
def test_nothing_is_stated_below_the_capability(u, ratio, below, above):
    result = rounded(0.0, u, below, above, capability=ratio * u)
    low, high = result.interval
    assert min(-low, high) >= figure(ratio * u)
    assert result.standard_uncertainty * NOISE >= figure(u)


@given(st.integers(-2000, 2000), st.floats(-0.01, 0.01), st.floats(1e-6, 1e-3))
def test_the_printed_columns_add_up(index, error, u):
    nominal, estimate = figure(index * 0.1), index * 0.1 + error
    distance = rounded(estimate, u)
    deviation = relative_to(distance, estimate, nominal)
    assert nominal + deviation.value == distance.value
    assert tuple(nominal + end for end in deviation.interval) == distance.interval


def test_a_nominal_finer_than_the_result_does_not_add_digits():
    deviation = relative_to(rounded(0.02662, 0.01), 0.02662, Decimal("0.0254"))
    assert str(deviation.value) == "0.001"


@pytest.mark.parametrize("trials", [200, 10_000])
@pytest.mark.parametrize("shape", ["normal", "uniform"])
def test_sampling_noise_is_not_taken_for_asymmetry(shape, trials):
    summary = summarise(getattr(np.random.default_rng(1), shape)(size=(trials, 100)))
    for estimate, u, low, high in zip(*vars(summary).values(), strict=True):
        assert round_result(estimate, u, (low, high), trials=trials).expanded_uncertainty is not None


def test_a_skewed_distribution_is():
    summary = summarise(np.random.default_rng(1).gamma(2, size=(10_000, 1)))
    estimate, u, low, high = (column[0] for column in vars(summary).values())
    assert round_result(estimate, u, (low, high), trials=10_000).expanded_uncertainty is None
