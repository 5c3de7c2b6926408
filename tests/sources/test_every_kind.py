from importlib import import_module
from pathlib import Path

from calibration.kinds import Kind


def test_every_kind_of_source_has_a_test_that_injects_its_error():
    modules = [import_module(f"tests.sources.{path.stem}") for path in Path(__file__).parent.glob("test_*_sources.py")]
    marks = [mark for module in modules for test in vars(module).values() for mark in getattr(test, "pytestmark", [])]
    assert {kind for mark in marks if mark.name == "injects" for kind in mark.args} == set(Kind)
