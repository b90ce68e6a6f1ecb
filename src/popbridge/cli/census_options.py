"""The flags that correct a census, which `new`, `rebase` and `regions split` share."""

import click

from popbridge.demography.names import SMOOTHINGS

smooth = click.option(
    "--smooth",
    type=click.Choice(SMOOTHINGS),
    help="Smooth the census's ages by this method. `popbridge census` shows whether they need it.",
)
adjust_children = click.option(
    "--adjust-children",
    is_flag=True,
    help="Replace the census's children under 10 by an estimate from its women, and from the projection's "
    "fertility and mortality in the ten years before it (BASEPOP).",
)
