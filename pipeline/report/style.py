"""The look that the reports' figures share."""

import contextlib
import warnings
from collections.abc import Iterator

import matplotlib
from matplotlib.figure import Figure

BLUE, ORANGE = "#1f4e79", "#c77700"


def new_figure(width_in: float, height_in: float) -> Figure:
    """With fixed margins: an automatic layout draws each figure three times."""
    figure = Figure(figsize=(width_in, height_in))
    figure.subplots_adjust(left=0.08, right=0.97, bottom=0.65 / height_in, top=1 - 0.4 / height_in)
    return figure


@contextlib.contextmanager
def plain_text() -> Iterator[None]:
    """Names and labels are the user's: a $ in them is no formula, and any script may occur."""
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
