"""The page that every report shares. Blocks take plain text, which the template escapes."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, ClassVar

from pipeline.records.base import Record
from pipeline.report.plots import Plot, as_figure, packed_library
from pipeline.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_DPI = 100


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    data_uri: str
    caption: str


Block = Text | Table | Picture | Plot


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block]


def encoded_picture(data: bytes, media_type: str, caption: str) -> Picture:
    return Picture(f"data:{media_type};base64,{base64.b64encode(data).decode()}", caption)


def picture(figure: "Figure", caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=PICTURE_DPI)
    return encoded_picture(buffer.getvalue(), "image/png", caption)


def render_page(title: str, record: Record, answer: Sequence[Block], sections: Sequence[Chapter]) -> str:
    """One HTML page: the answer and the record's warnings, then the sections, then the provenance."""
    import jinja2

    source = files("pipeline.report").joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    plotting = {}
    if any(isinstance(block, Plot) for blocks in (answer, *(each.blocks for each in sections)) for block in blocks):
        script = files("pipeline.report").joinpath("plots.js").read_text(encoding="utf-8")
        plotting = {"library": base64.b64encode(packed_library()).decode(), "script": script, "printed": _printed}
    return template.render(title=title, record=record, answer=answer, sections=sections, **plotting)


def _printed(plot: Plot) -> str:
    from pipeline.report.style import plain_text

    with plain_text():
        return picture(as_figure(plot), plot.caption).data_uri
