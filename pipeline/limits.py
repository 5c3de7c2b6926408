"""The largest inputs that are taken. Each is checked before the memory for it is spent."""

from calibration.errors import InputError

# Above the largest industrial sensors (151 megapixels); one such frame is 640 MB as 32-bit numbers.
MAX_PIXELS = 160_000_000
MAX_FRAMES = 20_000
MAX_OPTICAL_TRIALS = 2_000_000
# Reading a table takes about five times its size in memory.
MAX_TABLE_ROWS = 10_000_000
MAX_TABLE_BYTES = 500_000_000
# Above the trials of the longest scale, one distance a column.
MAX_TABLE_COLUMNS = 5_000
# A workbook takes 32 bytes for each cell of a sheet's rectangle, filled or not.
MAX_WORKBOOK_CELLS = 50_000_000
MAX_SETTINGS_BYTES = 5_000_000


def check_pixel_count(name: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{name} is {width} x {height} pixels; the limit is {MAX_PIXELS // 10**6} megapixels a frame. "
            "Give the camera's single frames, not a stitched picture."
        )


def check_frame_count(name: str, count: int) -> None:
    if count > MAX_FRAMES:
        raise InputError(f"{name} holds more than {MAX_FRAMES} frames, which is the limit. Give fewer frames.")


def check_row_count(name: str, count: int) -> None:
    if count > MAX_TABLE_ROWS:
        raise InputError(f"{name} has more than {MAX_TABLE_ROWS} rows, which is the limit. Give fewer rows.")


def check_column_count(name: str, count: int) -> None:
    if count > MAX_TABLE_COLUMNS:
        raise InputError(
            f"{name} has {count} columns; the limit is {MAX_TABLE_COLUMNS}. "
            "Give one variable a column and one reading a row: the table may be transposed."
        )


def check_cell_count(name: str, count: int) -> None:
    if count > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet that spans {count} cells; the limit is {MAX_WORKBOOK_CELLS}. "
            "Delete stray cells far from the table, or save it as CSV."
        )


def check_table_bytes(name: str, count: int) -> None:
    if count > MAX_TABLE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_TABLE_BYTES / 1e6:g} MB. Give fewer rows.")


def check_trial_count(trials: int, maximum: int) -> None:
    """`maximum` is the caller's, because the memory that a trial takes depends on the model."""
    if trials < 1:
        raise InputError(f"The number of trials must be positive, not {trials}.")
    if trials > maximum:
        raise InputError(f"{trials} trials are more than the limit of {maximum}. Use {maximum} or fewer.")
