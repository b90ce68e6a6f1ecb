"""The inputs of DemProj 3 and DemProj 4 for DOS, from text.

Those programs' own layout is unpublished and no sample is at hand. The built-in layout is popbridge's; a
layout file describes any other. Binary files are not read, and text that is not UTF-8 is taken for code page
437. A note on each input says what was understood: compare those with an old printout.

**The built-in layout** (`fixtures/legacy/demproj-labelled.txt`) has labelled sections in any order.

- Needed: `BASE YEAR`, `FINAL YEAR`, `SCALE`, `POPULATION`, `TFR`, `LIFE EXPECTANCY` and `MODEL TABLE`.
- Optional: `TITLE`, `METHOD` (`five-year`, or `demproj4`), `FERTILITY SHARES`, `SEX RATIO AT BIRTH`, `NET
  MIGRATION` (a year), `MIGRATION SHARES` and `PERCENT URBAN`.

Males come first. A series is one value, one for each five-year period, or values for years, which are
interpolated. Lines that start with `*` or `#` are skipped. Implausible figures are refused.

**A layout file** (`fixtures/legacy/demproj-other.layout.json`) is JSON that says where each input stands.
`schemas/demproj3-layout-1.schema.json` names the inputs. Lines, columns and positions count from 1.

- `label`, with `after` if it repeats, reads the numbers that follow it.
- `line`, `columns`, `count` and `per_line` read fixed fields; `"packed": true` lets them cut digits.
- `position`, `count` and `step` pick numbers by their order; `"commas_separate": true` splits `1990,2010`.
- `value` gives what the file lacks, `factor` multiplies, `codes` turns codes into names, and `"by": "year"`
  marks values for every fifth year, not for periods.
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
    summary="DemProj 3 and 4 for DOS, from labelled text or with a layout file",
    evidence=(
        "Our own layout. The original programs' is unpublished, and no real file was checked; "
        "a layout file describes one."
    ),
    checked=False,
    holds={
        *("title", "years", "method", "scale", "population", "tfr", "fertility_shares", "fertility_model"),
        *("sex_ratio_at_birth", "life_expectancy", "mortality_model", "migration", "urban"),
    },
    detect=_detect,
    read=_read,
)
