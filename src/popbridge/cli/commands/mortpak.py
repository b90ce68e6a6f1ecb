"""`popbridge mortpak`: a subcommand for each procedure that the library declares, and its printed report."""

import datetime
from typing import Any

import click

from popbridge.cli import options, output
from popbridge.cli.messages import with_flags
from popbridge.cli.table_options import table_options
from popbridge.export.choice import LIFE_TABLE_DECIMALS
from popbridge.methods.mortpak import Report, run
from popbridge.methods.mortpak.from_tables import PROCEDURES
from popbridge.methods.mortpak.from_tables.settings import Procedure, Setting

_DECIMALS = {
    0: "reaching population male female births deaths net_migration",
    1: "years_before date implied_e0",
    2: "e0 e20 open_ex tfr mean_age mean_age_of_schedule median deviation deviation_under_10 "
    "deviation_over_10 difference e5",
    3: "ax mean_born completeness completeness_above coverage median_coverage slope alpha factor "
    "cumulated_factor pf_ratio loading_1 loading_2 loading_3",
}
_FORMATS = {name: f".{count}f" for count, names in _DECIMALS.items() for name in names.split()}
_FORMATS |= {name: f".{count}f" for name, count in LIFE_TABLE_DECIMALS.items()}
_FORMATS |= dict.fromkeys(("value", "t1", "t2", "t3", *"ABCDEFGH"), ".6g")

_SAVE_TABLES = click.option("-o", "--output", metavar="NAME.f|NAME.m", help="Save the life tables too.")
_SAVE_PROJECTION = click.option("-o", "--output", metavar="FILE", help="Save the projection, in any format.")
_OUTPUT_FLAGS = {
    None: (options.as_csv,),
    "life tables": (options.as_csv, _SAVE_TABLES, options.force),
    "projection": (_SAVE_PROJECTION, options.force, options.as_csv),
}


def _subcommand(name: str, procedure: Procedure) -> click.Command:
    def call(files: tuple[str, ...], as_csv: bool, force: bool = False, **given: Any) -> None:
        given["options"] = given.pop("table_options")
        _print_report(run(name, files, overwrite=force, **given), as_csv)

    needed = procedure.needs_table
    files = click.argument("files", metavar="FILE..." if needed else "[FILE]...", nargs=-1, required=needed)
    for add in reversed((files, *_OUTPUT_FLAGS[procedure.saves], table_options())):
        call = add(call)
    flags: list[click.Parameter] = [_flag(setting) for setting in procedure.settings.values()]
    return click.command(name, help=with_flags(procedure.compute.__doc__ or ""), params=flags)(call)


def _flag(setting: Setting) -> click.Option:
    """It has no default of its own: the library applies that, after it has looked in the table's columns."""
    kind: Any = setting.kind
    if setting.limits:
        kind = click.IntRange(*setting.limits)
    elif kind is datetime.date:
        kind = click.DateTime(["%Y-%m-%d"])
    elif not isinstance(kind, type):
        kind = click.Choice(kind)
    spellings = [f"--{name.replace('_', '-')}" for name in (setting.name, setting.alias) if name]
    default = (
        f"  [default: {setting.default}]" if setting.show_default and setting.default is not None else ""
    )
    return click.Option(
        [*spellings, setting.name],
        type=kind,
        is_flag=kind is bool or None,
        multiple=setting.repeats,
        required=setting.required,
        metavar=setting.placeholder,
        help=with_flags(setting.help + default).strip(),
    )


def _print_report(report: Report, as_csv: bool) -> None:
    output.print_notes(report.notes)
    if as_csv:
        header = report.columns
        output.print_csv(header, ([row.get(name) for name in header] for row in report.rows))
        return
    for index, (path, section) in enumerate(report.sections):
        if index:
            click.echo()
        figures = ", ".join(
            value if isinstance(value, str) else f"{name} {_cell(name, value)}"
            for name, value in section.shared.items()
            if value is not None
        )
        header = list(section.rows[0])
        cells = ([_cell(section.figure or name, row[name]) for name in header] for row in section.rows)
        output.print_table(header, cells, title=": ".join(filter(None, (path, figures))))


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, _FORMATS.get(name, ".5f"))
    return "" if value is None else str(value)


class _Procedures(click.Group):
    """MORTPAK writes the names in capitals."""

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, cmd_name.lower())


@click.group(cls=_Procedures, commands=[_subcommand(name, one) for name, one in PROCEDURES.items()])
def command() -> None:
    """Estimate mortality and fertility, as MORTPAK does.

    Each procedure reads one table or many, and prints its results, or one merged CSV with --csv.
    """
