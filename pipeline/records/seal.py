"""A record's seal: a digest of each of its parts, by which an edit is found and named.

Anyone can compute it again, so it stands against slips and quick fixes, not against forgery.
"""

import hashlib
import json
from typing import Any

# 64 bits: no edit will match by chance.
DIGEST_LENGTH = 16
# What a saved part's digest is replaced by once it has been found edited, so that saving again does not clear it.
BROKEN = "edited"
FIRST_SEALED_FORMAT = 2


def seal_of(content: dict[str, Any]) -> dict[str, str]:
    """`content` is the record as JSON holds it. Paths and the time of day are left out, and so is the layout."""
    parts = {key: part for key, part in content.items() if key != "provenance"}
    origin = content["provenance"]
    parts |= {f"provenance.{key}": part for key, part in origin.items() if key not in ("seal", "created")}
    parts["provenance.inputs"] = [{**entry, "path": None} for entry in origin["inputs"]]
    texts = {key: json.dumps(part, check_circular=False) for key, part in parts.items()}
    return {key: hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH] for key, text in texts.items()}


def edited_parts(content: dict[str, Any]) -> tuple[str, ...]:
    saved = content["provenance"].get("seal")
    if not saved:
        return ("provenance.seal",) if content["format_version"] >= FIRST_SEALED_FORMAT else ()
    found = seal_of(content)
    return tuple(key for key in saved | found if saved.get(key) != found.get(key))
