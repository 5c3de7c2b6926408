"""The bytes of a file, and its text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from calibration.errors import InputError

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
    """The text, without byte-order marks and with every line ending as a line feed."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix(_END_OF_FILE)
    raise InputError(f"{path} is damaged, or is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text.")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:1000]
    # In UTF-16 every second byte of Latin text is zero.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return (encoding,)
    return ("utf-8",) if data.isascii() or _NOT_WESTERN.search(data) else ("utf-8", "cp1252")
