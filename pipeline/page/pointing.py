"""What a click or a drag on a frame asks for: facts about a dot or a line, or a setting of the job."""

from contextlib import suppress
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.page.job_camera import saved_calibration
from pipeline.page.job_folder import JobFolder
from pipeline.page.looking import Look, calibration_of_one
from pipeline.page.planned import plan_of
from pipeline.page.watching import Folder, Frame, Watcher
from pipeline.records.calibration import CalibrationRecord, View
from pipeline.records.store import file_sha256
from pipeline.report.numbers import nanometres
from pipeline.report.plots import Plot, Series
from stages.frame_check.lines import CheckedLines, first_field, line_profile, lines_before, section_between
from stages.luminance import MIN_SIDE_PX

PROFILE_HEIGHT_PX = 230


def _saved(job: JobFolder, frame: Frame) -> CalibrationRecord | None:
    """The job's saved calibration, if it was made from this very file."""
    with suppress(InputError, OSError):
        record = saved_calibration(job.bounds.require(job.results / "calibration.json"))
        if file_sha256(frame.path) in {each.sha256 for each in record.provenance.inputs}:
            return record
    return None


def _view_of(record: CalibrationRecord | None, frame: Frame) -> View | None:
    return next((view for view in record.views if frame.name in view.files), None) if record else None


def saved_view(job: JobFolder, frame: Frame) -> View | None:
    return _view_of(_saved(job, frame), frame)


def dot_facts(job: JobFolder, frame: Frame, folder: Folder, u: float, v: float, *, running: bool) -> dict[str, Any]:
    record = None if running else _saved(job, frame)
    basis = "From the saved calibration."
    if record is None or _view_of(record, frame) is None:
        record = calibration_of_one(job.bounds.require(frame.path), folder.method)
        basis = "From a calibration on this frame alone."
    view = _view_of(record, frame) or record.views[0]
    dot = min(view.dots, key=lambda each: np.hypot(each.u_px - u, each.v_px - v))
    facts = [["Centre", f"u {dot.u_px:.2f}, v {dot.v_px:.2f} px"]]
    facts.append(["Used", "yes"] if dot.used else ["Left out", dot.reason or ""])
    if dot.residual_px:
        du, dv = dot.residual_px
        facts.append(
            ["Residual", f"u {du:+.3f}, v {dv:+.3f} px; {nanometres(np.hypot(du, dv) * record.pixel_size_mm)} nm"]
        )
        facts.append(["Of all dots", f"{record.rms_residual_px:.3f} px rms"])
    title = "A blob off the grid" if dot.col is None else f"Dot in column {dot.col}, row {dot.row}"
    return {"title": title, "facts": facts, "basis": basis}


def _lines(look: Look, line: int = 0) -> tuple[CheckedLines, Floats]:
    if look.lines is None or look.grey is None or not 0 <= line < len(look.lines.numbers):
        raise InputError("There is no such graduation in this frame.")
    return look.lines, look.grey


def line_facts(look: Look, line: int) -> dict[str, Any]:
    lines, grey = _lines(look, line)
    profile, clean = line_profile(grey, lines.found, line), lines.clean[line]
    series = [
        Series("pixels", profile.offsets_px.round(3), profile.levels),
        Series("fit", profile.offsets_px.round(3), profile.fitted, "line"),
    ]
    caption = "The grey levels across the line, with the fit."
    facts = [
        ["Width, blur", f"{profile.width_px:.2f} px, {profile.blur_px:.2f} px"],
        ["Clean strips", f"{clean.sum()} of {len(clean)}" + ("" if lines.measured[line] else ": too few to measure")],
    ]
    plot = Plot(series, "from the centre / px", "grey level", caption, height_px=PROFILE_HEIGHT_PX)
    return {"facts": facts, "plot": plot.described() if len(profile.levels) else None}


def first_number(job: JobFolder, watcher: Watcher, frame: Frame, folder: Folder) -> int | None:
    """The number of the frame's first whole line, before `zero`; None where only a run can tell."""
    source, summary = folder.method.source, folder.summary(frame)
    if not source.counts or summary is None or summary.first is None:
        return None
    if not source.many_fields:
        return 0
    plan = plan_of(job, source)
    places = {each: place for each in folder.frames if each.steady and plan and (place := plan.place_of(each))}
    if frame not in places:
        return None
    start = list(places)[first_field(summary.first, np.array(list(places.values())))]
    first = (folder.summary(start) or watcher.look(start, folder, keep=False).summary).first
    moved = np.subtract(places[frame], places[start])
    return None if first is None else lines_before(first, summary.first, moved, folder.method.options.pitch)


def continues_section(folder: Folder, look: Look) -> bool:
    """Whether a run takes this field's section from the alignment lines of others."""
    elsewhere = any(summary and summary.shows_axis for summary in map(folder.summary, folder.frames))
    return folder.method.source.many_fields and elsewhere and not look.summary.shows_axis


def _of_scale(watcher: Watcher, number: int) -> tuple[Frame, Folder, Look]:
    frame, folder = watcher.find(number)
    if folder.method.source.part == "target":
        raise InputError("Choose this in a frame of the scale.")
    return frame, folder, watcher.look(frame, folder)


def zero_at(job: JobFolder, watcher: Watcher, number: int, line: int) -> dict[str, str]:
    """The setting, as it would be typed, that makes the `line`-th line of a frame graduation 0."""
    frame, folder, look = _of_scale(watcher, number)
    lines, first = _lines(look, line)[0], first_number(job, watcher, frame, folder)
    if first is None:
        raise InputError("Only a run can number these lines. Use a frame of the first run, with its position.")
    return {f"{folder.method.source.part}.zero": str(first + lines.numbers[line])}


def two_points(sent: Any) -> Floats:
    return np.asarray_chkfinite(sent, dtype=float).reshape(2, 2)


def dragged(watcher: Watcher, number: int, tool: str, points: Floats) -> dict[str, str]:
    """The settings, as they would be typed, of the region or the section between two `points` (u, v)."""
    _, folder, look = _of_scale(watcher, number)
    part = folder.method.source.part
    if tool == "section":
        # The frame may be refused for the very section that this replaces.
        if look.grey is None:
            raise InputError("Choose the section in a frame that can be read.")
        if look.lines and continues_section(folder, look):
            raise InputError("Drag the section in a field that shows the alignment lines: it counts from them.")
        length, offset = section_between(look.grey, folder.method.setup_for(look.grey), points)
        offset *= -1 if folder.method.source.turned else 1
        return {f"{part}.section": f"{1000 * length:.5g} um", f"{part}.section_offset": f"{1000 * offset:.5g} um"}
    # A pixel reaches half a unit to each side of its coordinates.
    corners = np.clip(np.rint(np.sort(points, axis=0) + 0.5), 0, look.summary.size or 0).astype(int)
    if np.ptp(corners, axis=0).min() < MIN_SIDE_PX:
        raise InputError(f"Drag from one corner of the region to the opposite one, over {MIN_SIDE_PX} pixels or more.")
    return {f"{part}.region": ", ".join(map(str, corners.ravel()))}
