"""One numbering for all runs. The scale's own errors are its fingerprint: they tell which line is which."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import pixel_size
from calibration.camera_trials import Camera
from calibration.findings import Finding, Refusal
from calibration.propagation.measurand import by_camera
from calibration.scale.observations import line_positions
from stages.scale.codes import ScaleCode
from stages.scale.runs import RunPreview, observed_run

MIN_GAPS, GAPS_TO_TELL_A_SCALE = 3, 8
# Two runs differ when their gaps do by this many times the noise, which is at least this much.
DIFFERENT, LEAST_NOISE_PX = 3.0, 0.003
# The chance that a wrong numbering passes for the right one, once the given one is known not to fit.
FALSE_MATCH = 0.01
# Two scales have nothing in common, so their gaps differ by all of their errors; this share of that is enough.
UNRELATED_SHARE = 0.7
MAX_AXES_ANGLE_RAD = 0.1
# A gap that is off by this many times the median, or four standard deviations, is beside a dirty line.
DIRTY_MEDIANS = 6.0


@dataclass(frozen=True)
class Numbering:
    direction: int
    offset: int

    def of(self, numbers: Ints) -> Ints:
        return self.offset + self.direction * numbers


@dataclass(frozen=True)
class _Gaps:
    """By how much each gap between neighbouring lines exceeds the pitch; NaN where it was not seen."""

    errors_mm: Floats
    noise_mm: float
    checked: bool  # whether overlapping fields show that noise


def common_numbering(
    runs: Sequence[RunPreview], camera: Camera, pitch_mm: float
) -> tuple[list[Numbering], list[Finding]]:
    """Graduation 0 is the first run's first line."""
    given = [_from_its_first_line(run, run.frames.turned) for run in runs]
    if len(runs) == 1:
        return given, []
    _check_runs(runs)
    first = _gaps(runs[0], given[0], camera, pitch_mm)
    numberings, findings = given[:1], []
    for run, numbering in zip(runs[1:], given[1:], strict=True):
        names = {"run": run.frames.name, "first": runs[0].frames.name}
        flipped, ahead = _best_match(first, _gaps(run, numbering, camera, pitch_mm), names)
        if flipped:
            raise Refusal(ScaleCode.TURNED_MISSTATED, **names, stated=run.frames.turned != runs[0].frames.turned)
        if ahead:
            findings.append(Finding(ScaleCode.RUN_RENUMBERED, **names, graduations=[ahead]))
        numberings.append(Numbering(numbering.direction, numbering.offset + ahead))
    return numberings, findings


def _from_its_first_line(run: RunPreview, turned: bool) -> Numbering:
    return Numbering(-1, int(max(each.max() for each in run.numbers))) if turned else Numbering(1, 0)


def _check_runs(runs: Sequence[RunPreview]) -> None:
    for place, run in enumerate(runs):
        for earlier in runs[:place]:
            names = {"run": run.frames.name, "first": earlier.frames.name}
            if np.array_equal(run.places[0], earlier.places[0]):
                raise Refusal(ScaleCode.RUN_REPEATED, **names)
            if run.axis and earlier.axis and abs(np.sin(run.axis.heading - earlier.axis.heading)) > MAX_AXES_ANGLE_RAD:
                raise Refusal(ScaleCode.RUN_ACROSS, **names)


def _gaps(run: RunPreview, numbering: Numbering, camera: Camera, pitch_mm: float) -> _Gaps:
    starts, errors = [], []
    for numbers, places in zip(run.numbers, run.places, strict=True):
        single = np.diff(numbers) == 1
        starts.append(np.minimum(numbering.of(numbers[:-1]), numbering.of(numbers[1:]))[single])
        errors.append(np.diff(places)[single] - pitch_mm)
    start, error = np.concatenate(starts), np.concatenate(errors)
    counts = np.bincount(start, minlength=1)
    means = np.bincount(start, error, minlength=1) / np.where(counts, counts, np.nan)
    again = counts[start] > 1
    noise = max(LEAST_NOISE_PX * pixel_size(camera.uncertainty.estimate), camera.unmodelled_mm)
    if checked := bool(again.sum() >= 2 * MIN_GAPS):
        noise = max(noise, float(np.sqrt(2 * np.mean((error - means[start])[again] ** 2))))
    else:
        noise = max(noise, _camera_noise(run, camera, pitch_mm))
    return _Gaps(means, noise, checked)


def _camera_noise(run: RunPreview, camera: Camera, pitch_mm: float) -> float:
    """The standard uncertainty of a gap that comes from the camera."""
    if run.only_field:
        seen = observed_run(run, [run.only_field], run.numbers)
        anchors, spans = seen.anchors, seen.spans
    else:
        layout = run.to_measure[0][2].outline.layout
        steps = (
            pitch_mm
            / pixel_size(camera.uncertainty.estimate)
            * (np.arange(len(run.places[0])) - len(run.places[0]) // 2)
        )
        anchors = np.array(camera.image_size) / 2 + np.outer(steps, layout.across)
        spans = np.stack([anchors, anchors + layout.along], axis=1)
    sensitivity = by_camera(camera.uncertainty, lambda cameras: np.diff(line_positions(cameras, anchors, spans)))
    return float(np.sqrt(np.mean(np.sum(sensitivity @ camera.uncertainty.covariance() * sensitivity, axis=1))))


def _best_match(first: _Gaps, other: _Gaps, names: dict[str, str]) -> tuple[bool, int]:
    """Whether `other` must be reversed, and by how many lines it begins after `first`. As given, unless that is
    clearly wrong and something else clearly right."""
    given = _differences(first.errors_mm, other.errors_mm, 0)
    noise = float(np.hypot(first.noise_mm, other.noise_mm))
    # A distortion that has changed makes the gaps differ by a steady trend.
    if len(given) < MIN_GAPS or _spread(given, degree=1) < DIFFERENT * noise:
        return False, 0
    least = max(MIN_GAPS, min(len(first.errors_mm), len(other.errors_mm)) // 4)
    candidates = {
        (flipped, ahead): differences
        for flipped in (False, True)
        for ahead in range(least - len(other.errors_mm), len(first.errors_mm) - least + 1)
        if len(differences := _differences(first.errors_mm, other.errors_mm[:: -1 if flipped else 1], ahead)) >= least
    }
    misfit = _spread(given)
    own = math.hypot(*(_spread(each.errors_mm[np.isfinite(each.errors_mm)]) for each in (first, other)))
    chances = {
        key: _log_chance(spread / own, len(each))
        for key, each in candidates.items()
        if DIFFERENT * (spread := _spread(each)) < misfit
    }
    if chances and min(chances.values()) < math.log(FALSE_MATCH / len(candidates)):
        return min(chances, key=chances.__getitem__)
    if first.checked and other.checked and len(given) >= GAPS_TO_TELL_A_SCALE and misfit > UNRELATED_SHARE * own:
        raise Refusal(ScaleCode.ANOTHER_SCALE, **names, differ_mm=misfit, noise_mm=noise)
    return False, 0


def _log_chance(share: float, gaps: int) -> float:
    """At most, that so many gaps of unrelated lines differ by only this share of their errors (Chernoff's bound)."""
    squared = min(max(share, 1e-9) ** 2, 1.0)
    return (gaps - 1) / 2 * (math.log(squared) + 1 - squared)


def _differences(first: Floats, other: Floats, ahead: int) -> Floats:
    first, other = first[max(ahead, 0) :], other[max(-ahead, 0) :]
    differences = first[: len(other)] - other[: len(first)]
    return differences[np.isfinite(differences)]


def _spread(values: Floats, degree: int = 0) -> float:
    """A standard deviation about the mean or a straight line. Where there are enough, a dirty line does not count."""
    places = np.linspace(-1, 1, len(values))
    rest = values - (np.polyval(np.polyfit(places, values, degree), places) if degree else values.mean())
    if len(values) >= GAPS_TO_TELL_A_SCALE:
        rest = rest - np.median(rest)
        rest = rest[np.abs(rest) <= DIRTY_MEDIANS * np.median(np.abs(rest))]
    return float(np.sqrt(rest @ rest / (len(rest) - 1 - degree)))
