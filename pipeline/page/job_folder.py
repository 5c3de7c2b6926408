"""The job that the page shows: its two settings files, their mistakes, and changes to them."""

import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.certificate.details import Laboratory
from pipeline.job import JOB_FILE, RESULTS_FOLDER, Job
from pipeline.output import write_files
from pipeline.page import toml_edit
from pipeline.page.bounds import Bounds
from pipeline.page.form import STAGES, Setting, Table, key_name
from pipeline.page.settings_file import SettingsFile
from pipeline.readers.toml_files import Settings, mistakes, parse_toml, resolve_path
from pipeline.starter import new_job_files

LABORATORY_FILE = "laboratory.toml"
MODELS: dict[str, type[Settings]] = {"job": Job, "laboratory": Laboratory}
# Deep enough for the frames in a named folder, and for a calibration's folder of results.
INPUT_DEPTH = 2
RESULTS_DEPTH = 5


class JobFolder:
    def __init__(self, folder: Path) -> None:
        """Start a job in `folder` if it has none."""
        self.folder = (folder.parent if folder.name == JOB_FILE and folder.is_file() else folder).resolve()
        self.path, self.results = self.folder / JOB_FILE, self.folder / RESULTS_FOLDER
        self.lock = threading.RLock()
        self.bounds = Bounds(self.folder)
        if not self.bounds.require(self.path).exists():
            self._start()
            return
        # Twice: the job's bounds admit the laboratory's file, which names its logo and fonts.
        for _ in range(2):
            self.bounds = Bounds(self.folder, self._named_paths())

    def _start(self) -> None:
        files = {name: text for name, text in new_job_files().items() if not (self.folder / name).exists()}
        write_files(self.folder, files, force=False)
        for part in ("target", "scale"):
            with suppress(FileExistsError):
                (self.folder / part).mkdir()

    def file(self, name: str = "job") -> SettingsFile:
        return SettingsFile.read(self.bounds.require(self.path if name == "job" else self._laboratory_path()))

    def _laboratory_path(self) -> Path:
        named = toml_edit.value_at(self.file().content, ("certificate", "laboratory"))
        return resolve_path(self.path, named if isinstance(named, str) and named.strip() else LABORATORY_FILE)

    def _named_paths(self) -> list[Path]:
        paths = []
        for name, model in MODELS.items():
            with suppress(InputError):
                file = self.file(name)
                for _, named in Table((), model, file.content).named_paths():
                    with suppress(InputError):
                        paths.append(resolve_path(file.path, named))
        return paths

    def require_within_bounds(self) -> None:
        """Before work that reads whatever the job names, and writes its results."""
        self.bounds.require(self.path)
        for path in self._named_paths():
            self.bounds.require_with_contents(path, INPUT_DEPTH)
            if path.suffix == ".json":
                self.bounds.require(path.with_suffix(".npz"))
        self.bounds.require_with_contents(self.results, RESULTS_DEPTH)

    def versions(self) -> dict[str, str]:
        versions = dict.fromkeys(MODELS, "")
        for name in MODELS:
            with suppress(InputError):
                versions[name] = self.file(name).version
        return versions

    def form(self) -> dict[str, Any]:
        """Of each file: its fields with their values, and its mistakes by key; or why it cannot be shown."""
        files: dict[str, Any] = {}
        for name, model in MODELS.items():
            files[name] = {"version": "", "table": None, "mistakes": {}, "locked": ""}
            try:
                file = self.file(name)
                files[name] |= {"version": file.version, "name": file.path.name}
                table = Table((), model, file.content)
                files[name] |= {"table": table.described(name.capitalize()), "mistakes": self._mistakes(table, file)}
                self.bounds.require_writable(file.path)
            except InputError as error:
                files[name]["locked"] = str(error)
        return {"files": files, "offered": self.bounds.offered()}

    def _mistakes(self, table: Table, file: SettingsFile) -> dict[str, str]:
        found = dict(reversed(mistakes(table.content, table.model)))
        for setting, named in table.named_paths():
            try:
                path = self.bounds.require(resolve_path(file.path, named))
                # The source of [rosenblatt] may be a stage's name.
                if not os.path.exists(path) and setting.key[0] != "rosenblatt":  # noqa: PTH110 (it never raises)
                    raise InputError(f'{setting.key[-1]} = "{named}" names {path}, which does not exist.')
            except InputError as error:
                found.setdefault(key_name(setting.key), str(error))
        return found

    def change(self, name: str, version: str, typed: Mapping[str, str | bool]) -> dict[str, str]:
        """Save what was `typed`, by key, unless one of the values is refused; returns those refusals.

        Empty text takes a setting out. For a table, True adds it, or adds to its list, and False takes it out.
        A mistake that lies between settings is saved, since it takes more than one change to mend.
        """
        with self.lock:
            file = self.file(name)
            file.require(version)
            self.bounds.require_writable(file.path)
            text = file.text
            for key, value in typed.items():
                root = Table((), MODELS[name], parse_toml(text, file.path))
                changed = self._changed(text, root, key, value)
                text = changed if file.can_hold(changed) else self._changed(text, root, key, value, escaped=True)
            found = dict(reversed(mistakes(parse_toml(text, file.path), MODELS[name])))
            given = [key for key, value in typed.items() if isinstance(value, str) and value.strip()]
            refused = {key: words for key in given for place, words in found.items() if place.split("[")[0] == key}
            refused |= {key: found[key] for key in given if key in found}
            if not refused:
                file.save(text)
                if name == "laboratory" and "certificate" in (job := self.file()).content:
                    job.save(self._naming_laboratory(job.text))
            return refused

    def _naming_laboratory(self, text: str) -> str:
        """The laboratory that the form shows must be the one on the certificate."""
        key = ("certificate", "laboratory")
        if toml_edit.value_at(parse_toml(text, self.path), key) or not (self.folder / LABORATORY_FILE).is_file():
            return text
        return toml_edit.with_value(text, key, f'"{LABORATORY_FILE}"')

    def _changed(self, text: str, root: Table, key: str, value: str | bool, *, escaped: bool = False) -> str:
        part = next((each for each in root.everything() if key_name(each.key) == key), None)
        if part is None or isinstance(part, Setting) != isinstance(value, str):
            raise InputError(f'The key "{key}" is unknown.')
        if not (value.strip() if isinstance(value, str) else value):
            return _without_setting(text, part.key) if isinstance(part, Setting) else toml_edit.without(text, part.key)
        if part.key[0] == "certificate" and "certificate" not in root.content:
            # A new [certificate] is a draft: otherwise the next `opticmm run` would issue it unasked.
            text = toml_edit.with_value(text, ("certificate", "draft"), "true")
            text = self._naming_laboratory(text)
        if isinstance(part, Setting):
            # A mapping may stand in the file as a table of its own.
            text = toml_edit.without(text, part.key) if part.is_mapping else text
            return toml_edit.with_value(text, part.key, part.literal(str(value).strip(), escaped=escaped))
        return _with_member(text, root, part) if part.kind == "list" else toml_edit.with_table(text, part.key)


def _with_member(text: str, root: Table, members: Table) -> str:
    """The images and positions that stood beside an empty list of runs become its first run."""
    count, above = len(list(members.parts())), members.key[:-1]
    beside = {(*above, name) for name in ("images", "positions") if name in members.model.model_fields and not count}
    moved = [each for each in root.everything() if each.key in beside and isinstance(each, Setting) and each.paths]
    for each in moved:
        text = toml_edit.without(text, each.key)
        text = toml_edit.with_value(text, (*members.key, 0, each.key[-1]), each.literal(each.paths[0]))
    return toml_edit.with_table(text, (*members.key, count + bool(moved)))


def _without_setting(text: str, key: toml_edit.Key) -> str:
    """A table that is neither a stage nor a member of a list goes with its last setting."""
    text, table = toml_edit.without(text, key), key[:-1]
    emptied = toml_edit.value_at(parse_toml(text, Path()), table) == {}
    stays = not table or key_name(table) in STAGES or isinstance(table[-1], int)
    return toml_edit.without(text, table) if emptied and not stays else text
