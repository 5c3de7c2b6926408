"""The one place where results are rounded: uncertainties upwards to two digits, values to their place."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from pipeline.records.certificate import Result

SIGNIFICANT_DIGITS = 2  # of an uncertainty (GUM 7.2.6)
DESCRIPTIVE_DIGITS = 3  # enough to recognise a set-up by
# Digits of a float that are believed. The rest is arithmetic noise, which must not round 0.30 up to 0.31.
TRUSTED_DIGITS = 14
TRUSTED_FACTOR_DECIMALS = 8  # fewer, because a half-width is a small difference of large numbers
# With 10,000 trials the ends of an interval scatter by a few percent of u, so k has one sound decimal.
FACTOR_STEP = Decimal("0.1")
# The halves of an interval must differ by this many u to count as unequal. For a normal distribution and
# ASYMMETRY_TRIALS trials, sampling makes them differ by 0.05 u (rms); for a rectangular one, by up to 0.2 u.
ASYMMETRY_IN_U = 0.3
ASYMMETRY_TRIALS = 10_000
# Room for a value and an uncertainty that lie any number of powers of ten apart.
_WIDE = Context(prec=700)


def figure(number: float) -> Decimal:
    """The decimal that a float stands for: 0.3 for 3 * 0.1."""
    return _unsigned_zero(Decimal(f"{number:.{TRUSTED_DIGITS}g}"))


def round_up(uncertainty: Decimal) -> Decimal:
    """The least number of two significant digits that is not below `uncertainty`."""
    rounded = uncertainty.quantize(_last_place(uncertainty), ROUND_CEILING)
    # 0.996 has become 1.00, a digit too many.
    return rounded.quantize(_last_place(rounded))


def round_to(value: Decimal, place: Decimal, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """`value` with the same last place as `place`."""
    return _unsigned_zero(value.quantize(place, rounding, _WIDE))


def about(number: float) -> Decimal:
    """A figure that describes the set-up, and is not a result."""
    exact = figure(number)
    return round_to(exact, Decimal(1).scaleb(exact.adjusted() - DESCRIPTIVE_DIGITS + 1))


def is_asymmetric(below: float, above: float, standard_uncertainty: float, trials: int) -> bool:
    """Whether the two halves of an interval differ by well more than sampling can explain."""
    noisier = math.sqrt(max(ASYMMETRY_TRIALS / trials, 1))
    return abs(above - below) > ASYMMETRY_IN_U * noisier * standard_uncertainty


def round_result(
    estimate: float,
    standard_uncertainty: float,
    interval: tuple[float, float],
    *,
    trials: int,
    capability: float = 0.0,
) -> Result:
    """Round a Monte Carlo result. Neither half of its interval is reported as less than `capability`."""
    below, above = estimate - interval[0], interval[1] - estimate
    if is_asymmetric(below, above, standard_uncertainty, trials):
        return _with_interval(estimate, standard_uncertainty, interval, capability)

    reach = round(max(below, above) / standard_uncertainty, TRUSTED_FACTOR_DECIMALS)
    factor = round_to(figure(reach), FACTOR_STEP, ROUND_CEILING)
    factor = max(factor, Decimal("1.0"))  # D-SI has no smaller one
    evaluated = factor * figure(standard_uncertainty)
    unrounded = max(evaluated, figure(capability))
    expanded = round_up(unrounded)
    value = round_to(figure(estimate), expanded)
    return Result(
        value=value,
        standard_uncertainty=round_up(unrounded / factor),
        expanded_uncertainty=expanded,
        coverage_factor=factor,
        interval=(_WIDE.subtract(value, expanded), _WIDE.add(value, expanded)),
        raised_to_capability=unrounded > evaluated,
    )


def relative_to(result: Result, estimate: float, origin: Decimal) -> Result:
    """`result` counted from `origin`, as a deviation is from its nominal value."""
    if round_to(origin, result.value) == origin:
        value = round_to(result.value - origin, result.value)  # exact, so that the printed columns add up
    else:
        value = round_to(figure(estimate) - origin, result.value)
    if result.expanded_uncertainty is None:
        low = round_to(result.interval[0] - origin, value, ROUND_FLOOR)
        high = round_to(result.interval[1] - origin, value, ROUND_CEILING)
    else:
        low, high = value - result.expanded_uncertainty, value + result.expanded_uncertainty
    return result.model_copy(update={"value": value, "interval": (low, high)})


def _with_interval(
    estimate: float, standard_uncertainty: float, interval: tuple[float, float], capability: float
) -> Result:
    low, high = interval
    if capability:
        low, high = min(low, estimate - capability), max(high, estimate + capability)
    widened_by = (high - low) / (interval[1] - interval[0])
    place = round_up(figure(max(estimate - low, high - estimate)))
    return Result(
        value=round_to(figure(estimate), place),
        standard_uncertainty=round_up(figure(standard_uncertainty * widened_by)),
        expanded_uncertainty=None,
        coverage_factor=None,
        interval=(round_to(figure(low), place, ROUND_FLOOR), round_to(figure(high), place, ROUND_CEILING)),
        raised_to_capability=widened_by > 1,
    )


def _last_place(uncertainty: Decimal) -> Decimal:
    return Decimal(1).scaleb(uncertainty.adjusted() - SIGNIFICANT_DIGITS + 1)


def _unsigned_zero(value: Decimal) -> Decimal:
    return value if value else value.copy_abs()
