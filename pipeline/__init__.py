"""The public API of opticmm: the names in `__all__`, and nothing else.

Each is imported on first use, so that the command starts without loading numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.name_clashes import settle_name_clashes

settle_name_clashes()

from calibration.errors import InputError  # noqa: E402
from calibration.findings import Refusal  # noqa: E402

if TYPE_CHECKING:
    from pipeline.hardness.api import HardnessResult, fit_hardness, load_hardness
    from pipeline.job import JobResult, run
    from pipeline.optical.api import calibrate, measure
    from pipeline.optical.calibration_result import CalibrationResult, load_calibration
    from pipeline.optical.measurement_result import MeasurementResult, load_measurement
    from pipeline.optical.stage_api import map_stage
    from pipeline.optical.stage_result import StageResult, load_stage_map
    from pipeline.pixel_size.api import measure_pixel_size
    from pipeline.pixel_size.result import PixelSizeResult
    from pipeline.readers.images import read_image
    from pipeline.rosenblatt.api import RosenblattResult, fit_rosenblatt, load_rosenblatt

_HOMES = {
    "calibrate": "pipeline.optical.api",
    "measure": "pipeline.optical.api",
    "CalibrationResult": "pipeline.optical.calibration_result",
    "load_calibration": "pipeline.optical.calibration_result",
    "MeasurementResult": "pipeline.optical.measurement_result",
    "load_measurement": "pipeline.optical.measurement_result",
    "map_stage": "pipeline.optical.stage_api",
    "StageResult": "pipeline.optical.stage_result",
    "load_stage_map": "pipeline.optical.stage_result",
    "measure_pixel_size": "pipeline.pixel_size.api",
    "PixelSizeResult": "pipeline.pixel_size.result",
    "JobResult": "pipeline.job",
    "run": "pipeline.job",
    "HardnessResult": "pipeline.hardness.api",
    "fit_hardness": "pipeline.hardness.api",
    "load_hardness": "pipeline.hardness.api",
    "read_image": "pipeline.readers.images",
    "RosenblattResult": "pipeline.rosenblatt.api",
    "fit_rosenblatt": "pipeline.rosenblatt.api",
    "load_rosenblatt": "pipeline.rosenblatt.api",
}

__all__ = [
    "CalibrationResult",
    "HardnessResult",
    "InputError",
    "JobResult",
    "MeasurementResult",
    "PixelSizeResult",
    "RosenblattResult",
    "StageResult",
    "calibrate",
    "fit_hardness",
    "fit_rosenblatt",
    "load_calibration",
    "load_hardness",
    "load_measurement",
    "load_rosenblatt",
    "load_stage_map",
    "map_stage",
    "measure",
    "measure_pixel_size",
    "read_image",
    "run",
]


# Stages refuse with a code and figures; the words are this package's.
Refusal.words = lambda finding: import_module("pipeline.findings").words(finding)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
