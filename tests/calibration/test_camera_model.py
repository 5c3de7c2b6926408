import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.camera_model import by_parameter, ideal_camera, tie_origin, to_pixels, to_world, turned

CAMERA = tie_origin(np.array([9.855e-4, 1e-6, 0, -9.803e-4, 0, 325.0, 233.0, 5e-8, -2e-14, 8e-7, -5e-7, 6e-7, 9e-7]))
PIXELS = np.random.default_rng(1).uniform(0, [640, 480], (40, 2))


def test_the_model_is_the_papers_equation_2():
    k11, k12, k13, k22, k23, ur, vr, k1, k2, p1, p2, s1, s2 = CAMERA
    u, v = PIXELS.T
    du, dv = u - ur, v - vr
    r2 = du**2 + dv**2
    delta_u = du * (k1 * r2 + k2 * r2**2) + p1 * (3 * du**2 + dv**2) + 2 * p2 * du * dv + s1 * r2
    delta_v = dv * (k1 * r2 + k2 * r2**2) + 2 * p1 * du * dv + p2 * (du**2 + 3 * dv**2) + s2 * r2
    expected = np.column_stack([k11 * (u - delta_u) + k12 * (v - delta_v) + k13, k22 * (v - delta_v) + k23])
    np.testing.assert_allclose(to_world(CAMERA, PIXELS), expected, atol=1e-15)


def test_x_points_right_and_y_up_from_the_image_centre():
    world = to_world(ideal_camera(0.001, (641, 481)), np.array([[320.0, 240], [420, 140]]))
    np.testing.assert_allclose(world, [[0, 0], [0.1, 0.1]], atol=1e-15)


@pytest.mark.parametrize("trials", [3, 100])
def test_a_batch_maps_like_its_cameras_one_by_one(trials):
    cameras = CAMERA * (1 + 0.01 * np.random.default_rng(2).standard_normal((trials, 13)))
    np.testing.assert_array_equal(to_world(cameras, PIXELS), [to_world(camera, PIXELS) for camera in cameras])


@given(st.floats(0, 640), st.floats(0, 480), st.floats(-5, 5))
def test_pixels_to_world_and_back(u, v, start_error):
    pixel = np.array([[u, v]])
    np.testing.assert_allclose(to_pixels(CAMERA, to_world(CAMERA, pixel), pixel + start_error), pixel, atol=1e-7)


def test_derivatives_predict_a_small_change():
    step = 1e-4 * CAMERA * np.random.default_rng(3).standard_normal(13)
    change = to_world(tie_origin(CAMERA + step), PIXELS) - to_world(CAMERA, PIXELS)
    np.testing.assert_allclose(by_parameter(CAMERA, PIXELS, list(range(13))) @ step, change, atol=1e-3 * np.ptp(change))


@pytest.mark.parametrize("parameter", [0, 1, 3, *range(5, 13)])
def test_each_derivative_is_the_turned_model_s_difference_quotient(parameter):
    step = 1e-4 * CAMERA * np.eye(13)[parameter]
    angles = np.linspace(-3, 3, len(PIXELS))
    after, before = (turned(to_world(tie_origin(CAMERA + side), PIXELS), angles) for side in (step, -step))
    predicted = by_parameter(CAMERA, PIXELS, [parameter], angles)[..., 0] * 2 * step[parameter]
    np.testing.assert_allclose(predicted, after - before, atol=1e-6 * np.ptp(after - before))
