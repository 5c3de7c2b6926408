"""Refuse results that are not of one scale and one camera, and note what else bears on their comparison."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.findings.history import HistoryCode
from pipeline.history.saved import Calibrated, Measured
from pipeline.optical.footage import size_text
from pipeline.records.certificate import CertificateRecord
from pipeline.records.store import load_record
from stages.scale.codes import FieldCode

T = TypeVar("T", Measured, Calibrated)

# No lens drifts this far; the steps of a zoom, and other lenses, lie further apart.
OTHER_LENS = 0.1
_OF_FRAMES = re.compile(r"scale|target|(turned )?run \d+")


def refuse_mixed(measured: Sequence[Measured], calibrated: Sequence[Calibrated]) -> None:
    scale, camera = "Chart each scale by itself.", "Chart each camera and lens by itself."
    _all_alike(measured, lambda each: f"is of a scale of pitch {each.record.pitch_mm:.9g} mm", scale)
    _all_alike(measured, _item, scale)
    _all_alike(measured, _zero, "Measure them from the same line (--zero).")
    _all_alike(calibrated, lambda each: f"is for frames of {size_text(each.record.image_size)}", camera)
    sizes = [(each.record.camera.pixel_size_mm, each.name) for each in measured]
    sizes += [(each.record.pixel_size_mm, each.name) for each in calibrated]
    (least, one), (most, other) = min(sizes), max(sizes)
    if not math.isclose(least, most, rel_tol=OTHER_LENS):
        raise InputError(
            f"{one} has pixels of {1000 * least:.4g} µm, but {other} has pixels of {1000 * most:.4g} µm. {camera}"
        )


def cautions(measured: Sequence[Measured], calibrated: Sequence[Calibrated]) -> list[Finding]:
    everything: list[Measured | Calibrated] = [*measured, *calibrated]
    findings, first_with = [], dict[frozenset[str], str]()
    for each in everything:
        frames = frozenset(file.sha256 for file in each.record.provenance.inputs if _OF_FRAMES.fullmatch(file.role))
        if frames and (earlier := first_with.setdefault(frames, each.name)) != each.name:
            findings.append(Finding(HistoryCode.HISTORY_SAME_FRAMES, later=each.name, earlier=earlier))
    at_hand = {each.identity for each in calibrated}
    some_corrected = any(each.record.temperature for each in measured)
    named = {
        HistoryCode.HISTORY_EDITED: [each.name for each in everything if each.record.edited_parts],
        HistoryCode.HISTORY_UNCORRECTED: [
            each.name for each in measured if some_corrected and not each.record.temperature
        ],
        HistoryCode.HISTORY_NO_CALIBRATION: [
            each.name for each in measured if each.record.camera.calibrated and each.camera_identity not in at_hand
        ],
    }
    return findings + [Finding(code, names=list(dict.fromkeys(names))) for code, names in named.items() if names]


def _all_alike(results: Sequence[T], described: Callable[[T], str | None], remedy: str) -> None:
    """`described` gives None where a result does not say."""
    kinds: dict[str, str] = {}
    for each in results:
        if text := described(each):
            kinds.setdefault(text, each.name)
    if len(kinds) > 1:
        one, other, *_ = (f"{name} {text}" for text, name in kinds.items())
        raise InputError(f"{one}, but {other}. {remedy}")


def _zero(result: Measured) -> str:
    record = result.record
    moved = [each.figures["lines"] for each in record.findings if each.code == FieldCode.ZERO_MOVED]
    return f"counts from line {moved[0] if moved else record.provenance.settings.get('zero', 0)}"


def _item(result: Measured) -> str | None:
    """Only a certificate, or its draft, says which scale was measured."""
    for path in sorted(result.path.parent.glob("certificate*.json")):
        with contextlib.suppress(InputError):
            certificate = load_record(path, CertificateRecord, path.name)
            if certificate.subject == "scale" and certificate.item.identification:
                return f'is of the scale "{certificate.item.identification}"'
    return None
