"""A Spectrum projection's assumptions and stored results as a Projection."""

import re
from typing import Any

import numpy as np
from attrs import evolve

from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.formats.spectrum import layouts
from popbridge.formats.spectrum.description import calc_year, lists_aim, read_description, read_sources
from popbridge.formats.spectrum.members import Bundle, open_bundle, other_members
from popbridge.formats.spectrum.outline import Outline
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.tagged_csv import END, TaggedSheet
from popbridge.io.source import ReadOptions, Source
from popbridge.model import (
    AgeSeries,
    Array,
    Carried,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
)
from popbridge.model.checks import year_faults
from popbridge.model.projection import Method

_VERSION = re.compile(r"(\d+)(?:[.,](\d+))?")
# A hundredth of a percentage point.
_SAME_SHARES = 1e-4
_APART = re.compile(rf"{layouts.APART_MARK}( by up to [\d.]+% at one age)?".encode())
_EARLY_TAG = re.compile(r"<General ?\d>")
# The table behind each path that the model may find fault with.
_TABLE_OF_PATH = {
    "population": "population",
    "fertility.tfr": "tfr",
    "fertility.pattern": "fertility_shares",
    "fertility.sex_ratio_at_birth": "sex_ratio_at_birth",
    "mortality.life_expectancy": "life_expectancy",
    "mortality.survival": "survival",
    "migration.net": "net_migration",
    "migration.pattern": "migration_shares",
    "extra_deaths": "aids_deaths",
}


def read_spectrum(source: Source, notes: list[Note]) -> Projection:
    return read_bundle(open_bundle(source), source.options, notes)


def read_bundle(bundle: Bundle, options: ReadOptions, notes: list[Note]) -> Projection:
    sheet = TaggedSheet(bundle.dp.data, bundle.dp.place, options, notes)
    pjn = TaggedSheet(bundle.pjn.data, bundle.pjn.place, options, notes) if bundle.pjn else None
    description = read_description(pjn) if pjn else {}
    if pjn is None:
        message = "there is no .PJN file with this .DP file, so the title, country and region are unknown"
        notes.append(detail("no-description", message, sheet.place))
    if is_early(sheet):
        from popbridge.formats.spectrum.early import read_early

        return evolve(read_early(sheet, notes), **description)
    if not sheet.spans:
        message = "this is not a Spectrum .DP file: it has no tags"
        raise PopbridgeError(message, sheet.place, code="unknown-format")
    if sheet.last_tag != END:
        last = sheet.spans[sheet.last_tag or ""][-1]
        message = f"the file is cut off: this block has no {END}"
        raise PopbridgeError(message, sheet.place_at(last.start, last.tag), code="file-cut-off")
    tables = Tables(sheet)
    reading = _Reading(tables, pjn, notes)
    fields = reading.fields()
    years = range(fields["first_year"], fields["final_year"] + 1)
    outline = Outline(
        years, fields["method"], description.get("country_code"), description.get("region_code")
    )
    carried = evolve(_carried(bundle, sheet, outline), program=f"Spectrum {reading.version()}".strip())
    try:
        return Projection(**description, **fields, sources=read_sources(tables), carried=carried)
    except PopbridgeError as error:
        raise PopbridgeError(_placed(fault, tables) for fault in error.faults) from None


def is_early(sheet: TaggedSheet) -> bool:
    tagged_by_table = any(tag.startswith("<FirstYear MV") for tag in sheet.spans)
    return not tagged_by_table and any(map(_EARLY_TAG.fullmatch, sheet.spans))


def _carried(bundle: Bundle, sheet: TaggedSheet, outline: Outline) -> Carried:
    from popbridge.formats.spectrum.empty_file import OWN_TAGS

    blocks, members = len(sheet.spans.keys() - OWN_TAGS), len(other_members(bundle))
    counted = [f"{count} {what}" for count, what in ((blocks, "table(s)"), (members, "file(s)")) if count]
    description = f"other modules' data ({' and '.join(counted)})" if counted else ""
    if bundle.archive:
        return Carried("pjnz", (bundle.archive.data,), description, outline)
    files = (bundle.dp.data, bundle.pjn.data) if bundle.pjn else (bundle.dp.data,)
    return Carried("dp", files, description, outline)


def _placed(fault: Note, tables: Tables) -> Note:
    path = fault.place.field or ""
    name = next((name for start, name in _TABLE_OF_PATH.items() if path.startswith(start)), None)
    if name is None:
        return Note(fault.message, tables.sheet.place.at(field=path), code=fault.code)
    rows, position = len(tables.need(name)[0].rows), re.search(r"\[(\d+)\]$", path)
    row = (rows // 2 if ".female" in path else 0) + (int(position[1]) if position else 0)
    return Note(f"{fault.message} ({path})", tables.place(name, row), code=fault.code)


def by_sex(rows: Array) -> Array:
    """From [male ages then female ages, year] to [year, sex, age]."""
    values = np.ascontiguousarray(rows.T).reshape(rows.shape[1], 2, -1)
    values.flags.writeable = False
    return values


class _Reading:
    def __init__(self, tables: Tables, pjn: TaggedSheet | None, notes: list[Note]) -> None:
        self.tables, self.pjn, self.notes = tables, pjn, notes
        first, final = tables.whole_number("first_year"), tables.whole_number("final_year")
        for fault in year_faults(first, final, ""):
            raise PopbridgeError(fault.message, tables.place(fault.place.field or "", 0), code=fault.code)
        self.years = range(first, final + 1)
        self.is_2016 = tables.need("first_year")[0].length is None
        # With a calc year after the first, every series but the population starts there.
        self.columns = tables.numbers("tfr", len(self.years), max(len(self.years) - 1, 1)).shape[1]

    def warn(self, code: str, message: str, name: str) -> None:
        place = self.tables.sheet.place.at(field=layouts.LAYOUTS[name][0].tag)
        self.notes.append(warning(code, message, place))

    def results_note(self, code: str, message: str) -> None:
        self.notes.append(detail(code, message, self.tables.sheet.place.at(field="results")))

    def not_read(self, error: PopbridgeError) -> None:
        fault = error.faults[0]
        message = f"this table was left out: {fault.message}; if you need its figures, look in Spectrum"
        self.notes.append(warning("table-not-read", message, fault.place))

    def rows(self, name: str) -> Array:
        return self.tables.with_first_year(name, self.tables.numbers(name, self.columns), len(self.years))

    def optional(self, name: str) -> Array | None:
        values = self.tables.optional(name, self.columns)
        if values is None and not self.is_2016 and (error := self.tables.unknown_version(name)):
            self.not_read(error)
        return None if values is None else self.tables.with_first_year(name, values, len(self.years))

    def side_table(self, name: str) -> Array | None:
        """A table that no count rests on. A fault in it is a note, so that the file still opens."""
        try:
            return self.optional(name)
        except PopbridgeError as error:
            self.not_read(error)
            return None

    def fields(self) -> dict[str, Any]:
        population = self.population()
        aids = (
            None if self.is_2016 and not self.tables.find("aids_deaths") else by_sex(self.rows("aids_deaths"))
        )
        urban = self.urban_population()
        self.note_differences(aids)
        return {
            "first_year": self.years[0],
            "final_year": self.years[-1],
            "method": self.method(),
            "population": Population(*population[0].clip(min=0)),
            "fertility": self.fertility(),
            "mortality": self.mortality(),
            "migration": Migration(
                SexSeries.from_array(self.rows("net_migration").T, self.years),
                SexAgeSeries.from_array(by_sex(self.rows("migration_shares")), self.years),
            ),
            "extra_deaths": SexAgeSeries.from_array(aids, self.years)
            if aids is not None and aids.any()
            else None,
            "urban": None if urban is None else _urban_assumptions(urban, population, self.years),
            "results": self.results(population, aids, urban),
        }

    def version(self) -> str:
        """Empty for a file of 2016."""
        if self.is_2016:
            return ""
        _, block = self.tables.need("version")
        # Builds differ in the row, and an unquoted decimal comma splits the version over two cells.
        texts = (",".join(cells[3:]).strip() for cells in block.rows)
        match = next(filter(None, map(_VERSION.match, texts)), None)
        if match is None:
            message = "the Spectrum version number is missing, and popbridge needs it to choose the method"
            raise PopbridgeError(message, block.place(), code="missing-value")
        return f"{match[1]}.{match[2] or 0}"

    def method(self) -> Method:
        return "calendar" if float(self.version() or 0) >= layouts.FIRST_CALENDAR_VERSION else "midyear"

    def population(self) -> Array:
        population = by_sex(self.tables.numbers("population", len(self.years)))
        stated = self.tables.optional("population_years", len(self.years))
        if stated is not None and stated[0].tolist() != list(self.years):
            message = (
                f"the years of this table differ from the projection's years, {self.years[0]} to "
                f"{self.years[-1]}"
            )
            raise PopbridgeError(
                message, self.tables.place("population_years", 0), code="inconsistent-values"
            )
        if population.min() < 0:
            start = ", but a re-run takes those of the first year as zero" if population[0].min() < 0 else ""
            negative = population[population < 0]
            message = (
                f"{len(negative)} stored population counts are negative ({negative.sum():,.0f} in all), and "
                "are kept as they are"
            )
            self.warn("negative-counts", f"{message}{start}; check the inputs for those ages", "population")
        return population

    def fertility(self) -> Fertility:
        tfr, shares = self.rows("tfr")[0], self.rows("fertility_shares").T
        name = layouts.FERTILITY_PATTERNS.get(self.tables.code("pattern_number") or 0)
        is_named = name and not self.tables.code("own_shares") and self.gives_shares(name, tfr, shares)
        return Fertility(
            Series(tfr, self.years),
            name if name and is_named else AgeSeries(shares, self.years),
            Series(self.rows("sex_ratio_at_birth")[0], self.years),
        )

    def gives_shares(self, name: str, tfr: Array, shares: Array) -> bool:
        """The stored shares made the results, so a model table stands in for them only where it agrees."""
        from popbridge.demography.fertility import un_shares
        from popbridge.demography.splitting import shares_of

        if np.abs(un_shares(name, tfr.clip(1, 10)) - shares_of(shares)).max() <= _SAME_SHARES:
            return True
        message = (
            f"the file names the {name} fertility pattern, but stores different shares by age, and the "
            "stored shares are used"
        )
        self.notes.append(detail("pattern-differs", message, self.tables.place("pattern_number")))
        return False

    def mortality(self) -> Mortality:
        stated = self.optional("life_expectancy")
        return Mortality(
            life_expectancy=None if stated is None else SexSeries.from_array(stated.T, self.years),
            model=layouts.LIFE_TABLE_FAMILIES.get(self.tables.code("life_table_number") or 0),
            survival=SexAgeSeries.from_array(by_sex(self.rows("survival")), self.years),
        )

    def urban_population(self) -> Array | None:
        if self.tables.text("use_urban") != "1":
            return None
        rows = self.tables.optional("urban_population", len(self.years))
        if rows is None or not rows.any():
            message = (
                "the file is set to have urban and rural populations, but it holds no urban population, so "
                "only the total is read; to add an urban share, set percent_urban with `popbridge.edit()`"
            )
            self.warn("no-urban-population", message, "use_urban")
            return None
        message = (
            "a re-run uses the stored urban share, but this has not been checked against a real file with "
            "urban and rural populations; compare the urban population with Spectrum's"
        )
        self.warn("layout-unchecked", message, "use_urban")
        return by_sex(rows)

    def note_differences(self, aids: Array | None) -> None:
        is_guessed = self.columns < len(self.years) and not self.tables.find("first_year_values")
        if is_guessed and not (self.pjn and calc_year(self.pjn) == self.years[1]):
            message = (
                "the inputs have one year fewer than the population, so they are read as starting in "
                f"{self.years[1]}"
            )
            self.warn(
                "calc-year-guessed",
                f"{message}, although no .PJN file gives that as the calc year; check the years of the TFR",
                "tfr",
            )
        if self.pjn and aids is not None and aids.any() and not lists_aim(self.pjn):
            message = (
                f"{aids[1:].sum():,.0f} AIDS deaths are stored, but the file does not list the AIM module, "
                "so Spectrum would recompute without them; to include them in the survival ratios, use "
                "`popbridge.edit(extra_deaths_as_rates=True)`"
            )
            self.warn("aids-deaths-without-aim", message, "aids_deaths")
        if self.is_2016:
            lacks = (
                ", and this file's AIDS deaths are not read, so a re-run leaves them out"
                if aids is None
                else ""
            )
            message = (
                "popbridge's reading of Spectrum's 2016 layout has not been checked against a real "
                f"file{lacks}; compare the population with a printout from Spectrum"
            )
            self.notes.append(warning("layout-unchecked", message, self.tables.sheet.place))
        if self.tables.text("rescaled") == "1":
            message = (
                "Spectrum rescaled the stored results to a regional population, and a re-run does not do "
                "that; `popbridge.verify()` shows how large the difference is"
            )
            self.warn("results-rescaled", message, "rescaled")
        if (covid := self.side_table("covid_deaths")) is not None and covid.any():
            message = (
                f"the file has {covid.sum():,.0f} COVID-19 deaths, which a re-run leaves out; "
                "`popbridge.verify()` shows the effect on the population"
            )
            self.warn("covid-deaths", message, "covid_deaths")

    def results(self, population: Array, aids: Array | None, urban: Array | None) -> Results | None:
        valid, apart = self.tables.find("valid"), []
        if valid and layouts.STALE_MARK.encode() in valid[1].raw and self.tables.text("valid") == "0":
            message = (
                "all the stored results are left out, because the inputs were edited after they were "
                "computed; `popbridge.run()` computes new results"
            )
            self.notes.append(
                warning("results-out-of-date", message, self.tables.sheet.place.at(field="results"))
            )
            return None
        if valid and (mark := _APART.search(valid[1].raw)):
            size = f": they differ{mark[1].decode()}" if mark[1] else ""
            message = (
                f"a re-run will not give the stored results{size}; `popbridge.verify()` shows the differences"
            )
            apart.append(warning("results-apart", message, self.tables.sheet.place))
        if len(population) > 1 and population[0].any() and not population[1:].any():
            self.results_note(
                "no-results", "the file has no results, because it was saved before Spectrum computed it"
            )
            return None
        births, deaths = self.optional("births"), self.optional("deaths")
        for name, flow in (("births", births), ("deaths", deaths)):
            if flow is None and not self.is_2016:
                self.results_note(
                    "flows-missing", f"the file stores no {name}; `popbridge.run()` computes them"
                )
        indicators: dict[str, Series] = {}
        for table, names in layouts.INDICATOR_ROWS.items():
            rates = self.side_table(table)
            # Zeros are rates that Spectrum never filled in.
            if rates is not None and rates.min() > 0:
                indicators |= {name: Series(row, self.years) for name, row in zip(names, rates, strict=True)}
        return Results(
            years=self.years,
            population=population,
            births=None if births is None else births[0],
            deaths=None if deaths is None or aids is None else by_sex(deaths) + aids,
            urban=urban,
            indicators=indicators,
            notes=apart,
        )


def _urban_assumptions(urban: Array, total: Array, years: range) -> Urban:
    percent = 100 * urban.sum(axis=(1, 2)) / total.sum(axis=(1, 2)).clip(min=1e-9)
    return Urban(Population(*urban[0].clip(0, total[0].clip(min=0))), Series(percent.clip(0, 100), years))
