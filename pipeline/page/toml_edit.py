"""Changing one setting in the text of a TOML file. Every other line stays as it is, and no comment is lost."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from calibration.errors import InputError
from pipeline.readers.toml_files import parse_toml, strict_toml

Key = tuple[str | int, ...]  # ("scale", "terms", 0, "size")


@dataclass(frozen=True)
class _Statement:
    """A [header], or a key with its value."""

    lines: range
    table: Key
    content: dict[str, Any] | None  # None for a header


def value_at(content: Any, key: Key) -> Any:
    """None where there is none."""
    for step in key:
        in_list = isinstance(content, list) and isinstance(step, int) and step < len(content)
        if not in_list and not (isinstance(content, dict) and step in content):
            return None
        content = content[step]
    return content


def with_value(text: str, key: Key, literal: str) -> str:
    """`literal` is the value as TOML writes it. A line that offers the key behind a # is taken into use."""
    lines = _lines(text)
    if holder := _holder(lines, key):
        return _edited_within(lines, holder, key, literal)
    lines = _lines(with_table(text, key[:-1]))
    statements = list(_statements(lines))
    own = [each for each in statements if each.table == key[:-1]]
    start = own[0].lines.start + 1 if key[:-1] else 0
    end = next((each.lines.start for each in statements if each.content is None and each.lines.start >= start), None)
    for number in _comments(lines, statements, start, end):
        if _commented_header(lines[number]):
            break
        offered = lines[number].lstrip().removeprefix("#").lstrip()
        if list(_parsed(offered) or ()) == [key[-1]]:
            lines[number] = _replaced(offered, key[-1:], literal)
            return "".join(lines)
    lines.insert(own[-1].lines.stop if own else 0, f"{key[-1]} = {literal}\n")
    return "".join(lines)


def with_table(text: str, key: Key) -> str:
    """With a table at `key`, if there was none. A key that ends in a number adds to a list of tables."""
    lines = _lines(text)
    statements = list(_statements(lines))
    if not key or any(each.table == key for each in statements):
        return text
    if holder := _holder(lines, key):
        return text if value_at(_parsed(text), key) is not None else _edited_within(lines, holder, key, "{}")
    name, listed = ".".join(step for step in key if isinstance(step, str)), isinstance(key[-1], int)
    header = f"[[{name}]]" if listed else f"[{name}]"
    after = max(
        (each.lines.stop for each in statements if listed and each.table[: len(key) - 1] == key[:-1]), default=0
    )
    for number in _comments(lines, statements, after, None):
        following = next((each for each in statements if each.lines.start > number), None)
        # A header in the midst of another table would take over the keys below it.
        if _commented_header(lines[number]) == header and (following is None or following.content is None):
            lines[number] = lines[number].lstrip().removeprefix("#").lstrip()
            return "".join(lines)
    kin = [each.lines.stop for each in statements if each.table[:1] == key[:1] and each.content is not None]
    lines.insert(after or max(kin, default=len(lines)), f"\n{header}\n")
    return "".join(lines)


def without(text: str, key: Key) -> str:
    """The lines of a setting, or of a table, become comments."""
    lines = _lines(text)
    for each in _statements(lines):
        inner = key[len(each.table) :]
        holds = each.table == key[: len(each.table)] and value_at(each.content, inner) is not None
        if each.table[: len(key)] == key or (holds and _is_all(each.content, inner)):
            lines[each.lines.start : each.lines.stop] = [f"# {lines[number]}" for number in each.lines]
        elif holds:
            return _edited_within(lines, each, key, None)
    return "".join(lines)


def _is_all(content: Any, key: Key) -> bool:
    return not key or (isinstance(content, dict) and len(content) == 1 and _is_all(content[key[0]], key[1:]))


def _lines(text: str) -> list[str]:
    # Not splitlines, which also parts at characters that a string may hold.
    return [f"{line}\n" for line in text.removesuffix("\n").split("\n")] if text else []


def _parsed(text: str) -> dict[str, Any] | None:
    try:
        return parse_toml(text, Path())
    except InputError:
        return None


def _statements(lines: list[str]) -> Iterator[_Statement]:
    table: Key = ()
    counts: dict[Key, int] = {}
    start = 0
    for stop in range(1, len(lines) + 1):
        content: Any = _parsed("".join(lines[start:stop]))
        if content is None:
            continue
        if lines[start].lstrip().startswith("["):
            table = ()
            while content:
                ((name, content),) = content.items()
                table += (name,)
                if isinstance(content, list):
                    counts[table], content = counts.get(table, -1) + 1, None
                table += (counts[table],) if table in counts else ()
            yield _Statement(range(start, stop), table, None)
        elif content:
            yield _Statement(range(start, stop), table, content)
        start = stop


def _comments(lines: list[str], statements: list[_Statement], start: int, end: int | None) -> list[int]:
    taken = {number for each in statements for number in each.lines}
    return [number for number in range(len(lines))[start:end] if number not in taken and lines[number].strip()]


def _commented_header(line: str) -> str | None:
    found = re.fullmatch(r"\s*#\s*(\[\[?[\w.]+\]\]?)\s*(#.*)?\s*", line)
    return found[1] if found else None


def _holder(lines: list[str], key: Key) -> _Statement | None:
    """The statement that sets `key`, or else the inline table or the dotted key that it would belong to."""
    above = [each for each in _statements(lines) if each.content and each.table == key[: len(each.table)]]
    for depth in range(len(key), 0, -1):
        for each in above:
            if depth > len(each.table) and value_at(each.content, key[len(each.table) : depth]) is not None:
                return each
    return None


def _edited_within(lines: list[str], holder: _Statement, key: Key, literal: str | None) -> str:
    start, stop = holder.lines.start, holder.lines.stop
    edited = _replaced("".join(lines[start:stop]), key[len(holder.table) :], literal)
    # The comments within a value of several lines go with that value, so their lines are kept.
    lost = [f"# {line}" for line in lines[start : stop - 1] if "#" in line and line.partition("#")[2] not in edited]
    return "".join([*lines[:start], *lost, edited, *lines[stop:]])


def _replaced(statement: str, key: Key, literal: str | None) -> str:
    document = tomlkit.parse(strict_toml(statement))
    parent: Any = document
    for step in key[:-1]:
        if isinstance(step, str) and step not in parent:
            parent[step] = tomlkit.inline_table()
        parent = parent[step]
    if literal is None:
        del parent[key[-1]]
    elif isinstance(parent, list) and key[-1] == len(parent):
        parent.append(tomlkit.value(literal))
    else:
        parent[key[-1]] = tomlkit.value(literal)
    return tomlkit.dumps(document)
