"""`popbridge mortpak`: the twenty procedures of the United Nations' MORTPAK."""

import click

from popbridge.cli.mortpak import censuses, fertility, indirect, life_tables, models, projection


@click.group(
    commands=[
        one
        for module in (life_tables, models, indirect, fertility, censuses, projection)
        for one in module.COMMANDS
    ]
)
def command() -> None:
    """Estimate mortality and fertility, as MORTPAK does.

    Each procedure reads one table or many, and prints its results, or one merged CSV with --csv.
    """
