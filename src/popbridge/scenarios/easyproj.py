"""EasyProj: an area's projection from the UN's World Population Prospects, or from tables laid out alike."""

from datetime import date
from functools import reduce
from itertools import takewhile

import numpy as np
from attrs import evolve, frozen

from popbridge.changes.migrant_ages import in_method
from popbridge.demography.splitting import close_at, shares_of
from popbridge.engine.cohort import step
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, PopbridgeError, detail, in_file, warning
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.model.ages import in_fives
from popbridge.model.checks import year_faults
from popbridge.model.dates import MID_YEAR, YEAR_END
from popbridge.model.metadata import SCALES
from popbridge.model.phrases import span_text
from popbridge.model.projection import Method
from popbridge.scenarios.arguments import default
from popbridge.scenarios.residual_migrants import residual_migrants
from popbridge.scenarios.table_ages import life_table_ratios, on_mother_ages
from popbridge.tables.kinds.wpp import Folder, WppArea, WppTable

VARIANTS = {"low": "tfrprojLow", "medium": "tfrprojMed", "high": "tfrprojHigh"}
_TOTALS = {"low": ("popprojLow",), "medium": ("popMprojMed", "popFprojMed"), "high": ("popprojHigh",)}
# For migrants with no ages. Of the model patterns, this comes closest to the UN's own totals.
_MIGRATION_PATTERN = "un-low-dependency-low-labour-force-entry"
_SEX_LETTERS = "MF"
_NOTABLE_GAP = 0.01
# Fewer people than this, with fractions, are likelier to be thousands.
_FEW_PERSONS = 20_000


@frozen
class _Steps:
    """Year t's assumptions carry the population from t-1 to t, so 2020-2025 holds for 2021 to 2025.

    `ends` are the tables' columns that are used. The first is for the first year: the one that ends in it,
    or the earliest. The assumption of each of `years` is that of its entry in `rows`.
    """

    span: int
    ends: list[int]
    years: list[int]
    rows: list[int]

    @classmethod
    def of(cls, first: int, final: int, span: int, earliest: int) -> "_Steps":
        later = range(first + span, final + span, span)
        rows = {first: 0} | {y: row for row, end in enumerate(later, 1) for y in (end - span + 1, end)}
        return cls(span, [max(first, earliest), *later], list(rows), list(rows.values()))

    def columns(self, table: WppTable) -> Array:
        if table.span != self.span:
            raise PopbridgeError(
                "this table and tfr.txt must both be by single year, or both by five-year period",
                table.place,
                code="inconsistent-values",
            )
        start = self.ends[0] if self.ends[0] in table.columns else self.ends[:2][-1]
        return table.at([start, *self.ends[1:]])

    def level(self, values: Array) -> Series:
        return Series(np.round(values[self.rows], 9), self.years)

    def by_age(self, values: Array) -> AgeSeries:
        return AgeSeries(values[self.rows], self.years)


@frozen
class AreaTables:
    """One area's part of a folder. `scale` is the unit of a regional folder's counts."""

    folder: Folder
    area: WppArea
    variant: str
    scale: str | None = None

    def projection(
        self, first_year: int | None, final_year: int | None, notes: list[Note], fit_for: Method | None
    ) -> Projection:
        """By default from the last estimated population to the end of the tables.

        `fit_for` is the method to fit migrants for, where five-year tables give only totals.
        None keeps the totals.
        """
        closed, steps = self._closed(first_year, final_year, notes)
        with in_file(self.folder.place.file or ""):
            migration = self._migration(closed, steps, notes)
            if fit_for and steps.span == 5 and migration.counts is None:
                migration = self._fitted_migration(closed, migration, fit_for, notes)
            return evolve(closed, migration=migration)

    def _closed(
        self, first_year: int | None, final_year: int | None, notes: list[Note]
    ) -> tuple[Projection, _Steps]:
        """The projection without migration."""
        if self.variant not in VARIANTS:
            raise PopbridgeError(
                f"the variant is low, medium or high, not {self.variant!r}", code="unknown-name"
            )
        first, population = self._population(first_year, notes)
        tfr, shares = self._tfr(self.variant), self._table("percentASFR")
        deaths = [self._table(f"mx{letter}") for letter in _SEX_LETTERS]
        shortest = min((tfr, shares, *deaths), key=lambda table: max(table.columns))
        final = _final(first, final_year, shortest)
        if final_year is None and final < max(tfr.columns):
            message = (
                f"the projection ends in {final}, because this table ends then, but the TFR goes on to "
                f"{max(tfr.columns)}; `popbridge.edit(final_year=)` makes it longer"
            )
            notes.append(warning("shortest-table", message, shortest.place))
        steps = _Steps.of(first, final, tfr.span, min(tfr.columns))
        survival = (
            steps.by_age(_survival(table, steps, sex, population.open_age))
            for sex, table in zip(SEXES, deaths, strict=True)
        )
        regional, area = self.folder.is_regional, self.area
        source = "Regional tables" if regional else "United Nations, World Population Prospects"
        with in_file(self.folder.place.file or ""):
            closed = Projection(
                title=area.name if regional else f"{area.name}, UN {self.variant} variant",
                country_code=area.country_code,
                region_name="" if area.region_code is None else area.name,
                region_code=area.region_code,
                first_year=first,
                final_year=final,
                base_date=date(first, *(YEAR_END if steps.span == 1 else MID_YEAR)),
                sources=dict.fromkeys(("population", "mortality", "migration"), source)
                | {"fertility": source if regional else f"{source}, {self.variant} variant"},
                population=population,
                fertility=Fertility(
                    steps.level(steps.columns(tfr)[:, 0]),
                    steps.by_age(_shares(shares, steps, notes)),
                    self._sex_ratio(steps, notes),
                ),
                mortality=Mortality(survival=SexAgeSeries(*survival)),
            )
        return closed, steps

    def gap_notes(self, results: Results) -> list[Note]:
        """Say so where the last total that the tables also give is far from theirs."""
        for names in (_TOTALS[self.variant], ("popM", "popF")):
            if not all(name in self.folder for name in names):
                continue
            try:
                tables = [self._table(name) for name in names]
                if shared := set(results.years[1:]).intersection(*(table.columns for table in tables)):
                    theirs = self._unit * sum(float(table.at([max(shared)]).sum()) for table in tables)
                    return self._gap(results, max(shared), theirs)
            except PopbridgeError as error:
                message = "the results were not compared with the tables' own totals"
                return [detail("un-totals-unread", f"{message}: {f.message}", f.place) for f in error.faults]
        return []

    def _gap(self, results: Results, year: int, theirs: float) -> list[Note]:
        ours = float(results.population[results.years.index(year)].sum())
        if not theirs or abs(ours / theirs - 1) <= _NOTABLE_GAP:
            return []
        whose = "tables'" if self.folder.is_regional else "UN's"
        message = f"the total for {year} is {ours:,.0f}, {ours / theirs - 1:+.1%} from the {whose} own"
        cause = "" if self._migrants_by_age() else ", because the tables lack the sex and age of migrants"
        return [
            warning(
                "un-totals-differ",
                f"{message} {theirs:,.0f}{cause}; do not publish these results as the {whose} figures",
                sizes=[ours / theirs - 1, ours - theirs],
                cause=cause,
            )
        ]

    @property
    def _unit(self) -> float:
        return SCALES[(self.scale or "units") if self.folder.is_regional else "thousands"]

    def _table(self, name: str, later: str = "") -> WppTable:
        """Estimates, and any projections that follow them."""
        names = [one for one in (name, later) if one in self.folder] or [name]
        return reduce(WppTable.followed_by, (self.folder.table(one, self.area) for one in names))

    def _tfr(self, variant: str) -> WppTable:
        if variant != "medium" and VARIANTS[variant] not in self.folder:
            raise PopbridgeError(
                f"the folder has no {VARIANTS[variant]}.txt", self.folder.place, code="file-not-found"
            )
        return self._table("tfr", VARIANTS[variant])

    def _people(self, *, projected: bool) -> list[WppTable]:
        tables = [self._table(f"pop{sex}", f"pop{sex}projMed" * projected) for sex in _SEX_LETTERS]
        for table in tables:
            _check_ages(table, range(0, max(max(one.ages) for one in tables) + 1, _width(table)))
        return tables

    def _population(self, year: int | None, notes: list[Note]) -> tuple[int, Population]:
        tables = self._people(projected=False)
        latest = max(tables[0].columns)
        year = latest if year is None else year
        if year > latest:
            if self.variant != "medium":
                message = (
                    f"after {latest} the tables give ages for the medium variant only; start in {latest}"
                )
                raise PopbridgeError(message, Place(field="first_year"), code="year-not-covered")
            tables = self._people(projected=True)
        if year not in (given := sorted(tables[0].columns)):
            apart = ", five apart" if set(np.diff(given)) == {5} else ""
            raise PopbridgeError(
                f"there is no population for {year}; the tables' years are {given[0]} to {given[-1]}{apart}",
                tables[0].place,
                code="choice-not-found",
            )
        people = Population(*(np.round(table.at([year])[0] * self._unit, 6) for table in tables))
        if self.folder.is_regional and self.scale is None:
            total = float(people.male.sum() + people.female.sum())
            is_doubtful = total < _FEW_PERSONS and (people.male % 1).any()
            message = f"the counts were read as persons, {total:,.0f} in all; `scale=` changes that"
            notes.append((warning if is_doubtful else detail)("counts-as-persons", message, tables[0].place))
        return year, people

    def _sex_ratio(self, steps: _Steps, notes: list[Note]) -> Series:
        if "sexRatio" in self.folder or not self.folder.is_regional:
            return steps.level(steps.columns(self._table("sexRatio"))[:, 0] * 100)
        usual = Fertility(0).sex_ratio_at_birth
        notes.append(default("fertility.sex_ratio_at_birth", f"{usual.values:g}", "`sex_ratio_at_birth=`"))
        return usual

    def _migrants_by_age(self) -> list[WppTable]:
        names = [(f"migration{letter}", f"migration{letter}projMed") for letter in _SEX_LETTERS]
        is_given = any(name in self.folder for pair in names for name in pair)
        return [self._table(*pair) for pair in names] if is_given else []

    def _migration(self, closed: Projection, steps: _Steps, notes: list[Note]) -> Migration:
        """By age where the tables give that, or where their populations imply it; otherwise as totals."""
        assert closed.population is not None
        count, a_year = len(closed.population.male), self._unit / steps.span
        ends, by_age = steps.ends, self._migrants_by_age()
        counts: dict[int, Array] = {}
        for table in by_age:
            width = closed.population.open_age // (count - 1)
            _check_ages(table, range(0, max(closed.population.open_age, *table.ages) + 1, width))
        if by_age and (given := [end for end in ends if all(end in table.columns for table in by_age)]):
            known = evolve(steps, ends=given)
            rows = np.stack([close_at(known.columns(table), count) for table in by_age], axis=1)
            counts = dict(zip(given, np.round(rows * a_year, 9), strict=True))
        totals: dict[int, float] = {}
        if set(ends[1:] or ends) - counts.keys():
            if by_age and not any(name in self.folder for name in ("migration", "migrationprojMed")):
                steps.columns(min(by_age, key=lambda table: len(table.columns)))
            table = self._table("migration", "migrationprojMed")
            missing = [end for end in ends if end not in counts]
            net = evolve(steps, ends=missing).columns(table).sum(axis=1) * a_year
            totals = dict(zip(missing, net.tolist(), strict=True))
            counts |= self._implied_migrants(closed, totals, notes) if steps.span == 1 else {}
        if ends[0] not in counts and len(ends) > 1 and ends[1] in counts:
            counts[ends[0]] = counts[ends[1]]
        halves = steps.level(np.array([0 if end in counts else totals[end] / len(SEXES) for end in ends]))
        if not counts:
            return Migration(SexSeries(halves, halves), _MIGRATION_PATTERN)
        dense = np.array([counts.get(end, np.zeros((len(SEXES), count))) for end in ends])
        ages = SexAgeSeries(steps.by_age(dense[:, 0]), steps.by_age(dense[:, 1]))
        if halves.values.any():
            return Migration(SexSeries(halves, halves), _MIGRATION_PATTERN, ages)
        return Migration(counts=ages)

    def _fitted_migration(
        self, closed: Projection, totals: Migration, method: Method, notes: list[Note]
    ) -> Migration:
        """In place of the `totals`, the migrants who take each period's population to the tables' next."""
        assert totals.net is not None
        first, place = closed.first_year, Place(field="migration")
        try:
            yearly = self._residuals(closed, method)
            why = f"the tables have no population by age for {first + len(yearly) + 5}"
        except PopbridgeError as error:
            yearly, why = np.zeros(0), f"the migrants could not be fitted to the populations ({error})"
        years = range(first, first + len(yearly) + 1)
        if years[-1] < closed.final_year:
            message = (
                f"{why}, so migrants from {years.stop} on have the ages of a model, and half of them are male"
            )
            message += "; if you know their sex and age, give `migrants=`"
            notes.append(warning("migrant-ages-modelled", message, place))
        if not len(yearly):
            return totals
        stated = totals.net.dense(years)[1:].sum()
        message = (
            f"the tables give only totals for {span_text(years[1:])}, so the migrants by sex and age were "
            f"fitted to the tables' own populations: {yearly.sum():,.0f} in all, where the tables state "
            f"{stated:,.0f}; to use other migrants, give `migrants=` or `net_migration=`"
        )
        notes.append(warning("migrant-ages-implied", message, place, sizes=[yearly.sum() - stated]))
        counts = in_method(np.concatenate((yearly[:1], yearly)), years, first, method).round(4)
        # Totals of 0 stay beside the counts. An edit of the level then adds migrants of the model's ages,
        # and does not multiply a residual whose sum may be near zero.
        net = SexSeries(0, 0)
        if years[-1] < closed.final_year:
            later = np.array(closed.years) > years[-1]
            net = SexSeries.from_array(totals.net.dense(closed.years) * later[:, None], closed.years)
            counts, years = np.concatenate((counts, np.zeros_like(counts[:1]))), range(first, years.stop + 1)
        return Migration(net, totals.pattern, SexAgeSeries.from_array(counts, years))

    def _residuals(self, closed: Projection, method: Method) -> Array:
        """[year after the first, sex, age], for the whole periods whose populations the tables give."""
        people, first = self._people(projected=self._has_medium), closed.first_year
        periods = range(first + 5, closed.final_year + 5, 5)
        ends = list(takewhile(lambda end: all(end in table.columns for table in people), periods))
        if not ends:
            return np.zeros(0)
        # The projected populations are the medium variant's, and the variants share their migrants.
        medium = evolve(self, variant="medium") if self._has_medium else self
        if medium.variant != self.variant or ends[-1] != closed.final_year:
            closed = medium._closed(first, ends[-1], [])[0]
        observed = in_fives(np.stack([table.at(ends) for table in people], axis=1) * self._unit)
        return residual_migrants(schedules_of(evolve(closed, method=method)), observed)

    @property
    def _has_medium(self) -> bool:
        return self.variant == "medium" or VARIANTS["medium"] in self.folder

    def _implied_migrants(
        self, closed: Projection, totals: dict[int, float], notes: list[Note]
    ) -> dict[int, Array]:
        """[sex, age] by year: those who make one year's population the next, brought to the stated total."""
        assert closed.fertility is not None
        people, first = self._people(projected=self._has_medium), closed.first_year
        years = [y for y in totals if y > first and all({y - 1, y} <= one.columns.keys() for one in people)]
        if not years or _width(people[0]) > 1:
            return {}
        last, observed = (
            np.stack([table.at(some) for table in people], axis=1) * self._unit
            for some in ([year - 1 for year in years], years)
        )
        # The projected populations are the medium variant's.
        tfr = Series(self._tfr("medium").at(years)[:, 0], years)
        rates = schedules_of(evolve(closed, fertility=evolve(closed.fertility, tfr=tfr)))
        rows = np.array(years) - first
        survival, boys = rates.survival[rows], rates.male_share[rows]
        newborn = np.stack((boys, 1 - boys), axis=-1) * survival[..., 0]
        now, deaths, nobody = np.zeros((3, *last.shape))
        step(last, now, deaths, survival, rates.fertility[rows], newborn, None, nobody, rates.mothers, True)
        moved = (observed - now).reshape(len(years), -1)
        gaps = np.array([totals[year] for year in years]) - moved.sum(axis=1)
        moved += gaps[:, None] * shares_of(observed.reshape(len(years), -1))
        message = (
            f"the tables give only totals for {years[0]}-{years[-1]}, so the sex and age of the migrants "
            "were estimated from the tables' populations; to use other migrants, give `migrants=`"
        )
        notes.append(warning("migrant-ages-implied", message, Place(field="migration")))
        return dict(zip(years, np.round(moved.reshape(last.shape), 6), strict=True))


def _final(first: int, final: int | None, shortest: WppTable) -> int:
    end = max(shortest.columns)
    if final is None and end <= first:
        message = f"the tables end in {end}, which leaves nothing to project; give an earlier `first_year=`"
        raise PopbridgeError(message, shortest.place, code="year-not-covered")
    final = end if final is None else final
    if faults := list(year_faults(first, final, None)):
        raise PopbridgeError(faults)
    if final > end:
        message = f"the tables end in {end}; `popbridge.edit(final_year=)` can add later years afterwards"
        raise PopbridgeError(message, shortest.place, code="year-not-covered")
    return final


def _width(table: WppTable) -> int:
    """1 or 5, by most of the rows, so that a missing one can be named."""
    return 1 if 2 * len(table.ages) > max(table.ages) - min(table.ages) else 5


def _check_ages(table: WppTable, expected: range | tuple[int, ...]) -> None:
    for age in sorted(set(expected) ^ set(table.ages)):
        cause = f"has no row for age {age}" if age in expected else f"has an unexpected row for age {age}"
        raise PopbridgeError(f"the table {cause}", table.place, code="ages-incomplete")


def _shares(table: WppTable, steps: _Steps, notes: list[Note]) -> Array:
    width = _width(table)
    _check_ages(table, range(min(15, *table.ages) // width * width, max(49, *table.ages) + 1, width))
    return on_mother_ages(steps.columns(table), table.ages, width, notes)


def _survival(rates: WppTable, steps: _Steps, sex: str, open_age: int) -> Array:
    """[column, ratio] by single age, which every method can use."""
    stop = max(open_age, *rates.ages) + 1
    _check_ages(rates, range(stop) if _width(rates) == 1 else (0, 1, *range(5, stop, 5)))
    columns = list(zip(steps.ends, steps.columns(rates), strict=True))
    return life_table_ratios("mx", rates.ages, columns, sex, open_age, rates.place, [], last_is_open=True)
