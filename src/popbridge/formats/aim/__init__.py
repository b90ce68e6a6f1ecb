"""Single-age demography for an HIV model such as AIM, with and without AIDS deaths.

The layout is popbridge's own, and Spectrum does not open it. The file is one table, with the columns
`table,sex,age,text` and then one column for each year. Model life tables and fertility patterns are written
as numbers. A projection by the `five-year` method is converted to the `calendar` method.

- Inputs: `base_population`, `tfr`, `fertility_shares`, `sex_ratio_at_birth`, `survival_without_aids`,
  `net_migration` and `aids_deaths`. The last holds all the extra deaths, whatever their cause.
- Results: `population_with_aids`, `births_with_aids`, `deaths_with_aids` and `migrants_at_year_end`.
- For information only: `fertility_rate`, `survival_with_aids`, and the population, births and deaths of a run
  `without_aids`. popbridge does not read these tables back.
"""

from popbridge.errors import Note
from popbridge.formats._tabular.csv_rows import header_words
from popbridge.formats.aim.tables import KEYS, SHEET
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.io.spreadsheet import sheet_names
from popbridge.model import Projection


def _detect(source: Source) -> bool:
    return sheet_names(source)[:1] == [SHEET.lower()] or any(
        words >= set(KEYS) for words in header_words(source)
    )


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.aim.reader import read_aim

    return read_aim(source, notes)


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.aim.writer import write_aim

    return write_aim(projection, target, notes)


FORMAT = Format(
    name="aim",
    extensions=(".aim.csv",),
    summary="Demography by single age, with and without AIDS deaths, as CSV or a workbook",
    evidence="popbridge's own layout. None is published for AIM, and Spectrum does not open this file.",
    checked=False,
    holds={
        *(
            "title",
            "country_code",
            "region",
            "area_code",
            "years",
            "base_date",
            "method",
            "scale",
            "sources",
            "parts",
        ),
        *("population", "tfr", "fertility_shares", "sex_ratio_at_birth", "survival", "migration"),
        *("extra_deaths", "results_population", "results_births", "results_deaths", "results_migrants"),
    },
    detect=_detect,
    read=_read,
    write=_write,
)
