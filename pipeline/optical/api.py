"""The public functions of the optical job. Lengths are text with a unit, such as "125 um"."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibration.arrays import Floats
from pipeline.declaration import documented
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.measurement_result import MeasurementResult
from pipeline.optical.options import (
    DEFAULT_COVERAGE,
    DEFAULT_SEED,
    DEFAULT_TRIALS,
    CalibrationOptions,
    MeasurementOptions,
    MonteCarlo,
    ScaleInputs,
    TargetInputs,
)
from pipeline.optical.stage_result import StageResult
from pipeline.readers.frames import FrameSource
from stages.exposures import Progress, no_progress


@documented(TargetInputs, CalibrationOptions, MonteCarlo)
def calibrate(
    images: FrameSource,
    pitch: str,
    *,
    dot_tolerance: str | None = None,
    dot_uncertainty: str | None = None,
    pitch_uncertainty: str | None = None,
    pitch_tolerance: str | None = None,
    model: str = "full",
    positions: str | Path | Floats | None = None,
    certified_dots: str | Path | None = None,
    encoding: str | None = None,
    dot_errors: str = "smooth",
    grid: str | None = None,
    stage_uncertainty: str | None = None,
    stage_length_uncertainty: float | str | None = None,
    pixel_aspect: float | None = None,
    pixel_skew: float | None = None,
    temperature: float | None = None,
    temperature_uncertainty: float | None = None,
    expansion: float | None = None,
    expansion_uncertainty: float | None = None,
    images_after: FrameSource | None = None,
    channel: str | None = None,
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_COVERAGE,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> CalibrationResult:
    """Calibrate the camera from frames of a dot-grid target. Nothing is written until the result is saved.

    Parameters
    ----------
    {options}
    progress : function of (label, done, total)
        Called as the work goes on.

    Returns
    -------
    CalibrationResult
        The camera's 13 parameters with their trials. Read its `record.warnings`.

    Raises
    ------
    InputError
        If an option or a frame is refused. The message names the cause and the remedy.

    Examples
    --------
    >>> from opticmm import calibrate
    >>> camera = calibrate("job/target", "125 um", dot_tolerance="0 um", pitch_uncertainty="2 nm", trials=1000)
    >>> round(1000 * camera.record.pixel_size_mm, 2), camera.trials.shape
    (0.98, (1000, 13))
    """
    from pipeline.optical.calibrating import calibrate_from

    values = {
        "images": images,
        "pitch": pitch,
        "dot_tolerance": dot_tolerance,
        "dot_uncertainty": dot_uncertainty,
        "pitch_uncertainty": pitch_uncertainty,
        "pitch_tolerance": pitch_tolerance,
        "model": model,
        "positions": positions,
        "certified_dots": certified_dots,
        "encoding": encoding,
        "dot_errors": dot_errors,
        "grid": grid,
        "stage_uncertainty": stage_uncertainty,
        "stage_length_uncertainty": stage_length_uncertainty,
        "pixel_aspect": pixel_aspect,
        "pixel_skew": pixel_skew,
        "temperature": temperature,
        "temperature_uncertainty": temperature_uncertainty,
        "expansion": expansion,
        "expansion_uncertainty": expansion_uncertainty,
        "images_after": images_after,
        "channel": channel,
        "dark": dark,
        "flat": flat,
        "trials": trials,
        "seed": seed,
        "coverage": coverage,
        "digits": digits,
    }
    return calibrate_from(values, progress)


@documented(ScaleInputs, MeasurementOptions, MonteCarlo)
def measure(
    images: FrameSource | None = None,
    pitch: str | None = None,
    *,
    runs: Sequence[Mapping[str, Any]] = (),
    calibration: CalibrationResult | str | Path | None = None,
    pixel_size: str | None = None,
    pixel_size_uncertainty: str | None = None,
    reference: str | Path | None = None,
    reference_column: str | None = None,
    reference_meaning: str | None = None,
    reference_sign: str | None = None,
    reference_zero: int | None = None,
    encoding: str | None = None,
    hypothesis: str = "trials",
    method: str = "fast",
    zero: int = 0,
    section: str | None = None,
    section_offset: str | None = None,
    region: Sequence[int] | str | None = None,
    polarity: str = "auto",
    direction: float | str | None = None,
    table_step: str | None = None,
    widths: bool = False,
    positions: str | Path | Floats | None = None,
    stage_uncertainty: str | None = None,
    stage_length_uncertainty: float | str | None = None,
    temperature: float | None = None,
    temperature_uncertainty: float | None = None,
    expansion: float | None = None,
    expansion_uncertainty: float | None = None,
    thickness: str | None = None,
    support_spacing: str | None = None,
    substrate_length: str | None = None,
    table_flatness: str | None = None,
    supports: str | None = None,
    abbe_offset: str | None = None,
    abbe_offset_sideways: str | None = None,
    stage_pitch: str | None = None,
    stage_yaw: str | None = None,
    stage_map: StageResult | str | Path | None = None,
    terms: Sequence[Mapping[str, Any]] = (),
    channel: str | None = None,
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_COVERAGE,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> MeasurementResult:
    """Measure a line scale from its frames. Nothing is written until the result is saved.

    Parameters
    ----------
    {options}
    progress : function of (label, done, total)
        Called as the work goes on.

    Returns
    -------
    MeasurementResult
        Each graduation's distance from graduation 0 in mm, with its uncertainty. Read its `record.warnings`.

    Raises
    ------
    InputError
        If an option, a table or a frame is refused. The message names the cause and the remedy.

    Examples
    --------
    >>> from opticmm import measure
    >>> result = measure("job/scale", "0.1 mm", calibration="job/results", trials=1000)
    >>> [(row.index, round(row.estimate_mm, 2)) for row in result.record.distances["trials"]]
    [(1, 0.1), (2, 0.2), (3, 0.3), (4, 0.4)]
    """
    from pipeline.optical.measuring import measure_from

    values = {
        "images": images,
        "pitch": pitch,
        "calibration": calibration,
        "pixel_size": pixel_size,
        "pixel_size_uncertainty": pixel_size_uncertainty,
        "reference": reference,
        "reference_column": reference_column,
        "reference_meaning": reference_meaning,
        "reference_sign": reference_sign,
        "reference_zero": reference_zero,
        "encoding": encoding,
        "hypothesis": hypothesis,
        "method": method,
        "zero": zero,
        "section": section,
        "section_offset": section_offset,
        "region": region,
        "polarity": polarity,
        "direction": direction,
        "table_step": table_step,
        "widths": widths,
        "positions": positions,
        "stage_uncertainty": stage_uncertainty,
        "stage_length_uncertainty": stage_length_uncertainty,
        "temperature": temperature,
        "temperature_uncertainty": temperature_uncertainty,
        "expansion": expansion,
        "expansion_uncertainty": expansion_uncertainty,
        "thickness": thickness,
        "support_spacing": support_spacing,
        "substrate_length": substrate_length,
        "table_flatness": table_flatness,
        "supports": supports,
        "abbe_offset": abbe_offset,
        "abbe_offset_sideways": abbe_offset_sideways,
        "stage_pitch": stage_pitch,
        "stage_yaw": stage_yaw,
        "stage_map": stage_map,
        "runs": runs,
        "terms": terms,
        "channel": channel,
        "dark": dark,
        "flat": flat,
        "trials": trials,
        "seed": seed,
        "coverage": coverage,
        "digits": digits,
    }
    return measure_from(values, progress)
