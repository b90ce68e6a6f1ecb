"""A PROJCT printout as a Projection: the inputs that it echoes, and the results that it prints."""

import re
from contextlib import suppress

import numpy as np
from attrs import evolve

from popbridge.engine.fertility import pattern_shares
from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.formats.projct.levels import PeriodLevels, read_levels
from popbridge.formats.projct.printout import (
    MOST_CHARACTERS,
    Passage,
    Printout,
    check_ages,
    check_sum,
    people_with_total,
)
from popbridge.formats.projct.results import read_results
from popbridge.io.limits import MEGABYTE, TOO_LARGE
from popbridge.io.source import Source
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    MovingPattern,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.model.ages import LOWEST_OPEN_AGE
from popbridge.model.checks import year_faults

_FAMILIES = {
    "WEST": "cd-west",
    "NORTH": "cd-north",
    "EAST": "cd-east",
    "SOUTH": "cd-south",
    "GENERAL": "un-general",
    "LATIN AM[A-Z]*": "un-latin-america",
    "CHILE(AN)?": "un-chile",
    "SOUTH ASIAN?": "un-south-asia",
    "(FAR EAST(ERN)?( ASIAN?)?|EAST ASIAN?)": "un-far-east",
}
_FILLERS = {"UNITED", "NATIONS", "UN", "U", "N", "COALE", "DEMENY", "C", "D", "CD", "MODEL", "PATTERN", "THE"}
_TABLE_HEADER = re.compile(r"AGE\s+GROUP\s+MALES\s+FEMALES", re.IGNORECASE)
_DERIVED = re.compile(r"DERIVED\s+E\s*\(", re.IGNORECASE)
# One birth per 1,000 women.
_TOLERATED_RATE_GAP = 0.001
# The section behind each path that the model may find fault with; the first match counts.
_SECTION_OF_PATH = {
    "population": "population",
    "fertility.pattern": "fertility",
    "fertility.sex_ratio_at_birth": "sex_ratio",
    "mortality.model": "mortality",
    "migration.pattern": "migration",
    "": "assumed",
}


def read_printout(source: Source, notes: list[Note]) -> Projection:
    if len(source.data) > MOST_CHARACTERS:
        message = f"the printout is larger than the limit of {MOST_CHARACTERS // MEGABYTE} MB"
        raise PopbridgeError(message, source.place, code=TOO_LARGE)
    text = source.text(notes).expandtabs().replace("\u2212", "-").replace("\u2013", "-")
    try:
        projection, remarks = _read(Printout(text, source.place))
    except PopbridgeError as error:
        joined = _without_hard_wraps(text)
        if joined == text:
            raise
        with suppress(PopbridgeError):
            projection, remarks = _read(Printout(joined, source.place))
            notes += [evolve(note, place=evolve(note.place, line=None)) for note in remarks]
            return projection
        raise error from None
    notes += remarks
    return projection


def _without_hard_wraps(text: str) -> str:
    """Undo a wrap at a fixed column, which can cut a number in two."""
    lines = text.split("\n")
    width = max(map(len, lines))
    return "".join(line if len(line) == width else f"{line}\n" for line in lines)


def _read(printout: Printout) -> tuple[Projection, list[Note]]:
    notes: list[Note] = []
    (start,), (end,) = printout.need("start").dates(1), printout.need("end").dates(1)
    if end.year <= start.year or any(year_faults(start.year, end.year, "")):
        message = f"cannot project from {start.year} to {end.year}"
        raise PopbridgeError(message, printout.need("end").place, code="out-of-range")
    years = range(start.year, end.year + 1)
    base, levels = _base_population(printout), read_levels(printout, years)
    fertility, migration = _fertility(printout, levels), _migration(printout, levels, base.shape[1])
    results = read_results(printout, years, base, notes)
    mortality = _mortality(printout, levels, results is not None, notes)
    if mortality is None and results:
        stated = {f"e0_{sex}": series for sex, series in zip(SEXES, levels.life_expectancy, strict=True)}
        results = _with_yearly(results, stated, years)
    try:
        projection = Projection(
            title=printout.title,
            first_year=start.year,
            final_year=end.year,
            base_date=start,
            # PROJCT's migrants arrive through the year, and this method follows its results most closely.
            method="midyear",
            population=Population(*base),
            fertility=fertility,
            mortality=mortality,
            migration=migration,
            results=results,
        )
        projection = _with_printed_rates(projection, levels.rates, printout, notes)
    except PopbridgeError as error:
        raise PopbridgeError(_placed(fault, printout) for fault in error.faults) from None
    return projection, notes


def _with_yearly(results: Results, stated: dict[str, Series], years: range) -> Results:
    yearly = {name: Series(series.dense(years)[1:], years[1:]) for name, series in stated.items()}
    return evolve(results, indicators=results.indicators | yearly)


def _placed(fault: Note, printout: Printout) -> Note:
    path = fault.place.field or ""
    name = next(name for start, name in _SECTION_OF_PATH.items() if path.startswith(start))
    return Note(
        f"{fault.message} ({path})" if path else fault.message, printout.need(name).place, code=fault.code
    )


def _base_population(printout: Printout) -> Array:
    section = printout.need("population")
    rows, named = section.table("TOTAL")
    check_ages(rows, range(0, max(5 * len(rows), LOWEST_OPEN_AGE + 1), 5), section.place)
    return people_with_total(rows, named["TOTAL"], 3)


def _fertility(printout: Printout, levels: PeriodLevels) -> Fertility:
    section = printout.need("fertility")
    rows, named = section.table("RATE")
    check_ages(rows, range(15, 50, 5), section.place, ends_open=False)
    rates = np.array([row.numbers(2) for row in rows]).T
    for parts, stated in zip(rates, named["RATE"].numbers(2), strict=True):
        check_sum(5 * parts, stated, named["RATE"].place, "the total fertility rate", unit=0.001)
    section = printout.need("sex_ratio")
    if len(section.rows) != 1:
        message = "expected one number after this heading, such as 1.05"
        raise PopbridgeError(message, section.place, code="wrong-length")
    ratio = round(100 * section.rows[0].numbers(1)[0], 6)
    return Fertility(levels.tfr, MovingPattern(*rates), ratio)


def _with_printed_rates(
    projection: Projection, printed: Array | None, printout: Printout, notes: list[Note]
) -> Projection:
    """PROJCT interpolates rates where a moving pattern interpolates shares. A large fall tells them apart."""
    fertility, years = projection.fertility, projection.years
    assert fertility is not None
    if printed is None:
        return projection
    rates = pattern_shares(fertility, years) * fertility.tfr.dense(years)[:, None] / 5
    if np.abs(rates[1:] - printed).max() <= _TOLERATED_RATE_GAP:
        return projection
    for tfr, parts in zip(fertility.tfr.dense(years)[1:], printed, strict=True):
        check_sum(5 * parts, tfr, printout.need("levels").place, "a total fertility rate", unit=0.001)
    message = (
        "the printed fertility rates of each period are used, because interpolating between the first and "
        "last age patterns does not give them"
    )
    notes.append(detail("printed-rates-kept", message, printout.need("levels").place))
    edited = evolve(projection, fertility=evolve(fertility, pattern=AgeSeries(printed, years[1:])))
    return evolve(edited, results=projection.results)


def _mortality(
    printout: Printout, levels: PeriodLevels, has_results: bool, notes: list[Note]
) -> Mortality | None:
    section, stated = printout.need("mortality"), SexSeries(*levels.life_expectancy)
    if len([row for row in section.rows if row.values]) > 1:
        return Mortality(stated, _own_pattern(section))
    words = re.findall(r"\w+", section.text.upper())
    name = " ".join(word for word in words if word not in _FILLERS and not word.isdecimal())
    for spelling, family in _FAMILIES.items():
        if re.fullmatch(spelling, name):
            return Mortality(stated, family)
    message = (
        f"popbridge does not know the model life table {' '.join(words)[:60]!r}, and the printout does not "
        "list its q(x)"
    )
    if not has_results:
        raise PopbridgeError(message, section.place, code="unknown-name")
    message += ", so this file cannot be re-run; to re-run it, correct the model's name in the printout"
    notes.append(warning("cannot-run", message, section.place))
    return None


def _own_pattern(section: Passage) -> MortalityPattern:
    """The user's q(x). Their own words stand above it, and may hold numbers; a derived e(0) stands below."""
    header, footer = _TABLE_HEADER.search(section.text), _DERIVED.search(section.text)
    start = header.end() if header else 0
    place = section.place.at((section.place.line or 1) + section.text.count("\n", 0, start))
    rows = evolve(
        section, text=section.text[start : footer.start() if footer else None], place=place
    ).table()[0]
    check_ages(rows, [0, 1, *range(5, 5 * len(rows) - 9, 5)], section.place, ends_open=False)
    # Everyone in the open group dies, which says nothing of the pattern.
    closed = [row.numbers(2) for row in rows if not row.is_open and row.numbers(2).min() < 1]
    if any(row.is_open or row.numbers(2).min() >= 1 for row in rows[:-1]):
        message = "only the last age group may be open, with a probability of 1"
        raise PopbridgeError(message, section.place, code="out-of-range")
    return MortalityPattern(*np.array(closed).T)


def _migration(printout: Printout, levels: PeriodLevels, groups: int) -> Migration | None:
    moves = [bool(series.values.any()) for series in levels.migrants]
    if not any(moves):
        return None
    section = printout.need("migration")
    rows, named = section.table("TOTAL")
    check_ages(rows, range(0, 5 * groups, 5), section.place)
    given = np.array([row.numbers(8, used=2) for row in rows]).T
    patterns = []
    for sex, total in enumerate(named["TOTAL"].numbers(8, used=2)):
        check_sum(given[sex], total, named["TOTAL"].place, f"the {SEXES[sex]} total", unit=0.001)
        # Both are printed to three decimals, so the larger has more digits.
        pattern = given[sex]
        if moves[sex] and abs(total) < 0.99:
            pattern = np.nan_to_num([row.values[2 + sex] for row in rows])
            check_sum(pattern, 1, section.place, f"the whole {SEXES[sex]} distribution", unit=0.001)
        patterns.append(pattern)
    return Migration(SexSeries(*levels.migrants), SexAgeSeries(*patterns))
