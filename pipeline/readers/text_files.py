"""The bytes of a file, and its text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.code_pages import common_name, guess_code_page
from pipeline.readers.codes import TableCode

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows-1252 decodes nearly any bytes. These are the signs of UTF-8 mixed in, or of another script.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xce\xbc|\xe2\x88\x92|[\x80-\x95\x98-\x9f\xa1-\xff]{4}")
# A whole cell in UTF-8, in a file that is not: two files were joined.
_UTF8_CELL = re.compile(rb"(?<![\x80-\xff])(?:\xc3[\x80-\xbf][a-z]|[a-z]\xc3[\x80-\xbf]|\xc2[\xb0\xb5][mC]|\xce\xbcm)")
_END_OF_FILE = "\x1a"  # left by DOS programs and by `copy a + b`


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path} does not exist. Check the name and the folder.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path} is a folder. Give a file.")
    return InputError(
        f"{path} cannot be read: {error.strerror or error}. "
        "Check its permissions, and close any program that has it open."
    )


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    try:
        if limit is not None and path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB for such a file. Check the name.")
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error


def decode_text(data: bytes, path: Path) -> str:
    """The text, without byte-order marks and with every line ending as a line feed. Nothing is guessed."""
    western = () if _NOT_WESTERN.search(data) else ("cp1252",)
    text = _decoded(data, _unicode_form(data) or ("utf-8", *western))
    if text is None:
        raise InputError(f"{path} is damaged, or is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text.")
    return text


def decode_table(data: bytes, path: Path, encoding: str | None) -> tuple[str, list[Finding]]:
    """As `decode_text`, in any code page. One that is not given is guessed, with a finding if it is in doubt.

    `encoding` serves all the tables of a job, so a file that is plainly Unicode is read as such.
    """
    named = _known_encoding(encoding) if encoding else None
    if (text := _decoded(data, _unicode_form(data) or ("utf-8",))) is not None:
        return text, []
    if named:
        if (text := _decoded(data, (named,))) is None:
            raise InputError(f"{path} is not text in the encoding {encoding}. Give another, or save it as UTF-8.")
        return text, []
    if b"\0" not in data and not _unicode_form(data) and not _UTF8_CELL.search(data):
        page, example = guess_code_page(data)
        if (text := _decoded(data, (page,))) is not None:
            figures = {"file": path.name, "encoding": common_name(page), "example": example}
            return text, [Finding(TableCode.ENCODING_GUESSED, **figures)] if example else []
    raise InputError(f"{path} is damaged, or is not text in any one encoding. Save it as UTF-8, or give --encoding.")


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise InputError(f'There is no encoding "{name}". Name one such as cp1250, cp1251 or shift-jis.') from None
    # What Windows calls Shift-JIS has more characters than the standard.
    return "cp932" if codecs.lookup(name).name == "shift_jis" else name


def _decoded(data: bytes, encodings: tuple[str, ...]) -> str | None:
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix(_END_OF_FILE)
    return None


def _unicode_form(data: bytes) -> tuple[str, ...]:
    """The encoding that the file marks, or that its zeros show; else none."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:1000]
    # In UTF-16 every second byte of Latin text is zero.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return (encoding,)
    return ()
