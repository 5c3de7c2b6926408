import numpy as np
import pytest

from calibration.errors import InputError
from calibration.randomness import stream
from stages.clipping import is_clipped
from stages.corrections import Corrections
from stages.dots import find_dot_grid
from stages.luminance import noise_level, normalise


@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize("part", ["target", "scale"])
def test_polarity_is_found_under_uneven_light_and_low_contrast(shoot, part, dark):
    camera = {"dark_features": dark, "bright": 100, "dark": 80, "vignetting": 0.5, "gradient": 0.5}
    made = shoot(camera=camera, **{part: {}})
    luminance = normalise(made.frame(0))
    cover = made.part.cover(made.optics, made.placement(made.places[0]))
    assert luminance.dark_features == dark
    assert np.mean(luminance.ink[cover > 0.99] > 0.5) > 0.99
    assert np.mean(luminance.ink[cover < 0.001] < 0.5) > 0.999


def test_uneven_light_moves_no_edge(shoot):
    def centres(**light):
        camera = {"noise": 0, "bits": 16, "bright": 150, **light}
        return find_dot_grid(normalise(shoot(camera=camera, target={}).frame(0))).centres

    assert np.abs(centres(vignetting=0, gradient=0) - centres(vignetting=0.5, gradient=0.6)).max() < 0.001


def test_dark_and_flat_frames_undo_a_fixed_pattern(shoot):
    frame, rng = shoot(target={}).frame(0).astype(float), stream(1)
    dark, gain = rng.uniform(5, 25, frame.shape), rng.uniform(0.7, 1.3, frame.shape)
    corrected = Corrections(dark, dark + 180 * gain).apply(dark + gain * frame)
    np.testing.assert_allclose(corrected / corrected.mean(), frame / frame.mean(), rtol=1e-4)
    with pytest.raises(InputError, match="swapped"):
        Corrections(dark + 180 * gain, dark).apply(frame)


@pytest.mark.parametrize("frame", [np.full((100, 120), 80), np.rint(stream(2).normal(120, 2, (480, 640)))])
def test_a_blank_frame_is_refused(frame):
    with pytest.raises(InputError, match="blank"):
        normalise(frame)


def test_noise_and_clipping(shoot):
    assert noise_level(stream(3).normal(100, 4, (300, 300))) == pytest.approx(4, rel=0.03)
    assert is_clipped(shoot(camera={"bright": 280}, target={}).frame(0), 255)
    assert not is_clipped(shoot(target={}).frame(0), 255)


def test_wrong_dark_and_flat_frames_are_refused(shoot):
    frame = shoot(scale={}).frame(0).astype(np.float32)
    dark, flat = np.full_like(frame, 3), np.full_like(frame, 200)
    Corrections(dark, flat).check(frame)
    for wrong, cause in (
        ((flat, None), "dark frame is"),
        ((None, dark), "flat frame is"),
        ((None, 256 * flat), "bit depth"),
        ((None, frame), "dots or lines"),
    ):
        with pytest.raises(InputError, match=cause):
            Corrections(*wrong).check(frame)
