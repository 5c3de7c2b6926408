"""The commands `calibrate`, `measure`, `stage`, `pixel-size` and `compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli import console
from pipeline.cli.options import DEFAULT_OUT, EXIT_CHECK_FAILED, Force, Json, NoReport, Out
from stages.process_setup import ready_memory_meanwhile

if TYPE_CHECKING:
    from pipeline.records.calibration import CalibrationRecord
    from pipeline.records.measurement import MeasurementRecord
    from pipeline.records.stage import StageRecord
    from pipeline.report.table import Table

ROWS_SHOWN = 60  # of a longer table, the first and the last
BUDGET_COLUMNS = 5


def calibrate(
    values: dict[str, Any],
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Calibrate the camera from frames of a dot-grid target."""
    ready_memory_meanwhile()
    from pipeline.optical.calibrating import calibrate_from
    from pipeline.optical.saving import CALIBRATION_FILES, check_destination

    check_destination(out, CALIBRATION_FILES, force)
    with console.progress() as progress:
        result = calibrate_from(values, progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_calibration(result.record)
    finish(result.record.warnings, files, out / "calibration.json" if as_json else None)


def measure(
    values: dict[str, Any],
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Measure the distances between a line scale's graduations."""
    _start_processes_for(values)
    from pipeline.optical.measuring import measure_from
    from pipeline.optical.saving import MEASUREMENT_FILES, check_destination

    check_destination(out, MEASUREMENT_FILES, force)
    with console.progress() as progress:
        result = measure_from(values, progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_measurement(result.record)
    finish(result.record.warnings, files, out / "measurement.json" if as_json else None)


def _start_processes_for(values: dict[str, Any]) -> None:
    """For many fields, let the other processes load the libraries while this one does."""
    from stages.exposures import start_processes

    if values["positions"]:
        frames = sum(len(list(Path(each).glob("*"))) or 1 for each in values["images"] or ())
        start_processes(["pipeline.optical.footage", "stages.scale.runs"], frames, pixels=1)


def stage(
    values: dict[str, Any],
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Map the stage's errors against a certified scale."""
    from pipeline.optical.mapping import map_stage_from
    from pipeline.optical.saving import STAGE_FILES, check_destination

    check_destination(out, STAGE_FILES, force)
    with console.progress() as progress:
        result = map_stage_from(values, progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_stage(result.record)
    finish(result.record.warnings, files, out / "stage.json" if as_json else None)


def pixel_size(
    values: dict[str, Any],
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Take the size of a pixel from a stage micrometer."""
    from pipeline.optical.saving import PIXEL_SIZE_FILES, check_destination
    from pipeline.pixel_size.sizing import measure_pixel_size_from
    from pipeline.report.pixel_size import budget_table, pixel_size_summary

    check_destination(out, PIXEL_SIZE_FILES, force)
    with console.progress() as progress:
        result = measure_pixel_size_from(values, progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_table(budget_table(result.record))
        console.say_paragraphs(pixel_size_summary(result.record))
    finish(result.record.warnings, files, out / "pixel-size.json" if as_json else None)


def compare(
    earlier: Annotated[Path, typer.Argument(metavar="EARLIER", help="calibration.json or its folder.")],
    later: Annotated[Path, typer.Argument(metavar="LATER", help="Another, of the same camera.")],
    as_json: Json = False,
) -> None:
    """Say whether the camera has changed between two calibrations; exit 1 if so."""
    import json

    from pipeline.optical.comparing import compare_calibrations, figures_of

    change, sentences = compare_calibrations(earlier, later)
    if as_json:
        console.print_json(json.dumps(figures_of(change), indent=2))
    else:
        console.say("\n".join(sentences))
    raise typer.Exit(EXIT_CHECK_FAILED if change.changed else 0)


def show_table(table: "Table") -> None:
    rows = list(table.rows)
    if len(rows) > ROWS_SHOWN:
        rows[ROWS_SHOWN // 2 : -ROWS_SHOWN // 2] = [["..."] * len(table.header)]
    console.print_table(table.caption, table.header, rows)


def show_calibration(record: "CalibrationRecord") -> None:
    from pipeline.report import camera_tables

    show_table(camera_tables.parameter_table(record))
    console.say_paragraphs(camera_tables.calibration_summary(record))


def show_stage(record: "StageRecord") -> None:
    from pipeline.report import stage as report

    show_table(report.error_table(record))
    show_table(report.budget_table(record))
    console.say_paragraphs(report.stage_summary(record))


def show_measurement(record: "MeasurementRecord") -> None:
    from pipeline.report import overall, tables

    for table in (tables.distance_table(record, record.hypothesis), *overall.width_tables(record)):
        show_table(table)
    show_table(tables.budget_table(record, BUDGET_COLUMNS))
    show_table(tables.comparison_table(record))
    console.say_paragraphs(tables.measurement_summary(record))


def finish(warnings: Iterable[str], files: list[Path], json_file: Path | None) -> None:
    """Print the saved record if asked, then the warnings, then what to open."""
    if json_file:
        console.print_json(json_file.read_text(encoding="utf-8"))
    for warning in warnings:
        console.warn(warning)
    if named := [path.name for path in files if path.suffix in (".json", ".html", ".pdf")]:
        more = f" and {len(files) - len(named)} more files" if len(files) > len(named) else ""
        console.note(f"Saved in {files[0].parent}: {', '.join(named)}{more}")
