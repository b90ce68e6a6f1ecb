"""Finds a table of named columns under its titles, and picks its rows."""

import re
from collections.abc import Mapping, Sequence

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import NumberReader, is_number, quoted
from popbridge.model.phrases import comma_list
from popbridge.tables.choice import matching_years
from popbridge.tables.guess.roles import sex_letters
from popbridge.tables.kinds.columns import Columns
from popbridge.tables.selectors import LAYOUT_SELECTORS, TableSource, offered, refuse_selectors
from popbridge.tables.source import open_table
from popbridge.tables.vocabulary import marks, words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.sexes import sex_in
from popbridge.tables.vocabulary.years import when_in

_SELECTORS = ("area", "sex", "year")
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]{2,}[)\]]\s*$")


def read_columns(
    path: TableSource,
    options: TableOptions = NO_OPTIONS,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> Columns:
    """The table whose header has all the `required` names (or, with none, any of the `optional` ones).

    `age`, `area`, `sex` and `year` are also known by their usual names in several languages. Where the table
    has an area, sex or year column that the caller does not ask for, `options` must choose one value.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: The rows and the sheet to take. `column` and `per` apply where just one column of values
            is asked for.
        required: The names of the columns that must be there.
        optional: The names of those that may be.
        aliases: Other headings for each name.

    Returns:
        The rows, whose columns are read as text, numbers, counts in persons, ages or years.

    >>> censuses = read_columns("fixtures/tables/censuses.csv", required=["area", "year", "population"])
    >>> len(censuses.counts("population")) == len(censuses)
    True
    """
    notes: list[Note] = []
    names = {name: [name, *(aliases or {}).get(name, ())] for name in (*required, *optional)}
    table = open_table(path, options, notes, every_year="year" in names)
    options, place = table.options, table.place
    refuse_selectors(options, place, date="give dates in a column")
    refuse_selectors(
        options, place, **dict.fromkeys(LAYOUT_SELECTORS, "this table is read by its columns' names")
    )
    if options.ages == "reached":
        refuse_selectors(options, place, ages="this table is read by age last birthday")
    values = [name for name in required or optional if name not in ("age", *_SELECTORS)]
    if len(values) != 1:
        several = f"the columns are known by their names, {comma_list(names)}"
        refuse_selectors(options, place, column=several, per=several)
    elif options.column is not None:
        names[values[0]] = [options.column]
    sheet, header, columns = _find_header(
        table.with_named_columns, names, required, place, table.hidden_advice
    )
    rows, captions = _data_rows(sheet, header, columns, notes)
    others = set(columns.values()) - {columns.get(name) for name in ("age", *_SELECTORS)}
    cells = (
        marks.unmarked(cell) for row in rows for index, cell in enumerate(sheet.rows[row]) if index in others
    )
    numbers = NumberReader(cells, options.decimal, why=f"as {options.named('decimal')} says")
    rows = _narrowed(sheet, header, columns, rows, options)
    totals = [row for row in rows if "age" in columns and words.is_total(sheet.text(row, columns["age"]))]
    rows = sorted(set(rows) - set(totals))
    if not rows:
        raise PopbridgeError(
            "the table has no rows under its header", sheet.place_of(header), code="missing-value"
        )
    total = totals[0] if len(totals) == 1 else None
    return Columns(sheet, header, columns, rows, total, captions, numbers, options, notes)


def _find_header(
    sheets: list[Sheet], names: dict[str, list[str]], required: Sequence[str], place: Place, advice: str
) -> tuple[Sheet, int, dict[str, int]]:
    found = []
    nearest: tuple[int, Place, list[str], list[str]] = (0, place, list(required or names), [])
    for sheet in sheets:
        for index, row in enumerate(sheet.rows[:MAX_HEADER_ROWS]):
            matches = _matches(row, names)
            missing = [name for name in required if name not in matches]
            if matches and not missing and (required or any(map(is_number, _below(sheet, index)))):
                found.append((sheet, index, matches))
                break
            if len(matches) > nearest[0]:
                labels = [quoted(cell) for cell in row if cell_text(cell)]
                nearest = (len(matches), sheet.place_of(index), missing or list(names), labels)
    if not found:
        _, where, missing, labels = nearest
        cause = (
            f"the header has {comma_list(labels)}, but no column" if labels else "found no header that names"
        )
        raise PopbridgeError(
            f"{cause} {comma_list(quoted(names[name][0]) for name in missing)}{advice}",
            where,
            code="column-not-found",
        )
    if len(found) > 1:
        choices = offered(sheet.name or "" for sheet, _, _ in found)
        raise PopbridgeError(
            f"several sheets hold such a table; `sheet=` takes one of {choices}", place, code="choice-needed"
        )
    sheet, header, matches = found[0]
    for name, columns in matches.items():
        if len(columns) > 1:
            both = " and ".join(quoted(sheet.rows[header][column]) for column in columns[:2])
            raise PopbridgeError(
                f"{both} could both be '{name}'; rename one", sheet.place_of(header), code="given-twice"
            )
    return sheet, header, {name: columns[0] for name, columns in matches.items()}


def _below(sheet: Sheet, header: int) -> list[Cell]:
    return [cell for row in sheet.rows[header + 1 : header + 3] for cell in row]


def _matches(row: list[Cell], names: dict[str, list[str]]) -> dict[str, list[int]]:
    """Each name's columns, by the closest kind of match that it has. A column has one name at most."""
    labels = {index: cell.strip() for index, cell in enumerate(row) if isinstance(cell, str) and cell.strip()}
    if all(any(map(str.isalpha, one)) for spellings in names.values() for one in spellings):
        labels = {index: label for index, label in labels.items() if any(map(str.isalpha, label))}
    found: dict[str, list[int]] = {}
    for closeness in range(5):
        for name, spellings in names.items():
            if name not in found:
                columns = [index for index, label in labels.items() if _is_named(label, spellings, closeness)]
                if columns:
                    found[name] = columns
                    labels = {index: label for index, label in labels.items() if index not in columns}
    return found


def _is_named(label: str, spellings: list[str], closeness: int) -> bool:
    if closeness == 0:
        return label == spellings[0]
    if closeness == 1:
        return _tight(label) in map(_tight, spellings)  # Case alone tells l(x) from L(x).
    if closeness == 4:
        return len(words.words(label)) <= 4 and role(label) == spellings[0]
    if closeness == 3 and not (words.is_share(label) or words.is_ratio(label)):
        label = _BRACKETS.sub("", label)
    return words.folded(label) in map(words.folded, spellings)


def _tight(label: str) -> str:
    return re.sub(r"[\s()_]", "", label)


def _data_rows(
    sheet: Sheet, header: int, columns: dict[str, int], notes: list[Note]
) -> tuple[list[int], list[str]]:
    """The rows of data, and the text of the titles and footers."""
    filled = {
        row: texts
        for row in range(len(sheet.rows))
        if (texts := [*filter(None, map(cell_text, sheet.rows[row]))])
    }
    rows = [row for row in filled if row > header]
    outside = [row for row in filled if row < header]
    if rows and all(_BRACKETS.fullmatch(text) for text in filled[rows[0]]):
        outside.append(rows.pop(0))
    while rows and _is_footer(filled[rows[-1]], len(columns)):
        outside.append(row := rows.pop())
        if not words.is_footer(filled[row][0]):
            notes.append(
                detail(
                    "footer-assumed",
                    f"{quoted(filled[row][0])} was read as a footnote, and not as data",
                    sheet.place_of(row),
                )
            )
    width = max(index for index, cell in enumerate(sheet.rows[header]) if cell_text(cell)) + 1
    for row in rows:
        for column, cell in enumerate(sheet.rows[row][width:], width):
            if is_number(cell):
                raise PopbridgeError(
                    f"{quoted(cell)} is in a column with no header; give the column a header, or put "
                    "quotation marks around numbers that contain the separator",
                    sheet.place_of(row, column),
                    code="column-without-heading",
                )
    return rows, [" ".join(filled[row]) for row in outside]


def _is_footer(texts: list[str], columns: int) -> bool:
    if words.is_footer(texts[0]):
        return True
    return columns > 1 and len(texts) == 1 and not is_number(texts[0]) and not parse_age(texts[0])


def _narrowed(
    sheet: Sheet, header: int, columns: dict[str, int], rows: list[int], options: TableOptions
) -> list[int]:
    matches = _matches(sheet.rows[header], {name: [name] for name in _SELECTORS})
    header_texts = list(map(cell_text, sheet.rows[header]))
    for choice in options.where:
        heading, _, wanted = map(words.folded, choice.partition(":"))
        named = [at for at, text in enumerate(header_texts) if words.folded(text) == heading]
        if not (
            rows := [row for row in rows if any(words.folded(sheet.text(row, at)) == wanted for at in named)]
        ):
            raise PopbridgeError(
                f"#where={choice} matches no row; give a column's name, a colon and a label",
                sheet.place,
                code="choice-not-found",
            )
    for name in _SELECTORS:
        wanted = getattr(options, name)
        is_selected = wanted is not None and name in options.selected
        if name in columns and (wanted is None or (name == "year" and not is_selected)):
            continue
        if is_selected and name != "area" and name not in columns and name not in matches:
            raise PopbridgeError(
                f"#{name}= asks for {wanted}, but no column gives the {name}",
                sheet.place,
                code="choice-not-found",
            )
        spare = [column for column in matches.get(name, ()) if column not in columns.values()]
        for column in [columns[name]] if name in columns else spare[:1]:
            texts = {row: sheet.text(row, column) for row in rows}
            if kept := _chosen(name, list(dict.fromkeys(texts.values())), options, header_texts, sheet.place):
                for row in rows:
                    if not texts[row]:
                        raise PopbridgeError(
                            f"the row has no {name}", sheet.place_of(row, column), code="missing-value"
                        )
                rows = [row for row in rows if texts[row] in kept]
    return rows


def _chosen(
    name: str, labels: list[str], options: TableOptions, header: list[str], place: Place
) -> list[str]:
    """The labels to keep, or none if there is nothing to choose."""
    wanted = getattr(options, name)
    labels = [label for label in labels if label]
    if not labels or (len(labels) == 1 and wanted is None):
        return []
    if name == "year":
        whens = {label: when for label in labels if (when := when_in(label))}
        if not whens:
            return []
        year = matching_years(set(whens.values()), options, place)
        return [label for label in whens if whens[label] == year]
    if name == "sex":
        if not (options.male or options.female):
            letters = sex_letters(labels, header, place)
            options = evolve(options, **{sex: letter for letter, sex in letters.items()})  # type: ignore[arg-type]
        kept = [label for label in labels if wanted and sex_in(label, options)[0] == wanted]
    else:
        kept = [label for label in labels if wanted and words.folded(label) == words.folded(wanted)]
    if not kept:
        cause = f"has no {name} '{wanted}'" if wanted else f"holds more than one {name}"
        raise PopbridgeError(
            f"the table {cause}; choose with {options.named(name)} from {comma_list(map(quoted, labels))}",
            place,
            code="choice-not-found" if wanted else "choice-needed",
        )
    return kept
