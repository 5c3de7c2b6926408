"""Printing: results to standard output, warnings and progress to standard error.

Text is written as it is, never as markup, and a table is as wide as its cells need.
"""

import codecs
import contextlib
import errno
import io
import json
import logging
import os
import re
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, TextIO

from calibration.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress

PARAGRAPH_WIDTH = 100
QUIET_SECONDS = 1.0  # quicker work shows no bar
LINE_SECONDS = 5.0  # between progress lines in a pipe or a log

# For consoles that lack a character. A minus sign above all must not turn into a question mark.
_PLAIN_FORMS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„", '"'),
    **{"±": "+/-", "×": "x", "·": "*", "°": "deg", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "√": "sqrt"},
    **{"²": "^2", "³": "^3", "⁻": "^-", "σ": "sigma", "α": "alpha", "χ": "chi", "ν": "nu", "Δ": "delta"},
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMERIC = re.compile(r"[\[(<>±+\-−]*\s*\.?\d")


def _plain_form(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFD", character).encode("ascii", "ignore").decode()
    is_letter = character.isalpha() and unaccented
    return _PLAIN_FORMS.get(character) or (unaccented if is_letter else ascii(character)[1:-1]), error.start + 1


codecs.register_error("opticmm-plain", _plain_form)


def prepare_streams() -> None:
    """Make whatever prints, help and errors included, safe on a console with a small character set."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="opticmm-plain")
    logging.getLogger("opticmm").addHandler(_Warnings())


class _Warnings(logging.Handler):
    """What belongs to no record, such as the recovery of a save, is logged."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def say(text: str) -> None:
    _write(sys.stdout, text)


def say_paragraphs(paragraphs: Iterable[str]) -> None:
    say("\n".join(textwrap.fill(each, PARAGRAPH_WIDTH, break_on_hyphens=False) for each in paragraphs) + "\n")


def note(text: str) -> None:
    _write(sys.stderr, text)


def warn(text: str) -> None:
    _write(sys.stderr, f"Warning: {text}")


def print_json(text: str) -> None:
    """Print JSON as pure ASCII, which means the same in every encoding that its reader may assume."""
    say(re.sub(r"[^\x00-\x7e]+", lambda run: json.dumps(run[0])[1:-1], text.rstrip("\n")))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.cells import cell_len

    lines = [[_printable(" ".join(str(cell).splitlines()), sys.stdout) for cell in row] for row in (header, *rows)]
    columns = []
    for name, *cells in zip(*lines, strict=True):
        width = max(map(cell_len, (name, *cells)))
        numeric = 2 * sum(bool(_NUMERIC.match(cell)) for cell in cells) >= max(1, sum(map(bool, cells)))
        padded = [(" " * (width - cell_len(cell)), cell) for cell in (name, "-" * width, *cells)]
        columns.append([gap + cell if numeric else cell + gap for gap, cell in padded])
    body = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    say("\n".join([title, *body, ""] if title else [*body, ""]))


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `report(label, done, total)`."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    due = monotonic() + (QUIET_SECONDS if on_terminal else LINE_SECONDS)
    bar: Progress | None = None

    def report(label: str, done: int, total: int) -> None:
        nonlocal bar, due
        if monotonic() < due:
            return
        if not on_terminal:
            note(f"{label}: {done} of {total}")
            due = monotonic() + LINE_SECONDS
            return
        if bar is None:
            bar = _started_bar()
        bar.update(bar.task_ids[0], description=_printable(label, sys.stderr), completed=done, total=total)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()


def _started_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        console=Console(stderr=True, markup=False, highlight=False, emoji=False),
        transient=True,
        # Results may pass through the bar's console only where they end on the same screen.
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
    )
    bar.add_task("")
    bar.start()
    return bar


def _printable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    visible = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text.replace("\r\n", "\n"))
    return visible.encode(encoding, "opticmm-plain").decode(encoding)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # started without a console
        return
    try:
        stream.write(_printable(text, stream) + "\n")
        stream.flush()
    except OSError as error:
        # Later writes, and the flush at exit, go nowhere instead of failing again.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader that has seen enough, such as `head`, must not stop the work. Windows calls that EINVAL.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"The output could not be written: {error.strerror}. Send it elsewhere.") from error
