"""The table and the summary of a calibration, as both the terminal and the report show them."""

from pipeline.records.calibration import CalibrationRecord
from pipeline.report.numbers import percent, rounded, scientific, two_digits
from pipeline.report.table import Table


def pixel_size(record: CalibrationRecord) -> str:
    size, u = 1000 * record.pixel_size_mm, 1000 * record.pixel_size_uncertainty_mm
    return f"{rounded(size, u)} µm (u = {two_digits(u)} µm)"


def calibration_summary(record: CalibrationRecord) -> list[str]:
    dots = [dot for view in record.views for dot in view.dots]
    frames, views, check = (
        sum(len(view.files) for view in record.views),
        len(record.views),
        record.leave_one_out,
    )
    return [
        f"{sum(dot.used for dot in dots):,} of {len(dots):,} dots used, in {views} view{'s' * (views > 1)} from "
        f"{frames} frame{'s' * (frames > 1)}{' (synthetic)' * record.synthetic}. Pixel size "
        f"{pixel_size(record)}; residual {record.rms_residual_px:.3g} px rms.",
        f"A dot left out of the fit is predicted to {check.rms_px:.3g} px rms, where the model expects "
        f"{check.expected_rms_px:.3g} px.",
        *["The target's pitch gave the length."] * (record.stage is None),
        *record.assumptions,
    ]


def parameter_table(record: CalibrationRecord) -> Table:
    rows = []
    for name, each in sorted(record.parameters.items(), key=lambda entry: entry[1].held):
        u = each.standard_uncertainty
        figures = [scientific(figure, u) for figure in (each.estimate, u, *each.interval)]
        rows.append([name, each.unit, *([figures[0], "held", "", ""] if each.held else figures)])
    coverage = percent(record.coverage_probability)
    caption = f"Camera, {record.model} model: {record.trials:,} trials, shortest {coverage} intervals"
    if any(each.held for each in record.parameters.values()):
        caption += "; held = assumed, not measured"
    return Table(["Parameter", "Unit", "Estimate", "u", "Low", "High"], rows, caption)
