"""Put a measurement's outcome into its record: the figures, the budget, and what must be said with them."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.camera_model import pixel_size
from calibration.coverage import Summary
from calibration.findings import Finding
from calibration.kinds import Kind
from calibration.propagation import Evaluation, Sampling
from calibration.scale.distances import Distances
from calibration.scale.stage import ASSUMED_LENGTH_ERROR, ASSUMED_READING_MM
from pipeline.findings import noted, recorded_findings, words
from pipeline.findings.result import ResultCode, not_traceable_because
from pipeline.optical import survey_record
from pipeline.optical.budget_record import budget_rows, comparison_of
from pipeline.optical.options import MeasurementOptions
from pipeline.optical.overall_record import overall_of
from pipeline.optical.surveying import Surveyed, without_calibration
from pipeline.readers.reference import References
from pipeline.records import measurement as records
from pipeline.records.base import Provenance, RecordedFinding
from pipeline.records.stage import StageRecord
from stages.graduations.codes import GraduationCode
from stages.scale.survey import Survey
from stages.scale.widths import line_widths

MAX_COVARIANCE_IN_JSON = 100
# A scale is rarely this far from its nominal length; a wrong pitch or calibration is.
SUSPECT_LENGTH_ERROR = 0.002


@dataclass(frozen=True)
class Outcome:
    surveyed: Surveyed
    stage_map: StageRecord | None
    distances: Distances
    evaluation: Evaluation
    sampling: Sampling
    findings: list[Finding]


def measurement_record(outcome: Outcome, options: MeasurementOptions, origin: Provenance) -> records.MeasurementRecord:
    surveyed, evaluation, sampling, mapped = outcome.surveyed, outcome.evaluation, outcome.sampling, outcome.stage_map
    survey, references, adjusted = surveyed.survey, surveyed.references, outcome.distances.adjusted
    calibration = surveyed.calibration.record if surveyed.calibration else None
    indices = outcome.distances.indices.tolist()
    tables = {name: _rows(found, indices, options.pitch, references) for name, found in evaluation.summaries.items()}
    comparison = comparison_of(evaluation, sampling, indices)
    lacking = _not_traceable_because(survey, options, mapped=mapped is not None)
    untraceable = not_traceable_because(lacking)
    warnings: list[Finding | RecordedFinding] = []
    if calibration:
        warnings += recorded_findings(calibration, "Calibration: ", stage="calibration")
    if mapped:
        of_map = recorded_findings(mapped, "Stage map: ", stage="stage map")
        warnings += [each for each, own in zip(of_map, mapped.findings, strict=True) if "stage" not in own.figures]
        untraceable += [reason for reason in mapped.not_traceable_because if reason not in untraceable]
    warnings += outcome.findings + lacking
    warnings += _result_warnings(tables[sampling.hypothesis], references)
    if comparison.normal_is_enough is False and sampling.hypothesis == "normal":
        warnings.append(Finding(ResultCode.NORMAL_NOT_ENOUGH, verdict=comparison.verdict))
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
        failed_trials=evaluation.failed,
        traceable=not untraceable,
        not_traceable_because=untraceable,
        synthetic=surveyed.synthetic or bool(mapped and mapped.synthetic),
        assumptions=(calibration.assumptions if calibration else []) + _assumptions(survey, options),
        dark_lines=first.dark_lines,
        channel=surveyed.channel,
        smoothing_mm=float(np.median(first.lines.smoothing_px)) * pixel_size(first.setup.camera),
        camera=records.Camera(
            model=calibration.model if calibration else "ideal",
            pixel_size_mm=calibration.pixel_size_mm if calibration else options.pixel_size or math.nan,
            target_pitch_mm=calibration.target.pitch_mm if calibration else None,
            calibrated=calibration.provenance.created if calibration else None,
            length_standard=calibration.length_standard if calibration else "target",
        ),
        section=_section(survey, options),
        temperature=survey_record.temperature_record(surveyed),
        fields=survey_record.field_records(surveyed, adjusted),
        runs=survey_record.run_records(surveyed, adjusted),
        drift=survey_record.drift_record(surveyed, adjusted),
        reproducibility=survey_record.reproducibility_record(adjusted),
        stage_map=_stage_map(mapped) if mapped else None,
        bending_corrected=bool(surveyed.bending and surveyed.bending.flatness_mm is None),
        graduations=_graduations(surveyed),
        distances=tables,
        linear=_rows(evaluation.linear, indices, options.pitch, references),
        comparison=comparison,
        budget=budget_rows(evaluation, sampling.hypothesis, indices, (Kind.REPRODUCIBILITY,) * (len(survey.axes) > 1)),
        overall=overall_of(tables[sampling.hypothesis], evaluation, sampling, options),
        covariance_mm2=evaluation.covariance.tolist() if len(indices) <= MAX_COVARIANCE_IN_JSON else None,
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


def _not_traceable_because(survey: Survey, options: MeasurementOptions, *, mapped: bool) -> list[Finding]:
    reasons = without_calibration(options)
    if survey.axis and not mapped and options.stage_uncertainty is None:
        reasons.append(Finding(ResultCode.READINGS_ASSUMED, reading_mm=ASSUMED_READING_MM))
    if survey.axis and not mapped and options.stage_length_uncertainty is None:
        reasons.append(Finding(ResultCode.LENGTH_ASSUMED, length=ASSUMED_LENGTH_ERROR))
    return reasons


def _assumptions(survey: Survey, options: MeasurementOptions) -> list[str]:
    assumptions = []
    if survey.axis:
        assumptions.append(words(Finding(survey.axis.found_from)))
    if options.method == "literal":
        assumptions.append(words(Finding(ResultCode.LITERAL_METHOD)))
    return assumptions


def _result_warnings(rows: list[records.Distance], references: References | None) -> list[Finding]:
    warnings = []
    longest = max(rows, key=lambda row: abs(row.index))
    off = longest.estimate_mm - longest.nominal_mm
    if abs(off) > max(SUSPECT_LENGTH_ERROR * abs(longest.nominal_mm), 5 * longest.standard_uncertainty_mm):
        warnings.append(Finding(ResultCode.FAR_FROM_NOMINAL, off=off / longest.nominal_mm))
    if references is not None:
        warnings += references.findings_for([row.index for row in rows])
        compared = [row for row in rows if row.en is not None]
        if not compared:
            warnings.append(Finding(ResultCode.NO_REFERENCE_MEASURED))
        if any(references[row.index].expanded_uncertainty_mm is None for row in compared):
            warnings.append(Finding(ResultCode.REFERENCE_EXACT))
        if beyond := [row.index for row in compared if abs(row.en or 0) > 1]:
            warnings.append(Finding(ResultCode.EN_BEYOND_ONE, graduations=beyond))
    return warnings


def _section(survey: Survey, options: MeasurementOptions) -> records.MeasuredSection:
    rule = survey.fields[0].section_rule
    if survey.axis and survey.axis.offset_mm is not None and not (options.section or options.section_offset):
        rule = GraduationCode.SECTION_CONTINUED
    return records.MeasuredSection(
        rule=words(Finding(rule)), length_mm=float(np.median([field.section_mm for field in survey.fields]))
    )


def _stage_map(mapped: StageRecord) -> records.StageMap:
    return records.StageMap(
        mapped=mapped.provenance.created,
        range_mm=mapped.range_mm,
        reference_length_mm=mapped.reference.length_mm,
        reference_expanded_uncertainty_mm=mapped.reference.expanded_uncertainty_mm,
    )


def _graduations(surveyed: Surveyed) -> list[records.Graduation]:
    """Each graduation once, at the pixels where the first field that shows it has it."""
    survey = surveyed.survey
    places: dict[int, tuple[float, float, int]] = {}
    for number, (field, indices) in enumerate(zip(survey.fields, survey.indices, strict=True)):
        for index, (u, v) in zip(indices.tolist(), field.anchors.tolist(), strict=True):
            places.setdefault(index, (u, v, number))
    widths = line_widths(survey, surveyed.camera.uncertainty)
    return [
        records.Graduation(
            index=index, u_px=u, v_px=v, field=field, width_mm=widths[index][0], width_uncertainty_mm=widths[index][1]
        )
        for index, (u, v, field) in sorted(places.items())
    ]
