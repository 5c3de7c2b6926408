"""The certificate's running text. Every sentence follows from the record or from the details."""

from decimal import Decimal

from pipeline.certificate.conformity import RULE_IN_WORDS
from pipeline.certificate.details import Capability, ConformityDetails
from pipeline.certificate.rounding import figure, round_to, round_up
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CameraResults, Result, ScaleResults
from pipeline.records.measurement import MeasurementRecord

NOTICES = [
    "The results relate only to the item named here, as it was at the time of the work.",
    "This certificate may be reproduced only in full, unless the laboratory agrees otherwise in writing.",
    "It is laid out after ISO/IEC 17025, clause 7.8, which by itself implies no accreditation.",
]

_DRAWN_FROM = {
    "trials": "the joint trials of the camera's calibration",
    "kde": "a Gaussian copula with kernel-density marginals",
    "parametric": "a Gaussian copula with fitted marginals",
    "normal": "a multivariate normal distribution",
    "rosenblatt": "the Rosenblatt system of the calibration's trials",
}
_MODEL_CORRECTS = {
    "full": "scale, skew, and radial, decentring and thin-prism distortion",
    "radial": "scale, skew and radial distortion",
    "affine": "scale and skew, but no distortion",
}
# Enough to recognise the set-up by; these figures describe it, and are not results.
_DESCRIPTIVE_DIGITS = 3


def scale_measurand(record: MeasurementRecord, graduation_0: str | None) -> list[str]:
    paragraphs = [
        "The measurand is the distance from the centre of graduation 0 to the centre of each other "
        "graduation. A graduation's centre is the midpoint of its two edges, each taken at half the "
        "grey-level step of a fitted blurred-edge profile, and averaged over a section "
        f"{_about(1000 * record.section.length_mm)} µm long ({record.section.rule}).",
        "The deviation is the measured distance minus the nominal distance.",
    ]
    if any(distance.index < 0 for distance in record.distances[record.hypothesis]):
        paragraphs[-1] += " Graduations before graduation 0 have negative numbers and distances."
    if graduation_0:
        paragraphs.insert(1, f"Graduation 0: {graduation_0}")
    if (temperature := record.temperature) is None:
        paragraphs.append(
            "The distances are not corrected to the reference temperature of 20 °C. They hold at the "
            "temperature that the scale had during the work."
        )
    else:
        paragraphs.append(
            "The distances refer to 20 °C. They were corrected from a scale temperature of "
            f"{plain(temperature.temperature_c)} °C (standard uncertainty "
            f"{plain(temperature.temperature_uncertainty_k)} K) with a linear expansion coefficient of "
            f"{plain(1e6 * temperature.expansion_per_k)} × 10⁻⁶/K (standard uncertainty "
            f"{plain(1e6 * temperature.expansion_uncertainty_per_k)} × 10⁻⁶/K)."
        )
    return paragraphs


def scale_method(record: MeasurementRecord) -> list[str]:
    frames = sum(len(field.files) for field in record.fields)
    taken = f"in {_count(frames, 'frame')} " if frames else ""
    fields = "one field of view" if len(record.fields) == 1 else f"{len(record.fields)} fields of view"
    contrast = "dark on a bright ground" if record.dark_lines else "bright on a dark ground"
    camera = record.camera
    pixel = f"{_about(1000 * camera.pixel_size_mm)} µm"
    if camera.target_pitch_mm is None:
        conversion = f"with a stated pixel size of about {pixel}, assuming a camera without distortion"
    else:
        conversion = (
            f"by a camera model calibrated against a dot target of pitch {plain(camera.target_pitch_mm)} mm. "
            f"{_corrects(camera.model)} A pixel covers about {pixel}"
        )
    return [
        f"The scale, of nominal pitch {plain(record.pitch_mm)} mm, was imaged {taken}over {fields}, its "
        f"graduations {contrast}. Positions in the image were converted to lengths {conversion}."
    ]


def scale_uncertainty(record: MeasurementRecord, results: ScaleResults, capability: Capability | None) -> list[str]:
    evaluation = _evaluation(record)
    if record.camera.target_pitch_mm is not None:
        source = _DRAWN_FROM.get(record.hypothesis, record.hypothesis)
        evaluation += f" The camera's parameters were drawn from {source}."
    rounded = [row.distance_mm for row in results.rows]
    paragraphs = [evaluation, _coverage(record, rounded)]
    if len(rounded) > 1:
        paragraphs[0] += " The distances share graduation 0 and one camera, so they are correlated."
    if capability and any(result.raised_to_capability for result in rounded):
        a, b = f"{plain(1000 * capability.constant)} µm", f"{plain(1000 * capability.per_metre)} µm/m × L"
        formula = f"{a} + {b}" if capability.combine == "sum" else f"the root sum of squares of {a} and {b}"
        paragraphs.append(
            "An uncertainty marked † was evaluated as less than the laboratory's best measurement capability "
            f"({formula if capability.per_metre else a}, at about 95 %), and has been raised to it."
        )
    return paragraphs


def scale_conformity(details: ConformityDetails, results: ScaleResults) -> list[str]:
    if results.conformity is None or details.tolerance is None:
        return []
    limit = f"{plain(1000 * details.tolerance)} µm"
    if details.tolerance_per_metre:
        limit = f"({limit} + {plain(1000 * details.tolerance_per_metre)} µm/m × L), L being the nominal distance"
    scope = "The decision rests on the figures as printed"
    if not results.corrected_to_20_c:
        scope += ", and holds at the temperature of the work, not at 20 °C"
    return [
        f"The tolerance on each deviation is ±{limit}. {results.conformity.summary}",
        f"{RULE_IN_WORDS[results.conformity.rule]} {scope}.",
    ]


def camera_measurand(record: CalibrationRecord) -> list[str]:
    width, height = record.image_size
    return [
        f"The measurands are the parameters that map a position (u, v) in the {width} × {height} pixel image "
        "to a position in the plane of the target. Pixel centres lie at whole numbers, (0, 0) at the top "
        "left, with u to the right and v down. The kinv parameters are the entries of the inverse camera "
        "matrix; ur and vr are the centre of distortion; k1 and k2 describe radial, p1 and p2 decentring, "
        "and s1 and s2 thin-prism distortion.",
        "The parameters hold for the optics, magnification, focus and illumination of this calibration. "
        "They are strongly correlated: to compute with them, take the unrounded values and the covariance "
        "from the calibration's own record, calibration.json.",
    ]


def camera_method(record: CalibrationRecord, results: CameraResults) -> list[str]:
    target, check = record.target, record.leave_one_out
    stated = ""
    if target.pitch_uncertainty_mm is not None:
        stated = f" (standard uncertainty {_micrometres_up(target.pitch_uncertainty_mm)} µm)"
    paragraphs = [
        f"A dot target of pitch {plain(target.pitch_mm)} mm{stated} was imaged in "
        f"{_count(len(record.views), 'view')}, and a camera model was fitted to {results.dots_used} dot "
        f"positions. {_corrects(record.model)} {record.centre.rstrip('.')}. Each dot's place on the target "
        f"was given a standard uncertainty of {_micrometres_up(target.dot_uncertainty_mm)} µm.",
        f"A pixel covers about {_about(1000 * record.pixel_size_mm)} µm. The root-mean-square residual is "
        f"{_about(record.rms_residual_px)} px. Predicted by a fit made without it, a dot is missed by "
        f"{_about(check.rms_px)} px, where {_about(check.expected_rms_px)} px is expected: this check "
        f"{'passed' if check.passed else 'failed'}.",
    ]
    nodes = [node for row in record.uncertainty_map.standard_uncertainty_mm for node in row]
    if nodes:
        paragraphs[-1] += (
            " The calibration contributes a standard uncertainty of up to "
            f"{_micrometres_up(max(nodes))} µm to a distance from the middle of the frame."
        )
    return paragraphs


def camera_uncertainty(record: CalibrationRecord, results: CameraResults) -> list[str]:
    return [
        _evaluation(record),
        _coverage(record, [row.result for row in results.parameters]),
        "Each interval holds for its parameter alone. The ellipsoid that holds them all "
        f"at once with the same probability has a coverage factor of {results.joint_coverage_factor}, if "
        "they are taken as jointly normal.",
    ]


def traceability(*, synthetic: bool, established: bool) -> list[str]:
    if synthetic:
        return ["None is claimed: the frames were computed, and show neither an item nor a standard."]
    if not established:
        return ["None is claimed while this draft has open points."]
    return ["The results are traceable to the SI metre through the calibration of the equipment named here."]


def plain(number: float) -> str:
    """A number that somebody typed, as they would have: no exponent, and a true minus sign."""
    return f"{figure(number):f}".replace("-", "−")


def _evaluation(record: MeasurementRecord | CalibrationRecord) -> str:
    failed = f", of which {record.failed_trials} failed and were left out" if record.failed_trials else ""
    return (
        "The uncertainty was evaluated by the Monte Carlo method of JCGM 101 and JCGM 102, with "
        f"{record.trials} trials{failed}."
    )


def _coverage(record: MeasurementRecord | CalibrationRecord, results: list[Result]) -> str:
    percent = plain(100 * record.coverage_probability)
    sentences = []
    if any(result.expanded_uncertainty is not None for result in results):
        sentences.append(
            "The expanded uncertainty U is the standard uncertainty multiplied by the coverage factor k, "
            f"which is taken from the trials so that the value ± U has a coverage probability of {percent} % "
            "or slightly more."
        )
    if any(result.expanded_uncertainty is None for result in results):
        sentences.append(
            f"Where the {percent} % coverage interval is asymmetric, its reach below and above the value is "
            "given instead of U."
        )
    return " ".join([*sentences, "Uncertainties are rounded up."])


def _corrects(model: str) -> str:
    return f"The model describes {_MODEL_CORRECTS[model]}." if model in _MODEL_CORRECTS else f"Model: {model}."


def _count(number: int, noun: str) -> str:
    return f"one {noun}" if number == 1 else f"{number} {noun}s"


def _about(number: float) -> str:
    exact = figure(number)
    return f"{round_to(exact, Decimal(1).scaleb(exact.adjusted() - _DESCRIPTIVE_DIGITS + 1)):f}"


def _micrometres_up(uncertainty_mm: float) -> str:
    return f"{round_up(figure(1000 * uncertainty_mm)):f}"
