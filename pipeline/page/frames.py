"""The frames as the browser shows them: their list, their marks and verdicts, and tiles of their pixels."""

from collections import Counter
from typing import Any

import cv2
import imageio.v3 as iio
import numpy as np

from calibration.findings import Finding
from pipeline.findings import words
from pipeline.optical.footage import size_text
from pipeline.page.job_folder import JobFolder
from pipeline.page.looking import Look, Summary, levels_shown, region_of
from pipeline.page.planned import plan_of
from pipeline.page.pointing import continues_section, first_number, saved_view
from pipeline.page.watching import Folder, Frame, Watcher
from stages.dots.codes import DotCode
from stages.frame_check.verdicts import Verdict, blurred_against_others
from stages.scale.field_findings import counted_from

TILE_PX = 512
_GRADES = ("good", "advice", "fault")


def _judged(watcher: Watcher, folder: Folder) -> dict[Frame, tuple[list[Verdict], str]]:
    """Of each frame that has been checked: its verdicts in the light of the other frames, and why it is refused."""
    summaries = {frame: summary for frame in folder.frames if (summary := folder.summary(frame))}
    measured = [frame for frame, summary in summaries.items() if summary.blur_px]
    blurred = blurred_against_others(np.array([summaries[frame].blur_px for frame in measured]))
    worse = {measured[place]: verdict for place, verdict in blurred.items()}
    everywhere = (each.summary(frame) for each in watcher.folders.values() for frame in each.frames)
    sizes = Counter(summary.size for summary in everywhere if summary and not summary.refusal)
    usual = sizes.most_common(1)[0][0] if sizes else None

    def verdicts(frame: Frame, summary: Summary) -> list[Verdict]:
        own = summary.verdicts
        return [worse.get(frame, each) if (each.topic, each.grade) == ("focus", "good") else each for each in own]

    def refusal(summary: Summary) -> str:
        if summary.refusal or summary.size == usual or not (usual and summary.size):
            return summary.refusal
        return (
            f"This frame is {size_text(summary.size)}, but the job's others are {size_text(usual)}. Keep only frames "
            "taken with the same camera settings."
        )

    return {frame: (verdicts(frame, summary), refusal(summary)) for frame, summary in summaries.items()}


def _state(frame: Frame, judged: tuple[list[Verdict], str] | None) -> str:
    if judged is None:
        unreadable = frame.checked is not None and frame.checked[1].size is None
        return "writing" if unreadable or not frame.steady else "unchecked"
    return "refused" if judged[1] else max((each.grade for each in judged[0]), key=_GRADES.index)


def listing(job: JobFolder, watcher: Watcher) -> list[dict[str, Any]]:
    listed = []
    for folder in watcher.folders.values():
        source, judged = folder.method.source, _judged(watcher, folder)
        states = {frame: _state(frame, judged.get(frame)) for frame in folder.frames}
        plan = plan_of(job, source)
        usable = (frame for frame, state in states.items() if state not in ("writing", "refused", "fault"))
        listed.append(
            {
                "key": source.key,
                "title": source.title,
                "part": source.part,
                "counts": source.counts,
                "method": hash(folder.method.key) % 2**32,
                "folder": str(source.paths["images"]),
                "problem": folder.problem,
                "frames": [[frame.number, frame.name, state] for frame, state in states.items()],
                "plan": plan and plan.progress(usable),
            }
        )
    return listed


def frame_shown(job: JobFolder, watcher: Watcher, number: int, *, running: bool) -> dict[str, Any]:
    frame, folder = watcher.find(number)
    look = watcher.look(frame, folder) if frame.steady else Look(Summary())
    judged = _judged(watcher, folder).get(frame)
    verdicts, refusal = judged or ([], "")
    options = folder.method.options if look.lines else None
    shown = {
        "number": number,
        "name": frame.name,
        "state": _state(frame, judged),
        "size": look.image and look.summary.size,
        "tile": TILE_PX,
        "refusal": refusal,
        "notes": look.summary.notes,
        "verdicts": [{"topic": each.topic, "grade": each.grade, "text": words(each.finding)} for each in verdicts],
        "region": region_of(folder.method),
        "dots": [],
        "lines": [],
    }
    if look.dots:
        grid, view = look.dots.grid, None if running else saved_view(job, frame)
        reasons = [reason and words(Finding(DotCode(reason))) for reason in grid.reasons]
        dots = [[*centre, reason] for centre, reason in zip(grid.centres.round(2).tolist(), reasons, strict=True)]
        shown["dots"] = [[dot.u_px, dot.v_px, dot.reason or ""] for dot in view.dots] if view else dots
        shown["radius"] = grid.radius_px
    if look.lines and options:
        lines, first = look.lines, first_number(job, watcher, frame, folder)
        # In one field, a first line that is too dirty passes its 0 on.
        alone = lines.measured.any() and not folder.method.source.many_fields
        zero = counted_from(lines.numbers[lines.measured], options.zero)[0] if alone else options.zero
        if continues_section(folder, look):
            shown["notes"] = [*look.summary.notes, "A run continues the section between the alignment lines to here."]
        shown["numbered"] = first is not None
        shown["lines"] = [
            {
                "label": int(own if first is None else first + own - zero),
                "ends": ends.round(2).tolist(),
                "strips": strips.round(2).tolist(),
                "clean": clean.tolist(),
                "measured": bool(measured),
            }
            for own, ends, strips, clean, measured in zip(
                lines.numbers, lines.ends, lines.strips, lines.clean, lines.measured, strict=True
            )
        ]
    return shown


def tile(look: Look, reduction: int, column: int, row: int) -> bytes | None:
    """A PNG of the frame's own pixels, each `reduction` x `reduction` averaged; None beyond the frame."""
    if look.image is None:
        return None
    side = TILE_PX * reduction
    pixels = look.image.pixels[row * side : (row + 1) * side, column * side : (column + 1) * side]
    if not pixels.size:
        return None
    if pixels.dtype not in (np.uint8, np.uint16):
        pixels = pixels.astype(np.float32)
    size = [-(-length // reduction) for length in pixels.shape[::-1]]
    small, (black, white) = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), levels_shown(look.image)
    levels = np.clip(np.rint((small - black) * (255 / max(white - black, 1e-30))), 0, 255).astype(np.uint8)
    return iio.imwrite("<bytes>", levels, plugin="pillow", extension=".png", compress_level=1)
