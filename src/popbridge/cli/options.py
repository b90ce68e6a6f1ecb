"""Options that several commands share."""

import click

force = click.option("--force", is_flag=True, help="Replace the destination if it exists.")
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV at full precision.")
