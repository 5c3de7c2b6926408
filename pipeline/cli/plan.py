"""The command `plan`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import console
from pipeline.cli.options import DotTolerance, DotUncertainty, Force, Json, PitchUncertainty, length


def plan(
    pitch: Annotated[str, length("The target's pitch.")],
    field: Annotated[str | None, typer.Option(metavar="LxL", help="The field of view, such as 0.63mmx0.47mm.")] = None,
    pixel_size: Annotated[str | None, length("Instead of the field.")] = None,
    image_size: Annotated[str, typer.Option(metavar="WxH", help="In pixels.")] = "640x480",
    views: Annotated[int, typer.Option(metavar="N", help="How many views of the target.")] = 25,
    pattern: Annotated[
        str, typer.Option(metavar="NAME", help="cross; or row, better for scales along x and worse across.")
    ] = "cross",
    dot_tolerance: DotTolerance = None,
    dot_uncertainty: DotUncertainty = None,
    pitch_uncertainty: PitchUncertainty = None,
    dot_diameter: Annotated[str | None, length("Half the pitch, unless given.")] = None,
    target_x: Annotated[str | None, length("The counter's x in the middle of the target.")] = None,
    target_y: Annotated[str | None, length("And its y.")] = None,
    scale_length: Annotated[str | None, length("Also plan the fields of a scale this long, along x.")] = None,
    scale_pitch: Annotated[str | None, length("That scale's pitch.")] = None,
    scale_x: Annotated[str | None, length("The counter's x on its graduation 0.")] = None,
    scale_y: Annotated[str | None, length("And its y.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the positions here, as CSV.")] = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Print stage positions for self-calibration and a long scale, and the uncertainty to expect."""
    arguments = {name: value for name, value in locals().items() if name not in ("out", "as_json", "force")}
    from pipeline.optical.options import checked
    from pipeline.optical.tables import nanometres
    from pipeline.output import write_files
    from pipeline.planning import PlanOptions, make_plan

    made = make_plan(checked(PlanOptions, arguments))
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
    pitch_note = "" if pitch_uncertainty else ", and an exact mean pitch (see --pitch-uncertainty)"
    assumed = f"The figures assume dot errors independent of one another{pitch_note}."
    console.say_paragraphs([f"The dots must cover {width:g} x {height:g} mm. {assumed}"])
