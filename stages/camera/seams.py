"""Seams: two grids side by side, or a target stitched in bands. Each piece gets an offset of its own."""

from dataclasses import dataclass

import numpy as np

from calibration.adjustment import Adjustment, DotImages
from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import pixel_size, rigid_motions
from calibration.findings import Finding
from calibration.kinds import Kind, Scope
from calibration.patterns import FurtherTerms, left_by, neighbours, smooth_terms
from calibration.sources import Source
from stages.camera.codes import CameraCode

# The chance of finding a seam in a target that has none.
FALSE_ALARM = 1e-4
MAX_CANDIDATES = 24
MIN_PAIRS = MIN_BANDS = 3
# The search is spared unless some jump is this many times what neighbours differ by: among few dots, where the camera
# takes up much of a step, and among many.
LEAST_JUMPS, MANY_PAIRS = (1.0, 2.0), 20
# A step must stand this many standard errors clear of the differences between other neighbours,
STEP_DEVIATIONS = 5.0
# and the largest be more than two dots differ by their scatter, and than the stated half-width; both in deviations.
STEP_IN_SCATTER, STEP_IN_STATED = 2 * np.sqrt(3), np.sqrt(3)
# A lens and its light can move the outermost line of dots too. Seams there alone must exceed a pixel, or this many
# times the scatter.
OUTER_STEP_IN_SCATTER = 30.0
# Fitted to a smooth error, a step leaves its own opposite behind. At a seam, less than this share of it.
MAX_JUMP_LEFT = 0.35
# A step is a bend of a smooth error if a polynomial leaves under this share of the variance that the steps leave,
# and takes over more than this share of the step.
BEND_SHARE = 0.5
# A sensor's stripes or mosaic can move a whole line of dots by up to this much.
SENSOR_STEP_PX = 0.2


@dataclass(frozen=True)
class Seam:
    grid: int
    axis: int  # 0 between two columns, 1 between two rows
    index: int  # of the last column or row before it
    turned: bool = False  # the piece beyond it is also turned

    def beyond(self, dots: DotImages) -> Mask:
        return (dots.grid == self.grid) & (dots.indices[:, self.axis] > self.index)

    def is_outermost(self, dots: DotImages) -> bool:
        along = dots.indices[dots.grid == self.grid, self.axis]
        return self.index in (along.min(), along.max() - 1)

    def touches(self, other: "Seam") -> bool:
        return (self.grid, self.axis) == (other.grid, other.axis) and abs(self.index - other.index) < 2

    def terms(self, dots: DotImages) -> Floats:
        """(n, 2, 2): the step in x and y; or (n, 2, 3), with a turn after them."""
        beyond = self.beyond(dots)
        motions = rigid_motions(dots.nominal - dots.nominal[beyond].mean(0))
        return motions[..., [1, 2, 0][: 2 + self.turned]] * beyond[:, None, None]


def find_seams(fit: Adjustment, stated_dot: float) -> list[Seam]:
    pairs = _Pairs(fit.dots)
    jumps, errors = pairs.jumps(fit.residuals)
    likeliest = np.argsort(-np.linalg.norm(jumps, axis=1) / errors)[:MAX_CANDIDATES]
    if not np.any(np.linalg.norm(jumps, axis=1) > errors * np.sqrt(pairs.counts) * pairs.least_jumps):
        return []
    candidates = [pairs.seams[each] for each in likeliest]
    columns = np.concatenate([seam.terms(fit.dots) for seam in candidates], axis=2).reshape(2 * len(fit.dots), -1)
    further = FurtherTerms.of(fit, columns)

    # One seam hides another, so more are taken on trial than the first of them would justify.
    chosen: list[int] = []
    while rest := [k for k, seam in enumerate(candidates) if not any(seam.touches(candidates[c]) for c in chosen)]:
        chosen.append(max(rest, key=lambda each: further.fitted(_columns([*chosen, each])).gain))
        if len(chosen) > 3 and _chance(further, chosen, chosen[-1]) > 100 * FALSE_ALARM:
            break
    while chosen:
        amounts = further.fitted(_columns(chosen)).amounts
        residuals = left_by(fit, columns[:, _columns(chosen)] @ amounts)
        left, errors = pairs.jumps(residuals)
        scatter = float(np.median(np.abs(residuals))) / 0.6745
        steps, own = np.linalg.norm(amounts.reshape(-1, 2), axis=1), likeliest[chosen]
        if steps.max() < max(STEP_IN_SCATTER * scatter, STEP_IN_STATED * stated_dot):
            return []
        outer = all(candidates[each].is_outermost(fit.dots) for each in chosen)
        if outer and steps.max() < min(pixel_size(fit.camera), OUTER_STEP_IN_SCATTER * scatter):
            return []
        least = STEP_DEVIATIONS * errors[own]
        doubts = np.maximum(least, np.linalg.norm(left[own], axis=1) / MAX_JUMP_LEFT) / np.maximum(steps, 1e-300)
        if doubts.max() < 1:
            doubts = np.array([_chance(further, chosen, each) for each in chosen]) * len(pairs.seams) / FALSE_ALARM
        if doubts.max() < 1:
            doubts = _bends(fit, columns[:, _columns(chosen)])
        if doubts.max() < 1:
            break
        del chosen[int(np.argmax(doubts))]
    return _with_turns(fit, sorted((candidates[each] for each in chosen), key=lambda seam: tuple(vars(seam).values())))


def seam_terms(seams: list[Seam], dots: DotImages) -> Floats:
    return np.concatenate([np.zeros((len(dots), 2, 0)), *(seam.terms(dots) for seam in seams)], axis=2)


def seam_findings(seams: list[Seam], fit: Adjustment) -> list[Finding]:
    if not seams:
        return []
    steps = np.linalg.norm(_steps(seams, fit.amounts), axis=1)
    largest = seams[int(np.argmax(steps))]
    beside = (fit.dots.grid == largest.grid) & np.isin(fit.dots.indices[:, largest.axis] - largest.index, (0, 1))
    u, v = fit.dots.pixels[beside if beside.any() else largest.beyond(fit.dots)].mean(0)
    code = CameraCode.SEAMS if steps.max() > SENSOR_STEP_PX * pixel_size(fit.camera) else CameraCode.SEAMS_OR_SENSOR
    return [Finding(code, seams=len(seams), step_mm=steps.max(), u_px=u, v_px=v)]


def seam_sources(seams: list[Seam], fit: Adjustment, pitch_mm: float) -> list[Source]:
    """Where band follows band with the same step, the stated pitch may be the mean over the steps too."""
    sources = []
    for axis in range(2):
        own = [number for number, seam in enumerate(seams) if seam.axis == axis]
        steps, width = _steps(seams, fit.amounts)[own, axis], np.ptp([seams[each].index for each in own] or [0])
        if len(own) >= MIN_BANDS and width and abs(steps.mean()) > steps.std():
            strain = fit.dots.nominal * np.eye(2)[axis] * steps.mean() * (len(own) - 1) / (width * pitch_mm)
            sources.append(Source(Kind.TARGET_PITCH, Scope.JOB, fit.gain @ strain.reshape(-1, 1) / np.sqrt(2)))
    return sources


def _steps(seams: list[Seam], amounts: Floats) -> Floats:
    """(seams, 2), mm, from the amounts of a fit whose first terms are theirs."""
    starts = np.cumsum([0, *(2 + seam.turned for seam in seams)], dtype=int)[:-1]
    return amounts[starts[:, None] + np.arange(2)]


def _columns(chosen: list[int]) -> Ints:
    return (2 * np.array(chosen, dtype=int)[:, None] + np.arange(2)).ravel()


def _chance(further: FurtherTerms, chosen: list[int], tested: int) -> float:
    others = [each for each in chosen if each != tested]
    return further.fitted(_columns(chosen)).chance(further.fitted(_columns(others)) if others else None)


def _bends(fit: Adjustment, steps: Floats) -> Floats:
    """For each seam, whose two columns are in `steps`: over 1 if a smooth error explains it better."""
    smooth, count = smooth_terms(fit.dots.nominal, len(fit.dots.firsts)), steps.shape[1]
    further = FurtherTerms.of(fit, np.hstack([steps, smooth]))
    alone, bent = further.fitted(np.arange(count)), further.fitted(count + np.arange(smooth.shape[1]))
    if bent.left * alone.spare >= BEND_SHARE * alone.left * bent.spare:
        return np.zeros(count // 2)
    whole, kept = alone.amounts.reshape(-1, 2), further.fitted().amounts[:count].reshape(-1, 2)
    return np.linalg.norm(whole - kept, axis=1) / np.linalg.norm(whole, axis=1) / BEND_SHARE


def _with_turns(fit: Adjustment, seams: list[Seam]) -> list[Seam]:
    if not seams:
        return []
    turned = [Seam(seam.grid, seam.axis, seam.index, turned=True) for seam in seams]
    plain, fuller = (
        FurtherTerms.of(fit, seam_terms(each, fit.dots).reshape(2 * len(fit.dots), -1)).fitted()
        for each in (seams, turned)
    )
    # Smooth misfit makes any further term significant; a real turn explains most of what is left.
    return turned if fuller.chance(plain) < FALSE_ALARM and fuller.left < plain.left / 2 else seams


class _Pairs:
    """The neighbouring dots on either side of each line that could be a seam."""

    def __init__(self, dots: DotImages) -> None:
        self.seams: list[Seam] = []
        self._pairs: list[tuple[Ints, Ints]] = []
        for axis, after in enumerate(neighbours(np.column_stack([dots.indices, dots.view]), [(1, 0), (0, 1)])):
            before = np.flatnonzero(after >= 0)
            # A pair of dots counts once, in however many views it was seen.
            before = before[np.unique(dots.group[before], return_index=True)[1]]
            lines = dots.grid[before] * 2**20 + dots.indices[before, axis] - dots.indices.min()
            order = np.argsort(lines, kind="stable")
            for rows in np.split(before[order], np.flatnonzero(np.diff(lines[order])) + 1):
                if len(rows) >= MIN_PAIRS:
                    self.seams.append(Seam(int(dots.grid[rows[0]]), axis, int(dots.indices[rows[0], axis])))
                    self._pairs.append((rows, after[rows]))

    @property
    def counts(self) -> list[int]:
        return [len(before) for before, _ in self._pairs]

    @property
    def least_jumps(self) -> Floats:
        """That a seam leaves across each line, in the scatter between neighbours."""
        return np.where(np.array(self.counts) < MANY_PAIRS, *LEAST_JUMPS)

    def jumps(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The typical difference (lines, 2) across each line, and its standard error."""
        if not self._pairs:
            return np.zeros((0, 2)), np.zeros(0)
        differences = [residuals[after] - residuals[before] for before, after in self._pairs]
        scatter = max(float(np.median(np.abs(np.vstack(differences)))) / 0.6745, 1e-12)
        middles = [np.sort(each, axis=0)[len(each) // 4 : len(each) - len(each) // 4].mean(0) for each in differences]
        return np.array(middles), scatter / np.sqrt(self.counts)
