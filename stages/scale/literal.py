"""The paper's literal method: each trial perturbs the pixels and runs every image stage again."""

from collections.abc import Sequence

import cv2
import numpy as np

from calibration.arrays import Floats
from calibration.camera_trials import MAX_FAILED_SHARE
from calibration.findings import Refusal
from calibration.randomness import stream
from stages.exposures import Progress, in_processes
from stages.scale.codes import FieldCode
from stages.scale.fields import Field

LEVEL_BINS = 8


def perturbed_positions(fields: Sequence[Field], trials: int, seed: int, progress: Progress) -> Floats:
    """(trials, lines): how far the pixels' uncertainty moves each line, in mm. Failed trials are left out."""
    moves = np.hstack([_perturb(field, number, trials, seed, progress) for number, field in enumerate(fields)])
    good = np.isfinite(moves).all(1)
    if np.mean(~good) > MAX_FAILED_SHARE:
        raise Refusal(FieldCode.LITERAL_FAILED, failed=np.sum(~good), trials=trials)
    return moves[good]


def _perturb(field: Field, number: int, trials: int, seed: int, progress: Progress) -> Floats:
    mean, uncertainty = _mean_frame(field)
    setup, normal, expected = field.setup, field.normal, field.lines.points @ field.normal

    def positions(grey: Floats) -> Floats:
        try:
            found = setup.find(grey)
        except Refusal:
            return np.full(len(expected), np.nan)
        lines = setup.lines(found, found.strips)
        places = lines.points @ normal
        nearest = np.abs(expected[:, None] - places).argmin(1)
        same = lines.measured[nearest] & (np.abs(places[nearest] - expected) < setup.pitch_mm / 4)
        return np.where(same, places[nearest], np.nan)

    def trial(which: int) -> Floats:
        noise = stream(seed, "pixels", number, which).standard_normal(mean.shape, dtype=np.float32)
        return positions(mean + uncertainty * noise)

    return np.array(in_processes(trial, range(trials), "Perturbing pixels", progress, mean.size)) - positions(mean)


def _mean_frame(field: Field) -> tuple[Floats, Floats]:
    """The mean of the field's frames, and the standard uncertainty of each of its pixels."""
    count = len(field.exposures)
    first = field.exposures[0].load()
    if count == 1:
        return first, noise_model(first)
    total, squares = np.zeros((2, *first.shape))
    for exposure in field.exposures[1:]:
        difference = exposure.load() - first
        total += difference
        squares += difference**2
    variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
    return (first + total / count).astype(np.float32), np.sqrt(variance / count).astype(np.float32)


def noise_model(grey: Floats) -> Floats:
    """Each pixel's noise from one frame: a variance linear in the level, fitted to the frame's flat parts."""
    smooth = cv2.GaussianBlur(grey, (0, 0), 1.0)
    # This kernel cancels any upright edge and any plane; its squares add up to 36.
    squares = cv2.sepFilter2D(grey, -1, np.array([1.0, -2, 1]), np.array([1.0, -2, 1])) ** 2 / 36
    steepness = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    flat = steepness < 3 * np.median(steepness) + 1e-12
    levels, squares = smooth[flat], squares[flat]
    bins = np.minimum((levels - levels.min()) / (np.ptp(levels) + 1e-12) * LEVEL_BINS, LEVEL_BINS - 1).astype(int)
    counts = np.bincount(bins)
    full = counts >= 100
    level, variance = (np.bincount(bins, values)[full] / counts[full] for values in (levels, squares))
    line = np.polyfit(level, variance, min(1, len(level) - 1), w=np.sqrt(np.minimum(counts[full], 5000)))
    return np.sqrt(np.maximum(np.polyval(line, smooth), variance.min())).astype(np.float32)
