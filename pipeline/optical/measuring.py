"""The measurement: scale frames -> sightings -> one adjustment -> distances under each hypothesis -> record."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from calibration.errors import InputError
from calibration.findings import Finding
from calibration.hypotheses import HYPOTHESES
from calibration.kinds import Kind
from calibration.scale.distances import scale_distances
from calibration.scale.influences import Term
from pipeline.declaration import picked
from pipeline.optical.budget_record import ALWAYS_LISTED
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.evaluating import evaluate
from pipeline.optical.mapped_stage import check_mapped, described_stage
from pipeline.optical.measurement_record import Outcome, measurement_record
from pipeline.optical.measurement_result import MeasurementResult
from pipeline.optical.options import DIVISORS, MeasurementOptions, MonteCarlo, ScaleInputs
from pipeline.optical.stage_result import StageResult, load_stage_map
from pipeline.optical.surveying import check_camera, survey_files
from pipeline.records.store import input_file, provenance
from pipeline.report.camera_pictures import DRAWN_BY
from stages.exposures import Progress, import_meanwhile, no_progress
from stages.scale.adjustment_findings import adjustment_findings
from stages.scale.literal import perturbed_positions
from stages.scale.runs import RunFrames


def measure_from(values: Mapping[str, Any], progress: Progress = no_progress) -> MeasurementResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(MeasurementOptions, values), picked(MonteCarlo, values)
    return run_measurement(picked(ScaleInputs, values), options, sampling, progress=progress)


def run_measurement(
    files: ScaleInputs,
    options: MeasurementOptions,
    sampling: MonteCarlo,
    calibration: CalibrationResult | None = None,
    stage_map: StageResult | None = None,
    *,
    progress: Progress = no_progress,
    compared: Sequence[str] = HYPOTHESES,
) -> MeasurementResult:
    """A `calibration` or `stage_map` that is at hand already stands for the one that `files` name."""
    check_measurement(options, sampling, has_calibration=bool(calibration or files.calibration))
    given = stage_map or files.stage_map
    mapped: StageResult | None = load_stage_map(given) if isinstance(given, str | Path) else given
    of_map: list[Finding] = []

    def check(runs: list[RunFrames], _: object) -> None:
        of_map.extend(check_mapped(mapped.record, runs, options) if mapped else [])

    # With one thread a sum's order, and so its last digit, is the same on any number of cores.
    with threadpool_limits(1, "blas"):
        surveyed = survey_files(files, options, calibration, progress, check)
        import_meanwhile([DRAWN_BY], math.prod(surveyed.camera.image_size))
        survey, stage = surveyed.survey, described_stage(options, mapped)
        distances = scale_distances(survey.observed, surveyed.camera, stage, surveyed.influences, _terms(options))
        measurand = distances.measurand
        if options.method == "literal":
            moves = perturbed_positions(survey.fields, int(sampling.trials), sampling.seed, progress)
            measurand = replace(measurand, simulated={Kind.EDGE_NOISE: moves @ distances.by_sighting.T})
        evaluation, plan, of_trials = evaluate(measurand, sampling, options.hypothesis, progress, compared)

    inputs = surveyed.inputs + ([input_file("stage map", mapped._path)] if mapped and mapped._path else [])
    origin = provenance(inputs, options.model_dump() | sampling.model_dump(), sampling.seed)
    findings = [*surveyed.findings, *of_map, *adjustment_findings(distances.adjusted, survey), *of_trials]
    outcome = Outcome(
        surveyed, mapped.record if mapped and survey.axis else None, distances, evaluation, plan, findings
    )
    return MeasurementResult(
        measurement_record(outcome, options, origin),
        evaluation.trials,
        evaluation.covariance,
        surveyed.calibration,
        tuple(survey.fields),
        evaluation.histograms,
        mapped,
    )


def check_measurement(options: MeasurementOptions, sampling: MonteCarlo, *, has_calibration: bool) -> None:
    """Refuse options that do not go together."""
    check_camera(options, has_calibration=has_calibration)
    if options.method == "literal" and sampling.trials == "auto":
        raise InputError("The literal method takes a fixed number of trials, not auto.")
    # A term with the name of any other kind adds to that kind's line, so that a new kind never refuses an old job.
    for term in options.terms:
        if term.name in (kind.key for kind in ALWAYS_LISTED):
            raise InputError(f'The budget already has a term called "{term.name}". Give yours another name.')


def _terms(options: MeasurementOptions) -> list[Term]:
    return [
        Term(
            term.name,
            term.size / DIVISORS.get(term.distribution, 1),
            term.relative / DIVISORS.get(term.distribution, 1),
            "normal" if term.distribution == "t" else term.distribution,
            term.dof or math.inf,
        )
        for term in options.terms
    ]
