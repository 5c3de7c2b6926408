import pytest

from calibration.errors import InputError
from pipeline.findings import words
from pipeline.readers.certified_dots import read_certified_dots
from pipeline.readers.reference import Reference, read_reference


@pytest.fixture
def table(tmp_path):
    def saved(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "index,reference_mm,U_mm\n2,0.19997,0.00008",
        "Index,Value_mm,u_mm\n2,0.19997,0.00004",
        "index,value_um,standard_uncertainty_nm\n2,199.97,40",
        "index,estimate_mm,u_c (um)\n2,0.19997,0.04",
        "index,distance_mm,U_um,u_um\n2,0.19997,0.08,0.04",
        "Line No.;Length / mm;U95 / µm\n2;0,19997;±0,08",
        "nominal_mm,deviation_um,U_um,k\n0.2,-0.03,0.12,3",
        "nominal_um,measured_mm,U (k=1) [um]\n200,0.19997,0.04",
        "nominal_mm;error (µm);U (µm, k = 2,5)\n0,2;−0,03;0,1",
        "Position (mm),Deviation (nm),Expanded uncertainty (nm)\n0.2,-30,80",
        "k,position_mm,U_um\n2,0.19997,0.08",
        "index,nominal_mm,value_mm,deviation_um,U_um\n2,0.2,0.2000,-0.03,0.08",
        "nominal,reference,U\n0.2 mm,199.97 µm,80 nm",
        "Certificate 17\nNominal Position (mm),Measured Valued (mm),Deviation from Nominal Position (µm),"
        "Expanded Uncertainty (k = 2) (µm)\n0,0.00000,0.00,0.08\n0.2,0.19997,-0.03,0.08",
    ],
)
def test_the_ways_that_laboratories_write_a_reference(table, text):
    references = read_reference(table(text), 0.1)
    assert references[2].value_mm == pytest.approx(0.19997, abs=1e-15)
    assert references[2].expanded_uncertainty_mm == pytest.approx(0.00008, abs=1e-15)
    assert references.findings == []


@pytest.mark.parametrize("header", ["index,value_mm,u_um", "INDEX,VALUE_MM,U_UM", "Index,Value_mm,Uncertainty_um"])
def test_an_unclear_uncertainty_is_taken_as_the_smaller_with_a_warning(table, header):
    references = read_reference(table(f"{header}\n1,0.1,0.5"), 0.1)
    assert references == {1: Reference(0.1, 0.0005)}
    assert "taken as expanded" in words(references.findings[0])


def test_gaps_and_negative_indices(table):
    references = read_reference(table("index,value_mm,U_um\n-1,-0.1001,\n0,,\n1,,\n2,0.2,1"), 0.1)
    assert references == {-1: Reference(-0.1001, None), 2: Reference(0.2, 0.001)}
    assert list(map(words, references.findings)) == ["table.csv has no value for graduation 1."]


def test_the_nominal_value_outranks_a_running_number(table):
    references = read_reference(table("No,nominal_mm,value_mm\n1,0.5,0.5001\n2,1.0,1.0002"), 0.1)
    assert references == {5: Reference(0.5001, None), 10: Reference(1.0002, None)}
    assert "placed by" in words(references.findings[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index,value_mm\n1,0\n2,0.1", "row 2.*index 0"),
        ("index,value_mm\n1,100.03", "Check the unit"),
        ("index,value\n1,0.1", "no unit"),
        ("index,value_mm\n1,0.1\n1,0.1001", "row 3.*twice"),
        ("index,value_mm\n1.5,0.15", "whole number"),
        ("index,value_mm\n0,0.001\n1,0.101", "not zero at graduation 0"),
        ("nominal_mm,value_mm\n0.15,0.15", "no multiple of the pitch"),
        ("nominal_mm,value_mm,deviation_um\n0.1,0.10003,-0.03", "minus the nominal"),
        ("nominal_mm,correction_um\n0.1,0.03", "opposite sign"),
        ("value_mm,U_um\n0.1,0.03", "index or nominal"),
        ("index,measured_mm,estimate_mm\n1,0.1,0.1001", "Keep one"),
        ("index,value_mm,U_um\n1,0.1,-1", "negative"),
        ("index,value_mm,U_um,k\n1,0.1,1,95", "no coverage factor"),
    ],
)
def test_a_doubtful_reference_is_refused(table, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_reference(table(text), 0.1)


@pytest.mark.parametrize(
    "text",
    [
        "Target 7\nDot;X (µm);Y (µm)\n1;0;0\n2;125,5;−0,5",
        "x_mm,y_mm,x_certified_mm,y_certified_mm\n0,0,0,0\n0.125,0,0.1255,-0.0005",
    ],
)
def test_certified_dots(table, text):
    assert read_certified_dots(table(text))[0].tolist() == [[0, 0], [0.1255, -0.0005]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_mm,y_mm\n0,0\n1,0\n0,0", "rows 2 and 4"),
        ("x_mm,y_mm,dx_um,dy_um\n0,0,1,1", "only the nominal place"),
        ("x,y\n0,1", "no unit"),
    ],
)
def test_doubtful_certified_dots_are_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        read_certified_dots(table(text))
