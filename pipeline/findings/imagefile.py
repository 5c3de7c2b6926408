"""The words for what the reader of image files finds."""

from pipeline.findings.templates import Wording, listed
from pipeline.readers.codes import ImageFileCode as C

WORDING: Wording = {
    C.IDENTICAL_FRAMES: lambda frames, originals: (
        "Identical copies were left out, as they would fake repeatability: "
        + listed([f"{copy} (the same as {original})" for copy, original in zip(frames, originals, strict=True)])
        + "."
    ),
    C.LOSSY_FRAMES: "JPEG is lossy and can shift edges: {frames}. Save frames as PNG, BMP or lossless TIFF.",
    C.FILES_PASSED_OVER: "Passed over, because only BMP, TIFF, PNG, GIF or JPEG files are read: {files}.",
}
