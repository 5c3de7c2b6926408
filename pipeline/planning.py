"""A plan of stage positions, from the options of `opticmm plan`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from calibration.arrays import Floats
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.errors import InputError
from calibration.scale.stage import Stage
from pipeline.declaration import Millimetres, SignedMillimetres, option
from pipeline.optical.calibrating import described_stage, described_target
from pipeline.optical.options.target import TargetOptions
from pipeline.output import csv_text
from pipeline.run_planning import RunOptions, RunsPlan, plan_runs
from stages.camera.views import MAX_VIEWS
from stages.plan import expected_camera, expected_uncertainty, target_positions

# The uncertainty is given for these shares of the field's width.
LENGTH_SHARES = (0.16, 0.32, 0.48, 0.64)
MAX_SIGHTINGS = 300_000


def _pair(value: object) -> object:
    """Two values typed as AxB, or with a semicolon between them."""
    return re.split(r"[x×X;]", value) if isinstance(value, str) else value


class _ViewOptions(TargetOptions):
    field: Annotated[tuple[Millimetres, Millimetres], BeforeValidator(_pair)] | None = option(
        None, "LxL", "The field of view, such as 0.63mmx0.47mm.", '"0.63 mm x 0.47 mm"'
    )
    pixel_size: Millimetres | None = option(None, "L", "Instead of the field.", '"0.98 um"')
    image_size: Annotated[tuple[int, int], BeforeValidator(_pair)] = option(
        "640x480", "WxH", "In pixels.", '"640x480"', validate_default=True
    )
    dot_diameter: Millimetres | None = option(None, "L", "Half the pitch, unless given.", '"65 um"')
    views: int = option(25, "N", "How many views of the target.", "25", ge=1, le=MAX_VIEWS)
    pattern: Literal["cross", "row"] = option(
        "cross", "NAME", "A row is better for scales along x, and worse across.", '"cross"'
    )
    target_x: SignedMillimetres = option(0.0, "L", "The counter's x in the middle of the target.", '"10 mm"')
    target_y: SignedMillimetres = option(0.0, "L", "And its y.", '"10 mm"')

    @model_validator(mode="after")
    def _check_plan(self) -> Self:
        if (self.field is None) == (self.pixel_size is None):
            raise ValueError("Give the field, as in --field 0.63mmx0.47mm, or --pixel-size; one of the two.")
        if min(*self.image_size, *(self.field or (self.pixel_size or 0,))) <= 0:
            raise ValueError("The field and the image must be larger than zero.")
        if self.dot_tolerance is None and self.dot_uncertainty is None:
            raise ValueError("Give --dot-tolerance or --dot-uncertainty: the uncertainty to expect depends on it.")
        return self


class PlanOptions(RunOptions, _ViewOptions):
    pass


@dataclass(frozen=True)
class Plan:
    target_positions_mm: list[list[float]]
    target_extent_mm: list[float]  # that the dots must cover
    lengths_mm: list[float]
    expected_uncertainty_mm: list[float]
    one_view_uncertainty_mm: list[float]
    scale_positions_mm: list[list[float]]  # of the first run
    length_standard: str  # "target" or "stage"
    smooth_uncertainty_mm: list[float]  # were all of the tolerance a smooth error; empty where that cannot matter
    scale: RunsPlan | None

    def files(self) -> dict[str, str]:
        """Tables to fill in with the counters' readings and use as positions.csv."""
        parts = {"target": self.target_positions_mm}
        if self.scale:
            parts |= {run.name: run.positions_mm for run in self.scale.mapping_runs + self.scale.runs}
        return {
            f"{part}-positions.csv": csv_text(
                ["file", "x_mm", "y_mm"],
                [(f"view{number}", *place) for number, place in enumerate(places, 1)],
            )
            for part, places in parts.items()
        }


def make_plan(options: PlanOptions) -> Plan:
    pixel = options.field[0] / options.image_size[0] if options.field else options.pixel_size or 0.0
    size = (options.image_size[0], round(options.field[1] / pixel)) if options.field else options.image_size
    field = pixel * np.array(size)
    if options.views * field.prod() / options.pitch**2 > MAX_SIGHTINGS:
        raise InputError(f"The views would show more than {MAX_SIGHTINGS:,} dots in all. Plan fewer views.")
    places = target_positions(field, options.pitch, options.views, options.pattern)
    lengths = np.array([float(f"{share * field[0]:.2g}") for share in LENGTH_SHARES])
    target, diameter = described_target(options, None), options.dot_diameter or options.pitch / 2
    # Between two rows of dots, which shows the most whole ones.
    start = np.array([0, options.pitch / 2])
    # With one view of the target, what is stated of the stage can serve only the scale.
    stage = None if options.views == 1 and options.scale_length else described_stage(options)

    def expected(views: Floats, **route: Any) -> CameraUncertainty:
        return expected_camera(start + views, size, pixel, target, diameter, model=options.model, **route)

    camera = expected(places, stage=stage)
    many, one = (expected_uncertainty(each, lengths) for each in (camera, expected(np.zeros((1, 2)))))
    smooth = []
    if target.may_be_smooth and not stage:
        camera = expected(places, smooth=True)  # the runs are planned for the worse case
        smooth = expected_uncertainty(camera, lengths).tolist()
    runs = plan_runs(options, Camera(camera, size), Stage(options.stage_uncertainty, options.stage_length_uncertainty))
    return Plan(
        target_positions_mm=(places + np.array([options.target_x, options.target_y])).round(4).tolist(),
        target_extent_mm=(np.ptp(places, axis=0) + field).round(3).tolist(),
        lengths_mm=lengths.tolist(),
        expected_uncertainty_mm=many.tolist(),
        one_view_uncertainty_mm=one.tolist(),
        scale_positions_mm=runs.runs[0].positions_mm if runs else [],
        length_standard="stage" if stage else "target",
        smooth_uncertainty_mm=smooth,
        scale=runs,
    )
