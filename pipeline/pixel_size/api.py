"""The public function that takes the pixel size from a micrometer."""

from collections.abc import Sequence

from pipeline.declaration import documented
from pipeline.optical.options import DEFAULT_COVERAGE, DEFAULT_SEED, DEFAULT_TRIALS
from pipeline.pixel_size.options import MicrometerInputs, MonteCarlo, PixelSizeOptions
from pipeline.pixel_size.result import PixelSizeResult
from pipeline.readers.frames import FrameSource
from stages.exposures import Progress, no_progress


@documented(MicrometerInputs, PixelSizeOptions, MonteCarlo)
def measure_pixel_size(
    images: FrameSource,
    pitch: str,
    *,
    pitch_uncertainty: str | None = None,
    region: Sequence[int] | str | None = None,
    polarity: str = "auto",
    direction: float | str | None = None,
    channel: str | None = None,
    dark: FrameSource | None = None,
    flat: FrameSource | None = None,
    trials: int | str = DEFAULT_TRIALS,
    seed: int = DEFAULT_SEED,
    coverage: float = DEFAULT_COVERAGE,
    digits: int | None = None,
    progress: Progress = no_progress,
) -> PixelSizeResult:
    """Take the size of a pixel from frames of a stage micrometer, all of one place.

    Nothing is written until the result is saved.

    Parameters
    ----------
    {options}
    progress : function of (label, done, total)
        Called as the work goes on.

    Returns
    -------
    PixelSizeResult
        The size along the micrometer, with its uncertainty and its variation across the field.

    Raises
    ------
    InputError
        If an option or a frame is refused, or fewer than three lines are measured.

    Examples
    --------
    >>> from opticmm import measure_pixel_size
    >>> size = measure_pixel_size("job/scale", "0.1 mm", pitch_uncertainty="10 nm", trials=1000).record
    >>> round(1000 * size.pixel_size_mm, 2), size.standard_uncertainty_mm < 0.005 * size.pixel_size_mm
    (0.99, True)
    """
    from pipeline.pixel_size.sizing import measure_pixel_size_from

    values = {
        "images": images,
        "pitch": pitch,
        "pitch_uncertainty": pitch_uncertainty,
        "region": region,
        "polarity": polarity,
        "direction": direction,
        "channel": channel,
        "dark": dark,
        "flat": flat,
        "trials": trials,
        "seed": seed,
        "coverage": coverage,
        "digits": digits,
    }
    return measure_pixel_size_from(values, progress)
