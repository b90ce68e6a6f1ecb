import click
import pytest
from click.testing import CliRunner

from popbridge.cli.table_options import table_options
from popbridge.tables import TableOptions, read_population
from support import refused


def parsed(arguments, **settings):
    @click.command()
    @table_options(**settings)
    @click.option("--other")
    def command(table_options, other):
        return table_options

    return CliRunner().invoke(command, arguments.split(), standalone_mode=False).return_value


def test_the_flags_become_one_object():
    options = parsed(
        "--year 2020 --area A --sheet 2 --decimal comma --encoding cp850 --scale millions", scale=True
    )
    assert options == TableOptions(
        year=2020, area="A", sheet="2", decimal=",", encoding="cp850", scale="millions"
    )
    assert parsed("--year 1959+").year_number == 1959


@pytest.mark.parametrize(("flag", "advice"), [("--first-year", "`first_year=`"), (None, "#year=")])
def test_messages_name_the_commands_own_year_flag(fixtures, flag, advice):
    with refused("choice-needed", advice):
        read_population(fixtures / "tables/population-long.csv", parsed("--other x", year=flag))
