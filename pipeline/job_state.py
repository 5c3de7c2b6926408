"""What a job asked for when its results were computed, and how it has changed since.

A state holds each setting that is not at its default, and a digest of the files that each key names. It is made by
walking the options' declarations, so a new option or input is covered without being listed here.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from calibration.errors import InputError
from pipeline.declaration import Option, declared
from pipeline.readers.image_folders import image_files, natural_key, some_of
from pipeline.readers.toml_files import Settings, resolve_path
from pipeline.records.base import InputFile
from pipeline.records.store import file_sha256

FILES = "files "  # begins the value of a key that names files
GONE = FILES + "that are not at hand"
# "100 um" and "0.1 mm" differ in the last digits of a float.
_DECIMAL = re.compile(r"\d+\.\d+(e[-+]?\d+)?")
_SIGNIFICANT = 12


@dataclass
class JobFiles:
    """Finds the files that the job file `path` names. `used` are the inputs of its results."""

    path: Path
    used: Sequence[InputFile]
    just_read: bool = False  # the checksums in `used` are current, and need not be computed again
    unused: dict[str, list[str]] = field(default_factory=dict)  # by key: names of files that are no input

    def digest(self, key: str, text: str, option: Option) -> str:
        known = {each.path: each.sha256 for each in self.used} if self.just_read else {}
        try:
            files = self._members(resolve_path(self.path, text), option)
            digests = [known.get(file.resolve().as_posix()) or file_sha256(file) for file in files]
        except InputError:
            return GONE
        inputs = {each.sha256 for each in self.used}
        self.unused[key] = [file.name for file, digest in zip(files, digests, strict=True) if digest not in inputs]
        return files_digest(digests) if files else GONE

    def _members(self, path: Path, option: Option) -> list[Path]:
        if not path.is_dir():
            return [path]
        if option.metavar == "IMAGES":
            return sorted(image_files(path, []), key=natural_key)
        # A folder of results stands for its record, which the role's first word names: "stage map" for stage.json.
        name = f"{str(option.role).split()[0]}.json"
        return [record for record in (path / name, path / "results" / name) if record.is_file()][:1]


def state_of(settings: Settings, files: JobFiles | None, prefix: str = "") -> dict[str, str]:
    """By key, such as "scale.terms[1].size"."""
    return dict(_entries(settings, files, prefix))


def files_digest(digests: Sequence[str]) -> str:
    return FILES + hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16]


def changes(then: Mapping[str, str], now: Mapping[str, str], files: JobFiles) -> list[str]:
    """A sentence for each. Files that have been moved away are no change."""
    found = []
    for key in {**then, **now}:
        before, after = then.get(key), now.get(key)
        if before == after or (before and after == GONE):
            continue
        if not (before or after or "").startswith(FILES):
            found.append(
                f"{key} is {after or 'not set'}, but the results were computed with {before or 'its default'}."
            )
        elif before and after:
            names = f": {some_of(files.unused[key])}" if files.unused.get(key) else ""
            found.append(f"{key} names other files than were measured, or they have changed{names}.")
        else:
            found.append(f"{key} was {'added' if after else 'removed'} after the results were computed.")
    return [f"In {files.path}, {sentence}" for sentence in found]


def _entries(settings: Settings, files: JobFiles | None, prefix: str) -> Iterator[tuple[str, str]]:
    file_options = {each.name: each for each in declared(type(settings)) if each.role}
    for name, declaration in type(settings).model_fields.items():
        key, value = prefix + name, getattr(settings, name)
        if value == declaration.get_default(call_default_factory=True):
            continue
        if isinstance(value, Settings):
            yield from _entries(value, files, f"{key}.")
        elif isinstance(value, list | tuple) and value and all(isinstance(each, Settings) for each in value):
            for number, each in enumerate(value, start=1):
                yield from _entries(each, files, f"{key}[{number}].")
        elif name in file_options and files:
            yield key, files.digest(key, str(value), file_options[name])
        else:
            text = json.dumps(settings.model_dump(mode="json", include={name})[name], ensure_ascii=False)
            yield key, _DECIMAL.sub(lambda number: f"{float(number[0]):.{_SIGNIFICANT}g}", text)
