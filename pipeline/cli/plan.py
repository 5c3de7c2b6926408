"""The command `plan`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import console
from pipeline.cli.options import Force, Json


def plan(
    values: dict[str, Any],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the positions here, as CSV.")] = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Print stage positions for self-calibration and a long scale, and the uncertainty to expect."""
    from pipeline.optical.options import checked
    from pipeline.output import write_files
    from pipeline.planning import PlanOptions, make_plan
    from pipeline.report.tables import nanometres

    made = make_plan(checked(PlanOptions, values))
    if out:
        console.note(f"Saved {', '.join(map(str, write_files(out, made.files(), force=force)))}")
    if as_json:
        console.print_json(json.dumps(vars(made), indent=2))
        return
    for title, places in (("Target", made.target_positions_mm), ("Scale", made.scale_positions_mm)):
        if places:
            rows = [(number, f"{x:.4f}", f"{y:.4f}") for number, (x, y) in enumerate(places, 1)]
            console.print_table(f"{title}: stage positions", ["View", "x/mm", "y/mm"], rows)
    figures = zip(made.lengths_mm, made.expected_uncertainty_mm, made.one_view_uncertainty_mm, strict=True)
    console.print_table(
        "Standard uncertainty to expect along x",
        ["Distance/mm", "With these views/nm", "With one view/nm"],
        [(f"{distance:g}", nanometres(many), nanometres(one)) for distance, many, one in figures],
    )
    width, height = made.target_extent_mm
    pitch_note = (
        ""
        if values["pitch_uncertainty"] or values["pitch_tolerance"]
        else ", and an exact mean pitch (see --pitch-uncertainty)"
    )
    assumed = f"The figures assume dot errors independent of one another{pitch_note}."
    console.say_paragraphs([f"The dots must cover {width:g} x {height:g} mm. {assumed}"])
