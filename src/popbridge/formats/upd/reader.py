"""A UPD file as a Projection. Year t's rates carry the population from t-1 to t, as Spectrum has it."""

import re
from collections.abc import Hashable
from functools import partial

import numpy as np

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats._tabular.number_runs import in_runs_if_clean
from popbridge.formats.upd.sections import (
    LongTable,
    UpdSection,
    number_reader,
    read_sections,
)
from popbridge.io.csv_text import unprotect
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.source import Source
from popbridge.io.spectrum_labels import SOURCE_LABELS
from popbridge.model import (
    AgeSeries,
    Carried,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE
from popbridge.model.checks import year_faults
from popbridge.model.projection import Method
from popbridge.model.quantities import MOST_PEOPLE

SOFTWARE = "popbridge"
EXTRA_DEATHS_LEFT_OUT = "ExtraDeaths=left out"
FIRST_CALENDAR_REVISION = 2022
HIGHEST_LIFE_EXPECTANCY = 120
_KEYS = {
    "basepop": ("year", "sex", "age"),
    "lfts": ("year", "sex", "age"),
    "tfr": ("year",),
    "srb": ("year",),
    "pasfrs": ("year", "age"),
    "migration": ("year", "sex", "age"),
}
# The width of a UPD file. Anything further right was added by someone else.
_SOURCE_COLUMNS = 6
# The key of a header line in files of 2013, which name no revision and have no source notes.
_EARLY_KEY = "country name"
_HIV = re.compile(r"\b(?:HIV|AIDS)\b")
_DESCRIPTIVE = ("header", "source", "general")


def read_upd(source: Source, notes: list[Note]) -> Projection:
    return in_runs_if_clean(partial(_projection, source), notes)


def _projection(source: Source, notes: list[Note], in_columns: bool) -> Projection:
    sections = read_sections(source, notes, in_columns)
    if any(section.rest for name, section in sections.items() if name in _DESCRIPTIVE):
        raise NotCleanError
    for name in _KEYS:
        if name not in sections:
            message = "this section is missing; the file may be cut off"
            raise PopbridgeError(message, source.place.at(field=f"<{name}>"), code="missing-value")
    numbers = number_reader([sections[name] for name in _KEYS], source.options.decimal)
    tables = {name: LongTable(sections[name], keys, numbers) for name, keys in _KEYS.items()}
    _check_ages(tables)
    years = _years(tables, source.options.first_year, notes)
    header = _header(sections.get("header"))

    def values(name: str, low: float, high: float, column: str = "value") -> np.typing.NDArray[np.float64]:
        table = tables[name]
        return table.values(column, table.rows_for(years[:1] if name == "basepop" else years), low, high)

    shares = values("pasfrs", 0, 100)
    sums = shares.sum(axis=1)
    for row in np.flatnonzero((np.abs(sums - 1) > 0.01) & (np.abs(sums - 100) > 1))[:1]:
        message = (
            f"the shares of fertility for {years[row]} sum to {sums[row]:g}, and a run rescales them, which "
            "keeps the TFR; check that year's shares"
        )
        notes.append(warning("shares-rescaled", message, sections["pasfrs"].place))
    if "general" not in sections and _EARLY_KEY not in header:
        message = "the section is missing; if the file was cut off, some source notes are lost"
        notes.append(detail("maybe-cut-off", message, source.place.at(field="<general>")))
    migrants = values("migration", -MOST_PEOPLE, MOST_PEOPLE)
    method, sources = _method(header, source, notes), _sources(sections)
    notes += _hiv_notes(header, sources, sections["lfts"])
    return Projection(
        title=header.get("country") or header.get(_EARLY_KEY, ""),
        country_code=_country_code(header, source),
        first_year=years[0],
        final_year=years[-1],
        method=method,
        sources=sources,
        population=Population(*values("basepop", 0, MOST_PEOPLE)[0]),
        fertility=Fertility(
            Series(values("tfr", 0, 20), years),
            AgeSeries(shares, years),
            Series(values("srb", 50, 200), years),
        ),
        mortality=Mortality(
            life_expectancy=_life_expectancy(tables["lfts"], years),
            survival=SexAgeSeries.from_array(values("lfts", 0, 1, "Sx"), years),
        ),
        migration=Migration(counts=SexAgeSeries.from_array(migrants, years)) if migrants.any() else None,
        carried=Carried("upd", (source.data,), _beyond_the_projection(sections, tables, header, years)),
    )


def _country_code(header: dict[str, str], source: Source) -> int | None:
    text = header.get("country code", "")
    if text and not re.fullmatch("[0-9]{1,9}", text):
        message = f"expected a whole number as the country code, found {text[:40]!r}"
        raise PopbridgeError(message, source.place.at(field="<header>"), code="not-a-number")
    return int(text or 0) or None


def _hiv_notes(header: dict[str, str], sources: dict[str, str], tables: UpdSection) -> list[Note]:
    """The UN takes HIV deaths out of the tables of countries with much HIV, for AIM to add them again."""
    effect = (
        "so a projection from this file alone has too many people (for Malawi, 9.5% above the UN's 2030 "
        "total); add the HIV deaths with Spectrum's AIM, or use life tables that include them"
    )
    described = sources.get("life_expectancy", "") + " " + sources.get("mortality", "")
    if "extradeaths" in header:
        message = f"the life tables leave out HIV or other extra deaths, {effect}"
    elif _HIV.search(described):
        message = f"the source notes suggest that the life tables leave out HIV deaths, {effect}"
    elif header.get("software") == SOFTWARE:
        return []
    elif described.strip():
        message = (
            "a UPD file's life tables may leave out HIV deaths, but these source notes do not mention HIV"
        )
        return [detail("hiv-deaths-left-out", message, tables.place)]
    else:
        message = f"if the country has a large HIV epidemic, the life tables leave out HIV deaths, {effect}"
    return [warning("hiv-deaths-left-out", message, tables.place)]


def _check_ages(tables: dict[str, LongTable]) -> None:
    oldest = min(max(tables["basepop"].labels["age"][-1], LOWEST_OPEN_AGE), HIGHEST_OPEN_AGE)
    expected = {
        "basepop": [(0, oldest)],
        "lfts": [(0, oldest + 1)],
        "migration": [(0, oldest)],
        "pasfrs": [(15, 49), (10, 54)],
    }
    for name, spans in expected.items():
        ages = tables[name].labels["age"]
        if (ages[0], ages[-1]) not in spans:
            wanted = " or ".join(f"{first} to {last}" for first, last in spans)
            message = f"the ages run from {ages[0]} to {ages[-1]}; expected {wanted}"
            raise PopbridgeError(message, tables[name].section.place, code="ages-incomplete")


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years))


def _years(tables: dict[str, LongTable], wanted: int | None, notes: list[Note]) -> range:
    bases, place = tables["basepop"].labels["year"], tables["basepop"].section.place
    if wanted is not None and wanted not in bases:
        message = f"there is no base population for {wanted}; choose from {_listed(bases)}"
        raise PopbridgeError(message, place, code="choice-not-found")
    first = bases[0] if wanted is None else wanted
    if wanted is None and len(bases) > 1:
        message = (
            f"the projection starts from the base population of {first}; `first_year=` can also be "
            f"{_listed(bases[1:])}"
        )
        notes.append(detail("base-year-chosen", message, place))
    ends = {name: table.labels["year"][-1] for name, table in tables.items() if name != "basepop"}
    shortest = min(ends, key=lambda name: ends[name])
    final, place = ends[shortest], tables[shortest].section.place
    for fault in year_faults(first, final, ""):
        message = f"this section's last year cannot be the final year: {fault.message}"
        raise PopbridgeError(message, place, code=fault.code)
    if final < max(ends.values()):
        message = (
            f"the projection ends in {final}, the last year of this section, although other sections go on "
            f"to {max(ends.values())}"
        )
        notes.append(detail("years-cut", message, place))
    return range(first, final + 1)


def _header(section: UpdSection | None) -> dict[str, str]:
    """From rows such as `Country=Chad`, `Country name: Chad` and `UPD Version,2022`."""
    header = {}
    for row in section.rows if section else []:
        # The UN's own writer does not quote a name that has a comma.
        key, value = (*re.split("[=,:]", ",".join(row), maxsplit=1), "")[:2]
        header[key.strip().casefold()] = value.strip(" ,")
    return header


def _method(header: dict[str, str], source: Source, notes: list[Note]) -> Method:
    place = source.place.at(field="<header>")
    if header.get("method", "").casefold() == "midyear":
        return "midyear"
    revision = re.match(r"[0-9]{4}", header.get("revisionyear") or header.get("upd version", ""))
    if revision is None and _EARLY_KEY in header:
        message = (
            "the header has the layout of 2013, so the populations are taken to be at mid-year, as the UN's "
            "were then"
        )
        notes.append(detail("method-assumed", message, place))
        return "midyear"
    if revision is None:
        message = (
            "the header does not name the UN's revision, so the populations are taken to be at 31 December, "
            f"which is half a year late for revisions before {FIRST_CALENDAR_REVISION}; to name it, add a "
            "line such as 'UPD Version,2019' to the header"
        )
        notes.append(warning("method-assumed", message, place))
    elif int(revision[0]) < FIRST_CALENDAR_REVISION:
        message = (
            f"the populations of the {revision[0]} revision are taken to be at mid-year, but no real file "
            f"from before {FIRST_CALENDAR_REVISION} has been checked; compare the total population with the "
            "UN's"
        )
        notes.append(warning("method-assumed", message, place))
        return "midyear"
    return "calendar"


def _life_expectancy(table: LongTable, years: range) -> SexSeries | None:
    """It is only stated: the survival ratios decide the results."""
    if table.section.column("ex") is None:
        return None
    rows, cells = table.rows_for(years)[..., 0], table.section.cells("ex")
    if not all(cells[row] for row in rows.ravel()):
        return None
    return SexSeries.from_array(table.values("ex", rows, 0, HIGHEST_LIFE_EXPECTANCY), years)


def _sources(sections: dict[str, UpdSection]) -> dict[str, str]:
    names = {label.casefold(): name for name, label in SOURCE_LABELS.items()}
    sources = {}
    for section in filter(None, map(sections.get, ("general", "source"))):
        for row in section.rows:
            cells = [cell.strip() for cell in row[:_SOURCE_COLUMNS] if cell.strip()]
            label = next((cell for cell in cells if cell.casefold() in names), None)
            if label and len(cells) > 1:
                cells.remove(label)
                sources[names[label.casefold()]] = "; ".join(map(unprotect, cells))
    return sources


def other_pieces(carried: Carried) -> dict[str, Hashable]:
    """Each base year's population, since a projection has only one of them."""
    sections = read_sections(Source(carried.files[0], Place()), [], False)
    table = LongTable(
        sections["basepop"], _KEYS["basepop"], number_reader([sections[n] for n in _KEYS], None)
    )
    return {
        f"<basepop> for {year}": table.values(
            "value", table.rows_for(range(year, year + 1)), -np.inf, np.inf
        ).tobytes()
        for year in table.labels["year"]
    }


def _beyond_the_projection(
    sections: dict[str, UpdSection], tables: dict[str, LongTable], header: dict[str, str], years: range
) -> str:
    others = [year for year in tables["basepop"].labels["year"] if year != years[0]]
    parts = [f"base populations for {_listed(others)}"] if others else []
    if any(year not in years for name in _KEYS if name != "basepop" for year in tables[name].labels["year"]):
        parts.append(f"rates outside {years[0]}-{years[-1]}")
    # In a file that popbridge wrote, these follow from the projection.
    if header.get("software") != SOFTWARE:
        parts.append("header lines and further life-table columns")
    parts += [f"section <{name}>" for name in sections if name not in (*_KEYS, *_DESCRIPTIVE)]
    return f"the UPD file's {'; '.join(parts)}" if parts else ""
