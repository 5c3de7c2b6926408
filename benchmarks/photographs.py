"""Real photographs of micrometers and altered copies of them, with no option but the pitch and the pixel size."""

from collections import Counter

import numpy as np
from PIL import Image

from benchmarks.altered_photographs import Photograph, altered
from benchmarks.measuring import ROOT, at_least
from calibration.camera_model import ideal_camera
from pipeline import InputError, measure
from stages.graduations import Search, find_outline

FOLDER = ROOT.parent / "shared" / "data" / "real"
# The whole lines and the pitch in px; model-labelled.
LABELS = {
    "AO4x3.05csR.JPG": (29, 90.0),
    "BX61-10X-1-AO-Micro-cal-ori.png": (116, 13.71),
    "Cal90D2.5X.jpg": (23, 34.8),
    "cal400.GIF": (19, 15.1),
    "CFiEPI20x1.8T.JPG": (18, 427.0),
    "CFLCD20x1.7M.JPG": (16, 470.5),
    "CFMELWD40x0.9F.JPG": (8, 856.0),
    "CFPEPI10x3.2E.JPG": (30, 224.5),
    "CFPSLWD10x3.0F.JPG": (29, 213.5),
    "epi10x250mm640.jpg": (101, 5.22),
    "MSP10x3.0E.JPG": (29, 247.3),
    "SM5x3.2T.JPG": (31, 105.0),
    "UMPF20x1.5M.JPG": (14, 531.5),
}
COPIES, SEED = 12, 3
WIDEST_PX = 2700
# In pitches: how far a line may lie from its place, and beyond the last that is known, as in a field stop's rim.
OFF_PLACE, BEYOND_ENDS = 0.2, 2.5


def _original(name: str) -> Photograph:
    """With the lines that are found in it, which must be as many as labelled, or one more in a field stop's rim."""
    lines, pitch_px = LABELS[name]
    pixels = np.asarray(Image.open(next(FOLDER.glob(f"scales*/{name}"))).convert("RGB"))
    search = Search(ideal_camera(0.01 / pitch_px, pixels.shape[1::-1]), 0.01)
    found = find_outline(pixels[..., 1].astype(np.float32), search).layout
    if not lines <= len(found.numbers) <= lines + 1:
        raise SystemExit(f"{name} shows {len(found.numbers)} lines instead of {lines}.")
    ends = [[line.at(end) * found.across + end * found.along for end in found.usual_stretch] for line in found.courses]
    whole = Photograph(pixels, pitch_px, found.numbers, np.array(ends))
    return whole.resized(min(1, WIDEST_PX / pixels.shape[1]))


def _outcome(copy: Photograph) -> str:
    try:
        record = measure(copy.pixels, "10 um", pixel_size=f"{10 / copy.pitch_px} um", trials=1000).record
    except InputError:
        return "refused"
    points, indices = np.hsplit(np.array([(each.u_px, each.v_px, each.index) for each in record.graduations]), [2])
    normals = (copy.ends[:, 1] - copy.ends[:, 0])[:, ::-1] * [1, -1]
    normals *= np.sign(normals[0] @ (copy.ends[-1, 0] - copy.ends[0, 0])) / np.linalg.norm(normals, axis=1)[:, None]
    apart = np.sum((points[:, None] - copy.ends.mean(1)) * normals, axis=2) / copy.pitch_px
    nearest = np.abs(apart).argmin(1)
    off = apart[np.arange(len(points)), nearest]
    numbers = copy.numbers[nearest] + np.rint(off)
    if record.dark_lines != copy.dark or np.abs(off - np.rint(off)).max() > OFF_PLACE or max(abs(off)) > BEYOND_ENDS:
        return "a line that is not there"
    if np.ptp(numbers - indices[:, 0]) and np.ptp(numbers + indices[:, 0]):
        return "wrongly numbered"
    return "good" if np.isin(copy.whole_lines(), numbers).mean() >= 0.9 else "lines lost"


def main() -> bool:
    outcomes: Counter[str] = Counter()
    for number, name in enumerate(LABELS):
        original, rng = _original(name), np.random.default_rng([SEED, number, COPIES])
        own = Counter(_outcome(altered(original, rng)) for _ in range(COPIES))
        print(f"{name:<34}{', '.join(f'{count} {outcome}' for outcome, count in own.most_common())}", flush=True)
        outcomes += own
    return at_least(f"good copies, of {outcomes.total()}", 100 * outcomes["good"] / outcomes.total(), 90, "%")
