"""The list of a result's files with their SHA-256, in the format that `sha256sum --check` reads."""

import re
from pathlib import Path

from pipeline.storage.journal import stays_inside

CHECKSUMS_FILE = "checksums.sha256"
_LINE = re.compile(r"^([0-9a-f]{64}) [ *](.+?)\r?$", re.MULTILINE)


def read_checksums(folder: Path) -> dict[str, str]:
    """By name relative to `folder`; empty where there is no list."""
    path = folder / CHECKSUMS_FILE
    text = path.read_bytes().decode("utf-8-sig", "replace") if path.is_file() else ""
    return {name: digest for digest, name in _LINE.findall(text) if stays_inside(name)}


def checksums_bytes(digests: dict[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(digests.items())).encode()
