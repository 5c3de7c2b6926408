"""What the first page says was found."""

from decimal import Decimal

from pipeline.certificate.formula import reach
from pipeline.certificate.language import Language
from pipeline.certificate.overall_pages import overall_facts
from pipeline.certificate.tables import MM_TO_UM, uncertainty_text
from pipeline.certificate.wording import percent
from pipeline.records.certificate import CameraResults, ScaleResults


def scale_summary(say: Language, scale: ScaleResults, probability: Decimal) -> list[tuple[str, str]]:
    worst = max(scale.rows, key=lambda row: abs(row.deviation_mm.value))
    deviation = say(
        "summary.deviation",
        deviation=say.number(worst.deviation_mm.value.scaleb(MM_TO_UM), signed=True),
        index=worst.index,
        nominal=worst.nominal_mm,
    )
    uncertainty = say(
        "summary.interval" if worst.deviation_mm.expanded_uncertainty is None else "summary.expanded",
        reach=uncertainty_text(say, worst.deviation_mm, MM_TO_UM),
        percent=percent(probability),
    )
    reaches = [reach(row.deviation_mm).scaleb(MM_TO_UM) for row in scale.rows]
    if min(reaches) != max(reaches):
        uncertainty = say(
            "summary.spread", there=uncertainty, least=min(reaches), most=max(reaches), count=len(reaches)
        )
    verdict = say("summary.no_verdict")
    if scale.conformity:
        verdict = capitalised(say("summary.verdict", verdict=say(f"verdict.{scale.conformity.verdict}")))
    return [
        (say("summary.largest"), deviation),
        (say("summary.uncertainty"), uncertainty),
        *overall_facts(say, scale),
        *([] if scale.corrected_to_20_c else [(say("summary.temperature"), say("summary.uncorrected"))]),
        (say("section.conformity"), verdict),
    ]


def camera_summary(say: Language, camera: CameraResults) -> list[tuple[str, str]]:
    pixel, largest, residual = camera.pixel_size_mm, camera.largest_uncertainty_mm, camera.rms_residual_px
    of_pixel = camera.pixel_size_uncertainty_mm
    facts = {
        "summary.pixel": pixel
        and of_pixel
        and say("summary.pixel_size", size=pixel.scaleb(MM_TO_UM), u=of_pixel.scaleb(MM_TO_UM)),
        "summary.uncertainty": largest and say("summary.over_frame", size=largest.scaleb(MM_TO_UM)),
        "summary.residual": residual and say("summary.rms", residual=residual, dots=camera.dots_used),
    }
    return [(say(key), text) for key, text in facts.items() if isinstance(text, str)]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
