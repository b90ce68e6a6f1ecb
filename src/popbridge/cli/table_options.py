"""The flags of every command that reads a table."""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from popbridge.model.metadata import SCALES

_Command = Callable[..., Any]


@contextmanager
def _bar_for_long_tables() -> Iterator[None]:
    """The bar shows only while such a table is read."""
    from popbridge.io.files import Progress
    from popbridge.io.unpacking import reporting_to

    shown: list[Progress | None] = []

    def show(done: int, total: int) -> None:
        from popbridge.cli.workers import progress_bar

        if not shown:
            shown.append(stack.enter_context(progress_bar("Reading the table (kB)")))
        if shown[0]:
            shown[0](done // 1000, total // 1000)
        if done >= total:
            stack.close()
            shown.clear()

    with ExitStack() as stack, reporting_to(show):
        yield


def table_options(*, year: str | None = "--year", scale: bool = False) -> Callable[[_Command], _Command]:
    """Add the table flags, and pass them to the command as one `TableOptions` named `table_options`.

    `year` is the name of the year flag; None leaves it out. `scale` adds `--scale`.
    """
    flags = {
        "area": click.option("--area", metavar="NAME", help="The area or series to read from a table."),
        "sheet": click.option(
            "--sheet", metavar="NAME", help="The sheet of a workbook, or the file in a zip archive."
        ),
        "decimal": click.option(
            "--decimal",
            type=click.Choice(["point", "comma", ".", ","]),
            metavar="[point|comma]",
            help="The decimal mark, if the table's numbers do not show which it is.",
        ),
        "encoding": click.option(
            "--encoding", metavar="NAME", help="The encoding of a text table, such as cp1251."
        ),
    }
    if year:
        # Text, since tables also have years such as 1959+ and 2020-2025.
        about = "The first year, and the year" if year == "--first-year" else "The year"
        flags["year"] = click.option(year, "year", metavar="YEAR", help=f"{about} to read from a table.")
    if scale:
        flags["scale"] = click.option(
            "--scale",
            type=click.Choice(list(SCALES)),
            help="The unit of a table's counts.",
        )

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_options(*arguments: Any, **values: Any) -> Any:
            from popbridge.io.grid.options import TableOptions

            chosen = {name: values.pop(name) for name in flags}
            if (chosen.get("year") or "").isdecimal() and len(chosen["year"]) <= 4:
                chosen["year"] = int(chosen["year"])
            with _bar_for_long_tables():
                return command(*arguments, table_options=TableOptions(year_flag=year, **chosen), **values)

        for flag in reversed(flags.values()):
            with_options = flag(with_options)
        return with_options

    return decorate
