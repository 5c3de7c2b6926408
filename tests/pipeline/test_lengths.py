from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.errors import InputError
from pipeline.readers.lengths import parse_length

UNITS = {
    "nm": "1e-6",
    "um": "1e-3",
    "\u00b5m": "1e-3",
    "\u03bcm": "1e-3",
    "mm": "1",
    "m": "1000",
    "in": "25.4",
}


@pytest.mark.parametrize(
    "text",
    [
        "125um",
        "125 \u00b5m",
        "125\u03bcm",
        "0,125 mm",
        ".125MM",
        " 125\u00a0µm ",
        "1.25e-4 m",
        "125 microns",
        "+125000nm",
    ],
)
def test_spellings_of_one_length_give_the_same_float(text):
    assert parse_length(text) == 0.125


@pytest.mark.parametrize("text", ["0", "0mm", "0,0 µm", "-0 mm"])
def test_zero_needs_no_unit(text):
    assert repr(parse_length(text)) == "0.0"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("125", "no unit"),
        ("-1mm", "negative"),
        ("−1 mm", "negative"),
        ("nan mm", "not a number"),
        ("inf mm", "not a number"),
        ("", "not a number"),
        ("1.2.3mm", "not a number"),
        ("1 000 um", "not a number"),
        ("1e999mm", "out of range"),
        ("1e-999mm", "out of range"),
        ("12 px", "unknown unit"),
        ("125 ?m", "unknown unit"),
        ("1,250 um", r"ambiguous.*1\.250um or 1250um"),
    ],
)
def test_refusals_name_the_setting_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"The pitch .*{cause}"):
        parse_length(text, "pitch")


@given(
    st.decimals(0, 10**6, places=4),
    st.sampled_from(sorted(UNITS)),
    st.sampled_from(".,"),
    st.sampled_from(["", " "]),
)
def test_any_typed_length_is_read_exactly(number, unit, mark, gap):
    assert parse_length(f"{number:f}".replace(".", mark) + gap + unit) == float(number * Decimal(UNITS[unit]))


@given(st.text() | st.text("0123456789.,eE+-− umµ", max_size=12))
def test_any_text_is_a_length_or_a_refusal(text):
    try:
        value = parse_length(text)
    except InputError:
        return
    assert 0 <= value < float("inf")
