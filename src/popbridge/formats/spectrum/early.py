"""Spectrum files from 2015 and before, whose tables are found by labels and not by tags.

The layouts come from other programs' readers, so every shape and every stated total is checked.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from popbridge.errors import Note, PopbridgeError
from popbridge.formats.spectrum.early_grid import AGE_NOTE, GROUPS, LABEL, NOTE, ROWS_A_GROUP, TAG, Grid
from popbridge.formats.spectrum.tagged_csv import DATA_COLUMN, TaggedSheet
from popbridge.io.text import note_open_end
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
)
from popbridge.model.quantities import MOST_PEOPLE

_SINGLE_AGES = 81
_SEX_WORDS = ("both", *SEXES)
_MIGRATION_LABELS = ("male migration", "female migration")
# Indicator -> (label, highest value).
_STATED_RATES = {
    "e0_without_extra_{}": ("LE - {} - Input Assumption", 120),
    "imr_{}": ("IMR - {}", 1000),
    "u5mr_{}": ("U5MR - {}", 1000),
}


def read_early(sheet: TaggedSheet, notes: list[Note]) -> Projection:
    tags = sorted({tag.replace(" ", "") for tag in sheet.spans if re.fullmatch(r"<General ?\d>", tag)})
    if len(tags) != 1 or tags[0] not in _GENERATIONS:
        message = (
            f"popbridge does not know the old Spectrum layout marked {' and '.join(tags)}; it reads the old "
            "layouts <General1>, <General 3> and <General5>"
        )
        raise PopbridgeError(message, sheet.place, code="unsupported-content")
    name, lacks, read_fields = _GENERATIONS[tags[0]]
    grid = Grid(sheet, notes)
    note_open_end(sheet.data.decode("latin-1"), sheet.place, notes)
    grid.note(
        "layout-unchecked",
        f"popbridge's reading of Spectrum's {name} layout has not been checked against a real file; compare "
        "the population with a printout from Spectrum",
    )
    grid.note(
        "cannot-run",
        f"{lacks}, so this file cannot be re-run; to make a new projection, use `popbridge.new()`",
    )
    return Projection(
        first_year=grid.years[0], final_year=grid.years[-1], method="midyear", **read_fields(grid)
    )


def _by_year(sexes: Sequence[Array]) -> Array:
    """From [sex, age, year] to [year, sex, age]."""
    return np.array(sexes).transpose(2, 0, 1)


def _read_2015(grid: Grid) -> dict[str, Any]:
    sexes = []
    for sex in SEXES:
        label = f"{sex.title()}s, Total, Age 0"
        start = grid.need(label, NOTE)
        rows = range(start, start + _SINGLE_AGES)
        for age, row in enumerate(rows):
            if grid.text(row, NOTE).rstrip("+") not in ("", f"{sex}s, total, age {age}"):
                message = f"expected the row of {sex}s aged {age}, found {grid.block.cell(row, NOTE)[:40]!r}"
                raise PopbridgeError(message, grid.place(row, label), code="ages-incomplete")
        sexes.append(grid.table(rows, label))
    return {"results": Results(years=grid.years, population=_by_year(sexes))}


def _read_2013(grid: Grid) -> dict[str, Any]:
    label = "Total Population"
    start = grid.need(label)
    rows = {group: start + ROWS_A_GROUP * group + 2 for group in range(1, GROUPS + 1)}
    for group, row in rows.items():
        if (match := AGE_NOTE.fullmatch(grid.text(row, NOTE))) and int(match[1]) != group:
            raise PopbridgeError(f"expected Age={group} here", grid.place(row, label), code="ages-incomplete")
    return {"results": Results(years=grid.years, population=_grouped_population(grid, rows, label))}


def _grouped_population(grid: Grid, age_rows: dict[int, int], label: str) -> Array:
    groups = {}
    for group, start in age_rows.items():
        for row, word in zip((start + 1, start + 3, start + 5), _SEX_WORDS, strict=True):
            text = grid.text(row, NOTE)
            if text.startswith(_SEX_WORDS) and not text.startswith(word):
                message = f"expected the label for {word!r} here"
                raise PopbridgeError(message, grid.place(row, label), code="damaged-file")
        groups[group] = grid.table([start + 4, start + 6], label)
        if grid.text(start + 1, NOTE).startswith("both"):
            grid.check_total(groups[group], start + 2, label)
    sexes = np.stack([groups[group] for group in range(1, GROUPS + 1)], axis=1)
    if 0 in age_rows:
        grid.check_total(sexes[0], age_rows[0] + 4, label)
        grid.check_total(sexes[1], age_rows[0] + 6, label)
    return _by_year(list(sexes))


def _read_oldest(grid: Grid) -> dict[str, Any]:
    tag = "<TotPop2>"
    rows = grid.age_rows(grid.need(tag, TAG), tag, lambda row: grid.text(row, NOTE) == "urban")
    population = _grouped_population(grid, rows, tag)
    switch = grid.find("Use urban/rural projection")
    if switch is not None and grid.text(switch + 1, DATA_COLUMN) == "1":
        grid.note(
            "no-urban-population",
            "the urban and rural populations were not read, because their layout is not known; take them "
            "from a printout from Spectrum",
        )
    stated: dict[str, Array] = {}
    for name, (label, highest) in _STATED_RATES.items():
        for sex in SEXES:
            # Zeros are rates that Spectrum never filled in.
            if (rates := grid.below(label.format(sex.title()), high=highest)) is not None and rates.all():
                stated[name.format(sex)] = rates[0]
    fertility, migration = _fertility(grid, stated), _migration(grid, stated)
    births, deaths = grid.below("Births"), _deaths(grid)
    if grid.absent:
        grid.note(
            "table-not-read",
            f"the file has no table labelled {', '.join(map(repr, grid.absent))}, so those figures are "
            "missing; if you need them, check the labels in the file",
        )
    return {
        "population": Population(*population[0]),
        "fertility": fertility,
        "migration": migration,
        "results": Results(
            years=grid.years,
            population=population,
            births=None if births is None else births[0],
            deaths=deaths,
            indicators={name: Series(values, grid.years) for name, values in stated.items()},
        ),
    }


def _fertility(grid: Grid, stated: dict[str, Array]) -> Fertility | None:
    """The assumption, where all three of its parts are there. Any part is also put in `stated`."""
    tfr, ratio = grid.below("TFR", high=20), grid.below("Birth Ratio", low=50, high=200)
    shares = grid.below("Age Specific Fertility Distribution", 8, high=100)
    stated |= {
        name: rows[0] for name, rows in (("tfr", tfr), ("sex_ratio_at_birth", ratio)) if rows is not None
    }
    if tfr is None or ratio is None or shares is None:
        return None
    pattern = np.pad(shares, ((0, 1), (0, 0))) if shares[0].any() else shares[1:]
    return Fertility(
        Series(tfr[0], grid.years), AgeSeries(pattern.T, grid.years), Series(ratio[0], grid.years)
    )


def _migration(grid: Grid, stated: dict[str, Array]) -> Migration | None:
    sexes = []
    for sex in SEXES:
        label = f"{sex.title()} Migration"
        start = grid.find(label)
        if start is None:
            continue
        stated[f"net_migration_{sex}"] = total = grid.table([start + 2], label, -MOST_PEOPLE)[0]
        rows = grid.age_rows(start, label, lambda row: grid.text(row, LABEL) in _MIGRATION_LABELS)
        groups = grid.table([rows[group] + 1 for group in range(1, GROUPS + 1)], label, -MOST_PEOPLE)
        # The layout does not say whether these are percentages or people, but their sums do.
        sums = groups.sum(axis=0)
        is_hundred = np.abs(sums - 100) <= 1
        if is_hundred.any() and (is_hundred | ((total == 0) & (sums == 0))).all():
            groups = groups * np.divide(total, sums, out=np.zeros(len(total)), where=total != 0)
        grid.check_total(groups, start + 2, label)
        sexes.append(groups)
    if len(sexes) < len(SEXES):
        return None
    return Migration(counts=SexAgeSeries.from_array(_by_year(sexes), grid.years))


def _deaths(grid: Grid) -> Array | None:
    sexes = []
    for sex in SEXES:
        label = f"Deaths - {sex.title()}"
        if (rows := grid.below(label, 1 + GROUPS)) is not None:
            grid.check_total(rows[1:], grid.need(label) + 1, label)
            sexes.append(rows[1:])
    if len(sexes) < len(SEXES):
        return None
    grid.note(
        "deaths-unclear",
        "it is not known whether the deaths in this layout include AIDS deaths; compare the deaths with a "
        "printout from Spectrum before you use them",
    )
    return _by_year(sexes)


_ONLY_POPULATION = "popbridge can read only the projected population from this layout"
_GENERATIONS: dict[str, tuple[str, str, Callable[[Grid], dict[str, Any]]]] = {
    "<General5>": ("2015", _ONLY_POPULATION, _read_2015),
    "<General3>": ("2013-14", _ONLY_POPULATION, _read_2013),
    "<General1>": (
        "pre-2013",
        "popbridge cannot read the age pattern of mortality from this layout",
        _read_oldest,
    ),
}
