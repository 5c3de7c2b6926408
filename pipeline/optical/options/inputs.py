"""The options that name files. A record lists those by role and SHA-256, apart from its settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from calibration.errors import InputError
from pipeline.declaration import REQUIRED, declared, option
from pipeline.readers.toml_files import Settings, resolve_path


def encoding_option() -> Any:
    return option(None, "NAME", "Of tables that are not Unicode. Without it, it is detected.", '"cp1250"')


def channel_option(default: str) -> Any:
    return option(None, "NAME", f"Of colour frames: red, green, blue or luma. By default {default}.", '"green"')


class Inputs(Settings):
    """Values are text in a job file, paths from a command, and may also be arrays or results from the API."""

    part: ClassVar[str]

    @classmethod
    def in_job(cls, section: Settings, job: Path) -> Self:
        """The files that a section of the job file `job` names. All must exist."""
        found: dict[str, Any] = {}
        for each in declared(cls):
            name, text = each.name, getattr(section, each.name)
            if not each.role or text is None:
                found[name] = [part.in_job(part, job) for part in text] if isinstance(text, list) else text
                continue
            if not isinstance(text, str):
                raise InputError(f"{job}: {name} must be a path, in quotes.")
            found[name] = resolve_path(job, text)
            if not found[name].exists():
                raise InputError(f'{job}: {name} = "{text}" names {found[name]}, which does not exist.')
        return cls.model_construct(**found)

    @classmethod
    def from_roles(cls, files: Mapping[str, list[Path]], part: str | None = None) -> Self:
        """From the files of a record's provenance, by role."""
        found: dict[str, Any] = {}
        for each in declared(cls):
            if each.role:
                paths = files.get(each.role.format(part=part or cls.part))
                found[each.name] = paths[0] if paths and each.metavar != "IMAGES" else paths
        return cls.model_construct(**found)

    @classmethod
    def role(cls, name: str) -> str:
        return next(each.role or name for each in declared(cls) if each.name == name).format(part=cls.part)


class FrameInputs(Inputs):
    images: Any = option(REQUIRED, "IMAGES", "A folder of frames, or files.", '"{part}"', role="{part}")
    positions: Any = option(
        None,
        "CSV",
        "The stage position of each frame: file,x_mm,y_mm.",
        '"{part}/positions.csv"',
        role="{part} positions",
        api="str or Path of a table, or an array (frames, 2) in mm",
    )
    dark: Any = option(None, "IMAGES", "Frames taken with the light off.", '"dark"', role="{part} dark")
    flat: Any = option(None, "IMAGES", "Frames taken with nothing in view.", '"flat"', role="{part} flat")
