"""Every public name is documented whole. tests/test_docs.py runs the examples, as docs/api.md has them."""

import dataclasses
import inspect
import re

import pytest

from tests.api_reference import PAGE, arguments, described, entries, public, reference, sections

each_name = pytest.mark.parametrize("name", public())


@each_name
def test_no_part_is_missing(name):
    documented = public()[name]
    parts = sections(documented)
    assert parts[""]
    assert re.search(r"^>>> .*\n(\.\.\. .*\n)*[^>.]", parts["Examples"], re.MULTILINE), "The example shows no output."
    if inspect.isfunction(documented):
        assert set(described(parts["Parameters"])) == set(arguments(documented))
        assert all(entries(parts[heading])[0][1] for heading in ("Returns", "Raises"))
    elif not issubclass(documented, Exception):
        own = [each.name for each in dataclasses.fields(documented)] if dataclasses.is_dataclass(documented) else []
        own += [key for key, value in vars(documented).items() if hasattr(value, "__get__") and not callable(value)]
        assert {key for key in own if key[0] != "_"} <= set(described(parts["Attributes"]))


@each_name
def test_arrays_have_a_shape_and_numbers_a_unit(name):
    parts = sections(public()[name])
    for key, (kind, text) in described(parts.get("Parameters") or parts.get("Attributes", "")).items():
        assert kind and text, key
        assert not re.search(r"array(?! \()", kind), f"{key} lacks its shape."
        if re.match(r"float|(nd)?array", kind):
            assert re.search(r"unit|ratio|mm|°C|\bK\b|kelvin|degrees|0 (to|and) 1", f"{kind} {text}"), key


def test_the_page_is_not_stale():
    assert PAGE.read_text(encoding="utf-8") == reference(), "Run: python -m tests.api_reference"
