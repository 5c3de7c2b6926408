"""The options of a calibration and of a measurement, each declared once."""

from pipeline.declaration import checked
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
