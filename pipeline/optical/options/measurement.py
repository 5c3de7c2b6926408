"""The options that only `measure` has, and a job's [scale]."""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from pipeline.declaration import Millimetres, Radians, Relative, option
from pipeline.optical.options.scale import SurveyInputs, SurveyOptions
from pipeline.optical.options.terms import Term
from pipeline.records.steps import lines_in_step


class ScaleInputs(SurveyInputs):
    part: ClassVar[str] = "scale"

    stage_map: Any = option(
        None,
        "PATH",
        "stage.json or its folder: correct the readings by it. In a job, instead of [stage].",
        '"../stage/results"',
        role="stage map",
        api="StageResult, str or Path",
    )


class MeasurementOptions(SurveyOptions):
    hypothesis: Literal["trials", "kde", "parametric", "normal", "rosenblatt"] = option(
        "trials", "NAME", "The hypothesis that is reported.", '"trials"'
    )
    method: Literal["fast", "literal"] = option(
        "fast", "NAME", "The literal method perturbs the pixels in every trial, and is slow.", '"fast"'
    )
    table_step: Millimetres | None = option(
        None, "L", "List only the multiples of this in tables for reading; files keep every line.", '"1 mm"'
    )
    widths: bool = option(False, "FLAG", "Also state the lines' widths.", "true")

    stage_uncertainty: Millimetres | None = option(None, "L", "Standard uncertainty of each stage reading.", '"0.1 um"')
    stage_length_uncertainty: Relative | None = option(
        None,
        "R",
        "Standard uncertainty of the stage's length, such as 1um/m; with a map, of its change since.",
        '"1 um/m"',
    )
    abbe_offset: Millimetres | None = option(
        None, "L", "Height of the graduations above the stage's own scale, or the line that was mapped.", '"20 mm"'
    )
    abbe_offset_sideways: Millimetres | None = option(
        None, "L", "Their distance sideways from it; the same as the height, unless given.", '"50 mm"'
    )
    stage_pitch: Radians | None = option(
        None, "ANGLE", "Standard deviation of the stage's pitch along the scale.", '"1 urad"'
    )
    stage_yaw: Radians | None = option(None, "ANGLE", "Standard deviation of its yaw.", '"0.2 arcsec"')
    terms: list[Term] = option(
        [], None, "Further terms of the budget.", "", api="a list of dicts, with the keys of [[scale.terms]]"
    )

    @property
    def abbe_errors_mm(self) -> tuple[float, float]:
        """From pitch and from yaw."""
        height, sideways = self.abbe_offset or 0.0, self.abbe_offset_sideways
        return height * (self.stage_pitch or 0.0), (height if sideways is None else sideways) * (self.stage_yaw or 0.0)

    @model_validator(mode="after")
    def _check_abbe(self) -> Self:
        offset = (self.abbe_offset, self.abbe_offset_sideways) != (None, None)
        if offset != ((self.stage_pitch, self.stage_yaw) != (None, None)):
            raise ValueError("The Abbe error takes both an offset and the stage's pitch or yaw.")
        if self.stage_pitch and self.abbe_offset is None:
            raise ValueError("The stage's pitch acts through the height: give the abbe offset.")
        return self

    @model_validator(mode="after")
    def _check_table_step(self) -> Self:
        if self.table_step is not None:
            lines_in_step(self.table_step, self.pitch)
        return self
