"""Match the dots seen to the target: which dot is which, where it is certified to lie, and which piece holds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment import Adjustment, DotImages, Spread, first_guess
from calibration.arrays import Ints, Mask
from calibration.camera_model import MODELS, ideal_camera, turned
from calibration.findings import Finding, Refusal
from calibration.outliers import reject_outliers
from calibration.residuals import reweighted
from stages.camera.certified import certified_grid, match_certified
from stages.camera.codes import CameraCode
from stages.camera.identify import identify_dots
from stages.camera.magnifications import views_magnified
from stages.camera.seams import Seam, find_seams, seam_terms
from stages.camera.target import Target
from stages.camera.views import View

# No dot is located better than this; it keeps the weights finite for a noise-free frame.
MIN_NOISE_PX = 2e-4
# Rows of nearest dots turned further than this from the frame's sides lie nearer to its diagonals.
DIAGONAL_DEG = 22.5


@dataclass(frozen=True)
class Matching:
    target: Target  # with what its certificate adds
    dots: DotImages  # every usable one
    entered: Mask  # those that the fit may use
    fit: Adjustment  # without its outliers
    quarters: Ints  # (views,): the turns, and then
    offsets: Ints  # (views, 2): the shifts, that bring each view's indices onto the common grid
    one_grid: bool  # the positions told which dot is which
    seams: list[Seam]
    findings: list[Finding]


def match_target(views: Sequence[View], image_size: tuple[int, int], target: Target, model: str) -> Matching:
    certified = None if target.certified_mm is None else certified_grid(target.certified_mm, target.pitch_mm)
    if certified:
        target = replace(target, pitch_mm=certified.pitch_mm)
    stated, pitch = target.dot_uncertainty_mm or 0.0, target.pitch_mm * target.expansion
    size = pitch / float(np.median([view.grid.pitch_px for view in views]))
    dots, names = _dot_images(views, pitch, size), [view.names[0] for view in views]
    start = first_guess(dots, Spread(max(stated, size)), MODELS[model], ideal_camera(size, image_size))
    whole = reweighted(start, stated)
    findings = _layout_findings(whole, target)

    identified = None
    if len(views) > 1 and views[0].stage_mm is not None:
        try:
            positions = np.array([view.stage_mm for view in views])
            identified = identify_dots(reject_outliers(whole, stated)[0], positions, names, pitch)
        except Refusal:
            # With another pitch or magnification, no position fits.
            for cause in findings + views_magnified(whole, names, stated):
                raise Refusal(cause.code, **cause.figures) from None
            raise
        if identified is None:
            if certified:
                raise Refusal(CameraCode.VIEWS_CONTRADICT)
            findings.append(Finding(CameraCode.POSITIONS_UNUSED))
    quarters, offsets = identified or (np.zeros(len(views), dtype=int), np.zeros((len(views), 2), dtype=int))
    if identified:
        indices = reindexed(dots.indices, quarters[dots.view], offsets[dots.view])
        offsets, indices = offsets - indices.min(0), indices - indices.min(0)
        dots = DotImages.on_grid(dots.pixels, indices, pitch, dots.noise, dots.view, one_grid=True)
        # Single views show little of a smooth error. Started from that, the fit would blame the images for it.
        whole = reweighted(first_guess(dots, start.spread, whole.free, whole.camera), stated)
    findings += views_magnified(whole, names, stated)

    seams = [] if certified else find_seams(whole, stated)
    if seams:
        whole = whole.with_terms(seam_terms(seams, dots))
    dots, entered = whole.dots, np.ones(len(dots), dtype=bool)
    fit, _ = reject_outliers(whole, stated)
    if certified:
        if len(views) > 1 and not identified:
            raise Refusal(CameraCode.CERTIFIED_NEED_POSITIONS)
        if (match := match_certified(replace(fit, dots=dots), certified)) is None:
            target = replace(target, dot_uncertainty_mm=math.hypot(stated, certified.scatter_mm), dot_shape="normal")
            findings.append(Finding(CameraCode.CERTIFIED_UNMATCHED, scatter_mm=certified.scatter_mm))
        else:
            dots, entered = replace(dots, nominal=dots.nominal + match[0]), match[1]
            fit, _ = reject_outliers(replace(fit, dots=dots.only(entered)), stated)
    return Matching(target, dots, entered, fit, quarters, offsets, identified is not None, seams, findings)


def reindexed(indices: Ints, quarters: Ints, offsets: Ints) -> Ints:
    return np.rint(turned(indices, quarters * np.pi / 2)).astype(int) + offsets


def _dot_images(views: Sequence[View], pitch_mm: float, pixel_mm: float) -> DotImages:
    grids = [(view.grid, view.grid.usable) for view in views]
    noise = np.concatenate([grid.noise_px[usable] for grid, usable in grids])
    # A dot whose few residuals happen to be small has earned no extra weight.
    noise = np.maximum(noise, max(float(np.median(noise)), MIN_NOISE_PX))
    pixels = np.vstack([grid.centres[usable] for grid, usable in grids])
    indices = np.vstack([grid.indices[usable] for grid, usable in grids])
    view = np.repeat(np.arange(len(grids)), [usable.sum() for _, usable in grids])
    return DotImages.on_grid(pixels, indices, pitch_mm, noise * pixel_mm, view, one_grid=False)


def _layout_findings(fit: Adjustment, target: Target) -> list[Finding]:
    """A staggered grid is a square one turned by 45°, so only the user can tell which pitch was meant."""
    angle = abs((math.degrees(fit.poses[0, 0]) + 45) % 90 - 45)
    if target.staggered is None and angle > DIAGONAL_DEG:
        return [Finding(CameraCode.DIAGONAL_GRID, angle_deg=angle)]
    if target.staggered and angle < DIAGONAL_DEG:
        return [Finding(CameraCode.NOT_STAGGERED)]
    return []
