"""The public functions of the optical job. Lengths are text with a unit, such as "125 um"."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibration.arrays import Floats
from calibration.coverage import DEFAULT_PROBABILITY
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.footage import Sources
from pipeline.optical.measurement_result import MeasurementResult
from pipeline.optical.options import (
    DEFAULT_SEED,
    DEFAULT_TRIALS,
    CalibrationOptions,
    MeasurementOptions,
    MonteCarlo,
    checked,
)
from pipeline.readers.frames import FrameSource
from stages.exposures import Progress, no_progress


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
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_PROBABILITY,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> CalibrationResult:
    """Calibrate the camera from frames of a dot-grid target: a folder, files or arrays.

    The arguments are the options of `opticmm calibrate`. `positions` may also be an array (frames, 2) in mm.
    Nothing is written until the result is saved.
    """
    from pipeline.optical.calibrating import run_calibration

    options, sampling = _options(CalibrationOptions, locals()), _options(MonteCarlo, locals())
    sources = Sources(images, dark, flat, positions)
    return run_calibration(sources, options, sampling, certified_dots=certified_dots, progress=progress)


def measure(
    images: FrameSource,
    pitch: str,
    *,
    calibration: CalibrationResult | str | Path | None = None,
    pixel_size: str | None = None,
    reference: str | Path | None = None,
    hypothesis: str = "trials",
    method: str = "fast",
    zero: int = 0,
    section: str | None = None,
    section_offset: str | None = None,
    region: Sequence[int] | str | None = None,
    positions: str | Path | Floats | None = None,
    stage_uncertainty: str | None = None,
    stage_length_uncertainty: float | str | None = None,
    temperature: float | None = None,
    temperature_uncertainty: float | None = None,
    expansion: float | None = None,
    expansion_uncertainty: float | None = None,
    terms: Sequence[Mapping[str, Any]] = (),
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_PROBABILITY,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> MeasurementResult:
    """Measure a line scale from its frames: a folder, files or arrays.

    The arguments are the options of `opticmm measure`; each of `terms` has the keys of a job file's
    [[scale.terms]]. Nothing is written until the result is saved.
    """
    from pipeline.optical.measuring import run_measurement

    options, sampling = _options(MeasurementOptions, locals()), _options(MonteCarlo, locals())
    camera = load_calibration(calibration) if isinstance(calibration, str | Path) else calibration
    sources = Sources(images, dark, flat, positions)
    return run_measurement(sources, options, sampling, camera, reference=reference, progress=progress)


def _options(model: Any, arguments: dict[str, Any]) -> Any:
    return checked(model, {name: arguments[name] for name in model.model_fields})
