"""Frames of a micrometer -> graduations -> the pixel size and its variation -> record."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.camera_trials import stated_camera
from calibration.findings import Finding, Refusal, naming
from calibration.kinds import Kind
from calibration.propagation import Measurand
from calibration.scale.distances import scale_distances
from calibration.scale.pixel_size import ANYWHERE, LOCAL, MEAN, MIN_LINES, PixelSizes, pixel_sizes
from pipeline.declaration import picked
from pipeline.findings import noted
from pipeline.findings.micrometer import MicrometerCode
from pipeline.optical.evaluating import evaluate
from pipeline.optical.footage import Footage, open_footage
from pipeline.pixel_size.options import MicrometerInputs, MonteCarlo, PixelSizeOptions
from pipeline.pixel_size.result import PixelSizeResult
from pipeline.records import pixel_size as records
from pipeline.records.store import provenance
from stages.exposures import Progress, no_progress
from stages.graduations import spacing_px
from stages.graduations.codes import GraduationCode
from stages.scale.codes import FieldCode
from stages.scale.fields import Field, ScaleSetup
from stages.scale.runs import RunFrames
from stages.scale.survey import survey_scale

# Standard and relative: about what a tolerance of ±2 µm on 1 mm comes to.
ASSUMED_PITCH_ERROR = 1e-3
# A cubic through fewer lines leaves too few residuals to size their errors.
LINES_FOR_VARIATION = 8
# Distortion grows with the square of the radius: beyond lines that span less, it may be over four times that seen.
MIN_COVERED_SHARE = 0.5
# The pixel size does not depend on where counting starts, or on having every line.
_OF_NUMBERING = (FieldCode.ZERO_MOVED, FieldCode.LINE_BEFORE_FIRST, FieldCode.MISSING_GRADUATIONS)
# These would blame a pixel size that the user never gave.
_OF_PITCH = (GraduationCode.PITCH_CONTRADICTED, GraduationCode.PITCH_MULTIPLE, GraduationCode.PITCH_UNRESOLVED)


def measure_pixel_size_from(values: Mapping[str, Any], progress: Progress = no_progress) -> PixelSizeResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(PixelSizeOptions, values), picked(MonteCarlo, values)
    return run_sizing(picked(MicrometerInputs, values), options, sampling, progress=progress)


def run_sizing(
    files: MicrometerInputs, options: PixelSizeOptions, sampling: MonteCarlo, *, progress: Progress = no_progress
) -> PixelSizeResult:
    stated = options.pitch_uncertainty
    of_pitch = ASSUMED_PITCH_ERROR * options.pitch if stated is None else stated
    with threadpool_limits(1, "blas"):
        footage = open_footage(files.part, files, channel=options.channel)
        sizes, field, findings = _sizes(footage, options, of_pitch, progress)
        stated_sizes = sizes.measurand.through(np.eye(len(sizes.measurand.estimates))[[MEAN, ANYWHERE]])
        evaluation, plan, of_trials = evaluate(stated_sizes, sampling, "trials", progress, compared=())

    across, size = field.normal * [1, -1], np.array(footage.size)
    first_px = float((field.anchors[0] - (size - 1) / 2) @ across)
    share = min(1.0, float(sizes.lines_px[-1] * np.max(np.abs(across) / size)))
    lines = len(field.numbers)
    findings += [Finding(MicrometerCode.TOO_FEW_FOR_VARIATION, lines=lines)] * (lines < LINES_FOR_VARIATION)
    findings += [Finding(MicrometerCode.PART_OF_FIELD, share=share)] * (share < MIN_COVERED_SHARE)
    findings += [Finding(MicrometerCode.PITCH_ASSUMED, share=ASSUMED_PITCH_ERROR)] * (stated is None)
    summary = evaluation.summaries["trials"]
    budget = {name: float(term[ANYWHERE]) for name, term in evaluation.budget.items()}
    record = records.PixelSizeRecord(
        **noted([*footage.warnings, *findings, *of_trials]),
        provenance=provenance(footage.inputs, options.model_dump() | sampling.model_dump(), sampling.seed),
        pixel_size_mm=sizes.measurand.estimates[MEAN],
        standard_uncertainty_mm=summary.standard_uncertainty[ANYWHERE],
        interval_mm=(summary.low[ANYWHERE], summary.high[ANYWHERE]),
        mean_uncertainty_mm=summary.standard_uncertainty[MEAN],
        budget_mm=dict(sorted(budget.items(), key=lambda item: -item[1])),
        across_field=_across_field(sizes.measurand, (first_px + sizes.places_px).tolist()),
        lines=[
            records.Line(index=number - field.numbers[0], place_px=first_px + place, departure_mm=departure)
            for number, place, departure in zip(field.numbers, sizes.lines_px, sizes.departures_mm, strict=True)
        ],
        line_scatter_mm=sizes.line_scatter_mm,
        direction_deg=math.degrees(math.atan2(field.normal[1], field.normal[0])),
        covered_share=share,
        dark_lines=field.dark_lines,
        channel=footage.channel,
        image_size=footage.size,
        frames=len(field.exposures),
        pitch_mm=options.pitch,
        pitch_uncertainty_mm=of_pitch,
        coverage_probability=plan.probability,
        trials=plan.trials,
        synthetic=footage.synthetic,
    )
    return PixelSizeResult(record, evaluation.trials[:, ANYWHERE], field)


def _sizes(
    footage: Footage, options: PixelSizeOptions, of_pitch_mm: float, progress: Progress
) -> tuple[PixelSizes, Field, list[Finding]]:
    """The lines are measured as any scale's are, with the pixel size that their rough spacing gives."""
    first = footage.exposures[0]
    with naming(first.name):
        spacing = spacing_px(first.load(), options.region, options.dark_lines)
    camera = stated_camera(options.pitch / spacing, footage.size)
    setup = ScaleSetup(
        camera.uncertainty.estimate,
        options.pitch,
        region=options.region,
        dark_lines=options.dark_lines,
        direction_deg=options.direction,
    )
    try:
        survey = survey_scale([RunFrames(footage.exposures)], camera, setup, zero=0, progress=progress)
    except Refusal as refusal:
        if refusal.code is FieldCode.SCALE_MOVED:
            raise Refusal(MicrometerCode.MICROMETER_MOVED, **refusal.finding.figures) from None
        if refusal.code in _OF_PITCH:
            raise Refusal(MicrometerCode.NO_ONE_SPACING, frame=first.name) from None
        raise
    (field,) = survey.fields
    if len(field.numbers) < MIN_LINES:
        raise Refusal(MicrometerCode.TOO_FEW_FOR_SIZE, frame=first.name, lines=len(field.numbers), least=MIN_LINES)
    # A few even lines among nearly as many others are a chance row, in a chart or a text.
    strays = sum(each.figures["lines"] for each in survey.findings if each.code is FieldCode.STRAY_LINES)
    if len(field.numbers) < LINES_FOR_VARIATION and 2 * strays >= len(field.numbers):
        raise Refusal(MicrometerCode.NO_ONE_SPACING, frame=first.name)
    sizes = pixel_sizes(scale_distances(survey.observed, camera), options.pitch, of_pitch_mm)
    return sizes, field, [each for each in survey.findings if each.code not in _OF_NUMBERING]


def _across_field(sizes: Measurand, places_px: list[float]) -> list[records.LocalSize]:
    own = np.sqrt(sum(term**2 for name, term in sizes.budget().items() if name != Kind.REFERENCE.key))
    return [
        records.LocalSize(place_px=place, pixel_size_mm=size, standard_uncertainty_mm=u)
        for place, size, u in zip(places_px, sizes.estimates[LOCAL], own[LOCAL], strict=True)
    ]
