"""The inputs of DemProj 3 and DemProj 4 for DOS, from a text file.

The layout of those programs' files is not published, and no real file was available. popbridge therefore has
a layout of its own, and you can describe any other layout in a layout file. Binary files are not read. Text
that is not UTF-8 is read as DOS code page 437. For each input, a note says what popbridge read: compare those
notes with an old printout.

**The built-in layout** (`fixtures/legacy/demproj-labelled.txt`) has labelled sections in any order.

- Needed: `BASE YEAR`, `FINAL YEAR`, `SCALE`, `POPULATION`, `TFR`, `LIFE EXPECTANCY` and `MODEL TABLE`.
- Optional: `TITLE`, `METHOD` (`five-year`, or `demproj4`), `FERTILITY SHARES`, `SEX RATIO AT BIRTH`, `NET
  MIGRATION` (migrants a year), `MIGRATION SHARES` and `PERCENT URBAN`.

Males come before females. An input that can change over time has one value, or one value for each five-year
period, or values for some years, between which popbridge interpolates. Lines that start with `*` or `#` are
skipped. Implausible figures are refused.

**A layout file** (`fixtures/legacy/demproj-other.layout.json`) is a JSON file that says where each input is.
`schemas/demproj3-layout-1.schema.json` lists the inputs. Lines, columns and positions count from 1.

- `label` reads the numbers that follow a label. If the label appears twice, `after` names an earlier label.
- `line`, `columns`, `count` and `per_line` read columns of fixed width. Set `"packed": true` if there are no
  spaces between the numbers.
- `position`, `count` and `step` choose numbers by their order. With `"commas_separate": true`, `1990,2010` is
  two numbers.
- `value` gives an input that is not in the file, `factor` multiplies the numbers, and `codes` turns codes
  into names. `"by": "year"` says that the values are for every fifth year, and not for periods.
"""

import re

from popbridge.errors import Note
from popbridge.formats.declaration import Format
from popbridge.io.source import Source
from popbridge.model import Projection

_HEAD_BYTES = 32_768
_SIGNS = (
    r"BASE\s+YEAR\b",
    r"(?:BASE\s+)?POPULATION\W{0,200}$",
    r"(?:TFR|TOTAL\s+FERTILITY\s+RATE|LIFE\s+EXPECTANCY|MODEL\s+(?:LIFE\s+)?TABLE)\b",
)


def _detect(source: Source) -> bool:
    # What follows the end mark on an old disk can make the whole look binary.
    head = source.head or source.data[:_HEAD_BYTES].partition(b"\x1a")[0].decode("cp437")
    return all(re.search(rf"^\W{{0,80}}{sign}", head, re.IGNORECASE | re.MULTILINE) for sign in _SIGNS)


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.demproj3.dos_text import read_dos_text
    from popbridge.formats.demproj3.reader import interpret

    text = read_dos_text(source, notes)
    if source.options.layout:
        from popbridge.formats.demproj3.user_layout import read_by_layout

        return interpret(read_by_layout(text, source.options.layout, notes), source.place, notes)

    from popbridge.formats.demproj3.builtin_layout import read_labelled

    return interpret(read_labelled(text, notes), source.place, notes)


FORMAT = Format(
    name="demproj3",
    summary=(
        "Inputs of DemProj 3 and 4 for DOS, from a text file with labels, or from any text file with a "
        "layout file"
    ),
    evidence=(
        "popbridge's own layout. The layout of the original programs is not published, and no real file was "
        "checked. A layout file can describe a real file."
    ),
    checked=False,
    holds={
        *("title", "years", "method", "scale", "population", "tfr", "fertility_shares", "fertility_model"),
        *("sex_ratio_at_birth", "life_expectancy", "mortality_model", "migration", "urban"),
    },
    detect=_detect,
    read=_read,
)
