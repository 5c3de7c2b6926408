"""The folders of frames that a job names, each with the settings that its frames are checked by."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from calibration.errors import InputError
from pipeline.job import Job
from pipeline.page.form import Table, key_name
from pipeline.page.job_folder import JobFolder
from pipeline.readers.toml_files import Settings, resolve_path

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Source:
    key: str  # of its table in the job file
    title: str
    part: str  # "target", "stage" or "scale"
    settings: dict[str, Any]  # as the file has them; a run's own over those of [scale]
    paths: dict[str, Path]  # the settings that name files, `images` among them
    counts: bool  # its lines give the graduations their numbers
    turned: bool = False
    plan_name: str = ""  # of the positions that `opticmm plan` writes for it

    @property
    def many_fields(self) -> bool:
        return "positions" in self.paths


def sources_of(job: JobFolder) -> list[Source]:
    try:
        root = Table((), Job, job.file().content)
    except InputError:
        return []
    paths: dict[tuple, dict[str, Path]] = {}
    for setting, named in root.named_paths():
        with suppress(InputError):
            paths.setdefault(setting.key[:-1], {})[str(setting.key[-1])] = resolve_path(job.path, named)
    sources: list[Source] = []
    for table in root.everything():
        if isinstance(table, Table) and "images" in paths.get(table.key, ()):
            part, place = str(table.key[0]), table.key[-1]
            settings = root.content[part] | table.content
            turned = settings.get("turned") is True
            title = part.capitalize() + (f", run {place + 1}{' (turned)' * turned}" if isinstance(place, int) else "")
            counts = part != "target" and not turned and not any(each.part == part for each in sources)
            files = paths.get((part,), {}) | paths[table.key]
            planned = f"{part}{place + 1 if isinstance(place, int) and place else ''}-positions.csv"
            sources.append(Source(key_name(table.key), title, part, settings, files, counts, turned, planned))
    if after := paths.get(("target",), {}).get("images_after"):
        files = {name: path for name, path in paths["target",].items() if name != "positions"} | {"images": after}
        sources.append(Source("target.images_after", "Target, after", "target", root.content["target"], files, False))
    return sources


def sound_options(model: type[S], settings: dict[str, Any]) -> S:
    """Those of the `settings` that are sound by themselves, so that a mistake elsewhere does not stop a check."""
    values = {}
    for name, field in model.model_fields.items():
        kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        if name in settings or field.validate_default:
            with suppress(ValidationError):
                values[name] = TypeAdapter(kind).validate_python(settings.get(name, field.default))
    if missing := [name for name, field in model.model_fields.items() if field.is_required() and not values.get(name)]:
        raise InputError(f"Give the {missing[0]} under Set up, so that these frames can be checked.")
    return model.model_construct(**values)
