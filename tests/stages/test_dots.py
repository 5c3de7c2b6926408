import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from calibration.camera_model import turned
from calibration.errors import InputError
from calibration.randomness import stream
from pipeline import calibrate
from stages.camera.dot_shift import distortion_shift
from stages.dots import find_dot_grid
from stages.dots.lattice import index_points
from stages.luminance import normalise

FINE = {"pitch": "14 um", "dot_diameter": "6 um", "dot_tolerance": "0"}
MIDDLING = {"pitch": "40 um", "dot_diameter": "20 um", "dot_tolerance": "0"}


def misses(made, frame=None):
    """The grid, each usable dot's distance from the truth, and how many whole dots there are."""
    grid = find_dot_grid(normalise(made.frame(0) if frame is None else frame))
    centres, truth = grid.centres[grid.usable], np.array(made.truth()["dot_centres_px"])
    centres = centres + distortion_shift(made.optics.camera, centres, grid.radius_px)
    margin = grid.radius_px + 2 * grid.blur_px + 1
    whole = np.sum(((truth > margin) & (truth < np.array(made.optics.image_size) - 1 - margin)).all(1))
    assert len(np.unique(grid.indices[grid.usable], axis=0)) == len(centres)
    return grid, np.linalg.norm(centres[:, None] - truth, axis=2).min(1), whole


@pytest.mark.parametrize(
    ("camera", "target", "rms_px"),
    [
        ({}, {}, 0.003),
        ({"dark_features": False}, {"rotation_deg": 45}, 0.004),
        ({}, FINE | {"rotation_deg": 40}, 0.012),
        ({}, MIDDLING | {"missing": 0.55, "rotation_deg": -17}, 0.006),
        ({"bright": 120, "dark": 100, "vignetting": 0.5}, MIDDLING, 0.06),
        ({"k1": 5e-7}, MIDDLING, 0.01),
        ({}, {"pitch": "40 um", "dot_diameter": "34 um", "dot_tolerance": "0"}, 0.01),
        ({"width": 1500, "height": 1100, "k2": 0}, {"pitch": "330 um", "dot_diameter": "197 um"}, 0.003),
    ],
    ids=["paper", "bright", "6 px", "half missing", "faint", "barrel", "crowded", "200 px"],
)
def test_dots_are_found_and_placed(shoot, camera, target, rms_px):
    _, errors, whole = misses(shoot(camera=camera, target=target))
    assert len(errors) >= 0.98 * whole
    assert np.sqrt(np.mean(errors**2)) < rms_px


def test_the_stated_noise_is_the_scatter(shoot):
    grid, errors, _ = misses(shoot(target=MIDDLING))
    assert np.sqrt(np.mean(errors**2) / 2) == pytest.approx(np.median(grid.noise_px[grid.usable]), rel=0.15)


def test_distortion_shifts_a_dots_image_and_the_shift_is_undone(shoot):
    made = shoot(camera={"k1": 2e-7, "p1": 1e-5, "noise": 0, "bits": 16}, target={})
    grid, errors, _ = misses(made)
    shift = np.abs(distortion_shift(made.optics.camera, grid.centres, grid.radius_px)).max()
    assert shift > 0.1
    assert errors.max() < shift / 20


def test_dust_on_a_rim_is_left_out(shoot):
    u, v = shoot(target={}).truth()["dot_centres_px"][9]
    _, errors, _ = misses(shoot(target={"dust_px": [(u + 35, v, 6), (u - 20, v - 26, 4)]}))
    assert len(errors) == 20
    assert errors.max() < 0.008


@pytest.mark.parametrize("raggedness", [0.02, 0.04])
def test_rims_that_are_all_ragged_are_not_taken_for_dust(raggedness):
    rng = stream(1)
    v, u = np.mgrid[:120, :120] - 59.7
    harmonics = np.array([3, 5, 7, 9])[:, None, None]

    def dot():
        waves = rng.normal(size=(4, 1, 1)) * np.cos(harmonics * np.arctan2(v, u) + rng.uniform(0, 7, (4, 1, 1)))
        return ndtr((40 * (1 + raggedness * waves.sum(0) / 2) - np.hypot(u, v)) / 1.5)

    ink = np.block([[dot() for _ in range(10)] for _ in range(8)])
    grid = find_dot_grid(normalise((200 - 170 * ink + rng.normal(0, 1, ink.shape)).astype(np.float32)))
    assert grid.usable.sum() >= 0.9 * 80
    assert np.sqrt(np.mean((grid.centres[grid.usable] % 120 - 59.7) ** 2)) < 40 * raggedness / 4


def test_lettering_a_holder_and_a_field_stop_are_passed_over(shoot):
    made = shoot(target=MIDDLING)
    frame = made.frame(0)
    frame[:90] = 190
    cv2.putText(frame, "O.5 MM 808", (150, 70), cv2.FONT_HERSHEY_SIMPLEX, 1.6, 25, 5)
    frame[:, :70] = 10
    frame[np.hypot(*(np.indices(frame.shape) - np.array([240, 320])[:, None, None])) > 340] = 4
    dots = calibrate(frame, "40 um", trials=1000).record.views[0].dots
    used = np.array([(dot.u_px, dot.v_px) for dot in dots if dot.used])
    assert len(used) > 100
    assert np.linalg.norm(used[:, None] - made.truth()["dot_centres_px"], axis=2).min(1).max() < 0.05


def test_cut_and_stray_dots_stay_in_the_record_with_their_reasons(shoot):
    grid, _, _ = misses(
        shoot(target=MIDDLING | {"rotation_deg": 0, "offset": ["8 um", "0"], "dust_px": [(332, 260, 10)]})
    )
    assert set(grid.reasons) >= {"", "dot_cut", "dot_off_grid"}


@pytest.mark.parametrize("layout", ["random", "hexagonal"])
def test_dots_on_no_square_grid_are_refused(layout):
    rows, columns = np.mgrid[:11, :13].reshape(2, -1)
    hexagonal = np.column_stack([46 * (columns + rows % 2 / 2), 40 * rows]) + 30
    frame = np.full((480, 640), 200, np.uint8)
    for centre in hexagonal if layout == "hexagonal" else stream(1).uniform(20, [620, 460], (80, 2)):
        cv2.circle(frame, centre.astype(int).tolist(), 8, 20, -1, cv2.LINE_AA)
    with pytest.raises(InputError, match="hexagonal grid" if layout == "hexagonal" else "No square grid"):
        find_dot_grid(normalise(frame))


@given(st.integers(0, 1000), st.floats(-np.pi, np.pi), st.floats(0, 0.5))
def test_indices_are_the_true_ones_but_for_a_turn_and_a_shift(seed, angle, missing):
    rng = stream(seed)
    true = np.mgrid[:14, :11].reshape(2, -1).T[rng.random(154) >= missing]
    points = turned(30.0 * true, angle) * [1, -1] + rng.normal(0, 0.3, true.shape)
    lattice = index_points(points, np.ones(len(points), dtype=bool))
    assert lattice.on_grid.all()
    found, expected = ((each - each[0]) @ [1, 1j] for each in (lattice.indices, true))
    assert any(np.array_equal(found, expected * turn) for turn in (1, 1j, -1, -1j))
