"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import click

from popbridge.errors import PopbridgeError
from popbridge.history.saving import saving_history
from popbridge.io.source import ReadOptions

force = click.option("--force", is_flag=True, help="Replace the destination if it exists.")
strict = click.option("--strict", is_flag=True, help="Refuse to write if anything would be lost.")
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV at full precision.")
source_format = click.option(
    "--from",
    "source_format",
    metavar="FORMAT",
    help="The input's format, if popbridge does not recognise it.",
)
destination_format = click.option(
    "--to",
    "destination_format",
    metavar="FORMAT",
    help="The output's format, if its extension does not show it.",
)
template = click.option(
    "--template", metavar="ORIGINAL", help="The Spectrum file to write the projection back into."
)
jobs = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    help="How many files to work on at the same time.  [default: all cores]",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Use a Dask cluster whose workers see the same files."
)


def _leave_out_history(context: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        context.with_resource(saving_history(False))


no_history = click.option(
    "--no-history",
    is_flag=True,
    expose_value=False,
    callback=_leave_out_history,
    help="Do not save the steps and input paths in the file, for example if you will publish it.",
)

Command = TypeVar("Command", bound=Callable[..., Any])


def resume(command: Command) -> Command:
    """For a command that has --out-dir."""

    @click.option(
        "--resume", is_flag=True, help="Finish a run that was stopped, and keep its finished files."
    )
    @wraps(command)
    def checked(**given: Any) -> Any:
        if given["resume"] and given["out_dir"] is None:
            raise click.UsageError("--resume can be used only with --out-dir")
        return command(**given)

    return cast(Command, checked)


def _allow_unfinished(context: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        from popbridge.batch.folder_checks import allowing_unfinished

        context.with_resource(allowing_unfinished(given))


allow_unfinished = click.option(
    "--allow-unfinished",
    is_flag=True,
    expose_value=False,
    callback=_allow_unfinished,
    help="Read a folder that popbridge did not finish writing.",
)


def _age_groups(context: click.Context, option: click.Parameter, groups: tuple[str, ...]) -> list[str]:
    from popbridge.export.choice import age_indicator

    try:
        return list(map(age_indicator, groups))
    except PopbridgeError as error:
        raise click.BadParameter(str(error)) from error


ages = click.option(
    "--ages",
    multiple=True,
    callback=_age_groups,
    metavar="15-24",
    help="An age group of your own; may be repeated.",
)


def tolerance(default: float) -> Callable[[Command], Command]:
    def finite(context: click.Context, option: click.Parameter, value: float) -> float:
        if not 0 <= value < float("inf"):
            raise click.BadParameter("expected 0 or a positive number")
        return value

    help_text = "Relative differences up to this size are ignored."
    return click.option("--tolerance", default=default, show_default=True, callback=finite, help=help_text)


def reading(command: Command) -> Command:
    """Add the flags for reading a projection, and hand the command `options: ReadOptions` in their place."""

    @click.option("--encoding", help="The text encoding, such as cp850, if the file is not Unicode.")
    @click.option(
        "--decimal",
        type=click.Choice(["point", "comma", ".", ","]),
        metavar="[point|comma]",
        help="The decimal mark, if the numbers could be read either way.",
    )
    @click.option(
        "--layout", type=click.Path(path_type=Path), help="A file that describes a DOS DemProj file."
    )
    @click.option("--first-year", type=int, help="Which of a UPD file's base years to start from.")
    @wraps(command)
    def with_options(
        *,
        encoding: str | None,
        decimal: str | None,
        layout: Path | None,
        first_year: int | None,
        **others: Any,
    ) -> Any:
        options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
        return command(options=options, **others)

    return cast(Command, with_options)
