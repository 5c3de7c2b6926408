"""The `opticmm` command: its subcommands, and how a refusal ends."""

import gc
import os
import sys
from typing import Annotated

import typer

from calibration.errors import InputError
from pipeline.cli import checks, console, jobs, optical
from pipeline.cli.certificate import certificate
from pipeline.cli.hardness import hardness
from pipeline.cli.options import EXIT_REFUSED
from pipeline.cli.plan import plan
from pipeline.cli.rosenblatt import app as rosenblatt
from pipeline.version import __version__

app = typer.Typer(
    help="From the images of an optical CMM to a line-scale calibration certificate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    jobs.demo,
    jobs.init,
    jobs.run,
    plan,
    optical.calibrate,
    optical.measure,
    certificate,
    optical.compare,
    jobs.synth,
    checks.replay,
    checks.validate,
    hardness,
):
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


def main() -> None:
    # The work is shared among cores frame by frame; idle BLAS threads would only compete with that.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading the libraries makes many objects and no garbage; looking for it costs a tenth of a short run.
    gc.set_threshold(100_000)
    console.prepare_streams()
    try:
        app(prog_name="opticmm")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED)
