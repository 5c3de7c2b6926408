"""Options typed as NAME=VALUE."""

import re

from calibration.errors import InputError

# A comma starts the next pair only where a name and "=" follow, so "time=1,5" keeps its decimal comma.
_NEXT_PAIR = re.compile(r"[,;](?=[^,;=]*=)")


def named_values(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in (pair for text in texts or [] for pair in _NEXT_PAIR.split(text)):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise InputError(f'{option}: "{pair}" is not of the form NAME=VALUE. Separate pairs by commas.')
        if name in pairs:
            raise InputError(f'{option} names "{name}" twice. Give it once.')
        pairs[name] = value
    return pairs
