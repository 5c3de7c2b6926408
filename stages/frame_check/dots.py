"""One frame of the target, checked."""

from dataclasses import dataclass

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


def check_dots(exposure: Exposure, size: tuple[int, int], pitch_mm: float) -> CheckedDots:
    """Find the dots as a calibration does, and raise its refusal where there are none."""
    grid = find_views([exposure], size, pitch_mm, no_progress)[0][0].grid
    on_grid = [reason != DotCode.DOT_OFF_GRID for reason in grid.reasons]
    verdicts = (
        judge_focus(grid.blur_px, 2 * grid.radius_px),
        judge_target_turn(grid_steps(grid.indices[on_grid], grid.centres[on_grid])[0]),
        judge_dot_coverage(grid.centres[grid.usable], grid.pitch_px, size[::-1]),
    )
    return CheckedDots(grid, verdicts)
