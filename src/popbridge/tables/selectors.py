"""What to take from one table: `FILE#sheet=...,area=...,year=...`, or `FILE#Sheet`."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import IO, Any, Protocol, TypeAlias

from attrs import evolve, fields

from popbridge.errors import Place, PopbridgeError, in_file
from popbridge.io.files import StrPath
from popbridge.io.grid import cell_text
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.numbers import COMMA, POINT, quoted
from popbridge.model.phrases import comma_list
from popbridge.shell import shell_word

# As `TableOptions` names them. After a #, they have hyphens.
SELECTORS = tuple(
    one.name for one in fields(TableOptions) if one.name not in ("progress", "year_flag", "selected")
)
CELL_SELECTORS = tuple(name for name in SELECTORS if name.endswith("_cells"))
LAYOUT_SELECTORS = (*CELL_SELECTORS, "age_groups", "sum", "layout")
_REPEATABLE = tuple(one.name for one in fields(TableOptions) if one.default == ())
# Names such as "Korea, Republic of" hold commas too.
_BETWEEN_SELECTORS = re.compile(r",(?=\s*[\w-]+\s*=)")


class DataFrame(Protocol):
    """A pandas DataFrame, known by its methods so that pandas stays optional."""

    @property
    def index(self) -> Any: ...

    def to_numpy(self) -> Any: ...


TableSource: TypeAlias = StrPath | IO[bytes] | DataFrame


def is_frame(given: object) -> bool:
    return hasattr(given, "to_numpy") and hasattr(given, "index")


def is_table(given: object) -> bool:
    """Whether an argument is a path, a file object or a DataFrame, and not numbers.

    Args:
        given: Any argument.

    >>> is_table("census.csv"), is_table([20, 90, 130])
    (True, False)
    """
    is_path_or_file = isinstance(given, str | os.PathLike) or hasattr(given, "read")
    return is_path_or_file or (is_frame(given) and hasattr(given, "columns"))


def table_name(table: TableSource) -> str:
    """What messages call a table: its path without selectors, if it has one.

    Args:
        table: A path, a binary file object or a DataFrame.

    >>> table_name("census.xlsx#year=2020")
    'census.xlsx'
    """
    if isinstance(table, str | os.PathLike):
        return _split(os.fspath(table))[0]
    if is_frame(table):
        return "the DataFrame"
    name = getattr(table, "name", None)
    return name if isinstance(name, str) else "the file object"


def table_at(table: TableSource, options: TableOptions = NO_OPTIONS) -> tuple[TableSource, TableOptions]:
    """The table without its selectors, and `options` overridden by them. An empty one clears the option.

    Args:
        table: A path, a binary file object or a DataFrame. Only a path can have selectors.
        options: The general choices.

    >>> path, options = table_at("census.xlsx#sheet=People,year=2020")
    >>> path, options.sheet, options.year
    ('census.xlsx', 'People', 2020)
    """
    if not isinstance(table, str | os.PathLike):
        return table, _with_saved_choices(options)
    path, text = _split(os.fspath(table))
    if isinstance(table, PureWindowsPath):
        # Such a path has turned the / between the levels of an area into a backslash.
        text = text.replace(" \\ ", " / ")
    chosen: dict[str, Any] = {}
    for index, part in enumerate(_BETWEEN_SELECTORS.split(text) if text else ()):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals and not index:
            name, value = "sheet", name
        name = name.lower().replace("-", "_")
        if name not in SELECTORS:
            known = "=, ".join(SELECTORS).replace("_", "-")
            raise PopbridgeError(
                f"{quoted(name)} is not a selector; the selectors that may follow # are {known}=",
                Place(path),
                code="unknown-name",
            )
        if name in _REPEATABLE:
            chosen[name] = (*chosen.get(name, ()), *filter(None, [value]))
            continue
        if name in chosen:
            raise PopbridgeError(
                f"#{name.replace('_', '-')}= is given twice", Place(path), code="given-twice"
            )
        chosen[name] = int(value) if name == "year" and re.fullmatch("[0-9]{4}", value) else value or None
    if options.sex and chosen.get("sex", options.sex) != options.sex:
        raise PopbridgeError(
            f"#sex= names another sex, but {options.sex} is needed here",
            Place(path),
            code="conflicting-arguments",
        )
    with in_file(path):
        options = evolve(options, **chosen, selected=options.selected | chosen.keys())
    return path, _with_saved_choices(options)


def _with_saved_choices(options: TableOptions) -> TableOptions:
    """A saved layout fills in only what is not stated now."""
    if options.layout is None:
        return options
    from popbridge.tables.layout_file import saved_layout

    stated = options.selected | choices_in(options).keys()
    saved = {
        name: one
        for name, one in choices_in(saved_layout(options.layout).options).items()
        if name not in stated
    }
    return evolve(options, **saved, selected=options.selected | saved.keys())


def choices_in(options: TableOptions) -> dict[str, Any]:
    """The selectors that are set."""
    return {name: value for name in SELECTORS if (value := getattr(options, name)) not in (None, ())}


def spelled(choices: Mapping[str, Any]) -> str:
    """As they are typed after a #."""
    marks = {POINT: "point", COMMA: "comma"}
    return ",".join(
        f"{name.replace('_', '-')}={marks[one] if name == 'decimal' else cell_text(one)}"
        for name, value in choices.items()
        for one in (value if isinstance(value, tuple) else (value,))
    )


def with_selectors(selectors: str, file: str = "FILE") -> str:
    """A table's name as the user can copy it into bash or PowerShell."""
    return shell_word(f"{file}#{selectors}" if selectors else file)


def offered(names: Iterable[str]) -> str:
    """Names to choose from, each quoted so that the user can copy it."""
    return comma_list(
        shell_word(name) if re.search("['\u2018-\u201b]", name) else f"'{name}'" for name in names
    )


def _split(given: str) -> tuple[str, str]:
    """A file's own name may hold a #, and so may a sheet's."""
    if os.path.lexists(given):
        return given, ""
    marks = [mark.start() for mark in re.finditer("#", given)]
    # In C:\data#2\census.csv the # is part of a folder's name, even if C:\data exists too.
    marks = [at for at in marks if not (os.path.isdir(given[:at]) and re.match(r"[^=]*[\\/]", given[at:]))]  # noqa: PTH112
    files = [at for at in marks if os.path.lexists(given[:at])] or [at for at in marks if "=" in given[at:]]
    return (given[: files[-1]], given[files[-1] + 1 :]) if files else (given, "")


def refuse_selectors(options: TableOptions, place: Place, **reasons: str) -> None:
    """Refuse each choice that was made and that this kind of table has no use for."""
    for name, reason in reasons.items():
        is_shared = name in ("scale", "sex") and name not in options.selected
        if getattr(options, name) not in (None, ()) and not is_shared:
            raise PopbridgeError(
                f"#{name.replace('_', '-')}= cannot be used here: {reason}", place, code="argument-not-used"
            )
