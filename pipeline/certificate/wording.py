"""The running text of a scale's certificate, and what a camera's shares with it. The words are in languages/."""

from decimal import Decimal

from pipeline.certificate.conformity import tally
from pipeline.certificate.details import Capability, ConformityDetails
from pipeline.certificate.language import Language, english
from pipeline.certificate.rounding import about, figure
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import Result, ScaleResults
from pipeline.records.measurement import MeasurementRecord


def scale_measurand(say: Language, record: MeasurementRecord, graduation_0: str | None) -> list[str]:
    section, temperature = record.section, record.temperature
    negative = any(distance.index < 0 for distance in record.distances[record.hypothesis])
    reference = say("scale.uncorrected")
    if temperature:
        reference = say(
            "scale.corrected",
            temperature=figure(temperature.temperature_c),
            temperature_u=figure(temperature.temperature_uncertainty_k),
            expansion=figure(1e6 * temperature.expansion_per_k),
            expansion_u=figure(1e6 * temperature.expansion_uncertainty_per_k),
        )
    over = {"length": about(1000 * section.length_mm), "rule": say.recorded(section.rule)}
    centre = say("scale.centre", **over)
    if record.smoothing_mm:
        centre = say("scale.criterion", smoothing=about(1000 * record.smoothing_mm), **over)
    return paragraphs(
        [say("scale.measurand"), centre, channel(say, record)],
        [graduation_0 and say("scale.zero", description=graduation_0)],
        [say("scale.deviation"), negative and say("scale.negative")],
        [reference],
    )


def scale_method(say: Language, record: MeasurementRecord) -> list[str]:
    camera, pixel = record.camera, about(1000 * record.camera.pixel_size_mm)
    imaged = say(
        "scale.imaged",
        pitch=figure(record.pitch_mm),
        frames=say.count(sum(len(field.files) for field in record.fields), "frame"),
        fields=say.count(len(record.fields), "field"),
        contrast=say("scale.dark" if record.dark_lines else "scale.bright"),
    )
    if camera.target_pitch_mm is None:
        return paragraphs([imaged, say("scale.ideal", size=pixel)])
    converted = say("scale.converted", pitch=figure(camera.target_pitch_mm))
    return paragraphs([imaged, converted, model(say, camera.model), say("camera.pixel", size=pixel)])


def scale_uncertainty(
    say: Language, record: MeasurementRecord, results: ScaleResults, capability: Capability | None
) -> list[str]:
    rounded = [row.distance_mm for row in results.rows]
    calibrated = record.camera.target_pitch_mm is not None
    overall = [results.overall.largest_error_mm, results.overall.mean_length_error] if results.overall else []
    raised = any(result.raised_to_capability for result in rounded + overall)
    return paragraphs(
        [
            evaluation(say, record),
            calibrated and say("uncertainty.drawn", source=say(f"hypothesis.{record.hypothesis}")),
            len(rounded) > 1 and say("uncertainty.correlated"),
        ],
        [coverage(say, record, rounded)],
        [capability and raised and say("uncertainty.capability", formula=_capability(say, capability))],
    )


def scale_conformity(say: Language, details: ConformityDetails, results: ScaleResults) -> list[str]:
    if results.conformity is None or details.tolerance is None:
        return []
    tolerance = say(
        "conformity.growing" if details.tolerance_per_metre else "conformity.tolerance",
        constant=figure(1000 * details.tolerance),
        per_metre=figure(1000 * details.tolerance_per_metre),
    )
    return paragraphs(
        [tolerance, tally(say, [row.verdict for row in results.rows if row.verdict])],
        [
            say(f"conformity.{results.conformity.rule}"),
            say("conformity.as_printed"),
            not results.corrected_to_20_c and say("conformity.uncorrected"),
        ],
    )


def traceability(say: Language, *, synthetic: bool, established: bool, standard: str | None) -> list[str]:
    claim = "synthetic" if synthetic else "established" if established else "open"
    return paragraphs([say(f"traceability.{claim}")], [standard and say(f"traceability.by_{standard}")])


def evaluation(say: Language, record: MeasurementRecord | CalibrationRecord) -> str:
    failed = record.failed_trials > 0 and say("uncertainty.failed", count=record.failed_trials)
    return sentences(say("uncertainty.method", trials=record.trials), failed)


def coverage(say: Language, record: MeasurementRecord | CalibrationRecord, results: list[Result]) -> str:
    symmetric = {result.expanded_uncertainty is not None for result in results}
    return sentences(
        True in symmetric and say("uncertainty.expanded", percent=percent(record.coverage_probability)),
        False in symmetric and say("uncertainty.asymmetric", percent=percent(record.coverage_probability)),
        say("uncertainty.rounded"),
    )


def channel(say: Language, record: MeasurementRecord | CalibrationRecord) -> str:
    return say(f"channel.{record.channel}") if record.channel and record.format_version > 1 else ""


def model(say: Language, name: str) -> str:
    return say(f"model.{name}") if f"model.{name}" in english().phrases else say("model.other", name=name)


def percent(probability: float | Decimal) -> Decimal:
    return figure(100 * float(probability))


def sentences(*parts: object) -> str:
    """Those parts that are text, so that `condition and say(...)` adds a sentence only where it applies."""
    return " ".join(part for part in parts if part and isinstance(part, str))


def paragraphs(*groups: list[object]) -> list[str]:
    return [text for group in groups if (text := sentences(*group))]


def _capability(say: Language, capability: Capability) -> str:
    a = f"{say.number(figure(1000 * capability.constant))} µm"
    b = f"{say.number(figure(1000 * capability.per_metre))} µm/m × L"
    if not capability.per_metre:
        return a
    return f"{a} + {b}" if capability.combine == "sum" else say("uncertainty.quadrature", a=a, b=b)
