"""What the adjustment's residuals say of the frames, the stage and the runs."""

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.findings import Finding
from calibration.kinds import Kind
from calibration.scale.adjustment import Adjusted
from calibration.scale.rows import Row
from calibration.sources import Source
from stages.scale.codes import ScaleCode
from stages.scale.survey import Survey

# Noise that was widened by less than this is not worth a word.
NOTABLE_WIDENING = 1.2
# Lines are expected to move a little from run to run; that is reproducibility, up to this many times their noise.
NOTABLE_BETWEEN_RUNS = 10.0
# A smooth error of the stage is worth a word once it exceeds the readings' stated uncertainty this many times.
NOTABLE_STAGE_ERROR = 1.0
# A certified value is worth a word once it is off by this many of its standard uncertainties.
NOTABLE_CERTIFIED = 4.0


def adjustment_findings(adjusted: Adjusted, survey: Survey, *, mapping: bool = False) -> list[Finding]:
    """In `mapping` the stage's errors are the result, and no cause for a word."""
    rows, weighing = adjusted.problem.rows, adjusted.weighing
    names = np.array([field.exposures[0].name for field in survey.fields])
    findings = []
    wild = weighing.outlying > 0
    if (own := wild & rows.readings).any():
        misses = adjusted.stage_residuals_mm[rows.field[own]]
        findings.append(Finding(ScaleCode.READINGS_DISAGREE, frames=names[rows.field[own]], misses_mm=misses))
    if (own := wild & rows.sightings).any():
        findings.append(Finding(ScaleCode.FIELDS_DISAGREE, frames=names[np.unique(rows.field[own])]))
    expected = _with_common_part(adjusted)
    beyond = np.abs(weighing.solution.residuals) > NOTABLE_CERTIFIED * expected
    if (own := wild & beyond & (rows.type == Row.CERTIFIED)).any():
        findings.append(Finding(ScaleCode.CERTIFIED_DISAGREE, graduations=rows.graduations[rows.point[own]]))
    of_lines = (ScaleCode.LINES_SCATTER, NOTABLE_WIDENING)
    for own, (code, notable) in (
        (rows.readings, (ScaleCode.READINGS_SCATTER, NOTABLE_WIDENING)),
        (rows.sightings, (ScaleCode.RUNS_SCATTER, NOTABLE_BETWEEN_RUNS) if len(rows.runs) > 1 else of_lines),
        (rows.type == Row.CERTIFIED, (ScaleCode.CERTIFIED_SCATTER, NOTABLE_WIDENING)),
    ):
        if own.any() and (used := np.median(weighing.noise[own])) > notable * (stated := np.median(expected[own])):
            where = {"run": survey.names[_worst_run(adjusted)]} if code is ScaleCode.RUNS_SCATTER else {}
            findings.append(Finding(code, shown_mm=used, expected_mm=stated, **where))
    if rows.travels and not mapping:
        shown = _rms(adjusted.fitted(Kind.STAGE_ERROR), rows.readings)
        if shown > NOTABLE_STAGE_ERROR * np.median(weighing.stated[rows.readings]):
            mapped = any(each.kind is Kind.STAGE_MAP for each in adjusted.problem.errors)
            findings.append(
                Finding(ScaleCode.MAP_CONTRADICTED if mapped else ScaleCode.STAGE_ERROR_SHOWN, rms_mm=shown)
            )
    if adjusted.length_mismatch:
        code = ScaleCode.REFERENCE_MISMATCH if mapping else ScaleCode.LENGTH_MISMATCH
        findings.append(Finding(code, mismatch=adjusted.length_mismatch))
    return findings


def _with_common_part(adjusted: Adjusted) -> Floats:
    """The rows' stated noise. A certified value has its whole uncertainty: how much of it is common is only assumed."""
    common = [
        np.sum(each.standard_loading**2, axis=1)
        for each in adjusted.problem.errors
        if isinstance(each, Source) and each.kind is Kind.REFERENCE
    ]
    return np.sqrt(sum(common, adjusted.weighing.stated**2))


def _worst_run(adjusted: Adjusted) -> int:
    """Whose lines fit least. Two fit equally badly, and the first sets the numbering."""
    rows, residuals = adjusted.problem.rows, adjusted.solution.residuals
    misfits = [_rms(residuals, rows.sightings & (rows.run == run)) for run in range(len(rows.runs))]
    return int(np.argmax(misfits)) if len(misfits) > 2 else 1


def _rms(values: Floats, own: Mask) -> float:
    return float(values[own].std())
