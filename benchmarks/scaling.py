"""Ten times the frames, dots and trials, in time and in memory."""

import tempfile
from pathlib import Path

from benchmarks.measuring import at_most, opticmm, seconds
from pipeline import calibrate, measure
from pipeline.optical.options import checked
from pipeline.synthesis.folder import render_scene
from pipeline.synthesis.scene import Scene, paper_scene

# "About ten times", with room for the noise of timing.
MOST_RATIO = 12


def _dots(side_px: int) -> float:
    camera = {"width": side_px, "height": side_px, **dict.fromkeys(("k1", "k2"), 0)}
    target = {"frames": 1, "pitch": "16 um", "dot_diameter": "8 um", "dot_tolerance": "50 nm"}
    frames = checked(Scene, {"camera": camera, "target": target}).shoots()[0].frames()
    return seconds(lambda: calibrate(frames, "16 um"), repeats=2)


def _frames(count: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        render_scene(checked(Scene, {"target": {"frames": count}, "scale": {"frames": count}}), Path(scratch))
        cost = opticmm("run", scratch, "--no-report")
    return cost.seconds, cost.megabytes


def main() -> bool:
    target, scale = (shoot.frames()[:2] for shoot in paper_scene().shoots())

    def job(trials: int) -> None:
        camera = calibrate(target, "125 um", dot_tolerance="1 um", trials=trials)
        measure(scale, "0.1 mm", calibration=camera, trials=trials)

    ten, hundred, thousand = _frames(10), _frames(100), _frames(1000)
    return all(
        [
            at_most("time, 1,000 frames of each over 100", thousand[0] / hundred[0], MOST_RATIO, "x"),
            at_most(f"memory, 1,000 frames of each over 10 ({ten[1]:.0f} MB)", thousand[1] / ten[1], 1.2, "x"),
            at_most("time, 20,000 dots over 2,000", _dots(2296) / _dots(726), MOST_RATIO, "x"),
            at_most(
                "time, 500,000 trials over 50,000",
                seconds(lambda: job(500_000), 1) / seconds(lambda: job(50_000)),
                MOST_RATIO,
                "x",
            ),
        ]
    )
