"""Locating dots and lines in one synthetic frame, beside the peers and the Cramér-Rao bound."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np
from discorpy.prep import preprocessing
from scipy import ndimage
from skimage.feature import canny

from benchmarks.measuring import at_most
from calibration.camera_model import pixel_size, to_world
from pipeline.optical.options import checked
from pipeline.synthesis.scene import Scene
from stages.camera.dot_shift import distortion_shift
from stages.dots import find_dot_grid
from stages.luminance import normalise
from stages.scale.fields import ScaleSetup
from stages.synthetic.optics import READ_NOISE_SHARE
from stages.synthetic.shoots import Shoot

FRAMES = 100
STEP_MM = 2e-5


def _information(shoot: Shoot) -> np.ndarray:
    """Each pixel's Fisher information, per px², on a shift of the part along x; all else taken as known."""
    optics = shoot.optics
    left, right = (
        optics.levels(shoot.part.cover(optics, shoot.placement(shoot.places[0] + [side * STEP_MM * 5, 0])))
        for side in (-1, 1)
    )
    slope = (right - left) / (10 * STEP_MM / pixel_size(optics.camera))
    variance = optics.noise**2 * (READ_NOISE_SHARE + (1 - READ_NOISE_SHARE) * (left + right) / 2 / optics.bright)
    return slope**2 / (variance + 1 / 12)


def _scatter_and_error(errors: np.ndarray) -> tuple[float, float]:
    """In px, for errors (frames, features, ...). An offset common to all features is no error of a distance."""
    return float(np.sqrt(errors.var(0, ddof=1).mean())), float(np.sqrt(np.mean((errors - errors.mean((0, 1))) ** 2)))


def _table(title: str, bound: float, methods: dict[str, np.ndarray], nm: float) -> float:
    print(f"{title}: Cramér-Rao bound {nm * bound:.2f} nm")
    figures = {name: _scatter_and_error(errors) for name, errors in methods.items()}
    for name, (scatter, error) in figures.items():
        ratio = error / figures["opticmm"][1]
        print(f"  {name:<26} scatter {nm * scatter:7.2f} nm   rms error {nm * error:7.2f} nm   {ratio:6.1f} x ours")
    return figures["opticmm"][0] / bound


def _dots(shoot: Shoot, nm: float) -> float:
    truth = np.array(shoot.truth()["dot_centres_px"])

    def ours(frame: np.ndarray) -> np.ndarray:
        grid = find_dot_grid(normalise(frame))
        return grid.centres + distortion_shift(shoot.optics.camera, grid.centres, grid.radius_px)

    def opencv(frame: np.ndarray) -> np.ndarray:
        return cv2.findCirclesGrid(frame, (5, 4))[1].reshape(-1, 2)

    def discorpy(frame: np.ndarray) -> np.ndarray:
        dots = preprocessing.binarization(frame.astype(np.float32))
        labels, count = ndimage.label(dots)
        return np.array(ndimage.center_of_mass(dots, labels, range(1, count + 1)))[:, ::-1]

    def errors(locate: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        found = [locate(frame) for frame in shoot.frames()]
        return np.array([each[np.linalg.norm(each - truth[:, None], axis=2).argmin(1)] - truth for each in found])

    bound = float(np.sqrt(len(truth) / _information(shoot).sum()))
    methods = {"opticmm": errors(ours), "OpenCV findCirclesGrid": errors(opencv), "discorpy": errors(discorpy)}
    return _table("Dot centre, per axis", bound, methods, nm)


def _lines(shoot: Shoot, nm: float) -> float:
    camera = shoot.optics.camera
    setup, size = ScaleSetup(camera, shoot.part.pitch_mm), pixel_size(camera)
    truth = shoot.part.positions - shoot.places[0, 0]
    first = setup.find(shoot.frame(0).astype(np.float32))
    section = np.unique(first.windows.pixels)
    ours, whole_pixels = [], []
    for frame in shoot.frames():
        found = setup.find(frame.astype(np.float32))
        ours.append(setup.lines(found, found.strips).points[:, 0] - truth)
        rows, columns = np.divmod(np.intersect1d(np.flatnonzero(canny(frame, 1.0, 100, 200)), section), frame.shape[1])
        x = to_world(camera, np.column_stack([columns, rows]).astype(float))[:, 0]
        whole_pixels.append([x[np.abs(x - true) < 0.02].mean() - true for true in truth])
    bound = float(np.sqrt(len(truth) / _information(shoot).ravel()[section].sum()))
    methods = {"opticmm": np.array(ours) / size, "Canny's whole pixels": np.array(whole_pixels) / size}
    return _table(f"Line centre, {first.section.lengths[0].sum():.0f} rows", bound, methods, nm)


def main() -> bool:
    warnings.simplefilter("ignore")
    scene = checked(Scene, {"target": {"dot_tolerance": "0"}, "scale": {"rotation_deg": 0}})
    target, scale = (replace(shoot, handling=replace(shoot.handling, frames=FRAMES)) for shoot in scene.shoots())
    nm = 1e6 * pixel_size(target.optics.camera)
    dots, lines = _dots(target, nm), _lines(scale, nm)
    return all(
        [
            at_most("dots: scatter over the bound", dots, 1.5, "x"),
            at_most("lines: scatter over the bound", lines, 1.5, "x"),
        ]
    )
