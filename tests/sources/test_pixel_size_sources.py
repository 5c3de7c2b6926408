"""The errors of a pixel size from a micrometer, and of a measurement with one, injected without frames."""

import numpy as np
import pytest
from scipy import signal

from calibration.camera_trials import stated_camera
from calibration.kinds import Kind, Scope
from calibration.scale.distances import scale_distances
from calibration.scale.observations import Observations, Run, SightingError
from calibration.scale.pixel_size import ANYWHERE, MEAN, pixel_sizes
from tests.sources.injection import assert_scatter_is_predicted, injects

PITCH, PIXEL, SIZE, NM = 0.01, 0.001, (640, 480), 1e-6


def distances(places_mm, camera, distortion=0.0):
    """Of lines at these true places from the frame's middle. The lens moves a line at 300 px by `distortion` px."""
    seen = places_mm / PIXEL + distortion * (places_mm / PIXEL / 300) ** 3
    anchors = np.column_stack([319.5 + seen, np.full(len(seen), 239.5)])
    run = Run(np.arange(len(seen)), np.zeros(len(seen), dtype=int), anchors, np.array([[[320.0, 260], [320, 220]]]))
    noise = SightingError(Kind.EDGE_NOISE, Scope.FRAME, np.full(len(seen), 0.2 * NM))
    return scale_distances(Observations([run], [noise], PITCH), camera)


def sizes(errors_mm, distortion=0.0, pitch_uncertainty_mm=0.0):
    places = PITCH * (np.arange(len(errors_mm)) - (len(errors_mm) - 1) / 2) + errors_mm
    found = distances(places, stated_camera(1.01 * PIXEL, SIZE), distortion)
    return pixel_sizes(found, PITCH, pitch_uncertainty_mm).measurand


@injects(Kind.MICROMETER_LINES)
@pytest.mark.parametrize(("lines", "likeness"), [(12, 0), (61, 0), (61, 0.6)])
def test_lines_that_are_badly_ruled(lines, likeness):
    """Student's t and a likeness that may be there make u somewhat larger than the scatter, and never smaller."""
    errors, terms = [], []
    for seed in range(150):
        own = 100 * NM * np.random.default_rng(seed).standard_normal(lines + 20)
        found = sizes(signal.lfilter([1], [1, -likeness], own)[20:])
        errors.append(found.estimates[MEAN] - PIXEL)
        terms.append(found.budget()[Kind.MICROMETER_LINES.key][MEAN])
    ratio = np.sqrt(np.mean(np.square(errors)) / np.mean(np.square(terms)))
    assert (0.55 if lines < 20 else 0.75) < ratio < 1.08


@injects(Kind.FIELD_VARIATION)
def test_a_pixel_size_that_is_used_anywhere_in_a_distorted_field():
    errors, terms = [], []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        distortion, place_px = rng.choice([-2, 2]), rng.uniform(-300, 300)
        found = sizes(10 * NM * rng.standard_normal(61), distortion)
        errors.append(found.estimates[ANYWHERE] - PIXEL / (1 + 3 * distortion * place_px**2 / 300**3))
        terms.append(found.budget()[Kind.FIELD_VARIATION.key][ANYWHERE])
    assert_scatter_is_predicted(errors, terms, 0.15)


@injects(Kind.REFERENCE)
def test_a_micrometer_that_is_long_or_short():
    found = [sizes(off * np.arange(9), 0, 5 * NM) for off in 5 * NM * np.random.default_rng(1).standard_normal(150)]
    terms = [each.budget()[Kind.REFERENCE.key][MEAN] for each in found]
    assert_scatter_is_predicted([each.estimates[MEAN] - PIXEL for each in found], terms)


@injects(Kind.PIXEL_SIZE)
def test_a_stated_pixel_size_that_is_off():
    places = PITCH * np.arange(-2, 3)
    stated = PIXEL + 2 * NM * np.random.default_rng(1).standard_normal(150)
    found = [distances(places, stated_camera(each, SIZE, 2 * NM)).measurand for each in stated]
    terms = [each.budget()[Kind.PIXEL_SIZE.key] for each in found]
    assert_scatter_is_predicted([each.estimates - (places[1:] - places[0]) for each in found], terms)
