"""Files that no format recognises, but that are plainly damaged projections and not some other table.

A format is recognised by its heading, so these signs come from the rest of the file.
"""

import re

from popbridge.io.source import Source
from popbridge.io.spreadsheet import sheet_names


def _rows(*names: str) -> tuple[str, ...]:
    return tuple(rf"""^["' ]?{name}["' ]?[,;\t|]""" for name in names)


# Format -> how many of its signs make a match, and the signs. The more particular come first.
_SIGNS = {
    "json": (1, ("popbridge-projection",)),
    "sdmx-csv": (1, (r"POPBRIDGE:PROJECTION",)),
    "sdmx": (
        2,
        (r'"POPBRIDGE"', r'structure(?:ID|Ref)="PROJECTION"', r'"SETTING_NAME"', r"<[\w:]{0,20}Obs\b"),
    ),
    "aim": (2, ("popbridge's own layout", *_rows("base_population", "fertility_shares", r"\w{1,20}_aids"))),
    "csv": (
        3,
        (
            *_rows("first_year", "final_year", "population", "version"),
            *_rows(*(rf"{group}\.[\w.]{{1,40}}" for group in ("check", "fertility", "mortality", "results"))),
        ),
    ),
    "upd": (2, (r"^\W{0,3}UPD Version", *(rf"</?{tag}>" for tag in ("header", "basepop", "lfts", "pasfrs")))),
    "projct": (
        2,
        ("COHORT-COMPONENT PROJECTION FOR", r"ENDING\s+DATE\s+OF\s+PROJECTION", "OUTPUT PRINTED/DISPLAYED"),
    ),
    "demproj3": (
        4,
        tuple(
            rf"^[^\w\n]{{0,20}}{label}\b(?![,;_])"
            for label in (
                "BASE +YEAR",
                "FINAL +YEAR",
                "POPULATION",
                "(?:TFR|TOTAL FERTILITY)",
                "LIFE +EXP\\w*",
            )
        ),
    ),
}
_JSON_YEARS = re.compile(r'"(?:first|final)_year"\s*:\s*"?\d')
_JSON_TABLES = re.compile(r'"(?:population|fertility|mortality|results)"\s*:\s*\{')
_SHEETS = {"population", "tfr", "life expectancy", "sex ratio at birth", "projected population", "summary"}
_TEXT_LOOKED_AT = 300_000
_OFFICE_FILE, _HDF5 = b"\xd0\xcf\x11\xe0", b"\x89HDF"


def is_unreadable(source: Source, extension: str) -> bool:
    """Whether no sound file with this extension looks like it. It may then have been a projection."""
    if extension == ".xlsx":
        # One that has a password is not a zip.
        return not (source.member_names or source.data.startswith(_OFFICE_FILE))
    if extension in (".h5", ".hdf5"):
        return _HDF5 not in source.data
    return extension in (".csv", ".json", ".xml") and not source.head.strip("\0 \t\r\n")


def resembled(source: Source) -> str | None:
    """The name of the format, if there is one."""
    if source.member_names:
        return _resembled_workbook(source)
    if b"basepop" in source.data and b"Sx" in source.data and not source.head:
        return "leapfrog"
    text = source.text([]) if source.head else source.data.decode("latin-1")
    if _JSON_YEARS.search(text) and _JSON_TABLES.search(text):
        return "json"
    text = text[:_TEXT_LOOKED_AT]
    for format, (enough, signs) in _SIGNS.items():
        if sum(bool(re.search(sign, text, re.MULTILINE | re.IGNORECASE)) for sign in signs) >= enough:
            return format
    return None


def _resembled_workbook(source: Source) -> str | None:
    names = set(sheet_names(source))
    if ("record" in names and len(names & _SHEETS) >= 2) or len(names & _SHEETS) >= 5:
        return "xlsx"
    for entry in source.archive.files():
        if entry.filename.lower() in ("xl/sharedstrings.xml", "xl/worksheets/sheet1.xml", "content.xml"):
            content = source.archive.read(entry)
            if b"base_population" in content and b"_aids" in content:
                return "aim"
    return None
