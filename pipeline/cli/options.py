"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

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
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of tables that are not Unicode. Without it, it is detected.")
]
Coverage = Annotated[float, typer.Option("--coverage", metavar="P", help="Coverage probability.")]
Trials = Annotated[str, typer.Option("--trials", metavar="N", help="Monte Carlo trials: a number, or auto.")]
