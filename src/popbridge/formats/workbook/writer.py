"""A Projection as a workbook: settings, a summary, the inputs in blue, the results in green."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from popbridge.analysis.indicators import INDICATORS, indicators
from popbridge.errors import Note, Place, warning
from popbridge.formats._tabular.csv_rows import to_cell
from popbridge.formats._tabular.flatten import VariableTable, flatten
from popbridge.formats._tabular.settings import SOURCES, Setting
from popbridge.formats._tabular.variables import INDICATOR_PREFIX, VARIABLES, Variable
from popbridge.formats.workbook import layout
from popbridge.io.spreadsheet import COLOURS, HEADER_ROW, Book, number_format
from popbridge.model import Projection
from popbridge.model.ages import STAY
from popbridge.model.quantities import CHOICES

Row = tuple[Sequence[object], Sequence[object], Any]
# Given as empty sheets where the projection has none, to be filled in.
_OFFERED = ("mortality.life_expectancy", "migration.net")
_RARE_SETTINGS = ("fertility.pattern.end", "urban.")
_INPUT_LOOK = {"font_color": "#1F3FBF", "bg_color": "#FFFBE6", "border": 1, "border_color": "#E3E3E3"}
_NOT_INPUT = "Results: to change them, edit the blue sheets."
_BLANK_YEARS = "Blank years are interpolated, and level at the ends."
_LINE_HEIGHT = 15
_LONGEST_TEXT = 32_767


def write_workbook(projection: Projection, notes: list[Note]) -> bytes:
    flat, writer = flatten(projection, in_force=True), _Writer(projection)
    for key, value in flat.settings.items():
        if (length := len(str(to_cell(value, in_csv=False)))) > _LONGEST_TEXT:
            message = (
                f"this text has {length:,} characters, and a cell holds only the first {_LONGEST_TEXT:,}; "
                "to keep all of it, save the projection as .pjn.json or .csv"
            )
            notes.append(warning("text-cut-short", message, Place(field=key)))
    writer.settings(flat.settings)
    writer.summary()
    by_name = {name: list(tables) for name, tables in groupby(flat.tables, lambda one: one.variable.name)}
    for name, variable in VARIABLES.items():
        is_offered = name in _OFFERED and projection.can_run
        if not name.startswith(INDICATOR_PREFIX) and (name in by_name or is_offered):
            writer.variable(variable, by_name.get(name, []))
    writer.stored([table for table in flat.tables if table.variable.name.startswith(INDICATOR_PREFIX)])
    writer.sources(projection.sources)
    writer.record(flat.settings)
    return writer.book.close()


class _Writer:
    def __init__(self, projection: Projection) -> None:
        self.projection = projection
        self.book = Book()
        self.fingerprints: list[str] = []

    def settings(self, settings: dict[str, Setting]) -> None:
        explanation = "Edit the yellow cells, here and on the blue sheets; popbridge reads them back."
        header = ["Setting", "Value", "Meaning"]
        sheet = self.book.sheet(layout.SETTINGS, explanation, header, [24, 44, 60], "text")
        keys = [key for key in layout.SETTING_LABELS if key in settings or not key.startswith(_RARE_SETTINGS)]
        for row, key in enumerate(keys, HEADER_ROW + 1):
            label, meaning = layout.SETTING_LABELS[key]
            value = to_cell(settings[key], in_csv=False) if key in settings else None
            as_text = {"num_format": "@"} if key.endswith(("title", "name", "area_code")) else {}
            self.book.put(sheet, row, 0, [label], self.book.style(bold=True))
            self.book.put(sheet, row, 1, [value], self.book.style(align="left", **as_text, **_INPUT_LOOK))
            self.book.put(sheet, row, 2, [meaning], self.book.style(font_color="#595959", indent=1))
            if key in CHOICES:
                sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": list(CHOICES[key])})

    def summary(self) -> None:
        if not (self.projection.results or self.projection.can_run):
            return
        table = indicators(self.projection)
        years = list(table["total_population"])
        rows: list[Row] = [
            (
                (INDICATORS[name].label, INDICATORS[name].unit),
                [values.get(year) for year in years],
                self.book.style(num_format=number_format(INDICATORS[name].decimals)),
            )
            for name, values in table.items()
        ]
        self._output(layout.SUMMARY, _NOT_INPUT, ["Indicator", "Unit", *years], [38, 23], rows)

    def variable(self, variable: Variable, tables: list[VariableTable]) -> None:
        remark = layout.REMARKS.get(variable.name)
        look = {} if variable.is_result else _INPUT_LOOK
        style = self.book.style(num_format=number_format(variable.decimals), **look)
        years = self._years(tables, every=not variable.is_result)
        columns = [sex.capitalize() or "Value" for sex in variable.sexes]
        header: list[object]
        rows: list[Row]
        if variable.axis == "none":
            header, widths = ["Year", *columns], [8]
            rows = _by_year(years, tables or [None] * len(columns), style)
        elif not variable.over_time:
            header, widths = ["Age", *columns], [20 if variable.axis == "table" else 8]
            rows = _side_by_side(tables, style)
        else:
            keys = ["Sex", "Age"] if variable.sexes[0] else ["Age"]
            header, widths = [*keys, *years], [8] * len(keys)
            rows = [row for table in tables for row in _by_age(years, table, style)]
        advice = _NOT_INPUT if variable.is_result else _BLANK_YEARS * variable.over_time
        if variable.name == "mortality.life_expectancy" and self._has_survival():
            advice += " An edit rescales that year's survival ratios."
        unit = variable.unit[0].upper() + variable.unit[1:]
        explanation = " ".join(filter(None, (f"{unit}.", remark, advice)))
        if variable.is_result:
            self._output(variable.label, explanation, header, widths, rows)
            return
        sheet = self.book.sheet(variable.label, explanation, header, widths, "input")
        self.book.table(sheet, rows)
        if variable.axis == "none" and tables:
            self._chart(sheet, variable, len(years))

    def stored(self, tables: list[VariableTable]) -> None:
        if tables:
            header = ["Year", *(table.variable.label for table in tables)]
            style = self.book.style(num_format=number_format(2))
            rows = _by_year(self._years(tables, every=False), tables, style)
            self._output(
                layout.INDICATORS, f"As the original file stated them. {_NOT_INPUT}", header, [8], rows
            )

    def sources(self, sources: dict[str, str]) -> None:
        explanation = "Where each input came from. Add a row for any other."
        sheet = self.book.sheet(layout.SOURCES, explanation, ["Input", "Source"], [20, 120], "text")
        style = self.book.style(text_wrap=True, valign="top", num_format="@", **_INPUT_LOOK)
        for row, (name, text) in enumerate(sources.items(), HEADER_ROW + 1):
            self.book.put(sheet, row, 0, [to_cell(name, in_csv=False), to_cell(text, in_csv=False)], style)
            lines = sum(len(line) // 125 + 1 for line in text.split("\n"))
            sheet.set_row(row, min(lines, 25) * _LINE_HEIGHT)

    def record(self, settings: dict[str, Setting]) -> None:
        explanation = (
            "Notes, summed parts, history, and what popbridge needs to see your edits. Leave it as it is."
        )
        sheet = self.book.sheet(layout.RECORD, explanation, ["Setting", "Value"], [30, 110], "text")
        kept = {
            key: value
            for key, value in (settings | {"check.outputs": " ".join(self.fingerprints)}).items()
            if key not in layout.SETTING_LABELS and not key.startswith(SOURCES)
        }
        self.book.table(sheet, [((key, to_cell(one, in_csv=False)), (), None) for key, one in kept.items()])
        _protect(sheet)

    def _has_survival(self) -> bool:
        return bool(self.projection.mortality and self.projection.mortality.survival)

    def _years(self, tables: list[VariableTable], *, every: bool) -> list[int]:
        given = {year for table in tables for year in table.years or ()}
        return sorted(given.union(self.projection.years) if every else given)

    def _output(
        self, name: str, explanation: str, header: Sequence[object], widths: list[int], rows: list[Row]
    ) -> None:
        sheet = self.book.sheet(name, explanation, header, widths, "output")
        self.book.table(sheet, rows)
        _protect(sheet)
        cells = [*header, *(cell for labels, numbers, _ in rows for cell in (*labels, *numbers))]
        self.fingerprints.append(layout.fingerprint(cells))

    def _chart(self, sheet: Any, variable: Variable, count: int) -> None:
        chart = self.book.workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        first, last = HEADER_ROW + 1, HEADER_ROW + count
        for column, colour in enumerate((COLOURS["input"], "#C55A11")[: len(variable.sexes)], 1):
            outline = {"color": colour}
            series = {
                "name": [sheet.name, HEADER_ROW, column],
                "categories": [sheet.name, first, 0, last, 0],
                "values": [sheet.name, first, column, last, column],
                "line": outline | {"width": 1.5},
                "marker": {"type": "circle", "size": 4, "fill": outline, "border": outline},
            }
            chart.add_series(series)
        years = self.projection.years
        chart.show_blanks_as("span")
        chart.set_title({"none": True})
        chart.set_legend({"position": "bottom"} if variable.sexes[0] else {"none": True})
        ends = {"min": years[0], "max": max(years[-1], years[0] + 1)}
        chart.set_x_axis(ends | {"num_format": "0", "label_position": "low"})
        chart.set_y_axis({"major_gridlines": {"visible": True, "line": {"color": "#E3E3E3"}}})
        sheet.fit_to_pages(1, 0)
        sheet.insert_chart(first + 1, len(variable.sexes) + 2, chart)


def _protect(sheet: Any) -> None:
    """With no password: it only stops an edit that was meant for an input."""
    sheet.protect("", dict.fromkeys(("format_cells", "format_columns", "format_rows", "objects"), True))


def _by_year(years: list[int], tables: Sequence[VariableTable | None], style: Any) -> list[Row]:
    columns = [
        dict(zip(table.years or (), table.values[:, 0].tolist(), strict=True)) if table else {}
        for table in tables
    ]
    return [((year,), [column.get(year) for column in columns], style) for year in years]


def _by_age(years: list[int], table: VariableTable, style: Any) -> Iterable[Row]:
    cells = np.full((len(table.labels), len(years)), None)
    cells[:, np.searchsorted(years, table.years or ())] = table.values.T
    for age, numbers in zip(map(_age, table.labels), cells.tolist(), strict=True):
        yield (table.sex.capitalize(), age) if table.sex else (age,), numbers, style


def _side_by_side(tables: list[VariableTable], style: Any) -> list[Row]:
    """The sexes' own life tables may differ in length."""
    columns = [dict(zip(table.labels, table.values[0].tolist(), strict=True)) for table in tables]
    return [((_age(one),), [column.get(one) for column in columns], style) for one in max(columns, key=len)]


def _age(label: str) -> str | int:
    return label.capitalize() if label == STAY else int(label) if label.isdecimal() else label
