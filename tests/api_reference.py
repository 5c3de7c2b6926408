"""docs/api.md, from the docstrings of the public API. To write it afresh: python -m tests.api_reference"""

import inspect
import re
from pathlib import Path

import pipeline
from pipeline.declaration import API_TYPES

PAGE = Path(__file__).resolve().parents[1] / "docs/api.md"
OPENING = """\
# API reference

Every public name of `opticmm`; [Python API](python.md) is the short way in. This page is made from the docstrings by
`python -m tests.api_reference`, so edit those. Its examples run as a test, on two synthetic jobs:

```sh
opticmm synth fixtures/scenes/exact-target.toml --out job
opticmm run job --trials 1000 --no-report
opticmm synth fixtures/scenes/mapped-stage.toml --out mapped
opticmm run mapped --trials 1000 --no-report
```
"""
# Types that most arguments have are spelt out once.
SHORT_TYPES = {API_TYPES["L"]: "length", API_TYPES["IMAGES"]: "frames"}
# The order of the page: that of the work.
FIRST = ("run", "JobResult", "calibrate", "load_calibration", "CalibrationResult", "measure", "load_measurement")
TOPICS = ("measurement", "stage", "pixel", "hardness", "rosenblatt")


def public():
    """Each function, class and method by its name."""

    def place(name):
        topic = next((at for at, word in enumerate(TOPICS) if word in name.lower()), len(TOPICS))
        return (FIRST.index(name) if name in FIRST else len(FIRST), topic, name[0].isupper(), name.startswith("load"))

    found = {}
    for name in sorted(pipeline.__all__, key=place):
        found[name] = each = getattr(pipeline, name)
        if inspect.isclass(each):
            methods = {key: value for key, value in vars(each).items() if inspect.isfunction(value) and key[0] != "_"}
            found |= {f"{name}.{key}": value for key, value in methods.items()}
    return found


def sections(documented):
    """A numpydoc docstring's text by heading; under "" what comes before them."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(documented.__doc__ or ""), flags=re.MULTILINE)
    return {heading: text.strip() for heading, text in zip(["", *parts[1::2]], parts[::2], strict=True)}


def entries(section):
    """Each entry's first line, and its indented description."""
    found = re.findall(r"^(\S.*)((?:\n +.*)*)", section, flags=re.MULTILINE)
    return [(head, " ".join(text.split())) for head, text in found]


def described(section):
    """The type and the description of each argument or attribute."""
    found = {}
    for head, text in entries(section):
        names, _, kind = head.partition(" : ")
        found |= dict.fromkeys(names.split(", "), (kind, text))
    return found


def arguments(function):
    return {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}


def reference():
    names = public()
    contents = ", ".join(f"[`{name}`](#{name.lower()})" for name in names if "." not in name)
    types = _table(("Type", "Meaning"), [(short, long) for long, short in SHORT_TYPES.items()])
    return "\n".join([OPENING, contents + "\n", types + "\n", *(_chapter(name, each) for name, each in names.items())])


def _chapter(name, documented):
    parts = sections(documented)
    blocks = [f"{'###' if '.' in name else '##'} {name}"]
    if inspect.isfunction(documented):
        given, told = arguments(documented), described(parts["Parameters"])
        placed = [key for key, each in given.items() if each.kind is not each.KEYWORD_ONLY]
        blocks += [f"`{name.split('.')[-1]}({', '.join(placed + ['*, ...'] * (len(given) > len(placed)))})`", parts[""]]
        kinds = {key: SHORT_TYPES.get(kind, kind) for key, (kind, _) in told.items()}
        rows = [(f"`{key}`", kinds[key], _default(each), told[key][1]) for key, each in given.items()]
        blocks.append(_table(("Argument", "Type", "Default", "Meaning"), rows))
    else:
        rows = [(f"`{key}`", *told) for key, told in described(parts.get("Attributes", "")).items()]
        blocks += [parts[""], *([_table(("Attribute", "Type", "Meaning"), rows)] if rows else [])]
    for heading in ("Returns", "Raises"):
        blocks += [f"**{heading}** `{head}`. {text}" for head, text in entries(parts.get(heading, ""))]
    return "\n\n".join([*blocks, f"```pycon\n{parts['Examples']}\n```\n"])


def _default(argument):
    if argument.default is argument.empty:
        return "required"
    return "" if argument.default in (None, ()) or callable(argument.default) else f"`{argument.default!r}`"


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
