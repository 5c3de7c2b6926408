"""Closed-loop coverage: render a job with fresh errors and noise, run every stage, and look for the truth."""

from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from scipy import special

from calibration.coverage import DEFAULT_PROBABILITY
from calibration.errors import InputError
from calibration.hypotheses import HYPOTHESES
from calibration.randomness import stream
from pipeline.optical.api import calibrate, measure
from pipeline.optical.options import checked
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.validation import Check
from pipeline.report.tables import NM_PER_MM
from pipeline.synthesis.scene import Scene
from pipeline.validation.checks import within
from stages.exposures import Progress, in_processes

TRIALS = 2000
TARGET_FRAMES, SCALE_FRAMES = 2, 6
# With this many jobs or more the band is 93 to 97 %; with fewer, it is what chance allows.
FULL_JOBS = 500
BAND_PERCENT = (93.0, 97.0)
FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Loop:
    name: str
    target: dict[str, Any]
    most_uncertainty_nm: float | None  # of the longest distance, in any job
    # With an exact target the allowance for the edge model dominates, and errs on the safe side.
    may_overcover: bool = False


LOOPS = (
    Loop("±1 µm target", {"frames": TARGET_FRAMES, "dot_tolerance": "1 um"}, None),
    Loop("exact target", {"frames": TARGET_FRAMES, "dot_tolerance": "0 um"}, 6.0, may_overcover=True),
    Loop("±1 µm target in 25 views", {"frames": 1, "dot_tolerance": "1 um", "views": 25}, 22.0),
)


def run_scene(scene: Scene, *, trials: int, seed: int) -> tuple[MeasurementRecord, list[float]]:
    """A scene with a target and a scale in one field, through every stage in memory. Also the true distances."""
    assert scene.target and scene.scale
    target, scale = scene.shoots()
    camera = calibrate(
        target.frames(),
        f"{scene.target.pitch!r} mm",
        dot_tolerance=f"{scene.target.dot_tolerance!r} mm",
        pitch_uncertainty="0",
        positions=target.positions(),
        trials=trials,
        seed=seed,
    )
    result = measure(scale.frames(), f"{scene.scale.pitch!r} mm", calibration=camera, trials=trials, seed=seed)
    return result.record, scale.truth()["distances_mm"]


def loop_checks(loop: Loop, jobs: int, seed: int, progress: Progress) -> list[Check]:
    seeds = stream(seed, "closed loop", loop.name).integers(2**31, size=jobs).tolist()
    outcomes = in_processes(partial(_one_job, loop), seeds, f"Closed loop, {loop.name}", progress, least=2)
    group = f"Closed loop, {loop.name}, {jobs} jobs"
    done = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    refusals = [outcome for outcome in outcomes if isinstance(outcome, str)]
    low, high = _band(jobs)
    checks = [
        within(group, f"jobs refused, such as: {refusals[0]}" if refusals else "jobs refused", len(refusals), 0, 0)
    ]
    for name in HYPOTHESES:
        share = 100 * fmean(covered[name] for covered, _ in done) if done else 0.0
        checks.append(within(group, f"coverage under {name}", share, low, 100 if loop.may_overcover else high, "%"))
    if loop.most_uncertainty_nm and done:
        largest = max(u for _, u in done)
        checks.append(within(group, "largest u(0.4 mm)", largest, 0, loop.most_uncertainty_nm, "nm"))
    return checks


def _band(jobs: int) -> tuple[float, float]:
    """A job's distances share its camera, so each job counts as one chance."""
    if jobs >= FULL_JOBS:
        return BAND_PERCENT
    at_most = special.bdtr(range(jobs + 1), jobs, DEFAULT_PROBABILITY)
    low, high = (100 * at_most.searchsorted(tail) / jobs for tail in (FALSE_ALARM, 1 - FALSE_ALARM))
    return min(low, BAND_PERCENT[0]), max(high, BAND_PERCENT[1])


def _one_job(loop: Loop, seed: int) -> tuple[dict[str, float], float] | str:
    """The share of distances covered under each hypothesis, and u of the longest in nm. Or why it was refused."""
    turns, shifts = stream(seed, "placing").uniform(-1, 1, 2), stream(seed, "shifting").uniform(-1, 1, (2, 2))
    target = {
        "rotation_deg": turns[0],
        "offset": [f"{5 * shifts[0, 0]:f} um", f"{62.5 + 5 * shifts[0, 1]:f} um"],
    }
    scale = {
        "frames": SCALE_FRAMES,
        "rotation_deg": turns[1],
        "offset": [f"{5 * shift:f} um" for shift in shifts[1]],
    }
    scene = checked(Scene, {"seed": seed, "target": target | loop.target, "scale": scale})
    try:
        record, truth = run_scene(scene, trials=TRIALS, seed=seed)
    except InputError as error:
        return str(error)
    covered = {
        name: fmean(row.interval_mm[0] <= true <= row.interval_mm[1] for row, true in zip(rows, truth, strict=True))
        for name, rows in record.distances.items()
    }
    return covered, NM_PER_MM * record.distances["trials"][-1].standard_uncertainty_mm
