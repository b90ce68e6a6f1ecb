"""The list of formats, and which one a file is. A new format is one module and one line here.

Importing every format and looking for plug-ins are slow, so each search stops as soon as it has its answer.
"""

import importlib
from collections.abc import Iterator
from functools import cache
from itertools import chain

from popbridge.errors import Place, PopbridgeError
from popbridge.formats import plugins
from popbridge.formats.declaration import EXTENSION, Format
from popbridge.io.limits import MEGABYTE
from popbridge.io.source import Source

# Name -> (module, its Format). Where two share an extension, the first is written.
_BUILT_IN = {
    "json": ("native", "FORMAT"),
    "pjnz": ("spectrum", "PJNZ"),
    "dp": ("spectrum", "DP"),
    "pjnz-full": ("spectrum", "PJNZ_FULL"),
    "dp-full": ("spectrum", "DP_FULL"),
    "upd": ("upd", "FORMAT"),
    "xlsx": ("workbook", "FORMAT"),
    "csv": ("long_csv", "FORMAT"),
    "sdmx": ("sdmx", "ML"),
    "sdmx-csv": ("sdmx", "CSV"),
    "rapid": ("rapid", "FORMAT"),
    "aim": ("aim", "FORMAT"),
    "leapfrog": ("leapfrog", "FORMAT"),
    "projct": ("projct", "FORMAT"),
    "demproj3": ("demproj3", "FORMAT"),
}


@cache
def _built_in(name: str) -> Format:
    module, attribute = _BUILT_IN[name]
    found: Format = getattr(importlib.import_module(f"popbridge.formats.{module}"), attribute)
    return found


def all_formats() -> Iterator[Format]:
    yield from map(_built_in, _BUILT_IN)
    yield from plugins.installed(frozenset(_BUILT_IN))


def format_named(name: str) -> Format:
    if name in _BUILT_IN:
        return _built_in(name)
    added = {one.name: one for one in plugins.installed(frozenset(_BUILT_IN))}
    if name not in added:
        message = f"there is no format {name!r}; choose from {', '.join([*_BUILT_IN, *added])}"
        raise PopbridgeError(message, code="unknown-format")
    return added[name]


def extensions_of(name: str) -> tuple[str, ...]:
    return format_named(name).extensions


def _with_extension(extension: str) -> Iterator[Format]:
    return (one for one in all_formats() if extension in one.extensions)


def extension_in(file_name: str) -> str:
    """The longest registered extension that a name ends with, or an empty string."""
    found = EXTENSION.search(file_name.lower())
    endings = filter(None, (found[0], found[1])) if found else ()
    return next((ending for ending in endings if any(_with_extension(ending))), "")


def recognise(source: Source) -> Format | None:
    """By content alone. The extension only sets the order of asking."""
    if not source.data or source.data.isspace():
        raise PopbridgeError("the file is empty", source.place, code="empty-file")
    extension = extension_in(source.place.file or "")
    others = (one for one in all_formats() if extension not in one.extensions)
    formats = chain(_with_extension(extension), others)
    return next((one for one in formats if one.detect and one.detect(source)), None)


def detect(source: Source) -> Format:
    """Content decides. For a file that no format knows, the extension says whose error explains it."""
    if recognised := recognise(source):
        return recognised
    likely = next(_with_extension(extension_in(source.place.file or "")), None)
    if likely and likely.read:
        return likely
    if not source.member_names and not (source.head and len(source.data) > MEGABYTE):
        source.text([])  # Says what the file is, if it is not even text.
    message = (
        "popbridge does not recognise the format of this file; if you know the format, name it with "
        "`read(format=)`"
    )
    raise PopbridgeError(message, source.place, code="unknown-format")


def format_for_destination(file_name: str) -> Format:
    found = next(_with_extension(extension_in(file_name)), None)
    if found is None:
        message = (
            "the file name does not show which format to write; end it with .pjn.json, .pjnz, .xlsx or "
            ".csv; or pass `write(format=)`"
        )
        raise PopbridgeError(message, Place(file_name), code="unknown-format")
    return found
