import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from calibration.camera_trials import Camera, CameraUncertainty
from calibration.errors import InputError
from calibration.scale.distances import scale_distances
from calibration.scale.observations import Observations
from pipeline import measure
from stages.exposures import Exposure
from stages.graduations import SectionRequest
from stages.graduations.codes import GraduationCode
from stages.graduations.numbering import number_lines
from stages.scale.fields import ScaleSetup, measure_field
from stages.scale.line_errors import line_errors
from stages.scale.runs import RunFrames, RunPreview, observed_run

MICROMETER = {
    "pitch": "14 um",
    "graduations": 29,
    "line_width": "4 um",
    "line_length": "90 um",
    "long_ticks": True,
    "alignment_spacing": "0",
}


def measured(made, frame=None, pitch=None, **setup):
    """The field as the true camera sees it, with its distances' errors and uncertainties in nm."""
    grey = (made.frame(0) if frame is None else frame).astype(np.float32)
    camera = made.optics.camera
    field = measure_field(
        [Exposure("frame", lambda: (grey, False))], ScaleSetup(camera, pitch or made.part.pitch_mm, **setup)
    )
    preview = RunPreview(RunFrames(field.exposures), [field.numbers], [field.positions[0]])
    observed = Observations(
        [observed_run(preview, [field], [field.numbers])], line_errors([field]), field.setup.pitch_mm
    )
    found = scale_distances(observed, Camera(CameraUncertainty(camera, [], np.zeros((0, 2)), ()), grey.shape[::-1]))
    errors = found.measurand.estimates - np.array(made.truth()["distances_mm"])[found.indices - 1]
    return field, 1e6 * errors, 1e6 * np.sqrt(sum(source.variances() for source in found.measurand.sources))


def turned_axes(angle_deg):
    """Each pixel's place across and along lines at this angle, from the middle of the frame."""
    v, u = np.mgrid[:800, :800] - 400.0
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return u * cos - v * sin, u * sin + v * cos


@pytest.mark.parametrize("angle", [0, 0.4, -30, 40, 44, 46, 90, 120])
@pytest.mark.parametrize("dark", [True, False])
def test_any_orientation_and_polarity(shoot, angle, dark):
    field, errors, _ = measured(shoot(camera={"dark_features": dark}, scale={"rotation_deg": angle}))
    assert field.section_rule == GraduationCode.SECTION_BETWEEN
    assert field.numbers.tolist() == [0, 1, 2, 3, 4]
    assert np.abs(errors).max() < 8
    np.testing.assert_allclose(field.lines.widths, 0.010, atol=5e-5)


def test_ticks_digits_and_a_missing_graduation_keep_the_numbering(shoot):
    made = shoot(scale=MICROMETER | {"missing": [1, 13, 14], "rotation_deg": 0})
    frame = made.frame(0)
    for u in (108, 250, 392):
        cv2.putText(frame, "1.1", (u, 140), cv2.FONT_HERSHEY_SIMPLEX, 1, 25, 3)
    field, errors, u = measured(made, frame)
    assert field.section_rule == GraduationCode.SECTION_COMMON
    assert field.numbers.tolist() == [n for n in range(29) if n not in (1, 13, 14)]
    assert np.abs(errors / u).max() < 3


def test_the_section_keeps_clear_of_a_crossing_line(shoot):
    made = shoot(scale={"alignment_spacing": "0", "rotation_deg": 0})
    frame = made.frame(0)
    frame[220:232] = 25
    field, errors, _ = measured(made, frame)
    assert field.section_rule == GraduationCode.SECTION_CLEAR
    assert np.abs(errors).max() < 4


def test_a_row_of_broad_lines_is_no_crossing_line(shoot):
    scale = {
        "pitch": "44 um",
        "graduations": 13,
        "line_width": "21 um",
        "line_length": "0.1 mm",
        "alignment_spacing": "0",
    }
    field, errors, _ = measured(shoot(scale=scale))
    assert (field.section_rule, len(errors)) == (GraduationCode.SECTION_COMMON, 12)


def test_a_scratch_between_graduations_is_passed_over(shoot):
    made = shoot(scale={"alignment_spacing": "0", "rotation_deg": 0})
    frame = made.frame(0)
    frame[60:420, 270:274] = 40
    field, errors, _ = measured(made, frame)
    assert np.abs(errors).max() < 4
    assert field.findings[0].code == "stray_lines"


def test_dust_on_an_edge_is_left_out(shoot):
    field, errors, u = measured(shoot(scale={"rotation_deg": 0, "dust_px": [(326, 236, 4)]}))
    assert np.abs(errors).max() < 8
    assert field.lines.spare[2] < field.lines.spare[0]
    assert u[1] > u[0]


def test_a_ragged_line_has_a_form_error_that_covers_it(shoot):
    made = shoot(scale={"alignment_spacing": "0", "rotation_deg": 0})
    v, u = np.indices((480, 640), dtype=np.float32)
    wobble = cv2.GaussianBlur(np.random.default_rng(1).normal(0, 15, (480, 640)), (0, 0), sigmaX=25, sigmaY=2)
    _, errors, uncertainty = measured(
        made, cv2.remap(made.frame(0), u + wobble.astype(np.float32), v, cv2.INTER_LANCZOS4)
    )
    assert uncertainty.min() > 30
    assert np.abs(errors / uncertainty).max() < 3


@pytest.mark.parametrize("angle", [0, 17, 40])
@pytest.mark.parametrize(("length", "grain"), [(50, 1.5), (50, 6), (280, 1.5)])
def test_every_faint_and_very_ragged_line_is_found(angle, length, grain):
    rng = np.random.default_rng(2)
    across, along = turned_axes(angle)
    rows = np.arange(-600, 600)
    wobble = gaussian_filter1d(rng.normal(size=(12, 2, len(rows))), grain)
    edges = 40 * (np.arange(12) - 5.5)[:, None, None] + [[-3], [3]] + 0.8 * wobble / wobble.std()
    inside = [[ndtr((across - np.interp(along, rows, edge)) / 1.2) for edge in line] for line in edges]
    ink = sum(odd - even for odd, even in inside) * ndtr(length / 2 - np.abs(along))
    record = measure(200 - 24 * ink + rng.normal(0, 1.5, ink.shape), "40 um", pixel_size="1 um", trials=1000).record
    centres_mm = edges[..., np.abs(rows) <= 500 * record.section.length_mm].mean((1, 2)) / 1000
    found = record.distances["trials"]
    assert [row.index for row in found] == list(range(1, 12))
    for row, true in zip(found, centres_mm[1:] - centres_mm[0], strict=True):
        assert abs(row.estimate_mm - true) < 3 * row.standard_uncertainty_mm


@pytest.mark.parametrize(
    ("angle", "offset"), [(-4.8, ["-62 um", "24 um"]), (4.2, ["-61 um", "-19 um"]), (-2.9, ["60.5 um", "27 um"])]
)
def test_a_graduation_that_slants_out_of_the_frame_does_not_move_the_section(shoot, angle, offset):
    field, _, _ = measured(shoot(scale={"graduations": 6, "rotation_deg": angle, "offset": offset}))
    assert (field.section_rule, len(field.numbers)) == (GraduationCode.SECTION_BETWEEN, 5)
    assert field.line_before_first == (offset[0] == "60.5 um")


def test_the_user_sets_the_section_and_the_region(shoot):
    made = shoot(scale={"rotation_deg": 0})
    field, errors, _ = measured(made, section=SectionRequest(60, 80), region=(0, 20, 470, 470))
    assert (field.section_rule, len(errors)) == (GraduationCode.SECTION_CHOSEN, 3)
    assert field.section_mm == pytest.approx(0.059, abs=0.001)
    np.testing.assert_allclose(field.anchors[:, 1], 239.5 - 80, atol=1.5)
    assert np.abs(errors).max() < 8
    with pytest.raises(InputError, match="reaches beyond"):
        measured(made, section=SectionRequest(400))


@pytest.mark.parametrize("pitch", [0.05, 0.09, 0.2, 0.01])
def test_a_spacing_that_contradicts_the_pitch_is_refused_with_the_spacing_found(shoot, pitch):
    with pytest.raises(InputError, match=r"5 lines found lie 0\.(1|0999)"):
        measured(shoot(scale={}), pitch=pitch)


@given(st.sets(st.integers(1, 28), max_size=10), st.floats(0.98, 1.02), st.floats(-50, 50))
def test_numbers_survive_gaps_and_a_slightly_wrong_scale(missing, scale, origin):
    numbers = np.array([n for n in range(30) if n not in missing])
    chosen, found = number_lines(origin + 0.1 * scale * numbers, 0.1)
    assert (chosen.tolist(), found.tolist()) == (list(range(len(numbers))), numbers.tolist())


def with_hair(frame, start, end, width):
    fine = np.zeros((480 * 4, 640 * 4), np.uint8)
    cv2.line(fine, *(np.rint(4 * np.array([start, end]) + 1.5).astype(int).tolist()), 255, 4 * width)
    cover = cv2.GaussianBlur(cv2.resize(fine, (640, 480), interpolation=cv2.INTER_AREA) / 255, (0, 0), 0.8)
    return frame * (1 - cover) + np.minimum(frame, 22) * cover


@pytest.mark.parametrize(
    ("start", "end", "width"),
    [((318, 0), (334, 480), 3), ((295, 0), (357, 480), 3), ((325, 60), (325, 420), 2), ((327, 238), (327, 242), 22)],
    ids=["hair at 2 degrees", "hair at 8 degrees", "hair along the edge", "large speck"],
)
def test_dirt_over_most_of_the_section_is_never_taken_for_the_line(shoot, start, end, width):
    made = shoot(scale={"rotation_deg": 0})
    field, errors, u = measured(made, with_hair(made.frame(0), start, end, width))
    assert np.abs(errors / u).max() < 3
    assert [2] in [finding.figures.get("graduations") for finding in field.findings]


@pytest.mark.parametrize(
    ("start", "end", "width"), [((15, 60), (15, 420), 2), ((25, 0), (5, 480), 9)], ids=["thin", "askew"]
)
def test_a_foreign_line_does_not_become_graduation_0(shoot, start, end, width):
    made = shoot(scale={"rotation_deg": 0})
    _, errors, _ = measured(made, with_hair(made.frame(0), start, end, width))
    assert len(errors) == 4
    assert np.abs(errors).max() < 8


def test_a_first_graduation_that_is_passed_over_is_reported(shoot):
    made = shoot(scale={"rotation_deg": 0, "alignment_spacing": "0"})
    frame = made.frame(0)
    frame[130:, 100:135] = frame[130:, 60:95]
    record = measure(frame, "0.1 mm", pixel_size="0.9855 um", trials=1000).record
    assert "graduation 0 is the one you mean" in record.warnings[0]


def soft_row(blurs, angle_deg=0):
    """Six lines 100 px apart and 20 px wide, each with its own blur; and each pixel's place across them."""
    across, along = turned_axes(angle_deg)
    ink = sum(
        ndtr((10 - np.abs(across - place)) / blur) * ndtr((120 - np.abs(along)) / blur)
        for place, blur in zip(100 * np.arange(6) - 200.3, blurs, strict=True)
    )
    return 200 - 170 * ink + np.random.default_rng(1).normal(0, 1.5, ink.shape), across


def assert_true_row(record):
    rows = record.distances["trials"]
    assert [row.index for row in rows] == [1, 2, 3, 4, 5]
    assert all(abs(row.estimate_mm - row.nominal_mm) < 2 * row.standard_uncertainty_mm for row in rows)


@pytest.mark.parametrize(("soft", "angle"), [(0, 0), (0, 40), (0, 90), (2, 0), (5, 0)])
def test_a_line_too_soft_for_the_global_thresholds_is_found_and_named(soft, angle):
    frame, _ = soft_row(np.where(np.arange(6) == soft, 7, 1), angle)
    record = measure(frame, "0.1 mm", pixel_size="1 um", trials=1000).record
    assert_true_row(record)
    assert f"line {soft} is far more blurred" in record.warnings[0]


@pytest.mark.parametrize("rim", [-310, -300, -290])
def test_the_rim_of_a_field_stop_is_not_taken_for_a_soft_line(rim):
    frame, across = soft_row([7, 1, 1, 1, 1, 1])
    record = measure(frame * ndtr((across - rim) / 12), "0.1 mm", pixel_size="1 um", trials=1000).record
    assert_true_row(record)
    assert round(record.graduations[0].u_px) == 200


def test_the_bias_of_a_crowded_end_line_is_in_the_uncertainty(shoot):
    crowded = MICROMETER | {"pitch": "8 um", "line_width": "3.5 um", "long_ticks": False}
    _, errors, u = measured(shoot(camera={"blur_px": 1.3}, scale=crowded))
    assert abs(errors[-1]) > 15
    assert np.abs(errors / u).max() < 2


@pytest.mark.parametrize(("blur", "dark"), [(0.45, True), (0.6, True), (3.0, False)])
def test_lines_too_narrow_to_show_their_width_are_still_measured(shoot, blur, dark):
    camera = {"blur_px": blur, "noise": 0, "bits": 16, "dark_features": dark, "height": 160}
    scale = {"pitch": "44 um", "graduations": 13, "line_width": "3.5 um", "line_length": "0.1 mm", "rotation_deg": 0}
    _, errors, u = measured(shoot(camera=camera, scale=scale | {"alignment_spacing": "0"}))
    assert len(errors) == 12
    assert np.abs(errors / u).max() < 2
