"""An extract as a workbook that is ready to print: a title, headings in words, units, the day and sources."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import PureWindowsPath
from typing import IO, Any

from popbridge.errors import Note
from popbridge.export import wording
from popbridge.export.choice import Choice
from popbridge.export.counting_days import date_notes, sentence
from popbridge.export.rows import Row
from popbridge.export.table_columns import Origin, TableColumns
from popbridge.export.table_writing import Gathered, notes_for_readers, quantile_remarks
from popbridge.export.wording import SEX_WORDS, Measure, lower_first, measure_of, upper_first
from popbridge.io.spreadsheet import number_format
from popbridge.io.table_files import check_row_count, streamed_workbook
from popbridge.model.note_display import said_once
from popbridge.model.phrases import counted, listed, plain, span_text

_NOTES = "Sources and notes"
_INK, _PALE, _LINE, _MUTED = "#1F3864", "#E8EDF5", "#8496B0", "#595959"
_A4 = 9
# In characters: what fits an A4 page upright, and on its side in type that can still be read.
_UPRIGHT, _SIDEWAYS = 100, 190
_WIDEST_LABEL, _NARROWEST_NUMBER = 50, 9
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
# Of a note, so that it fits a row of the greatest height.
_LONGEST_PIECE = 2000
_NOTE_WIDTHS = (26, 90)
_MOST_IN_TITLE = 3
_HEADINGS = {"years_in_a_step": "Years in a step", "day": "Counted on"}
_QUANTILE_WORDS = {0: " (lowest)", 0.5: " (median)", 1: " (highest)"}


class _Table:
    """The words and numbers, before anything is styled."""

    def __init__(self, found: Gathered, choice: Choice, wide: bool) -> None:
        self.found, self.choice = found, choice
        self.columns = TableColumns(choice, found.origins, found.years if wide else None)
        self.parts = [one for one in found.sources if not one.is_total]
        self.areas = _areas(found.sources)
        has_extra = any(one.has_extra for one in found.backgrounds)
        self.measure = cache(partial(measure_of, choice, has_extra=has_extra))
        held = self.columns.types
        self.figures = [name for name, kind in held.items() if kind is float and name != "quantile"]
        self.key = next((name for name in ("indicator", "assumption") if name in held), None)
        units = {self.measure(name).unit for name in choice.names or ([] if self.key else [None])}
        self.unit = units.pop() if len(units) == 1 else None
        has_areas = len(found.origins) > 1 and not choice.quantiles
        wanted = {
            "area": has_areas,
            "code": has_areas and any(one.code for one in self.parts),
            "quantile": bool(choice.quantiles),
            "year": not wide,
            self.key or "": bool(self.key),
            **{name: name in held for name in ("region", "sex", "age")},
            "unit": self.unit is None,
            "years_in_a_step": "years_in_a_step" in held,
            "day": len({one.day for one in self.parts}) > 1 and not choice.quantiles,
        }
        self.labels = [name for name, is_wanted in wanted.items() if is_wanted]

    def headings(self) -> list[str]:
        def of_figure(name: str) -> str:
            if name == "value":
                return "Value" if self.key else self.measure().label
            return name if name.isdecimal() else self.measure(name).label

        return [*(_HEADINGS.get(one, one.capitalize()) for one in self.labels), *map(of_figure, self.figures)]

    def lines(self) -> Iterator[tuple[Origin, list[tuple[Row, list[tuple[float | None, int]]]]]]:
        """For each projection, each row's labels, and its numbers with their decimals."""
        for area, (origin, given) in zip(_areas(self.found.origins), self.found.blocks(), strict=True):
            rows = [
                dict(zip(self.columns.types, row, strict=True)) for row in self.columns.rows(origin, given)
            ]
            last_ages = wording.last_ages([row["age"] for row in rows if "age" in row], self.choice)
            own = {"area": area, "code": origin.code, "day": origin.day or "not stated"}
            yield origin, [self._line(row | own, last_ages) for row in rows]

    def _line(
        self, row: dict[str, Any], last_ages: dict[int, int | None]
    ) -> tuple[Row, list[tuple[float | None, int]]]:
        measure: Measure = self.measure(row[self.key] if self.key else None)
        row |= {"unit": measure.unit, self.key or "": measure.label}
        if "sex" in row:
            row["sex"] = upper_first(SEX_WORDS[row["sex"]])
        if "region" in row:
            row["region"] = upper_first(wording.region_words(row["region"]))
        if "quantile" in row:
            row["quantile"] = f"{row['quantile']:.10g}" + _QUANTILE_WORDS.get(row["quantile"], "")
        if "age" in row:
            row["age"] = wording.age_label(row["age"], last_ages[row["age"]])
        # Without years across, a life table has a column for each of its measures.
        is_life_table = self.choice.table == "life-table" and not self.key
        numbers = [
            (row[one], (self.measure(one) if is_life_table else measure).decimals) for one in self.figures
        ]
        return tuple(row[name] for name in self.labels), numbers

    def title(self) -> str:
        choice = self.choice
        if not choice.is_indicators and choice.table != "assumptions":
            by = {"fertility": " by age", "life-table": ""}.get(choice.table, " by age and sex")
            what = self.measure().label + by
        elif 0 < len(choice.names) <= _MOST_IN_TITLE:
            what = upper_first(listed([lower_first(self.measure(name).label) for name in choice.names]))
        else:
            what = "Demographic indicators" if choice.is_indicators else "Assumptions"
        where = f"{self.areas[0]}: " if len(self.areas) == 1 else ""
        if choice.quantiles:
            area = self.found.origins[0].region_name
            where, what = f"{area}: " * bool(area), f"{what}, quantiles of {len(self.parts):,} projections"
        return f"{where}{what}, {span_text(self.found.years)}" if self.found.years else where + what

    def explanations(self) -> list[str]:
        choice, days = self.choice, [one.day for one in self.parts]
        said = [sentence(note) for note in date_notes(zip(self.areas, days, strict=False), choice.on)]
        said = said or ["The counting day is not stated."]
        unit = "A life table starts with 100,000 births." if self.unit == "" else f"Unit: {self.unit}."
        names = [_source(one) for one in self.parts]
        return [
            " ".join([unit] * (self.unit is not None) + said),
            *wording.period_remarks(choice, {one.step for one in self.parts}),
            *quantile_remarks(self.found, choice),
            f"Source: {counted(names)}. Please also read the sheet '{_NOTES}'.",
        ]

    def source_lines(self) -> Iterator[tuple[str, str]]:
        alike: dict[tuple[str, str], list[str]] = {}
        for area, one, about in zip(self.areas, self.found.sources, self.found.backgrounds, strict=True):
            if one.is_total:
                yield area, "The sum of the projections above."
                continue
            title = f'title "{one.title}"' if one.title else ""
            yield area, ", ".join(filter(None, (_source(one), title, about.program, span_text(one.years))))
            for source in about.sources.items():
                alike.setdefault(source, []).append(area)
        for (topic, text), areas in alike.items():
            whose = "" if len(areas) == len(self.parts) else f" ({counted(areas)})"
            yield upper_first(topic.replace("_", " ")) + whose, text


def _source(origin: Origin) -> str:
    return PureWindowsPath(origin.name).name or origin.title or "a projection with no title"


def _areas(origins: Sequence[Origin]) -> list[str]:
    """The shortest names that tell the projections apart. Regions with one name may differ in their codes."""
    regions = [one.region_name or one.title or _source(one) for one in origins]
    if len(set(zip(regions, (one.code for one in origins), strict=True))) == len(origins):
        return regions
    candidates = (
        [one.title for one in origins],
        [f"{region} ({_source(one)})" for region, one in zip(regions, origins, strict=True)],
        [f"{region} ({number})" for number, region in enumerate(regions, 1)],
    )
    return next(names for names in candidates if all(names) and len(set(names)) == len(names))


def _height(text: str, width: float, size: float = 11) -> float:
    """Spreadsheet programs do not always make a row taller by themselves."""
    lines = len(textwrap.wrap(text, max(int((width - 1) * 11 / size), 1))) or 1
    return min(lines * _LINE_HEIGHT * size / 11, _TALLEST_ROW)


def write_formatted(
    stream: IO[bytes], found: Gathered, choice: Choice, notes: list[Note], *, wide: bool, title: str | None
) -> None:
    table = _Table(found, choice, wide)
    title = plain(title or table.title())
    with streamed_workbook(stream) as book:
        style = cache(lambda **properties: book.add_format(properties))
        book.set_properties({**book.doc_properties, "title": title})
        _table_sheet(book.add_worksheet("Table"), style, table, title)
        _notes_sheet(book.add_worksheet(_NOTES), style, table, notes)


def _widths(table: _Table) -> list[float]:
    longest, decimals = [0] * len(table.labels), 0
    for _, lines in table.lines():
        for labels, numbers in lines:
            longest = [max(most, len(str(cell or ""))) for most, cell in zip(longest, labels, strict=True)]
            decimals = max(decimals, numbers[0][1])
    number = max(len(f"{-table.found.largest:,.0f}") + min(decimals, 3) + 1, _NARROWEST_NUMBER)
    if table.choice.table == "life-table":
        number = 12
    needed = [*(min(most, _WIDEST_LABEL) + 1 for most in longest), *[number] * len(table.figures)]
    words = (max(map(len, heading.split())) + 1 for heading in table.headings())
    return [max(pair) + 1 for pair in zip(needed, words, strict=True)]


def _table_sheet(sheet: Any, style: Any, table: _Table, title: str) -> None:
    widths, labels = _widths(table), len(table.labels)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    fits = sum(widths) <= _SIDEWAYS
    # On several pages across, the text stays over the labels. Over a narrow table it takes more columns.
    span = len(widths) if fits else max(labels, 2)
    spare = max(math.ceil((60 - sum(widths[:span])) / 9), 0) if fits else 0
    room = sum(widths[:span]) + 9 * spare
    texts = [(title, 16, style(bold=True, font_size=14, font_color=_INK, text_wrap=True, valign="top"))]
    texts += [
        (plain(one), 11, style(font_color=_MUTED, text_wrap=True, valign="top"))
        for one in table.explanations()
    ]
    for row, (text, size, look) in enumerate(texts):
        sheet.set_row(row, _height(text, room, size))
        sheet.merge_range(row, 0, row, span + spare - 1, "", look)
        sheet.write_string(row, 0, text, look)
    header = row = len(texts) + 1
    sheet.set_row(header, max(map(_height, table.headings(), widths)))
    for column, heading in enumerate(table.headings()):
        align = "left" if column < labels else "right"
        look = style(bold=True, font_color="white", bg_color=_INK, align=align, text_wrap=True)
        sheet.write_string(header, column, heading, look)
    for origin, lines in table.lines():
        check_row_count(row + 1 + len(lines))
        for number, (cells, numbers) in enumerate(lines):
            row += 1
            looks: dict[str, Any] = {"bold": True, "bg_color": _PALE} if origin.is_total else {}
            looks |= {"top": int(number == 0), "bottom": int(number == len(lines) - 1), "border_color": _LINE}
            for column, cell in enumerate(cells):
                if isinstance(cell, int):
                    sheet.write_number(row, column, cell, style(align="left", **looks))
                else:
                    text = plain(cell or "")
                    if len(text) > _WIDEST_LABEL:
                        sheet.set_row(row, _height(text, _WIDEST_LABEL))
                    sheet.write_string(row, column, text, style(text_wrap=len(text) > _WIDEST_LABEL, **looks))
            for column, (value, decimals) in enumerate(numbers, labels):
                sheet.write(row, column, value, style(num_format=number_format(decimals), **looks))
    sheet.freeze_panes(header + 1, labels if table.columns.years else 0)
    sheet.repeat_rows(header)
    _set_up_page(sheet)
    if sum(widths) > _UPRIGHT:
        sheet.set_landscape()
    if fits:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.fit_to_pages(math.ceil(sum(widths[labels:]) / max(_SIDEWAYS - room, _SIDEWAYS / 3)), 0)
        sheet.repeat_columns(0, labels - 1)


def _set_up_page(sheet: Any) -> None:
    sheet.hide_gridlines(2)
    sheet.set_paper(_A4)
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&LMade with popbridge&RPage &P of &N")


def _notes_sheet(sheet: Any, style: Any, table: _Table, notes: list[Note]) -> None:
    for column, width in enumerate(_NOTE_WIDTHS):
        sheet.set_column(column, column, width)
    shown = notes_for_readers(notes)
    sections = {
        "Sources": list(table.source_lines()),
        "Notes": [
            (
                "Rounding",
                "Figures are shown rounded and stored in full, so a sum may differ in its last digit.",
            ),
            *(
                (heading, upper_first(line))
                for level, heading in (("warning", "Warning"), ("detail", "Note"))
                for line in said_once(note for note in shown if note.level == level)
            ),
        ],
    }
    row, look = 0, style(text_wrap=True, valign="top")
    for heading, lines in sections.items():
        sheet.write_string(row, 0, heading, style(bold=True, font_size=14, font_color=_INK))
        for name, text in ((plain(name), plain(text)) for name, text in lines):
            for number, piece in enumerate(textwrap.wrap(text, _LONGEST_PIECE)):
                row, cells = row + 1, ("" if number else name, piece)
                sheet.set_row(row, max(map(_height, cells, _NOTE_WIDTHS)))
                for column, cell in enumerate(cells):
                    sheet.write_string(row, column, cell, look)
        row += 2
    _set_up_page(sheet)
    sheet.fit_to_pages(1, 0)
