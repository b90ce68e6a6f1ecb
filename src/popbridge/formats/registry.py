"""The list of formats, and which one a file is. A new format is one module and one line here."""

import importlib
from collections.abc import Iterator

from popbridge.errors import Place, PopbridgeError
from popbridge.formats.declaration import Format
from popbridge.io.limits import MEGABYTE
from popbridge.io.source import Source

# Name -> (module, its Format, extensions). Where two share an extension, the first is written.
_REGISTERED = {
    "json": ("native", "FORMAT", (".pjn.json", ".json", ".pjn")),
    "pjnz": ("spectrum", "PJNZ", (".pjnz",)),
    "dp": ("spectrum", "DP", (".dp", ".pjn")),
    "upd": ("upd", "FORMAT", (".upd",)),
    "xlsx": ("workbook", "FORMAT", (".xlsx",)),
    "csv": ("long_csv", "FORMAT", (".csv",)),
    "sdmx": ("sdmx", "ML", (".sdmx.xml", ".xml")),
    "sdmx-csv": ("sdmx", "CSV", (".sdmx.csv",)),
    "rapid": ("rapid", "FORMAT", (".rapid.xlsx", ".rapid.csv")),
    "aim": ("aim", "FORMAT", (".aim.csv",)),
    "leapfrog": ("leapfrog", "FORMAT", (".h5", ".hdf5")),
    "projct": ("projct", "FORMAT", ()),
    "demproj3": ("demproj3", "FORMAT", ()),
}


def format_named(name: str) -> Format:
    if name not in _REGISTERED:
        raise PopbridgeError(f"there is no format {name!r}; choose from {', '.join(_REGISTERED)}")
    module, attribute, _ = _REGISTERED[name]
    found: Format = getattr(importlib.import_module(f"popbridge.formats.{module}"), attribute)
    return found


def all_formats() -> Iterator[Format]:
    return map(format_named, _REGISTERED)


def extensions_of(name: str) -> tuple[str, ...]:
    return _REGISTERED[name][2]


def extension_in(file_name: str) -> str:
    """The longest registered extension that a name ends with, or an empty string."""
    known = (extension for name in _REGISTERED for extension in extensions_of(name))
    return max(filter(file_name.lower().endswith, known), key=len, default="")


def _by_extension(file_name: str) -> list[str]:
    extension = extension_in(file_name)
    return [name for name in _REGISTERED if extension in extensions_of(name)]


def recognise(source: Source) -> Format | None:
    """By content alone. The extension only sets the order of asking."""
    if not source.data or source.data.isspace():
        raise PopbridgeError("the file is empty", source.place)
    formats = map(format_named, dict.fromkeys([*_by_extension(source.place.file or ""), *_REGISTERED]))
    return next((one for one in formats if one.detect and one.detect(source)), None)


def detect(source: Source) -> Format:
    """Content decides. For a file that no format knows, the extension says whose error explains it."""
    if recognised := recognise(source):
        return recognised
    likely = _by_extension(source.place.file or "")
    if likely and format_named(likely[0]).read:
        return format_named(likely[0])
    if not source.member_names and not (source.head and len(source.data) > MEGABYTE):
        source.text([])  # Says what the file is, if it is not even text.
    raise PopbridgeError(
        "this is in no format that popbridge reads; if it is one of them, name it with `read(format=)`",
        source.place,
    )


def format_for_destination(file_name: str) -> Format:
    names = _by_extension(file_name)
    if not names:
        message = (
            "the name gives no format; end it with .pjn.json, .pjnz, .xlsx or .csv; or pass `write(format=)`"
        )
        raise PopbridgeError(message, Place(file_name))
    return format_named(names[0])
