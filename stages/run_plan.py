"""The runs of a long scale, and the uncertainty to expect of them, by the adjustment that will evaluate them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size
from calibration.camera_trials import Camera
from calibration.kinds import Kind, Scope
from calibration.randomness import stream
from calibration.scale.distances import scale_distances
from calibration.scale.mapping import Certified, stage_mapping
from calibration.scale.observations import Observations, Run, SightingError, Travel
from calibration.scale.stage import Stage
from calibration.scale.stage_shapes import StageMap
from stages.criterion import EDGE_BIAS_PX
from stages.plan import SCALE_MARGIN_SHARE, Pass, scale_positions

# About a tenth of the length, and no round share of it, so that no period of the stage is likely to divide it.
SHIFT_SHARE = 0.097
# What the planner assumes of locating a line in one frame.
LINE_NOISE_PX = 0.002
# The planner takes only so many lines in a field and in all, which bounds its time and errs on the large side.
MAX_LINES_A_FIELD, MAX_LINES = 8, 500
# The adjustment counts what the runs' scatter might be, so u itself scatters: the median of several jobs is given.
# With more fields than this in all, it scatters little, and one job is enough.
REHEARSALS, MANY_FIELDS = 7, 200

OUT_AND_BACK = (Pass(), Pass(back=True))


@dataclass(frozen=True)
class Bench:
    """The machine, and the pitch of the scales on it."""

    camera: Camera
    stage: Stage
    pitch_mm: float
    frames: int  # at each field
    refocusing: float  # standard deviation of the magnification from run to run, relative

    @property
    def field_mm(self) -> float:
        return self.camera.image_size[0] * pixel_size(self.camera.uncertainty.estimate)


def recommended_passes(count: int, shift_mm: float, *, travels: bool) -> list[Pass]:
    """Out and back; then the same turned and shifted; and so on, each pair turned again and shifted further."""
    return [Pass(travels and run % 2 == 1, run // 2 % 2 == 1, run // 2 * shift_mm) for run in range(count)]


def stops(field_mm: float, pitch_mm: float, length_mm: float, how: Pass) -> Floats:
    """In the order of taking, from where graduation 0 lies in the first run. A scale is turned about its middle."""
    return (scale_positions(field_mm, pitch_mm, length_mm) + how.shift_mm)[:: -1 if how.back else 1]


def expected_budget(
    bench: Bench, length_mm: float, passes: Sequence[Pass], reference: tuple[float, float] | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The nominal distances from graduation 0, and each source's standard uncertainty at them, in mm.

    `reference` is the length and the standard uncertainty of a certified scale that the stage is mapped against first.
    """
    every, budgets = _thinning(bench, length_mm), []
    fields = len(passes) * len(scale_positions(bench.field_mm, bench.pitch_mm, length_mm))
    for rehearsal in range(1 if fields > MANY_FIELDS else REHEARSALS):
        rng = stream(1, "plan", rehearsal)
        stage = replace(bench.stage, map=_map(bench, *reference, every, rng)) if reference else bench.stage
        found = scale_distances(_rehearsed(bench, length_mm, passes, every, rng), bench.camera, stage)
        budgets.append(found.measurand.budget())
    budgets.sort(key=lambda budget: sum(term[-1] ** 2 for term in budget.values()))
    return found.indices * every * bench.pitch_mm, budgets[len(budgets) // 2]


def _thinning(bench: Bench, length_mm: float) -> int:
    """The planner takes every so-manyth line, but keeps two in each field."""
    in_field = min((1 - 2 * SCALE_MARGIN_SHARE) * bench.field_mm, length_mm) / bench.pitch_mm
    wanted = math.ceil(max(in_field / MAX_LINES_A_FIELD, length_mm / bench.pitch_mm / MAX_LINES))
    return max(1, min(wanted, int(in_field / 2)))


def _map(bench: Bench, length_mm: float, uncertainty_mm: float, every: int, rng: np.random.Generator) -> StageMap:
    observed = _rehearsed(bench, length_mm, OUT_AND_BACK, every, rng)
    lines = np.unique(observed.runs[0].graduations)[1:]
    certified = Certified(lines, lines * observed.pitch_mm, np.full(len(lines), uncertainty_mm), common_share=1.0)
    mapping = stage_mapping(observed, bench.camera, bench.stage.reading_mm, certified)
    covariance = np.sum([source.covariance() for source in mapping.measurand.linear_sources()], axis=0)
    return StageMap(mapping.shapes, mapping.measurand.estimates, covariance, 0.0)


def _rehearsed(
    bench: Bench, length_mm: float, passes: Sequence[Pass], every: int, rng: np.random.Generator
) -> Observations:
    """A perfect scale as these runs would show it, with the noise of its lines and of the readings."""
    pixel, middle = pixel_size(bench.camera.uncertainty.estimate), (np.array(bench.camera.image_size) - 1) / 2
    places = bench.pitch_mm * np.arange(0, round(length_mm / bench.pitch_mm) + 1, every)
    noise, bias = pixel * LINE_NOISE_PX / math.sqrt(bench.frames), pixel * EDGE_BIAS_PX
    upright = middle + np.array([[[0, 1], [0, -1]]])
    runs = []
    for how in passes:
        at = stops(bench.field_mm, bench.pitch_mm, length_mm, how)
        in_field = how.shift_mm + (length_mm - places if how.turned else places) - at[:, None]
        field, line = np.nonzero(np.abs(in_field) <= (1 - SCALE_MARGIN_SHARE) * bench.field_mm / 2)
        seen = in_field[field, line] * rng.normal(1, bench.refocusing) + rng.normal(0, noise, len(line))
        read = np.column_stack([at + rng.normal(0, bench.stage.reading_mm, len(at)), np.zeros(len(at))])
        travel = Travel(read, np.array([1.0, 0]), 0.0, 0.0, np.zeros(len(at)), np.arange(len(at), dtype=float))
        anchors = middle + np.outer(seen / pixel, [1, 0])
        runs.append(Run(line, field, anchors, upright, travel if len(at) > 1 else None, how.turned))
    each = np.ones(sum(len(run.field) for run in runs))
    errors = [
        SightingError(Kind.EDGE_NOISE, Scope.FRAME, noise * each),
        SightingError(Kind.EDGE_MODEL, Scope.SIGHTING, bias * each),
    ]
    return Observations(runs, errors, every * bench.pitch_mm)
