"""What a table of reference values means: its numbering, its sign, its intervals; and certificates as references."""

import pytest

from pipeline import InputError
from pipeline.findings import words
from pipeline.readers.certified_dots import read_certified_dots
from pipeline.readers.reference import read_reference
from pipeline.readers.reference_columns import Reading

TRUTH = {1: 0.10002, 2: 0.19997, 3: 0.30005}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, **reading):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return read_reference(tmp_path / "table.csv", 0.1, Reading(**reading))

    return saved_and_read


def values(references):
    return pytest.approx({index: each.value_mm for index, each in references.items() if index}, abs=1e-13)


def table(header, cells=(0.02, -0.03, 0.05), first=1):
    return f"Line,{header},U (µm)\n" + "".join(f"{n},{cell},0.1\n" for n, cell in enumerate(cells, first))


REVERSED, STEPS = (-0.02, 0.03, -0.05), (0.02, -0.05, 0.08)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (table("Deviation (µm)"), {}),
        (table("Cumulative pitch error (µm)"), {}),
        (table("Error (µm)").replace("U (µm)", "U(l) / nm"), {}),
        (table("Abweichung Ist-Soll / µm"), {}),
        (table("Error of measured length from nominal at 20 °C (µm)"), {}),
        (table("Error (nominal value − measured value) [µm]", REVERSED), {}),
        (table("nominal_minus_actual_um", REVERSED), {}),
        (table("Correction (µm)", REVERSED), {"sign": "nominal-measured"}),
        (table("Pitch error (µm)"), {"meaning": "deviation"}),
        (table("偏差（µm）"), {"column": "偏差", "meaning": "deviation"}),
        (table("Deviation (µm)", (0, 0.02, -0.03, 0.05)), {"zero": 1}),
        (table("Distance (mm)", (0, *TRUTH.values())), {"zero": 1}),
        ("Line,MPE (µm),Pitch error (µm),Error (µm)\n1,1,0.02,0.02\n2,1,-0.05,-0.03\n3,1,0.08,0.05", {}),
        ("Line,Error 2024 (µm),Error 2025 (µm)\n1,0,0.02\n2,0,-0.03\n3,0,0.05", {"column": "Error 2025"}),
    ],
)
def test_what_is_said_is_understood_without_a_warning(read, text, reading):
    references = read(text, **reading)
    assert (TRUTH, references.findings) == (values(references), [])


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        (table("Deviation (µm)", (0, 0.02, -0.03, 0.05)), {}, "numbered from 1"),
        (table("Deviation (µm)", ("", 0.02, -0.03, 0.05)), {}, "numbered from 1"),
        (table("Residual error (µm)"), {}, '"Residual error (µm)" was read as the deviation'),
        (table("Deviation from mean (µm)"), {}, "not understood: from mean"),
        (table("Difference of nominal and measured (µm)"), {}, "measured minus nominal, but its header is ambiguous"),
        ("Deviation = nominal - measured\n" + table("Deviation (µm)", REVERSED), {}, "was reversed"),
        (table("Pitch error (µm)", STEPS), {"meaning": "interval-deviation"}, "were summed"),
        (table("Pitch error (µm)", (0, *STEPS), 0), {"meaning": "interval-deviation"}, "were summed"),
        (table("Spacing (µm)", (100.02, 99.95, 100.08)), {"meaning": "interval"}, "were summed"),
    ],
)
def test_what_is_assumed_is_said(read, text, reading, message):
    references = read(text, **reading)
    assert values(references) == TRUTH
    assert message in words(*references.findings)


def test_a_first_zero_among_many_is_not_taken_for_graduation_zero(read):
    text = table("Deviation (µm)", (0, 0, 0.1, 0))
    assert (sorted(read(text)), read(text).findings[0].code) == ([1, 2, 3, 4], "reference_may_count_from_one")
    assert read(text, zero=0).findings == []


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        (table("Pitch error (µm)"), {}, '"Pitch error .*--reference-meaning'),
        (table("Error between adjacent lines (µm)"), {}, "each interval"),
        (table("Max permissible error (µm)"), {}, '"Max permissible error .* is a tolerance'),
        (table("Line-to-line error (µm)"), {}, "each interval"),
        ("Line,Nominal pitch (mm),Error (µm)\n1,0.1,0.02\n2,0.1,0.01", {}, "listed twice"),
        (table("Allowed deviation ± (µm)"), {}, "is a tolerance"),
        (table("Correction (µm)"), {"column": "Correction"}, "--reference-sign"),
        (table("q (µm)"), {"column": "q"}, "--reference-meaning"),
        (table("Error (µm)"), {"column": "Eror"}, 'Did you mean "Error'),
        (table("Error (µm)"), {"zero": 9}, "no value for its graduation 9"),
        ("Line,Pitch error (µm)\n1,0.1\n3,0.1", {"meaning": "interval-deviation"}, "without a gap"),
        (table("Pitch error (µm)", first=0), {"meaning": "interval-deviation"}, "at which it ends"),
    ],
)
def test_what_cannot_be_known_is_refused(read, text, reading, message):
    with pytest.raises(InputError, match=message):
        read(text, **reading)


def test_negative_graduations(read):
    truth = {-2: -0.20003, -1: -0.09998, 1: 0.10005}
    for references in (
        read("Line,Nominal (mm),Error (µm)\n−2,−0.2,−0.03\n−1,−0.1,0.02\n0,0,0\n1,0.1,0.05"),
        read(table("Pitch error (µm)", (0.05, -0.02, 0.05), -1), meaning="interval-deviation"),
        read(table("Error (µm)", (0.05, 0.03, 0.08)), zero=2),
        read(table("Error (µm)", (0, 0.05, 0.03, 0.08)), zero=3),
        read(table("Distance (mm)", (0, 0.10005, 0.20003, 0.30008), 0), zero=2),
    ):
        assert values(references) == truth
        assert {finding.code for finding in references.findings} <= {
            "reference_intervals_summed",
            "reference_zero_moved",
        }


def test_a_table_that_seems_to_count_from_the_first_line(read):
    references = read(table("Error (µm)"))
    assert "--reference-zero 2" in words(*references.findings_for([-2, -1, 1]))
    assert references.findings_for([-1, 1, 2, 3]) == references.findings_for([1, 2]) == []


def test_a_further_column_of_certified_dots_is_named(tmp_path):
    (tmp_path / "dots.csv").write_text("x_mm,y_mm,x_offset_um,U_x_um\n0,0,1,1\n1,0,2,1\n")
    assert 'not "x_offset_um"' in words(*read_certified_dots(tmp_path / "dots.csv")[1])


def certificate(*data, prolog=""):
    results = "".join(f"<d:result><d:data>{each}</d:data></d:result>" for each in data)
    return (
        f'<?xml version="1.0"?>{prolog}<d:digitalCalibrationCertificate xmlns:d="https://ptb.de/dcc" '
        f'xmlns="https://ptb.de/si"><d:results>{results}</d:results></d:digitalCalibrationCertificate>'
    )


def quantity(kind, content, name=""):
    return f'<d:quantity refType="{kind}"><d:name><d:content>{name}</d:content></d:name>{content}</d:quantity>'


def real(value, unit, more=""):
    return f"<real><value>{value}</value><unit>{unit}</unit>{more}</real>"


def reals(numbers, unit, more=""):
    lists = f"<valueXMLList>{numbers}</valueXMLList><unitXMLList>{unit}</unitXMLList>"
    return f"<realListXMLList>{lists}{more}</realListXMLList>"


MM, UM = r"\milli\metre", r"\micro\metre"
NOMINAL = quantity("basic_nominalValue", reals("0.1 0.2 0.3", MM))
OLD_U = (
    "<expandedUncXMLList><uncertaintyXMLList>0.15</uncertaintyXMLList>"
    "<coverageFactorXMLList>3</coverageFactorXMLList></expandedUncXMLList>"
)
NEW_U = (
    "<measurementUncertaintyUnivariateXMLList><expandedMUXMLList><valueExpandedMUXMLList>1e-7 1.5e-7 1.25e-7"
    "</valueExpandedMUXMLList><coverageFactorXMLList>2 3 2.5</coverageFactorXMLList></expandedMUXMLList>"
    "</measurementUncertaintyUnivariateXMLList>"
)
INTERVAL = "<coverageInterval><standardUnc>0.05</standardUnc><intervalMin>0</intervalMin></coverageInterval>"
ERRORS = quantity("basic_measurementError", reals("0.02 -0.03 0.05", UM, OLD_U))
METRES = reals("1.0002e-4 1.9997e-4 3.0005e-4", r"\metre", NEW_U)
CERTIFICATES = {
    "errors": [f"<d:list>{NOMINAL}{ERRORS}</d:list>"],
    "hybrid": [NOMINAL + quantity("basic_measuredValue", f"<hybrid>{reals('1 2 3', 'inch')}{METRES}</hybrid>")],
    "scale as instrument": [
        quantity("basic_referenceValue", METRES)
        + quantity("basic_measuredValue", reals("0.1 0.2 0.3", MM))
        + quantity("basic_measurementError", reals("-0.02 0.03 -0.05", UM))
    ],
    "a result a line": [
        quantity("", real(n / 10, MM), "Nominal length") + quantity("", real(value, UM, INTERVAL), "Measured length")
        for n, value in enumerate((100.02, 199.97, 300.05), 1)
    ],
    "named sign": [
        NOMINAL + quantity("", reals("-0.02 0.03 -0.05", UM, OLD_U), "Deviation (nominal minus measured)"),
        quantity("basic_measuredValue", real(293, r"\kelvin")),
    ],
}


@pytest.mark.parametrize("kind", CERTIFICATES)
def test_the_forms_of_a_digital_certificate(read, kind):
    references = read(certificate(*CERTIFICATES[kind]))
    assert (TRUTH, references.findings) == (values(references), [])
    assert [each.expanded_uncertainty_mm for each in references.values()] == pytest.approx([1e-4] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (certificate(NOMINAL + ERRORS, NOMINAL + ERRORS), "listed twice"),
        (certificate(NOMINAL + ERRORS.replace("0.02 ", "")), "differ in length"),
        (certificate(NOMINAL + ERRORS.replace("0.02", "NaN")), "not a finite number"),
        (certificate(NOMINAL + ERRORS.replace("0.02", "0,02")), "malformed"),
        (certificate(NOMINAL + ERRORS.replace(UM, r"\kelvin")), "holds no distances"),
        (certificate(NOMINAL + ERRORS)[:-9], "damaged"),
        ('<?xml version="1.0"?><html/>', "no Digital Calibration Certificate"),
        ("%PDF-1.7", "XML file"),
    ],
    ids=range(8),
)
def test_a_doubtful_certificate_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(text)


def test_no_entity_is_resolved(read, tmp_path):
    (tmp_path / "value.txt").write_text("0.02")
    prolog = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{(tmp_path / "value.txt").as_uri()}">]>'
    with pytest.raises(InputError, match="DOCTYPE"):
        read(certificate(NOMINAL + ERRORS.replace("0.02", "&e;"), prolog=prolog))
