"""Stage positions for self-calibration and for a long scale, and the uncertainty to expect."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.adjustment import DotImages, Spread, first_guess
from calibration.arrays import Floats
from calibration.camera_checks import distance_uncertainty
from calibration.camera_model import CENTRE, MODELS, ideal_camera, pixel_size, to_pixels, turned
from calibration.camera_trials import CameraUncertainty
from calibration.findings import Refusal
from stages.camera.codes import CameraCode
from stages.camera.dot_errors import DotErrors
from stages.camera.fit import MIN_DOTS
from stages.camera.inputs import camera_uncertainty, fit_sources
from stages.camera.stage_length import with_stage
from stages.camera.target import StageStandard, Target
from stages.criterion import EDGE_BIAS_PX

Pattern = Literal["cross", "row"]

# A step of just under half the field shows each dot in two or three views.
STEP_SHARE = 0.46
# Steps end this far from a whole number of pitches, so that the dots visit new pixels and a reversed axis shows.
STEP_FRACTION = 0.32
STAGGER_PITCHES = 0.11
# What the planner assumes of locating a dot in one view.
DOT_NOISE_PX = 0.002
# A graduation nearer than this share of the field to its border is not counted on.
SCALE_MARGIN_SHARE = 0.04


@dataclass(frozen=True)
class Pass:
    """How one run is taken."""

    back: bool = False
    turned: bool = False
    shift_mm: float = 0.0  # along the stage


def target_positions(field_mm: Floats, pitch_mm: float, views: int, pattern: Pattern = "cross") -> Floats:
    """(views, 2), mm from the middle of the pattern: a row along x, or that and a column along y."""
    wanted = STEP_SHARE * field_mm / pitch_mm
    options = np.floor(wanted)[:, None] + [STEP_FRACTION, 1 - STEP_FRACTION]
    step = pitch_mm * options[[0, 1], np.abs(options - wanted[:, None]).argmin(1)]
    in_column = (views - 1) // 2 if pattern == "cross" else 0
    row = np.arange(views - in_column) - (views - in_column - 1) // 2
    column = np.delete(np.arange(in_column + 1) - in_column // 2, in_column // 2)

    def stagger(count: int) -> Floats:
        return STAGGER_PITCHES * pitch_mm * (np.arange(count) % 3 - 1) * (count > 1)

    along_x = np.column_stack([row * step[0], stagger(len(row))])
    return np.vstack([along_x, np.column_stack([stagger(len(column)), column * step[1]])])


def scale_positions(field_mm: float, pitch_mm: float, length_mm: float) -> Floats:
    """Places along the scale, from graduation 0, at which each field shares two graduations with the next."""
    usable = (1 - 2 * SCALE_MARGIN_SHARE) * field_mm
    if usable < 2 * pitch_mm:
        raise Refusal(CameraCode.FIELD_TOO_SHORT)
    step = max(min(usable - 2 * pitch_mm, STEP_SHARE * field_mm), 0.9 * pitch_mm)
    first, last = usable / 2 - pitch_mm / 2, length_mm - usable / 2 + pitch_mm / 2
    return np.linspace(first, last, math.ceil((last - first) / step) + 1) if last > first else np.array([length_mm / 2])


def expected_camera(
    positions: Floats,
    image_size: tuple[int, int],
    pixel_mm: float,
    target: Target,
    diameter_mm: float,
    *,
    model: str = "full",
    stage: StageStandard | None = None,
    smooth: bool = False,
) -> CameraUncertainty:
    """An ideal camera, with the uncertainty that a calibration from views at these `positions` would leave.

    With `smooth`, none of the target's tolerance shows as scatter; otherwise all of it does.
    """
    camera = ideal_camera(pixel_mm, image_size)
    reach = np.array(image_size) * pixel_mm / 2 - diameter_mm / 2 - 3 * pixel_mm
    turn, side = np.pi / 4 * bool(target.staggered), int(np.linalg.norm(reach) / target.pitch_mm) + 1
    around, views = np.mgrid[-side : side + 1, -side : side + 1].reshape(2, -1).T, []
    for position in positions:
        near = around + np.rint(turned(position[None], -turn) / target.pitch_mm)
        views.append(near[(np.abs(turned(near * target.pitch_mm, turn) - position) <= reach).all(1)])
    if max(map(len, views)) < MIN_DOTS[model] or min(map(len, views)) < 5:
        raise Refusal(CameraCode.FIELD_TOO_FEW_DOTS, needed=MIN_DOTS[model])
    indices, view = np.vstack(views), np.repeat(np.arange(len(views)), list(map(len, views)))
    nominal = turned(indices * target.pitch_mm, turn)
    pixels = to_pixels(camera, nominal - positions[view], np.tile(camera[CENTRE], (len(view), 1)))
    noise = np.full(len(view), DOT_NOISE_PX * pixel_mm)
    dots = DotImages.on_grid(pixels, indices.astype(int), target.pitch_mm, noise, view, one_grid=True)
    fit = first_guess(dots, Spread(target.dot_uncertainty_mm or 0.0), MODELS[model], camera)
    if stage:
        if np.ptp(positions, axis=0).max() < target.pitch_mm:
            raise Refusal(CameraCode.STAGE_NEEDS_TRAVEL)
        fit = with_stage(fit, positions, stage.reading_uncertainty_mm)
    errors = DotErrors(0.0, fit.spread.dot) if smooth else DotErrors(fit.spread.dot)
    return camera_uncertainty(fit, fit_sources(fit, target, errors, stage))


def expected_uncertainty(camera: CameraUncertainty, lengths: Floats) -> Floats:
    """The standard uncertainty in mm of `lengths` along x, centred in the field."""
    pixel_mm, centre = pixel_size(camera.estimate), camera.estimate[CENTRE]
    halves = np.outer(lengths / pixel_mm / 2, [1, 0])
    of_camera = [distance_uncertainty(camera, centre - half, centre[None] + half)[0] for half in halves]
    return np.hypot(of_camera, math.sqrt(2) * EDGE_BIAS_PX * pixel_mm)
