import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from calibration.arrays import monomials


@given(st.integers(0, 6), st.integers(-9, 9), st.integers(-9, 9))
def test_monomials_come_by_degree_and_then_by_the_power_of_x(degree, x, y):
    expected = [x**i * y ** (n - i) for n in range(degree + 1) for i in range(n + 1)]
    assert monomials(np.array([x]), np.array([y]), degree).tolist() == [expected]
