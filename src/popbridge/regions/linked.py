"""Regions projected together, exchanging migrants, and their accounts (Rees 1984, sections 5.3 and 5.4)."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.survival import ratio
from popbridge.engine.cohort import Outcome, arrivals, project
from popbridge.engine.migration import migration_rates
from popbridge.engine.periods import period_means
from popbridge.engine.running import run, with_outcome
from popbridge.engine.schedules import Schedules, schedules_of, stack
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.model import SEXES, Array, Migration, Projection, SexAgeSeries
from popbridge.model.projection import ProjectionWithResults, known_to_have_results
from popbridge.regions.intercensal import steps_of
from popbridge.summaries import summarised
from popbridge.tables import TableSource, read_columns

# (origin, destination) -> the share of the origin's people who make that move in a year.
Moves = Mapping[tuple[str, str], float | SexAgeSeries]
_Rates = dict[tuple[int, int], Array]


class Account(NamedTuple):
    """One region in the step that ends in `year`: `end` is `start` plus the gains less the losses."""

    region: str
    year: int
    start: float
    births: float
    deaths: float
    moved_in: float
    moved_out: float
    net_external: float
    end: float


@summarised
@frozen(eq=False)
class LinkedRegions:
    """`flows` is persons by [step, origin, destination], in the order of `names`; step 0 is the first."""

    names: tuple[str, ...]
    projections: tuple[ProjectionWithResults, ...]
    flows: Array
    accounts: tuple[Account, ...]
    moves: tuple[tuple[str, str], ...] = ()
    notes: tuple[Note, ...] = ()

    def flow_rows(self) -> Iterator[tuple[str, str, int, float]]:
        """For each of `moves` and each step: the origin, the destination, the last year and the persons."""
        years = self.projections[0].years[:: self.projections[0].step][1:]
        for origin, destination in self.moves:
            movers = self.flows[:, self.names.index(origin), self.names.index(destination)]
            for year, persons in zip(years, movers.tolist(), strict=True):
                yield origin, destination, year, persons


def link_regions(
    regions: Sequence[Projection | StrPath], moves: Moves | TableSource, *, options: TableOptions = NO_OPTIONS
) -> LinkedRegions:
    """Project regions together. People move at the end of each step, by their age then.

    Rees's (1984) rate per person at the start is this rate times the survival ratio. The linked projections
    hold the net moves as migration, so linking them again would count those twice.

    Args:
        regions: Projections, or their paths, with the same years, method and open age. Each one's own
            migration is its exchange with the outside world.
        moves: `{(origin, destination): rate}`, by `region_name`, or by title where there is none. A rate is
            the share of the origin's people who make the move in a year (0.02 for 2%), or a `SexAgeSeries` of
            them. Or a table (a path or a DataFrame) with `from`, `to`, `rate`, and perhaps `sex` and `age`.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.

    >>> regions = ["fixtures/regions/coast.pjn.json", "fixtures/regions/north.pjn.json"]
    >>> north = link_regions(regions, {("North", "Coast"): 0.01}).accounts[-1]
    >>> round(north.moved_out / (north.end + north.moved_out), 6)
    0.01
    """
    if isinstance(regions, str | os.PathLike | Projection):
        raise PopbridgeError(
            "`regions=` must be a list of two or more projections, or of their paths", code="wrong-type"
        )
    opened = [as_projection(region) for region in regions]
    names = _names(opened)
    for name, region in zip(names, opened, strict=True):
        if not region.can_run:
            message = "a linked region needs a population, fertility and mortality"
            raise PopbridgeError(message, Place(field=name), code="missing-assumption")
    notes: list[Note] = []
    if isinstance(moves, Mapping):
        refuse_options(options, "moves")
    else:
        assert opened[0].population is not None
        moves = _read_moves(moves, opened[0].population.open_age, notes, options)
    return evolve(_linked(opened, names, moves), notes=tuple(notes))


def _read_moves(
    source: TableSource, open_age: int, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[tuple[str, str], SexAgeSeries]:
    """The columns `from`, `to` and `rate`, and perhaps `sex` and `age`. A rate holds up to the next age."""
    aliases = {"from": ["origin"], "to": ["destination"], "rate": []}
    table = read_columns(source, options, required=list(aliases), optional=["sex", "age"], aliases=aliases)
    sexes = [text.lower() for text in table.text("sex")] if "sex" in table else ["both"] * len(table)
    ages = table.numbers("age").tolist() if "age" in table else [0] * len(table)
    given: dict[tuple[str, str], dict[tuple[int, int], float]] = defaultdict(dict)
    rows = zip(table.text("from"), table.text("to"), sexes, ages, table.numbers("rate").tolist(), strict=True)
    for row, (origin, destination, sex, age, rate) in enumerate(rows):
        if sex not in (*SEXES, "both"):
            raise PopbridgeError(
                f"{sex!r} is not male, female or both", table.place(row, "sex"), code="unknown-name"
            )
        if age % 1 or not 0 <= age <= open_age:
            raise PopbridgeError(
                f"the age must be a whole number from 0 to {open_age}",
                table.place(row, "age"),
                code="not-an-age",
            )
        if not 0 <= rate <= 1:
            raise PopbridgeError(
                "a rate is per person a year, so 2% is 0.02", table.place(row, "rate"), code="out-of-range"
            )
        for index in range(2) if sex == "both" else [SEXES.index(sex)]:
            if (index, int(age)) in given[origin, destination]:
                raise PopbridgeError(
                    "an earlier row already gives this rate", table.place(row), code="given-twice"
                )
            given[origin, destination][index, int(age)] = rate
    moves = {}
    for pair, points in given.items():
        rates = np.zeros((2, open_age + 1))
        for (index, age), rate in sorted(points.items()):
            rates[index, age:] = rate
        moves[pair] = SexAgeSeries(*rates)
    notes += table.notes
    return moves


def _linked(regions: list[Projection], names: tuple[str, ...], moves: Moves) -> LinkedRegions:
    own = [_schedules(name, region) for name, region in zip(names, regions, strict=True)]
    rates = _rates(moves, names, regions[0], own[0].base.shape[-1])
    outcome, internal, flows = _project_together(own, rates)
    years = regions[0].years[:: regions[0].step]
    people = outcome.population.sum(axis=(2, 3))
    columns = (
        people[:-1],
        outcome.births[1:],
        outcome.deaths[1:].sum(axis=(2, 3)),
        flows.sum(axis=1),
        flows.sum(axis=2),
        outcome.migrants[1:].sum(axis=(2, 3)),
        people[1:],
    )
    figures = np.stack(columns, axis=-1)
    accounts = tuple(
        Account(name, year, *figures[row, index].tolist())
        for index, name in enumerate(names)
        for row, year in enumerate(years[1:])
    )
    with_moves = evolve(outcome, migrants=outcome.migrants + internal)
    projections = tuple(
        known_to_have_results(_with_moves(region, own[index], with_moves, internal[:, index], index))
        for index, region in enumerate(regions)
    )
    return LinkedRegions(names, projections, flows, accounts, tuple(moves))


def _names(regions: Sequence[Projection]) -> tuple[str, ...]:
    names = tuple(region.region_name or region.title for region in regions)
    if len(names) < 2 or not all(names) or len(set(names)) < len(names):
        raise PopbridgeError(
            f"linking needs two or more regions, each with its own name or title; these are {list(names)}",
            code="too-little-data",
        )
    shapes = [
        f"{one.first_year}-{one.final_year}, {one.method}, open age {one.population.open_age}"
        for one in regions
        if one.population
    ]
    for name, shape in zip(names, shapes, strict=False):
        if len(shapes) == len(names) and shape != shapes[0]:
            raise PopbridgeError(
                f"linked regions need the same years, method and open age: {names[0]!r} is {shapes[0]}, "
                f"but {name!r} is {shape}",
                code="inconsistent-values",
            )
    return names


def _schedules(name: str, region: Projection) -> Schedules:
    """With zeros for what is absent, so that all regions stack."""
    try:
        schedules = schedules_of(region)
    except PopbridgeError as error:
        raise PopbridgeError(
            Note(str(fault), Place(field=name), code=fault.code) for fault in error.faults
        ) from error
    zeros, rates, extra = (
        np.zeros(schedules.migrants.shape),
        schedules.migration_rates,
        schedules.extra_deaths,
    )
    return evolve(
        schedules,
        migration_rates=zeros if rates is None else rates,
        extra_deaths=zeros if extra is None else extra,
    )


def _rates(moves: Moves, names: tuple[str, ...], region: Projection, ages: int) -> _Rates:
    """[step, sex, age] for each move, for the whole step."""
    assert region.population is not None
    years, step = region.years, region.step
    shape = (len(years[::step]), 2, ages)
    rates, leaving = {}, np.zeros((len(names), *shape))
    for (origin, destination), given in moves.items():
        place = Place(field=f"from {origin} to {destination}")
        if origin == destination or not {origin, destination} <= set(names):
            raise PopbridgeError(
                f"a move must be between two different regions among {', '.join(map(repr, names))}",
                place,
                code="unknown-name",
            )
        if isinstance(given, SexAgeSeries):
            migration = Migration(rates=given)
            try:
                Projection(
                    first_year=years[0],
                    final_year=years[-1],
                    population=region.population,
                    migration=migration,
                )
            except PopbridgeError as error:
                raise PopbridgeError(
                    Note(str(fault), place, code=fault.code) for fault in error.faults
                ) from error
            yearly = migration_rates(migration, years, ages)
            assert yearly is not None
            rate = step * period_means(yearly, step)
        else:
            rate = np.broadcast_to(step * float(given), shape)
        if not rate.min() >= 0:
            raise PopbridgeError("the rate must be a number, and not negative", place, code="out-of-range")
        rates[names.index(origin), names.index(destination)] = rate
        leaving[names.index(origin)] += rate
    for name, share in zip(names, leaving.max(axis=(1, 2, 3)), strict=True):
        if share > 1 + 1e-12:
            raise PopbridgeError(
                f"{share:.0%} of some ages would leave in one step; a rate of 2% a year is 0.02",
                Place(field=name),
                code="out-of-range",
            )
    return rates


def _project_together(own: list[Schedules], rates: _Rates) -> tuple[Outcome, Array, Array]:
    """The outcome with external migrants only, net internal migrants by age, and the flows."""
    schedules = stack(own)
    shape = schedules.migrants.shape
    population, deaths, external, trimmed, internal = np.zeros((5, *shape))
    births, flows = np.zeros(shape[:2]), np.zeros((shape[0] - 1, len(own), len(own)))

    def keep(row: int, outcome: Outcome, ages: slice = slice(None)) -> None:
        births[row] = outcome.births[-1]
        for kept, found in (
            (population, outcome.population),
            (deaths, outcome.deaths),
            (external, outcome.migrants),
            (trimmed, outcome.trimmed),
        ):
            kept[row, ..., ages] = 0 if found is None else found[-1, ..., ages]

    keep(0, project(steps_of(schedules, 0, 0)))
    for t in range(1, len(population)):
        one_step = evolve(steps_of(schedules, t - 1, t), base=population[t - 1])
        keep(t, project(one_step))
        if schedules.method == "five-year":
            # This method's births come from the women at the end of the step, movers included.
            mothers = _exchange(population[t], rates, t)[0]
            mothers[..., 0] = 0
            keep(t, project(evolve(one_step, migrants=one_step.migrants + mothers)), slice(1))
        internal[t], flows[t - 1] = _exchange(population[t], rates, t)
        # Only rounding can take a count below zero here.
        population[t] = np.maximum(population[t] + internal[t], 0)
    return Outcome(population, births, deaths, external, trimmed), internal, flows


def _exchange(people: Array, rates: _Rates, row: int) -> tuple[Array, Array]:
    """Net movers by [region, sex, age], and movers by [origin, destination]."""
    net, flows = np.zeros(people.shape), np.zeros((len(people), len(people)))
    for (origin, destination), rate in rates.items():
        movers = rate[row] * people[origin]
        net[origin] -= movers
        net[destination] += movers
        flows[origin, destination] = movers.sum()
    return net, flows


def _with_moves(region: Projection, own: Schedules, outcome: Outcome, moved: Array, index: int) -> Projection:
    """The region with its results, and with the moves in its migration so that it runs on its own."""
    if not moved.any():
        return with_outcome(region, own, outcome, index)
    population = outcome.population[:, index]
    migration = _own_migration(region, own, population, moved, outcome.migrants[:, index])
    region = evolve(region, migration=migration)
    alone = run(region).results
    assert alone is not None
    if (gap := np.abs(alone.population - population).max()) > 1e-9 * population.max():
        message = (
            f"if this region is run again alone, its results change by up to {gap:,.2f} people at one age; "
            "use the stored results, or link the original regions again"
        )
        own = evolve(own, notes=(*own.notes, warning("differs-alone", message, Place(field="migration"))))
    return with_outcome(region, own, outcome, index)


def _own_migration(
    region: Projection, own: Schedules, population: Array, moved: Array, migrants: Array
) -> Migration:
    yearly_rows = -(-np.arange(len(region.years)) // region.step)
    if region.method in ("calendar", "five-year"):
        return Migration(counts=SexAgeSeries.from_array(migrants[yearly_rows] / region.step, region.years))
    # In the other methods, counts arrive during the year; rates arrive at its end, as these movers do.
    assert own.migration_rates is not None
    rates = (own.migration_rates + ratio(moved, _survivors(own, population), 0)).clip(-1, 10)
    return evolve(region.migration or Migration(), rates=SexAgeSeries.from_array(rates, region.years))


def _survivors(own: Schedules, population: Array) -> Array:
    """The people that migration rates apply to: the migrants whom a rate of one adds."""
    survivors = np.zeros(population.shape)
    for t in range(1, len(population)):
        one_step = evolve(steps_of(own, t - 1, t), base=population[t - 1])
        doubled = project(evolve(one_step, migration_rates=np.ones(one_step.migrants.shape)))
        survivors[t] = doubled.migrants[1] - arrivals(one_step)[0][1]
    return survivors
