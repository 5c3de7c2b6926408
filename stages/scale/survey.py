"""From the frames of a scale, in one field or many, to its measurement model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import pixel_size
from calibration.camera_trials import Camera
from calibration.findings import Refusal
from stages.exposures import Exposure, Progress, in_parallel, in_processes
from stages.scale.axis import Axis, Glimpse, find_axis, glimpse, on_the_axis
from stages.scale.chain_numbering import first_numbers
from stages.scale.codes import ScaleCode
from stages.scale.field_findings import field_findings
from stages.scale.fields import MOVED_PX, Field, ScaleSetup, measure_field
from stages.scale.model import DistanceModel, one_field_model
from stages.scale.whole_scale import Stage, whole_scale_model

MAX_FIELDS = 1000
MAX_GRADUATIONS = 3000


@dataclass(frozen=True)
class Survey:
    fields: list[Field]
    indices: list[Ints]  # of each field's lines, counted from graduation 0
    model: DistanceModel
    axis: Axis | None  # None for one field
    stage_residuals_mm: Floats | None
    findings: list[Any]


def survey_scale(
    exposures: Sequence[Exposure],
    camera: Camera,
    setup: ScaleSetup,
    stage: Stage,
    *,
    zero: int,
    progress: Progress,
) -> Survey:
    pixels = camera.image_size[0] * camera.image_size[1]
    groups = _by_position(exposures, MOVED_PX * pixel_size(setup.camera))
    if len(groups) == 1:
        field = measure_field(
            exposures, setup, each=partial(in_parallel, label="Measuring frames", progress=progress, pixels=pixels)
        )
        model = one_field_model(field, zero, camera.unmodelled_mm)
        indices = [field.numbers - zero]
        return Survey([field], indices, model, None, None, field_findings([field], indices, camera))

    glimpses = in_processes(
        partial(glimpse, setup=setup), [group[0] for group in groups], "Finding the axis", progress, pixels
    )
    firsts, doubts = first_numbers(glimpses, [group[0].name for group in groups], setup.pitch_mm)
    if (count := int(firsts.max() + max(each.numbers[-1] for each in glimpses))) > MAX_GRADUATIONS:
        raise Refusal(ScaleCode.TOO_MANY_GRADUATIONS, count=count, limit=MAX_GRADUATIONS)
    axis = find_axis(glimpses, setup.camera)
    order = np.argsort([first - each.places[0] / setup.pitch_mm for first, each in zip(firsts, glimpses, strict=True)])
    work = [(groups[at], on_the_axis(setup, axis, glimpses[at]), glimpses[at].outline) for at in order]
    fields = in_processes(lambda task: measure_field(*task), work, "Measuring fields", progress, pixels)
    numbers = [
        firsts[at] + _as_glimpsed(field, glimpses[at], setup.pitch_mm) for at, field in zip(order, fields, strict=True)
    ]
    whole = whole_scale_model(
        fields, numbers, axis, camera.uncertainty, stage, zero=zero, unmodelled_mm=camera.unmodelled_mm
    )
    indices = [each - zero for each in numbers]
    findings = field_findings(fields, indices, camera) + doubts + whole.warnings
    return Survey(fields, indices, whole.model, axis, whole.stage_residuals_mm, findings)


def _as_glimpsed(field: Field, seen: Glimpse, pitch_mm: float) -> Ints:
    """The field's numbers, counted as in its glimpse: a line at the border may be whole in only one of the two."""
    return field.numbers - field.numbers[0] + round((field.positions[:, 0].mean() - seen.places[0]) / pitch_mm)


def _by_position(exposures: Sequence[Exposure], within_mm: float) -> list[list[Exposure]]:
    groups: list[list[Exposure]] = []
    places = np.empty((0, 2))
    for exposure in exposures:
        place = np.array(exposure.stage_mm or (0.0, 0.0))
        # Half the distance, so that any two frames of a field are within it of each other.
        near = np.flatnonzero(np.linalg.norm(places - place, axis=1) < within_mm / 2)
        if len(near):
            groups[near[0]].append(exposure)
        elif len(groups) == MAX_FIELDS:
            raise Refusal(ScaleCode.TOO_MANY_FIELDS, limit=MAX_FIELDS)
        else:
            groups.append([exposure])
            places = np.vstack([places, place])
    return groups
