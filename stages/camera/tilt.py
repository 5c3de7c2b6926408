"""A tilted target and oblong pixels look alike. Where the pixels' shape is stated, the rest is tilt."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from calibration import special
from calibration.arrays import Floats
from calibration.camera_model import LINEAR, NAMES, tie_origin
from calibration.camera_trials import CameraUncertainty
from calibration.findings import Finding
from calibration.kinds import Kind, Scope
from calibration.sources import Source
from stages.camera.codes import CameraCode
from stages.camera.target import PixelShape

# The chance of calling square pixels oblong, or a level target tilted.
FALSE_ALARM = 0.001
# Optics that image the two directions a little differently make this much of the pixels' shape.
SHAPE_FLOOR = 2e-5
# Scatter alone gives a chi-square of 2, and would pass for tilt, which can only shorten. Up to this, none is removed.
SCATTER_CHI_SQUARE = 4.0
# Beyond this a target is seldom in focus all over, and another cause is likelier.
MAX_TILT_DEG = 8.0
# These are a sensor's own matrix, binned or not, which has no skew.
MATRIX_ASPECTS = (0.5, 1.0, 2.0)
# Skew beside oblong pixels is taken as the camera's; this is the chance that it is the target's tilt instead.
SKEW_IS_TILT = 0.25


@dataclass(frozen=True)
class Levelled:
    camera: CameraUncertainty
    tilt_deg: float | None = None  # that was removed, where it is significant
    findings: list[Finding] = field(default_factory=list)


def shape_of(camera: Floats) -> Floats:
    """The pixels' aspect and skew."""
    return np.array([-camera[3], camera[1]]) / camera[0]


def levelled(camera: CameraUncertainty, stated: PixelShape | None, along: Floats | None = None) -> Levelled:
    """Remove the target's tilt, or warn of it. `along` is a direction in which the stage gave the length."""
    if stated is None:
        return Levelled(camera, findings=shape_findings(camera, None))
    skew = 0.0 if stated.skew is None and stated.aspect in MATRIX_ASPECTS else stated.skew
    chi_square, chance = departure(camera, stated.aspect, skew)
    share = max(0.0, 1 - (SCATTER_CHI_SQUARE / max(chi_square, 1e-9)) ** 2)

    def level(parameters: Floats) -> Floats:
        return parameters + share * (_untilted(parameters, stated.aspect, skew, along)[0] - parameters)

    estimate, sensitivity = level(camera.estimate), np.eye(len(NAMES))
    for column in LINEAR if share else ():
        step = 1e-8 * camera.estimate[0] * np.eye(len(NAMES))[column]
        sensitivity[:, column] = (level(camera.estimate + step) - estimate) / step[column]
    sources = [source.through(sensitivity) for source in camera.sources]
    if skew is None and departure(camera, shape_of(camera.estimate)[0], 0.0)[1] < 10 * FALSE_ALARM:
        otherwise = _untilted(camera.estimate, stated.aspect, 0.0, along)[0] - estimate
        sources.append(Source(Kind.TARGET_TILT, Scope.JOB, otherwise[:, None] * math.sqrt(SKEW_IS_TILT)))
    result = replace(camera, estimate=tie_origin(estimate), sources=tuple(sources))
    if chance > FALSE_ALARM:
        return Levelled(result)
    tilt, findings = _untilted(camera.estimate, stated.aspect, skew)[1], []
    if _untilted(camera.estimate, 1 / stated.aspect, skew)[1] < tilt / 3:
        findings.append(Finding(CameraCode.ASPECT_INVERTED, aspect=stated.aspect, tilt_deg=tilt))
    elif tilt > MAX_TILT_DEG:
        findings.append(Finding(CameraCode.STEEP_TILT, tilt_deg=tilt))
    return Levelled(result, tilt, findings)


def shape_findings(camera: CameraUncertainty, stated: PixelShape | None) -> list[Finding]:
    """A warning if the pixels come out significantly other than stated, or than square."""
    aspect, skew = shape_of(camera.estimate)
    if stated:
        if departure(camera, stated.aspect, stated.skew)[1] > FALSE_ALARM:
            return []
        return [Finding(CameraCode.ASPECT_AGAINST_STAGE, aspect=aspect, skew=skew, stated=stated.aspect)]
    if departure(camera, 1.0, 0.0)[1] > FALSE_ALARM:
        return []
    tilt = _untilted(camera.estimate, 1.0, 0.0)[1]
    oblong = 1 / math.cos(math.radians(tilt)) - 1
    return [Finding(CameraCode.OBLONG_PIXELS, oblong=oblong, aspect=aspect, skew=skew, tilt_deg=tilt)]


def departure(camera: CameraUncertainty, aspect: float, skew: float | None) -> tuple[float, float]:
    """Chi-square of the pixels' shape against this one, and its chance. A skew of None is not tested."""
    shape, tested = shape_of(camera.estimate), 1 if skew is None else 2
    slopes = (np.array([[-shape[0], 0, -1], [-shape[1], 1, 0]]) / camera.estimate[0])[:tested]
    loadings = [slopes @ source.loading[LINEAR] for source in camera.sources]
    covariance = sum((each @ each.T for each in loadings), SHAPE_FLOOR**2 * np.eye(tested))
    apart = (shape - [aspect, skew or 0.0])[:tested]
    chi_square = float(apart @ np.linalg.solve(covariance, apart))
    dof = min(1e6, *(source.dof for source in camera.sources))
    return chi_square, float(special.fdtrc(tested, dof, chi_square / tested))


def _untilted(camera: Floats, aspect: float, skew: float | None, along: Floats | None = None) -> tuple[Floats, float]:
    """The camera with pixels of this shape, and the tilt in degrees that made them look otherwise."""
    skew = shape_of(camera)[1] if skew is None else skew
    stretch = np.array([[camera[0], camera[1]], [0, camera[3]]]) @ np.linalg.inv([[1, skew], [0, -aspect]])
    # Foreshortened dots make the pixels look larger; along the tilt's axis they look as they are.
    most, least = np.linalg.svd(stretch, compute_uv=False)
    width = least if along is None else 1 / np.linalg.norm(np.linalg.solve(stretch, along))
    level = camera.copy()
    level[LINEAR] = width * np.array([1, skew, -aspect])
    return level, math.degrees(math.acos(least / most))
