"""The model of a scale that takes many fields."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_trials import CameraUncertainty
from calibration.joining import DISAGREEMENT, Chain, Joined, join_and_widen
from calibration.kinds import Kind, Scope
from calibration.sources import Source
from stages.exposures import listed
from stages.scale.axis import Axis
from stages.scale.fields import Field
from stages.scale.line_errors import line_errors
from stages.scale.model import DistanceModel, by_camera, from_zero, geometry, line_sources
from stages.scale.world import line_positions

# Assumed where the user states nothing; the result is then not traceable.
ASSUMED_READING_MM = 0.001
ASSUMED_LENGTH_ERROR = 1e-5
# No reading is better than a counter's last digit, and the weights stay finite.
LEAST_READING_MM = 3e-6
# Camera and stage disagree about length when the stage's error comes out this many deviations from zero.
LENGTH_DISAGREEMENT = 3.0


@dataclass(frozen=True)
class Stage:
    reading_uncertainty_mm: float | None = None  # standard, of each reading along each axis
    length_uncertainty: float | None = None  # relative and standard, common to all readings


@dataclass(frozen=True)
class WholeScale:
    model: DistanceModel
    stage_residuals_mm: Floats  # by field
    warnings: list[str]


def whole_scale_model(
    fields: Sequence[Field],
    numbers: Sequence[Ints],
    axis: Axis,
    camera: CameraUncertainty,
    stage: Stage,
    *,
    zero: int,
    unmodelled_mm: float,
) -> WholeScale:
    """`numbers` are those of each field's lines along the whole scale."""
    anchors, spans = geometry(fields)
    errors = line_errors(fields)
    graduations, graduation = np.unique(np.concatenate(numbers), return_inverse=True)
    field_of = np.repeat(np.arange(len(fields)), [len(each) for each in numbers])
    lines = len(anchors)

    along = np.vstack([field.lines.directions for field in fields]).mean(0)
    along /= np.linalg.norm(along)
    readings = axis.in_camera_axes(np.array([field.stage_mm for field in fields]))
    travel, sideways = ((readings - readings.mean(0)) @ np.array([along[::-1] * [1, -1], along]).T).T
    stated = ASSUMED_READING_MM if stage.reading_uncertainty_mm is None else stage.reading_uncertainty_mm
    reading_noise = np.hypot(max(stated, LEAST_READING_MM), [_drift(field, along) for field in fields])
    length = ASSUMED_LENGTH_ERROR if stage.length_uncertainty is None else stage.length_uncertainty
    of_stage = np.column_stack([travel * length, sideways * axis.camera_to_stage_uncertainty])
    sensitivity = by_camera(camera, anchors, spans)
    of_camera = np.hstack([np.zeros((lines, 0)), *(s.condensed().through(sensitivity).loading for s in camera.sources)])
    common = np.zeros((lines + len(fields), 2 + of_camera.shape[1]))
    common[lines:, :2], common[:lines, 2:] = of_stage, of_camera
    line_noise = np.sqrt(
        errors.edge_noise**2 + errors.repeatability**2 + errors.breathing**2 + errors.edge_model**2 + unmodelled_mm**2
    )
    values = np.concatenate([line_positions(camera.estimate, anchors, spans), travel])
    chain = Chain(graduation, field_of, values, np.concatenate([line_noise, reading_noise]), common)
    joined, disagreed = join_and_widen(chain)

    indices, differences = from_zero(graduations, zero)
    gain = differences @ joined.gain
    by_line, by_reading = gain[:, :lines], gain[:, lines:]
    form = np.sqrt(np.bincount(graduation, errors.line_form**2) / np.bincount(graduation))
    sources = [
        *line_sources(fields, errors, by_line, unmodelled_mm),
        Source(Kind.LINE_FORM, Scope.GRADUATION, differences * form, dof=errors.form_dof),
        Source(Kind.STAGE_READINGS, Scope.FIELD, by_reading * joined.chain.noise[lines:]),
        Source(Kind.STAGE_LENGTH, Scope.JOB, by_reading @ of_stage[:, :1]),
        Source(Kind.ALIGNMENT, Scope.JOB, by_reading @ of_stage[:, 1:]),
    ]
    widened = np.sqrt(np.maximum(joined.chain.noise[:lines] ** 2 - line_noise**2, 0))
    if widened.any():
        sources.append(Source(Kind.DISAGREEMENT, Scope.JOB, by_line * widened))
    warnings = _disagreements(fields, joined, chain, disagreed)
    if mismatch := _length_mismatch(numbers, travel, values[:lines], joined):
        # Nothing tells which of the two is wrong, so the whole difference counts.
        sources.append(Source(Kind.DISAGREEMENT, Scope.JOB, (gain @ values)[:, None] * mismatch))
        warnings.append(
            f"The stage and the overlapping fields disagree about length by {1e6 * mismatch:.0f} µm/m, more than "
            "their uncertainties allow. The difference was added to the uncertainty; check the stage's length "
            "error and the target's pitch."
        )
    model = DistanceModel(indices, anchors, spans, by_line, by_reading @ travel, tuple(sources))
    # Square to the graduations the distance is shorter than along the axis.
    return WholeScale(model.times(1 / math.cos(axis.off_square)), joined.residuals[lines:], warnings)


def _drift(field: Field, along: Floats) -> float:
    """The standard uncertainty of where the scale stood, from how it moved between frames against the stage."""
    readings = np.array([exposure.stage_mm for exposure in field.exposures]) @ (along[::-1] * [1, -1])
    places = field.positions.mean(1) + readings
    return float(places.std(ddof=1) / math.sqrt(len(places))) if len(places) > 1 else 0.0


def _length_mismatch(numbers: Sequence[Ints], travel: Floats, positions: Floats, joined: Joined) -> float:
    """The relative difference between stage and image over the steps that both measure; 0 if it is explained."""
    if np.abs(joined.common_scores).max() < DISAGREEMENT and abs(joined.common_scores[0]) < LENGTH_DISAGREEMENT:
        return 0.0
    places = np.split(positions, np.cumsum([len(each) for each in numbers])[:-1])
    order = np.argsort(travel)
    by_stage = by_image = 0.0
    for one, other in itertools.pairwise(order):
        _, here, there = np.intersect1d(numbers[one], numbers[other], return_indices=True)
        if len(here):
            by_stage += travel[other] - travel[one]
            by_image += np.mean(places[one][here] - places[other][there])
    return abs(by_stage / by_image - 1) if by_image else 0.0


def _disagreements(fields: Sequence[Field], joined: Joined, stated: Chain, disagreed: Floats) -> list[str]:
    lines = len(stated.graduation)
    names = np.array([field.exposures[0].name for field in fields])
    warnings = []
    if disagreed[lines:].any():
        misses = joined.residuals[lines:][disagreed[lines:]]
        where = [f"{name} ({1000 * miss:+.2f} µm)" for name, miss in zip(names[disagreed[lines:]], misses, strict=True)]
        warnings.append(f"The stage reading disagrees with the overlaps at {listed(where)}; it was given less weight.")
    if disagreed[:lines].any():
        where = names[np.unique(stated.field[disagreed[:lines]])].tolist()
        warnings.append(
            f"Overlapping fields disagree about a graduation in {listed(where)}; the uncertainty was widened."
        )
    for kind, what in (
        (slice(lines, None), "The stage readings"),
        (slice(0, lines), "Graduations in overlapping fields"),
    ):
        used, before = np.median(joined.chain.noise[kind]), np.median(stated.noise[kind])
        if used > 1.2 * before:
            warnings.append(
                f"{what} scatter by {1000 * used:.2g} µm, more than the {1000 * before:.2g} µm expected: the "
                "uncertainty was widened to match."
            )
    return warnings
