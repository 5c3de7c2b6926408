"""The errors that a lens and a sensor give a line, injected into frames."""

from functools import partial

import numpy as np
import pytest
from scipy import special

from calibration.camera_trials import Camera, CameraUncertainty
from calibration.kinds import Kind
from calibration.scale.distances import scale_distances
from pipeline.synthesis.scene import Scene
from pipeline.validation.one_field import run_scene
from stages.exposures import Exposure, no_progress
from stages.scale.fields import ScaleSetup
from stages.scale.runs import RunFrames
from stages.scale.survey import survey_scale
from stages.stripes import find_fixed_pattern
from tests.sources.injection import assert_scatter_is_predicted, injects
from tests.sources.test_line_sources import LINES, PLACES, SIZE, check, frame

UNDISTORTED = dict.fromkeys(("k1", "k2", "p1", "p2", "s1", "s2", "skew"), 0)


def errors_and_term(kind, seed, camera=(), scale=(), **sections):
    """Of one rendered frame, seen through the true camera."""
    camera = UNDISTORTED | {"width": 240, "height": 100, "noise": 0.1, "bits": 16} | dict(camera)
    scale = {"pitch": "40.2 um", "line_length": "50 um", "alignment_spacing": "0", "frames": 1} | dict(scale)
    shoot = Scene.model_validate({"seed": seed, "camera": camera, "scale": scale, **sections}).shoots()[0]
    grey, true = shoot.frame(0).astype(np.float32), shoot.optics.camera
    pattern = find_fixed_pattern([lambda: grey])
    exposure = Exposure("frame", lambda: (pattern.removed_from(grey), False), pattern=pattern)
    exact = Camera(CameraUncertainty(true, [], np.zeros((0, 2)), ()), shoot.optics.image_size)
    setup = ScaleSetup(true, shoot.part.pitch_mm)
    survey = survey_scale([RunFrames([exposure])], exact, setup, zero=0, progress=no_progress)
    measurand = scale_distances(survey.observed, exact).measurand
    return measurand.estimates - shoot.truth()["distances_mm"], measurand.budget()[kind.key]


def check_rendered(outcome, repeats, within):
    errors, terms = np.moveaxis([outcome(seed) for seed in range(repeats)], 1, 0)
    assert_scatter_is_predicted(errors.reshape(-1, 1), terms.reshape(-1, 1), within)


@injects(Kind.EDGE_MODEL)
def test_a_bias_of_each_line_that_no_frame_shows():
    check(Kind.EDGE_MODEL, lambda rng: [frame(rng, 0.002 * rng.standard_normal(LINES), noise=0.01)], 16)


@injects(Kind.EDGE_MODEL)
def test_detail_that_the_pixels_hide_of_upright_lines():
    """The allowance is sized for the worst widths, which are near a whole number of pixels."""

    def outcome(seed):
        rng = np.random.default_rng(seed)
        scale = {"graduations": 6, "rotation_deg": 0, "pitch": f"{rng.uniform(35, 36):f} um"}
        scale |= {"offset": [f"{rng.uniform():f} um", "0"], "line_width": f"{3 + seed} um"}
        return errors_and_term(Kind.EDGE_MODEL, seed, {"blur_px": 0.2, "pixel_size": "1 um"}, scale)

    check_rendered(outcome, 10, 0.3)


def test_two_upright_lines_through_a_very_sharp_lens_stay_within_the_allowance():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        scale = {"graduations": 2, "rotation_deg": 0, "pitch": f"{rng.uniform(40, 41):f} um"}
        scale |= {"offset": [f"{rng.uniform():f} um", "0"], "line_width": f"{rng.uniform(3, 12):f} um"}
        optics = {"lens": {"na": rng.uniform(0.28, 0.36)}, "sensor": {"fill": 0.6}}
        error, allowance = errors_and_term(Kind.EDGE_MODEL, seed, scale=scale, **optics)
        assert abs(error) < 3 * allowance


@pytest.mark.parametrize("dark_lines", [True, False])
def test_light_that_peaks_between_two_lines_does_not_draw_them_together(dark_lines):
    camera = {"width": 640, "height": 480, "dark_features": dark_lines}
    scale = {"graduations": 2, "pitch": "550 um", "rotation_deg": 0.5}
    error, allowance = errors_and_term(Kind.EDGE_MODEL, 1, camera, scale)
    assert abs(error) < allowance < 3e-6


@injects(Kind.CRITERION)
def test_coma_that_does_not_move_dots_and_lines_alike():
    def outcome(coma):
        parts = {"target": {"frames": 1, "dot_tolerance": "0"}, "scale": {"frames": 1}}
        camera = {"noise": 0.2, "bits": 16, "vignetting": 0}
        scene = Scene.model_validate({"camera": camera, "lens": {"na": 0.16, "coma": coma}, **parts})
        record, truth = run_scene(scene, trials=1000)
        return record.linear[-1].estimate_mm - truth[-1], record.budget[-1].contributions_mm["criterion"]

    check_rendered(lambda number: outcome((-0.15, 0.12)[number]), 2, 0.3)


@injects(Kind.CRITERION)
def test_lines_that_trail_off_each_to_its_own_side():
    """A core and a halo beside it. The true centre is anywhere from the core to their centre of gravity."""

    def smeared(rng):
        apart = np.arange(SIZE[0])[:, None] - 149.5 - PLACES - 0.012 * (np.arange(SIZE[1])[:, None, None] - 59.5)
        trail, share = rng.uniform(-3, 3, LINES), rng.uniform(0, 0.4, LINES)
        sharp, soft = (
            special.ndtr((apart - shift + 5) / blur) - special.ndtr((apart - shift - 5) / blur)
            for shift, blur in ((-share * trail, 1.0), ((1 - share) * trail, 3.0))
        )
        return [(200 - (96 * sharp + 64 * soft).sum(2) + 0.3 * rng.standard_normal(SIZE[::-1])).astype(np.float32)]

    check(Kind.CRITERION, smeared, 8)


@injects(Kind.FIXED_PATTERN)
@pytest.mark.parametrize(("gains", "turn"), [("column_gains", 0.4), ("row_gains", 90.4)])
def test_gains_that_a_dark_ground_does_not_show(gains, turn):
    camera = {"dark_features": False} | ({"width": 100, "height": 240} if turn > 45 else {})
    outcome = partial(errors_and_term, Kind.FIXED_PATTERN, camera=camera, scale={"rotation_deg": turn})
    check_rendered(partial(outcome, sensor={gains: 0.02}), 20, 0.25)


@pytest.mark.parametrize("gap_um", [2.5, 3, 4, 5])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_ringing_line_beside_the_border_is_less_sure(gap_um, side):
    offset = side * (120 - 80.4 - 5 - gap_um)
    scene = {"camera": {"pixel_size": "1 um"}, "scale": {"offset": [f"{offset:f} um", "0"]}}
    errors, terms = errors_and_term(Kind.EDGE_MODEL, 1, lens={"na": 0.14, "condenser": 0.2}, **scene)
    assert 10e-6 < abs(errors[-1]) < 2.5 * terms[-1]
