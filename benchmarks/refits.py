"""The calibration's batched trials beside a loop over scipy's least_squares, on the paper's target."""

import time

import numpy as np
from scipy.optimize import least_squares

from benchmarks.measuring import at_least, at_most, seconds
from calibration.camera_model import CENTRE, MODELS, tie_origin, to_world, turned
from pipeline import calibrate
from pipeline.synthesis.scene import paper_scene

TRIALS = 10_000
LOOPED = 3000
PITCH_MM, TOLERANCE_MM, CENTRE_WITHIN_PX = 0.125, 0.001, 0.5
# Three standard errors of a correlation, and of a standard deviation, from LOOPED trials and the most of 78.
CORRELATION_TOLERANCE, DEVIATION_TOLERANCE = 0.07, 0.05


def main() -> bool:
    result = calibrate(paper_scene().shoots()[0].frames(), "125 um", dot_tolerance="1 um", trials=TRIALS)
    camera, dots = result._camera.uncertainty, [dot for dot in result.record.views[0].dots if dot.used]
    pixels = np.array([(dot.u_px, dot.v_px) for dot in dots])
    nominal = PITCH_MM * np.array([(dot.col, dot.row) for dot in dots])
    half_width = result.record.target.dot_uncertainty_mm * np.sqrt(3)
    free, rng = MODELS["full"], np.random.default_rng(1)
    scale = np.r_[result.trials.std(0)[free], 1e-3, 1e-3, 1e-3]

    def refit(places: np.ndarray, centre: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def cameras(unknowns: np.ndarray) -> np.ndarray:
            values = camera.estimate.copy()
            values[free], values[CENTRE] = (unknowns * scale)[:-3], centre
            return tie_origin(values)

        def residuals(unknowns: np.ndarray) -> np.ndarray:
            angle, *shift = (unknowns * scale)[-3:]
            return (turned(to_world(cameras(unknowns), pixels), -angle) - shift - places).ravel() / TOLERANCE_MM

        found = least_squares(residuals, start, method="lm").x
        return cameras(found), found

    _, start = refit(nominal, camera.estimate[CENTRE], np.r_[camera.estimate[free], 0, 0, 0] / scale)
    started, looped = time.perf_counter(), []
    for _ in range(LOOPED):
        places = nominal + rng.uniform(-half_width, half_width, nominal.shape)
        centre = camera.estimate[CENTRE] + rng.uniform(-CENTRE_WITHIN_PX, CENTRE_WITHIN_PX, 2)
        looped.append(refit(places, centre, start)[0])
    theirs = (time.perf_counter() - started) / LOOPED
    ours = seconds(lambda: camera.draw(1, TRIALS)) / TRIALS
    print(f"A trial: {1e6 * ours:.1f} µs batched, {1e6 * theirs:.0f} µs in the loop")
    deviations = np.abs(result.trials.std(0) / np.std(looped, axis=0) - 1).max()
    correlations = np.abs(np.corrcoef(result.trials.T) - np.corrcoef(np.transpose(looped))).max()
    return all(
        [
            at_least("least_squares loop over batched trials", theirs / ours, 100, "x"),
            at_most("largest relative difference of a parameter's u", deviations, DEVIATION_TOLERANCE),
            at_most("largest difference of a correlation", correlations, CORRELATION_TOLERANCE),
        ]
    )
