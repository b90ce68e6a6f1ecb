"""A procedure's report, as tables for reading or as one CSV."""

from typing import TYPE_CHECKING

import click

from popbridge.cli import output
from popbridge.export.choice import LIFE_TABLE_DECIMALS

if TYPE_CHECKING:
    from popbridge.methods.mortpak import Report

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


def print_report(report: "Report", as_csv: bool) -> None:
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
