"""Findings: what a computation noticed or refused, as a stable code and its figures. They hold no sentences."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import Any, ClassVar, Self

from calibration.errors import InputError


class Code(StrEnum):
    """The base of each area's codes. A code's value is saved in records, so it never changes."""


class Finding:
    """A code with its figures: numbers, names and lists of them. A figure's name ends in its unit.

    Two figures mean the same everywhere: `frame` is the file that the finding is about, and `graduations` is a list
    of line numbers, which `renumbered` turns into the user's.
    """

    def __init__(self, code: Code, /, **figures: Any) -> None:
        self.code, self.figures = code, {name: _plain(value) for name, value in figures.items()}

    def __repr__(self) -> str:
        return f"Finding({self.code.value}, {self.figures})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Finding) and (self.code, self.figures) == (other.code, other.figures)

    def about(self, frame: str) -> "Finding":
        return Finding(self.code, **{"frame": frame} | self.figures)

    def renumbered(self, before: Sequence[int], after: Sequence[int]) -> "Finding":
        """With the numbering in which the two or more lines `before` are called `after`. It may run backwards."""
        if "graduations" not in self.figures:
            return self
        direction = 1 if (after[1] > after[0]) == (before[1] > before[0]) else -1
        graduations = sorted(after[0] + direction * (each - before[0]) for each in self.figures["graduations"])
        return Finding(self.code, **self.figures | {"graduations": graduations})


class Refusal(InputError):
    """A finding that ends the work. The package that has the words sets `words`."""

    words: ClassVar[Callable[[Finding], str]] = repr

    def __init__(self, code: Code, /, **figures: Any) -> None:
        super().__init__(code)
        self.finding = Finding(code, **figures)

    def __str__(self) -> str:
        return Refusal.words(self.finding)

    @property
    def code(self) -> Code:
        return self.finding.code

    def about(self, frame: str) -> Self:
        return type(self)(self.code, **self.finding.about(frame).figures)


@contextmanager
def naming(frame: str) -> Iterator[None]:
    """Name the frame in any refusal."""
    try:
        yield
    except Refusal as error:
        raise error.about(frame) from error


def _plain(value: Any) -> Any:
    """As JSON holds it, so that a finding equals itself after saving."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value
