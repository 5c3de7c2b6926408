"""Q[a, bL], the figures of the whole scale, the widths and the table at steps, on the certificate."""

import math
from decimal import Decimal

import pytest
from lxml import etree

from calibration.errors import InputError
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.job import SPECIMEN_LABORATORY, SPECIMEN_SECTION
from tests.pipeline.certificate.saved_results import (
    OVERALL,
    certify,
    distance,
    long_scale,
    measurement,
    save_job,
    widths,
)

UNEVEN = [
    distance(-30, -3.0002, 9e-5),
    distance(-1, -0.1, 2.04e-5),
    distance(1, 0.10001, 2e-5, 1.3, 2.9),
    distance(12, 1.19993, 4.3e-5),
]
CAPABILITY = '\n[capability]\nconstant = "90 nm"\nper_metre = "80 um"\n'
BARE_LABORATORY = SPECIMEN_LABORATORY.split("[capability]")[0]


def with_keys(keys, section=SPECIMEN_SECTION):
    return section.replace("[certificate]\n", f"[certificate]\n{keys}\n")


def text_of(results):
    from pypdf import PdfReader

    return " ".join(" ".join(page.extract_text().split()) for page in PdfReader(results / "certificate.pdf").pages)


def values_in_xml(results, name):
    path = f"//dcc:quantity[dcc:name/dcc:content = '{name}']/si:realListXMLList/si:valueXMLList/text()"
    return [each.split() for each in etree.parse(results / "certificate.xml").xpath(path, namespaces=NAMESPACES)]


@pytest.mark.parametrize("laboratory", [BARE_LABORATORY, BARE_LABORATORY + CAPABILITY])
def test_the_formula_is_below_no_printed_row_and_touches_one(laboratory, tmp_path):
    results = save_job(tmp_path, measurement(UNEVEN, overall=OVERALL), laboratory=laboratory)
    scale = certify(results).scale
    ratios = [
        math.hypot(scale.formula.a_mm, scale.formula.b * row.nominal_mm) / float(abs(end - row.deviation_mm.value))
        for row in scale.rows
        for end in row.deviation_mm.interval
    ]
    assert 1 <= min(ratios) < 1.03
    assert values_in_xml(results, "a") + values_in_xml(results, "b") == [
        [f"{scale.formula.a_mm:f}"],
        [f"{scale.formula.b:f}"],
    ]
    assert f"U ≤ Q[{scale.formula.a_mm.scaleb(3):f} µm, {scale.formula.b.scaleb(6):f} µm/m" in text_of(results)
    # 90 nm + 80 µm/m on the 0.3 mm between the largest error's lines.
    largest = scale.overall.largest_error_mm
    assert largest.expanded_uncertainty == Decimal("0.00012" if CAPABILITY in laboratory else "0.000081")


def test_the_overall_figures_stand_in_the_pdf_and_the_xml(tmp_path):
    results = save_job(tmp_path, measurement(overall=OVERALL), laboratory=BARE_LABORATORY)
    certify(results)
    text = text_of(results)
    assert "Largest error 0.402 µm (U = 0.081 µm), from graduation 1 to 4" in text
    assert "between 0.322 µm and 0.453 µm" in text
    assert values_in_xml(results, "Largest error between any two graduations") == [["0.000402"]]
    assert values_in_xml(results, "Mean length error, relative") == [["-0.0000123"]]
    assert values_in_xml(results, "Mean length error over 0.4 mm") == [["-0.00000494"]]


def test_a_table_at_steps_keeps_the_ends_and_a_failing_line_and_the_xml_keeps_all(tmp_path):
    rows = long_scale(73)
    rows[32] = distance(33, 3.31, 3e-5)
    record = measurement(rows, overall=OVERALL | {"table_step_mm": 5.0}, graduations=widths(74))
    results = save_job(tmp_path, record, section=with_keys('table_step = "2 mm"\nwidths = true'))
    scale = certify(results).scale
    assert (scale.listed, scale.conformity.verdict) == ([20, 33, 40, 60, 73], "fail")
    text = text_of(results)
    assert "lists 5 of the 73 distances, at steps of 2 mm" in text
    assert [f"{scale.rows[index - 1].distance_mm.value}" in text for index in (40, 41)] == [True, False]
    assert [len(values_in_xml(results, name)[0]) for name in ("Measured distance", "Width")] == [73, 74]
    assert "40 10.040 0.060 2.0" in text


@pytest.mark.parametrize(
    ("keys", "message"), [('table_step = "0.25 mm"', "whole number of pitches"), ("widths = true", "Measure again")]
)
def test_what_cannot_be_stated_is_refused(keys, message, tmp_path):
    record = measurement(graduations=[{"index": 0, "u_px": 1, "v_px": 1, "width_mm": 0.01}])
    with pytest.raises(InputError, match=message):
        certify(save_job(tmp_path, record, section=with_keys(keys)))
