"""The measurement: scale frames -> graduations -> world -> distances under each hypothesis -> record."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.arrays import Floats
from calibration.camera_model import ideal_camera, pixel_size
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.errors import InputError
from calibration.hypotheses import HYPOTHESES
from calibration.kinds import Kind
from calibration.scale.distances import scale_distances
from calibration.scale.influences import Temperature, Term
from calibration.scale.stage import Stage
from pipeline.declaration import picked
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.evaluating import evaluate
from pipeline.optical.footage import Footage, open_footage, size_text
from pipeline.optical.measurement_record import Outcome, measurement_record
from pipeline.optical.measurement_result import MeasurementResult
from pipeline.optical.options import DIVISORS, MeasurementOptions, MonteCarlo, ScaleInputs
from pipeline.readers.reference import read_reference
from pipeline.readers.reference_columns import Reading
from pipeline.records.store import input_file, provenance
from stages.exposures import Progress, no_progress
from stages.graduations import SectionRequest
from stages.scale.adjustment_findings import adjustment_findings
from stages.scale.fields import ScaleSetup
from stages.scale.literal import perturbed_positions
from stages.scale.runs import RunFrames
from stages.scale.survey import survey_scale


def measure_from(values: Mapping[str, Any], progress: Progress = no_progress) -> MeasurementResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(MeasurementOptions, values), picked(MonteCarlo, values)
    return run_measurement(picked(ScaleInputs, values), options, sampling, progress=progress)


def run_measurement(
    files: ScaleInputs,
    options: MeasurementOptions,
    sampling: MonteCarlo,
    calibration: CalibrationResult | None = None,
    *,
    progress: Progress = no_progress,
    compared: Sequence[str] = HYPOTHESES,
) -> MeasurementResult:
    """`calibration`, where it is at hand already, stands for the one that `files` name."""
    given, reference = calibration or files.calibration, files.reference
    calibration = load_calibration(given) if isinstance(given, str | Path) else given
    check_measurement(options, sampling, has_calibration=calibration is not None)
    references = read_reference(reference, options.pitch, _reading(options)) if reference else None
    footage = open_footage("scale", files, options.encoding)
    camera = _camera(footage, options, calibration)
    estimate = camera.uncertainty.estimate
    setup = scale_setup(options, estimate)
    stage = Stage(options.stage_uncertainty, options.stage_length_uncertainty)
    temperature = _temperature(options)

    with threadpool_limits(1, "blas"):
        survey = survey_scale([RunFrames(footage.exposures)], camera, setup, zero=options.zero, progress=progress)
        distances = scale_distances(
            survey.observed, camera, stage, [temperature] if temperature else [], _terms(options)
        )
        measurand = distances.measurand
        if options.method == "literal":
            moves = perturbed_positions(survey.fields, int(sampling.trials), sampling.seed, progress)
            measurand = replace(measurand, simulated={Kind.EDGE_NOISE: moves @ distances.by_sighting.T})
        evaluation, plan, of_trials = evaluate(measurand, sampling, options.hypothesis, progress, compared)

    inputs = footage.inputs + ([input_file("reference", reference)] if reference else [])
    if calibration and calibration._path:
        inputs.append(input_file("calibration", calibration._path))
    origin = provenance(inputs, options.model_dump() | sampling.model_dump(), sampling.seed)
    found = [*footage.warnings, *survey.findings, *adjustment_findings(distances.adjusted, survey), *of_trials]
    outcome = Outcome(survey, distances, evaluation, plan, temperature, footage.synthetic, found)
    record = measurement_record(outcome, options, calibration.record if calibration else None, references, origin)
    return MeasurementResult(
        record,
        evaluation.trials,
        evaluation.covariance,
        calibration,
        tuple(survey.fields),
        evaluation.histograms,
    )


def scale_setup(options: MeasurementOptions, camera: Floats) -> ScaleSetup:
    size = pixel_size(camera)
    section = SectionRequest(options.section and options.section / size, (options.section_offset or 0) / size)
    dark_lines = None if options.polarity == "auto" else options.polarity == "dark"
    return ScaleSetup(camera, options.pitch, section, options.region, dark_lines, options.direction)


def check_measurement(options: MeasurementOptions, sampling: MonteCarlo, *, has_calibration: bool) -> None:
    """Refuse options that do not go together."""
    if has_calibration == (options.pixel_size is not None):
        raise InputError("Give either a calibration (--calibration) or a pixel size (--pixel-size), and only one.")
    if options.method == "literal" and sampling.trials == "auto":
        raise InputError("The literal method takes a fixed number of trials, not auto.")
    for term in options.terms:
        if term.name in (kind.key for kind in Kind):
            raise InputError(f'The budget already has a term called "{term.name}". Give yours another name.')


def _reading(options: MeasurementOptions) -> Reading:
    meant = (options.reference_column, options.reference_meaning, options.reference_sign, options.reference_zero)
    return Reading(*meant, options.encoding)


def _camera(footage: Footage, options: MeasurementOptions, calibration: CalibrationResult | None) -> Camera:
    if calibration is None:
        ideal = ideal_camera(options.pixel_size or math.nan, footage.size)
        return Camera(CameraUncertainty(ideal, [], np.zeros((0, 2)), ()), footage.size)
    if calibration.record.image_size != footage.size:
        raise InputError(
            f"{footage.exposures[0].name} is {size_text(footage.size)}, but the calibration is for frames of "
            f"{size_text(calibration.record.image_size)}. Take both with the same camera settings, uncropped."
        )
    return calibration._camera


def _temperature(options: MeasurementOptions) -> Temperature | None:
    values = (
        options.temperature,
        options.temperature_uncertainty,
        options.expansion,
        options.expansion_uncertainty,
    )
    return None if options.temperature is None else Temperature(*(value or 0.0 for value in values))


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
