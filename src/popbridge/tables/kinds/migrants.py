"""Net migrants by age: as counts or rates, and from arrivals and departures."""

import math

import numpy as np
from attrs import evolve

from popbridge.errors import PopbridgeError, detail, warning
from popbridge.tables.choice import narrow_column, narrow_sex, only_of
from popbridge.tables.diagnosis import SUBJECTS, subject_of
from popbridge.tables.kinds.age_groups import ByAge, Entry, figure, finest, refuse_gap
from popbridge.tables.kinds.population import is_count
from popbridge.tables.reading import Table
from popbridge.tables.series import Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import OPEN, Age

_FLOWS = ("arrivals", "departures")
# Few places gain or lose a fifth of an age group in a year, while rates per 1,000 are mostly above that.
_HIGHEST_RATE = 0.2


def migrants_among(found: list[Series], table: Table) -> tuple[bool, list[Series]]:
    """Whether they are rates, and their series. Counts are taken before rates."""
    found = narrow_sex(narrow_column(found, table), table)
    titles = {one: () if table.options.column else one.part.titles for one in found}
    counts = [
        one
        for one in found
        if is_count(one) and not any(words.is_ratio(t) or words.is_share(t) for t in titles[one])
    ]
    if table.options.per is None and counts:
        chosen = counts
    else:
        rates = [one for one in found if any(map(words.is_ratio, (*_texts(one), *titles[one])))]
        chosen = rates or (counts if table.options.per else [])
        only_of(
            found,
            chosen,
            "the table holds shares, not numbers or rates of migrants",
            table.place,
            code="wrong-quantity",
        )
    return table.options.per is not None or not counts, chosen


def check_subject(one: Series, table: Table) -> None:
    if (subject := subject_of([*one.texts, *one.part.titles])) not in (None, "migrants"):
        raise PopbridgeError(
            f"the table seems to be about {SUBJECTS[subject or ''][1]}, not migrants",
            table.place,
            code="wrong-quantity",
        )


def _texts(one: Series) -> list[str]:
    return [label.text for label in one.labels if not label.is_area]


def flow_of(one: Series) -> str | None:
    """One of "arrivals", "departures" and "net", by the nearest text that says."""
    for texts in (_texts(one), one.part.titles, [one.part.observations.sheet_name]):
        for text in texts:
            flows = [flow for flow in _FLOWS if words.says(text, flow)]
            if len(flows) == 1 and not (words.says(text, "net") and flows == ["arrivals"]):
                return flows[0]
            if flows or words.says(text, "net"):
                return "net"
    return None


def as_flows_of_one_series(found: list[Series], table: Table) -> list[Series]:
    """Arrivals and departures are then told apart by `flow_of` alone. Net figures make them needless."""
    flows = {flow_of(one) for one in found}
    if not flows & set(_FLOWS) or (table.options.area and words.says(table.options.area, *_FLOWS)):
        return found
    if "net" in flows:
        return [one for one in found if flow_of(one) not in _FLOWS]
    if flows != set(_FLOWS):
        return found

    def beside_flow(key: str) -> str:
        return " ".join(words.without(tuple(key.split()), *_FLOWS, "migration"))

    parts = {
        one.part: evolve(
            one.part, has_name=len({flow_of(other) for other in found if other.part is one.part}) > 1
        )
        for one in {one.part: one for one in found}.values()
    }
    return [
        evolve(
            one,
            part=parts[one.part],
            labels=tuple(
                evolve(label, key=beside_flow(label.key)) if words.says(label.text, *_FLOWS) else label
                for label in one.labels
            ),
        )
        for one in found
    ]


def netted(flows: dict[str | None, list[Entry]], table: Table) -> list[Entry]:
    """Arrivals less departures. Departures that the table already shows below zero keep their sign."""
    leaving = flows.get("departures", [])
    if not leaving:
        if "arrivals" in flows:
            message = (
                "the table gives only arrivals, so they were used as net migration, with no departures; "
                "add the departures to the table to have them subtracted"
            )
            table.notes.append(warning("arrivals-only", message, table.place))
        return next(iter(flows.values()))
    sign = 1 if all(entry.value <= 0 for entry in leaving) else -1
    arriving = flows.get("arrivals") or [evolve(entry, value=0.0) for entry in leaving]
    if [entry.age for entry in arriving] != [entry.age for entry in leaving]:
        raise PopbridgeError(
            "the arrivals and the departures have different age groups",
            leaving[0].place,
            code="inconsistent-values",
        )
    if "arrivals" in flows:
        table.notes.append(
            detail(
                "flows-netted",
                "net migrants were calculated as the arrivals minus the departures",
                table.place,
            )
        )
    else:
        message = (
            "the table gives only departures, so they were used as negative net migration, with no "
            "arrivals; add the arrivals to the table if there are any"
        )
        table.notes.append(warning("departures-only", message, table.place))
    return [
        evolve(one, value=one.value + sign * other.value)
        for one, other in zip(arriving, leaving, strict=True)
    ]


def stated_base(one: Series, table: Table) -> float | None:
    around = [*one.texts, *one.part.titles, one.part.ages.name]
    base = table.options.per or next(filter(None, map(words.per, around)), None)
    return base or (100.0 if any(map(words.is_share, around)) else None)


def base_of_rates(one: Series, rows: list[list[Entry]], table: Table) -> float:
    """The number of people that the rates are per."""
    base = stated_base(one, table)
    highest = float(np.abs([entry.value for row in rows for entry in row]).max())
    if highest > (_HIGHEST_RATE if base is None else base):
        raise PopbridgeError(
            f"a migration rate is {figure(highest)}, which is too high for a rate per {figure(base or 1)}; "
            'state the unit, as in "FILE#per=1000" or "FILE#per=100"',
            table.place,
            code="unit-unclear",
        )
    message = (
        "the numbers were read as net migrants a year per "
        f"{figure(base) + ' people' if base and base != 1 else 'person'}"
    )
    if not base:
        message += (
            f', of which the largest is {figure(highest)}; if they are per 1,000, write "FILE#per=1000"'
        )
    table.notes.append((detail if base else warning)("rate-unit", message, table.place))
    return base or 1.0


def migrant_groups(values: ByAge, *, are_rates: bool) -> list[Entry]:
    """From birth, and checked against any totals. A bare last age is open."""
    groups = finest(values.entries)
    if groups[0].age.start > 0:
        refuse_gap(values, 0)
    if groups[-1].age.end != OPEN:
        refuse_gap(values, groups[-1].age.end)
    for entry in () if are_rates else values.unknown:
        if entry.value:
            raise PopbridgeError(
                "these migrants are of unknown age; distribute them over the ages in the table",
                entry.place,
                code="unknown-age",
            )
    sums = (*values.entries, *values.totals) if len(values.entries) > len(groups) else values.totals
    for entry in () if are_rates else sums:
        is_total = entry in values.totals
        inside = [
            g.value
            for g in groups
            if is_total or (entry.age.start <= g.age.start and g.age.end <= entry.age.end)
        ]
        miss = abs(entry.value - math.fsum(inside))
        # Half a percent allows for rounding.
        is_rounded = all(value.is_integer() for value in inside) and miss <= len(inside) / 2
        if miss > 0.005 * math.fsum(map(abs, inside)) + 1e-9 and not is_rounded:
            raise PopbridgeError(
                f"the stated total is {figure(entry.value)}, but its ages add up to {figure(sum(inside))}; "
                "correct the table, or remove the total",
                entry.place,
                code="total-differs",
            )
    last = groups[-1]
    return [*groups[:-1], evolve(last, age=Age(last.age.start, OPEN))] if last.age.form == "bare" else groups
