"""The command `history`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import console
from pipeline.cli.optical import finish, show_table
from pipeline.cli.options import EXIT_CHECK_FAILED, Force, Json

RECORD_FILE, REPORT_FILE = "history.json", "history.html"


def history(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Saved results of one scale and camera.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the charts and their record here.")] = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Take no error as shared, as between laboratories.")
    ] = False,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Chart a check standard and the camera against date; exit 1 if the last result is out of control."""
    from pipeline.history.charts import make_history
    from pipeline.output import write_files
    from pipeline.records.store import record_json
    from pipeline.report import history_tables

    record = make_history(folders, independent=independent)
    files = []
    if out:
        from pipeline.report.history import history_page

        contents = {RECORD_FILE: record_json(record, out), REPORT_FILE: history_page(record)}
        files = write_files(out, contents, force=force)
    if as_json:
        console.print_json(record_json(record, out or Path.cwd()))
    else:
        for chart in record.charts:
            show_table(history_tables.chart_table(chart))
        console.say_paragraphs([*history_tables.verdicts(record), history_tables.explanation(record)])
    finish(record.warnings, files, None)
    raise typer.Exit(0 if record.in_control else EXIT_CHECK_FAILED)
