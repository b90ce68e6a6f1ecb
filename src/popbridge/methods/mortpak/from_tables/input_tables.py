"""A procedure's tables, and the settings that they may carry in columns instead of arguments."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve, field, frozen

from popbridge.demography.dates import decimal_date
from popbridge.demography.published import Floats, check_choice
from popbridge.errors import Note, Place, PopbridgeError, in_file, warning
from popbridge.io.grid.options import TableOptions
from popbridge.methods.mortpak.from_tables.settings import SEX, Setting
from popbridge.methods.mortpak.life_table_figure import Figure
from popbridge.tables import Columns, LifeTableColumn, TableSource, read_columns, table_at, table_name
from popbridge.tables.kinds.life_table_file import own_column


class NamedColumns:
    """A table. `given` has the argument, or None, for each of the `settings` that a column may give too."""

    def __init__(
        self, columns: Columns, settings: Mapping[str, Setting], given: Mapping[str, Any], notes: list[Note]
    ) -> None:
        self.columns, self._settings, self._given, self._notes = columns, settings, given, notes

    def numbers(self, name: str) -> Floats | None:
        return self.columns.numbers(name) if name in self.columns else None

    def counts(self, name: str) -> Floats | None:
        return self.columns.counts(name) if name in self.columns else None

    def check_groups(self, groups: range, name: str = "age", *, all_of_them: bool = False) -> None:
        found = self.columns.ages(name).tolist()
        rule = f"the groups must be {groups[0]}-{groups[0] + 4}, {groups[1]}-{groups[1] + 4}, ..."
        for row, age in enumerate(found):
            if row >= len(groups) or age != groups[row]:
                raise PopbridgeError(
                    f"{name} {age} is not expected in this row; {rule}, with none missing, and the last may "
                    f"start at {groups[-1]} at most",
                    self.columns.place(row, name),
                    code="ages-incomplete",
                )
        if all_of_them and len(found) < len(groups):
            raise PopbridgeError(
                f"some groups are missing; {rule}, and the last must start at {groups[-1]}",
                self.columns.place(None, name),
                code="ages-incomplete",
            )

    def each(self, name: str) -> list[Any]:
        """A setting's value in each row. An argument fills the blanks, and may not contradict the table."""
        given, kind = self._given[name], self._settings[name].kind
        is_text = kind not in (int, float)
        if given is not None and is_text:
            given = str(given).lower()
        if name not in self.columns or (name == "sex" and given):
            return [given] * len(self.columns)
        cells: list[Any]
        if is_text:
            cells = [text.lower() for text in self.columns.text(name)]
        else:
            cells = self.columns.numbers_or_blanks(name)
        for row, cell in enumerate(cells):
            place = self.columns.place(row, name)
            if kind is int and cell is not None and cell != int(cell):
                raise PopbridgeError(f"{cell:g} is not a whole number", place, code="out-of-range")
            if None not in (given, cell) and cell != given:
                raise PopbridgeError(
                    f"the table says {cell}, but `{name}=` says {given}", place, code="conflicting-arguments"
                )
        return [given if cell is None else int(cell) if kind is int else cell for cell in cells]

    def get(self, name: str) -> Any:
        """A setting that holds for the whole table, or else its default."""
        values = set(self.each(name)) - {None}
        if len(values) > 1:
            remedy = "; choose with `sex=`" if name == "sex" else ""
            raise PopbridgeError(
                f"all the rows must have the same {name}{remedy}",
                self.columns.place(None, name),
                code="choice-needed",
            )
        return values.pop() if values else self._settings[name].default

    def need(self, name: str) -> Any:
        return needed(name, self.get(name))

    def date(self, name: str = "date") -> float:
        return decimal_date(self.need(name), self._notes)


@frozen(eq=False)
class ProcedureRun:
    """One run of a procedure: its table, how to read it, its settings, and whether it saves its result."""

    table: TableSource | None
    options: TableOptions
    settings: Mapping[str, Setting]
    given: Mapping[str, Any]
    saves: bool
    _notes: list[Note] = field(factory=list)
    _read: list[Columns] = field(factory=list)

    def __getitem__(self, name: str) -> Any:
        """A setting's argument, or else its default. For one that a column may give, ask the table."""
        return self.given.get(name, self.settings[name].default)

    def choice(self, name: str, otherwise: str = "") -> str:
        """The same, for a setting that must be one of its words."""
        word, words = self[name] or otherwise, self.settings[name].kind
        assert not isinstance(words, type)
        check_choice(f"`{name}=`", word, words)
        return word

    @property
    def _in_columns(self) -> dict[str, Any]:
        return {name: self.given.get(name) for name, one in self.settings.items() if one.in_column}

    @property
    def source(self) -> TableSource:
        if self.table is None:
            raise PopbridgeError("this procedure needs a table, in `tables=`", code="missing-argument")
        return self.table

    @property
    def notes(self) -> list[Note]:
        """On all that was read."""
        return [*(note for columns in self._read for note in columns.notes), *self._notes]

    def beside(self, table: TableSource, sex: str | None = None) -> "ProcedureRun":
        """For a further table, which shares only the spelling of the main one. `sex` chooses its rows."""
        spelling = TableOptions(decimal=self.options.decimal, encoding=self.options.encoding)
        return evolve(
            self, table=table, options=spelling, settings={"sex": SEX} if sex else {}, given={"sex": sex}
        )

    def read(self, required: Sequence[str], optional: Sequence[str] = ()) -> NamedColumns:
        given = self._in_columns
        source, options = table_at(self.source, evolve(self.options, sex=given.get("sex")))
        if "sex" in given:
            given["sex"] = options.sex
        aliases = {name: [alias] for name in given if (alias := self.settings[name].alias)}
        columns = read_columns(
            source, options, required=required, optional=[*optional, *given], aliases=aliases
        )
        self._read.append(columns)
        return NamedColumns(columns, self.settings, given, self._notes)

    def mortality(self, column: str | None) -> LifeTableColumn:
        """m(x), q(x) or l(x), with the sex that the argument, the table or the saved file's name gives."""
        found = own_column(self.source, self["sex"], column, self.options)
        has_ax, found = found.ax is not None, found.with_last_age_closed()
        self._notes.extend(found.notes)
        if has_ax:
            message = (
                "the table's own a(x) was not used, because MORTPAK has its own rules for a(x), which "
                "changes L(x) and life expectancy; to keep your a(x), use `popbridge.life_table()`"
            )
            self._notes.append(warning("own-ax-unused", message, Place(table_name(self.source))))
        return found

    def model(self, family: str | None, sex: str) -> str | Floats:
        pattern = self["mortality_pattern"]
        if family is not None and pattern is None:
            return family.lower()
        if pattern is not None and family is None:
            with in_file(table_name(pattern)):
                return closed_qx(self.beside(pattern, sex).mortality("qx"))
        raise PopbridgeError(
            "give one model life table, with either `family=` or `mortality_pattern=`",
            code="missing-argument" if family is None else "conflicting-arguments",
        )

    def cases(self) -> list[tuple[Place, dict[str, Any]]]:
        """The settings of each row of the table, or with no table those given."""
        if self.table is None:
            return [(Place(), self._in_columns)]
        table = self.read(())
        columns = {name: table.each(name) for name in self._in_columns}
        return [
            (table.columns.place(row), {name: values[row] for name, values in columns.items()})
            for row in range(len(table.columns))
        ]


def needed(name: str, value: Any) -> Any:
    if value is None:
        raise PopbridgeError(
            f"no value was given for {name}; pass `{name}=`, or give the table a column '{name}'",
            code="missing-argument",
        )
    return value


def closed_qx(found: LifeTableColumn) -> Floats:
    if found.ages[:3].tolist() != [0, 1, 5] or (found.ages[3:] - found.ages[2:-1] != 5).any():
        raise PopbridgeError("the ages must run 0, 1, 5, 10, ...", code="ages-incomplete")
    return found.values[:-1] if found.last_is_open else found.values


def figure_of(column: str | None, age: int | None, interval: int | None) -> Figure:
    return Figure(column or "ex", age or 0, interval)


def level_of(
    e0: float | None, value: float | None, column: str | None, age: int | None, interval: int | None
) -> tuple[float, Figure]:
    if e0 is not None and (value, column, age, interval) == (None,) * 4:
        return e0, figure_of(None, None, None)
    if e0 is None and value is not None:
        return value, figure_of(column, age, interval)
    raise PopbridgeError(
        "give the level of mortality in one way: either as `e0=`, or as `value=` with its `column=` and "
        "`age=`",
        code="missing-argument" if e0 is None else "conflicting-arguments",
    )
