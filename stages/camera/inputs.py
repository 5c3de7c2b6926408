"""The inputs that each trial of the camera redraws. Their outputs are the 13 parameters, then the fit's amounts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.adjustment import Adjustment
from calibration.arrays import Floats
from calibration.camera_model import CENTRE, LINEAR, NAMES, by_magnification
from calibration.camera_trials import CameraUncertainty, spread_out
from calibration.kinds import Kind, Scope
from calibration.patterns import neighbour_correlation
from calibration.residuals import dot_correlation, shown_spread, widening_for
from calibration.sources import Source
from stages.camera.centre import HELD_WITHIN_PX
from stages.camera.dot_errors import DotErrors
from stages.camera.target import StageStandard, Target
from stages.criterion import EDGE_BIAS_PX

# Beyond this many inputs their sum is normal whatever their shape, and is drawn as such.
MAX_DRAWN_INPUTS = 600
# The standard uncertainty assumed of the angle between the stage's axes, about 4 seconds of arc.
STAGE_SQUARENESS_RAD = 20e-6


def fit_sources(
    fit: Adjustment,
    target: Target,
    errors: DotErrors,
    stage: StageStandard | None,
    magnification_noise: float = 0.0,
    widening: float = 1.0,
) -> list[Source]:
    """`magnification_noise` is the relative standard uncertainty from the frames' changes of scale, and `widening`
    is by how much the errors of locating the dots fail to average out."""
    scale = np.vstack([by_magnification(fit.camera), np.zeros((len(fit.amounts), 1))])
    noise = np.hypot(fit.dots.noise, fit.spread.extra_noise)
    location = fit.gain * np.repeat(noise, 2) * widening
    # A bias in locating the dots that grows smoothly outwards, as uneven light could cause.
    bias = EDGE_BIAS_PX / float(np.sqrt(fit.dots.pixels.var(0).sum()))
    return [
        *errors.sources(fit),
        Source(Kind.DOT_LOCATION, Scope.JOB, np.hstack([location, scale * magnification_noise])),
        *(_of_stage(fit, stage, scale) if stage else target_length_sources(target, scale)),
        Source(Kind.EDGE_MODEL, Scope.JOB, scale * bias),
        *_held_centre(fit),
    ]


def camera_uncertainty(fit: Adjustment, sources: Sequence[Source]) -> CameraUncertainty:
    of_camera = (replace(source, loading=source.loading[: len(NAMES)]) for source in sources)
    drawn = tuple(s.condensed() if s.loading.shape[1] > MAX_DRAWN_INPUTS else s for s in of_camera)
    return CameraUncertainty(fit.camera, fit.free, spread_out(fit.dots.pixels), drawn)


def image_misfit(fit: Adjustment) -> tuple[float, float]:
    """The widening for the errors that may belong to the image, and their smooth part in mm.

    In one view a smooth error of the target and one of the lens look the same; overlapping views part them.
    """
    dots, means = fit.dots, shown_spread(fit).dot_means
    if not dots.shares_dots:
        alike = dot_correlation(fit)
        return widening_for(alike, fit), math.sqrt(np.mean(means**2) * alike.max())
    again = np.bincount(dots.group)[dots.group] > 1
    within = (fit.residuals - means[dots.group])[again]
    alike = neighbour_correlation(np.column_stack([dots.indices, dots.view])[again], within)
    return widening_for(alike, fit), math.sqrt((np.mean(dots.noise**2) + fit.spread.extra_noise**2) * alike.max())


def target_length_sources(target: Target, scale: Floats) -> list[Source]:
    """The errors of the target's size. They leave no residual, and move the outputs along `scale` (outputs, 1)."""
    pitch = (target.pitch_uncertainty_mm or 0) / target.pitch_mm
    sources = [Source(Kind.TARGET_PITCH, Scope.JOB, scale * pitch, target.pitch_shape)]
    if warmth := target.warmth:
        of_temperature, of_expansion = warmth.temperature_uncertainty_k, warmth.expansion_uncertainty_per_k
        linear = np.array([warmth.expansion_per_k * of_temperature, warmth.excess_k * of_expansion])
        sources += [
            Source(Kind.TARGET_TEMPERATURE, Scope.JOB, scale * linear),
            Source(Kind.TARGET_TEMPERATURE, Scope.JOB, scale * of_temperature * of_expansion, "product"),
        ]
    return sources


def _of_stage(fit: Adjustment, stage: StageStandard, scale: Floats) -> list[Source]:
    assert fit.stage
    out_of_square = fit.stage.on_target(fit.poses)[:, ::-1] * STAGE_SQUARENESS_RAD / 2
    squareness = fit.stage_gain @ (out_of_square / fit.stage.noise[:, None]).reshape(-1, 1)
    return [
        Source(Kind.VIEW_POSITIONS, Scope.JOB, np.hstack([fit.stage_gain, squareness])),
        Source(Kind.STAGE_STANDARD, Scope.JOB, scale * stage.length_uncertainty),
    ]


def _held_centre(fit: Adjustment) -> list[Source]:
    if CENTRE[0] in fit.free or fit.free == LINEAR:
        return []
    moves: Floats = replace(fit, free=CENTRE).jacobian[:, :2]
    loading = -(moves.T @ fit.gain.T).T
    loading[CENTRE] = np.eye(2)
    return [Source(Kind.DISTORTION_CENTRE, Scope.JOB, loading * HELD_WITHIN_PX / math.sqrt(3), "rectangular")]
