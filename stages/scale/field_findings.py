"""What a scale's fields show together, with the graduations numbered as the user's results are."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Ints
from calibration.camera_model import pixel_size, to_pixels
from calibration.camera_trials import Camera
from calibration.findings import Finding, Refusal
from stages.exposures import clipping_findings, focus_findings
from stages.scale.codes import FieldCode
from stages.scale.fields import Field
from stages.scale.world import outside

# Beyond this many findings about single fields, the rest are counted.
FIELD_FINDINGS_SHOWN = 12
# A line that crosses less of a pixel than this over its section shows one phase of its edges.
ONE_PHASE_PX = 0.12


def counted_from(numbers: Ints, zero: int) -> tuple[int, list[Finding]]:
    """The line that becomes graduation 0: `zero`, or where that is left at 0, the first of the measured `numbers`."""
    first = int(np.min(numbers))
    if zero in numbers:
        return zero, []
    if zero != 0 or first < 0:
        raise Refusal(FieldCode.ZERO_NOT_MEASURED, zero=zero, first=first, last=np.max(numbers))
    return first, [Finding(FieldCode.ZERO_MOVED, lines=first)]


def field_findings(fields: Sequence[Field], indices: Sequence[Ints], camera: Camera, runs: int = 1) -> list[Finding]:
    """`indices` are those of each field's lines, from graduation 0. The first field holds the scale's first line."""
    findings = [
        each.renumbered(field.numbers.tolist(), own.tolist())
        for field, own in zip(fields, indices, strict=True)
        for each in field.findings
    ]
    if (more := len(findings) - FIELD_FINDINGS_SHOWN) > 0:
        findings[FIELD_FINDINGS_SHOWN:] = [Finding(FieldCode.MORE_IN_FIELDS, count=more)]
    if fields[0].line_before_first:
        findings.append(Finding(FieldCode.LINE_BEFORE_FIRST, frame=fields[0].exposures[0].name))
    findings += clipping_findings([name for field in fields for name in field.clipped])
    everywhere = np.concatenate(indices)
    if missing := np.setdiff1d(np.arange(everywhere.min(), everywhere.max()), everywhere).tolist():
        findings.append(Finding(FieldCode.MISSING_GRADUATIONS, graduations=missing))
    if camera.area is not None:
        within = everywhere[~outside(camera.area, np.vstack([field.anchors for field in fields]))]
        if len(beyond := np.setdiff1d(everywhere, within)):
            findings.append(Finding(FieldCode.EXTRAPOLATED, graduations=beyond))
    # Several runs show in their scatter what one frame cannot.
    if runs == 1 and all(len(field.exposures) == 1 for field in fields):
        findings.append(Finding(FieldCode.ONE_FRAME))
    if np.mean([_too_upright(field) for field in fields]) > 0.5:
        findings.append(Finding(FieldCode.TOO_UPRIGHT))
    blur, width = (
        np.median(np.concatenate([getattr(f.lines, name) for f in fields])) for name in ("blur_px", "widths")
    )
    return findings + focus_findings("lines", blur, width / pixel_size(camera.uncertainty.estimate))


def _too_upright(field: Field) -> bool:
    lines, camera = field.lines, field.setup.camera
    if not lines.aliasing.any():
        return False
    spans = to_pixels(camera, lines.points + field.section_mm * lines.directions, field.anchors) - field.anchors
    return bool(np.abs(np.median(spans, axis=0)).min() < ONE_PHASE_PX)
