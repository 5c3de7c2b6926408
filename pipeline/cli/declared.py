"""Commands whose options come from their declaration. It is loaded only for the command that runs."""

import inspect
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from stages.deferred_imports import defer_unused_libraries

if TYPE_CHECKING:
    from pipeline.declaration import Option

Command = Callable[..., None]


def add_command(app: typer.Typer, function: Command, module: str, *models: str, argument: str = "images") -> None:
    """`function` gets the options of these `models` of `module` as its first argument, a dict; then its own."""
    name = function.__name__.replace("_", "-")

    class Declared(TyperCommand):
        @cached_property
        def _whole(self) -> Any:
            from pipeline.declaration import declared

            options = declared(*(getattr(import_module(module), model) for model in models))
            single = typer.Typer(add_completion=False, rich_markup_mode=None)
            single.command(name)(_expanded(function, [each for each in options if each.metavar is not None], argument))
            return typer.main.get_command(single)

        params = property(lambda self: self._whole.params, lambda self, _: None)

        def make_context(self, *arguments: Any, **keywords: Any) -> Any:
            return self._whole.make_context(*arguments, **keywords)

    app.command(name, cls=Declared, help=function.__doc__)(lambda: None)


def _expanded(function: Command, options: list["Option"], argument: str) -> Command:
    def command(**arguments: Any) -> None:
        defer_unused_libraries()
        function({each.name: arguments.pop(each.name) for each in options}, **arguments)

    own = list(inspect.signature(function).parameters.values())[1:]
    parameters = [_parameter(each, argument) for each in options] + own
    parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__, command.__doc__ = {each.name: each.annotation for each in parameters}, function.__doc__
    return command


def _parameter(option: "Option", argument: str) -> inspect.Parameter:
    """Values stay text here, so that the declaration alone judges them."""
    kind: Any = Path if option.role else str
    text = option.help + f" One of: {', '.join(option.choices)}." * bool(option.choices)
    default: Any = inspect.Parameter.empty if option.required else None
    annotation: Any
    if option.name == argument:
        kind = list[Path] if option.metavar == "IMAGES" else kind
        default = inspect.Parameter.empty  # a job may give runs instead; a command cannot
        annotation = Annotated[kind, typer.Argument(metavar=option.metavar, help=text)]
    elif option.is_flag:
        annotation, default = Annotated[bool, typer.Option(f"--{option.name.replace('_', '-')}", help=text)], False
    else:
        text += "" if option.required or option.default is None else f"  [default: {option.default}]"
        annotation = Annotated[kind | None, typer.Option(metavar=option.metavar, help=text, show_default=False)]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
