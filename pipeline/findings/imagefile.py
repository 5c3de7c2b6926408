"""The words for what the reader of image files finds."""

from pipeline.findings.templates import Wording
from pipeline.readers.codes import ImageFileCode as C

WORDING: Wording = {
    C.IDENTICAL_FRAMES: "Identical copies were left out, as they would fake repeatability: {frames} (the same as "
    "{originals}).",
    C.LOSSY_FRAMES: "JPEG is lossy and can shift edges: {frames}. Save frames as PNG, BMP or lossless TIFF.",
    C.FILES_PASSED_OVER: "Passed over, because only BMP, TIFF, PNG, GIF or JPEG files are read: {files}.",
}
