"""A run: the scale as it was laid and focused once. Its frames are grouped into fields, previewed, and measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import pixel_size, to_pixels, turned
from calibration.findings import Finding, Refusal
from calibration.scale.observations import Run, Travel
from stages.exposures import Exposure, Progress, in_batches, in_parallel
from stages.graduations import Outline
from stages.scale.axis import Axis, FieldPreview, find_axis, on_the_axis, preview_field
from stages.scale.chain_numbering import first_numbers
from stages.scale.codes import ScaleCode
from stages.scale.fields import MOVED_PX, Field, ScaleSetup, measure_field

MAX_FIELDS = 1000
MAX_GRADUATIONS = 3000
# The lines' direction is taken from this many of them, over this length.
SPANS = 8
SPAN_MM = 0.02


@dataclass(frozen=True)
class RunFrames:
    exposures: Sequence[Exposure]
    turned: bool = False
    name: str = ""  # for messages, where there are several


@dataclass(frozen=True)
class RunPreview:
    """What one frame of each field shows. Lists have one entry a field, in the order of the lines' normal."""

    frames: RunFrames
    numbers: list[Ints]  # of each field's lines, from the first whole one in the run
    places: list[Floats]  # of those lines in their field, mm
    axis: Axis | None = None
    findings: Sequence[Finding] = ()
    only_field: Field | None = None  # a run of one field is measured at once
    to_measure: Sequence[tuple[list[Exposure], ScaleSetup, FieldPreview]] = ()


def preview_run(run: RunFrames, setup: ScaleSetup, pixels: int, progress: Progress) -> RunPreview:
    if run.turned:
        setup = replace(setup, section=replace(setup.section, offset_px=-setup.section.offset_px))
    groups = _by_position(run.exposures, MOVED_PX * pixel_size(setup.camera))
    if len(groups) == 1:
        each = partial(in_parallel, label="Measuring frames", progress=progress, pixels=pixels)
        field = measure_field(run.exposures, setup, each=each)
        return RunPreview(run, [field.numbers], [field.positions.mean(0)], only_field=field)

    firsts_of = [group[0] for group in groups]
    seen = _previews(firsts_of, setup, pixels, progress)
    firsts, findings = first_numbers(seen, [exposure.name for exposure in firsts_of], setup.pitch_mm)
    if (count := int(firsts.max() + max(each.numbers[-1] for each in seen))) > MAX_GRADUATIONS:
        raise Refusal(ScaleCode.TOO_MANY_GRADUATIONS, count=count, limit=MAX_GRADUATIONS)
    axis = find_axis(seen, setup.camera)
    order = np.argsort([first - each.places[0] / setup.pitch_mm for first, each in zip(firsts, seen, strict=True)])
    work = [(groups[at], on_the_axis(setup, axis, seen[at]), seen[at]) for at in order]
    numbers = [firsts[at] + seen[at].numbers for at in order]
    return RunPreview(run, numbers, [seen[at].places for at in order], axis, findings, to_measure=work)


def measure_runs(previews: Sequence[RunPreview], pixels: int, progress: Progress) -> list[list[tuple[Field, Ints]]]:
    """Each run's fields, with their lines numbered as in its preview."""
    work = [(group, setup, seen.outline) for run in previews for group, setup, seen in run.to_measure]
    frames = max((len(group) for group, _, _ in work), default=1)
    fields = iter(in_batches(_measure_fields, work, "Measuring fields", progress, pixels, frames))

    def numbered(field: Field, numbers: Ints, places: Floats) -> tuple[Field, Ints]:
        # A line at the border may be whole in only one of the two.
        ahead = round((field.positions[:, 0].mean() - places[0]) / field.setup.pitch_mm)
        return field, field.numbers - field.numbers[0] + numbers[0] + ahead

    return [
        [numbered(run.only_field or next(fields), *seen) for seen in zip(run.numbers, run.places, strict=True)]
        for run in previews
    ]


def _previews(exposures: list[Exposure], setup: ScaleSetup, pixels: int, progress: Progress) -> list[FieldPreview]:
    """One field is searched for its lines, and the others are expected to be like it."""
    model = preview_field(exposures[len(exposures) // 2], setup).outline
    return in_batches(partial(_preview_fields, setup, model), exposures, "Finding the axis", progress, pixels)


def _preview_fields(setup: ScaleSetup, like: Outline, exposures: Sequence[Exposure]) -> list[FieldPreview]:
    previews = []
    for exposure in exposures:
        previews.append(preview_field(exposure, setup, like))
        like = previews[-1].outline
    return previews


def _measure_fields(tasks: Sequence[tuple[list[Exposure], ScaleSetup, Outline]]) -> list[Field]:
    return [measure_field(*task) for task in tasks]


def observed_run(preview: RunPreview, fields: Sequence[Field], indices: Sequence[Ints]) -> Run:
    anchors = np.vstack([field.anchors for field in fields])
    points = np.vstack([field.lines.points for field in fields])
    along = np.vstack([field.lines.directions for field in fields]).mean(0)
    along /= np.linalg.norm(along)
    some = np.unique(np.linspace(0, len(anchors) - 1, SPANS).astype(int))
    camera = fields[0].setup.camera
    ends = [to_pixels(camera, points[some] + side * SPAN_MM * along, anchors[some]) for side in (-0.5, 0.5)]
    logged = np.array([np.mean([each.temperature_c for each in field.exposures]) for field in fields])
    return Run(
        graduations=np.concatenate(indices),
        field=np.repeat(np.arange(len(fields)), [len(each) for each in indices]),
        anchors=anchors,
        spans=np.stack(ends, axis=1),
        travel=_travel(preview.axis, fields, along[::-1] * [1, -1]) if preview.axis else None,
        turned=preview.frames.turned,
        temperature_c=logged if np.isfinite(logged).all() else None,
    )


def _travel(axis: Axis, fields: Sequence[Field], normal: Floats) -> Travel:
    direction = turned(normal[None], axis.camera_to_stage)[0]
    return Travel(
        stage_mm=np.array([field.stage_mm for field in fields]),
        direction=direction,
        direction_uncertainty=axis.camera_to_stage_uncertainty,
        off_square=axis.off_square,
        unsteadiness_mm=np.array([_unsteadiness(field, direction) for field in fields]),
        time=np.array([np.mean([each.time for each in field.exposures]) for field in fields]),
    )


def _unsteadiness(field: Field, direction: Floats) -> float:
    """The standard uncertainty of where the scale stood, from how it moved between frames against the stage."""
    places = field.positions.mean(1) + np.array([exposure.stage_mm for exposure in field.exposures]) @ direction
    return float(places.std(ddof=1) / math.sqrt(len(places))) if len(places) > 1 else 0.0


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
