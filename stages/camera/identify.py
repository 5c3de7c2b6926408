"""Which dot is which across views, from the stage positions."""

from collections.abc import Sequence

import numpy as np

from calibration.adjustment import Adjustment, DotImages, Spread, first_guess
from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import pixel_size, turned
from calibration.findings import Refusal
from calibration.residuals import dot_correlation, reweighted
from stages.camera.codes import CameraCode
from stages.camera.fingerprints import Fingerprints
from stages.stage_axes import mistakes

# A view must land this close to a grid point, in pitches.
TOLERANCE = 0.15
# The camera's axes are taken to lie this close to the stage's.
MAX_CAMERA_ANGLE_RAD = 0.05
# A view whose shared dots miss those of the others by this many times the usual does not show the same ones.
SLIPPED_MISSES = 5.0
# Views agree if they place their shared dots within this share of those dots' own errors.
AGREED_SHARE = 0.05


def identify_dots(
    fit: Adjustment, positions: Floats, names: Sequence[str], pitch_mm: float
) -> tuple[Ints, Ints] | None:
    """For each view of a `fit` made without positions: the quarter turns and then the offset that bring its
    indices onto one common grid. None where most views contradict each other and no mistake explains it."""
    quarters = np.rint((fit.poses[:, 0] - fit.poses[0, 0]) / (np.pi / 2)).astype(int)
    angle = float(np.median(fit.poses[:, 0] - quarters * np.pi / 2))
    shifts = turned(fit.poses[:, 1:], quarters * np.pi / 2) / pitch_mm
    by_dot = quarters[fit.dots.view] * np.pi / 2
    indices = np.rint(turned(fit.dots.indices, by_dot)).astype(int)
    fingerprints = Fingerprints(fit, by_dot)
    smooth = dot_correlation(fit).all()

    def attempt(candidate: Floats) -> tuple[Ints, Mask, Mask]:
        offsets, astray = _offsets(turned(candidate - np.median(candidate, 0), -angle) / pitch_mm, shifts)
        if astray.any():
            return offsets, astray, np.zeros(len(offsets), dtype=bool)
        common = indices + offsets[fit.dots.view]
        unlike = fingerprints.contradicted(common)
        return offsets, astray, _judged_together(fit, common, pitch_mm, unlike) if unlike.any() or smooth else unlike

    offsets, astray, unlike = attempt(positions)
    if not astray.any() and not unlike.any():
        return quarters, offsets
    if (astray | unlike).mean() > 0.2:
        for mistake, mended in mistakes(positions):
            other, other_astray, other_unlike = attempt(mended)
            overlapping = len(np.unique(indices + other[fit.dots.view], axis=0)) < len(indices)
            if overlapping and not other_astray.any() and not other_unlike.any():
                raise Refusal(CameraCode.VIEW_POSITIONS_MISTAKEN, **mistake._asdict())
    if not astray.any() and unlike.mean() > 0.5:
        return None
    wrong = [name for name, bad in zip(names, astray | unlike, strict=True) if bad]
    raise Refusal(CameraCode.VIEW_POSITION_ASTRAY if astray.any() else CameraCode.VIEW_POSITION_SLIPPED, frames=wrong)


def _judged_together(fit: Adjustment, indices: Ints, pitch_mm: float, unlike: Mask) -> Mask:
    """The views at fault, where the target's errors are smooth. Each view's own pose then hides so much of them that
    its fingerprint misleads; one fit of all the views does not. Otherwise, those found `unlike`."""
    dots = DotImages.on_grid(fit.dots.pixels, indices, pitch_mm, fit.dots.noise, fit.dots.view, one_grid=True)
    joint = reweighted(first_guess(dots, Spread(pixel_size(fit.camera)), fit.free, fit.camera), 0.0)
    if not dot_correlation(joint).all() or joint.spread.extra_noise > AGREED_SHARE * joint.spread.dot:
        return unlike
    misses = np.linalg.norm((joint.weighted_residuals / joint.weights).reshape(-1, 2), axis=1)
    shared = np.bincount(dots.group)[dots.group] > 1
    own = (misses[shared & (dots.view == view)] for view in range(len(unlike)))
    by_view = np.array([np.median(each) if len(each) else 0.0 for each in own])
    return by_view > max(SLIPPED_MISSES * max(np.median(by_view), np.median(dots.noise)), by_view.max() / 2)


def _offsets(travel: Floats, shifts: Floats) -> tuple[Ints, Mask]:
    """Each view's place on the grid in whole pitches, and whether it misses a grid point."""
    reach = max(float(np.abs(travel).max()), 1.0)
    steps = int(min(MAX_CAMERA_ANGLE_RAD * reach / (TOLERANCE / 3), 400))
    angles = np.linspace(-MAX_CAMERA_ANGLE_RAD, MAX_CAMERA_ANGLE_RAD, 2 * steps + 3)
    places = (travel @ [1, 1j]) * np.exp(1j * angles[:, None]) + shifts @ [1, 1j]
    phases = np.exp(2j * np.pi * np.stack([places.real, places.imag], axis=-1)).mean(1)
    # Regular steps fit several angles equally well; the smallest is the likely one.
    best = np.argmax(np.abs(phases).sum(1) - np.abs(angles))
    centred = np.column_stack([places[best].real, places[best].imag]) - np.angle(phases[best]) / (2 * np.pi)
    offsets = np.rint(centred)
    return offsets.astype(int), np.abs(centred - offsets).max(1) > TOLERANCE
