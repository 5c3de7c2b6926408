"""The PDF, the XML and the JSON say the same, and say it as it was typed."""

import json
import re
from decimal import Decimal

import pytest
from lxml import etree
from PIL import Image
from pypdf import PdfReader

from pipeline.certificate.dcc_checks import faults
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.issue import gather_details, issue
from pipeline.certificate.job import SPECIMEN_LABORATORY, SPECIMEN_SECTION, find_section
from pipeline.records.certificate import CertificateRecord
from pipeline.records.store import load_record
from tests.pipeline.certificate.saved_results import (
    PARAMETERS,
    calibration,
    certify,
    distance,
    long_scale,
    measurement,
    save_job,
)

AWKWARD = ["Łódź", "A & B <x>", "#set", "$x$", "=1+1", "a--b 'c' \"d\" *e* _f_ @g // `h` \\i", "office"]


def pages(results):
    reader = PdfReader(results / "certificate.pdf")
    return [page.extract_text(extraction_mode="layout") for page in reader.pages]


def words(results):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(results / "certificate.pdf").pages).split())


def printed_rows(results, first=r"-?[1-9]\d*"):
    lines = "\n".join(pages(results)).replace("−", "-").splitlines()
    return [line.split() for line in lines if re.match(rf"\s*{first}\s+-?\d\S*\s+-?\d\S*\s", line)]


def saved(results):
    return json.loads((results / "certificate.json").read_text(encoding="utf-8"))


def listed(results, ref_type, name):
    tree = etree.parse(results / "certificate.xml")
    quantities = tree.findall(f".//dcc:quantity[@refType='basic_{ref_type}']", NAMESPACES)
    return [entry for each in quantities for entry in each.findtext(f".//{name}", None, NAMESPACES).split()]


@pytest.fixture(scope="module")
def example(tmp_path_factory, fixtures):
    results = save_job(tmp_path_factory.mktemp("example"), measurement())
    issue(gather_details(*find_section(results, fixtures / "certificate" / "details.toml")), results)
    return results


def test_the_figures_are_those_worked_by_hand(example):
    # Row 1: 2 × 0.265 µm is below the capability of 0.54 µm + 2 µm/m × 0.1 mm.
    assert [" ".join(row).replace(" †", "†") for row in printed_rows(example)] == [
        "1 0.1 0.10012 +0.12 0.55† 2.0 ±0.81 pass",
        "2 0.2 0.19965 -0.35 0.55 2.0 ±0.82 conditional pass",
        "3 0.3 0.30079 +0.79 0.88 2.0 ±0.83 conditional pass",
        "4 0.4 0.3990 -1.0 1.1 2.0 ±0.84 conditional fail",
    ]
    assert listed(example, "measurementError", "dcc:conformityXMLList") == [
        "pass",
        "conditionalPass",
        "conditionalPass",
        "conditionalFail",
    ]
    assert listed(example, "toleranceLimitLower", "si:valueXMLList")[0] == "-0.00081"


def test_every_figure_agrees_across_the_formats(tmp_path):
    results = save_job(tmp_path, measurement(long_scale(70)))
    certify(results)
    rows = saved(results)["scale"]["rows"]
    in_json = [
        [row["nominal_mm"], row["distance_mm"]["value"]]
        + [row["deviation_mm"][key] for key in ("value", "expanded_uncertainty", "coverage_factor")]
        for row in rows
    ]
    in_xml = zip(
        listed(results, "nominalValue", "si:valueXMLList"),
        listed(results, "measuredValue", "si:valueXMLList"),
        listed(results, "measurementError", "si:valueXMLList"),
        listed(results, "measuredValue", "si:valueExpandedMUXMLList"),
        listed(results, "measuredValue", "si:coverageFactorXMLList"),
        strict=True,
    )
    in_pdf = [[cell.rstrip("†") for cell in row if cell != "†"][1:6] for row in printed_rows(results)]
    assert len(in_json) == 70
    assert [list(row) for row in in_xml] == in_json
    for printed, stored in zip(in_pdf, in_json, strict=True):
        assert Decimal(printed[0]) == Decimal(stored[0])
        in_mm = [f"{Decimal(cell).scaleb(-3):f}" for cell in printed[2:4]]
        assert [printed[1], *in_mm, printed[4]] == stored[1:]


def test_an_asymmetric_result_is_given_by_its_interval(tmp_path):
    results = save_job(tmp_path, measurement([distance(-1, -0.1002, 3e-4), distance(1, 0.1003, 3e-4, 1.3, 2.2)]))
    certify(results)
    assert [row[:7] for row in printed_rows(results)] == [
        ["-1", "-0.1", "-0.10020", "-0.20", "0.60", "2.0", "±3"],
        ["1", "0.1", "0.10030", "+0.30", "-0.39", "/", "+0.66"],
    ]
    assert listed(results, "measuredValue", "si:intervalMinXMLList") == ["-0.10080", "0.09991"]
    assert listed(results, "measurementError", "si:intervalMaxXMLList") == ["0.00040", "0.00096"]
    assert saved(results)["scale"]["rows"][1]["distance_mm"]["interval"] == ["0.09991", "0.10096"]


def test_the_chosen_hypothesis_is_certified_against_nominal(tmp_path):
    chosen = distance(1, 0.1005, 3e-4) | {"reference_mm": 0.1004, "deviation_mm": 0.0001}
    distances = {"trials": [distance(1, 0.1001, 1e-4)], "normal": [chosen]}
    record = certify(save_job(tmp_path, measurement(distances=distances, hypothesis="normal")))
    assert str(record.scale.rows[0].deviation_mm.value) == "0.00050"
    assert "multivariate normal" in record.passages.uncertainty[0]


def test_the_capability_grows_with_the_coverage_probability(tmp_path):
    rows = [distance(1, 0.1, 1e-6, 2.58, 2.58)]
    record = certify(save_job(tmp_path, measurement(rows, coverage_probability=0.99)))
    assert str(record.scale.rows[0].distance_mm.expanded_uncertainty) == "0.000065"  # 50 nm × 2.576 / 2


def test_the_camera_agrees_across_the_formats(tmp_path):
    results = save_job(tmp_path, calibration())
    record = certify(results)
    stored = [row["result"] for row in saved(results)["camera"]["parameters"]]
    assert record.item.identification == "EXAMPLE-CMM-1"
    assert (stored[0]["value"], stored[0]["expanded_uncertainty"]) == ("0.0009801", "0.0000070")
    assert [row.name for row in record.camera.held] == ["s2"]
    assert str(record.camera.joint_coverage_factor) == "4.59"  # χ²(12) at 95 % is 21.03
    assert listed(results, "measuredValue", "si:valueXMLList") == [row["value"] for row in stored]
    covariance = etree.parse(results / "certificate.xml").findall(".//si:covarianceXMLList", NAMESPACES)
    assert float(covariance[1][0].text) == pytest.approx(-0.6 * 3.5e-6 * 2.4e-6, rel=1e-12, abs=0)
    assert listed(results, "measuredValue", "si:unitXMLList")[4:6] == [r"\milli\metre", r"\one"]

    printed = printed_rows(results, first=f"({'|'.join(PARAMETERS)})")[: len(stored)]
    for (_, value, expanded, unit, *_), row in zip(printed, stored, strict=True):
        power = re.match("10⁻([⁰¹²³⁴⁵⁶⁷⁸⁹]+)", unit)
        shift = -int(power[1].translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789"))) if power else 0
        assert [f"{Decimal(cell).scaleb(shift):f}" for cell in (value, expanded)] == [
            row["value"],
            row["expanded_uncertainty"],
        ]


@pytest.mark.parametrize("name", AWKWARD)
def test_names_come_out_as_typed(tmp_path, name):
    def typed(text):
        keys = "name|address|number|description|identification|condition|authorised_by|issued_by|illumination"
        value = json.dumps(f"({name})", ensure_ascii=False)
        return re.subn(rf"(?m)^({keys}) = .*$", lambda line: f"{line[1]} = {value}", text)

    (section, in_section), (laboratory, in_laboratory) = typed(SPECIMEN_SECTION), typed(SPECIMEN_LABORATORY)
    results = save_job(tmp_path, measurement(warnings=[f"({name})"]), section=section, laboratory=laboratory)
    certify(results)
    places = in_section + in_laboratory + 1
    assert words(results).count(f"({name})") >= places
    assert "".join(etree.parse(results / "certificate.xml").getroot().itertext()).count(f"({name})") == places
    assert saved(results)["customer"]["name"] == saved(results)["number"] == f"({name})"
    assert PdfReader(results / "certificate.pdf").metadata.author == f"({name})"


def test_the_pdf_is_archival_and_carries_the_xml(example):
    reader = PdfReader(example / "certificate.pdf")
    assert reader.attachments["certificate.xml"] == [(example / "certificate.xml").read_bytes()]
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")


def test_each_page_is_numbered_and_the_end_is_marked(example):
    texts = [" ".join(page.split()) for page in pages(example)]
    for number, text in enumerate(texts, start=1):
        assert f"Certificate number: EXAMPLE-0002 Page {number} of {len(texts)}" in text
    assert "End of the certificate" in texts[-1]


def test_it_carries_what_a_certificate_must(example):
    text = words(example)
    for phrase in (
        *("Example Length Laboratory", "1 Example Street", "Example Customer", "At the laboratory"),
        *("EXAMPLE-SCALE-2", "Clean", "2025-03-13 to 2025-03-14", "2025-03-17", "Example Signatory"),
        *("The line marked 10", "half the grey-level step", "41.2 µm", "refer to 20 °C", "0.5 × 10⁻⁶/K"),
        *("minus the nominal", "Transmitted light", "20.2 °C to 20.4 °C", "EXAMPLE-T-0001", "95 %"),
        *("independent of one another", "Camera calibration", "Abbe offset (my own)", "only to the item"),
    ):
        assert phrase.replace(" ", "") in text.replace(" ", "")


def test_uncorrected_distances_are_not_said_to_hold_at_20_c(tmp_path):
    results = save_job(tmp_path, measurement(temperature=None))
    certify(results)
    assert "not corrected to 20 °C" in " ".join(pages(results)[0].split())
    for text in (words(results), (results / "certificate.xml").read_text(encoding="utf-8")):
        assert "refer to 20" not in text
        assert "graduation 0, not corrected to 20 °C" in text


@pytest.mark.parametrize(
    ("synthetic", "draft", "mark"),
    [(False, True, "DRAFT"), (True, False, "SPECIMEN"), (True, True, "DRAFT SPECIMEN")],
)
def test_all_but_an_issued_certificate_is_marked_throughout(tmp_path, synthetic, draft, mark):
    results = save_job(tmp_path, measurement(synthetic=synthetic))
    record = certify(results, draft=draft)
    assert record.status == ("specimen" if synthetic else "draft")
    assert record.traceable is not synthetic
    assert all(mark in page.extract_text() for page in PdfReader(results / "certificate.pdf").pages)
    identifier = etree.parse(results / "certificate.xml").findtext(".//dcc:uniqueIdentifier", None, NAMESPACES)
    assert identifier == f"{mark} EXAMPLE-0001"


def test_the_logo_is_on_the_first_page(tmp_path):
    Image.new("RGBA", (300, 40), (0, 0, 128, 200)).save(tmp_path / "logo.jpg", format="png")
    results = save_job(tmp_path, measurement(), laboratory='logo = "logo.jpg"\n' + SPECIMEN_LABORATORY)
    certify(results)
    assert [image.image.size for image in PdfReader(results / "certificate.pdf").pages[0].images] == [(300, 40)]


def test_the_same_inputs_give_the_same_bytes(tmp_path, example, fixtures):
    results = save_job(tmp_path, measurement())
    issue(gather_details(*find_section(results, fixtures / "certificate" / "details.toml")), results)
    for name in ("certificate.pdf", "certificate.xml"):
        assert (results / name).read_bytes() == (example / name).read_bytes()


@pytest.mark.parametrize(
    ("path", "text", "fault"),
    [
        ("si:valueExpandedMUXMLList", "0.1 0.2", "2 entries for 4 values"),
        ("si:valueExpandedMUXMLList", "0.1 0.2 0 0.4", "not positive"),
        ("si:valueXMLList", "NaN", "not a number"),
        ("si:unitXMLList", "mm", "Unknown unit"),
        ("si:coverageProbabilityXMLList", "1", "between 0 and 1"),
        ("dcc:conformityXMLList", "pass", "differ in length"),
    ],
)
def test_faults_that_the_schema_allows_are_found(example, path, text, fault):
    root = etree.parse(example / "certificate.xml").getroot()
    assert faults(root) == []
    root.find(f".//{path}", NAMESPACES).text = text
    assert fault in " ".join(faults(root))


def test_a_reversed_interval_is_found(tmp_path):
    results = save_job(tmp_path, measurement([distance(1, 0.1003, 3e-4, 1.3, 2.2)]))
    certify(results)
    root = etree.parse(results / "certificate.xml").getroot()
    root.find(".//si:intervalMinXMLList", NAMESPACES).text = "0.2"
    assert faults(root) == ["An interval is reversed."]


def test_format_version_1_still_opens(fixtures):
    record = load_record(fixtures / "formats" / "v1", CertificateRecord, "certificate.json")
    assert (record.status, record.number) == ("specimen", "EXAMPLE-0002")
    assert str(record.scale.rows[3].distance_mm.value) == "0.3990"


def test_the_first_page_says_what_was_found_and_the_results_come_first(example):
    first = " ".join(PdfReader(example / "certificate.pdf").pages[0].extract_text().split())
    for phrase in ("−1.0 µm from nominal, at graduation 4", "U = 1.1 µm", "from 0.55 µm to", "Conditional fail"):
        assert phrase in first
    assert words(example).index("1 Results") < words(example).index("Measurand") < words(example).index("Method")
