import cv2
import numpy as np
import pytest

from pipeline import InputError, calibrate, measure, read_image


def turned_and_dimmed(frame):
    """By 40 degrees on a larger canvas, in low contrast and under slanted light."""
    height, width = frame.shape
    side = int(np.hypot(height, width))
    warp = cv2.getRotationMatrix2D((width / 2, height / 2), 40, 1)
    warp[:, 2] += (side - width) / 2, (side - height) / 2
    turned = cv2.warpAffine(frame.astype(np.float32), warp, (side, side), flags=cv2.INTER_CUBIC)
    return (0.2 * turned + 60) * np.linspace(0.5, 1, side, dtype=np.float32)


@pytest.mark.parametrize(
    ("name", "dots", "pitch_px", "residual_px"),
    [
        ("dot_pattern_05.jpg", 4416, 15.18, 0.037),
        ("dot_pattern_01.jpg", 6450, 26.89, 0.059),
        ("dot_pattern_02.jpg", 1321, 62.47, 1.11),
        ("calibration_image.tif", 650, 32.65, 0.124),
        ("microscope_20_dots.png", 20, 118.74, 0.081),
        # Five whole columns of 42; the pitch is its author's 25.387 µm a pixel.
        ("250624_calibration_PIV_500micron.tif", 210, 500 / 25.387, None),
    ],
)
def test_real_targets(data, name, dots, pitch_px, residual_px):
    record = calibrate(data / "real/dots" / name, "1 mm", trials=1000).record
    used = [(dot.col, dot.row) for dot in record.views[0].dots if dot.used]
    assert len(set(used)) == len(used) >= 0.9 * dots
    assert 1 / record.parameters["kinv_11"].estimate == pytest.approx(pitch_px, rel=0.005)
    assert residual_px is None or record.rms_residual_px <= 1.2 * residual_px
    # The X-ray target is stitched in bands. The others are plain square grids, seen square-on.
    misleading = {"seams", "second_grid", "clutter", "cornered_marks", "diagonal_grid", "perspective", "many_outliers"}
    assert {each.code for each in record.findings} & misleading == ({"seams"} if "_02" in name else set())


@pytest.mark.parametrize(
    ("name", "lines", "pitch_px"),
    [
        ("BX61-10X-1-AO-Micro-cal.tif", 116, 13.71),
        ("BX61-10X-1-AO-Micro-cal-ori.png", 116, 13.71),
        ("MSP10x3.0E.JPG", 29, 247.3),
        ("CFMELWD40x0.9F.JPG", 8, 856),
        ("cal400.GIF", 19, 15.1),
    ],
)
def test_real_scales(data, name, lines, pitch_px):
    record = measure(data / "real/scales" / name, "10 um", pixel_size=f"{10 / pitch_px} um", trials=1000).record
    assert [line.index for line in record.graduations] == list(range(lines))
    gaps = np.diff([line.u_px for line in record.graduations])
    assert gaps.mean() == pytest.approx(pitch_px, rel=0.005)
    assert np.abs(gaps / pitch_px - 1).max() < 0.1


def test_real_images_turned_dimmed_and_unevenly_lit(data):
    target = calibrate(
        turned_and_dimmed(read_image(data / "real/dots/calibration_image.tif")), "1 mm", trials=1000
    ).record
    assert sum(dot.used for dot in target.views[0].dots) >= 0.9 * 650
    assert 1 / target.pixel_size_mm == pytest.approx(32.65, rel=0.005)
    frame = turned_and_dimmed(read_image(data / "real/scales/BX61-10X-1-AO-Micro-cal-ori.png"))
    scale = measure(frame, "10 um", pixel_size="0.73 um", trials=1000).record
    assert len(scale.graduations) == scale.graduations[-1].index + 1 >= 115


def test_wrong_images(data):
    wrong = data / "real/wrong"
    with pytest.raises(InputError, match="No square grid"):
        calibrate(wrong / "navitar_calibration.tif", "1 mm")
    with pytest.raises(InputError, match=r"6 whole dots are too few.*affine"):
        calibrate(wrong / "microscope_6_dots.png", "1 mm")
    assert calibrate(wrong / "microscope_6_dots.png", "1 mm", model="affine").record.rms_residual_px < 0.2
    warnings = calibrate(wrong / "strong_perspective.jpg", "1 mm", trials=1000).record.warnings
    assert any("does not suit" in warning for warning in warnings)
