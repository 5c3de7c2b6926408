"""The options of `stage`, and of a job's [stage]."""

from typing import Any, ClassVar

from pipeline.declaration import REQUIRED, Millimetres, option
from pipeline.optical.options.scale import SurveyInputs, SurveyOptions


class StageInputs(SurveyInputs):
    part: ClassVar[str] = "stage"

    reference: Any = option(
        REQUIRED,
        "CSV",
        "The scale's certified values with their U: a table, or a DCC.",
        '"certified.csv"',
        role="reference",
    )


class StageOptions(SurveyOptions):
    stage_uncertainty: Millimetres = option(REQUIRED, "L", "Standard uncertainty of each stage reading.", '"30 nm"')
    reference_common: float = option(
        1.0,
        "SHARE",
        "Share of the longest certified distance's variance that is one error of length, common to all lines.",
        "1.0",
        ge=0,
        le=1,
    )
