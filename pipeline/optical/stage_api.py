"""The public function that maps the stage."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibration.arrays import Floats
from pipeline.declaration import documented
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.options import (
    DEFAULT_COVERAGE,
    DEFAULT_SEED,
    DEFAULT_TRIALS,
    MonteCarlo,
    StageInputs,
    StageOptions,
)
from pipeline.optical.stage_result import StageResult
from pipeline.readers.frames import FrameSource
from stages.exposures import Progress, no_progress


@documented(StageInputs, StageOptions, MonteCarlo)
def map_stage(
    images: FrameSource | None = None,
    pitch: str | None = None,
    *,
    runs: Sequence[Mapping[str, Any]] = (),
    calibration: CalibrationResult | str | Path | None = None,
    pixel_size: str | None = None,
    pixel_size_uncertainty: str | None = None,
    reference: str | Path,
    reference_common: float = 1.0,
    reference_column: str | None = None,
    reference_meaning: str | None = None,
    reference_sign: str | None = None,
    reference_zero: int | None = None,
    encoding: str | None = None,
    zero: int = 0,
    section: str | None = None,
    section_offset: str | None = None,
    region: Sequence[int] | str | None = None,
    polarity: str = "auto",
    direction: float | str | None = None,
    positions: str | Path | Floats | None = None,
    stage_uncertainty: str,
    temperature: float | None = None,
    temperature_uncertainty: float | None = None,
    expansion: float | None = None,
    expansion_uncertainty: float | None = None,
    thickness: str | None = None,
    support_spacing: str | None = None,
    substrate_length: str | None = None,
    table_flatness: str | None = None,
    supports: str | None = None,
    channel: str | None = None,
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_COVERAGE,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> StageResult:
    """Map the stage's errors along one axis, from frames of a certified scale.

    Nothing is written until the result is saved.

    Parameters
    ----------
    {options}
    progress : function of (label, done, total)
        Called as the work goes on.

    Returns
    -------
    StageResult
        The stage's reading less the true place along the axis, in mm. `measure` takes it as `stage_map`.

    Raises
    ------
    InputError
        If an option, a table or a frame is refused. The message names the cause and the remedy.

    Examples
    --------
    >>> from opticmm import map_stage
    >>> mapped = map_stage(
    ...     "mapped/reference", "0.1 mm", calibration="mapped/results", positions="mapped/reference/positions.csv",
    ...     reference="mapped/certified.csv", stage_uncertainty="30 nm", trials=1000,
    ... )
    >>> 400 < 1e6 * mapped.record.length_error.estimate < 500  # µm/m: the scene's 300, and the slope of its bow
    True
    """
    from pipeline.optical.mapping import map_stage_from

    values = {
        "images": images,
        "pitch": pitch,
        "calibration": calibration,
        "pixel_size": pixel_size,
        "pixel_size_uncertainty": pixel_size_uncertainty,
        "reference": reference,
        "reference_common": reference_common,
        "reference_column": reference_column,
        "reference_meaning": reference_meaning,
        "reference_sign": reference_sign,
        "reference_zero": reference_zero,
        "encoding": encoding,
        "zero": zero,
        "section": section,
        "section_offset": section_offset,
        "region": region,
        "polarity": polarity,
        "direction": direction,
        "positions": positions,
        "stage_uncertainty": stage_uncertainty,
        "temperature": temperature,
        "temperature_uncertainty": temperature_uncertainty,
        "expansion": expansion,
        "expansion_uncertainty": expansion_uncertainty,
        "thickness": thickness,
        "support_spacing": support_spacing,
        "substrate_length": substrate_length,
        "table_flatness": table_flatness,
        "supports": supports,
        "runs": runs,
        "channel": channel,
        "dark": dark,
        "flat": flat,
        "trials": trials,
        "seed": seed,
        "coverage": coverage,
        "digits": digits,
    }
    return map_stage_from(values, progress)
