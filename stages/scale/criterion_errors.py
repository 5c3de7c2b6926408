"""How far a line's place depends on the criterion that it is placed by. For a symmetric image it does not."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size
from calibration.kinds import Kind, Scope
from calibration.scale.observations import SightingError
from stages.scale.fields import Field

# A line's two edges lie in each other's skirts and a dot's do not, so coma moves them not quite alike: as if the
# line's edges were taken this share of the smoothing further out. `validate` checks it on frames with coma.
UNLIKE_DOTS = 0.125
# Where one bell spans both edges that tells less, and the trial criterion more: the share of its move that counts,
# against the line's width over the smoothing.
TRIAL_SHARE = ((4.0, 5.5), (0.8, 0.25))
# A symmetric line shows this much skew: in px from the pixel grid, against its blur in px; and in units of the noise
# of its centre.
CHANCE_SKEW_PX, CHANCE_SKEW_IN_NOISE = ((1.3, 2.5), (0.09, 0.03)), 4.0
# The same of its move under the trial criterion; and any move counts only beyond this many times its noise.
CHANCE_TRIAL_PX, CHANCE_IN_NOISE = 0.003, 2.0
# With fewer lines, a trend across the field would take up all that they show.
MIN_LINES_FOR_TREND = 4


def criterion_errors(fields: Sequence[Field]) -> list[SightingError]:
    """What dots share with lines cancels but for a part, which is the same in every field. The rest does not."""
    setup = fields[0].setup
    uncancelled = np.hstack([_uncancelled(field) for field in fields])
    irregular = np.concatenate([_irregular(field) for field in fields])
    own_place_px = setup.pitch_mm / pixel_size(setup.camera) / 2
    return [
        *(SightingError(Kind.CRITERION, Scope.JOB, each) for each in uncancelled),
        SightingError(Kind.CRITERION, Scope.PLACE, irregular, cell_px=own_place_px),
    ]


def _uncancelled(field: Field) -> Floats:
    """(2, lines): two signed trends across the field, as coma grows."""
    lines = field.lines
    spanned = lines.widths / pixel_size(field.setup.camera) / lines.smoothing_px
    by_edges = UNLIKE_DOTS * lines.smoothing_px * _trend(field, lines.by_edge_distance, lines.noise)
    by_trial = _trend(field, lines.trial, lines.trial_noise / np.sqrt(len(field.exposures)))
    return np.array([by_edges, np.interp(np.median(spanned), *TRIAL_SHARE) * by_trial])


def _trend(field: Field, moves: Floats, noise: Floats) -> Floats:
    """The linear trend of the moves, less what their noise could make."""
    arms = field.numbers - field.numbers.mean()
    arms /= np.linalg.norm(arms)
    size = moves @ arms
    return arms * np.sign(size) * np.sqrt(max(size**2 - CHANCE_IN_NOISE**2 * (noise**2 @ arms**2), 0))


def _irregular(field: Field) -> Floats:
    """The true centre may be anywhere from the middle of a line's foot to that of its tip: the skew either way."""
    lines, size = field.lines, pixel_size(field.setup.camera)
    of_grid = np.interp(lines.blur_px, *CHANCE_SKEW_PX) * size
    skew = _beyond_chance(field, lines.skew, np.hypot(of_grid, CHANCE_SKEW_IN_NOISE * lines.noise))
    chance = np.hypot(CHANCE_TRIAL_PX * size, CHANCE_IN_NOISE * lines.trial_noise)
    return np.sqrt(skew / 3 + _beyond_chance(field, lines.trial, chance))


def _beyond_chance(field: Field, moves: Floats, chance: Floats) -> Floats:
    """Each line's squared departure from the moves' linear trend, which is coma's. Half is its own and half the
    field's, since a move that happens to pass through zero does not make a line any surer."""
    degree = int(len(moves) >= MIN_LINES_FOR_TREND)
    departures = moves - np.polyval(np.polyfit(field.numbers, moves, degree), field.numbers)
    excess = departures**2 * len(moves) / (len(moves) - degree - 1) - chance**2
    return np.maximum(excess + excess.mean(), 0) / 2
