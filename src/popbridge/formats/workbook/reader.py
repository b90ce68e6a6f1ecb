"""A workbook, perhaps edited, as a Projection. Whatever is not read gets a note."""

import re
from functools import partial
from itertools import chain

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.formats._tabular.collector import Collector, year_in
from popbridge.formats._tabular.csv_rows import cell_at, find_header, from_cell, is_blank
from popbridge.formats._tabular.number_runs import in_runs_if_clean, runs_across
from popbridge.formats._tabular.rebuild import rebuild
from popbridge.formats._tabular.remarks import remark_notes, spare_cells
from popbridge.formats._tabular.settings import SOURCES, is_setting
from popbridge.formats._tabular.variables import INDICATOR_PREFIX, VARIABLES, Variable, tidy
from popbridge.formats.workbook import layout
from popbridge.io.grid import (
    BadCell,
    Cell,
    Sheet,
    cell_text,
    column_letters,
    read_sheets,
    stale_formula_notes,
)
from popbridge.io.grid.sheet import Position
from popbridge.io.numbers import is_number, is_percent
from popbridge.io.source import Source
from popbridge.model import SEXES, Projection

_STORED = {one.label: one for name, one in VARIABLES.items() if name.startswith(INDICATOR_PREFIX)}
_BY_LABEL = {one.label: one for one in VARIABLES.values() if one.label not in _STORED}
_OTHER_SHEETS = (layout.SETTINGS, layout.SOURCES, layout.RECORD, layout.SUMMARY, layout.INDICATORS)
_TITLES = {title.lower(): title for title in (*_OTHER_SHEETS, *_BY_LABEL)}
_KEYS = {label.lower(): key for key, (label, _) in layout.SETTING_LABELS.items()}
_WORD = re.compile(r"[^\W\d]{3}")

# What a column holds: its variable, and the sex or the year where its heading gives that.
Column = tuple[Variable, str, int | None]


def read_workbook(source: Source, notes: list[Note]) -> Projection:
    sheets = _known_sheets(read_sheets(source.data, source.place, notes), notes)
    if layout.SETTINGS not in sheets:
        message = (
            f"this is not a popbridge workbook, which has a sheet called {layout.SETTINGS}; "
            "to start a projection from a population table, use `popbridge.new(population=FILE)`"
        )
        raise PopbridgeError(message, source.place, code="not-a-projection")
    return in_runs_if_clean(partial(_projection, source, sheets), notes)


def _projection(source: Source, sheets: dict[str, Sheet], notes: list[Note], in_runs: bool) -> Projection:
    tables = [sheet for title, sheet in sheets.items() if title in _BY_LABEL]
    cells = chain.from_iterable(row for sheet in tables for row in sheet.rows)
    collector = Collector(source.place, cells, source.options.decimal)
    for title, sheet in sheets.items():
        if title in (layout.SETTINGS, layout.RECORD, layout.SOURCES):
            remarks = _read_text(sheet, collector, is_sources=title == layout.SOURCES)
        elif title == layout.SUMMARY:
            remarks = _summary_remarks(sheet)
        else:
            remarks = _read_numbers(sheet, _BY_LABEL.get(title), collector, notes, in_runs)
        notes += remark_notes(sheet, remarks)
    notes += stale_formula_notes([sheet for title, sheet in sheets.items() if title != layout.SUMMARY])
    projection = rebuild(collector, notes)
    _note_edited_outputs(sheets, collector.settings.words("check.outputs"), projection, notes)
    return projection


def _words(cell: object) -> str:
    return " ".join(cell.lower().split()) if isinstance(cell, str) else ""


def _known_sheets(sheets: list[Sheet], notes: list[Note]) -> dict[str, Sheet]:
    """A renamed sheet is still known by its title. A hidden one is read, unless a visible one replaces it."""
    known: dict[str, Sheet] = {}
    for sheet in sorted(sheets, key=lambda one: one.is_hidden):
        first_cell = next((cell for row in sheet.rows for cell in row if not is_blank(cell)), None)
        title = _TITLES.get(_words(sheet.name)) or _TITLES.get(_words(first_cell))
        if title in known and sheet.is_hidden and not known[title].is_hidden:
            message = (
                f"this sheet is hidden, so {title} is read from the visible sheet {known[title].name!r}; "
                "delete the sheet that you do not want to use"
            )
            notes.append(warning("hidden-copy-left-out", message, sheet.place))
            continue
        if title in known:
            message = (
                f"this sheet and {known[title].name!r} both hold {title}; delete one of them, or change both "
                "its name and the title in its first cell"
            )
            raise PopbridgeError(message, sheet.place, code="given-twice")
        if title:
            known[title] = sheet
        elif first_cell is not None or sheet.comments:
            message = (
                "this sheet was not read, because popbridge does not know its name or title; if it holds "
                "inputs, copy them to the blue sheets"
            )
            notes.append(warning("unread-sheet", message, sheet.place, sizes=[len(sheet.rows)]))
        if sheet.is_hidden and title in _BY_LABEL and not _BY_LABEL[title].is_result:
            message = (
                "this sheet is hidden, but its numbers are still used; to leave them out, delete the sheet"
            )
            notes.append(warning("hidden-input-read", message, sheet.place))
    return known


def _header(sheet: Sheet, names: list[str]) -> tuple[int, dict[str, int]]:
    header = find_header(sheet, names)
    if header is None:
        wanted = " and ".join(repr(name.capitalize()) for name in names)
        raise PopbridgeError(f"found no header row with {wanted}", sheet.place, code="missing-value")
    return header


def _above(sheet: Sheet, top: int) -> list[Position]:
    """The cells above the header, but for our title and the explanation under it."""
    filled = [(row, at) for row in range(top) for at in range(len(sheet.rows[row])) if sheet.text(row, at)]
    titles = (
        (row, at) for row, at in filled if _words(sheet.cell(row, at)) in (*_TITLES, _words(sheet.name))
    )
    row, at = next(titles, filled[0] if filled else (0, 0))
    return [cell for cell in filled if cell not in ((row, at), (row + 1, at))]


def _summary_remarks(sheet: Sheet) -> list[Position]:
    header = find_header(sheet, ["indicator", "unit"])
    if header is None:
        return []
    top, columns = header
    ours = [columns["indicator"], columns["unit"]]
    cells = [
        *spare_cells(sheet, top - 1, ours),
        *((row, ours[0]) for row in range(top + 1, len(sheet.rows)) if not sheet.text(row, ours[1])),
    ]
    return [*_above(sheet, top), *(cell for cell in cells if not is_number(sheet.cell(*cell)))]


def _read_text(sheet: Sheet, collector: Collector, *, is_sources: bool) -> list[Position]:
    """Returns the cells that are not read."""
    names = ["input", "source"] if is_sources else ["setting", "value"]
    top, columns = _header(sheet, names)
    key_column, value_column = (columns[name] for name in names)
    meaning_column = columns.get("meaning", key_column)
    unread = _above(sheet, top) + spare_cells(sheet, top - 1, (key_column, value_column, meaning_column))
    for index in range(top + 1, len(sheet.rows)):
        label = sheet.text(index, key_column)
        if not is_blank(cell_at(sheet.rows[index], value_column)):
            key = from_cell(sheet, index, key_column)
            key = SOURCES + key if is_sources else _KEYS.get(_words(key), key.strip())
            text = from_cell(sheet, index, value_column)
            collector.settings.add(key, text, sheet.place_of(index, value_column))
        elif not (" " not in label if is_sources else _words(label) in _KEYS or is_setting(label.lower())):
            unread.append((index, key_column))
        # popbridge's own meanings change between releases, so only one beside a setting that has none is new.
        if (
            meaning_column != key_column
            and not layout.SETTING_LABELS.get(_KEYS.get(_words(label), ""), ("", ""))[1]
        ):
            unread.append((index, meaning_column))
    return unread


def _read_numbers(
    sheet: Sheet, variable: Variable | None, collector: Collector, notes: list[Note], in_runs: bool
) -> list[Position]:
    """Returns the text that is not read. `variable` is None for the stored indicators, each in a column."""
    keys = ["year"] if variable is None or variable.axis == "none" else ["age"]
    years_across = bool(variable and variable.over_time and variable.axis != "none")
    if years_across and variable and variable.sexes[0]:
        keys.append("sex")
    top, headings = _header(sheet, keys)
    key_columns = {key: headings.pop(key) for key in keys}
    columns: dict[int, Column] = {}
    for heading, column in headings.items():
        if variable is None:
            columns |= {column: (_STORED[heading], "", None)} if heading in _STORED else {}
        elif years_across and any(map(str.isdecimal, heading)) and not _heads_remarks(sheet, top, column):
            columns[column] = (variable, "", year_in(heading, (sheet.place, sheet.lines[top], column)))
        elif not years_across and (sex := heading.removesuffix("s").replace("value", "")) in variable.sexes:
            columns[column] = (variable, sex, None)
    years = {column: year for column, (_, _, year) in columns.items() if year}
    runs = runs_across(sheet, top, years) if in_runs else {}
    unread: set[int] = set()
    remarks = _above(sheet, top)
    for index in range(top + 1, len(sheet.rows)):
        row, line = sheet.rows[index], sheet.lines[index]
        labels = {key: cell_text(cell_at(row, column)) for key, column in key_columns.items()}
        if any(label.lower() == "total" for label in labels.values()):
            remarks += [
                (index, at)
                for at, cell in enumerate(row)
                if _is_words(cell) and at not in key_columns.values()
            ]
            continue
        run = runs.get(index)
        if not run and all(is_blank(cell_at(row, column)) for column in columns):
            remarks += [(index, key_columns[key]) for key, label in labels.items() if _is_remark(label)]
        # A run stands in its first column.
        for column, cell in enumerate(row[: min(years) + 1] if run else row):
            if is_blank(cell) or column in key_columns.values():
                continue
            if _is_words(cell) and not (column in columns and any(labels.values())):
                remarks.append((index, column))
            elif column not in columns:
                unread |= {column} if _is_figure(cell) else set()
            elif _is_figure(cell) or any(labels.values()):
                held, sex, year = columns[column]
                if "year" in labels:
                    year = year_in(labels["year"], (sheet.place, line, key_columns["year"]))
                spot = (sheet.place, line, column)
                collector.add(held, labels.get("sex", sex), year, labels.get("age", ""), run or cell, spot)
    if unread and not columns:
        wanted = "a year" if years_across else "'Value', 'Male' or 'Female', as when the sheet was written"
        message = f"these numbers need a heading: {wanted}"
        raise PopbridgeError(message, sheet.place_of(top, min(unread)), code="missing-value")
    if unread:
        letters = ", ".join(map(column_letters, sorted(unread)[:10]))
        notes.append(
            warning(
                "unread-numbers",
                f"the numbers in column {letters} were not read, because they have no known heading; if "
                "they are inputs, move them under the right heading",
                sheet.place,
                sizes=[len(unread)],
            )
        )
    # A spare column's heading is itself a remark only if nothing stands under it.
    known = {*columns, *key_columns.values(), *unread, *(column for row, column in remarks if row > top)}
    return remarks + [(top, column) for column in headings.values() if column not in known]


def _is_figure(cell: Cell) -> bool:
    return is_number(cell) or is_percent(cell)


def _is_words(cell: Cell) -> bool:
    return not (isinstance(cell, BadCell) or is_blank(cell) or _is_figure(cell))


def _is_remark(label: str) -> bool:
    """Whether the label of a row with no numbers is more than a year, a sex or an age."""
    return not (is_number(label) or label.lower() in SEXES or tidy(label) is not None)


def _heads_remarks(sheet: Sheet, top: int, column: int) -> bool:
    """Whether a heading with digits, such as `Comments, 3 May`, is no year."""
    below = (sheet.cell(row, column) for row in range(top + 1, len(sheet.rows)))
    return bool(_WORD.search(sheet.text(top, column))) and not any(map(_is_figure, below))


def _note_edited_outputs(
    sheets: dict[str, Sheet], saved: list[str], projection: Projection, notes: list[Note]
) -> None:
    for title, sheet in sheets.items():
        is_result = title == layout.INDICATORS or (title in _BY_LABEL and _BY_LABEL[title].is_result)
        if not saved or not (title == layout.SUMMARY or (is_result and projection.results)):
            continue
        cells = list(chain.from_iterable(sheet.rows))
        # Release 0.1 saved the plain fingerprint.
        if all(layout.fingerprint(cells, steady=steady) not in saved for steady in (True, False)):
            effect = (
                "the changes are kept, so the results may no longer agree with the inputs"
                if is_result
                else "the changes are not read"
            )
            message = (
                f"numbers on this sheet were changed: {effect}; to change the projection, edit an input sheet"
            )
            notes.append(warning("edited-output", message, sheet.place))
