import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from stages.dots.centres import fit_centres
from stages.edge_fit import edge_response


@given(st.floats(0.25, 8), st.floats(-0.5, 0.8))
def test_an_edge_is_the_normal_curve_and_has_the_derivatives_stated(blur, halo):
    distance, step = np.linspace(-6, 6, 49) * blur, 1e-6
    _, slope, by_halo = edge_response(distance, blur, halo)

    def seen(distance, halo):
        return edge_response(distance, blur, halo)[0]

    assert seen(distance, 0.0) == pytest.approx(ndtr(distance / blur), abs=2e-4)
    assert slope == pytest.approx((seen(distance + step, halo) - seen(distance - step, halo)) / (2 * step), abs=1e-7)
    assert by_halo == pytest.approx(seen(distance, halo + 1) - seen(distance, halo), abs=1e-12)


def test_a_dot_at_the_border_takes_nothing_from_the_far_side_of_the_frame():
    centres = np.array([[8.3, 30.2], [70.6, 27.9], [40.1, 8.4], [36.7, 50.8], [40.4, 30.3]])
    v, u = np.mgrid[:60, :80]
    apart = np.hypot(u[..., None] - centres[:, 0], v[..., None] - centres[:, 1]).min(2)
    grey = (200 - 150 * ndtr((6 - apart) / 0.8)).astype(np.float32)
    fit = fit_centres(grey, centres + 0.2, np.full(5, 6.0), pitch_px=21.0)
    assert fit.centres == pytest.approx(centres, abs=0.003)
    assert not fit.dusty_share.any()
