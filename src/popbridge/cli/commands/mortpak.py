"""`popbridge mortpak`: the twenty procedures of the United Nations' MORTPAK."""

import click

from popbridge.cli.mortpak.procedures import COMMANDS


class _Procedures(click.Group):
    """MORTPAK writes the names in capitals."""

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, cmd_name.lower())


@click.group(cls=_Procedures, commands=COMMANDS)
def command() -> None:
    """Estimate mortality and fertility, as MORTPAK does.

    Each procedure reads one table or many, and prints its results, or one merged CSV with --csv.
    """
