"""A pixel size: its record and its trials, and saving them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from calibration.arrays import Floats
from pipeline.optical.saving import Unsaved, save_files
from pipeline.records.pixel_size import PixelSizeRecord

if TYPE_CHECKING:
    from stages.scale.fields import Field

RECORD_FILE = "pixel-size.json"


@dataclass(frozen=True)
class PixelSizeResult:
    """The size of a pixel along a micrometer.

    Attributes
    ----------
    record : PixelSizeRecord
        What pixel-size.json holds. `pixel_size_mm` and `standard_uncertainty_mm` are the figures for `measure`;
        `across_field` has the size from place to place.
    trials : array (trials,)
        Of the size at any one place between the end lines, in mm.

    Examples
    --------
    >>> from opticmm import measure_pixel_size
    >>> size = measure_pixel_size("job/scale", "0.1 mm", trials=1000)
    >>> size.trials.shape, len(size.record.lines)
    ((1000,), 5)
    """

    record: PixelSizeRecord
    trials: Floats = field(repr=False)
    _field: "Field" = field(repr=False)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write pixel-size.json and pixel-size.npz.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        report : bool
            Also write pixel-size-report.html, with the plot across the field.
        force : bool
            Replace an earlier pixel size.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the folder holds an earlier pixel size, or cannot be written to. Nothing is changed then.

        Examples
        --------
        >>> from opticmm import measure_pixel_size
        >>> size = measure_pixel_size("job/scale", "0.1 mm", trials=1000)
        >>> [path.name for path in size.save("lens-10x", report=False)][:2]
        ['pixel-size.json', 'pixel-size.npz']
        """
        unsaved = Unsaved(Path(folder))
        record = unsaved.add_record(RECORD_FILE, self.record, {"trials": self.trials})
        if report:
            from pipeline.report.pixel_size import pixel_size_page

            unsaved.files["pixel-size-report.html"] = pixel_size_page(record, self._field)
        return save_files(Path(folder), unsaved.files, force, unsaved.inputs)
