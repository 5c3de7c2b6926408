"""The bias that remains in a line's centre, against what the budget allows for it.

Noise-free 16-bit frames of exactly upright lines, at every phase of the pixel grid, under uneven light.
"""

import numpy as np

from benchmarks.measuring import at_most
from calibration.camera_model import pixel_size
from pipeline.optical.options import checked
from pipeline.synthesis.scene import Scene
from stages.criterion import edge_bias_px
from stages.scale.fields import ScaleSetup

BLURS_PX = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.5, 3.0)
WIDTHS_PX = (3.0, 3.5, 10.2, 10.5, 20.7)


def bias(blur: float, width: float, dark: bool) -> tuple[float, float]:
    """The rms error of 13 lines in px, and its allowance."""
    camera = {"blur_px": blur, "noise": 0, "bits": 16, "skew": 0, "dark_features": dark, "pixel_size": "1 um"}
    camera |= {"height": 160}
    camera |= dict.fromkeys(("k1", "k2", "p1", "p2", "s1", "s2"), 0)
    scale = {"rotation_deg": 0, "pitch": "44.077 um", "graduations": 13, "line_width": f"{width} um", "tolerance": "0"}
    shoot = checked(
        Scene, {"camera": camera, "scale": scale | {"alignment_spacing": "0", "line_length": "0.1 mm"}}
    ).shoots()[0]
    setup = ScaleSetup(shoot.optics.camera, shoot.part.pitch_mm)
    found = setup.find(shoot.frame(0).astype(np.float32))
    lines = setup.lines(found, found.strips)
    if not lines.measured.all():
        raise RuntimeError(f"A line {width} px wide at a blur of {blur} px was not measured.")
    errors = (lines.points[:, 0] - shoot.part.positions + shoot.places[0, 0]) / pixel_size(setup.camera)
    hidden = lines.aliasing / pixel_size(setup.camera)
    return float(np.sqrt(np.mean(errors**2))), float(np.sqrt(np.mean(edge_bias_px(lines.blur_px) ** 2 + hidden**2)))


def main() -> bool:
    ratios = []
    for blur in BLURS_PX:
        cases = [bias(blur, width, dark) for width in WIDTHS_PX for dark in (True, False)]
        errors, allowances = np.array(cases).T
        print(f"blur {blur:4} px: worst bias {errors.max():.4f} px, allowed {allowances[errors.argmax()]:.4f} px")
        ratios.append(float((errors / allowances).max()))
    return at_most("worst rms bias over its allowance", max(ratios), 1, "x")
