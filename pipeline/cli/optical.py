"""The commands `calibrate`, `measure` and `compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli import console
from pipeline.cli.options import (
    DEFAULT_OUT,
    DEFAULT_SEED,
    EXIT_CHECK_FAILED,
    Coverage,
    Digits,
    DotTolerance,
    DotUncertainty,
    Force,
    Json,
    NoReport,
    Out,
    PitchUncertainty,
    Seed,
    Trials,
    length,
)

if TYPE_CHECKING:
    from pipeline.records.calibration import CalibrationRecord
    from pipeline.records.measurement import MeasurementRecord
    from pipeline.report.frame import Table

ROWS_SHOWN = 60  # of a longer table, the first and the last
BUDGET_COLUMNS = 5


def _file(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Images = Annotated[list[Path], typer.Argument(metavar="IMAGES", help="A folder of frames, or files.")]
Positions = Annotated[Path | None, _file("CSV", "The stage position of each frame: file,x_mm,y_mm.")]
Dark = Annotated[Path | None, _file("IMAGES", "Frames taken with the light off.")]
Flat = Annotated[Path | None, _file("IMAGES", "Frames taken with nothing in view.")]
_OWN = ("out", "as_json", "no_report", "force")


def calibrate(
    images: Images,
    pitch: Annotated[str, length("The target's pitch, such as 125um.")],
    dot_tolerance: DotTolerance = None,
    dot_uncertainty: DotUncertainty = None,
    pitch_uncertainty: PitchUncertainty = None,
    pitch_tolerance: Annotated[str | None, length("Half-width of the mean pitch's error, instead.")] = None,
    model: Annotated[str, typer.Option(metavar="NAME", help="full, radial or affine.")] = "full",
    positions: Positions = None,
    certified_dots: Annotated[Path | None, _file("CSV", "Certified x and y of the target's dots.")] = None,
    dark: Dark = None,
    flat: Flat = None,
    trials: Trials = "10000",
    seed: Seed = DEFAULT_SEED,
    coverage: Coverage = 0.95,
    digits: Digits = None,
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Calibrate the camera from frames of a dot-grid target."""
    arguments = {name: value for name, value in locals().items() if name not in _OWN}
    from pipeline.optical import api
    from pipeline.optical.saving import CALIBRATION_FILES, check_destination

    check_destination(out, CALIBRATION_FILES, force)
    with console.progress() as progress:
        result = api.calibrate(**arguments, progress=progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_calibration(result.record)
    finish(result.record.warnings, files, out / "calibration.json" if as_json else None)


def measure(
    images: Images,
    pitch: Annotated[str, length("The scale's pitch, such as 0.1mm.")],
    calibration: Annotated[Path | None, _file("PATH", "calibration.json or its folder.")] = None,
    pixel_size: Annotated[str | None, length("Instead of a calibration: an ideal camera. Not traceable.")] = None,
    reference: Annotated[Path | None, _file("CSV", "Reference values, for deviations and En.")] = None,
    hypothesis: Annotated[
        str,
        typer.Option(metavar="NAME", help="The one reported: trials, kde, parametric, normal or rosenblatt."),
    ] = "trials",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="fast, or literal: perturb the pixels in every trial (slow).")
    ] = "fast",
    zero: Annotated[int, typer.Option(metavar="N", help="Count from this graduation; the first whole one is 0.")] = 0,
    section: Annotated[str | None, length("Length of the section measured on each graduation.")] = None,
    section_offset: Annotated[str | None, length("Move the section up (or left); may be negative.")] = None,
    region: Annotated[str | None, _file("L,T,R,B", "Look only here: left,top,right,bottom in pixels.")] = None,
    positions: Positions = None,
    stage_uncertainty: Annotated[str | None, length("Standard uncertainty of each stage reading.")] = None,
    stage_length_uncertainty: Annotated[
        str | None, _file("R", "Standard uncertainty of the stage's length, such as 1um/m.")
    ] = None,
    temperature: Annotated[float | None, _file("C", "Of the scale, in °C: correct to 20 °C.")] = None,
    temperature_uncertainty: Annotated[float | None, _file("K", "Its standard uncertainty.")] = None,
    expansion: Annotated[float | None, _file("A", "The scale's expansion per kelvin, such as 0.5e-6.")] = None,
    expansion_uncertainty: Annotated[float | None, _file("A", "Its standard uncertainty.")] = None,
    dark: Dark = None,
    flat: Flat = None,
    trials: Trials = "10000",
    seed: Seed = DEFAULT_SEED,
    coverage: Coverage = 0.95,
    digits: Digits = None,
    out: Out = DEFAULT_OUT,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Measure the distances between a line scale's graduations."""
    arguments = {name: value for name, value in locals().items() if name not in _OWN}
    from pipeline.optical import api
    from pipeline.optical.saving import MEASUREMENT_FILES, check_destination

    check_destination(out, MEASUREMENT_FILES, force)
    with console.progress() as progress:
        result = api.measure(**arguments, progress=progress)
    files = result.save(out, report=not no_report, force=force)
    if not as_json:
        show_measurement(result.record)
    finish(result.record.warnings, files, out / "measurement.json" if as_json else None)


def compare(
    earlier: Annotated[Path, typer.Argument(metavar="EARLIER", help="calibration.json or its folder.")],
    later: Annotated[Path, typer.Argument(metavar="LATER", help="Another, of the same camera.")],
    as_json: Json = False,
) -> None:
    """Say whether the camera has changed between two calibrations; exit 1 if so."""
    import json

    from pipeline.optical.comparing import compare_calibrations

    change, sentences = compare_calibrations(earlier, later)
    if as_json:
        console.print_json(json.dumps(vars(change), indent=2))
    else:
        console.say("\n".join(sentences))
    raise typer.Exit(EXIT_CHECK_FAILED if change.changed else 0)


def show_table(table: "Table") -> None:
    rows = list(table.rows)
    if len(rows) > ROWS_SHOWN:
        rows[ROWS_SHOWN // 2 : -ROWS_SHOWN // 2] = [["..."] * len(table.header)]
    console.print_table(table.caption, table.header, rows)


def show_calibration(record: "CalibrationRecord") -> None:
    from pipeline.optical import tables

    show_table(tables.parameter_table(record))
    console.say_paragraphs(tables.calibration_summary(record))


def show_measurement(record: "MeasurementRecord") -> None:
    from pipeline.optical import tables

    show_table(tables.distance_table(record, record.hypothesis))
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
