"""Put a measurement's outcome into its record: the figures, the budget, and what must be said with them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.agreement import difference
from calibration.coverage import Summary
from calibration.findings import Finding
from calibration.kinds import Kind
from pipeline.findings import noted, recorded_findings, words
from pipeline.optical.options import MeasurementOptions
from pipeline.readers.reference import References
from pipeline.records import measurement as records
from pipeline.records.base import Provenance
from pipeline.records.calibration import CalibrationRecord
from pipeline.report.tables import NM_PER_MM, nanometres
from stages.exposures import listed
from stages.graduations.codes import GraduationCode
from stages.scale.distances import Distances, Sampling
from stages.scale.influences import Temperature
from stages.scale.survey import Survey
from stages.scale.whole_scale import ASSUMED_LENGTH_ERROR, ASSUMED_READING_MM

ADVICE = {kind.key: kind.advice for kind in Kind if kind is not Kind.LABORATORY}
ALWAYS_LISTED = (
    "target_pitch",
    "dot_positions",
    "dot_location",
    "edge_noise",
    "repeatability",
    "line_form",
    "edge_model",
    "temperature",
)
MAX_COVARIANCE_IN_JSON = 100
# A scale is rarely this far from its nominal length; a wrong pitch or calibration is.
SUSPECT_LENGTH_ERROR = 0.002


@dataclass(frozen=True)
class Outcome:
    survey: Survey
    distances: Distances
    sampling: Sampling
    temperature: Temperature | None
    synthetic: bool
    warnings: list[Any]


def measurement_record(
    outcome: Outcome,
    options: MeasurementOptions,
    calibration: CalibrationRecord | None,
    references: References | None,
    origin: Provenance,
) -> records.MeasurementRecord:
    survey, distances, sampling = outcome.survey, outcome.distances, outcome.sampling
    indices = survey.model.indices.tolist()
    tables = {name: _rows(found, indices, options.pitch, references) for name, found in distances.summaries.items()}
    comparison = _comparison(outcome)
    untraceable = _not_traceable_because(survey, options)
    warnings: list[Any] = recorded_findings(calibration, "Calibration: ", stage="calibration") if calibration else []
    warnings += outcome.warnings + [f"Not traceable: {reason}." for reason in untraceable]
    warnings += _result_warnings(tables[sampling.hypothesis], references)
    if comparison.normal_is_enough is False and sampling.hypothesis == "normal":
        warnings.append(comparison.verdict)
    if calibration:
        untraceable = calibration.not_traceable_because + untraceable
    first = survey.fields[0]
    return records.MeasurementRecord(
        **noted(warnings),
        provenance=origin,
        pitch_mm=options.pitch,
        hypothesis=sampling.hypothesis,
        coverage_probability=sampling.probability,
        trials=sampling.trials,
        failed_trials=distances.failed,
        traceable=not untraceable,
        not_traceable_because=untraceable,
        synthetic=outcome.synthetic or bool(calibration and calibration.synthetic),
        assumptions=(calibration.assumptions if calibration else []) + _assumptions(survey, options),
        dark_lines=first.dark_lines,
        camera=records.Camera(
            model=calibration.model if calibration else "ideal",
            pixel_size_mm=calibration.pixel_size_mm if calibration else options.pixel_size or math.nan,
            target_pitch_mm=calibration.target.pitch_mm if calibration else None,
            calibrated=calibration.provenance.created if calibration else None,
        ),
        section=_section(survey, options),
        temperature=records.Temperature(**vars(outcome.temperature)) if outcome.temperature else None,
        fields=_fields(survey),
        graduations=_graduations(survey),
        distances=tables,
        linear=_rows(distances.linear, indices, options.pitch, references),
        comparison=comparison,
        budget=_budget(distances, indices),
        covariance_mm2=distances.covariance.tolist() if len(indices) <= MAX_COVARIANCE_IN_JSON else None,
    )


def _rows(
    summary: Summary, indices: list[int], pitch_mm: float, references: References | None
) -> list[records.Distance]:
    rows = []
    for index, estimate, u, low, high in zip(indices, *(part.tolist() for part in vars(summary).values()), strict=True):
        known = references.get(index) if references else None
        deviation = estimate - known.value_mm if known else None
        stated = known.expanded_uncertainty_mm if known else None
        rows.append(
            records.Distance(
                index=index,
                nominal_mm=round(index * pitch_mm, 12),
                estimate_mm=estimate,
                standard_uncertainty_mm=u,
                interval_mm=(low, high),
                reference_mm=known.value_mm if known else None,
                deviation_mm=deviation,
                en=None if deviation is None else deviation / math.hypot(2 * u, stated or 0.0),
            )
        )
    return rows


def _budget(distances: Distances, indices: list[int]) -> list[records.Budget]:
    names = [name for name in ADVICE if name in ALWAYS_LISTED or name in distances.budget]
    names += [name for name in distances.budget if name not in ADVICE]
    table = np.array([distances.budget.get(name, np.zeros(len(indices))) for name in names]).T
    return [
        records.Budget(
            index=index,
            contributions_mm=dict(zip(names, row.tolist(), strict=True)),
            combined_mm=math.hypot(*row),
            largest=names[row.argmax()],
            advice=ADVICE.get(names[row.argmax()], Kind.LABORATORY.advice),
        )
        for index, row in zip(indices, table, strict=True)
    ]


def _comparison(outcome: Outcome) -> records.Comparison:
    distances, digits = outcome.distances, outcome.sampling.digits
    others = {name: found for name, found in distances.summaries.items() if name != "trials"}
    apart = {
        name: difference(distances.summaries["trials"], found)
        for name, found in (others | {"linear": distances.linear}).items()
    }
    verdict = distances.normal_is_enough
    opening = {
        True: "The normal hypothesis is enough",
        False: "The normal hypothesis is not enough",
        None: "More trials are needed to tell whether the normal hypothesis is enough",
    }[verdict.agree]
    return records.Comparison(
        differences={
            name: records.Difference(
                estimate_mm=each.estimate,
                standard_uncertainty_mm=each.standard_uncertainty,
                standard_uncertainty_percent=100 * each.relative_uncertainty,
                interval_end_mm=each.interval_end,
            )
            for name, each in apart.items()
        },
        significant_digits=digits,
        normal_is_enough=verdict.agree,
        verdict=f"{opening}: at worst (graduation {outcome.survey.model.indices[verdict.worst]}) its interval ends lie "
        f"{nanometres(verdict.interval_end)} nm from those of the trials, against a numerical tolerance of "
        f"{NM_PER_MM * verdict.tolerance:,g} nm (JCGM 101, u to {digits} significant digit{'s' * (digits > 1)}).",
    )


def _not_traceable_because(survey: Survey, options: MeasurementOptions) -> list[str]:
    reasons = []
    if options.pixel_size:
        reasons.append("the camera is taken as ideal, so the uncertainty leaves out its pixel size and distortion")
    if survey.axis and options.stage_uncertainty is None:
        reasons.append(
            f"the stage's readings are assumed good to {1000 * ASSUMED_READING_MM:g} µm (give --stage-uncertainty)"
        )
    if survey.axis and options.stage_length_uncertainty is None:
        reasons.append(
            f"the stage's length is assumed good to {1e6 * ASSUMED_LENGTH_ERROR:g} µm/m "
            "(give --stage-length-uncertainty)"
        )
    return reasons


def _assumptions(survey: Survey, options: MeasurementOptions) -> list[str]:
    assumptions = []
    if survey.axis:
        assumptions.append(f"The direction of the measuring axis comes from {survey.axis.found_from}.")
    if options.method == "literal":
        assumptions.append("The image noise was propagated by perturbing the pixels in each trial.")
    return assumptions


def _result_warnings(rows: list[records.Distance], references: References | None) -> list[Any]:
    warnings: list[Any] = []
    longest = max(rows, key=lambda row: abs(row.index))
    off = longest.estimate_mm - longest.nominal_mm
    if abs(off) > max(SUSPECT_LENGTH_ERROR * abs(longest.nominal_mm), 5 * longest.standard_uncertainty_mm):
        warnings.append(
            f"The scale measures {100 * off / longest.nominal_mm:+.2f} % from its nominal length. Check the pitch of "
            "the scale and of the target, and that the calibration is for this lens."
        )
    if references is not None:
        warnings += references.findings_for([row.index for row in rows])
        compared = [row for row in rows if row.en is not None]
        if not compared:
            warnings.append("The reference values are for none of the graduations measured.")
        if any(references[row.index].expanded_uncertainty_mm is None for row in compared):
            warnings.append("A reference value has no uncertainty, so its En takes it as exact.")
        if beyond := [row.index for row in compared if abs(row.en or 0) > 1]:
            warnings.append(f"The result disagrees with the reference (|En| > 1) at graduation {listed(beyond)}.")
    return warnings


def _section(survey: Survey, options: MeasurementOptions) -> records.MeasuredSection:
    rule = survey.fields[0].section_rule
    if survey.axis and survey.axis.offset_mm is not None and not (options.section or options.section_offset):
        rule = GraduationCode.SECTION_CONTINUED
    return records.MeasuredSection(
        rule=words(Finding(rule)), length_mm=float(np.median([field.section_mm for field in survey.fields]))
    )


def _fields(survey: Survey) -> list[records.Field]:
    residuals = survey.stage_residuals_mm
    return [
        records.Field(
            files=[exposure.name for exposure in field.exposures],
            graduations=indices.tolist(),
            stage_mm=None if residuals is None else tuple(field.stage_mm.tolist()),
            stage_residual_mm=None if residuals is None else float(residuals[number]),
        )
        for number, (field, indices) in enumerate(zip(survey.fields, survey.indices, strict=True))
    ]


def _graduations(survey: Survey) -> list[records.Graduation]:
    """Each graduation once, as the first field that shows it has it."""
    found: dict[int, records.Graduation] = {}
    for number, (field, indices) in enumerate(zip(survey.fields, survey.indices, strict=True)):
        for index, (u, v), width in zip(
            indices.tolist(), field.anchors.tolist(), field.lines.widths.tolist(), strict=True
        ):
            found.setdefault(index, records.Graduation(index=index, u_px=u, v_px=v, width_mm=width, field=number))
    return [found[index] for index in sorted(found)]
