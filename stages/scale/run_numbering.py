"""One numbering for all runs, checked against the scale's fingerprint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Ints
from calibration.camera_model import pixel_size
from calibration.camera_trials import Camera
from calibration.findings import Finding, Refusal
from calibration.kinds import Scope
from calibration.propagation.measurand import by_camera
from calibration.scale.observations import line_positions
from stages.scale.codes import ScaleCode
from stages.scale.fingerprint import GAPS_TO_TELL_A_SCALE, Gaps, gaps_from, mismatch
from stages.scale.line_errors import line_errors
from stages.scale.runs import RunPreview, observed_run

# The noise of a gap is at least this much.
LEAST_NOISE_PX = 0.003
# The chance that a wrong numbering passes for the right one, once the given one is known not to fit; and the chance
# at which another numbering is still worth a word.
FALSE_MATCH, FALSE_DOUBT = 0.01, 0.2
# Two scales have nothing in common, so their gaps differ by all of their errors; this share of that is enough.
UNRELATED_SHARE = 0.7
MAX_AXES_ANGLE_RAD = 0.1


@dataclass(frozen=True)
class Numbering:
    direction: int
    offset: int

    def of(self, numbers: Ints) -> Ints:
        return self.offset + self.direction * numbers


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
        stated = run.frames.turned != runs[0].frames.turned
        ahead, found = judge_numbering(first, _gaps(run, numbering, camera, pitch_mm), names, stated)
        findings += found
        numberings.append(Numbering(numbering.direction, numbering.offset + ahead))
    return numberings, findings


def judge_numbering(first: Gaps, other: Gaps, names: dict[str, str], stated: bool) -> tuple[int, list[Finding]]:
    """By how many lines `other` begins after `first`: as given, unless something else is clearly right."""
    found, plain = mismatch(first, other, distorted=True), mismatch(first, other, distorted=False)
    best = min(filter(None, (found, plain)), key=lambda each: each.chance, default=None)
    if best is None:
        return 0, []
    if found and best.chance < FALSE_MATCH:
        if best.flipped:
            raise Refusal(ScaleCode.TURNED_MISSTATED, **names, stated=stated)
        return best.ahead, [Finding(ScaleCode.RUN_RENUMBERED, **names, graduations=[best.ahead])]
    telling = found and first.checked and other.checked and found.given.gaps >= GAPS_TO_TELL_A_SCALE
    if found and telling and found.given.size_mm > UNRELATED_SHARE * found.own_mm:
        raise Refusal(ScaleCode.ANOTHER_SCALE, **names, differ_mm=found.given.size_mm, noise_mm=found.noise_mm)
    # Among few lines, a wrong numbering can also pass for a change of distortion.
    if best.chance < (FALSE_DOUBT if found else FALSE_MATCH):
        return 0, [Finding(ScaleCode.TURNED_IN_DOUBT if best.flipped else ScaleCode.FIRST_LINE_IN_DOUBT, **names)]
    return 0, []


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


def _gaps(run: RunPreview, numbering: Numbering, camera: Camera, pitch_mm: float) -> Gaps:
    seen = []
    for numbers, places in zip(run.numbers, run.places, strict=True):
        single = np.diff(numbers) == 1
        gap = np.minimum(numbering.of(numbers[:-1]), numbering.of(numbers[1:]))
        seen.append([each[single] for each in (gap, np.diff(places) - pitch_mm, places[:-1] + pitch_mm / 2)])
    gap, errors, middles = map(np.concatenate, zip(*seen, strict=True))
    noise = max(LEAST_NOISE_PX * pixel_size(camera.uncertainty.estimate), camera.unmodelled_mm)
    if run.only_field:
        own = [each.size_mm for each in line_errors([run.only_field]) if each.scope in (Scope.FRAME, Scope.SIGHTING)]
        noise = max(noise, float(np.sqrt(2 * np.median(np.square(own).sum(0)))))
    return gaps_from(gap, errors, middles, noise, _camera_noise(run, camera, pitch_mm))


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
