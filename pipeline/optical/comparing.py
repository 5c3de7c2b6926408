"""Whether the camera has changed between two saved calibrations."""

from pathlib import Path

from calibration.camera_checks import CameraChange, camera_change
from calibration.errors import InputError
from pipeline.optical.calibration_result import load_calibration
from pipeline.optical.footage import size_text
from pipeline.report.tables import nanometres


def compare_calibrations(earlier: Path, later: Path) -> tuple[CameraChange, list[str]]:
    """The comparison, and the sentences that state it."""
    one, other = load_calibration(earlier), load_calibration(later)
    if one.record.image_size != other.record.image_size:
        raise InputError(
            f"{earlier} is for {size_text(one.record.image_size)} and {later} for "
            f"{size_text(other.record.image_size)}. Compare calibrations of one camera."
        )
    change = camera_change(one._camera.uncertainty, other._camera.uncertainty)
    return change, [
        f"The camera has {'changed' if change.changed else 'not changed'} beyond the two calibrations' uncertainty "
        f"(chi-square {change.chi_square:.4g} with {change.dof} degrees of freedom, p = {change.chance:.2g}).",
        f"The largest difference over the field is {nanometres(change.largest_mm)} nm, where its standard "
        f"uncertainty is {nanometres(change.uncertainty_there_mm)} nm.",
        "The two are taken as independent. If both saw the same dots in the same places, a smaller change goes unseen.",
    ]
