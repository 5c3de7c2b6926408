"""What the pipeline itself finds of a measurement's result, and the words for it."""

from enum import auto

from calibration.findings import Code, Finding
from pipeline.findings.templates import Wording, filled

NOT_TRACEABLE = "Not traceable: "


class ResultCode(Code):
    IDEAL_CAMERA = auto()
    STATED_PIXEL_SIZE = auto()
    READINGS_ASSUMED = auto()
    LENGTH_ASSUMED = auto()
    FAR_FROM_NOMINAL = auto()
    NO_REFERENCE_MEASURED = auto()
    REFERENCE_EXACT = auto()
    EN_BEYOND_ONE = auto()
    NORMAL_NOT_ENOUGH = auto()
    LITERAL_METHOD = auto()
    TEMPERATURES_UNUSED = auto()
    REFERENCE_WITHOUT_U = auto()
    MAP_NEEDS_FIELDS = auto()
    TOO_FEW_CERTIFIED = auto()
    OFF_THE_MAPPED_AXIS = auto()
    OUTSIDE_THE_MAP = auto()
    BESIDE_THE_MAP = auto()
    MAP_UNUSED = auto()


C = ResultCode
WORDING: Wording = {
    C.IDEAL_CAMERA: NOT_TRACEABLE + "the camera is taken as ideal, so the uncertainty leaves out its pixel size and "
    "distortion.",
    C.STATED_PIXEL_SIZE: NOT_TRACEABLE + "the camera is not calibrated, so its distortion and its pixels' shape are "
    "in the uncertainty only as far as that of the stated pixel size holds them.",
    C.READINGS_ASSUMED: NOT_TRACEABLE + "the stage's readings are assumed good to {reading_mm:um g} µm (give "
    "--stage-uncertainty).",
    C.LENGTH_ASSUMED: NOT_TRACEABLE + "the stage's length is assumed good to {length:ppm g} µm/m (give "
    "--stage-length-uncertainty).",
    C.FAR_FROM_NOMINAL: "The scale measures {off:percent +.2f} % from its nominal length. Check the pitch of the "
    "scale and of the target, and that the calibration is for this lens.",
    C.NO_REFERENCE_MEASURED: "The reference values are for none of the graduations measured.",
    C.REFERENCE_EXACT: "A reference value has no uncertainty, so its En takes it as exact.",
    C.EN_BEYOND_ONE: "The result disagrees with the reference (|En| > 1) at graduation {graduations}.",
    C.NORMAL_NOT_ENOUGH: "{verdict}",
    C.LITERAL_METHOD: "The image noise was propagated by perturbing the pixels in each trial.",
    C.TEMPERATURES_UNUSED: "The logged temperatures were not used. To correct to 20 °C, give the expansion, its "
    "uncertainty and the temperature uncertainty.",
    C.REFERENCE_WITHOUT_U: "Each certified value needs its uncertainty: the map is traceable through them. Add a "
    "column such as U_um.",
    C.MAP_NEEDS_FIELDS: "A map of the stage takes many fields of the certified scale. Give --positions.",
    C.TOO_FEW_CERTIFIED: "The certified values span less than half of graduations {first} to {last}, which the "
    "frames show. Certify the stretch that is to be mapped, or leave out the other frames.",
    C.OFF_THE_MAPPED_AXIS: "In {run} the stage does not travel along the axis that was mapped. Lay the scale along it, "
    "or map this axis.",
    C.OUTSIDE_THE_MAP: "The stage map holds from {low_mm:.3f} to {high_mm:.3f} mm, but the readings run from "
    "{least_mm:.3f} to {most_mm:.3f} mm: {frames} lie outside its range. Lay the scale within it, or map more of the "
    "stage; and give both in the machine's own coordinates.",
    C.BESIDE_THE_MAP: "The scale lies {apart_mm:.0f} mm beside the line that was mapped, where the stage's yaw makes "
    "other errors. Count them with --abbe-offset-sideways and --stage-yaw.",
    C.MAP_UNUSED: "The stage map was not used: the stage did not move within any run.",
}


def not_traceable_because(findings: list[Finding]) -> list[str]:
    return [filled(str(WORDING[each.code]), each.figures).removeprefix(NOT_TRACEABLE)[:-1] for each in findings]
