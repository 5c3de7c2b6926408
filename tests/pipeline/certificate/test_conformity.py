from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.certificate.conformity import BEST_TO_WORST, judge, overall
from pipeline.certificate.rounding import round_result

TOLERANCE = Decimal(1)
RULES = ("simple", "guard-band", "four-outcomes")


def deviation(value, below=0.2, above=0.2):
    return round_result(value, 0.1, (value - below, value + above), trials=10_000)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("value", "verdicts"),
    [
        (0.80, ["pass", "pass", "pass"]),
        (0.81, ["pass", "fail", "conditional pass"]),
        (1.00, ["pass", "fail", "conditional pass"]),
        (1.01, ["fail", "fail", "conditional fail"]),
        (1.20, ["fail", "fail", "conditional fail"]),
        (1.21, ["fail", "fail", "fail"]),
    ],
)
def test_verdicts_at_the_limits(value, verdicts, sign):
    assert [judge(deviation(sign * value), TOLERANCE, rule) for rule in RULES] == verdicts


def test_an_asymmetric_interval_guards_each_limit_with_its_own_end():
    assert judge(deviation(0.8, below=0.1, above=0.3), TOLERANCE, "guard-band") == "fail"
    assert judge(deviation(-0.8, below=0.1, above=0.3), TOLERANCE, "guard-band") == "pass"


@given(st.floats(0, 2), st.floats(0, 2), st.sampled_from(RULES))
def test_a_larger_deviation_never_fares_better(value, more, rule):
    nearer, further = (judge(deviation(size), TOLERANCE, rule) for size in (value, value + more))
    assert BEST_TO_WORST.index(nearer) <= BEST_TO_WORST.index(further)


def test_the_worst_row_decides():
    assert overall(["pass", "conditional fail", "conditional pass"], "four-outcomes").verdict == "conditional fail"
