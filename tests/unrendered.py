"""Views of a target without frames: the dots' pixels, as a perfect locator would give them."""

import numpy as np

from calibration.camera_checks import distance_uncertainty
from calibration.camera_model import ideal_camera, tie_origin, to_pixels, to_world, turned
from stages.camera import View
from stages.dots import DotGrid
from stages.plan import target_positions

SIZE, PIXEL, PITCH = (640, 480), 0.001, 0.125
DISTORTION = np.array([0, 0, 0, 0, 0, 0, 0, 1.2e-8, -2e-14, 8e-7, -5e-7, 6e-7, 9e-7])
CAMERA = tie_origin(ideal_camera(PIXEL, SIZE) + DISTORTION)
# 0.4 mm along x, and along y.
SPANS = np.array([[[119.5, 239.5], [519.5, 239.5]], [[319.5, 39.5], [319.5, 439.5]]])
SIDE = 201


def scattered(rng, tolerance):
    """An error of its own for each dot, as a function of the dots' indices."""
    errors = tolerance * rng.uniform(-1, 1, (SIDE, SIDE, 2))
    return lambda indices: errors[tuple(indices.T)]


def wave(amplitude, length, phase=0.0, pitch=PITCH):
    return lambda indices: amplitude * np.sin(2 * np.pi * indices * pitch / length + phase)


def tilt(degrees, direction=0.0, pitch=PITCH):
    slope = np.array([np.cos(direction), np.sin(direction)])
    return lambda indices: np.outer(indices * pitch @ slope, slope) * (np.cos(np.radians(degrees)) - 1)


def cross(views=25, pattern="cross", pitch=PITCH):
    return target_positions(np.array(SIZE) * PIXEL, pitch, views, pattern) + np.array([0.003, pitch / 2])


def views_at(places, rng, *errors, readings=None, camera=CAMERA, noise_px=0.002, stated_px=None, pitch=PITCH):
    """The target lies turned a little against stage and camera. `errors` are functions of the dots' indices."""
    readings = places if readings is None else readings
    reach, views = int(0.45 / pitch) + 1, []
    around = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    for number, (place, reading) in enumerate(zip(places, readings, strict=True)):
        indices = around + np.rint(place / pitch).astype(int)
        world = turned(indices * pitch + sum(error(indices) for error in errors), 0.004) - place
        seen = (np.abs(world) < np.array(SIZE) * PIXEL / 2 - 0.28 * pitch).all(1)
        pixels = to_pixels(camera, world[seen], world[seen] * [1, -1] / PIXEL + camera[5:7])
        pixels += noise_px * rng.standard_normal(pixels.shape)
        noise = np.full(len(pixels), stated_px or noise_px)
        # Points have no rim for distortion to shift.
        grid = DotGrid(
            indices[seen] - indices[seen].min(0), pixels, noise, ("",) * len(pixels), 1, 1, pitch / PIXEL, True
        )
        views.append(View((f"view{number}",), grid, 0.0, reading if len(places) > 1 else None))
    return views


def lengths(camera):
    return np.array([np.linalg.norm(np.diff(to_world(camera, span), axis=0)) for span in SPANS])


def errors_and_us(camera, true=CAMERA):
    """Of 0.4 mm along x and along y, in nm."""
    us = [distance_uncertainty(camera, span[0], span[1:])[0] for span in SPANS]
    return 1e6 * (lengths(camera.estimate) - lengths(true)), 1e6 * np.array(us)
