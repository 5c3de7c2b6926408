"""The errors of a line in its field, injected into small frames that are drawn here."""

import numpy as np
import pytest
from scipy import special

from calibration.camera_model import ideal_camera
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.kinds import Kind
from calibration.scale.distances import scale_distances
from stages.exposures import Exposure, no_progress
from stages.scale.fields import ScaleSetup
from stages.scale.runs import RunFrames
from stages.scale.survey import survey_scale
from tests.sources.injection import assert_scatter_is_predicted, injects

LINES, PITCH_PX, SIZE = 9, 30.13, (300, 120)
CAMERA = Camera(CameraUncertainty(ideal_camera(1.0, SIZE), [], np.zeros((0, 2)), ()), SIZE)  # lengths in pixels
PLACES = PITCH_PX * (np.arange(LINES) - 4)


def frame(rng, shifts=0.0, noise=0.3):
    """`shifts` is for each line, or (rows, lines)."""
    centres = 149.5 + PLACES + shifts + 0.012 * (np.arange(SIZE[1])[:, None] - 59.5)
    apart = np.arange(SIZE[0])[None, :, None] - centres[:, None, :]
    ink = (special.ndtr((apart + 4) / 1.1) - special.ndtr((apart - 4) / 1.1)).sum(2)
    return (200 - 160 * ink + noise * rng.standard_normal(ink.shape)).astype(np.float32)


def errors_and_term(frames, kind):
    exposures = [Exposure(f"frame {n}", lambda grey=grey: (grey, False)) for n, grey in enumerate(frames)]
    setup = ScaleSetup(CAMERA.uncertainty.estimate, PITCH_PX)
    survey = survey_scale([RunFrames(exposures)], CAMERA, setup, zero=0, progress=no_progress)
    measurand = scale_distances(survey.observed, CAMERA).measurand
    return measurand.estimates - (PLACES[1:] - PLACES[0]) * np.cos(0.012), measurand.budget().get(
        kind.key, 0 * PLACES[1:]
    )


def check(kind, make_frames, repeats):
    outcomes = np.array([errors_and_term(make_frames(np.random.default_rng(seed)), kind) for seed in range(repeats)])
    assert_scatter_is_predicted(outcomes[:, 0].reshape(-1, 1), outcomes[:, 1].reshape(-1, 1), within=0.25)


@injects(Kind.EDGE_NOISE)
@pytest.mark.parametrize("count", [1, 4])
def test_noise_of_the_pixels(count):
    check(Kind.EDGE_NOISE, lambda rng: [frame(rng, noise=8) for _ in range(count)], 16)


@injects(Kind.REPEATABILITY)
def test_lines_that_move_each_on_its_own_from_frame_to_frame():
    check(Kind.REPEATABILITY, lambda rng: [frame(rng, 0.05 * rng.standard_normal(LINES)) for _ in range(12)], 16)


def test_a_magnification_that_changes_from_frame_to_frame():
    check(Kind.REPEATABILITY, lambda rng: [frame(rng, 6e-4 * rng.standard_normal() * PLACES) for _ in range(12)], 24)


@injects(Kind.LINE_FORM)
def test_ragged_lines():
    check(Kind.LINE_FORM, lambda rng: [frame(rng, 0.15 * rng.standard_normal((SIZE[1], LINES)))], 16)
