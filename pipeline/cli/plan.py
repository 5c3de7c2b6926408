"""The command `plan`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import console
from pipeline.cli.options import Force, Json
from pipeline.cli.plan_runs import print_runs


def plan(
    values: dict[str, Any],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the positions here, as CSV.")] = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Print stage positions for self-calibration and for a scale's runs, with the uncertainty and time to expect."""
    from pipeline.optical.options import checked
    from pipeline.output import write_files
    from pipeline.planning import PlanOptions, make_plan
    from pipeline.report.numbers import nanometres

    made = make_plan(checked(PlanOptions, values))
    if out:
        console.note(f"Saved {', '.join(map(str, write_files(out, made.files(), force=force)))}")
    if as_json:
        console.print_json(json.dumps(asdict(made), indent=2))
        return
    rows = [(number, f"{x:.4f}", f"{y:.4f}") for number, (x, y) in enumerate(made.target_positions_mm, 1)]
    console.print_table("Target: stage positions", ["View", "x/mm", "y/mm"], rows)
    by_stage = made.length_standard == "stage"
    columns = {
        "With these views/nm": made.expected_uncertainty_mm,
        "If the errors are smooth/nm": made.smooth_uncertainty_mm,
        "With one view/nm": made.one_view_uncertainty_mm,
    }
    columns = {title: column for title, column in columns.items() if column}
    console.print_table(
        "Standard uncertainty to expect along x",
        ["Distance/mm", *columns],
        [(f"{mm:g}", *map(nanometres, row)) for mm, *row in zip(made.lengths_mm, *columns.values(), strict=True)],
    )
    width, height = made.target_extent_mm
    notes = [f"The dots must cover {width:g} x {height:g} mm."]
    if by_stage:
        notes.append("The stage gives the length: note what its counters read at each view, not what was commanded.")
    elif made.smooth_uncertainty_mm:
        notes.append(
            "The first figure holds where the dots' scatter uses up their tolerance, the second where it shows none "
            "of it. With --stage-uncertainty the stage gives the length, and that no longer matters."
        )
    else:
        notes.append("The figures assume dot errors independent of one another.")
    if not by_stage and not (values["pitch_uncertainty"] or values["pitch_tolerance"]):
        notes.append("The mean pitch is taken as exact (see --pitch-uncertainty).")
    console.say_paragraphs([" ".join(notes)])
    if made.scale:
        print_runs(made.scale, values)
