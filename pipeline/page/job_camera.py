"""The job's camera as far as it is known before a run: enough to find a scale's lines as the run will."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from calibration.arrays import Floats
from calibration.camera_model import LINEAR, NAMES, ideal_camera, tie_origin
from calibration.errors import InputError
from pipeline.page.bounds import Bounds
from pipeline.page.sources import Source
from pipeline.readers.image_pages import Channel
from pipeline.readers.lengths import parse_length
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.store import load_record


@dataclass(frozen=True)
class KnownCamera:
    linear: tuple[float, ...]  # kinv_11, kinv_12 and kinv_22
    channel: Channel | None = None

    def parameters(self, size: tuple[int, int]) -> Floats:
        camera = ideal_camera(1, size)
        camera[LINEAR] = self.linear
        return tie_origin(camera)


def camera_of(source: Source, bounds: Bounds, of_target: Iterable[KnownCamera | None]) -> KnownCamera | None:
    """`of_target` is what each frame of the job's target has shown so far."""
    if source.part == "target":
        return None
    with suppress(InputError, OSError, StopIteration):
        if "pixel_size" in source.settings:
            size = parse_length(str(source.settings["pixel_size"]))
            return KnownCamera((size, 0.0, -size)) if size else None
        if named := source.paths.get("calibration"):
            places = (named, named / "calibration.json", named / "results" / "calibration.json")
            record = saved_calibration(next(filter(Path.is_file, filter(bounds.allows, places))))
            return KnownCamera(tuple(record.parameters[NAMES[each]].estimate for each in LINEAR), record.channel)
        return next(filter(None, of_target))
    return None


def saved_calibration(path: Path) -> CalibrationRecord:
    """`path` is calibration.json itself."""
    return _loaded_calibration(path, path.stat().st_mtime_ns)


@lru_cache(2)
def _loaded_calibration(path: Path, _changed: int) -> CalibrationRecord:
    return load_record(path, CalibrationRecord, "calibration.json")
