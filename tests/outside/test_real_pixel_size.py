import pytest

from pipeline import InputError, measure_pixel_size


def test_the_pixel_size_is_the_one_that_the_photographs_author_found(data):
    photograph = data / "real/scales/BX61-10X-1-AO-Micro-cal.tif"
    # The author used the same micrometer, so its pitch drops out. The file's own tag is 0.4 % off, and must not fit.
    record = measure_pixel_size(photograph, "10 um", pitch_uncertainty="0", trials=2000).record
    assert record.pixel_size_mm == pytest.approx(0.7300e-3, abs=record.standard_uncertainty_mm)
    assert record.standard_uncertainty_mm < 0.0012 * record.pixel_size_mm
    middle = min(record.across_field, key=lambda each: abs(each.place_px))
    assert middle.pixel_size_mm == pytest.approx(0.7300e-3, abs=0.0002e-3)


def test_a_chart_that_is_no_micrometer_is_refused_without_blaming_the_pitch(data):
    with pytest.raises(InputError, match=r"no one even row|No row"):
        measure_pixel_size(data / "real/wrong/navitar_calibration.tif", "10 um")
