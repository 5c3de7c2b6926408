"""The stage's map: frames of a certified scale -> graduations -> the stage's errors -> record."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.arrays import Floats
from calibration.findings import Finding, Refusal
from calibration.propagation import Evaluation, Measurand
from calibration.scale import mapping as model
from calibration.scale.stage_shapes import StageMap
from pipeline.declaration import picked
from pipeline.findings import noted, recorded_findings
from pipeline.findings.result import ResultCode, not_traceable_because
from pipeline.optical import survey_record
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.evaluating import evaluate
from pipeline.optical.options import MonteCarlo, StageInputs, StageOptions
from pipeline.optical.stage_result import StageResult
from pipeline.optical.surveying import Surveyed, survey_files, without_calibration
from pipeline.readers.reference import References
from pipeline.records import stage as records
from pipeline.records.base import RecordedFinding
from pipeline.records.store import provenance
from stages.exposures import Progress, no_progress
from stages.scale.adjustment_findings import adjustment_findings
from stages.scale.runs import RunFrames

# The record's table has this many places to a step of the fields, and to a period; and at most so many in all.
PLACES_A_STEP, PLACES_A_PERIOD, MAX_PLACES = 2, 12, 2000
# The certified values must span this share of the lines that were seen; beyond them the map would rest on the camera.
MIN_CERTIFIED_SHARE = 0.5


def map_stage_from(values: Mapping[str, Any], progress: Progress = no_progress) -> StageResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(StageOptions, values), picked(MonteCarlo, values)
    return run_mapping(picked(StageInputs, values), options, sampling, progress=progress)


def run_mapping(
    files: StageInputs,
    options: StageOptions,
    sampling: MonteCarlo,
    calibration: CalibrationResult | None = None,
    *,
    progress: Progress = no_progress,
) -> StageResult:
    with threadpool_limits(1, "blas"):
        surveyed = survey_files(files, options, calibration, progress, _check)
        certified = _certified(surveyed, options.reference_common)
        observed, reading = surveyed.survey.observed, options.stage_uncertainty
        mapping = model.stage_mapping(observed, surveyed.camera, reading, certified, surveyed.influences)
        evaluation, plan, of_trials = evaluate(mapping.measurand, sampling, "trials", progress, compared=())

    adjusted, camera = mapping.adjusted, surveyed.calibration.record if surveyed.calibration else None
    lacking = without_calibration(options)
    findings: list[Finding | RecordedFinding] = []
    if camera:
        findings += recorded_findings(camera, "Calibration: ", stage="calibration")
    assert surveyed.references is not None
    findings += surveyed.findings + surveyed.references.findings_for(adjusted.problem.rows.graduations.tolist())
    findings += adjustment_findings(adjusted, surveyed.survey, mapping=True) + of_trials + lacking
    longest = np.argmax(np.abs(certified.values_mm))
    record = records.StageRecord(
        **noted(findings),
        **_map(mapping, evaluation),
        provenance=provenance(surveyed.inputs, options.model_dump() | sampling.model_dump(), sampling.seed),
        reference=records.Reference(
            graduations=len(certified.graduations) + 1,
            length_mm=abs(certified.values_mm[longest]),
            expanded_uncertainty_mm=2 * certified.uncertainty_mm[longest],
            common_share=certified.common_share,
        ),
        reading_uncertainty_mm=reading,
        pitch_mm=options.pitch,
        trials=plan.trials,
        failed_trials=evaluation.failed,
        traceable=not lacking,
        not_traceable_because=not_traceable_because(lacking),
        synthetic=surveyed.synthetic,
        temperature=survey_record.temperature_record(surveyed),
        fields=survey_record.field_records(surveyed, adjusted),
        runs=survey_record.run_records(surveyed, adjusted),
        drift=survey_record.drift_record(surveyed, adjusted),
    )
    return StageResult(record, evaluation.trials, surveyed.calibration)


def _check(runs: list[RunFrames], references: References | None) -> None:
    if not references or not all(each.expanded_uncertainty_mm for index, each in references.items() if index):
        raise Refusal(ResultCode.REFERENCE_WITHOUT_U)
    if not any(run.exposures[0].stage_mm for run in runs):
        raise Refusal(ResultCode.MAP_NEEDS_FIELDS)


def _certified(surveyed: Surveyed, common_share: float) -> model.Certified:
    if not surveyed.survey.axis:
        raise Refusal(ResultCode.MAP_NEEDS_FIELDS)
    seen, references = np.unique(np.concatenate(surveyed.survey.indices)), surveyed.references
    assert references
    known = np.array([index for index in seen.tolist() if index and index in references], dtype=int)
    if np.ptp(np.r_[0, known]) < MIN_CERTIFIED_SHARE * np.ptp(seen):
        raise Refusal(ResultCode.TOO_FEW_CERTIFIED, first=seen.min(), last=seen.max())
    values, expanded = np.array([(references[i].value_mm, references[i].expanded_uncertainty_mm) for i in known]).T
    return model.Certified(known, values, expanded / 2, common_share)


def _map(mapping: model.Mapping, evaluation: Evaluation) -> dict[str, Any]:
    shapes, readings = mapping.shapes, mapping.adjusted.problem.readings
    assert readings
    stage = np.vstack([travel.stage_mm for travel in readings.rows.travels])
    sideways = float(np.mean(stage @ (shapes.direction[::-1] * [-1, 1])))
    found = StageMap(shapes, evaluation.summaries["trials"].estimate, evaluation.covariance, sideways)
    # It holds for half a step beyond the outermost fields, as it does between any two.
    low, high = shapes.start_mm - readings.step_mm / 2, shapes.end_mm + readings.step_mm / 2
    spacing = min(readings.step_mm / PLACES_A_STEP, (shapes.period_mm or np.inf) / PLACES_A_PERIOD)
    places = np.linspace(low, high, min(MAX_PLACES, round((high - low) / spacing) + 1))
    terms = shapes.all(places)
    # A periodic error has a slope over a part of its period, but that is no error of length.
    slope = np.polyfit(places, terms, 1)[0] * (np.arange(terms.shape[1]) <= shapes.smooth_terms)
    periodic = None
    if shapes.period_mm:
        wave = np.where(np.isin(np.arange(terms.shape[1]) - shapes.smooth_terms, (1, 2)), found.coefficients, 0)
        periodic = records.Periodic(
            period_mm=shapes.period_mm, amplitude_mm=_figure(found, wave / np.linalg.norm(wave))
        )
    return {
        "direction": shapes.direction.tolist(),
        "sideways_mm": sideways,
        "range_mm": (low, high),
        "length_error": _figure(found, slope),
        "periodic": periodic,
        "errors": [
            records.Place(place_mm=place, error_mm=error, standard_uncertainty_mm=u)
            for place, error, u in zip(places, *found.errors(places), strict=True)
        ],
        "start_mm": shapes.start_mm,
        "end_mm": shapes.end_mm,
        "smooth_terms": shapes.smooth_terms,
        "coefficients": found.coefficients.tolist(),
        "covariance": found.covariance.tolist(),
        "budget_mm": _budget(mapping.measurand, terms[-1] - terms[0]),
    }


def _figure(found: StageMap, weights: Floats) -> records.Figure:
    u = np.sqrt(weights @ found.covariance @ weights)
    return records.Figure(estimate=float(weights @ found.coefficients), standard_uncertainty=u)


def _budget(measurand: Measurand, weights: Floats) -> dict[str, float]:
    terms = {name: float(term[0]) for name, term in measurand.through(weights[None]).budget().items()}
    return dict(sorted(terms.items(), key=lambda item: -item[1]))
