"""Last year's certificate checks this year's result."""

import pytest

from pipeline.readers.reference import read_reference
from tests.pipeline.certificate.saved_results import certify, distance, measurement, save_job


@pytest.mark.parametrize("above", [1.96, 3.0], ids=["expanded", "interval"])
def test_our_certificate_reads_back_as_reference_values(tmp_path, above):
    truth = {-2: -0.20003, -1: -0.09998, 1: 0.10005}
    results = save_job(tmp_path, measurement([distance(*pair, 2e-4, above=above) for pair in truth.items()]))
    certify(results)
    assert ("coverageInterval" in (results / "certificate.xml").read_text(encoding="utf-8")) == (above == 3)
    references = read_reference(results / "certificate.xml", 0.1)
    assert {index: each.value_mm for index, each in references.items()} == pytest.approx(truth, abs=1e-12)
    assert [each.expanded_uncertainty_mm for each in references.values()] == pytest.approx([4e-4] * 3, rel=0.03)
    assert references.findings == []
