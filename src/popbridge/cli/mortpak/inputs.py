"""Reading a procedure's table, and the settings that it may carry in columns instead of flags."""

import datetime
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from attrs import evolve

from popbridge.cli import life_tables
from popbridge.cli.mortpak.reports import Job
from popbridge.errors import Note, Place, PopbridgeError

if TYPE_CHECKING:
    from popbridge.demography.published import Floats
    from popbridge.methods.mortpak import Figure
    from popbridge.tables import LifeTableColumn

_DATE = re.compile(r"([0-9]{4})(?:([.,][0-9]+)|[-/]([0-9]{1,2})(?:[-/]([0-9]{1,2}))?(?:[ T]00:00(?::00)?)?)?")
_TEXT = {"sex", "family", "column", "respondents"}
_WHOLE = {"age", "interval"}


class Table:
    """Named columns. Each of `settings` is a flag's value, which a column of that name may give too."""

    def __init__(
        self, job: Job, path: str, required: Sequence[str], optional: Sequence[str] = (), /, **settings: Any
    ) -> None:
        from popbridge.tables import read_columns

        self._settings = settings
        self._notes: list[Note] = []
        options = evolve(job.options, sex=settings.get("sex"))
        aliases = {"family": ["model"]} if "family" in settings else {}
        self.columns = read_columns(
            path, options, required=required, optional=[*optional, *settings], aliases=aliases
        )

    @property
    def notes(self) -> list[Note]:
        return [*self.columns.notes, *self._notes]

    def numbers(self, name: str) -> "Floats | None":
        return self.columns.numbers(name) if name in self.columns else None

    def counts(self, name: str) -> "Floats | None":
        return self.columns.counts(name) if name in self.columns else None

    def check_groups(self, groups: range, name: str = "age", *, all_of_them: bool = False) -> None:
        found = self.columns.ages(name).tolist()
        rule = f"the groups must run {groups[0]}-{groups[0] + 4}, {groups[1]}-{groups[1] + 4}, ..."
        for row, age in enumerate(found):
            if row >= len(groups) or age != groups[row]:
                raise PopbridgeError(
                    f"found {name} {age}; {rule} to the one from {groups[-1]} at most, with none missing",
                    self.columns.place(row, name),
                )
        if all_of_them and len(found) < len(groups):
            raise PopbridgeError(f"{rule} to the one from {groups[-1]}", self.columns.place(None, name))

    def each(self, name: str) -> list[Any]:
        """A setting's value in each row. A flag fills the blanks, and may not contradict the table."""
        flag = self._settings[name]
        if name not in self.columns or (name == "sex" and flag):
            return [flag] * len(self.columns)
        cells: list[Any]
        if name in _TEXT or name.endswith("date"):
            cells = [text.lower() for text in self.columns.text(name)]
        else:
            cells = self.columns.numbers_or_blanks(name)
        for row, cell in enumerate(cells):
            place = self.columns.place(row, name)
            if name in _WHOLE and cell is not None and cell != int(cell):
                raise PopbridgeError(f"{cell:g} is not a whole number", place)
            if None not in (flag, cell) and cell != flag:
                raise PopbridgeError(f"the table says {cell}, but {_flag(name)} says {flag}", place)
        return [flag if cell is None else int(cell) if name in _WHOLE else cell for cell in cells]

    def get(self, name: str) -> Any:
        """A setting that holds for the whole table, or None."""
        values = set(self.each(name)) - {None}
        if len(values) > 1:
            remedy = "; choose with --sex" if name == "sex" else ""
            raise PopbridgeError(f"the rows must all have one {name}{remedy}", self.columns.place(None, name))
        return values.pop() if values else None

    def need(self, name: str) -> Any:
        return needed(name, self.get(name))

    def date(self, name: str = "date") -> float:
        return decimal_date(self.need(name), self._notes)


def needed(name: str, value: Any) -> Any:
    if value is None:
        raise PopbridgeError(f"pass {_flag(name)}, or give the table a column '{name}'")
    return value


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def decimal_date(text: str, notes: list[Note]) -> float:
    """A month or a year alone stands for its middle."""
    from popbridge.demography.dates import decimal_year

    refusal = PopbridgeError(f"{text[:30]!r} is not a date such as 1974-04, 1974-04-20 or 1974.3")
    if not (found := _DATE.fullmatch(text.strip().upper())):
        raise refusal
    year, fraction, month, day = found.groups()
    if fraction:
        return float(year + "." + fraction[1:])
    if not month:
        notes.append(Note(f"the date {year} was taken as the middle of that year"))
        return int(year) + 0.5
    try:
        exact = datetime.date(int(year), int(month), int(day or 1))
    except ValueError:
        raise refusal from None
    return decimal_year(exact) if day else exact.year + (exact.month - 0.5) / 12


def mortality(job: Job, path: str, sex: str | None, column: str | None) -> "LifeTableColumn":
    """m(x), q(x) or l(x), with the sex that the flag, the table or the saved file's extension gives."""
    return life_tables.read_column(path, job.options, sex or job.saved_sex, column)


def closed_qx(found: "LifeTableColumn", path: str) -> "Floats":
    if found.ages[:3].tolist() != [0, 1, 5] or (found.ages[3:] - found.ages[2:-1] != 5).any():
        raise PopbridgeError("the ages must run 0, 1, 5, 10, ...", Place(path))
    return found.values[:-1] if found.last_is_open else found.values


def read_pattern(job: Job, path: str, sex: str, notes: list[Note]) -> "Floats":
    from popbridge.io.grid.options import TableOptions

    options = TableOptions(decimal=job.options.decimal, encoding=job.options.encoding)
    found = life_tables.read_column(path, options, sex, "qx")
    notes += found.notes
    return closed_qx(found, path)


def model_of(
    job: Job, family: str | None, pattern: str | None, sex: str, notes: list[Note]
) -> "str | Floats":
    if family is not None and pattern is None:
        return family.lower()
    if pattern is not None and family is None:
        return read_pattern(job, pattern, sex, notes)
    raise PopbridgeError("give one model: --family or --mortality-pattern")


def figure_of(column: str | None, age: int | None, interval: int | None) -> "Figure":
    from popbridge.methods.mortpak import Figure

    return Figure(column or "ex", age or 0, interval)


def level_of(
    e0: float | None, value: float | None, column: str | None, age: int | None, interval: int | None
) -> tuple[float, "Figure"]:
    if e0 is not None and (value, column, age, interval) == (None,) * 4:
        return e0, figure_of(None, None, None)
    if e0 is None and value is not None:
        return value, figure_of(column, age, interval)
    raise PopbridgeError("give the level once: as --e0, or as --value with its --column and --age")


def cases(job: Job, path: str, notes: list[Note], /, **settings: Any) -> list[tuple[Place, dict[str, Any]]]:
    """The settings of each row of a table, or with no table those of the flags."""
    if not path:
        return [(Place(), {**settings, "sex": settings["sex"] or job.saved_sex})]
    table = Table(job, path, (), **{**settings, "sex": settings["sex"] or job.saved_sex})
    columns = {name: table.each(name) for name in settings}
    notes += table.notes
    return [
        (table.columns.place(row), {name: values[row] for name, values in columns.items()})
        for row in range(len(table.columns))
    ]
