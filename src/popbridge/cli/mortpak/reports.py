"""What a procedure gives for one input, and how many of those are printed or saved."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click
from attrs import evolve, field, frozen

from popbridge.cli import life_tables, output
from popbridge.errors import Note, Place, PopbridgeError, in_file

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable
    from popbridge.io.grid.options import TableOptions

Row = Mapping[str, Any]

_DECIMALS = {
    0: "reaching population male female births deaths net_migration",
    1: "years_before date",
    2: "e0 e20 open_ex tfr mean_age mean_age_of_schedule median deviation deviation_under_10 "
    "deviation_over_10 difference e5",
    3: "ax mean_born completeness completeness_above coverage median_coverage slope alpha factor "
    "cumulated_factor pf_ratio loading_1 loading_2 loading_3",
}
FORMATS = {name: f".{count}f" for count, names in _DECIMALS.items() for name in names.split()}
FORMATS |= {name: f".{count}f" for name, count in life_tables.DECIMALS.items()}
FORMATS |= dict.fromkeys(("value", "t1", "t2", "t3", *"ABCDEFGH"), ".6g")


@frozen
class Section:
    """Rows, and the figures that they share: a line above a printed table, or further columns of the CSV."""

    rows: Sequence[Row]
    shared: Row = field(factory=dict)
    number_format: str = ".5f"


@frozen
class Report:
    """`printed` replaces `sections` on the screen. `tables` gives the life tables to save, for a sex."""

    sections: Sequence[Section]
    notes: Iterable[Note] = ()
    sex: str | None = None
    tables: Callable[[str], Iterable["LifeTable"]] = lambda _: ()
    printed: Sequence[Section] | None = None


@frozen
class Job:
    """The inputs, and the options that every procedure has."""

    files: tuple[str, ...]
    as_csv: bool
    options: "TableOptions"
    destination: str | None = None
    force: bool = False

    @property
    def saved_sex(self) -> str | None:
        return None if self.destination is None else life_tables.saved_sex(self.destination)

    def run(self, procedure: Callable[[str], Report]) -> None:
        """Print and save every input's report; nothing, if one has a fault. With no file, "" is run."""
        saved_sex = self.saved_sex
        reports, faults = [], list[Note]()
        for path in self.files or ("",):
            try:
                with in_file(path) if path else nullcontext():
                    reports.append((path, procedure(path)))
            except PopbridgeError as error:
                faults += error.faults
        if faults:
            raise PopbridgeError(dict.fromkeys(faults))
        for path, report in reports:
            output.print_notes(
                evolve(note, place=evolve(note.place, file=note.place.file or path or None))
                for note in report.notes
            )
        if saved_sex:
            self._save([report for _, report in reports], saved_sex)
        if self.as_csv:
            _print_csv(reports)
        else:
            _print_tables(reports)

    def _save(self, reports: list[Report], sex: str) -> None:
        from popbridge.demography import survival_table

        assert self.destination is not None
        with in_file(self.destination):
            if wrong := [report.sex for report in reports if report.sex not in (None, "both", sex)]:
                raise PopbridgeError(f"the extension says {sex}, but the life table is {wrong[0]}")
            # The same table twice, as from two equal estimates, is one column.
            tables = {table.Lx.tobytes(): table for report in reports for table in report.tables(sex)}
            rows = survival_table.custom_table(list(tables.values()))
        life_tables.save(rows, self.destination, force=self.force)
        if any(report.sex == "both" for report in reports):
            message = (
                f"the estimates are of both sexes together, but were saved as {sex} tables at the same life "
                f"expectancies; for {sex} estimates, give that sex's data and --sex {sex}"
            )
            output.print_notes([Note(message, Place(self.destination))])


def rows_of(**columns: Iterable[Any]) -> list[Row]:
    """Columns as rows. A column that ends early leaves blanks."""
    from itertools import zip_longest

    cells = (values.tolist() if hasattr(values, "tolist") else values for values in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*cells)]


def life_table_rows(table: "LifeTable", **further: Iterable[Any]) -> list[Row]:
    names = (*life_tables.DECIMALS, "ax")
    return rows_of(age=table.ages, **{name: getattr(table, name) for name in names}, **further)


def _print_csv(reports: list[tuple[str, Report]]) -> None:
    rows = [
        {**row, **section.shared, **({"file": path} if path else {})}
        for path, report in reports
        for section in report.sections
        for row in section.rows
    ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    output.print_csv(header, ([row.get(name) for name in header] for row in rows))


def _print_tables(reports: list[tuple[str, Report]]) -> None:
    sections = [(path, section) for path, report in reports for section in report.printed or report.sections]
    for index, (path, section) in enumerate(sections):
        if index:
            click.echo()
        figures = ", ".join(
            value if isinstance(value, str) else f"{name} {_cell(name, value)}"
            for name, value in section.shared.items()
            if value is not None
        )
        header = list(section.rows[0])
        cells = ([_cell(name, row[name], section.number_format) for name in header] for row in section.rows)
        output.print_table(header, cells, title=": ".join(filter(None, (path, figures))))


def _cell(name: str, value: object, otherwise: str = ".5f") -> str:
    if isinstance(value, float):
        return format(value, FORMATS.get(name, otherwise))
    return "" if value is None else str(value)
