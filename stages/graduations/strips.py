"""Place lines to a fraction of a pixel, strip by strip, by the profile that each line shows."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Mask, median
from stages.graduations.dust import dusty_strips, unlike_the_line
from stages.graduations.light import light_across
from stages.graduations.profiles import MIN_BLUR_PX, learn_profiles
from stages.graduations.projection import CENTRE, Projection, Reading, project
from stages.graduations.windows import SLACK_PX, Windows

# A line's edge this many blur widths from the border still shows the ground outside it.
BORDER_BLURS = 2.0
# Nearer than this many smoothing widths, the border hides ringing that the criterion weighs. The standard
# uncertainty from that grows to this share of the smoothing. The trial criterion needs more room still.
BORDER_SMOOTHINGS, BORDER_BIAS, TRIAL_BORDER_SMOOTHINGS = 3.0, 0.05, 4.0
MAX_ROUNDS = 5
# Strips within this many blur widths of where they were thought to be leave no residual for that.
SETTLED_BLURS = 0.1
# A strip that is still this many blur widths off has not found its line.
LOST_BLURS = 0.5


@dataclass(frozen=True)
class Strips:
    """Every array starts (lines, strips). Lengths are in px."""

    centres: Floats  # (u, v)
    noise_px: Floats
    trial_px: Floats  # how much further along the normal the trial criterion puts the strip
    trial_noise_px: Floats
    widths: Floats
    blur_px: Floats
    whole: Mask  # lies within the frame
    clean: Mask  # is whole, was placed and carries no dust
    smoothing_px: Floats  # (lines,): the criterion's
    aliasing_px: Floats  # (lines,): the standard uncertainty from detail that the pixels may hide
    border_px: Floats  # (lines,): and from what the frame's border hides
    lopsidedness: Floats  # (lines, 2): see Profiles.lopsidedness
    width_doubt_px: Floats  # (lines,): the standard uncertainty of taking the width at half the depth


@dataclass(frozen=True)
class Template:
    """What one frame has taught of its lines, by which the others at that place are measured."""

    windows: Windows
    projection: Projection
    dark_lines: bool
    width_scatter: Floats | None
    lopsidedness: Floats | None = None  # of the profiles
    light_slope: Floats | float = 0.0  # (lines, strips): its growth along the normal, as a share a px

    def follow(self, grey: Floats) -> Strips:
        """The strips in another frame, which may have drifted by a fraction of a pixel."""
        levels, projection = _levels(grey, self.windows), self.projection
        reading = projection.read(levels)
        for _ in range(MAX_ROUNDS):
            moves = _moves(self.windows, projection, reading)
            if median(np.abs(moves).ravel()) < SETTLED_BLURS:
                break
            projection = project(self.windows, projection.profiles, _next_shifts(self.windows, projection, reading))
            reading = projection.read(levels)
        return self._strips(grey.shape, projection, reading)

    def profile_of(self, grey: Floats, line: int) -> tuple[Floats, ...]:
        """A line's clean samples in order: their distances in px from its centre, their levels, and the fit's."""
        windows, projection, levels = self.windows, self.projection, self.windows.levels(grey)
        reading = projection.read(_levels(grey, windows))
        clean = self._strips(grey.shape, projection, reading).clean & (np.arange(len(windows.widths)) == line)[:, None]
        shown = clean.reshape(-1, 1) & (windows.counts > 0)
        offsets = (windows.offsets - (reading.shift + projection.centres[line])[:, None])[shown]
        fitted = projection.fitted(levels)[shown]
        return tuple(values[offsets.argsort()] for values in (offsets, levels[shown], fitted))

    def by_gains(self, grey: Floats, clean: Mask, axis: int) -> Floats:
        """(lines, n): how far in px each line would move if one column (`axis` 0) or row (1) gained twice as much."""
        windows, projection = self.windows, self.projection
        depth = projection.read(_levels(grey, windows)).depth
        share = (clean / np.maximum(clean.sum(1, keepdims=True), 1)).ravel() * depth / (depth * depth + 1e-60)
        by_pixel = share[:, None] * projection.gains[:, CENTRE] / np.maximum(projection.root, 1)
        line = windows.samples // (by_pixel.size // len(clean))
        place, count = np.unravel_index(windows.pixels, grey.shape)[1 - axis], grey.shape[1 - axis]
        moves = by_pixel.take(windows.samples) * grey.take(windows.pixels)
        return np.bincount(line * count + place, moves, len(clean) * count).reshape(-1, count)

    def _strips(
        self, shape: tuple[int, ...], projection: Projection, reading: Reading, spare: Floats | float = 1.0
    ) -> Strips:
        """`spare` (lines, 1) is the share of the noise's variance that the profiles have left in the residuals."""
        windows, profiles = self.windows, projection.profiles
        by_line = Reading(*(values.reshape(windows.lengths.shape) for values in vars(reading).values()))
        pull, trial_pull = projection.light_pull[..., None] * self.light_slope
        shift = by_line.shift + projection.centres[:, None] - pull
        centres = windows.middles + shift[..., None] * windows.normals
        widths, noise = profiles.widths[:, None] + by_line.widening, by_line.noise / np.sqrt(spare)
        contrast = -by_line.depth if self.dark_lines else by_line.depth

        margin = (windows.widths / 2 + BORDER_BLURS * windows.blur_px)[:, None, None] * np.abs(windows.normals)
        whole = ((centres - margin >= -0.5) & (centres + margin <= np.array(shape[::-1]) - 0.5)).all(-1)
        clean = whole & (contrast > 0) & (widths > 0) & (np.abs(shift) < SLACK_PX + 0.5 + windows.widths[:, None] / 2)
        clean &= np.abs(_moves(windows, projection, reading)) < LOST_BLURS + 4 * noise / windows.blur_px[:, None]
        clean &= ~dusty_strips(by_line.misfit, np.abs(contrast) + 1e-15, widths, noise)
        if self.width_scatter is not None:
            clean &= ~unlike_the_line(widths, noise, windows, self.width_scatter)
        # The projection is linear in the blur's square, which holds of its logarithm for longer.
        blur = profiles.blur_px[:, None] * np.exp(
            np.clip(by_line.softening / profiles.blur_px[:, None] ** 2 / 2, -1, 2)
        )
        trial = by_line.trial + (projection.trial_centres - projection.centres)[:, None] - (trial_pull - pull)
        room = _room_to_border(shape, windows) / projection.smoothing[:, None]
        cut = BORDER_BIAS * projection.smoothing * np.clip(1 - room / BORDER_SMOOTHINGS, 0, 1).mean(1)
        hidden = np.hypot(projection.aliasing, profiles.beyond_prior_px * _phase_lock(windows, clean))
        seen_whole = room.mean(1, keepdims=True) > TRIAL_BORDER_SMOOTHINGS
        return Strips(
            centres=centres,
            noise_px=noise,
            trial_px=trial * seen_whole,
            trial_noise_px=by_line.trial_noise / np.sqrt(spare),
            widths=widths,
            blur_px=blur,
            whole=whole,
            clean=clean,
            smoothing_px=projection.smoothing,
            aliasing_px=hidden,
            border_px=cut,
            lopsidedness=np.zeros((len(widths), 2)) if self.lopsidedness is None else self.lopsidedness * seen_whole,
            width_doubt_px=profiles.width_doubt,
        )


def learn_strips(
    grey: Floats, windows: Windows, *, dark_lines: bool, width_scatter: Floats | None = None, rough: bool = False
) -> tuple[Strips, Template]:
    """Learn the profiles and the strips' places by turns, from the clean strips.

    With `width_scatter` (lines,), a strip that is far from its window's width counts as dusty too. `rough` is enough
    for widths and blurs.
    """
    levels, sign = _levels(grey, windows), -1 if dark_lines else 1
    count = np.maximum(windows.counts.sum(1), 1)
    ground, depth = np.zeros(len(levels)), sign * np.sqrt(np.sum(windows.counts * levels * levels, axis=1) / count)
    shifts, used = np.zeros(len(levels)), np.ones(windows.lengths.shape, dtype=bool)
    for number in range(2 if rough else MAX_ROUNDS):
        per_depth = depth / (np.square(depth, dtype=float) + 1e-60)
        ink = (levels - ground.astype(np.float32)[:, None]) * per_depth.astype(np.float32)[:, None]
        weight = windows.counts * (used.ravel() & (sign * depth > 0))[:, None]
        profiles = learn_profiles(
            windows, windows.offsets - shifts.astype(np.float32)[:, None], ink, weight, shared=number > 0 and not rough
        )
        projection = project(windows, profiles, shifts)
        reading = projection.read(levels)
        template = Template(windows, projection, dark_lines, width_scatter)
        freedom = 2 * windows.reach / np.maximum(windows.blur_px, 1)
        taught = np.maximum(np.sum(projection.samples.reshape(used.shape) * used, axis=1), 1)
        spare = 1 - np.minimum(freedom / taught, 0.5)[:, None]
        strips = template._strips(grey.shape, projection, reading, spare)
        wanted = _teachers(strips, reading)
        unsettled = np.abs(_moves(windows, projection, reading)) > SETTLED_BLURS + 3 * strips.noise_px / strips.blur_px
        if number and not (unsettled & wanted).any() and np.mean(used & ~wanted, axis=1).max() < 0.05:
            break
        ground, depth, shifts, used = reading.ground, reading.depth, _next_shifts(windows, projection, reading), wanted

    if rough:
        return strips, template
    template = replace(
        template,
        lopsidedness=profiles.lopsidedness(projection.smoothing, windows, projection.centres),
        light_slope=light_across(grey, windows, reading, strips.clean),
    )
    return template._strips(grey.shape, projection, reading, spare), template


def _room_to_border(shape: tuple[int, ...], windows: Windows) -> Floats:
    """(lines, strips): px along the normal from the nearer edge to the frame's border."""
    inside = np.minimum(windows.middles + 0.5, np.array(shape[::-1]) - 0.5 - windows.middles)
    return (inside / np.maximum(np.abs(windows.normals), 1e-3)).min(2) - windows.widths[:, None] / 2


def _phase_lock(windows: Windows, clean: Mask) -> Floats:
    """(lines,): 1 if a line meets every row of pixels at the same phase, 0 if at all phases alike."""
    axis = int(np.abs(windows.normals[0, 0]).argmax())
    phases = np.exp(2j * np.pi * windows.middles[..., axis]) * np.sinc(windows.lengths * windows.normals[..., 1 - axis])
    return np.abs(np.sum(phases * clean, axis=1)) / np.maximum(clean.sum(1), 1)


def _teachers(strips: Strips, reading: Reading) -> Mask:
    """The strips to learn from. Where dirt has spoilt a profile so that few seem clean, the better half."""
    misfit = reading.misfit.reshape(strips.clean.shape)
    few = strips.clean.mean(1) < 0.25
    if not few.any():
        return strips.clean
    return np.where(few[:, None], misfit <= np.median(misfit, axis=1, keepdims=True), strips.clean)


def _levels(grey: Floats, windows: Windows) -> Floats:
    """From each strip's mean, so that single precision suffices at any depth."""
    levels = windows.levels(grey)
    levels -= (np.sum(levels * windows.counts, axis=1) / np.maximum(windows.counts.sum(1), 1))[:, None]
    return levels.astype(np.float32)


def _moves(windows: Windows, projection: Projection, reading: Reading) -> Floats:
    """(lines, strips): how far each strip is from where the projection holds, in blur widths."""
    moves = (reading.shift - projection.shifts).reshape(windows.lengths.shape)
    return moves / np.maximum(windows.blur_px, 2 * MIN_BLUR_PX)[:, None]


def _next_shifts(windows: Windows, projection: Projection, reading: Reading) -> Floats:
    """No step may outrun the smoothed edge, within which the projection holds."""
    most = np.repeat(np.hypot(projection.smoothing, windows.blur_px), windows.lengths.shape[1])
    return projection.shifts + np.clip(reading.shift - projection.shifts, -most, most)
