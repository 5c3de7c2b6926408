import ast
import pickle
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import pipeline.findings
from calibration.findings import Code, Finding, Refusal, naming
from pipeline.findings import noted
from pipeline.findings.catalogue import wording_of
from stages.scale.codes import FieldCode

ROOT = Path(__file__).parents[2]


def areas():
    for module in pkgutil.iter_modules(pipeline.findings.__path__):
        import_module(f"pipeline.findings.{module.name}")
    return Code.__subclasses__()


def test_every_code_has_words_and_no_two_share_a_name():
    assert [code for area in areas() for code in area if code not in wording_of(area)] == []
    names = [code.value for area in areas() for code in area]
    assert sorted({name for name in names if names.count(name) > 1}) == []


@pytest.mark.parametrize("package", ["calibration", "stages"])
def test_the_numerics_refuse_with_codes_and_never_with_sentences(package):
    raised = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError"
    ]
    assert raised == []


def test_a_finding_is_worded_with_its_frame_its_units_and_the_users_numbers():
    found = Finding(FieldCode.ODD_WIDTHS, graduations=[1, 2], odd_mm=0.0012).about("{a}.png")
    record = noted([found.renumbered([0, 1], [-4, -3])])
    assert record["warnings"][0].startswith("{a}.png: line -3, -2 differs in width from the others by up to 1.2 µm.")
    assert (record["findings"][0].code, record["findings"][0].figures["graduations"]) == ("odd_widths", [-3, -2])
    assert found.renumbered([0, 1], [9, 8]).figures["graduations"] == [7, 8]


def test_a_refusal_keeps_its_code_and_words_across_processes():
    with pytest.raises(Refusal) as caught, naming("a.png"):
        raise Refusal(FieldCode.TOO_FEW_CLEAN)
    arrived = pickle.loads(pickle.dumps(caught.value))
    assert arrived.code is FieldCode.TOO_FEW_CLEAN
    assert str(arrived) == "a.png: fewer than two graduations are clean enough to measure."
