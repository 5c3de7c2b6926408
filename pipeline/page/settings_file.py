"""A TOML file that both the page and an editor may change."""

import codecs
import hashlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.text_files import decode_text, read_bytes
from pipeline.readers.toml_files import parse_toml
from pipeline.storage.journal import move_patiently


class ChangedElsewhere(InputError):
    """The file is no longer the one that the page showed."""


@dataclass(frozen=True)
class SettingsFile:
    """As it was when read. One that does not exist is empty."""

    path: Path
    data: bytes

    @classmethod
    def read(cls, path: Path) -> "SettingsFile":
        return cls(path, read_bytes(path, limits.MAX_SETTINGS_BYTES) if os.path.lexists(path) else b"")

    @property
    def version(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @property
    def text(self) -> str:
        return decode_text(self.data, self.path)

    @property
    def content(self) -> dict[str, Any]:
        return parse_toml(self.text, self.path)

    def require(self, version: str) -> None:
        if version != self.version:
            raise ChangedElsewhere(f"{self.path.name} was changed outside this page, and has been left as it is.")

    def can_hold(self, text: str) -> bool:
        """Whether `text` would be read back from it."""
        try:
            return decode_text(self._encoded(text), self.path) == text
        except (InputError, UnicodeError):
            return False

    def _encoded(self, text: str) -> bytes:
        """A file in a code page keeps its bytes: which page it is cannot be known, and converting could garble it."""
        text = text.replace("\n", "\r\n" if b"\r" in self.data else "\n")
        if b"\0" in self.data or self.data.startswith(codecs.BOM_UTF8):
            return codecs.BOM_UTF8 + text.encode("utf-8")
        is_utf8 = self.data.decode("utf-8", "ignore").encode("utf-8") == self.data
        return text.encode("utf-8" if is_utf8 else "cp1252")

    def save(self, text: str) -> "SettingsFile":
        """In one step, with the line ends, mark and code page that it had; unless it has changed since."""
        if not self.can_hold(text):
            raise InputError(f"{self.path.name} cannot hold that text. Save it as UTF-8 in an editor, and try again.")
        data = self._encoded(text)
        if data == self.data:
            return self
        real = self.path.resolve()
        beside = real.with_name(f".{real.name}-{os.urandom(6).hex()}")
        try:
            if real.exists() and not os.access(real, os.W_OK):
                raise PermissionError(0, "It is read-only")
            with beside.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, beside)
            self.read(self.path).require(self.version)
            move_patiently(beside, real, self.path)  # on Windows, another request may be reading it
        except OSError as error:
            raise InputError(f"{self.path} cannot be saved: {error.strerror}. It is unchanged.") from error
        finally:
            beside.unlink(missing_ok=True)
        return SettingsFile(self.path, data)
