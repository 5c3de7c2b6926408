"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

DEFAULT_OUT = Path("results")
DEFAULT_SEED = 1
EXIT_CHECK_FAILED = 1
EXIT_REFUSED = 2

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Seed of all random numbers.")]
Json = Annotated[bool, typer.Option("--json", help="Print the record instead of tables.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the HTML report and the pictures.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite earlier results.")]
Coverage = Annotated[float, typer.Option("--coverage", metavar="P", help="Coverage probability.")]
Trials = Annotated[str, typer.Option("--trials", metavar="N", help="Monte Carlo trials: a number, or auto.")]
Digits = Annotated[
    int | None, typer.Option(metavar="N", help="Significant digits of u that set the numerical tolerance.")
]


def length(text: str) -> Any:
    """An option that takes a length with its unit."""
    return typer.Option(metavar="L", help=text, show_default=False)


DotTolerance = Annotated[str | None, length("Half-width of each dot's error, per axis.")]
DotUncertainty = Annotated[str | None, length("Standard uncertainty of each dot, instead.")]
PitchUncertainty = Annotated[str | None, length("Standard uncertainty of the target's mean pitch.")]
