"""Pictures of what was found, drawn over the frames themselves."""

import zlib
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from calibration.arrays import Floats
from pipeline.readers.image_pages import OUTPUT_KEY
from pipeline.records.calibration import View
from pipeline.records.measurement import MeasurementRecord
from stages.exposures import Exposure, meanwhile
from stages.graduations.marks import Marks
from stages.scale.fields import Field

# Of more views or fields than this, an even selection is drawn.
MAX_OVERLAYS = 20
# Frames are shown about this wide: small ones enlarged, so that marks can be finer than a pixel.
SHOWN_WIDTH_PX = 1280
# Red, green, blue. Told apart also without red-green vision.
USED, REJECTED, ODD_EDGE, EVEN_EDGE, SECTION = (
    (0, 200, 140),
    (255, 70, 30),
    (60, 160, 255),
    (255, 200, 0),
    (0, 200, 140),
)
_SUBPIXEL_BITS = 4
_PNG_HEADER_BYTES = 33


class Canvas:
    """A frame in grey at a comfortable size, drawn on in the frame's own pixel coordinates."""

    def __init__(self, grey: Floats, width: int = SHOWN_WIDTH_PX) -> None:
        self.zoom = width / max(grey.shape)
        size = [max(1, round(side * self.zoom)) for side in grey.shape[::-1]]
        shown: Floats = np.asarray(grey, dtype=np.float32)
        if self.zoom < 1:
            shown = cv2.resize(shown, size, interpolation=cv2.INTER_AREA)
        low, high = np.quantile(shown[::3, ::3], [0.001, 0.999]).tolist()
        levels = np.clip((shown - low) * (235 / max(high - low, 1e-30)) + 10, 0, 255).astype(np.uint8)
        levels = cv2.resize(levels, size, interpolation=cv2.INTER_NEAREST_EXACT)
        self.picture = cv2.cvtColor(levels, cv2.COLOR_GRAY2RGB)

    def _place(self, points: Floats) -> Floats:
        return np.rint(((np.asarray(points) + 0.5) * self.zoom - 0.5) * 2**_SUBPIXEL_BITS).astype(np.int32)

    def circle(self, centre: Floats, radius: float, colour: tuple[int, int, int]) -> None:
        shown = radius * self.zoom
        middle, size = self._place(centre).tolist(), round(shown * 2**_SUBPIXEL_BITS)
        cv2.circle(self.picture, middle, size, colour, 2 if shown > 10 else 1, cv2.LINE_AA, _SUBPIXEL_BITS)

    def outlines(self, shapes: Floats, colour: tuple[int, int, int]) -> None:
        cv2.polylines(self.picture, list(self._place(shapes)), True, colour, 1, cv2.LINE_AA, _SUBPIXEL_BITS)

    def specks(self, points: Floats, colour: tuple[int, int, int]) -> None:
        u, v = (self._place(points) >> _SUBPIXEL_BITS).T
        height, width = self.picture.shape[:2]
        side = max(1, round(self.zoom))
        for down, across in np.ndindex(side, side):
            self.picture[(v + down).clip(0, height - 1), (u + across).clip(0, width - 1)] = colour

    def label(self, place: Floats, text: str) -> None:
        (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.55, 1)
        u, v = (self._place(place) >> _SUBPIXEL_BITS).tolist()
        u = min(max(u - width // 2, 3), self.picture.shape[1] - width - 3)
        v = min(max(v + height // 2, height + 3), self.picture.shape[0] - 4)
        cv2.rectangle(self.picture, (u - 3, v - height - 3), (u + width + 3, v + 4), (20, 30, 45), -1)
        cv2.putText(self.picture, text, (u, v), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 1, cv2.LINE_AA)

    def jpeg(self) -> bytes:
        import imageio.v3 as imageio

        return imageio.imwrite("<bytes>", self.picture, plugin="pillow", extension=".jpeg", quality=85, subsampling=0)

    def png(self) -> bytes:
        """Marked, so that it is never taken for a frame."""
        from imagecodecs import PNG, png_encode

        # One filter for all rows is three times quicker than Pillow's choice for each, and no larger.
        plain = bytes(png_encode(self.picture, level=1, filter=PNG.FILTER.UP, strategy=PNG.STRATEGY.RLE))
        text = OUTPUT_KEY.encode() + b"\0overlay"
        mark = len(text).to_bytes(4) + b"tEXt" + text + zlib.crc32(b"tEXt" + text).to_bytes(4)
        return plain[:_PNG_HEADER_BYTES] + mark + plain[_PNG_HEADER_BYTES:]


def dots_overlay(grey: Floats, view: View) -> Canvas:
    canvas = Canvas(grey)
    for dot in view.dots:
        centre = np.array([dot.u_px, dot.v_px])
        canvas.circle(centre, view.dot_diameter_px / 2 + 1.5, USED if dot.used else REJECTED)
        if view.dot_diameter_px * canvas.zoom > 60 and dot.col is not None:
            canvas.label(centre, f"{dot.col}, {dot.row}")
    return canvas


def graduations_overlay(grey: Floats, marks: Marks, first_index: int, direction: int = 1) -> Canvas:
    """`first_index` is the result's number for the first line measured; on a turned scale, `direction` is -1."""
    canvas = Canvas(grey)
    canvas.specks(marks.edges[0], ODD_EDGE)
    canvas.specks(marks.edges[1], EVEN_EDGE)
    across = marks.normals * (marks.widths / 2 + 2 / min(canvas.zoom, 1))[:, None, None]
    along = marks.normals[..., ::-1] * [1, -1] * marks.lengths[..., None] / 2
    boxes = np.stack([marks.middles + a * across + b * along for a, b in ((1, 1), (1, -1), (-1, -1), (-1, 1))], 2)
    canvas.outlines(boxes[marks.clean], SECTION)
    canvas.outlines(boxes[~marks.clean], REJECTED)
    every = next((step for step in (1, 2, 5, 10, 20, 50) if step * marks.spacing_px * canvas.zoom > 45), 100)
    for number, foot in zip(direction * marks.numbers + first_index, marks.feet, strict=True):
        if number % every == 0:
            canvas.label(foot - 18 / canvas.zoom * marks.along, str(number))
    return canvas


def drawn_of(count: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, MAX_OVERLAYS)).round().astype(int)).tolist()


def first_line(record: MeasurementRecord, field: int) -> tuple[int, int]:
    """The index of the field's first line in the image, and whether the indices then rise (1) or fall (-1)."""
    seen = record.fields[field]
    return (seen.graduations[-1], -1) if record.runs and record.runs[seen.run].turned else (seen.graduations[0], 1)


def begin_scale_overlays(record: MeasurementRecord, fields: Sequence[Field]) -> Callable[[], dict[str, bytes | str]]:
    """The function returned gives the PNG files by name. Other processes may draw them until then."""
    numbers = drawn_of(len(fields))
    work = [(fields[at].exposures[0], fields[at].marks, *first_line(record, at)) for at in numbers]
    drawn = meanwhile(_overlay_file, work, fields[0].exposures[0].load().size if fields else 1)
    return lambda: {f"overlays/scale-{at + 1}.png": png for at, png in zip(numbers, drawn(), strict=True)}


def _overlay_file(task: tuple[Exposure, Marks, int, int]) -> bytes:
    exposure, marks, first_index, direction = task
    return graduations_overlay(exposure.load(), marks, first_index, direction).png()
