"""A user's layout file, checked against its published schema."""

from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import ValidationError, best_match

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import read_bytes
from popbridge.io.json_text import parse_json
from popbridge.io.schemas import load_schema
from popbridge.io.text import decode

SCHEMA = "demproj3-layout-1.schema.json"
_MOST_BYTES = 50_000
_MOST_BRACKETS = 200
_MOST_LISTED = 20


def load_layout(path: Path) -> dict[str, Any]:
    place, data = Place(str(path)), read_bytes(path)
    if len(data) > _MOST_BYTES or data.count(b"[") + data.count(b"{") > _MOST_BRACKETS:
        message = f"a layout is limited to {_MOST_BYTES:,} bytes and {_MOST_BRACKETS} objects and lists"
        raise PopbridgeError(message, place)
    layout: dict[str, Any] = parse_json(decode(data, place, []), place)
    errors = list(Draft202012Validator(load_schema(SCHEMA)).iter_errors(layout))
    if errors:
        raise PopbridgeError(dict.fromkeys(_fault(error, place) for error in errors[:_MOST_LISTED]))
    return layout


def _fault(error: ValidationError, place: Place) -> Note:
    # The schema words the rules that jsonschema would only recite.
    worded = (
        error.validator in ("anyOf", "not") and isinstance(error.schema, dict) and error.schema.get("title")
    )
    message = f"expected {worded}" if worded else (best_match([error]) or error).message[:200]
    return Note(message, place.at(field=".".join(map(str, error.absolute_path))))
