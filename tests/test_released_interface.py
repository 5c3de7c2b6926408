"""A program written against a release keeps working. fixtures/interface holds what each release offered."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
from typer.main import get_command

import pipeline
from pipeline.cli.app import app

RELEASES = [json.loads(path.read_text()) for path in (Path(__file__).parents[1] / "fixtures/interface").glob("*.json")]


def released(part):
    return [pytest.param(name, then, id=name) for release in RELEASES for name, then in release[part].items()]


@pytest.mark.parametrize(("name", "then"), released("functions"))
def test_functions_keep_their_arguments_order_and_defaults(name, then):
    now = inspect.signature(reduce(getattr, name.split("."), pipeline)).parameters
    positional = [argument for argument, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
    assert [each.name for each in now.values() if each.kind.name == "POSITIONAL_OR_KEYWORD"][
        : len(positional)
    ] == positional
    for argument, _, default in then:
        assert default in ("required", "other", repr(now[argument].default))
    required = {each.name for each in now.values() if each.default is each.empty}
    assert required <= {argument for argument, _, default in then if default == "required"}


@pytest.mark.parametrize(("name", "then"), released("attributes"))
def test_results_keep_their_attributes(name, then):
    result = getattr(pipeline, name)
    assert set(then) <= {*dir(result), *result.__annotations__}


@pytest.mark.parametrize(("name", "then"), released("commands"))
def test_commands_keep_their_flags(name, then):
    command = reduce(lambda group, word: group.commands[word], name.split()[1:], get_command(app))
    options = [each for each in command.params if each.param_type_name == "option"]
    assert set(then["flags"]) <= {flag for each in options for flag in each.opts + each.secondary_opts}
    assert {each.opts[0] for each in options if each.required} <= set(then["required"])
    assert len(command.params) - len(options) == then["arguments"]


def test_a_refusal_is_still_a_value_error():
    assert issubclass(pipeline.InputError, ValueError)
