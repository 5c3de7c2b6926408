"""Whether the camera has changed between two saved calibrations."""

from dataclasses import asdict
from pathlib import Path

from calibration.errors import InputError
from pipeline.optical.calibration_result import load_calibration
from pipeline.optical.footage import size_text
from pipeline.report.numbers import nanometres
from stages.camera.comparison import CameraChange, Difference, camera_change


def compare_calibrations(earlier: Path, later: Path) -> tuple[CameraChange, list[str]]:
    """The comparison, and the sentences that state it."""
    one, other = load_calibration(earlier), load_calibration(later)
    if one.record.image_size != other.record.image_size:
        raise InputError(
            f"{earlier} is for {size_text(one.record.image_size)} and {later} for "
            f"{size_text(other.record.image_size)}. Compare calibrations of one camera."
        )
    change = camera_change(one._camera, other._camera)
    sentences = _sentences(change)
    unstated = [
        str(path)
        for path, record in ((earlier, one.record), (later, other.record))
        if record.length_standard == "target"
        and (record.target.stated_dot_uncertainty_mm is None or record.target.dot_errors == "independent")
    ]
    if change.changed and unstated:
        sentences.append(
            f"A slow error of the target could look the same: none that is unseen is counted in "
            f"{' or '.join(unstated)}. Calibrate with --dot-tolerance, and dot errors that may be smooth."
        )
    return change, sentences


def figures_of(change: CameraChange) -> dict[str, object]:
    """What --json prints."""
    parts = change.parts
    return asdict(change) | {
        **{name: asdict(part) | {"changed": part.changed} for name, part in parts.items()},
        "chi_square": sum(part.chi_square for part in parts.values()),
        "dof": sum(part.dof for part in parts.values()),
        "chance": change.chance,
        "changed": change.changed,
    }


def _sentences(change: CameraChange) -> list[str]:
    parts = change.parts
    changed = " and ".join(name for name, part in parts.items() if part.changed)
    distance, zoom = f"{change.distance_mm:g} mm", change.magnification.on_distance_mm
    effects = {
        "magnification": f"{100 * zoom / change.distance_mm:+.2g} %, so {distance} reads "
        f"{nanometres(abs(zoom))} nm too {'long' if zoom > 0 else 'short'}",
        "aspect": f"up to {nanometres(change.aspect.on_distance_mm)} nm on {distance}, by its direction",
    }
    if change.distortion:
        effects["distortion"] = f"up to {nanometres(change.distortion.on_distance_mm)} nm on a distance, by its place"
    sentences = [
        f"The camera has changed in {changed}, beyond the two calibrations' uncertainty."
        if changed
        else "The camera has not changed beyond the two calibrations' uncertainty.",
        f"Measured now with the earlier calibration, in the {100 * change.common_share:.0f} % of the frame that both "
        "cover:",
        *(f"  {name}: {effects[name]} {_verdict(part)}" for name, part in parts.items()),
    ]
    if change.aspect.changed:
        sentences.append("A target that was tilted differently changes the aspect too; --pixel-aspect removes that.")
    if not changed:
        sentences.append(
            "The two are taken as independent. If both saw the same dots in the same places, a smaller change goes "
            "unseen."
        )
    return sentences


def _verdict(part: Difference) -> str:
    chance = "p < 0.0001" if part.chance < 1e-4 else f"p = {part.chance:.2g}"
    return f"(u = {nanometres(part.uncertainty_mm)} nm, {chance}){': beyond chance' * part.changed}"
