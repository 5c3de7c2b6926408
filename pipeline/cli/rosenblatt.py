"""`opticmm rosenblatt fit`, `transform` and `sample`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import console
from pipeline.cli.options import DEFAULT_OUT, DEFAULT_SEED, Coverage, Encoding, Force, Json, NoReport, Out, Seed
from pipeline.cli.pairs import named_values

if TYPE_CHECKING:
    from pipeline.records.base import Record
    from pipeline.rosenblatt.result import RosenblattResult
    from pipeline.rosenblatt.rows import Rows

app = typer.Typer(
    help="Summarise, transform and sample trials that may not be normal.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class Density(StrEnum):
    MIXTURE = "mixture"
    KDE = "kde"
    KDE_SCOTT = "kde-scott"


class Format(StrEnum):
    CSV = "csv"
    NPY = "npy"


Model = Annotated[Path, typer.Argument(metavar="MODEL", help="rosenblatt.json, or its folder.")]
Order = Annotated[str | None, typer.Option("--order", metavar="A,B", help="Transform these variables first.")]
FileFormat = Annotated[Format, typer.Option("--format", help="Of the file of rows.")]
# These two commands make no report, but a script may pass the option to every command.
Unused = Annotated[bool, typer.Option("--no-report", hidden=True)]


@app.command()
def fit(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="TRIALS",
            help="A table or .npy, one trial a row; or calibration.json, measurement.json or hardness.json.",
        ),
    ],
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Keep these variables. For distances, 1-4,10 will do.")
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Of a hardness result.")] = None,
    density: Annotated[
        Density, typer.Option(help="A few normals chosen by BIC, or a kernel on each trial.")
    ] = Density.MIXTURE,
    order: Order = None,
    given: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X,...", help="Summarise the rest at these values. Repeat for another set."),
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Use at most N of the trials.")] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The weight of each row, as importance sampling gives it.")
    ] = None,
    coverage: Coverage = 0.95,
    encoding: Encoding = None,
    seed: Seed = DEFAULT_SEED,
    out: Out = DEFAULT_OUT,
    json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Test whether a normal summary is enough, and fit and save a model of the joint density.

    Example: opticmm rosenblatt fit trials.csv --given A0=1.96105
    """
    from pipeline.output import refuse_overwrite
    from pipeline.rosenblatt.api import fit_rosenblatt
    from pipeline.rosenblatt.result import OUTPUTS

    refuse_overwrite(out, OUTPUTS, force, inputs=[source])
    result = fit_rosenblatt(
        source,
        density.value,
        columns=columns,
        group=group,
        order=order,
        given=[named_values("--given", [text]) for text in given or []],
        trials=trials,
        coverage=coverage,
        seed=seed,
        weights=weights,
        encoding=encoding,
    )
    written = result.save(out, report=not no_report, force=force)
    if not json:
        show(result)
    _finish(result.record, out, written, json)


@app.command()
def transform(
    model: Model,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A table or .npy, one point a row.")],
    inverse: Annotated[bool, typer.Option("--inverse", help="From scores back to the variables.")] = False,
    uniform: Annotated[bool, typer.Option("--uniform", help="Scores are uniform, not standard normal.")] = False,
    order: Order = None,
    file_format: FileFormat = Format.CSV,
    encoding: Encoding = None,
    out: Out = DEFAULT_OUT,
    json: Json = False,
    no_report: Unused = False,
    force: Force = False,
) -> None:
    """Transform points to independent standard normal or uniform scores, or back.

    Example: opticmm rosenblatt transform results points.csv
    """
    from pipeline.rosenblatt.rows import transform_rows

    rows = transform_rows(
        model, table, inverse=inverse, uniform=uniform, order=order, suffix=f".{file_format}", encoding=encoding
    )
    _save_rows(rows, out, json, force)


@app.command()
def sample(
    model: Model,
    trials: Annotated[int, typer.Option("--trials", "-n", metavar="N", help="How many to draw.")] = 10_000,
    given: Annotated[
        list[str] | None, typer.Option(metavar="NAME=X,...", help="Hold these variables at known values.")
    ] = None,
    file_format: FileFormat = Format.CSV,
    seed: Seed = DEFAULT_SEED,
    out: Out = DEFAULT_OUT,
    json: Json = False,
    no_report: Unused = False,
    force: Force = False,
) -> None:
    """Draw new trials from a saved model.

    Example: opticmm rosenblatt sample results --trials 100000 --given A0=1.96105
    """
    from pipeline.rosenblatt.rows import sample_rows

    rows = sample_rows(model, trials, named_values("--given", given), suffix=f".{file_format}", seed=seed)
    _save_rows(rows, out, json, force)


def show(result: "RosenblattResult") -> None:
    """Print the verdict and the tables of a result. Its warnings are left to the caller."""
    from pipeline.report import rosenblatt_tables

    record = result.record
    console.say(record.normality.verdict + "\n")
    chosen = rosenblatt_tables.conditionals_table(record, chosen=True)
    for table in (
        rosenblatt_tables.mardia_table(record),
        rosenblatt_tables.shapiro_table(record),
        rosenblatt_tables.variables_table(record),
        rosenblatt_tables.regions_table(record),
        rosenblatt_tables.divergence_table(record),
        rosenblatt_tables.lambda_table(record),
        chosen if chosen.rows else rosenblatt_tables.conditionals_table(record, chosen=False),
    ):
        if table.rows:
            console.print_table(table.caption, table.header, table.rows)


def _save_rows(rows: "Rows", out: Path, json: bool, force: bool) -> None:
    from pipeline.report.rosenblatt_tables import rows_table

    written = rows.save(out, force=force)
    if not json:
        table = rows_table(rows.record)
        console.print_table(table.caption, table.header, table.rows)
    _finish(rows.record, out, written, json)


def _finish(record: "Record", out: Path, written: list[Path], json: bool) -> None:
    from pipeline.records.store import record_json

    if json:
        console.print_json(record_json(record, out))
    for warning in record.warnings:
        console.warn(warning)
    console.note(f"Saved in {out}: {', '.join(path.name for path in written)}")
