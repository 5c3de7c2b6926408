"""The commands that check results and the product itself: `replay` and `validate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import console
from pipeline.cli.optical import finish, show_table
from pipeline.cli.options import DEFAULT_SEED, EXIT_CHECK_FAILED, Force, Json, NoReport, Seed
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.replay import Replay

CHANGES_SHOWN = 20
# An error of more than this many standard uncertainties is not chance, even among a thousand distances.
MAX_ERROR_IN_U = 4.5


def replay(
    paths: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Saved results, or scene files.")],
    inputs: Annotated[Path | None, typer.Option(metavar="DIR", help="Look here for inputs that have moved.")] = None,
    as_json: Json = False,
) -> None:
    """Recompute saved results and compare, or render and score scenes; exit 1 on a difference."""
    from pipeline.replay import replay_results, replay_scene

    outcomes = []
    for path in paths:
        is_scene = path.suffix.casefold() == ".toml"
        with console.progress() as progress:
            outcome = replay_scene(path, progress) if is_scene else replay_results(path, inputs, progress)
        errors = [(row, row.estimate_mm - true) for row, true in outcome.against_truth]
        wild = is_scene and any(abs(error) > MAX_ERROR_IN_U * row.standard_uncertainty_mm for row, error in errors)
        outcomes.append(
            {
                "subject": outcome.subject,
                "agrees": outcome.agrees and not wild,
                "method_differs": bool(outcome.other_releases),
                "changed_files": outcome.changed_files,
                "changed_figures": outcome.changed_figures,
                "errors": [
                    {
                        "index": row.index,
                        "error_mm": error,
                        "standard_uncertainty_mm": row.standard_uncertainty_mm,
                    }
                    for row, error in errors
                ],
            }
        )
        for note in outcome.notes:
            console.warn(note)
        if not as_json:
            _show_truth(outcome)
            console.say(_scene_verdict(outcome, wild) if is_scene else _verdict(outcome))
    if as_json:
        console.print_json(json.dumps({"replays": outcomes}, indent=2))
    raise typer.Exit(0 if all(each["agrees"] for each in outcomes) else EXIT_CHECK_FAILED)


def validate(
    full: Annotated[
        bool, typer.Option("--full/--quick", help="The full form, to be filed, runs thousands of closed-loop jobs.")
    ] = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, max=100_000, help="Jobs in each closed loop.")] = None,
    seed: Seed = DEFAULT_SEED,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the record and a report here.")] = None,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Check the product against published examples and synthetic truth; exit 1 on a miss."""
    from pipeline.output import refuse_overwrite, write_files
    from pipeline.validation import suite

    names = ["validation.json"] + ["validation-report.html"] * (not no_report)
    if out:
        refuse_overwrite(out, names, force)
    with console.progress() as progress:
        record = suite.validate(full=full, seed=seed, jobs=jobs, progress=progress)
    text = record.model_dump_json(indent=2) + "\n"
    if as_json:
        console.print_json(text)
    else:
        for table in suite.tables(record):
            console.print_table(table.caption, table.header, table.rows)
        console.say(suite.conclusion(record))
    saved = write_files(out, dict(zip(names, (text, suite.page(record)), strict=False)), force=force) if out else []
    finish(record.warnings, saved, None)
    raise typer.Exit(0 if record.passed else EXIT_CHECK_FAILED)


def _show_truth(outcome: "Replay") -> None:
    from pipeline.report.numbers import length_nm, rounded, size_nm
    from pipeline.report.table import Table

    rows = [
        [
            str(row.index),
            f"{true:.7f}",
            rounded(row.estimate_mm, row.standard_uncertainty_mm),
            length_nm(row.estimate_mm - true, row.standard_uncertainty_mm),
            size_nm(row.standard_uncertainty_mm),
            "yes" if row.interval_mm[0] <= true <= row.interval_mm[1] else "no",
        ]
        for row, true in outcome.against_truth
    ]
    if rows:
        header = ["Line", "Truth/mm", "Estimate/mm", "Error/nm", "u/nm", "Covered"]
        show_table(Table(header, rows, f"{outcome.subject}: against the truth of the synthetic frames"))


def _verdict(outcome: "Replay") -> str:
    method = ""
    if outcome.other_releases:
        method = (
            f"It was computed by opticmm {', '.join(sorted(outcome.other_releases))}, whose method differs from "
            f"that of {__version__}, so the figures are judged against their uncertainty.\n"
        )
    if outcome.agrees:
        return f"{method}{outcome.subject}: the inputs and files are as recorded, and the recomputed figures agree."
    changes = outcome.changed_files + outcome.changed_figures
    more = [f"... and {len(changes) - CHANGES_SHOWN} more."] * (len(changes) > CHANGES_SHOWN)
    return "\n  ".join([f"{method}{outcome.subject} does not replay:", *changes[:CHANGES_SHOWN], *more])


def _scene_verdict(outcome: "Replay", wild: bool) -> str:
    covered = sum(row.interval_mm[0] <= true <= row.interval_mm[1] for row, true in outcome.against_truth)
    miss = f" An error exceeds {MAX_ERROR_IN_U} u: MISS." * wild
    return f"{outcome.subject}: {covered} of {len(outcome.against_truth)} intervals cover the truth.{miss}\n"
