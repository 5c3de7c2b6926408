"""Views of the target: the frames of one pose, averaged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.findings import Finding, Refusal, naming
from stages.camera.codes import CameraCode
from stages.camera.magnifications import two_magnifications
from stages.clipping import is_clipped_around
from stages.dots import DotGrid, find_dot_grid
from stages.dots.codes import DotCode
from stages.exposures import (
    Exposure,
    Progress,
    clipping_findings,
    focus_findings,
    in_parallel,
    sharp_frames,
)
from stages.luminance import normalise

MAX_VIEWS = 400
# Frames are of one pose if they lie within this shift, and their dots then agree to noise.
SAME_POSE_PX = 2.0
SAME_DOTS_PX = 0.15
SAME_DOTS_IN_NOISE = 6.0
SAME_POSITION_PITCHES = 0.25


@dataclass(frozen=True)
class View:
    names: tuple[str, ...]
    grid: DotGrid  # its centres and their noise are those of the frames' mean
    magnification_noise: float  # relative standard uncertainty from the frames' changes of scale
    stage_mm: Floats | None


def find_views(
    exposures: Sequence[Exposure], image_size: tuple[int, int], pitch_mm: float, progress: Progress
) -> tuple[list[View], list[Finding]]:
    """Find the dots in each frame and average the frames of each pose. Returns the views, and findings."""
    found = in_parallel(_find_dots, exposures, "Finding dots", progress, image_size[0] * image_size[1])
    grids = [grid for grid, _ in found]
    findings = clipping_findings([each.name for each, (_, clipped) in zip(exposures, found, strict=True) if clipped])
    named = [finding.about(each.name) for each, grid in zip(exposures, grids, strict=True) for finding in grid.findings]
    findings += {finding.code: finding for finding in reversed(named)}.values()
    sharp = sharp_frames([each.name for each in exposures], np.array([g.blur_px for g in grids]), findings)
    poses: list[list[tuple[Exposure, DotGrid, Floats]]] = []
    for exposure, grid in (pair for pair, keep in zip(zip(exposures, grids, strict=True), sharp, strict=True) if keep):
        for pose in reversed(poses):
            first, reference, _ = pose[0]
            if first.stage_mm and exposure.stage_mm:
                apart = np.linalg.norm(np.subtract(first.stage_mm, exposure.stage_mm))
                if apart > SAME_POSITION_PITCHES * pitch_mm:
                    continue
            if (matches := _same_pose(reference, grid)) is not None:
                pose.append((exposure, grid, matches))
                break
        else:
            poses.append([(exposure, grid, np.where(grid.usable, np.arange(len(grid.centres)), -1))])
        if len(poses) > MAX_VIEWS:
            raise Refusal(CameraCode.TOO_MANY_POSES, limit=MAX_VIEWS)
    views = [_average(pose, findings) for pose in poses]
    if len(views) > 1 and views[0].stage_mm is None:
        largest = max(views, key=lambda view: len(view.names))
        moved = [name for view in views if view is not largest for name in view.names]
        findings.append(Finding(CameraCode.TARGET_MOVED, frames=moved, first=largest.names[0], views=len(views)))
    blur, radius = np.median([[view.grid.blur_px, view.grid.radius_px] for view in views], axis=0)
    return views, findings + focus_findings("dots", blur, 2 * radius)


def _find_dots(exposure: Exposure) -> tuple[DotGrid, bool]:
    grey, clipped = exposure.read()
    with naming(exposure.name):
        luminance = normalise(grey)
        try:
            grid = find_dot_grid(luminance)
        except Refusal as refusal:
            from stages.graduations import shows_graduations

            if refusal.code == DotCode.NO_GRID and shows_graduations(luminance):
                raise Refusal(CameraCode.SCALE_FOR_TARGET) from None
            raise
    return grid, is_clipped_around(clipped, grey.shape, *grid.surroundings)


def _same_pose(reference: DotGrid, grid: DotGrid) -> Ints | None:
    """For each dot of `reference`, its usable twin in `grid` or -1; None if the target has moved."""
    usable = np.flatnonzero(grid.usable)
    # Each dot claims the cells round it, which are too small to reach its neighbours' cells.
    cell = grid.pitch_px / 5
    here, there = ((centres / cell).astype(int) + 2 for centres in (reference.centres, grid.centres[usable]))
    owners = np.full(np.maximum(here.max(0), there.max(0)) + 2, -1)
    for step in np.ndindex(3, 3):
        owners[tuple((there + step - 1).T)] = usable
    matches = owners[tuple(here.T)]
    both = (matches >= 0) & reference.usable
    if both.sum() < 0.6 * reference.usable.sum():
        return None
    moves = grid.centres[matches[both]] - reference.centres[both]
    shift = np.median(moves, axis=0)
    # After a move by whole pitches, other dots with other errors stand in the same places.
    # A change of scale is no move.
    arms = reference.centres[both] - reference.centres[both].mean(0)
    moves -= arms * np.sum(moves * arms) / np.sum(arms**2)
    scatter = np.median(np.linalg.norm(moves - np.median(moves, axis=0), axis=1))
    agreed = max(SAME_DOTS_PX, SAME_DOTS_IN_NOISE * np.median(grid.noise_px[usable]))
    return matches if np.linalg.norm(shift) < SAME_POSE_PX and scatter < agreed else None


def _average(pose: list[tuple[Exposure, DotGrid, Floats]], findings: list[Finding]) -> View:
    exposures, reference = [exposure for exposure, _, _ in pose], pose[0][1]
    names = tuple(exposure.name for exposure in exposures)
    stage = np.mean([each.stage_mm or (0, 0) for each in exposures], 0) if exposures[0].stage_mm else None
    if len(pose) == 1:
        return View(names, reference, 0.0, stage)
    seen = np.array([matches >= 0 for _, _, matches in pose]) & reference.usable
    moves = np.array([grid.centres[matches] - reference.centres for _, grid, matches in pose]) * seen[..., None]
    counts = np.maximum(seen.sum(0), 1)
    variance = (np.array([grid.noise_px[matches] ** 2 for _, grid, matches in pose]) * seen).sum(0) / counts

    # Each frame's own drift and change of scale are no error of a dot.
    arms = (reference.centres - reference.centres[reference.usable].mean(0)) * seen[..., None]
    shifts = moves.sum(1, keepdims=True) / seen.sum(1)[:, None, None]
    scales = ((moves - shifts) * arms).sum((1, 2)) / (arms**2).sum((1, 2))
    moves -= (shifts - shifts.mean(0)) * seen[..., None] + (scales - scales.mean())[:, None, None] * arms
    mean_move = moves.sum(0) / counts[:, None]
    squares = (((moves - mean_move) * seen[..., None]) ** 2).sum((0, 2))
    steady = seen.sum(0) > len(pose) / 2
    scatter = np.median(squares[steady] / np.maximum(2 * counts[steady] - 2 - 2 / 3, 2 / 3))
    variance += max(0.0, scatter - float(np.median(variance[steady])))
    from_noise = np.median(variance[steady]) / (arms[0] ** 2).sum()
    magnification = np.sqrt(max(0.0, scales.var(ddof=1) - from_noise) / len(pose))
    for zoom in two_magnifications(names, scales, float(np.sqrt(2 * from_noise))):
        findings.append(zoom)
        magnification = abs(zoom.figures["change"]) / 2

    reasons = [
        reason or ("" if enough else DotCode.DOT_RARELY_FOUND)
        for reason, enough in zip(reference.reasons, steady, strict=True)
    ]
    grid = replace(
        reference,
        centres=reference.centres + mean_move,
        noise_px=np.sqrt(variance / counts),
        reasons=tuple(reasons),
    )
    return View(names, grid, float(magnification), stage)
