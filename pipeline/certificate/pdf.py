"""The certificate as PDF/A-3, set by typst, with the digital certificate attached."""

import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from importlib import resources
from pathlib import Path

from calibration.errors import InputError
from pipeline.certificate.compose import Edition
from pipeline.certificate.pages import page_content
from pipeline.readers.text_files import read_bytes

# A logo is 48 mm wide at most; a larger file is a photograph, and would swell every certificate.
MAX_LOGO_BYTES = 10_000_000

_PROBE = b"""
#set text(font: "Libertinus Serif")
#sys.inputs.text
#if "logo" in sys.inputs { image(sys.inputs.logo, height: 1cm) }
"""


@dataclass(frozen=True)
class Stationery:
    """What the laboratory adds. System fonts are never used, so every computer sets the same pages."""

    logo: Path | None = None
    fonts: Path | None = None


def write_pdf(editions: Sequence[Edition], xml: bytes, xml_name: str, stationery: Stationery) -> bytes:
    templates = resources.files(__package__)
    files = {
        "main.typ": (templates / "certificate.typ").read_bytes(),
        "plot.typ": (templates / "plot.typ").read_bytes(),
        "attachment.xml": xml,
    }
    inputs = {"content": json.dumps(page_content(editions)), "attachment": xml_name}
    record = editions[0].record
    day = record.issued or datetime.fromisoformat(record.provenance.created).date()
    return _compile(files, inputs, stationery, day)


def check_printable(text: str, stationery: Stationery) -> None:
    """Refuse now a logo or a character that `write_pdf` would refuse after the measurement."""
    _compile({"main.typ": _PROBE}, {"text": text}, stationery, date.today())


def _compile(files: dict[str, bytes], inputs: dict[str, str], stationery: Stationery, day: date) -> bytes:
    import typst

    if stationery.logo:
        # Without an ending, typst tells the format from the content, so a misnamed file is still read.
        files = {**files, "logo": read_bytes(stationery.logo, MAX_LOGO_BYTES)}
        inputs = {**inputs, "logo": "logo"}
    if stationery.fonts and not stationery.fonts.is_dir():
        raise InputError(f"{stationery.fonts} is not a folder. Correct fonts in the laboratory file.")
    # The template can read nothing outside this folder.
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            return typst.compile(
                Path(folder, "main.typ"),
                format="pdf",
                sys_inputs=inputs,
                font_paths=[stationery.fonts] if stationery.fonts else [],
                ignore_system_fonts=True,
                pdf_standards="a-3b",
                pdf_tags=False,  # level b needs none, and they make a long table several times larger
                timestamp=datetime.combine(day, time(12), UTC),  # fixed, so that a rerun gives the same bytes
            )
        except typst.TypstError as error:
            if refusal := _refusal(error.message, stationery):
                raise InputError(refusal) from error
            raise


def _refusal(message: str, stationery: Stationery) -> str | None:
    """The user's part in a failure of typst's; None where the fault is the template's."""
    if unprintable := re.search(r'the text `?"?(.*?)"?`? could not be displayed', message, re.DOTALL):
        return (
            f'The certificate\'s fonts cannot print "{unprintable[1]}". Change that text, or put a font that '
            'has it in a folder and name it in the laboratory file: fonts = "folder".'
        )
    if stationery.logo and re.search("image|SVG|PDF", message):
        return f"{stationery.logo} cannot be used as the logo ({message}). Save it as PNG, JPEG or SVG."
    if stationery.fonts and "font" in message:
        return f"A font in {stationery.fonts} cannot be embedded ({message}). Use another."
    return None
