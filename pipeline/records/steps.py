"""Which graduations a table at chosen steps lists."""

import math
from collections.abc import Sequence

from calibration.errors import InputError


def lines_in_step(step_mm: float, pitch_mm: float) -> int:
    lines = step_mm / pitch_mm
    if not 0.5 < lines < 2**31 or not math.isclose(lines, round(lines), rel_tol=1e-6):
        raise InputError(
            f"The table step of {step_mm:g} mm is not a whole number of pitches of {pitch_mm:g} mm. Give a multiple, "
            f"such as {10 * pitch_mm:g} mm."
        )
    return round(lines)


def at_steps(indices: Sequence[int], step_mm: float | None, pitch_mm: float) -> set[int]:
    """The multiples of the step, and the scale's two ends; all of `indices` without a step."""
    lines = lines_in_step(step_mm, pitch_mm) if step_mm else 1
    ends = min(0, *indices), max(0, *indices)
    return {index for index in indices if index % lines == 0 or index in ends}
