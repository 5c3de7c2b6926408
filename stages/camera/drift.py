"""The change of magnification between frames of the target taken before the scale and after it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import NAMES, by_magnification, by_parameter, magnified, to_world
from calibration.camera_trials import CameraUncertainty
from calibration.findings import Finding, Refusal
from calibration.kinds import Kind, Scope
from calibration.smooth_errors import SLOPE
from calibration.sources import Source
from stages.camera.codes import CameraCode
from stages.camera.dot_errors import DotErrors
from stages.camera.views import View

# The same dots are looked for this many pitches from where they stood, in this many of the earlier views.
REACH_PITCHES = 3
VIEWS_TRIED = 50
MIN_SHARED_DOTS, MIN_SHARED_SHARE = 5, 0.6
# Set against themselves, the dots' own errors cancel: less than this share is left of what other dots leave.
SAME_DOTS_SHARE = 0.25
SIGNIFICANT = 3.0  # standard uncertainties
# More than this is no drift, but another setting of the lens.
MAX_DRIFT = 0.01


@dataclass(frozen=True)
class Drift:
    change: float  # relative: by how much larger the image was afterwards
    uncertainty: float
    same_dots: bool
    applied: bool = True


def with_drift(
    camera: CameraUncertainty, before: Sequence[View], after: Sequence[View], errors: DotErrors
) -> tuple[CameraUncertainty, Drift, list[Finding]]:
    """The camera midway between the two sets. The scale may have been measured at any time between them."""
    changes = [_change(camera, before, view, errors) for view in after]
    best = [each for each in changes if each.same_dots] or changes
    # Later views may well show the same dots as each other, so their number earns nothing.
    change, uncertainty = np.mean([(each.change, each.uncertainty) for each in best], axis=0).tolist()
    drift = Drift(change, uncertainty, best[0].same_dots)
    if abs(drift.change) > MAX_DRIFT:
        raise Refusal(
            CameraCode.TWO_MAGNIFICATIONS, frames=after[0].names, first=before[0].names[0], change=drift.change
        )
    own = math.sqrt(sum(np.sum(source.loading[0] ** 2) for source in camera.sources)) / abs(camera.estimate[0])
    findings = []
    if not drift.same_dots and drift.uncertainty > own:
        findings.append(Finding(CameraCode.DRIFT_UNRESOLVED, uncertainty=drift.uncertainty))
        if abs(drift.change) < SIGNIFICANT * drift.uncertainty:
            return camera, replace(drift, applied=False), findings
    estimate = magnified(camera.estimate, 1 / (1 + drift.change / 2))
    scale = by_magnification(estimate)
    added = (
        Source(Kind.MAGNIFICATION_DRIFT, Scope.JOB, scale * drift.change / math.sqrt(12), "rectangular"),
        Source(Kind.MAGNIFICATION_DRIFT, Scope.JOB, scale * drift.uncertainty / 2),
    )
    return replace(camera, estimate=estimate, sources=camera.sources + added), drift, findings


def _change(camera: CameraUncertainty, before: Sequence[View], later: View, errors: DotErrors) -> Drift:
    indices, pixels = _dots(later)
    seen = _world(camera, pixels)
    tried = []
    for view in before[:: -(-len(before) // VIEWS_TRIED)]:
        earlier_indices, earlier_pixels = _dots(view)
        earlier = _world(camera, earlier_pixels)
        nearest = np.argmin(np.abs(earlier - seen[len(seen) // 2]))
        rows = np.full(np.maximum(earlier_indices.max(0), indices.max(0)) + 1, -1)
        rows[tuple(earlier_indices.T)] = np.arange(len(earlier))
        for step in np.ndindex(2 * REACH_PITCHES + 1, 2 * REACH_PITCHES + 1):
            wanted = indices - indices[len(seen) // 2] + earlier_indices[nearest] + step - REACH_PITCHES
            twins = np.where(((wanted >= 0) & (wanted < rows.shape)).all(1), rows[tuple((wanted % rows.shape).T)], -1)
            if (both := twins >= 0).sum() >= max(MIN_SHARED_DOTS, MIN_SHARED_SHARE * len(seen)):
                left = _similarity(earlier[twins[both]], seen[both])[1]
                tried.append((left, view, earlier_pixels[twins[both]], pixels[both]))
    if tried:
        left, view, first, second = min(tried, key=lambda each: each[0])
        if left < SAME_DOTS_SHARE * np.median([each[0] for each in tried]):
            return _of_same_dots(camera, first, second, math.hypot(view.magnification_noise, later.magnification_noise))

    def size(view: View) -> float:
        on_grid, centres = _dots(view)
        return _similarity(on_grid @ [1, 1j], _world(camera, centres))[0]

    noise = float(np.median(later.grid.noise_px[later.grid.usable])) * abs(camera.estimate[0])
    of_dots = math.hypot(errors.independent_mm, noise) / np.linalg.norm(seen - seen.mean())
    of_smooth = SLOPE * errors.smooth_mm / max(np.ptp(seen.real), np.ptp(seen.imag))
    uncertainty = math.hypot(of_dots, of_smooth, later.magnification_noise) * math.sqrt(1 + 1 / len(before))
    return Drift(size(later) / float(np.mean([size(view) for view in before])) - 1, uncertainty, False)


def _of_same_dots(camera: CameraUncertainty, first: Floats, second: Floats, unsteadiness: float) -> Drift:
    """From the same dots' pixels then and now. Where they stand elsewhere in the frame, the camera's errors enter."""
    earlier = _world(camera, first)
    factor, left = _similarity(earlier, _world(camera, second))
    arms = earlier - earlier.mean()
    slopes = np.subtract(*(by_parameter(camera.estimate, each, list(range(len(NAMES)))) for each in (second, first)))
    sensitivity = np.einsum("an,nap->p", [arms.real, arms.imag], slopes) / np.vdot(arms, arms).real
    of_camera = math.sqrt(sum(np.sum((sensitivity @ source.loading) ** 2) for source in camera.sources))
    return Drift(factor - 1, math.hypot(left / np.linalg.norm(arms), of_camera, unsteadiness), True)


def _similarity(source: Floats, target: Floats) -> tuple[float, float]:
    """The scale that takes one set of complex points to the other, and the standard deviation that it leaves."""
    source, target = source - source.mean(), target - target.mean()
    factor = np.vdot(source, target) / np.vdot(source, source)
    return float(abs(factor)), float(np.linalg.norm(target - factor * source) / math.sqrt(2 * len(source) - 4))


def _dots(view: View) -> tuple[Ints, Floats]:
    indices = view.grid.indices[view.grid.usable]
    return indices - indices.min(0), view.grid.centres[view.grid.usable]


def _world(camera: CameraUncertainty, pixels: Floats) -> Floats:
    return to_world(camera.estimate, pixels) @ [1, 1j]
