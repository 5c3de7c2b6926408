"""What `plan` prints of a scale's runs."""

from typing import TYPE_CHECKING, Any

from pipeline.cli import console

if TYPE_CHECKING:
    from pipeline.run_planning import PlannedRun, RunsPlan


def print_runs(plan: "RunsPlan", values: dict[str, Any]) -> None:
    from pipeline.report.numbers import size_nm
    from pipeline.report.tables import source_name

    rows = [
        (view + 1, *(f"{run.positions_mm[view][0]:.4f}" for run in plan.runs), f"{y:.4f}")
        for view, (_, y) in enumerate(plan.runs[0].positions_mm)
    ]
    columns = [f"Run {number} x/mm" for number in range(1, len(plan.runs) + 1)]
    console.print_table("Scale: stage positions", ["View", *columns, "y/mm"], rows)
    header = ["Run", "Way", "Line 0 at x/mm", "From x/mm", "To x/mm", "Fields", "Minutes"]
    if plan.mapping_runs:
        caption = f"First map the stage, on a certified scale of {plan.reference_length_mm:g} mm or more"
        console.print_table(caption, header, _rows(plan.mapping_runs))
    console.print_table("Scale: runs, each focused anew", header, _rows(plan.runs))
    expected = zip(plan.lengths_mm, plan.expected_uncertainty_mm, plan.largest_terms, strict=True)
    console.print_table(
        "Standard uncertainty to expect of these runs",
        ["Distance/mm", "u/nm", "Largest term"],
        [(f"{mm:g}", size_nm(u), source_name(term)) for mm, u, term in expected],
    )
    near, far = plan.airy_points_mm
    console.say_paragraphs(
        [
            f"The runs take about {_duration(plan.runs)}"
            + (f", and the map {_duration(plan.mapping_runs)}." if plan.mapping_runs else "."),
            f"Support the scale at its Airy points, {near:.1f} mm from each end of its {near + far:g} mm, and so "
            f"{far - near:.1f} mm apart."
            + " If it is longer than its graduations, give --substrate-length."
            * (values["substrate_length"] is None),
            " ".join(_assumed(plan, values)),
        ]
    )


def _rows(runs: list["PlannedRun"]) -> list[tuple[object, ...]]:
    return [
        (
            number,
            ("back" if run.back else "out" if len(run.positions_mm) > 1 else "still") + ", turned" * run.turned,
            *(f"{x:.4f}" for x in (run.graduation_0_x_mm, run.positions_mm[0][0], run.positions_mm[-1][0])),
            len(run.positions_mm),
            f"{run.seconds / 60:.1f}",
        )
        for number, run in enumerate(runs, 1)
    ]


def _duration(runs: list["PlannedRun"]) -> str:
    hours, minutes = divmod(max(round(sum(run.seconds for run in runs) / 60), 1), 60)
    return f"{hours} h " * bool(hours) + f"{minutes} min"


def _assumed(plan: "RunsPlan", values: dict[str, Any]) -> list[str]:
    from calibration.scale.stage import ASSUMED_LENGTH_ERROR, ASSUMED_READING_MM

    travels = len(plan.runs[0].positions_mm) > 1
    notes = [
        "The scale's figures are for clean, sharp lines. Temperature, bending, Abbe errors and any scatter of the "
        "runs beyond --refocusing will add to them."
    ]
    if travels and values["stage_uncertainty"] is None:
        notes.append(f"Each reading is taken as good to {1000 * ASSUMED_READING_MM:g} µm (see --stage-uncertainty).")
    if travels and values["stage_length_uncertainty"] is None and not plan.mapping_runs:
        notes.append(
            f"The stage's length is taken as good to {1e6 * ASSUMED_LENGTH_ERROR:g} µm/m (see "
            "--stage-length-uncertainty, or --reference-uncertainty)."
        )
    return notes
