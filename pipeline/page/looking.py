"""The page's one way to the readers and the stages: a frame read and checked as a run would."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import ideal_camera
from calibration.errors import InputError
from calibration.findings import Refusal
from pipeline.findings import noted
from pipeline.optical.calibrating import described_target, run_calibration
from pipeline.optical.channels import followed_channel
from pipeline.optical.footage import open_footage
from pipeline.optical.options import CalibrationOptions, FrameInputs, MonteCarlo, SurveyOptions, TargetInputs
from pipeline.optical.surveying import scale_setup
from pipeline.page.job_camera import KnownCamera
from pipeline.page.sources import Source, sound_options
from pipeline.readers.grey_levels import Image
from pipeline.readers.image_pages import OUTPUT_KEY
from pipeline.readers.images import list_pages, read_page
from pipeline.records.calibration import CalibrationRecord
from stages.frame_check.dots import CheckedDots, check_dots
from stages.frame_check.lines import CheckedLines, FirstLine, as_turned, camera_from_lines, check_lines, first_line
from stages.frame_check.verdicts import Verdict, judge_exposure
from stages.scale.fields import ScaleSetup

# A dot's residual does not depend on the trials, so the fewest will do.
FEW_TRIALS = 1000
_ANY_SIZE = (2, 2)


@dataclass(frozen=True)
class Method:
    """How the frames of a source are checked. Two with the same `key` give the same."""

    source: Source
    camera: KnownCamera | None  # for a scale; without it, the lines are taken to lie a pitch apart

    @cached_property
    def options(self) -> Any:
        model = CalibrationOptions if self.source.part == "target" else SurveyOptions
        return sound_options(model, self.source.settings)

    @property
    def corrections(self) -> dict[str, Any]:
        """The inputs that bear on every frame alike."""
        names = set(FrameInputs.model_fields) - {"images", "positions"}
        return {name: value for name, value in (self.source.settings | self.source.paths).items() if name in names}

    @cached_property
    def key(self) -> str:
        try:
            _ = self.options
        except InputError as error:
            return str(error)
        sought = self.dot_pitch_mm if self.source.part == "target" else self._setup(ideal_camera(1, _ANY_SIZE))
        return repr(
            (sorted(self.corrections.items()), sought, self.camera, self.source.many_fields, self.options.channel)
        )

    @property
    def dot_pitch_mm(self) -> float:
        return described_target(self.options, None).pitch_mm

    def setup_for(self, grey: Floats) -> ScaleSetup:
        if self.camera is None:
            return self._setup(camera_from_lines(grey, self._setup(ideal_camera(1, _ANY_SIZE))))
        return self._setup(self.camera.parameters((grey.shape[1], grey.shape[0])))

    def _setup(self, camera: Floats) -> ScaleSetup:
        setup = scale_setup(self.options, camera)
        return as_turned(setup) if self.source.turned else setup


@dataclass(frozen=True)
class Summary:
    """What is kept of every frame's check."""

    size: tuple[int, int] | None = None  # None for a file that cannot be read
    verdicts: tuple[Verdict, ...] = ()
    refusal: str = ""
    notes: list[str] = field(default_factory=list)
    blur_px: float | None = None
    camera: KnownCamera | None = None  # as a frame of the target shows it
    first: FirstLine | None = None
    shows_axis: bool = False  # by its alignment lines


@dataclass(frozen=True)
class Look:
    summary: Summary
    image: Image | None = None
    grey: Floats | None = None
    dots: CheckedDots | None = None
    lines: CheckedLines | None = None


def page_count(path: Path) -> int:
    """0 for a picture that opticmm drew, which is no frame."""
    pages = list_pages(path)
    return 0 if OUTPUT_KEY in pages[0].text_keys else len(pages)


def look_at(path: Path, page: int, method: Method) -> Look:
    try:
        picture = list_pages(path)[page]
        image = read_page(picture, "green")
    except (InputError, IndexError) as error:
        return Look(Summary(refusal=str(error)))
    size, grey = (image.pixels.shape[1], image.pixels.shape[0]), None
    try:
        files = FrameInputs.model_construct(images=path, **method.corrections)
        channel = followed_channel(method.options.channel, method.camera.channel if method.camera else None)
        footage = open_footage(method.source.part, files, channel=channel)
        if image.in_colour and footage.channel not in ("green", None):
            image = read_page(picture, footage.channel or "luma")
        frame = next((each for each in footage.exposures if each.name.endswith(f" page {page + 1}")), None)
        frame, notes = frame or footage.exposures[0], noted(footage.warnings)["warnings"]
        if method.source.part == "target":
            dots = check_dots(frame, size, method.dot_pitch_mm)
            camera = KnownCamera(dots.linear, footage.channel)
            exposure = judge_exposure(image.pixels, image.full_scale, dots.grid.surroundings)
            return Look(
                Summary(size, (exposure, *dots.verdicts), "", notes, dots.grid.blur_px, camera), image, dots=dots
            )
        grey = frame.load()
        lines = check_lines(grey, method.setup_for(grey), many_fields=method.source.many_fields)
    except InputError as error:
        if isinstance(error, Refusal):
            error.finding.figures.pop("frame", None)
        return Look(Summary(size, (judge_exposure(image.pixels, image.full_scale),), str(error)), image, grey)
    if method.camera is None:
        notes.append("The pitch is taken on trust until the job has a camera: a frame of the target, or a pixel size.")
    exposure = judge_exposure(image.pixels, image.full_scale, lines.found.windows.surroundings)
    first, verdicts = first_line(lines, grey.shape), (exposure, *lines.verdicts)
    summary = Summary(size, verdicts, "", notes, lines.blur_px, first=first, shows_axis=lines.shows_axis)
    return Look(summary, image, grey, lines=lines)


def calibration_of_one(path: Path, method: Method) -> CalibrationRecord:
    """The camera as this one file gives it, for its dots' residuals before there has been a run."""
    files = TargetInputs.model_construct(images=path, **method.corrections)
    return run_calibration(files, method.options, MonteCarlo(trials=FEW_TRIALS)).record


def region_of(method: Method) -> tuple[int, ...] | None:
    """Known also where the frame is refused, since the region may be the cause."""
    try:
        return getattr(method.options, "region", None)
    except InputError:
        return None


def levels_shown(image: Image) -> tuple[float, float]:
    """The levels that are drawn as black and as white: a dim frame looks dim."""
    sample = image.pixels[::7, ::7]
    return (0.0, image.full_scale) if image.full_scale else (float(np.min(sample)), float(np.max(sample)))
