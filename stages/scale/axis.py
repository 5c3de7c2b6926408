"""The measuring axis of a scale that takes many fields, and how the stage's axes lie to the camera's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import CENTRE, pixel_size, to_pixels, to_world, turned
from calibration.findings import Refusal, naming
from stages.exposures import Exposure
from stages.graduations import Outline, SectionRequest, place_alignment_lines
from stages.graduations.codes import GraduationCode
from stages.graduations.extract import MIN_WHOLE_SHARE
from stages.graduations.section import choose_section, reach_the_axis
from stages.graduations.strips import Strips
from stages.scale.codes import ScaleCode
from stages.scale.fields import ScaleSetup
from stages.scale.world import centre_lines

# Standard uncertainties assumed where the frames do not show an angle.
SQUARENESS_RAD = 0.001  # of the graduations to the row that they form
CAMERA_TO_STAGE_RAD = 0.005
# Canny finds the end of a graduation, and the stage runs straight, to about this.
SIDEWAYS_PX = 0.5
MAX_CAMERA_TO_STAGE_RAD = 0.1


@dataclass(frozen=True)
class FieldPreview:
    """What one frame of a field shows of the axis, in the camera's world."""

    stage_mm: Floats
    normal: Floats  # of the graduations
    places: Floats  # (lines,) mm along that normal
    numbers: Floats
    middle: Floats | None  # midway between the graduations' ends, where those are in view
    on_axis: Floats | None  # midway between the alignment lines, where those are in view
    heading: tuple[float, float] | None  # of the alignment lines, and its standard uncertainty; rad
    section_px: float
    outline: Outline


@dataclass(frozen=True)
class Axis:
    heading: float  # in the camera's world, rad
    off_square: float  # between the axis and the graduations' normal, rad
    camera_to_stage: float  # rad
    camera_to_stage_uncertainty: float
    offset_mm: float | None  # of the axis, sideways from the stage's origin; None without alignment lines
    section_px: float | None
    found_from: ScaleCode

    def in_camera_axes(self, stage_mm: Floats) -> Floats:
        return turned(stage_mm, -self.camera_to_stage)


def preview_field(exposure: Exposure, setup: ScaleSetup, like: Outline | None = None) -> FieldPreview:
    """`like` is the outline of another field of the run."""
    grey = exposure.load()
    with naming(exposure.name):
        rough = setup.find_roughly(grey, like)
        whole = reach_the_axis(rough.layout, SectionRequest()) & (rough.strips.whole.mean(1) >= MIN_WHOLE_SHARE)
        if whole.sum() < 2:
            raise Refusal(GraduationCode.TOO_FEW_WHOLE)
        outline = rough.outline if whole.all() else rough.outline.only(whole)
        layout = outline.layout
        section = choose_section(layout, float(np.median(outline.blurs)), SectionRequest())
    lines = setup.lines(rough, rough.strips)
    normal = lines.directions[whole].mean(0)[::-1] * [1, -1]
    normal /= np.linalg.norm(normal)
    between_ends = layout.places.mean() * layout.across + np.mean(layout.common) * layout.along
    on_axis, heading = _alignment(place_alignment_lines(grey, outline), layout.along, setup.camera)
    return FieldPreview(
        stage_mm=np.array(exposure.stage_mm),
        normal=normal,
        places=lines.points[whole] @ normal,
        numbers=layout.numbers,
        middle=None if layout.cut_by_border.any() else to_world(setup.camera, between_ends[None])[0],
        on_axis=on_axis,
        heading=heading,
        section_px=float(section.lengths.sum(1).mean()),
        outline=outline,
    )


def _alignment(
    strips: Strips | None, along: Floats, camera: Floats
) -> tuple[Floats | None, tuple[float, float] | None]:
    if strips is None or strips.clean.sum(1).min() < 3:
        return None, None
    # With this normal the lines' direction comes out towards higher graduations.
    lines = centre_lines(strips, strips.centres, np.broadcast_to(-along, strips.centres.shape), camera)
    direction = lines.directions.mean(0)
    parting = abs(float(np.linalg.det(lines.directions)))
    uncertainty = max(float(np.linalg.norm(lines.tilt_noise)), parting) / 2
    return lines.points.mean(0), (math.atan2(direction[1], direction[0]), uncertainty)


def find_axis(previews: Sequence[FieldPreview], camera: Floats) -> Axis:
    normal = np.mean([each.normal for each in previews], axis=0)
    square = math.atan2(normal[1], normal[0])
    heading, heading_uncertainty = square, SQUARENESS_RAD
    aligned = [each for each in previews if each.heading]
    if aligned:
        angles, uncertainties = np.array([each.heading for each in aligned]).T
        heading = float(np.average(angles, weights=uncertainties**-2))
        heading_uncertainty = max(float(np.sum(uncertainties**-2) ** -0.5), angles.std() / math.sqrt(len(angles)))
    forward = np.array([math.cos(heading), math.sin(heading)])
    sideways = np.array([-forward[1], forward[0]])
    reach = np.ptp([each.stage_mm @ forward for each in previews])

    angle, uncertainty, found_from = 0.0, CAMERA_TO_STAGE_RAD, ScaleCode.AXIS_FROM_CAMERA
    for name, marks in (
        (ScaleCode.AXIS_FROM_ALIGNMENT_LINES, [(each.stage_mm, each.on_axis) for each in aligned]),
        (
            ScaleCode.AXIS_FROM_ENDS,
            [(each.stage_mm, each.middle) for each in previews if each.middle is not None],
        ),
    ):
        if len(marks) >= 2 and np.ptp([stage @ forward for stage, _ in marks]) > reach / 2:
            stage, points = (np.array(part) for part in zip(*marks, strict=True))
            angle, scatter = _camera_to_stage(stage, points @ sideways, heading, SIDEWAYS_PX * pixel_size(camera))
            uncertainty, found_from = math.hypot(scatter, heading_uncertainty), name
            break
    offsets = [(turned(each.stage_mm[None], -angle)[0] + each.on_axis) @ sideways for each in aligned]
    return Axis(
        heading=heading,
        off_square=heading - square,
        camera_to_stage=angle,
        camera_to_stage_uncertainty=uncertainty,
        offset_mm=float(np.mean(offsets)) if aligned else None,
        section_px=float(np.median([each.section_px for each in aligned])) if aligned else None,
        found_from=found_from,
    )


def _camera_to_stage(stage: Floats, heights: Floats, heading: float, least_mm: float) -> tuple[float, float]:
    """The turn of the stage's axes that puts all marks on one line at `heading`, and its uncertainty."""
    angle = 0.0
    for _ in range(4):
        forward, sideways = turned(stage - stage.mean(0), -angle - heading).T
        miss = sideways + heights - heights.mean()
        angle += float(forward @ miss / (forward @ forward))
    if abs(angle) > MAX_CAMERA_TO_STAGE_RAD:
        raise Refusal(ScaleCode.POSITIONS_ACROSS_SCALE)
    scatter = math.sqrt(miss @ miss / max(len(miss) - 2, 1))
    return angle, max(scatter, least_mm) / float(np.linalg.norm(forward))


def on_the_axis(setup: ScaleSetup, axis: Axis, seen: FieldPreview) -> ScaleSetup:
    """For a field that shows no alignment lines, the section that would lie between them."""
    if axis.offset_mm is None or seen.on_axis is not None:
        return setup
    sideways = np.array([-math.sin(axis.heading), math.cos(axis.heading)])
    height = axis.offset_mm - axis.in_camera_axes(seen.stage_mm[None])[0] @ sideways
    through = to_pixels(setup.camera, (height * sideways)[None], setup.camera[None, CENTRE])[0]
    length = setup.section.length_px or axis.section_px
    return replace(setup, section=replace(setup.section, length_px=length, through=through))
