"""The options of a calibration and of a measurement, each declared once. A command loads only its own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.declaration import checked

if TYPE_CHECKING:
    from pipeline.optical.options.inputs import FrameInputs, Inputs
    from pipeline.optical.options.measurement import MeasurementOptions, ScaleInputs
    from pipeline.optical.options.runs import RunInputs
    from pipeline.optical.options.sampling import DEFAULT_COVERAGE, DEFAULT_SEED, DEFAULT_TRIALS, MonteCarlo
    from pipeline.optical.options.scale import LineOptions, SurveyInputs, SurveyOptions
    from pipeline.optical.options.stage import StageInputs, StageOptions
    from pipeline.optical.options.target import CalibrationOptions, TargetInputs
    from pipeline.optical.options.terms import DIVISORS, Term

__all__ = [
    "DEFAULT_COVERAGE",
    "DEFAULT_SEED",
    "DEFAULT_TRIALS",
    "DIVISORS",
    "CalibrationOptions",
    "FrameInputs",
    "Inputs",
    "LineOptions",
    "MeasurementOptions",
    "MonteCarlo",
    "RunInputs",
    "ScaleInputs",
    "StageInputs",
    "StageOptions",
    "SurveyInputs",
    "SurveyOptions",
    "TargetInputs",
    "Term",
    "checked",
]

# A calibration's modules come first.
_SEARCHED = ("inputs", "sampling", "target", "terms", "runs", "scale", "measurement", "stage")


def __getattr__(name: str) -> Any:
    for part in _SEARCHED if name in __all__ else ():
        if name in (names := vars(import_module(f"{__name__}.{part}"))):
            return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
