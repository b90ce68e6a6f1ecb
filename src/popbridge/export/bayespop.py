"""Projections as the annual, single-age tables that bayesPop takes for regions, and `new(wpp=)` reads.

The tables know one method, `calendar`, with no extra deaths. So they get the rates and migrants that give the
projection's own people, births and deaths under that method. `run_bayespop.R` is copied beside them. It reads
the years and the country from the tables, so it holds none of the user's text.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib.resources import files
from itertools import count
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.life_tables import check_lived, survivors
from popbridge.analysis.yearly_figures import Figures
from popbridge.batch.outputs import OutputFolder
from popbridge.demography.greville import Rules, from_probabilities
from popbridge.demography.splitting import shares_of
from popbridge.demography.survival import continued_person_years, person_years_of, ratio
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.inverse import Counts, implied_schedules, life_table_deaths, people_at_risk
from popbridge.engine.running import with_current_results
from popbridge.engine.schedules import Schedules
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.export.choice import Choice
from popbridge.export.gathering import Gathering
from popbridge.export.table_columns import Origin
from popbridge.io.csv_text import protect
from popbridge.io.files import StrPath
from popbridge.model import SEXES, Array, Projection
from popbridge.model.dates import day_in_words, year_gone
from popbridge.model.phrases import listed, plain

_OPEN_AGE = 100
# Where almost no one is left, rates stay within what a life table takes.
_HIGHEST_RISK, _HIGHEST_RATE = 0.95, 3
_FIRST_SPARE_CODE = 900_001
_NATION, _REGION = 0, 4
# bayesPop's code for migrants who arrive at the end of the year, as in `calendar`.
_MIGRANTS_AT_END = 9
# bayesPop finds its rates from age 100 by a line through the logits of these, so each must have a logit.
_FITTED_AGES, _FITTED_RATES = slice(90, 100), (1e-4, 0.99)
_BY_SEX_AND_AGE = ("pop{}", "pop{}projMed", "mx{}", "mx{}_bayespop", "migration{}")
_BY_AGE = (*(name.format(letter) for name in _BY_SEX_AND_AGE for letter in "MF"), "pasfr")
_TABLES = ("locations", *_BY_AGE, "tfr", "sexRatio", "e0M", "e0F", "patterns")
# bayesPop takes these only with a row for each year, under these headings.
_TRAJECTORIES = {"tfr": "TF", "e0M": "e0", "e0F": "e0"}
_SCRIPT = "run_bayespop.R"


@frozen(eq=False)
class _Area:
    """Each table is [year, age], or [year]."""

    years: tuple[int, ...]
    tables: dict[str, Array]

    def years_in(self, name: str) -> tuple[int, ...]:
        if name.startswith("pop"):
            return self.years[1:] if name.endswith("projMed") else self.years[:1]
        return self.years


@frozen
class _Location:
    country: int | str
    code: int
    label: str
    is_nation: bool
    place: Place
    origin: Origin


def write_folder(
    gathering: Gathering, choice: Choice, out_dir: StrPath, *, overwrite: bool, resume: bool
) -> None:
    if (
        choice != Choice(table=choice.table, since=choice.since, until=choice.until)
        or not choice.is_indicators
    ):
        raise PopbridgeError(
            "`layout='wpp'` writes all its own tables; only the first and last year can be chosen",
            code="argument-not-used",
        )
    folder = OutputFolder(out_dir, overwrite=overwrite, resume=resume)
    names = (*(f"{name}.txt" for name in _TABLES), *map(_trajectory_file, _TRAJECTORIES), _SCRIPT)
    claimed = {name: folder.claim_table(name) for name in names}
    with folder.all_or_nothing(), ExitStack() as opened:
        streams = {name: opened.enter_context(file.open()) for name, file in claimed.items()}
        for name, rows in _rows(gathering.each(partial(_area_of, choice), choice), gathering.notes):
            separator = "," if name.endswith(".csv") else "\t"
            streams[name].write("".join(separator.join(map(str, row)) + "\n" for row in rows).encode())
        streams[_SCRIPT].write(files("popbridge.export").joinpath(_SCRIPT).read_bytes())
    gathering.notes += folder.notes
    if others := folder.other_files("*.txt*"):
        message = (
            f"the folder also holds {', '.join(others)}, which may be read together with the new tables; "
            "move those files away if they do not belong to these tables"
        )
        gathering.notes.append(warning("other-tables-in-folder", message, Place(str(out_dir))))


def _trajectory_file(name: str) -> str:
    return f"{name}_trajectories.csv"


def _rows(
    areas: Iterable[tuple[Origin, _Area]], notes: list[Note]
) -> Iterator[tuple[str, Iterable[Iterable[object]]]]:
    """Each file's name with more of its rows."""
    first: tuple[Origin, _Area] | None = None
    used: set[int] = set()
    locations: list[_Location] = []
    spare = (code for code in count(_FIRST_SPARE_CODE) if code not in used)
    for origin, area in areas:
        place = Place(origin.name or origin.title)
        if first is None:
            first = origin, area
            for name, heading in _TRAJECTORIES.items():
                yield _trajectory_file(name), [("LocID", "Year", "Trajectory", heading)]
            for name in area.tables:
                keys = (
                    ("reg_code", "name", "age") if name in _BY_AGE else ("country_code", "reg_code", "name")
                )
                yield f"{name}.txt", [(*keys, *area.years_in(name))]
        if area.years != first[1].years:
            ours, theirs = (f"{one.years[0]}-{one.years[-1]}" for one in (area, first[1]))
            raise PopbridgeError(
                f"this file has the years {ours}, but {first[0].name or first[0].title} has "
                f"{theirs}; choose years that all have, with `since=` and `until=`",
                place,
                code="years-differ",
            )
        is_nation = not (origin.code or origin.region_name) and bool(origin.country_code)
        code = origin.country_code if is_nation else origin.region_code
        if not code or code in used:
            lack = f"the code {origin.code} is not a number" if origin.code else "this area has no code"
            why = f"an earlier file has the same code, {code}" if code else lack
            note, code = warning if code else detail, next(spare)
            message = f"{why}, so its reg_code is {code}; use that number for this area in bayesPop"
            notes.append(note("area-code-given", message, place))
        used.add(code)
        label = _as_cell(origin.region_name or origin.title or Path(origin.name).name)
        country = origin.country_code or "NA"
        locations.append(_Location(country, code, label, is_nation, place, origin))
        for name, values in area.tables.items():
            if name in _BY_AGE:
                by_age = enumerate(values.T.tolist(), MOTHER_AGES.start if name == "pasfr" else 0)
                yield f"{name}.txt", ((code, label, age, *row) for age, row in by_age)
            else:
                yield f"{name}.txt", [(country, code, label, *values.tolist())]
            if name in _TRAJECTORIES:
                by_year = zip(area.years, values.tolist(), strict=True)
                yield _trajectory_file(name), ((code, year, 1, value) for year, value in by_year)
    assert first is not None
    yield "locations.txt", _location_rows(locations, notes)
    yield "patterns.txt", [("reg_code", "MigCode", "ProjFirstYear", "is_nation")]
    start = first[1].years[0]
    yield "patterns.txt", ((one.code, _MIGRANTS_AT_END, start, int(one.is_nation)) for one in locations)


def _location_rows(locations: list[_Location], notes: list[Note]) -> Iterator[tuple[object, ...]]:
    """bayesPop projects only regions, so a nation with none of its own is listed as one."""
    # bayesPop needs numbers in reg_code, so a code such as MW101 has a column of its own.
    has_codes = any(one.origin.has_text_code for one in locations)
    yield "country_code", "reg_code", "name", "location_type", *["area_code"] * has_codes
    divided = {one.country for one in locations if not one.is_nation}
    for one in locations:
        kind = _NATION if one.is_nation and one.country in divided else _REGION
        if kind == _NATION:
            message = (
                "the tables also hold regions of this nation, so bayesPop will project only the regions; "
                "to project the nation, write its tables into a separate folder"
            )
            notes.append(warning("nation-not-projected", message, one.place))
        yield one.country, one.code, one.label, kind, *[_as_cell(one.origin.code or "NA")] * has_codes


def _as_cell(name: str) -> str:
    """Outside quotation marks, bayesPop drops the rest of a line from `#` on."""
    text = protect(plain(name))
    return '"' + text.replace('"', '""') + '"' if "#" in text or '"' in text else text


def _area_of(choice: Choice, projection: Projection, notes: list[Note]) -> _Area:
    if projection.step > 1:
        raise PopbridgeError(
            "the tables need yearly steps, but this projection has five-year steps; change them with "
            "`popbridge.edit(method='calendar')`",
            code="format-cannot-hold",
        )
    if not projection.can_run:
        message = "this projection has only results, and the tables need its rates too"
        raise PopbridgeError(message, code="missing-assumption")
    stored, base = projection.results, projection.population
    assert stored is not None
    assert base is not None
    is_whole = stored.years == tuple(projection.years) and stored.ages == range(base.open_age + 1)
    figures = Figures(with_current_results(projection, notes, stored_will_do=is_whole))
    years = choice.years_of(figures.projection)
    if len(years) < 2:
        message = f"the tables need two years or more, but the only year is {years[0]}"
        raise PopbridgeError(message, code="too-little-data")
    rows = slice(figures.years.index(years[0]), figures.years.index(years[-1]) + 1)
    found = _as_calendar(figures, notes)
    lived = person_years_of(found.survival[rows])
    check_lived(lived, tuple(years))
    people, fertility, boys = figures.results.population[rows], found.fertility[rows], found.male_share[rows]
    if (people[0] < 0).any():
        raise PopbridgeError(
            f"the results for {years[0]} have negative counts, which cannot start a projection",
            code="out-of-range",
        )
    rates = _death_rates(found.survival[rows], lived)
    by_sex = {
        "pop{}": people[:1],
        "pop{}projMed": people[1:],
        "mx{}": rates,
        "mx{}_bayespop": _rates_for_bayespop(rates, lived),
        "migration{}": found.migrants[rows],
        "e0{}": lived.sum(axis=-1),
    }
    tables = {
        name.format(letter): values[:, sex]
        for name, values in by_sex.items()
        for sex, letter in enumerate("MF")
    }
    tables |= {
        "tfr": fertility.sum(axis=1),
        "pasfr": 100 * shares_of(fertility),
        "sexRatio": boys / (1 - boys),
    }
    notes += _loss_notes(figures.projection, people)
    shift = year_gone(projection) == 0
    return _Area(tuple(year - shift for year in years), tables)


def _as_calendar(figures: Figures, notes: list[Note]) -> Schedules:
    own, results = figures.schedules, figures.results
    assert own is not None
    births = own.sex_shares * figures["births"][:, None]
    guess = evolve(own, method="calendar", survival=figures.all_cause_survival, extra_deaths=None)
    deaths = results.deaths
    if deaths is None:
        deaths = life_table_deaths(guess, people_at_risk(results.population, births))
    known = np.isfinite(births).all()
    found = implied_schedules(Counts(results.population, np.nan_to_num(births), deaths), guess)
    if not known:
        found = evolve(found, fertility=own.fertility, male_share=own.male_share)
    if found.extra_deaths is not None:
        # More died at some age than started the year there: they can only have been migrants.
        found = evolve(found, migrants=found.migrants - found.extra_deaths, extra_deaths=None)
    if own.extra_deaths is not None and own.extra_deaths.any():
        extra = own.extra_deaths[1:].sum()
        message = (
            f"{extra:,.0f} AIDS or other extra deaths were included in the death rates of the tables; "
            "do not add them a second time"
        )
        notes.append(warning("extra-deaths-as-rates", message, Place(field="extra_deaths"), sizes=[extra]))
    tfr = float(np.abs(ratio(found.fertility.sum(axis=1), own.fertility.sum(axis=1), 1) - 1).max())
    moved = float(np.abs(found.migrants.sum(axis=(1, 2)) - np.nan_to_num(figures["net_migration"]))[1:].max())
    changes = [f"the TFR by up to {tfr:.1%}"] * (tfr >= 0.0005)
    changes += [f"net migration by up to {moved:,.0f} people a year"] * (moved >= 0.5)
    if changes:
        message = (
            f"the rates were adjusted to give the same population by the method of the tables. This changes "
            f"{listed(changes)}; quote these figures from the original file, not from the tables"
        )
        notes.append(warning("rates-refitted", message, sizes=[tfr, moved]))
    return found


def _death_rates(ratios: Array, lived: Array) -> Array:
    """[year, sex, age], to 100+ or beyond."""
    if lived.shape[-1] <= _OPEN_AGE:
        # The open group's first year is kept as its own ratio gives it, and the later ones are spread.
        further = np.concatenate((ratios, ratios[..., -1:]), axis=-1)
        lived = continued_person_years(further, max(_OPEN_AGE + 1, lived.shape[-1] + 1))
    lx = survivors(lived.clip(min=np.finfo(float).tiny))
    qx = (1 - lx[..., 1:] / lx[..., :-1]).clip(0, _HIGHEST_RISK)
    # With the conventional a(x), which whoever reads the rates will use, they give these survivors back.
    bounds = np.arange(lx.shape[-1])
    ax = np.stack(
        [from_probabilities(bounds, qx[:, index], Rules(sex)) for index, sex in enumerate(SEXES)], axis=1
    )
    oldest = ratio(lx[..., -1:], lived[..., -1:], 1).clip(max=_HIGHEST_RATE)
    return np.concatenate((qx / (1 - (1 - ax) * qx), oldest), axis=-1)


def _rates_for_bayespop(rates: Array, lived: Array) -> Array:
    """bayesPop puts the whole open group at its first age. One rate from that age on keeps its total."""
    rates = rates.copy()
    rates[..., lived.shape[-1] - 1 :] = ratio(survivors(lived)[..., -1:], lived[..., -1:], 1)
    rates[..., _FITTED_AGES] = rates[..., _FITTED_AGES].clip(*_FITTED_RATES)
    return rates


def _loss_notes(projection: Projection, people: Array) -> Iterator[Note]:
    day, gone = day_in_words(projection), year_gone(projection)
    if gone == 0:
        message = (
            "the tables count people at 31 December, so the population of 1 January is listed under the "
            "year before; add 1 to a year in the tables to get the year in this file"
        )
        yield warning("years-relabelled", message)
    elif gone < 1:
        totals = people.sum(axis=(1, 2))
        growth = (1 - gone) * np.abs(ratio(np.diff(totals), totals[:-1], 0)).max()
        message = (
            f"the people are counted at {day or 'no stated day'}, but the tables hold no date and are read "
            f"as 31 December. The total on that day differs by up to {growth:.1%}; "
            "`popbridge.edit(method='calendar')` moves the projection to 31 December"
        )
        yield warning("date-not-held", message, sizes=[growth], cause=day or "")
    if (oldest := people.shape[-1] - 1) != _OPEN_AGE:
        message = (
            f"the last age group is {oldest}+, and the UN's tables end at {_OPEN_AGE}+. From age "
            f"{min(oldest, _OPEN_AGE)}, bayesPop's total is right, but not its single ages; "
            f"`popbridge.edit(open_age={_OPEN_AGE})` changes the last age group"
        )
        yield warning("open-age-unlike-wpp", message)
    if projection.urban:
        yield detail("urban-not-held", "the tables hold no urban and rural split")
