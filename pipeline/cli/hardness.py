"""`opticmm hardness`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calibration.errors import InputError
from pipeline.cli import console
from pipeline.cli.options import DEFAULT_OUT, DEFAULT_SEED, Coverage, Encoding, Force, Json, NoReport, Out, Seed
from pipeline.cli.pairs import named_values

if TYPE_CHECKING:
    from pipeline.hardness.result import HardnessResult

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


class Distribution(StrEnum):
    NORMAL = "normal"
    STUDENT = "t"
    POOLED = "t-pooled"


def hardness(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="CSV or a workbook, one row an indentation.")],
    response: Annotated[str, typer.Option(metavar="COLUMN", help="The hardness readings.")],
    factors: Annotated[str, typer.Option(metavar="A,B", help="The influence quantities.")],
    group: Annotated[str, typer.Option(metavar="C,D", help="Fit each combination of these alone.")] = "",
    point: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Numbers the design points. Without it, repeats are recognised."),
    ] = None,
    sector: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The block's sectors, whose effects are removed.")
    ] = None,
    uncertainties: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=U,...", help="A standard uncertainty, or a column (u standard, U expanded)."),
    ] = None,
    weights: Annotated[
        list[str] | None, typer.Option(metavar="NAME=COLUMN,...", help="The same, as a column of 1/u^2.")
    ] = None,
    no_intercept: Annotated[bool, typer.Option("--no-intercept", help="Fit through the origin.")] = False,
    no_repeats: Annotated[bool, typer.Option("--no-repeats", help="Take no rows as repeats.")] = False,
    reference: Annotated[
        list[str] | None, typer.Option(metavar="FACTOR=X,...", help="The conditions to correct readings to.")
    ] = None,
    reading: Annotated[
        str | None,
        typer.Option(metavar="COLUMN=X,...", help="One reading to correct, with its conditions and group."),
    ] = None,
    readings: Annotated[Path | None, typer.Option(metavar="TABLE", help="A table of readings to correct.")] = None,
    distribution: Annotated[
        Distribution, typer.Option(help="What the published method draws from.")
    ] = Distribution.STUDENT,
    trials: Annotated[int, typer.Option(metavar="N", help="Trials of the published method.")] = 1_000_000,
    coverage: Coverage = 0.95,
    encoding: Encoding = None,
    seed: Seed = DEFAULT_SEED,
    out: Out = DEFAULT_OUT,
    json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Sensitivity coefficients of a hardness test, with their uncertainties.

    Example: opticmm hardness indentations.csv --response hardness --factors velocity,time --group scale,block
    """
    from pipeline.hardness.api import fit_hardness
    from pipeline.hardness.result import OUTPUTS
    from pipeline.output import refuse_overwrite
    from pipeline.records.store import record_json

    if reading is not None and readings is not None:
        raise InputError("Give --reading or --readings, not both.")
    refuse_overwrite(out, OUTPUTS, force, inputs=[table, *filter(None, [readings])])
    stated = named_values("--uncertainties", uncertainties)
    with console.progress() as progress:
        result = fit_hardness(
            table,
            response,
            factors,
            group=group,
            point=point,
            sector=sector,
            uncertainties={name: _number_or_text(text) for name, text in stated.items()},
            weights=named_values("--weights", weights),
            intercept=not no_intercept,
            repeats=not no_repeats,
            reference=_reference(reference) if reference else None,
            readings=readings if reading is None else _one_row(reading),
            distribution=distribution.value,
            trials=trials,
            coverage=coverage,
            seed=seed,
            progress=progress,
            encoding=encoding,
        )
    written = result.save(out, report=not no_report, force=force)
    if json:
        console.print_json(record_json(result.record, out))
    else:
        show(result)
    for warning in result.record.warnings:
        console.warn(warning)
    console.note(f"Saved in {out}: {', '.join(path.name for path in written)}")


def show(result: "HardnessResult") -> None:
    """Print the tables of a result. Its warnings are left to the caller."""
    from pipeline.report import hardness_tables

    record = result.record
    tables = [hardness_tables.headline_table(record), hardness_tables.design_table(record)]
    # With many groups the comparison of all methods would bury the answer; the report has it.
    tables.append(
        hardness_tables.methods_table(record) if len(record.groups) == 1 else hardness_tables.published_table(record)
    )
    if record.corrections:
        tables.append(hardness_tables.corrections_table(record))
    for table in tables:
        console.print_table(table.caption, table.header, table.rows)


def _number_or_text(text: str) -> float | str:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def _reference(texts: list[str]) -> dict[str, float]:
    values = {}
    for name, text in named_values("--reference", texts).items():
        if isinstance(value := _number_or_text(text), str):
            raise InputError(f'--reference: "{text}" is not a number. Give {name} in the unit of its column.')
        values[name] = value
    return values


def _one_row(text: str) -> dict[str, list[str]]:
    """Cells stay text, since a label such as block=1 is no number."""
    pairs = named_values("--reading", [text])
    return {name: [cell.replace(",", ".") if _NUMBER.fullmatch(cell) else cell] for name, cell in pairs.items()}
