"""`opticmm certificate`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import console


def certificate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of the results, or of their job.")],
    details: Annotated[
        Path | None,
        typer.Option(
            "--details",
            metavar="FILE",
            help="TOML with a [certificate] table. Default: the job.toml in or above DIR.",
        ),
    ] = None,
    laboratory: Annotated[
        Path | None,
        typer.Option(
            "--laboratory",
            metavar="FILE",
            help="The laboratory file, instead of the one that the details name.",
        ),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Mark every page as a draft, and list what is missing.")
    ] = False,
    camera: Annotated[bool, typer.Option("--camera", help="Certify the camera's calibration, not the scale.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite a draft or a specimen; never an issued certificate.")
    ] = False,
    language: Annotated[
        str | None, typer.Option("--language", metavar="CODE", help="A language beside English: de, es, or your own.")
    ] = None,
) -> None:
    """Write a calibration certificate from saved results, as PDF, XML and JSON."""
    from pipeline.certificate.issue import find_results, gather_details, issue, warnings_about
    from pipeline.certificate.job import find_section

    results = find_results(folder)
    section, source = find_section(results, details)
    if draft:
        section = section.model_copy(update={"draft": True})
    if language is not None:
        section = section.model_copy(update={"language": language.strip().lower()})
    gathered = gather_details(section, source, laboratory)
    record, paths = issue(gathered, results, camera=camera, force=force)

    for warning in record.warnings + warnings_about(gathered, record):
        console.warn(warning)
    for point in record.outstanding:
        console.note(f"Open point: {point}")
    name = f"certificate {record.number}" if record.number else "certificate"
    console.say(f"{record.status.capitalize()} {name}:")
    for path in paths:
        console.say(f"  {path}")
