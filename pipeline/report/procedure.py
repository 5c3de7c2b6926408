"""How the scale was measured, as the terminal and the report say it: runs, drift, temperature, supports and stage."""

from pipeline.records.measurement import Drift, MeasurementRecord
from pipeline.records.procedure import abbe_of, handling_of, support_of
from pipeline.report.numbers import NM_PER_MM, rounded, two_digits

_RESTS_ON = {
    "airy": "on its Airy points",
    "ends": "on its ends",
    "spaced": "on supports {spacing:g} mm apart",
    "flat": "on a table flat to {flatness:g} µm",
}


def procedure_summary(record: MeasurementRecord) -> list[str]:
    groups = (_runs(record), _stage(record) + _supports(record))
    return [" ".join(sentences) for sentences in groups if sentences]


def temperature_sentence(record: MeasurementRecord) -> str:
    if record.temperature is None:
        return "Not corrected for temperature."
    if logged := handling_of(record).logged_c:
        return f"Corrected to 20 °C field by field, from {logged[0]:.2f} °C to {logged[1]:.2f} °C."
    return f"Corrected to 20 °C; the scale was at {record.temperature.temperature_c:.2f} °C."


def drift_sentence(drift: Drift) -> str:
    rate, u = NM_PER_MM * drift.rate_mm, NM_PER_MM * drift.standard_uncertainty_mm
    return f"A drift of {'+' * (rate > 0)}{rounded(rate, u)} nm a {drift.per} (u {two_digits(u)} nm) was removed."


def _runs(record: MeasurementRecord) -> list[str]:
    if (found := record.reproducibility) is None:
        if record.reproducibility_stated:
            return ["One run: the reproducibility is the term that the job states."]
        return ["One run: reproducibility was not evaluated. Take several runs, or state a term for it."]
    handling = handling_of(record)
    how = [
        f"{found.runs} runs",
        handling.back and f"{handling.back} of them back",
        handling.turned and f"{handling.turned} turned",
        handling.shift_mm and f"the scale shifted by about {handling.shift_mm:g} mm",
    ]
    sentences = [
        ", ".join(part for part in how if isinstance(part, str)) + ".",
        f"Their scatter gives the reproducibility, with {found.dof:g} degree{'s' * (found.dof != 1)} of freedom.",
    ]
    if not found.of_length and not record.reproducibility_stated:
        sentences.append("That of the whole length takes a third run, and is not in the uncertainty.")
    return sentences


def _stage(record: MeasurementRecord) -> list[str]:
    sentences = []
    if record.drift:
        sentences.append(drift_sentence(record.drift))
    elif record.uses_stage:
        sentences.append("Drift is neither removed nor in the uncertainty: that takes a run out and one back.")
    if record.stage_map:
        sentences.append(f"The readings were corrected by the stage map of {record.stage_map.mapped[:10]}.")
    if abbe := abbe_of(record):
        parts = (f"a {each.angle} of {1e6 * each.angle_rad:.3g} µrad over {each.offset_mm:g} mm" for each in abbe)
        sentences.append(f"The Abbe error is counted for {' and '.join(parts)}.")
    return sentences


def _supports(record: MeasurementRecord) -> list[str]:
    if (support := support_of(record)) is None:
        return []
    where = _RESTS_ON[support.rests_on].format(spacing=support.spacing_mm, flatness=1000 * support.flatness_mm)
    outcome = "corrected" if record.bending_corrected else "counted as an uncertainty"
    return [f"The scale, {support.thickness_mm:g} mm thick, rested {where}; its bending is {outcome}."]
