"""The versions of the native file. An old document is upgraded as a dictionary, before it is given types."""

from collections.abc import Callable
from typing import Any

from popbridge.errors import Place, PopbridgeError
from popbridge.formats.native.converter import described
from popbridge.model.results import code_of_old_note
from popbridge.whole_numbers import whole

FORMAT_NAME = "popbridge-projection"
VERSION = 3

Document = dict[str, Any]


def _with_note_codes(document: Document) -> Document:
    """Version 1 saved only a note's message and place. Each note becomes a warning."""
    results = document.get("results")
    notes = results.get("notes") if isinstance(results, dict) else None
    for note in notes if isinstance(notes, list) else ():
        if isinstance(note, dict) and (code := code_of_old_note(note.get("message"))):
            note["code"] = code
    return document


# Version n -> the function that turns a document of version n into one of version n + 1.
UPGRADES: dict[int, Callable[[Document], Document]] = {
    1: _with_note_codes,
    2: dict,  # Version 3 only added keys.
}


def upgraded(document: Any, place: Place) -> Document:
    if not isinstance(document, dict) or document.get("format") != FORMAT_NAME:
        raise PopbridgeError(
            f'not a popbridge projection, which has "format": "{FORMAT_NAME}"',
            place.at(field="format"),
            code="unknown-format",
        )
    stated: Any = document.get("version")
    version, place = whole(stated), place.at(field="version")
    if type(version) is not int or version < 1:
        raise PopbridgeError(
            f"expected a whole number from 1, found {described(version)}", place, code="damaged-file"
        )
    if version > VERSION:
        message = (
            f"the file is version {version}, and this popbridge reads up to version {VERSION}; install a "
            "newer popbridge"
        )
        raise PopbridgeError(message, place, code="newer-version")
    for old in range(version, VERSION):
        document = UPGRADES[old](document)
    return {key: value for key, value in document.items() if key not in ("$schema", "format", "version")}
