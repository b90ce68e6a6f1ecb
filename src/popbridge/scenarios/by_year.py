"""Fertility, mortality and migrants from tables by age and year, or from other projections."""

from collections.abc import Iterator, Mapping
from typing import Self, cast

from attrs import evolve, frozen

from popbridge.changes.schedules import GivenSchedules
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.options import TableOptions
from popbridge.io.source import ReadOptions
from popbridge.model import SEXES, AgeSeries, Projection, Series
from popbridge.model.dates import day_in_words
from popbridge.scenarios.arguments import given_among, refuse_together
from popbridge.scenarios.source_projection import SourceProjection, projection_in
from popbridge.scenarios.table_ages import (
    births_by_age,
    migrants_by_age,
    migration_rates_by_age,
    survival_by_age,
)
from popbridge.scenarios.table_years import Placed, calendar_years
from popbridge.tables import (
    AgeYearTable,
    TableSource,
    read_by_age_and_year,
    read_sexes_by_age_and_year,
    table_at,
    table_name,
)
from popbridge.tables.kinds.by_year import Kind

ByYear = TableSource | Projection
# The table of both sexes, that of males, and that of females.
BySex = tuple[ByYear | None, ByYear | None, ByYear | None]
_Read = Placed | SourceProjection


@frozen
class YearTables:
    """The tables and projections that were given. `mortality` and `migrants` are by sex."""

    fertility: _Read | None
    mortality: Mapping[str, _Read]
    migrants: Mapping[str, _Read]

    @classmethod
    def read(
        cls,
        fertility: ByYear | None,
        mortality: BySex,
        migrants: BySex,
        dated: Projection,
        span: range,
        options: TableOptions,
        notes: list[Note],
    ) -> Self:
        years = calendar_years(dated, span)

        def placed(table: AgeYearTable, source: TableSource) -> Placed:
            notes.extend(note for note in table.notes if note not in notes)
            own = table_at(source, options)[1]
            place = Place(table_name(source), own.sheet and f"sheet '{own.sheet}'")
            return Placed(table, place, dated, years[0], "year" in own.selected and own.year is not None)

        def projected(source: ByYear) -> SourceProjection | None:
            found = projection_in(source, ReadOptions(encoding=options.encoding, decimal=options.decimal))
            return SourceProjection(*found, dated) if found else None

        def one_of(kind: Kind, source: ByYear, own: TableOptions) -> _Read:
            table = cast(TableSource, source)
            return projected(source) or placed(
                read_by_age_and_year(table, own, kind=kind, years=years), table
            )

        def by_sex(kind: Kind, both: ByYear | None, *each: ByYear | None) -> dict[str, _Read]:
            given = {sex: source for sex, source in zip(SEXES, each, strict=True) if source is not None}
            if both is None:
                return {sex: one_of(kind, one, evolve(options, sex=sex)) for sex, one in given.items()}
            refuse_together(kind, {f"{kind}_{sex}": source for sex, source in given.items()})
            if other := projected(both):
                return dict.fromkeys(SEXES, other)
            both = cast(TableSource, both)
            tables = read_sexes_by_age_and_year(both, options, kind=kind, years=years)
            return {sex: placed(table, both) for sex, table in zip(SEXES, tables, strict=True)}

        births = None if fertility is None else one_of("fertility", fertility, options)
        return cls(births, by_sex("mortality", *mortality), by_sex("migrants", *migrants))

    def __iter__(self) -> Iterator[_Read]:
        yield from filter(None, (self.fertility, *self.mortality.values(), *self.migrants.values()))

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def by_kind(self) -> Iterator[tuple[str, "YearTables"]]:
        """Each assumption that has tables, with those alone."""
        kinds = {
            "fertility": YearTables(self.fertility, {}, {}),
            "mortality": YearTables(None, self.mortality, {}),
            "migration": YearTables(None, {}, self.migrants),
        }
        return ((field, own) for field, own in kinds.items() if own)

    def common_steps(self, years: range) -> range:
        """Those of `years` that every table covers. The first carries nobody, so alone it is none."""
        start = max([years.start, *(one.steps.start for one in self)])
        stop = min([years.stop, *(one.steps.stop for one in self)])
        return range(start, stop if stop > years.start + 1 else start)

    def by_age(self, projection: Projection, span: range, notes: list[Note]) -> GivenSchedules:
        """The tables in the projection's ages and steps."""
        if projection.population is None:
            raise PopbridgeError(
                "the tables cannot be used, because this projection has no population for its first year",
                code="missing-assumption",
            )
        own: list[Note] = []
        first, people = projection.first_year, projection.population
        tfr = shares = sex_ratio = None
        if isinstance(one := self.fertility, SourceProjection):
            tfr, shares, sex_ratio = one.fertility(projection, span, own)
        elif one:
            births = one.in_steps(births_by_age(one.table, one.place, own), span, first, own)
            totals = births.values.sum(axis=1)
            shares = AgeSeries(100 * births.values / (totals + (totals == 0))[:, None], births.years)
            tfr = Series(totals.round(12), births.years) if one.table.quantity == "rates" else None
        survival, migrants, rates = {}, {}, {}
        for sex, one in self.mortality.items():
            if isinstance(one, SourceProjection):
                survival[sex] = one.survival(sex, projection, span, own)
                continue
            ratios = survival_by_age(one.table, sex, people.open_age, one.place, own)
            survival[sex] = one.in_steps(ratios, span, first, own)
        for sex, one in self.migrants.items():
            if isinstance(one, SourceProjection):
                migrants[sex] = one.migrants(sex, projection, span, own)
                continue
            if one.table.quantity == "migration-rates":
                by_age = migration_rates_by_age(one.table, people.open_age, one.place, own)
                rates[sex] = one.in_steps(by_age, span, first, own)
                continue
            counts = migrants_by_age(one.table, getattr(people, sex), projection.method, one.place, own)
            if (longest := one.table.spans.max()) > 1:
                message = (
                    f"the migrants of each period were read as its total, and divided among its {longest} "
                    f"years; if they are yearly figures, multiply them by {longest}"
                )
                own.append(warning("migrants-by-period", message, one.place))
            yearly = counts / one.table.spans[:, None]
            migrants[sex] = one.in_steps(yearly, span, first, own)
            if projection.method == "demproj4":
                # Its equations take a step's migrants from the year in which the step starts.
                longer, years = range(span.start, span.stop + 1), migrants[sex].years or span
                ahead = one.in_steps(yearly, longer, first, []).dense(range(years[0] + 1, years[-1] + 2))
                migrants[sex] = AgeSeries(ahead, years)
        notes += [note for note in dict.fromkeys(own) if note not in notes]
        return GivenSchedules(
            tfr=tfr,
            shares=shares,
            sex_ratio_at_birth=sex_ratio,
            survival=survival,
            migrants=migrants,
            migration_rates=rates,
            causes_known=all(isinstance(one, SourceProjection) for one in self.mortality.values()),
        )

    @property
    def gives_only_shares(self) -> bool:
        return isinstance(self.fertility, Placed) and self.fertility.table.quantity == "shares"

    @property
    def has_projection(self) -> bool:
        return any(isinstance(one, SourceProjection) for one in self)

    def source_notes(self, old: Mapping[str, str], span: range, years: range) -> dict[str, str]:
        """The source note of each assumption that was given. Other years or sexes keep the `old`."""
        found = {}
        for field, own in self.by_kind():
            given = own.mortality or own.migrants
            is_one = not given or given.get("male") is given.get("female")
            parts = [(None, next(iter(own)))] if is_one else list(given.items())
            texts = [one.source_note(span, sex) for sex, one in parts]
            is_whole = span[0] <= years[0] + 1 and span[-1] == years[-1] and len(given) != 1
            if texts:
                found[field] = "; ".join(texts if is_whole or field not in old else [old[field], *texts])
        return found

    def undated_notes(self, projection: Projection) -> list[Note]:
        """Where the population gave no day, the rates may be up to a year out."""
        if projection.base_date or all(
            isinstance(one, Placed) and (one.is_between_counts or len(one.table.years) == 1) for one in self
        ):
            return []
        day = day_in_words(projection) or "mid-year"
        message = (
            f"the population has no date, so it was taken to be for {day}. The date decides in which step "
            "each year's rates are used; if it is another day, give `base_date=`"
        )
        return [warning("day-assumed", message, Place(field="base_date"))]

    def refuse_others(self, **others: Mapping[str, object]) -> None:
        """`others` has, for each kind of table, the arguments that would say the same thing again."""
        for kind, arguments in others.items():
            for name in given_among(arguments) if getattr(self, kind) else ():
                raise PopbridgeError(
                    f"give a table of {kind} by age and year, or `{name}=`, not both",
                    code="conflicting-arguments",
                )
