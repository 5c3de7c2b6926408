"""The `opticmm` command: its subcommands, and how a refusal ends."""

import copy
import sys
from typing import Annotated

import typer

from calibration.errors import InputError
from pipeline.cli import checks, console, jobs, optical
from pipeline.cli.certificate import certificate, verify
from pipeline.cli.declared import add_command
from pipeline.cli.hardness import hardness
from pipeline.cli.history import history
from pipeline.cli.options import EXIT_REFUSED
from pipeline.cli.plan import plan
from pipeline.cli.rosenblatt import app as rosenblatt
from pipeline.cli.serve import serve
from pipeline.version import __version__
from stages.process_setup import prepare_process

app = typer.Typer(
    help="From the images of an optical CMM to a line-scale calibration certificate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_OPTICAL = "pipeline.optical.options"

for job_command in (jobs.demo, jobs.init, jobs.run, serve):
    app.command()(job_command)
add_command(app, plan, "pipeline.planning", "PlanOptions")
add_command(app, optical.calibrate, _OPTICAL, "TargetInputs", "CalibrationOptions", "MonteCarlo")
add_command(app, optical.measure, _OPTICAL, "ScaleInputs", "MeasurementOptions", "MonteCarlo")
add_command(app, optical.stage, _OPTICAL, "StageInputs", "StageOptions", "MonteCarlo")
add_command(
    app, optical.pixel_size, "pipeline.pixel_size.options", "MicrometerInputs", "PixelSizeOptions", "MonteCarlo"
)
for command in (certificate, verify, optical.compare, history, jobs.synth, checks.replay, checks.validate, hardness):
    app.command()(command)
app.add_typer(rosenblatt, name="rosenblatt")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"opticmm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _narrowed_to(name: list[str]) -> typer.Typer:
    """With that command alone, if there is one: typer would first inspect them all."""
    wanted = [each for each in app.registered_commands if [each.name or getattr(each.callback, "__name__", "")] == name]
    if not wanted:
        return app
    narrow = copy.copy(app)
    narrow.registered_commands, narrow.registered_groups = wanted, []
    return narrow


def main() -> None:
    prepare_process()
    console.prepare_streams()
    try:
        _narrowed_to(sys.argv[1:2])(prog_name="opticmm")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED)
