"""The small tables that these methods read. Each reader adds to `notes`."""

from collections import defaultdict
from datetime import date

import numpy as np

from popbridge.errors import Note, PopbridgeError
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.methods.minimal.regions import Region
from popbridge.methods.minimal.schedules import SchedulePairs
from popbridge.methods.minimal.totals import time_of
from popbridge.model import SEXES, SexAgeSeries
from popbridge.tables import read_columns

_TOTALS = {
    "year": ["date", "census date", "census"],
    "population": ["total population", "pop", "persons", "total"],
}
_RATIOS = ("e0_male_ratio", "e0_female_ratio", "tfr_ratio")
_ONE_AREA = "Total"


def read_totals(
    path: StrPath, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[str, dict[float | date, float]]:
    """Persons by area and year or date, from the columns `area`, `year` and `population`."""
    table = read_columns(path, options, required=["year", "population"], optional=["area"], aliases=_TOTALS)
    areas = table.text("area") if "area" in table else [_ONE_AREA] * len(table)
    counts: dict[str, dict[float | date, float]] = {}
    rows = zip(areas, table.dates(), table.counts("population").tolist(), strict=True)
    for row, (area, when, people) in enumerate(rows):
        if when in counts.setdefault(area, {}):
            raise PopbridgeError(f"{area!r} already has a count for this date", table.place(row, "year"))
        counts[area][when] = people
    notes += table.notes
    return counts


def read_crude_rates(
    path: StrPath, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[str, tuple[float, float]]:
    """The columns `birth_rate` and `death_rate`, on the row of each area's last count."""
    aliases = {
        **_TOTALS,
        "birth_rate": ["cbr", "crude birth rate"],
        "death_rate": ["cdr", "crude death rate"],
    }
    table = read_columns(path, options, required=list(aliases), optional=["area"], aliases=aliases)
    areas = table.text("area") if "area" in table else [_ONE_AREA] * len(table)
    times = [time_of(when, None) for when in table.dates()]
    last_rows = {areas[row]: row for row in sorted(range(len(table)), key=times.__getitem__)}
    births, deaths = table.numbers_or_blanks("birth_rate"), table.numbers_or_blanks("death_rate")
    rates = {}
    for area, row in last_rows.items():
        birth, death = births[row], deaths[row]
        if birth is None or death is None:
            raise PopbridgeError("an area's last count needs a birth and a death rate", table.place(row))
        rates[area] = (birth, death)
    notes += table.notes
    return rates


def read_regions(path: StrPath, notes: list[Note], options: TableOptions = NO_OPTIONS) -> list[Region]:
    """The columns `area`, `male` and `female`, and any of `code` and the three ratios of a `Region`."""
    aliases = {"area": ["region", "name"], "male": ["males", "men"], "female": ["females", "women"]}
    table = read_columns(path, options, required=list(aliases), optional=["code", *_RATIOS], aliases=aliases)
    for name in _RATIOS:
        if name not in table:
            notes.append(
                Note(f"there is no column '{name}', so every region has a ratio of 1", table.place())
            )
    columns = [table.counts(sex) for sex in SEXES]
    columns += [table.numbers(name) if name in table else np.ones(len(table)) for name in _RATIOS]
    codes = table.numbers("code").tolist() if "code" in table else [None] * len(table)
    regions = []
    for row, (name, code, figures) in enumerate(
        zip(table.text("area"), codes, np.transpose(columns), strict=True)
    ):
        if code is not None and (code % 1 or not 1 <= code < 2**31):
            raise PopbridgeError("a code is a whole number from 1 up", table.place(row, "code"))
        male, female, e0_male, e0_female, tfr = figures.tolist()
        regions.append(
            Region(name, male, female, e0_male, e0_female, tfr, None if code is None else int(code))
        )
    notes += table.notes
    return regions


def read_schedules(path: StrPath, notes: list[Note], options: TableOptions = NO_OPTIONS) -> SchedulePairs:
    """The columns `schedule` (male, female or fertility), `level`, `age` and `value`."""
    table = read_columns(path, options, required=["schedule", "level", "age", "value"])
    pairs: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    ages: dict[tuple[str, float], list[float]] = defaultdict(list)
    figures = (table.numbers(name).tolist() for name in ("level", "age", "value"))
    for row, (kind, level, age, value) in enumerate(
        zip(map(str.lower, table.text("schedule")), *figures, strict=True)
    ):
        if kind not in (*SEXES, "fertility"):
            raise PopbridgeError(f"{kind!r} is not male, female or fertility", table.place(row, "schedule"))
        pairs[kind][level].append(value)
        ages[kind, level].append(age)
    for (kind, level), given in ages.items():
        first = 0 if kind in SEXES else 15 if len(given) in (7, 35) else 10
        if not any(given == list(range(first, first + width * len(given), width)) for width in (1, 5)):
            raise PopbridgeError(
                f"the ages of the {kind} schedule at {level:g} must rise from {first} by 1 or by 5",
                table.place(),
            )
    notes += table.notes
    return SchedulePairs(**{kind: dict(pair) for kind, pair in pairs.items()})


def read_moves(
    path: StrPath, open_age: int, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[tuple[str, str], SexAgeSeries]:
    """The columns `from`, `to` and `rate`, and perhaps `sex` and `age`. A rate holds up to the next age."""
    aliases = {"from": ["origin"], "to": ["destination"], "rate": []}
    table = read_columns(path, options, required=list(aliases), optional=["sex", "age"], aliases=aliases)
    sexes = [text.lower() for text in table.text("sex")] if "sex" in table else ["both"] * len(table)
    ages = table.numbers("age").tolist() if "age" in table else [0] * len(table)
    given: dict[tuple[str, str], dict[tuple[int, int], float]] = defaultdict(dict)
    rows = zip(table.text("from"), table.text("to"), sexes, ages, table.numbers("rate").tolist(), strict=True)
    for row, (origin, destination, sex, age, rate) in enumerate(rows):
        if sex not in (*SEXES, "both"):
            raise PopbridgeError(f"{sex!r} is not male, female or both", table.place(row, "sex"))
        if age % 1 or not 0 <= age <= open_age:
            raise PopbridgeError(f"the age is a whole number from 0 to {open_age}", table.place(row, "age"))
        if not 0 <= rate <= 1:
            raise PopbridgeError("a rate is per person a year, so 2% is 0.02", table.place(row, "rate"))
        for index in range(2) if sex == "both" else [SEXES.index(sex)]:
            if (index, int(age)) in given[origin, destination]:
                raise PopbridgeError("an earlier row already gives this rate", table.place(row))
            given[origin, destination][index, int(age)] = rate
    moves = {}
    for pair, points in given.items():
        rates = np.zeros((2, open_age + 1))
        for (index, age), rate in sorted(points.items()):
            rates[index, age:] = rate
        moves[pair] = SexAgeSeries(*rates)
    notes += table.notes
    return moves
