"""A field: the repeated frames of the scale at one place, measured and averaged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cv2
import numpy as np

from calibration.arrays import Floats, Ints, Mask, median
from calibration.camera_model import by_pixel, pixel_size, to_pixels
from calibration.findings import Finding, Refusal, naming
from stages.clipping import is_clipped_around
from stages.dots import find_dot_grid
from stages.exposures import Exposure, sharp_frames
from stages.graduations import (
    Graduations,
    NoGraduationsError,
    Outline,
    Search,
    SectionRequest,
    find_outline,
    place_graduations,
)
from stages.graduations.codes import GraduationCode
from stages.graduations.marks import Marks
from stages.graduations.strips import Strips
from stages.luminance import Luminance, Region, normalise
from stages.scale.codes import FieldCode
from stages.scale.outliers import line_findings, odd_frame_findings, odd_widths
from stages.scale.world import CentreLines, centre_lines

# A frame further than this from the others is seen through another part of the lens.
MOVED_PX = 5.0
# Thumbnails that correlate this well show the scale within a fraction of a pixel of the same place.
SAME_PLACE_CORRELATION = 0.999
THUMBNAIL_REDUCTION = 4
REFERENCES_TRIED = 3


@dataclass(frozen=True)
class ScaleSetup:
    """What it takes to find the graduations in a frame."""

    camera: Floats
    pitch_mm: float
    section: SectionRequest = SectionRequest()  # noqa: RUF009 (frozen)
    region: Region | None = None
    dark_lines: bool | None = None  # None: as the frame shows
    direction_deg: float | None = None  # chooses between crossed scales

    @property
    def search(self) -> Search:
        return Search(self.camera, self.pitch_mm, self.region, self.dark_lines, self.direction_deg)

    def find(self, grey: Floats, outline: Outline | None = None) -> Graduations:
        return place_graduations(grey, outline or self.find_roughly(grey).outline, self.section)

    def luminance(self, grey: Floats, dark_lines: bool | None = None) -> Luminance:
        return self.search.luminance(grey, dark_lines)

    def find_roughly(self, grey: Floats, like: Outline | None = None) -> Graduations:
        try:
            return find_outline(grey, self.search, like)
        except NoGraduationsError as error:
            try:
                find_dot_grid(normalise(grey))
            except Refusal:
                raise error from None
            raise Refusal(FieldCode.TARGET_FOR_SCALE) from None

    def lines(self, found: Graduations, strips: Strips) -> CentreLines:
        return centre_lines(strips, found.windows.middles, found.windows.normals, self.camera)


@dataclass(frozen=True)
class Field:
    exposures: tuple[Exposure, ...]  # those that were used
    setup: ScaleSetup
    numbers: Ints  # of the graduations measured, from the first whole one
    lines: CentreLines  # of the frames' mean; `noise` and `roughness` are a single frame's
    anchors: Floats  # (lines, 2): `lines.points` in px
    positions: Floats  # (frames, lines), mm along the lines' normal
    odd_widths: Floats  # by how much each line is unaccountably wider or narrower than the others, mm
    by_pattern: Floats  # each line's standard uncertainty from the gains of the sensor's columns and rows, mm
    section_rule: GraduationCode
    section_mm: float
    dark_lines: bool
    line_before_first: bool
    clipped: list[str]  # the frames' names
    marks: Marks
    findings: list[Finding]

    @property
    def along(self) -> Floats:
        direction = self.lines.directions.mean(0)
        return direction / np.linalg.norm(direction)

    @property
    def normal(self) -> Floats:
        return self.along[::-1] * [1, -1]

    @property
    def stage_mm(self) -> Floats:
        return np.mean([exposure.stage_mm or (0.0, 0.0) for exposure in self.exposures], axis=0)


Mapper = Callable[[Callable[[Exposure], CentreLines | None], Sequence[Exposure]], list[CentreLines | None]]


def measure_field(
    exposures: Sequence[Exposure], setup: ScaleSetup, outline: Outline | None = None, each: Mapper | None = None
) -> Field:
    """Measure every frame over the first one's section. Frames that moved or blurred are left out, by name.

    `outline` is the first frame's, if it has been found already.
    `each(work, exposures)` may share the frames among cores.
    """
    candidates = list(exposures)
    for _ in range(REFERENCES_TRIED):
        follower = _Follower(candidates[0], setup, outline if candidates[0] is exposures[0] else None)
        frames = each(follower, exposures) if each else [follower(exposure) for exposure in exposures]
        moved = [exposure for exposure, lines in zip(exposures, frames, strict=True) if lines is None]
        if len(moved) <= len(exposures) / 2 and (len(moved) < len(exposures) / 2 or len(exposures) > 2):
            return _average(exposures, frames, follower)
        candidates = [exposure for exposure in candidates if exposure in moved]
        if not candidates:
            break
    raise Refusal(FieldCode.SCALE_MOVED, frames=[exposure.name for exposure in moved], first=follower.name)


class _Follower:
    """Finds the graduations in one frame, and then the same ones in the others."""

    def __init__(self, reference: Exposure, setup: ScaleSetup, outline: Outline | None) -> None:
        grey, clipped = reference.read()
        with naming(reference.name):
            self.found = setup.find(grey, outline)
        self.name, self.setup, self.thumbnail = reference.name, setup, _thumbnail(grey)
        self.lines = setup.lines(self.found, self.found.strips)
        self.clipped = {reference.name} if self._is_clipped(grey, clipped) else set()
        self.by_pattern_px = reference.pattern.effect(
            partial(self.found.template.by_gains, grey, self.found.strips.clean)
        )

    def _is_clipped(self, grey: Floats, clipped: Mask) -> bool:
        return is_clipped_around(clipped, grey.shape, *self.found.windows.surroundings)

    def __call__(self, exposure: Exposure) -> CentreLines | None:
        """The frame's lines, in the reference's order; None if the scale has moved."""
        if exposure.name == self.name:
            return self.lines
        grey, clipped = exposure.read()
        if self._is_clipped(grey, clipped):
            self.clipped.add(exposure.name)
        if np.vdot(_thumbnail(grey), self.thumbnail) > SAME_PLACE_CORRELATION:
            strips = self.found.template.follow(grey)
            return self.setup.lines(self.found, strips)
        with naming(exposure.name):
            found = self.setup.find(grey)
        lines = self.setup.lines(found, found.strips)
        apart = np.linalg.norm(self.lines.points[:, None] - lines.points, axis=2)
        reach = min(MOVED_PX * pixel_size(self.setup.camera), self.setup.pitch_mm / 3)
        near = apart.min(1) < reach
        if near.mean() < 0.75:
            return None
        matched = CentreLines(*(values[apart.argmin(1)] for values in vars(lines).values()))
        return replace(matched, measured=matched.measured & near)


def _thumbnail(grey: Floats) -> Floats:
    height, width = np.array(grey.shape) // THUMBNAIL_REDUCTION
    whole = np.asarray(grey[: height * THUMBNAIL_REDUCTION, : width * THUMBNAIL_REDUCTION], dtype=np.float32)
    small = cv2.blur(cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), (2, 2))
    small -= small.mean()
    return small / max(float(np.linalg.norm(small)), 1e-30)


def _average(exposures: Sequence[Exposure], found: list[CentreLines | None], follower: _Follower) -> Field:
    findings: list[Finding] = []
    if moved := [exposure.name for exposure, lines in zip(exposures, found, strict=True) if lines is None]:
        findings.append(Finding(FieldCode.MOVED_FRAMES, frames=moved))
    pairs = [(exposure, lines) for exposure, lines in zip(exposures, found, strict=True) if lines is not None]
    blur = median(np.array([lines.blur_px for _, lines in pairs]))
    sharp = sharp_frames([exposure.name for exposure, _ in pairs], blur, findings)
    pairs = [pair for pair, keep in zip(pairs, sharp, strict=True) if keep]
    pairs, measured = _complete_frames(pairs, findings)

    outline, setup = follower.found.outline, follower.setup
    if measured.sum() < 2:
        raise Refusal(FieldCode.TOO_FEW_CLEAN, frame=follower.name)
    frames = CentreLines(
        *(np.array([vars(lines)[name][measured] for _, lines in pairs]) for name in vars(follower.lines))
    )
    mean = CentreLines(*(values.mean(0) for values in vars(frames).values()))
    lines = replace(mean, noise=np.sqrt(np.mean(frames.noise**2, axis=0)))
    positions = frames.points @ (lines.directions.mean(0)[::-1] * [1, -1]) / np.linalg.norm(lines.directions.mean(0))
    size = pixel_size(setup.camera)
    near = follower.found.windows.middles[measured].mean(1)
    stretch = np.linalg.norm(by_pixel(setup.camera, near) @ outline.layout.across, axis=1)
    # An uncertain camera stretches the lines at the field's rim, so a width must be odd in the image too.
    odd = size * np.minimum(*(odd_widths(outline, measured, lines.widths / each) for each in (size, stretch)))
    findings += odd_frame_findings([exposure.name for exposure, _ in pairs], positions, lines.noise)
    findings += [each.about(follower.name) for each in line_findings(outline, measured, odd)]
    return Field(
        exposures=tuple(exposure for exposure, _ in pairs),
        setup=setup,
        numbers=outline.layout.numbers[measured],
        lines=lines,
        anchors=to_pixels(setup.camera, lines.points, near),
        positions=positions,
        odd_widths=odd,
        by_pattern=size * np.broadcast_to(follower.by_pattern_px, measured.shape)[measured],
        section_rule=follower.found.section.rule,
        section_mm=float(follower.found.section.lengths.sum(1).mean()) * pixel_size(setup.camera),
        dark_lines=follower.found.outline.dark_lines,
        line_before_first=outline.layout.line_before_first,
        clipped=[exposure.name for exposure in exposures if exposure.name in follower.clipped],
        marks=Marks.of(follower.found, int(outline.layout.numbers[measured][0])),
        findings=findings,
    )


def _complete_frames(
    pairs: list[tuple[Exposure, CentreLines]], findings: list[Finding]
) -> tuple[list[tuple[Exposure, CentreLines]], Floats]:
    """Frames and lines such that each frame shows each line. A few frames give way rather than a line."""
    shown: Any = np.array([lines.measured for _, lines in pairs])
    complete = shown[:, shown.mean(0) > 0.5].all(1)
    if complete.mean() <= 0.5:
        return pairs, shown.all(0)
    if not complete.all():
        names = [exposure.name for (exposure, _), keep in zip(pairs, complete, strict=True) if not keep]
        findings.append(Finding(FieldCode.INCOMPLETE_FRAMES, frames=names))
    return [pair for pair, keep in zip(pairs, complete, strict=True) if keep], shown[complete].all(0)
