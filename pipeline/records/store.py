"""Records on disk: their provenance, and saving and loading them."""

import hashlib
import json
import os
import platform
import sys
import zipfile
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json, to_jsonable_python

from calibration.errors import InputError
from pipeline.readers.text_files import decode_text, read_bytes, unreadable
from pipeline.records.base import FORMAT_VERSION, InputFile, Provenance, Record
from pipeline.records.seal import BROKEN, edited_parts, seal_of
from pipeline.storage.transaction import settle
from pipeline.version import __version__

if TYPE_CHECKING:
    from calibration.arrays import Floats

R = TypeVar("R", bound=Record)

# Those whose version can change a number: the numerics, and the image decoders.
_LIBRARIES = {"numpy": "numpy", "scipy": "scipy", "pillow": "PIL", "tifffile": "tifffile", "imagecodecs": "imagecodecs"}
_REMEDY = "Restore it from a copy, or compute it again."


def provenance(inputs: Iterable[InputFile], settings: dict[str, Any], seed: int) -> Provenance:
    return Provenance(
        inputs=list(inputs),
        settings=to_jsonable_python(settings),  # as they will be when loaded again
        seed=seed,
        versions=_versions() | _opencv_version(),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def input_file(role: str, path: str | Path, sha256: str = "") -> InputFile:
    """`sha256` spares reading the file again where the caller has it already."""
    absolute = Path(path).resolve().as_posix()
    try:
        absolute.encode("utf-8")
    except UnicodeEncodeError:
        raise InputError(f"The path {absolute!a} is not valid Unicode and cannot be recorded. Rename it.") from None
    return InputFile(role=role, path=absolute, sha256=sha256 or file_sha256(path))


def file_sha256(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(Path(path), error) from error


def record_json(record: Record, folder: Path) -> str:
    """The text of `record` for saving in `folder`. Relative input paths let a job's folder be moved whole."""
    home = Path(folder).resolve()
    paths = [_relative(entry.path, home) for entry in record.provenance.inputs]
    record = _with_input_paths(record, paths)
    if record.is_sealed:
        seal = seal_of(from_json(record.model_dump_json())) | dict.fromkeys(record.edited_parts, BROKEN)
        record = record.model_copy(update={"provenance": record.provenance.model_copy(update={"seal": seal})})
    return record.model_dump_json(indent=2) + "\n"


def find_record(path_or_folder: str | Path, file_name: str) -> Path:
    path = Path(path_or_folder)
    for folder in (path, path / "results") if path.is_dir() else (path.parent,):
        settle(folder)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give {file_name} or the folder that holds it.")
    for candidate in (path, path / file_name, path / "results" / file_name):
        if candidate.is_file():
            return candidate
    raise InputError(f"{path} holds no {file_name}. Give the folder that the results were saved in.")


def load_record(path_or_folder: str | Path, record_type: type[R], file_name: str) -> R:
    path = find_record(path_or_folder, file_name)
    try:
        content = json.loads(decode_text(read_bytes(path), path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a {file_name}: {error}. {_REMEDY}") from error
    _check_identity(content, record_type, path, file_name)
    try:
        record = record_type.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {key}: {first['msg']}. {_REMEDY}") from error
    if record.is_sealed:
        record._edited_parts = edited_parts(content)
    home = path.resolve().parent
    paths = [Path(os.path.normpath(home / entry.path)).as_posix() for entry in record.provenance.inputs]
    return _with_input_paths(record, paths)


def load_arrays(path: str | Path, sha256: str = "") -> dict[str, "Floats"]:
    """The arrays of an .npz file, which must have the checksum `sha256` if one is given."""
    import numpy as np

    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path} is missing. Keep the .npz file beside its .json record.")
    if sha256 and file_sha256(path) != sha256:
        raise InputError(f"{path} is damaged, or belongs to another run: its SHA-256 is not the record's. {_REMEDY}")
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {}
            for name in archive.namelist():
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
            return arrays
    except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or is not a file of numeric arrays: {error}. {_REMEDY}") from error


@cache
def _versions() -> dict[str, str]:
    found = {library: _version(library, module) for library, module in _LIBRARIES.items()}
    return {"opticmm": __version__, "python": platform.python_version()} | {k: v for k, v in found.items() if v}


def _version(library: str, module: str) -> str:
    """Empty if it is not installed. Loading it, or even importlib.metadata, would slow a short run."""
    if loaded := getattr(sys.modules.get(module), "__version__", ""):
        return loaded
    spec = find_spec(module)
    beside = list(Path(spec.origin).parents[1].glob(f"{library}-*.dist-info")) if spec and spec.origin else []
    if len(beside) == 1:
        return beside[0].stem.removeprefix(f"{library}-")
    from importlib import metadata

    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return ""


def _opencv_version() -> dict[str, str]:
    """Asked of the module, since any of four packages may have installed it. Work on tables does not load it."""
    return {"cv2": sys.modules["cv2"].__version__} if "cv2" in sys.modules else {}


def _relative(path: str, home: Path) -> str:
    if not Path(path).is_absolute():
        return path
    try:
        # With no folder in common the two will not be moved together.
        if os.path.commonpath([path, home]) == home.anchor:
            return path
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # on another Windows drive
        return path


def _with_input_paths(record: R, paths: list[str]) -> R:
    inputs = [
        entry.model_copy(update={"path": path}) for entry, path in zip(record.provenance.inputs, paths, strict=True)
    ]
    return record.model_copy(update={"provenance": record.provenance.model_copy(update={"inputs": inputs})})


def _check_identity(content: Any, record_type: type[Record], path: Path, file_name: str) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a record of opticmm: it has no valid format_version. Give a {file_name}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} "
            f"that opticmm {__version__} reads. Update opticmm."
        )
    if "kind" in record_type.model_fields:
        wanted = record_type.model_fields["kind"].default
        if content.get("kind", wanted) != wanted:
            raise InputError(f"{path} is a record of kind {content['kind']!r}, not {wanted!r}. Give a {file_name}.")
