"""The reports and overlay pictures of a calibration and a measurement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.report import camera_figures, camera_tables, scale_figures, tables
from pipeline.report.camera_pictures import begin_camera_pictures
from pipeline.report.frame import Block, Chapter, Picture, Text, encoded_picture, picture, render_page
from pipeline.report.overall import width_chapters
from pipeline.report.overlays import Canvas, dots_overlay, drawn_of, first_line, graduations_overlay
from pipeline.report.runs import runs_chapters
from pipeline.report.style import plain_text
from pipeline.report.table import Table
from stages.exposures import Exposure, in_parallel, no_progress
from stages.luminance import Luminance, normalise
from stages.scale.fields import Field

BUDGET_COLUMNS = 8
# Beyond this many distances, only the reported hypothesis is tabulated; distances.csv has them all.
MAX_ROWS_OF_EACH = 12
PAIR_WIDTH_PX = 600


@dataclass(frozen=True)
class CameraShown:
    record: CalibrationRecord
    pictures: Callable[[], list[Picture]]
    exposures: Sequence[Exposure]  # none for a calibration that was loaded


@dataclass(frozen=True)
class _Part:
    sections: list[Chapter]
    files: dict[str, bytes | str]


@plain_text()
def calibration_pages(
    record: CalibrationRecord, trials: Floats, exposures: Sequence[Exposure]
) -> dict[str, bytes | str]:
    camera = _camera_part(CameraShown(record, begin_camera_pictures(record, trials), exposures))
    answer: list[Block] = [camera_tables.parameter_table(record), *map(Text, camera_tables.calibration_summary(record))]
    return {
        "calibration-report.html": render_page("Camera calibration", record, answer, camera.sections),
        **camera.files,
    }


@plain_text()
def measurement_pages(
    record: MeasurementRecord,
    calibration: CameraShown | None,
    fields: Sequence[Field],
    histograms: dict[str, Floats],
) -> dict[str, bytes | str]:
    answer: list[Block] = [*map(Text, tables.measurement_summary(record))]
    answer.append(scale_figures.deviations(record))
    answer.append(tables.distance_table(record, record.hypothesis))
    scale = _scale_chapters(record, fields, calibration.record.assumptions if calibration else [])
    hypotheses = Chapter("Hypotheses", _hypotheses(record, histograms))
    sections, files = width_chapters(record) + runs_chapters(record) + scale, {}
    if calibration:
        camera = _camera_part(calibration)
        summary: list[Block] = [
            camera_tables.parameter_table(calibration.record),
            *map(Text, camera_tables.calibration_summary(calibration.record)),
        ]
        sections += [Chapter("Camera", summary), *camera.sections]
        files = camera.files
    budget: list[Block] = [
        tables.budget_table(record, BUDGET_COLUMNS),
        scale_figures.budget(record),
    ]
    sections += [hypotheses, Chapter("Budget", budget)]
    return {"report.html": render_page("Line scale measurement", record, answer, sections), **files}


def _hypotheses(record: MeasurementRecord, histograms: dict[str, Floats]) -> list[Block]:
    blocks: list[Block] = [Text(record.comparison.verdict), tables.comparison_table(record)]
    if histograms:
        blocks.append(
            picture(scale_figures.hypothesis_histograms(record, histograms), "The trials under each hypothesis.")
        )
    if len(record.linear) <= MAX_ROWS_OF_EACH:
        blocks += [tables.distance_table(record, name) for name in record.distances if name != record.hypothesis]
    return blocks


def _before_and_after(name: str, luminance: Luminance) -> Block:
    left, top = luminance.corner
    bottom, right = np.array([top, left]) + luminance.reduction * np.array(luminance.ink.shape)
    grey = luminance.grey
    before = Canvas(grey[top:bottom, left:right], PAIR_WIDTH_PX)
    after = Canvas(-luminance.ink if luminance.dark_features else luminance.ink, PAIR_WIDTH_PX)
    height = min(len(before.picture), len(after.picture))
    before.picture = np.hstack(
        [before.picture[:height], np.full((height, 12, 3), 255, np.uint8), after.picture[:height]]
    )
    return encoded_picture(before.jpeg(), "image/jpeg", f"{name}, before and after normalisation.")


def _camera_part(camera: CameraShown) -> _Part:
    record, exposures = camera.record, camera.exposures
    blocks: list[Block] = []
    files: dict[str, bytes | str] = {}
    if by_name := {exposure.name: exposure for exposure in exposures}:
        first = by_name[record.views[0].files[0]]

        def draw(number: int) -> Canvas:
            return dots_overlay(by_name[record.views[number].files[0]].load(), record.views[number])

        numbers, pixels = drawn_of(len(record.views)), record.image_size[0] * record.image_size[1]
        drawn = in_parallel(lambda number: draw(number).png(), numbers, "", no_progress, pixels)
        files = {f"overlays/target-{number + 1}.png": png for number, png in zip(numbers, drawn, strict=True)}
        caption = f"The dots of {first.name}: used in green, rejected in orange."
        blocks += [
            _before_and_after(first.name, normalise(first.load())),
            encoded_picture(draw(0).jpeg(), "image/jpeg", caption),
        ]
    reasons = [dot.reason for view in record.views for dot in view.dots if dot.reason]
    if reasons:
        counts = [[reason, str(reasons.count(reason))] for reason in sorted(set(reasons))]
        blocks.append(Table(["Reason", "Dots"], counts, "Dots that were not used"))
    if record.target_errors:
        blocks.append(
            picture(camera_figures.target_error_map(record), "The target's own errors, from self-calibration.")
        )
    figures = camera.pictures()
    return _Part([*([Chapter("Target", blocks)] if blocks else []), Chapter("Camera over the field", figures)], files)


def _scale_chapters(record: MeasurementRecord, fields: Sequence[Field], said: list[str]) -> list[Chapter]:
    blocks: list[Block] = []
    if fields:
        first = fields[0]
        grey = first.exposures[0].load()
        caption = (
            f"{first.exposures[0].name}: the lines' odd edges in blue and even edges in yellow; the strips of the "
            "section in green, or in orange where they were left out."
        )
        blocks += [
            _before_and_after(first.exposures[0].name, first.setup.luminance(grey, first.dark_lines)),
            encoded_picture(
                graduations_overlay(grey, first.marks, *first_line(record, 0)).jpeg(), "image/jpeg", caption
            ),
        ]
    blocks += [Text(assumption) for assumption in record.assumptions if assumption not in said]
    return [Chapter("Scale", blocks)] if blocks else []
