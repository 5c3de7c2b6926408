"""The inputs that each trial of the camera redraws, sized by what was stated and what the residuals show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment import Adjustment
from calibration.arrays import Floats
from calibration.camera_model import CENTRE, LINEAR, pixel_size
from calibration.camera_trials import CameraUncertainty, spread_out
from calibration.findings import Finding
from calibration.kinds import Kind, Scope
from calibration.residuals import Shown, dot_correlation, neighbour_correlation, shown_spread, widening_for
from calibration.sources import Source, chance_of_excess
from stages.camera.centre import HELD_WITHIN_PX
from stages.camera.codes import CameraCode
from stages.camera.target import Target
from stages.camera.views import View
from stages.criterion import EDGE_BIAS_PX

# Beyond this many inputs their sum is normal whatever their shape, and is drawn as such.
MAX_DRAWN_INPUTS = 600
# Residuals this improbable under the stated inputs contradict them.
CONTRADICTION = 0.01


@dataclass(frozen=True)
class CameraInputs:
    uncertainty: CameraUncertainty
    dot_uncertainty_mm: float
    correlation: float  # between the errors of neighbouring dots
    unmodelled_mm: float  # a smooth error that the residuals show and the model does not follow
    findings: list[Finding]


def camera_inputs(fit: Adjustment, target: Target, views: Sequence[View], *, repeats: int) -> CameraInputs:
    """`repeats` is how often the same dots may have been counted as new ones."""
    sightings, shown = fit.sightings, shown_spread(fit)
    alike = dot_correlation(fit, target.pitch_mm, one_grid=repeats == 1)
    noise = np.hypot(sightings.noise, fit.spread.extra_noise)
    dots, size, findings = _dot_positions(fit, target, shown, widening_for(alike, fit), repeats)

    # In one view a smooth error of the target and one of the lens look the same; overlapping views part them.
    in_image, scatter = alike, float(np.sqrt(np.mean(shown.dot_means**2)))
    if sightings.shares_dots:
        indices = np.rint(sightings.nominal / target.pitch_mm).astype(int)
        again = np.bincount(sightings.group)[sightings.group] > 1
        within = (fit.residuals - shown.dot_means[sightings.group])[again]
        in_image = neighbour_correlation(np.column_stack([indices, sightings.view])[again], within)
        scatter = float(np.sqrt(np.mean(noise**2)))
    if alike.any():
        findings.append(Finding(CameraCode.DOTS_CORRELATED, correlation=alike.max()))
    location = fit.gain * np.repeat(noise, 2) * widening_for(in_image, fit)
    magnification = math.hypot(*(view.magnification_noise for view in views)) / len(views)
    sources = [
        dots,
        Source(Kind.DOT_LOCATION, Scope.JOB, np.hstack([location, _magnification(fit) * magnification])),
        *scale_sources(fit, target),
        *_held_centre(fit),
    ]
    drawn = tuple(s.condensed() if s.loading.shape[1] > MAX_DRAWN_INPUTS else s for s in sources)
    return CameraInputs(
        CameraUncertainty(fit.camera, fit.free, spread_out(sightings.pixels), drawn),
        size,
        float(alike.max()),
        scatter * math.sqrt(in_image.max()),
        findings,
    )


def scale_sources(fit: Adjustment, target: Target) -> list[Source]:
    """The errors that leave no residual, because they pass for magnification."""
    pitch = (target.pitch_uncertainty_mm or 0) / target.pitch_mm
    # A bias in locating the dots that grows smoothly outwards, as uneven light could cause.
    bias = EDGE_BIAS_PX / float(np.sqrt(fit.sightings.pixels.var(0).sum()))
    return [
        Source(Kind.TARGET_PITCH, Scope.JOB, _magnification(fit) * pitch, target.pitch_shape),
        Source(Kind.EDGE_MODEL, Scope.JOB, _magnification(fit) * bias),
    ]


def _magnification(fit: Adjustment) -> Floats:
    """(13, 1): the parameters' change with a relative change of scale."""
    return np.where(np.isin(np.arange(13), LINEAR), fit.camera, 0)[:, None]


def _dot_positions(
    fit: Adjustment, target: Target, shown: Shown, widening: float, repeats: int
) -> tuple[Source, float, list[Finding]]:
    """The source, its standard deviation, and a warning where the residuals contradict what was stated."""
    stated, findings = target.dot_uncertainty_mm, []
    dof = max(1.0, shown.dot_dof / repeats)
    from_residuals = stated is None
    if stated is not None:
        noise = float(np.mean(1 / fit.dot_weights))
        from_residuals = bool(
            chance_of_excess((shown.spread.dot**2 + noise) / (stated**2 + noise), dof) < CONTRADICTION
        )
        if from_residuals and shown.spread.dot > EDGE_BIAS_PX * pixel_size(fit.camera):
            findings.append(Finding(CameraCode.DOTS_BEYOND_TOLERANCE, shown_mm=shown.spread.dot, stated_mm=stated))
    size = max(stated or 0.0, shown.spread.dot * widening)
    # However the views' dots coincide, the variance of a sum is at most `repeats` times that of independent terms.
    loading = fit.summed_by_dot(fit.gain.T).T * size * math.sqrt(repeats)
    if from_residuals:
        return Source(Kind.DOT_POSITIONS, Scope.JOB, loading, "normal", dof), size, findings
    return Source(Kind.DOT_POSITIONS, Scope.JOB, loading, target.dot_shape), size, findings


def _held_centre(fit: Adjustment) -> list[Source]:
    if CENTRE[0] in fit.free or fit.free == LINEAR:
        return []
    moves: Floats = replace(fit, free=CENTRE).jacobian[:, :2]
    loading = -(moves.T @ fit.gain.T).T
    loading[CENTRE] = np.eye(2)
    return [Source(Kind.DISTORTION_CENTRE, Scope.JOB, loading * HELD_WITHIN_PX / math.sqrt(3), "rectangular")]
