"""Counting a projection's people on another day, which moves its base population."""

from datetime import date

from attrs import evolve

from popbridge.changes.between_counts import people_at
from popbridge.changes.effect_size import run_once
from popbridge.changes.final_year import with_final_year
from popbridge.changes.first_year import with_base
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, detail, warning
from popbridge.model import Array, Population, Projection
from popbridge.model.dates import METHOD_DAYS, MID_YEAR, Day, counting_day, same_day_in, year_gone


def with_method(projection: Projection, final_year: int, method: str, notes: list[Note]) -> Projection:
    """Under `method`, and on its day if it has one. `final_year` is as in `with_final_year`."""
    edited = with_final_year(projection, final_year, method, notes)
    if method == projection.method:
        return edited
    own = Day(*(counting_day(projection) or MID_YEAR))
    kept = evolve(edited, base_date=same_day_in(projection.first_year, own.month, own.day))
    if method not in METHOD_DAYS:
        return edited if year_gone(edited) == own.year_gone else kept
    day = Day(*METHOD_DAYS[method])
    shift = day.year_gone - own.year_gone
    if counting_day(projection) is None:
        message = (
            f"the {projection.method} method has no counting day, so the population was taken to be for "
            "mid-year; if it is for another day, give the projection a `base_date`"
        )
        notes.append((warning if shift else detail)("method-day-assumed", message, Place(field="method")))
    # 1 January is the 31 December before, so it serves the calendar method as it is.
    if not shift % 1:
        return edited
    if not projection.can_run:
        message = (
            f"the population is still that of {own.in_words}. It cannot be moved to {day.in_words}, because "
            "the projection lacks a population, fertility or mortality"
        )
        notes.append(warning("base-not-moved", message, Place(field="base_date")))
        return kept
    # Five-year steps say little of the first months, so there the new method moves the people.
    source = projection if projection.step == 1 else kept
    moved = with_base_on(kept, day, shift, notes, source)
    return moved if projection.base_date else evolve(moved, base_date=None)


def with_base_on(
    projection: Projection, day: Day, shift: float, notes: list[Note], source: Projection | None = None
) -> Projection:
    """From its people of `day`, `shift` years later, as `source` (or itself) projects them.

    Every assumption keeps its years, so the later years are near to the old results on that day, not equal.
    """
    old = run_once(source or projection)
    assert old.results is not None
    first, position = old.results.population[0], shift / old.step
    people, urban = people_at(old, position), projection.urban
    if urban and urban.population and old.results.urban is not None:
        # The urban share changes as it does in the first step.
        shares = ratio(old.results.urban[:2], old.results.population[:2], 0)
        moved_shares = (shares[0] + position * (shares[-1] - shares[0])).clip(0, 1)
        urban = evolve(urban, population=Population(*(first * moved_shares)))
    moved = with_base(evolve(projection, population=Population(*first), urban=urban), people)
    base_date = date(projection.first_year, day.month, day.day)
    said = f"{projection.sources.get('population', '')} Moved to {base_date} by cohort.".strip()
    moved = evolve(moved, base_date=base_date, sources=projection.sources | {"population": said})
    change = people.sum() - first.sum()
    message = (
        f"the people were moved by cohort to {day.in_words} {projection.first_year}, "
        f"{round(12 * abs(shift), 1):g} months {'later' if shift > 0 else 'earlier'}: {change:+z,.0f} people "
        f"({_share(people, first):+z.2%}). The assumptions keep their years"
    )
    new = run_once(moved).results
    assert new is not None
    if (row := min(len(new.years), len(old.results.years)) - 1) and old.step == moved.step:
        gap = _share(new.population[row], people_at(old, row + position))
        message += f", so in {new.years[row]} the total differs by {gap:+z.2%} from the old one on that day"
    notes.append(warning("base-moved", message, Place(field="population"), sizes=[_share(people, first)]))
    return moved


def _share(people: Array, others: Array) -> float:
    return float((people.sum() - others.sum()) / (others.sum() or 1))
