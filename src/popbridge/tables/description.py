"""What was understood of a table, for a user to check, overrule and save."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal, get_args

from attrs import evolve, field, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import StrPath
from popbridge.io.grid import NO_OPTIONS, Sheet, TableOptions, column_letters
from popbridge.io.numbers import quoted
from popbridge.model import SEXES
from popbridge.model.phrases import comma_list, plain
from popbridge.summaries import summarised
from popbridge.tables.diagnosis import subject_of
from popbridge.tables.kinds.by_year import by_age_and_year
from popbridge.tables.kinds.life_table import life_table_of
from popbridge.tables.kinds.population import population_of
from popbridge.tables.layout import TableLayout
from popbridge.tables.layout_file import save_layout
from popbridge.tables.observations import Dimension
from popbridge.tables.reading import Table, UndecidedError, answered, table_of
from popbridge.tables.selectors import CELL_SELECTORS, TableSource, choices_in, spelled, with_selectors
from popbridge.tables.series import Part, Series
from popbridge.tables.source import Opened, open_table
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age

TableKind = Literal["population", "fertility", "mortality", "migrants"]
Facts = list[tuple[str, str]]

_MOST_PARTS, _MOST_LABELS, _MOST_SHEETS = 6, 4, 3
_CORNER_ROWS, _CORNER_COLUMNS, _CELL_WIDTH = 12, 8, 14
_YOUNGEST_MOTHERS = 10
# Stands for the year of a table that names none.
_ANY_YEAR = 2000


@summarised
@frozen(eq=False)
class TableDescription:
    """What `popbridge.describe_table` found. Print it to read it.

    Args:
        facts: Pairs of a name and a text: the cells of each dimension, the choices, the unit, the totals.
        selectors: What to type after the file's name and a `#` to read the table in the same way.
        faults: Why the table cannot be read, if it cannot.
        notes: What was assumed or left out.
        corner: The first rows and columns of the sheets, with their numbers and letters.
    """

    facts: Sequence[tuple[str, str]]
    selectors: str
    faults: tuple[Note, ...]
    notes: tuple[Note, ...]
    corner: str = field(repr=False)
    _layout: TableLayout | None = field(repr=False)
    _sheets: Sequence[Sheet] = field(repr=False)

    def __str__(self) -> str:
        lines = [f"{name and name + ':':<11}{text}" for name, text in self.facts]
        return "\n".join([*lines, *(["", self.corner] if self.faults and self.corner else [])])

    def save_layout(self, path: StrPath, *, overwrite: bool = True) -> None:
        """Save the layout as TOML, for `FILE#layout=PATH`. A choice such as the area may still be open."""
        if self._layout is None:
            raise PopbridgeError(
                "the table cannot be read, so there is no layout to save",
                Place(os.fspath(path)),
                code="no-layout",
            )
        save_layout(self._layout, self._sheets, path, overwrite=overwrite)


def describe_table(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, kind: TableKind | None = None
) -> TableDescription:
    """Say how a table is read: where its numbers and labels are, and what they add up to.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: The same choices as the selectors make.
        kind: What the table holds. By default, its titles and its ages decide.

    Returns:
        A description, also of a table that cannot be read. Its `faults` then say why.

    >>> import popbridge
    >>> popbridge.describe_table("fixtures/tables/first-january.csv").selectors
    'age-cells=A3:A19,sex-cells=B2:C2,value-cells=B3:C19'
    """
    if kind not in (None, *get_args(TableKind)):
        raise PopbridgeError(
            f"`kind=` takes {comma_list(get_args(TableKind))}, not {kind!r}", code="unknown-name"
        )
    notes: list[Note] = []
    opened = open_table(path, options, notes, is_base=True)
    facts, selectors, table, faults = [("File", str(opened.place))], "", None, tuple[Note, ...]()
    is_savable = False
    try:
        table = table_of(opened, notes)
        kind = kind or _likely_kind(table)
        facts += [("Read as", kind), *_structure(table)]
        figures, notes = answered(table, _FIGURES[kind])
        selectors, is_savable = _selectors(table, _FIGURES[kind], figures), True
        facts += [*figures, *_repeating(table, selectors)]
    except PopbridgeError as error:
        faults, is_savable = error.faults, table is not None and isinstance(error, UndecidedError)
    layout = table.layout if table and is_savable else None
    return TableDescription(
        facts, selectors, faults, tuple(dict.fromkeys(notes)), _corners(opened), layout, opened.sheets
    )


def _likely_kind(table: Table) -> TableKind:
    series = table.series[:500]
    texts = {
        text
        for one in series
        for text in (*one.part.titles, *(label.text for label in one.labels if not label.is_area))
    }
    if min(age.start for one in series for age in one.ages if isinstance(age, Age)) >= _YOUNGEST_MOTHERS:
        return "fertility"
    is_exposure = any(words.says(text, "deaths") for text in texts) and any(
        words.says(text, "exposure") for text in texts
    )
    if any(words.says(text, "mx", "qx", "lx") for text in texts) or (is_exposure and len(series) < 10):
        return "mortality"
    subject = None if any(words.says(text, "population") for text in texts) else subject_of(texts)
    return "mortality" if subject == "mortality" else "migrants" if subject == "migrants" else "population"


def _structure(table: Table) -> Iterator[tuple[str, str]]:
    by_part: dict[Part, list[Series]] = {}
    for one in table.series:
        by_part.setdefault(one.part, []).append(one)
    for part, series in list(by_part.items())[:_MOST_PARTS]:
        found = part.observations
        if found.block and found.sheet:
            yield (
                "Numbers",
                f"{found.block.values.as_seen_on(found.sheet)}"
                + (f" on the sheet '{found.sheet_name}'" if found.sheet_name else ""),
            )
        ages = [
            str(meaning) if table.options.age_groups else label
            for label, meaning in zip(part.ages.labels, part.meanings, strict=True)
            if isinstance(meaning, Age)
        ]
        yield "Age", _line(part.ages, ages, found.sheet)
        labels = list(dict.fromkeys(label for one in series for label in one.labels))
        for dimension in dict.fromkeys(label.dimension for label in labels):
            own = [label for label in labels if label.dimension is dimension]
            texts = [
                f"{label.text} = {label.sex}" if label.sex and label.text.lower() != label.sex else label.text
                for label in own
            ]
            yield (
                (min(dimension.gives - {"other"}, default="other")).title(),
                _line(dimension, texts, found.sheet),
            )
        sex, when = part.sex_and_year
        if sex and not any(label.sex for label in labels):
            yield "Sex", f"{sex}, from the title or the sheet's name"
        if when and series[0].year_is_title:
            yield "Year", f"{when.label}, from the title or the sheet's name"
    if len(by_part) > _MOST_PARTS:
        yield "", f"and {len(by_part) - _MOST_PARTS:,} more blocks of numbers"


def _line(dimension: Dimension, labels: list[str], sheet: Sheet | None) -> str:
    shown = [plain(label)[:40] for label in dict.fromkeys(labels)]
    if len(shown) > _MOST_LABELS:
        shown = [*shown[:2], f"... {shown[-1]} ({len(shown):,} in all)"]
    source = dimension.source
    cells = f"{'headings in ' * source.headings}{source.cells.as_seen_on(sheet)}" if source and sheet else ""
    where = " ".join(filter(None, (cells, dimension.name and quoted(plain(dimension.name)))))
    return f"{where or 'stated'}: {', '.join(shown)}".replace(", ...", " ...")


def _population(table: Table) -> tuple[Facts, list[Note]]:
    found = population_of(table)
    ages = f"{'single ages' if found.width == 1 else 'five-year groups'} to {found.open_age}+"
    return [
        ("Taken", found.source),
        ("Unit", "persons" if found.scale == "units" else found.scale),
        ("Day", str(found.date or (f"not stated, in {found.year}" if found.year else "not stated"))),
        *((f"{sex}s".title(), f"{getattr(found, sex).sum():,.0f}, in {ages}") for sex in SEXES),
    ], list(found.notes)


def _by_year(
    kind: Literal["fertility", "mortality", "migrants"],
) -> Callable[[Table], tuple[Facts, list[Note]]]:
    def figures(table: Table) -> tuple[Facts, list[Note]]:
        sexes = [sex for sex in SEXES if any(one.sex == sex for one in table.series)]
        facts: Facts = []
        notes: list[Note] = []
        is_by_sex = kind != "fertility" and table.options.sex is None and bool(sexes)
        for sex in sexes if is_by_sex else [table.options.sex]:
            own, is_dated = table.choosing(sex=sex), any(one.when for one in table.series)
            found = by_age_and_year(own, kind, None if is_dated else (_ANY_YEAR, _ANY_YEAR))
            first = found.values[0]
            if found.quantity == "rates":
                size = f"a TFR of {first.sum() * (found.ages[1] - found.ages[0]):.4g}"
            elif found.quantity == "migrants":
                size = f"{first.sum():,.0f} net migrants"
            else:
                expectancy = _life_expectancy(own, kind, int(found.years[0]) if is_dated else None)
                size = f"{found.quantity} of {first[0]:.6g} at age {found.ages[0]}{expectancy}"
            years = f" in {found.years[0]}" if is_dated else ""
            if len(found.years) > 1:
                years += f", and more years to {found.years[-1]}"
            unit = (
                f"{'persons' if found.per == 1 else f'{found.per:,.0f} persons'}"
                if found.quantity == "migrants"
                else f"per {found.per:,.0f}"
            )
            facts += [
                ("Taken", found.source),
                ("Unit", unit),
                (f"{sex}s".title() if sex else "Figures", size + years),
            ]
            notes += found.notes
        return list(dict.fromkeys(facts)), notes

    return figures


def _life_expectancy(table: Table, kind: str, year: int | None) -> str:
    with suppress(PopbridgeError):
        if kind == "mortality":
            column = life_table_of(table.choosing(year=table.options.year or year))
            if column.sex in SEXES:
                return f", and a life expectancy of {column.table(column.sex or '', []).ex[0]:.2f}"
    return ""


_FIGURES = {
    "population": _population,
    "fertility": _by_year("fertility"),
    "mortality": _by_year("mortality"),
    "migrants": _by_year("migrants"),
}


def _selectors(table: Table, read: Callable[[Table], tuple[Facts, list[Note]]], figures: Facts) -> str:
    """With the cells, where selectors can name them and are found to give the same figures."""
    choices = choices_in(table.options)
    no_cells: dict[str, Any] = dict.fromkeys(CELL_SELECTORS)
    sheet = table.series[0].part.observations.sheet
    if (
        sheet
        and not table.opened.saved
        and (cells := table.layout.cell_selectors(lambda one: one.as_seen_on(sheet)))
    ):
        stated: dict[str, Any] = cells | {
            name: one for name, one in choices.items() if name not in CELL_SELECTORS
        }
        if len(table.opened.sheets) > 1 and "value_cells" in cells:
            stated["sheet"] = table.layout.blocks[0].sheet
        sheets = [
            one
            for one in table.opened.sheets
            if "value_cells" not in cells or one.name == table.layout.blocks[0].sheet
        ]
        with suppress(PopbridgeError):
            again = evolve(
                table.opened,
                sheets=sheets,
                options=evolve(table.options, **(no_cells | stated)),
            )
            if read(table_of(again, []))[0] == figures:
                return spelled({**stated, **table.opened.in_archive})
    return spelled({**choices, **table.opened.in_archive})


def _repeating(table: Table, selectors: str) -> Iterator[tuple[str, str]]:
    yield "Repeat", with_selectors(selectors, str(table.place.file))
    if table.layout.blocks and table.opened.saved is None and "-cells=" not in selectors:
        yield "", "Selectors cannot name all of these cells. To fix them for later use, save the layout."


def _corners(opened: Opened) -> str:
    sheets = [sheet for sheet in opened.sheets if sheet.rows]
    shown = [_corner(sheet) for sheet in sheets[:_MOST_SHEETS]]
    if others := sheets[_MOST_SHEETS:]:
        shown.append(
            f"To see another sheet, add #sheet= and one of {comma_list(quoted(one.name) for one in others)}"
        )
    return "\n\n".join(shown)


def _corner(sheet: Sheet) -> str:
    """The first rows and the last two, and as many columns as fit."""
    count, last = len(sheet.rows), sheet.width - 1
    rows = [*range(min(count, _CORNER_ROWS)), *range(max(count - 2, _CORNER_ROWS), count)]
    columns = [*range(min(last, _CORNER_COLUMNS - 1)), last]
    lines = [["", *map(column_letters, columns)]]
    for row in rows:
        number = sheet.lines[row] if sheet.is_filtered else row + 1
        lines += [["..."]] * (row > 0 and row - 1 not in rows)
        texts = (plain(sheet.text(row, column)) for column in columns)
        lines.append(
            [
                str(number),
                *(text if len(text) <= _CELL_WIDTH else f"{text[: _CELL_WIDTH - 2]}.." for text in texts),
            ]
        )
    widths = [max(len(line[at]) for line in lines if at < len(line)) for at in range(len(lines[0]))]
    grid = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join([f"Sheet '{plain(sheet.name)}'", *grid] if sheet.name else grid)
