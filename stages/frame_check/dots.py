"""One frame of the target, checked."""

from dataclasses import dataclass

import numpy as np

from stages.camera import find_views
from stages.dots import DotGrid
from stages.dots.codes import DotCode
from stages.dots.grid import grid_steps
from stages.exposures import Exposure, no_progress
from stages.frame_check.verdicts import Verdict, judge_dot_coverage, judge_focus, judge_target_turn


@dataclass(frozen=True)
class CheckedDots:
    grid: DotGrid
    verdicts: tuple[Verdict, ...]  # on focus, turn and coverage
    linear: tuple[float, ...]  # kinv_11, kinv_12 and kinv_22 of the camera that makes the grid square


def check_dots(exposure: Exposure, size: tuple[int, int], pitch_mm: float) -> CheckedDots:
    """Find the dots as a calibration does, and raise its refusal where there are none.

    `pitch_mm` is between nearest neighbours.
    """
    grid = find_views([exposure], size, pitch_mm, no_progress)[0][0].grid
    on_grid = [reason != DotCode.DOT_OFF_GRID for reason in grid.reasons]
    steps = grid_steps(grid.indices[on_grid], grid.centres[on_grid])
    (k11, _), (k12, k22) = (pitch_mm * np.linalg.cholesky(np.linalg.inv(steps.T @ steps))).tolist()
    verdicts = (
        judge_focus(grid.blur_px, 2 * grid.radius_px),
        judge_target_turn(steps[0]),
        judge_dot_coverage(grid.centres[grid.usable], grid.pitch_px, size[::-1]),
    )
    return CheckedDots(grid, verdicts, (k11, k12, -k22))
