import numpy as np
import pytest
from scipy import special

from pipeline.synthesis.scene import Scene
from stages.synthetic.lens import Lens, bar_image


def scale_frame(**sections):
    camera = {"width": 240, "height": 64, "noise": 0, "vignetting": 0, "gradient": 0, "bright": 200}
    scale = {"graduations": 3, "alignment_spacing": "0", "rotation_deg": 0} | sections.pop("scale", {})
    return Scene.model_validate({"camera": camera, "scale": scale, **sections}).shoots()[0].frame(0).astype(float)


def test_a_coherent_edge_is_the_square_of_the_sine_integral():
    lens, width = Lens(condenser=0.01), 0.4
    inside = np.linspace(-3, 3, 61) * lens.resolution_mm
    expected = (0.5 + special.sici(2 * np.pi * inside / lens.resolution_mm)[0] / np.pi) ** 2
    assert bar_image(lens, width, 0.0, False)(inside - width / 2) == pytest.approx(expected, abs=0.01)


def test_under_a_matched_condenser_an_edge_has_a_third_of_the_light():
    assert bar_image(Lens(condenser=1.0), 0.4, 0.0, False)(np.array([0.2])) == pytest.approx(1 / 3, abs=0.01)


def test_coma_is_odd_in_the_field_and_defocus_softens():
    x = np.linspace(-0.01, 0.01, 201)
    comatic = bar_image(Lens(coma=0.12), 0.01, 0.001, True)
    assert comatic(x, 1.0) == pytest.approx(comatic(-x, -1.0), abs=2e-3)
    assert np.abs(comatic(x, 1.0) - comatic(-x, 1.0)).max() > 0.03
    sharp, soft = (np.diff(bar_image(Lens(defocus_mm=z), 0.01, 0.001, True)(x)).max() for z in (0.0, 0.01))
    assert soft < 0.7 * sharp


def test_red_is_magnified_by_the_lateral_colour_and_follows_the_lamp():
    frame = scale_frame(lens={"lateral_colour": 0.01}, sensor={"colour": "rgb"}, scale={"lamp": [1.2, 1, 0.5]})
    assert frame[32, 70] == pytest.approx([240, 200, 100], abs=1.5)
    ink = 1 - frame[32, 200:] / frame[32, 70]
    centres = np.arange(40) @ ink / ink.sum(0)
    assert centres - centres[1] == pytest.approx([1.01, 0, -1.01], abs=0.15)


def test_column_gains_have_the_spread_asked_for():
    ratio = scale_frame(sensor={"column_gains": 0.02}) / scale_frame()
    assert ratio[:, 30:110].mean(0).std() == pytest.approx(0.02, rel=0.25)
    assert ratio[:, 30:110].std(0).max() < 0.003
