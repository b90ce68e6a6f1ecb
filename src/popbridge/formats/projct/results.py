"""The populations and vital statistics that a printout gives, checked against its own totals."""

import re

import numpy as np

from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.formats.projct.printout import (
    Passage,
    Printout,
    check_ages,
    check_sum,
    people,
    people_with_total,
)
from popbridge.model import SEXES, Array, Results, Series

_FLOWS = {"BIRTHS": "births", "DEATHS": "deaths", "MIGRANTS": "net_migration"}


def read_results(printout: Printout, years: range, base: Array, notes: list[Note]) -> Results | None:
    open_age = 5 * (base.shape[1] - 1)
    single_sections, group_sections = (
        _by_year(printout, name, years) for name in ("single_ages", "age_groups")
    )
    singles = {year: _single_ages(section, open_age) for year, section in single_sections.items()}
    groups, totals = {}, {}
    for year, section in group_sections.items():
        rows, named = section.table("TOTAL")
        check_ages(rows, range(0, open_age + 1, 5), section.place)
        groups[year], totals[year] = people_with_total(rows, named["TOTAL"], 6), named["TOTAL"].values[2]
        if year in singles:
            _check_groups(singles[year], groups[year], section)
    if years[0] in groups and np.abs(groups[years[0]] - base).max() > 1 + 1e-5 * base.max():
        message = "this population differs from the base population at the top of the printout"
        raise PopbridgeError(message, group_sections[years[0]].place, code="inconsistent-values")
    tables = singles or groups
    _note_missing(printout, years, set(tables), notes)
    if not tables:
        return None
    gap = max(
        (abs(tables[year].sum() - total) for year, total in totals.items() if year in tables), default=0
    )
    if gap >= 1:
        message = f"each printed count is rounded, so their sums are up to {gap:,.0f} from the printed totals"
        notes.append(detail("counts-rounded", message, printout.place))
    printed = sorted(tables)
    return Results(
        years=printed,
        population=[tables[year] for year in printed],
        indicators=_flows(printout, years, notes),
    )


def _by_year(printout: Printout, name: str, years: range) -> dict[int, Passage]:
    found: dict[int, Passage] = {}
    for section in printout.all(name):
        year = section.dates(2 if name == "vital" else 1)[-1].year
        if year not in years:
            message = f"{year} is outside the projection, {years[0]}-{years[-1]}"
            raise PopbridgeError(message, section.place, code="out-of-range")
        if year in found:
            raise PopbridgeError(f"this table is printed twice for {year}", section.place, code="given-twice")
        found[year] = section
    return found


def _single_ages(section: Passage, open_age: int) -> Array:
    # The ages run down two columns.
    rows = sorted(section.table()[0], key=lambda row: row.first or 0)
    check_ages(rows, range(open_age + 1), section.place)
    return people(rows, 3)


def _check_groups(singles: Array, groups: Array, section: Passage) -> None:
    for (sex, group), stated in np.ndenumerate(groups):
        what = f"the group of {SEXES[sex]}s from age {5 * group}"
        check_sum(singles[sex, 5 * group : 5 * group + 5], stated, section.place, what)


def _note_missing(printout: Printout, years: range, printed: set[int], notes: list[Note]) -> None:
    section = printout.find("cycle")
    cycle = re.match(r"\s*([1-9][0-9]{0,2})\b", section.text) if section else None
    missing = [year for year in (years[:: int(cycle[1])] if cycle else years[:1]) if year not in printed]
    if not printed:
        message = "the printout has no results, so only its inputs were read"
        notes.append(detail("no-results", message, printout.place))
    elif missing:
        message = (
            f"the results for {len(missing)} year(s) are missing, first for {missing[0]}; check that the "
            "printout is not cut off"
        )
        notes.append(warning("maybe-cut-off", message, printout.place))
    elif max(printed) != years[0] and max(printed) not in _by_year(printout, "vital", years):
        message = (
            f"the births, deaths and migrants for {max(printed)} are missing; check that the printout is not "
            "cut off"
        )
        notes.append(warning("maybe-cut-off", message, printout.place))


def _flows(printout: Printout, years: range, notes: list[Note]) -> dict[str, Series]:
    flows: dict[str, dict[int, float]] = {}
    for year, section in _by_year(printout, "vital", years).items():
        stray, named = section.table(*_FLOWS, "GROWTH")
        for row in stray[:1]:
            raise PopbridgeError("cannot tell what these values are", row.place, code="damaged-file")
        for row in named.values():
            people([row], 6)
        births, deaths, migrants, growth = (named[word].values for word in (*_FLOWS, "GROWTH"))
        for sex, name in enumerate(SEXES):
            parts = np.array([births[sex], -deaths[sex], migrants[sex]])
            check_sum(parts, growth[sex], named["GROWTH"].place, f"{name} growth")
        if section.dates(1)[0].year != year - 1:
            message = (
                "vital statistics for periods longer than a year are left out; a re-run gives each year's"
            )
            notes.append(detail("flows-missing", message, printout.place))
            continue
        for word, name in _FLOWS.items():
            for suffix, value in zip(("_male", "_female", ""), named[word].values, strict=False):
                flows.setdefault(name + suffix, {})[year] = value
    return {name: Series.of(values) for name, values in flows.items()}
