"""A pixel size, as the terminal and its report show it."""

from typing import TYPE_CHECKING

import numpy as np

from calibration.kinds import Kind
from pipeline.records.pixel_size import PixelSizeRecord
from pipeline.report.frame import Block, Chapter, Text, encoded_picture, render_page
from pipeline.report.numbers import percent, rounded, two_digits
from pipeline.report.plots import Plot, Series
from pipeline.report.table import Table
from pipeline.report.tables import source_name

if TYPE_CHECKING:
    from stages.scale.fields import Field

UM_PER_MM = 1000
PLACE = "along the micrometer, from the frame's middle / px"


def pixel_size_summary(record: PixelSizeRecord) -> list[str]:
    size, u = UM_PER_MM * record.pixel_size_mm, UM_PER_MM * record.standard_uncertainty_mm
    of_mean = UM_PER_MM * record.mean_uncertainty_mm
    low, high = (rounded(UM_PER_MM * end, u) for end in record.interval_mm)
    local = [100 * (each.pixel_size_mm / record.pixel_size_mm - 1) for each in record.across_field]
    return [
        f"A pixel is {rounded(size, u)} µm, with a standard uncertainty of {two_digits(u)} µm "
        f"({percent(record.coverage_probability)}: {low} to {high} µm). That holds at any place between the first "
        f"and the last line. The mean over them is {rounded(size, of_mean)} µm (u {two_digits(of_mean)} µm), and "
        f"the size varies from {min(local):+.2g} % to {max(local):+.2g} % about it.",
        f"It rests on {len(record.lines)} {'dark' if record.dark_lines else 'bright'} lines, "
        f"{record.pitch_mm / record.pixel_size_mm:.5g} px apart, in {record.frames} "
        f"{'synthetic ' * record.synthetic}frame{'s' * (record.frames > 1)}. They span "
        f"{100 * record.covered_share:.0f} % of the frame, at {record.direction_deg:z.0f}°. In another direction the "
        "size is the same only if the pixels are square.",
        f"To measure with it: --pixel-size {rounded(size, u)}um --pixel-size-uncertainty {two_digits(u)}um"
        + f" --channel {record.channel}" * bool(record.channel),
    ]


def budget_table(record: PixelSizeRecord) -> Table:
    names = {Kind.REFERENCE.key: "micrometer's pitch"}
    terms = {names.get(name, source_name(name)): term for name, term in record.budget_mm.items()}
    terms["Combined"] = float(np.linalg.norm(list(terms.values())))
    rows = [[name, f"{100 * term / record.pixel_size_mm:.4f}"] for name, term in terms.items()]
    return Table(["Source", "u/%"], rows, "Budget of the pixel size")


def pixel_size_page(record: PixelSizeRecord, field: "Field") -> str:
    from pipeline.report.overlays import graduations_overlay

    places, sizes, u = np.array([list(each.model_dump().values()) for each in record.across_field]).T
    sizes, u = UM_PER_MM * sizes, UM_PER_MM * u
    local = [
        Series("at this place, with ±2 u", places, sizes, "line", low=sizes - 2 * u, high=sizes + 2 * u),
        Series("mean", places[[0, -1]], [UM_PER_MM * record.pixel_size_mm] * 2, "limit"),
    ]
    departures = Series(
        "",
        [each.place_px for each in record.lines],
        [UM_PER_MM * each.departure_mm for each in record.lines],
        notes=[f"line {each.index}" for each in record.lines],
    )
    answer: list[Block] = [
        *map(Text, pixel_size_summary(record)),
        Plot(
            local, PLACE, "pixel size / µm", "Across the field. The band leaves out the pitch, which moves all alike."
        ),
    ]
    of_lines = (
        "Each line's place by the mean pixel size, less its nominal place. A smooth curve is distortion, or a slow "
        f"error of the micrometer; the scatter about it, {two_digits(UM_PER_MM * record.line_scatter_mm)} µm, is the "
        "lines' own."
    )
    seen = f"{field.exposures[0].name}: check that the lines marked are those of the pitch that was given."
    lines: list[Block] = [
        Plot([departures], PLACE, "departure / µm", of_lines, zero_line=True),
        encoded_picture(graduations_overlay(field.exposures[0].load(), field.marks, 0).jpeg(), "image/jpeg", seen),
    ]
    return render_page(
        "Pixel size", record, answer, [Chapter("Budget", [budget_table(record)]), Chapter("Lines", lines)]
    )
