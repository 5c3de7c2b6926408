"""The running text of a camera's certificate. The words are in languages/."""

from decimal import Decimal

from pipeline.certificate.language import Language
from pipeline.certificate.rounding import about, figure, round_up
from pipeline.certificate.wording import channel, coverage, evaluation, model, paragraphs
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CameraResults


def camera_measurand(say: Language, record: CalibrationRecord) -> list[str]:
    width, height = record.image_size
    return [say("camera.measurand", width=width, height=height), say("camera.validity")]


def camera_method(say: Language, record: CalibrationRecord, results: CameraResults) -> list[str]:
    target, check = record.target, record.leave_one_out
    views = say.count(len(record.views), "view")
    over_frame = results.largest_uncertainty_mm
    return paragraphs(
        [
            say("camera.imaged", pitch=figure(target.pitch_mm), views=views, dots=results.dots_used),
            record.format_version > 1 and say("camera.criterion"),
            channel(say, record),
            model(say, record.model),
            record.centre not in record.assumptions and say.recorded(record.centre),
            record.stage is None
            and target.pitch_uncertainty_mm is not None
            and say("camera.pitch", size=_um(target.pitch_uncertainty_mm)),
            say("camera.dots", size=_um(target.dot_uncertainty_mm)),
        ],
        [
            say("camera.pixel", size=about(1000 * record.pixel_size_mm)),
            say("camera.residual", residual=about(record.rms_residual_px)),
            say(
                "camera.left_out",
                missed=about(check.rms_px),
                expected=about(check.expected_rms_px),
                outcome=say("camera.passed" if check.passed else "camera.failed"),
            ),
            over_frame and say("camera.over_frame", size=over_frame.scaleb(3)),
        ],
    )


def camera_assumptions(say: Language, results: CameraResults) -> list[str]:
    return [say("camera.held", names=", ".join(row.name for row in results.held))] if results.held else []


def camera_uncertainty(say: Language, record: CalibrationRecord, results: CameraResults) -> list[str]:
    return [
        evaluation(say, record),
        coverage(say, record, [row.result for row in results.parameters]),
        say("uncertainty.joint", factor=results.joint_coverage_factor),
    ]


def _um(uncertainty_mm: float) -> Decimal:
    return round_up(figure(1000 * uncertainty_mm))
