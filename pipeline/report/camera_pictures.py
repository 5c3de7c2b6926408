"""The camera's figures as pictures. Nothing heavy loads until they are drawn, perhaps in another process."""

import math
from collections.abc import Callable

from calibration.arrays import Floats
from pipeline.records.calibration import CalibrationRecord
from pipeline.report.frame import Picture, picture
from stages.exposures import meanwhile

DRAWN_BY = "pipeline.report.camera_figures"


def begin_camera_pictures(record: CalibrationRecord, trials: Floats) -> Callable[[], list[Picture]]:
    """The function returned gives them. Another process may draw them until then."""
    drawn = meanwhile(_pictures, [(record, trials)], math.prod(record.image_size), least=1)
    return lambda: drawn()[0]


def _pictures(calibration: tuple[CalibrationRecord, Floats]) -> list[Picture]:
    from pipeline.report.camera_figures import field_maps, parameter_histograms
    from pipeline.report.style import plain_text

    record, trials = calibration
    with plain_text():
        return [
            picture(field_maps(record), "Over the frame; arrows are enlarged, each to its own key."),
            picture(parameter_histograms(record, trials), "Each parameter's trials, against a normal curve."),
        ]
