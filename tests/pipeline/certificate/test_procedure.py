"""What the certificate and the report say of runs, drift, temperature, supports and the stage."""

import pytest
from lxml import etree

from calibration.errors import InputError
from pipeline.certificate.job import SPECIMEN_SECTION
from pipeline.records.procedure import handling_of
from pipeline.report.procedure import procedure_summary, temperature_sentence
from tests.pipeline.certificate.saved_results import (
    BEST_PROCEDURE,
    COMMON,
    REFERENCE_SCALE,
    STAGE,
    certify,
    in_runs,
    measurement,
    save_job,
)
from tests.pipeline.certificate.test_formats import words


def stating(**settings):
    return COMMON["provenance"] | {"settings": settings}


def said(folder, record, section=SPECIMEN_SECTION):
    """The text of the PDF, of the XML and of the report."""
    results = save_job(folder, record, section=section)
    certify(results)
    xml = " ".join(etree.parse(results / "certificate.xml").getroot().itertext())
    return words(results), xml, " ".join(procedure_summary(record))


@pytest.mark.parametrize(
    ("passes", "found"),
    [
        (BEST_PROCEDURE, (2, 2, 9.7)),
        ([(False, False, 0), (True, False, 0.04)], (1, 0, 0)),
        ([(True, True, -3), (False, False, 0), (False, False, 2)], (1, 2, 5)),
    ],
)
def test_turns_directions_and_shifts_are_read_from_the_fields(passes, found):
    handling = handling_of(in_runs(*passes))
    assert (handling.turned, handling.back, handling.shift_mm) == pytest.approx(found)


def test_the_recommended_procedure_is_stated_with_its_figures(tmp_path):
    inputs = {"thickness": "2.3 mm", "supports": "airy", "abbe_offset": "20.0 mm", "stage_yaw": "2e-06 rad"}
    record = in_runs(*BEST_PROCEDURE, provenance=stating(**inputs), bending_corrected=True)
    *certificates, report = said(tmp_path, record, SPECIMEN_SECTION + REFERENCE_SCALE)
    for text in certificates:
        for phrase in (
            *("in 4 runs", "2 of them back", "In 2 of the runs the scale was turned", "by about 9.7 mm"),
            *("+1.02 nm a second (standard uncertainty 0.13 nm)", "degrees of freedom: 3", "20.10 °C to 20.13 °C"),
            *("2.3 mm thick, rested on its Airy points", "corrected for its bending", "yaw of the stage of 2.00 µrad"),
            *("U = 0.040 µm at 110 mm", "from 0.500 mm to 110.250 mm", "evaluated on 2025-03-01", "Quartz scale"),
        ):
            assert phrase in text
        assert "not evaluated" not in text
        assert "pitch of the stage" not in text
    assert "4 runs, 2 of them back, 2 turned, the scale shifted by about 9.7 mm." in report
    assert "a yaw of 2 µrad over 20 mm" in report
    assert "on its Airy points; its bending is corrected" in report
    assert temperature_sentence(record).endswith("from 20.10 °C to 20.13 °C.")


@pytest.mark.parametrize(("term", "lacking"), [("Refocusing", True), ("Reproducibility, from 2024", False)])
def test_one_run_says_that_it_lacks_reproducibility_unless_a_term_states_it(tmp_path, term, lacking):
    for text in said(tmp_path, measurement(provenance=stating(terms=[{"name": term}]))):
        assert ("reproducibility was not evaluated" in text.lower()) == lacking


def test_a_mapped_stage_needs_a_current_certificate_of_its_reference_or_its_own(tmp_path):
    def roles(name, details):
        results = save_job(tmp_path / name, in_runs(*BEST_PROCEDURE), section=SPECIMEN_SECTION + details)
        return [standard.role for standard in certify(results).standards]

    assert roles("own", STAGE) == ["target", "stage", "stage_map"]
    assert roles("both", STAGE + REFERENCE_SCALE) == ["target", "stage", "stage_map", "reference_scale"]
    with pytest.raises(InputError, match=r"Missing from \[certificate.reference_scale\]"):
        roles("neither", "")
    with pytest.raises(InputError, match="reference scale's certificate had expired"):
        roles("expired", STAGE + REFERENCE_SCALE.replace("2025-12-31", "2024-12-31"))
