"""Bilingual certificates, and a laboratory's own translations."""

import re

import pytest
from lxml import etree

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.issue import gather_details, warnings_about
from pipeline.certificate.job import SPECIMEN_LABORATORY, find_section
from pipeline.certificate.language import PLACEHOLDER, english, load_language
from pipeline.certificate.recorded import finding_templates
from pipeline.findings import words as in_english
from stages.camera.codes import CameraCode
from stages.scale.codes import FieldCode
from tests.pipeline.certificate.saved_results import certify, in_language, measurement, save_job
from tests.pipeline.certificate.test_formats import listed, words

HELD = in_english(Finding(CameraCode.CENTRE_HELD, within_px=0.5))


def with_own_file(folder, code, text):
    (folder / "own.toml").write_text(text, encoding="utf-8")
    laboratory = f'{SPECIMEN_LABORATORY}\n[translations]\n{code} = "own.toml"'
    return save_job(folder, measurement(), section=in_language(code), laboratory=laboratory)


@pytest.mark.parametrize("code", ["de", "es"])
def test_a_shipped_language_has_every_phrase_with_its_figures(code):
    say, originals = load_language(code, {}), {**english().phrases, **finding_templates()}
    assert say.untranslated() == []
    for key, text in say.phrases.items():
        if not key.startswith("source."):
            assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(originals[key])), key


@pytest.mark.parametrize(("code", "heading"), [("de", "Größte Abweichung"), ("es", "Desviación máxima")])
def test_both_languages_stand_in_the_pdf_and_the_xml(tmp_path, code, heading):
    results = save_job(tmp_path, measurement(assumptions=[HELD]), section=in_language(code))
    record = certify(results)
    text = words(results)
    assert heading in text
    assert "Largest deviation" in text
    assert "0,10012" in text
    assert text.count("±0,5 px") == 2
    # Only a clause and the program's version keep their points.
    assert set(re.findall(r"\d[\d.]*\.\d+", text)) == {"7.8", record.provenance.versions["opticmm"], "0.1"}
    assert text.count("0.1 mm") == 1  # in the item's description, which is the user's

    tree = etree.parse(results / "certificate.xml")
    texts = tree.xpath("//*[dcc:content]", namespaces=NAMESPACES)
    assert {tuple(content.get("lang") for content in each) for each in texts} == {("en", code)}
    assert listed(results, "measuredValue", "si:valueXMLList")[0] == "0.10012"
    assert (record.passages.assumptions, record.translation.language) == ([HELD], code)


def test_a_recorded_sentence_is_translated_with_its_figures_or_left_alone():
    say = load_language("de", {})
    assert say.recorded(f"Calibration: {HELD}").startswith("Kamerakalibrierung: Die Punkte bestimmen")
    assert say.recorded(HELD).endswith("±0,5 px.")
    dirty = in_english(Finding(FieldCode.DIRTY_LINES, graduations=[-1, 2, 3, 4, 5, 6, 7]).about("at 1.5 mm.png"))
    assert say.recorded(dirty).startswith("at 1.5 mm.png: Strich -1, 2, 3, 4, 5 und 2 weitere ist zu")
    assert say.recorded("A 0.5 mm speck on {x}.") == "A 0.5 mm speck on {x}."


def test_a_laboratory_corrects_one_phrase(tmp_path):
    results = with_own_file(tmp_path, "de", 'decimal_sign = "."\n[fact]\ncustomer = "Kunde #1 <b>"')
    certify(results)
    assert all(phrase in words(results) for phrase in ("Kunde #1 <b>", "Gegenstand", "0.10012"))


def test_a_laboratory_supplies_a_language_and_is_told_what_it_lacks(tmp_path):
    results = with_own_file(tmp_path, "pt", 'decimal_sign = ","\n[summary]\nlargest = "Maior desvio"')
    certify(results)
    assert "Maior desvio" in words(results)
    assert "no 'pt' text" in warnings_about(gather_details(*find_section(results, None)))[0]


@pytest.mark.parametrize(
    ("code", "text", "cause"),
    [
        ("de", '[fact]\ncostumer = "Kunde"', "Did you mean fact.customer"),
        ("de", '[scale]\nzero = "Teilstrich 0"', "{description}"),
        ("de", '[fact]\nitem = "{__class__}"', "same names in braces"),
        ("de", 'customer = "Kunde"', "own.toml"),
        ("de", 'decimal_sign = ";"', "decimal_sign"),
        ("pt", '[fact]\nitem = "Objeto"', "decimal_sign"),
        ("xx", "", "ISO 639-1"),
    ],
)
def test_a_faulty_translation_is_refused(tmp_path, code, text, cause):
    with pytest.raises(InputError, match=cause):
        certify(with_own_file(tmp_path, code, text))


def test_a_language_that_nobody_supplied_is_refused_with_the_way_to_supply_it():
    with pytest.raises(InputError, match=r"has de, en, es.*\[translations\] fr"):
        load_language("fr", {})
