"""Pictures of what was found, drawn over the frames themselves."""

from typing import Any

import cv2
import numpy as np

from calibration.arrays import Floats
from pipeline.readers.image_pages import OUTPUT_KEY
from pipeline.records.calibration import View
from stages.graduations.marks import Marks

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


class Canvas:
    """A frame in grey at a comfortable size, drawn on in the frame's own pixel coordinates."""

    def __init__(self, grey: Floats, width: int = SHOWN_WIDTH_PX) -> None:
        self.zoom = width / max(grey.shape)
        method = cv2.INTER_AREA if self.zoom < 1 else cv2.INTER_NEAREST_EXACT
        size = [max(1, round(side * self.zoom)) for side in grey.shape[::-1]]
        shown = cv2.resize(np.asarray(grey, dtype=np.float32), size, interpolation=method)
        low, high = np.quantile(shown[::3, ::3], [0.001, 0.999])
        levels = np.clip((shown - low) * (235 / max(high - low, 1e-30)) + 10, 0, 255).astype(np.uint8)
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
        for beside in range(max(1, round(self.zoom))):
            self.picture[(v + beside).clip(0, height - 1), (u + beside).clip(0, width - 1)] = colour

    def label(self, place: Floats, text: str) -> None:
        (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.55, 1)
        u, v = (self._place(place) >> _SUBPIXEL_BITS).tolist()
        u = min(max(u - width // 2, 3), self.picture.shape[1] - width - 3)
        v = min(max(v + height // 2, height + 3), self.picture.shape[0] - 4)
        cv2.rectangle(self.picture, (u - 3, v - height - 3), (u + width + 3, v + 4), (20, 30, 45), -1)
        cv2.putText(self.picture, text, (u, v), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 1, cv2.LINE_AA)

    def encoded(self, kind: str) -> bytes:
        """As "JPEG", or as a "PNG" that is marked so that it is never taken for a frame."""
        import imageio.v3 as imageio
        from PIL.PngImagePlugin import PngInfo

        mark = PngInfo()
        mark.add_text(OUTPUT_KEY, "overlay")
        options: Any = {"pnginfo": mark, "compress_level": 1} if kind == "PNG" else {"quality": 85, "subsampling": 0}
        return imageio.imwrite("<bytes>", self.picture, plugin="pillow", extension=f".{kind.lower()}", **options)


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
